// What each task reports. These records are what `--json` prints.

import type { InstallOutcome, PackageOutcome } from '../building/model.ts';
import type { Rehearsal } from '../building/sealed/rehearse.ts';
import type { Requirements } from '../bundle/requirements.ts';
import type { Plan } from '../plan/model.ts';
import { type Package, recordOf } from '../plan/package.ts';
import type { BundleIdentity } from '../prefix/receipts.ts';
import type { HostFindings } from './hosts/findings.ts';

export interface Installed {
  task: 'install';
  dry_run: boolean;
  prefix: string;
  bundle: BundleIdentity | null;
  /** False when there was nothing to do. */
  changed: boolean;
  packages: PackageOutcome[];
  removed: InstallOutcome['removed'];
  traces: string[];
  /** In a dry run, what the machine lacks. */
  problems: string[];
}

export interface PlannedPackage extends Pick<Package, 'name' | 'version' | 'provider' | 'depends' | 'build_depends'> {
  /** Only builds run the package. */
  tool?: true;
}

export interface Retrieved {
  task: 'retrieve';
  dry_run: boolean;
  packages: PlannedPackage[];
  /** Where the sources now are. */
  files: string[];
}

export interface Bundled {
  task: 'bundle';
  dry_run: boolean;
  output: string;
  /** The offline machine's prefix, if it was stated. */
  prefix?: string | undefined;
  targets: string[];
  /** The names of the packages that were asked for. */
  roots: string[];
  packages: PlannedPackage[];
  /** The hosts that --for names. `lacks` are the tools and headers for which the bundle has a substitute. */
  hosts: (HostFindings & { lacks: string[] })[];
  /** The build tools whose sources are carried. */
  carried_tools: { name: string; version: string }[];
  /** For each target, the portable compiler that built its packages or is carried, if any, such as `gcc 16.2.0`. */
  compilers: { target: string; compiler: string }[];
  /** The packages and tools whose sources are left out for every target. */
  left_out: string[];
  /** The packages that could not be cross-built, and go as source. */
  not_prebuilt: { name: string; target: string; reason: string }[];
  /** The prebuilt packages whose smoke tests could not be run here. */
  not_tested: { name: string; target: string }[];
  /** The prebuilt packages whose compiled code will hold the prefix padded with slashes, and those files. */
  padded: { name: string; target: string; files: string[] }[];
  /** The remaining keys are absent from a dry run. */
  id?: string;
  project?: { name: string; date: string } | undefined;
  /** The size of the build tools that a project's bundle keeps for later bundles. */
  kept_tools_size?: number;
  files?: string[];
  beside?: string[];
  size?: number;
  key_id?: string | null;
  requires?: Requirements;
  /** What the rehearsal took from this machine. */
  rehearsal?: Rehearsal | null;
}

export interface Emitted {
  task: 'emit';
  dry_run: boolean;
  targets: string[];
  files: string[];
}

export type Result = Installed | Retrieved | Bundled | Emitted;

/** Each version once, dependencies first. */
export function plannedPackages(plans: readonly Plan[]): PlannedPackage[] {
  const described = plans
    .flatMap(({ packages }) => packages)
    .map((planned): PlannedPackage => {
      const { name, version, provider, depends, build_depends } = recordOf(planned);
      return { name, version, provider, depends, build_depends, ...(planned.isTool && { tool: true }) };
    });
  return [...new Map(described.map((item) => [`${item.name} ${item.version}`, item])).values()];
}
