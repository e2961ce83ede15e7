// The records of an audit. `Audit` is what `--json` prints.

/** How the reason starts for a package that was not checked through a fault, and not a limit of OSV. */
export const SCANNER_FAILED = 'osv-scanner failed';

/** A piece of software to look up. */
export interface Component {
  name: string;
  version: string;
  purl: string | null;
  /** The package that it is part of, if it is a crate, module or wheel of that, or a binary package's source. */
  part_of: string[];
  /** The hosts that have it. Empty if the subject names none. */
  hosts: string[];
  /** What OSV calls it, or why OSV can't know it. */
  lookup: Lookup | string;
}

export interface Lookup {
  /** The name of a database, such as `Debian` or `PyPI`. */
  ecosystem: string;
  /** For a system's packages, its release as OSV writes it, such as `12`. */
  release?: string;
  /** Any one of these names may be OSV's. */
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
