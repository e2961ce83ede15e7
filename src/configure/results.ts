// What each task reports. These records are what `--json` prints.
import type { PackageOutcome } from '../build/model.ts';
import type { Requirements } from '../bundle/inspect.ts';
import type { BundleIdentity } from '../prefix/receipts.ts';
import type { Plan } from '../recipes/model.ts';

export interface Installed {
  task: 'install';
  dry_run: boolean;
  prefix: string;
  bundle: BundleIdentity | null;
  /** False when there was nothing to do. */
  changed: boolean;
  packages: PackageOutcome[];
  traces: string[];
  /** In a dry run, what the machine lacks. */
  problems: string[];
}

export interface PlannedPackage {
  name: string;
  version: string;
  depends: string[];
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
  targets: string[];
  packages: PlannedPackage[];
  /** The rest is absent from a dry run. */
  id?: string;
  files?: string[];
  beside?: string[];
  size?: number;
  key_id?: string | null;
  requires?: Requirements;
  /** What the rehearsal took from this machine. */
  rehearsal?: { tools: string[]; host_packages: { name: string; version: string }[] } | null;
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
  const packages = plans
    .flatMap((plan) => plan.recipes)
    .map(({ name, version, depends }) => ({ name, version, depends: Object.keys(depends) }));
  return [...new Map(packages.map((item) => [`${item.name} ${item.version}`, item])).values()];
}
