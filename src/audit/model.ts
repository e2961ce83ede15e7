// The records of an audit. `Audit` is what `--json` prints.

/**
 * The start of the reason for a package that went unchecked because the scanner failed, not because of a limit of OSV.
 */
export const SCANNER_FAILED = 'osv-scanner failed';

/** A piece of software to look up. */
export interface Component {
  name: string;
  version: string;
  purl: string | null;
  /** The packages that this component belongs to, as their crate, module, wheel or source package. */
  part_of: string[];
  /** The hosts that have the component. Empty if the subject names none. */
  hosts: string[];
  /** OSV's name for the component, or why it can't be looked up. */
  lookup: Lookup | string;
}

export interface Lookup {
  /** The name of a database, such as `Debian` or `PyPI`. */
  ecosystem: string;
  /** For a system's packages, its release as OSV writes it, such as `12`. */
  release?: string;
  /** Candidate names. OSV may list the component under any of them. */
  names: { name: string; version: string }[];
}

export interface Advisory {
  id: string;
  aliases: string[];
  summary: string | null;
  /** The highest CVSS score. */
  severity: number | null;
  /** The versions that the advisory names as fixed. */
  fixed: string[];
}

type Listed = Omit<Component, 'lookup'>;

export interface Audit {
  subject: string;
  databases: { ecosystem: string; advisories: number; newest: string | null; age_days: number | null }[];
  checked: number;
  vulnerable: (Listed & { ecosystem: string; advisories: Advisory[] })[];
  unchecked: (Listed & { reason: string })[];
}
