// What each task reports. These records are what `--json` prints.
import type { PackageOutcome } from '../building/model.ts';
import type { Prebuilt } from '../building/prebuilt/prebuilt.ts';
import type { Rehearsal } from '../building/sealed/rehearse.ts';
import type { Requirements } from '../bundle/requirements.ts';
import type { BundleIdentity } from '../prefix/receipts.ts';
import { allRecipes, type Plan, type Recipe } from '../recipes/model.ts';
import type { TargetContents } from './contents.ts';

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
  build_depends: string[];
  /** Only builds run it. */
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
  targets: string[];
  packages: PlannedPackage[];
  /** The hosts that --for names. */
  hosts: TargetContents['hosts'];
  /** The build tools whose sources are carried. */
  carried_tools: { name: string; version: string }[];
  /** The packages and tools whose sources are left out for every target. */
  left_out: string[];
  /** The packages that could not be cross-built, and go as source. */
  not_prebuilt: { name: string; target: string; reason: string }[];
  /** The prebuilt packages whose smoke tests could not be run here. */
  not_tested: { name: string; target: string }[];
  /** The rest is absent from a dry run. */
  id?: string;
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
  const describe = ({ name, version, depends, buildDepends }: Recipe): PlannedPackage => ({
    name,
    version,
    depends: Object.keys(depends),
    build_depends: Object.keys(buildDepends),
  });
  const packages = plans.flatMap(({ tools, recipes }) => [
    ...tools.map((tool): PlannedPackage => ({ ...describe(tool), tool: true })),
    ...recipes.map(describe),
  ]);
  return [...new Map(packages.map((item) => [`${item.name} ${item.version}`, item])).values()];
}

export function describeContents(
  contents: readonly TargetContents[],
  prebuilt: readonly Prebuilt[] = [],
): Pick<Bundled, 'packages' | 'hosts' | 'carried_tools' | 'left_out' | 'not_prebuilt' | 'not_tested'> {
  const carried = (recipesOf: (plan: Plan) => Recipe[]): Recipe[] =>
    contents.flatMap(({ plan, leftOut }) =>
      recipesOf(plan).filter((each) => each.sources.length > 0 && !leftOut.has(each)),
    );
  const withSource = new Set(carried(allRecipes).map(({ name }) => name));
  const tools = new Map(
    carried((plan) => plan.tools).map(({ name, version }) => [`${name} ${version}`, { name, version }]),
  );
  const leftOut = contents.flatMap((each) => [...each.leftOut].map(({ name }) => name));
  return {
    packages: plannedPackages(contents.map(({ plan }) => plan)),
    hosts: contents.flatMap(({ hosts }) => hosts),
    carried_tools: [...tools.values()],
    left_out: [...new Set(leftOut)].filter((name) => !withSource.has(name)),
    not_prebuilt: prebuilt.flatMap(({ set: { target }, failures }) =>
      [...failures]
        .filter(([name]) => withSource.has(name))
        .map(([name, { message }]) => ({ name, target, reason: message })),
    ),
    not_tested: prebuilt.flatMap(({ set: { target, packages } }) =>
      packages.filter(({ tested }) => !tested).map(({ name }) => ({ name, target })),
    ),
  };
}
