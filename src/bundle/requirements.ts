// What the offline machine must have in order to install a bundle.

import { describeVersions, headersOf } from '../check/needs.ts';
import { REQUIRED_UTILITIES } from '../check/utilities.ts';
import { systemNeeds } from '../conda/system.ts';
import { OLDEST, targetRequirement } from '../executable/targets.ts';
import { compareDotted } from '../system/dotted.ts';
import { formatTable } from '../system/output.ts';
import { describeExtensions } from '../system/processor.ts';
import { type BundledPlan, type BundledPrebuilt, type Manifest, shortId } from './format/manifest.ts';

export interface PrebuiltRequirements {
  target: string;
  /** Unless the packages are relocatable, they work only at this prefix. */
  prefix: string;
  relocatable: boolean;
  glibc: string | null;
  libraries: string[];
  interpreters: string[];
  /** The processor's extensions beyond the baseline. */
  processor: string[];
}

export interface Requirements {
  /** The oldest system that each target's executable runs on. */
  systems: Record<string, string>;
  /** By target, what the ready-made packages need beyond `systems`, such as `glibc 2.28 or later`. */
  ready_made: Record<string, string[]>;
  /** Programs needed to build from source. */
  tools: string[];
  /** The versions of the tools that sources demand, such as `cargo 1.70 or later`. */
  tool_versions: string[];
  /** The POSIX utilities that are checked before building. */
  utilities: string[];
  /** The system's headers that building needs. */
  headers: string[];
  /** Packages that the bundle has no source for. */
  host_packages: string[];
  /**
   * Where one of these sets fits the machine, its built packages are used, and their build requirements don't apply.
   */
  prebuilt_sets: PrebuiltRequirements[];
  /** The first of `prebuilt_sets`. */
  prebuilt: PrebuiltRequirements | null;
  /** The bundle that must have been installed before. */
  base: Manifest['base'];
}

function sortedSet(names: readonly string[]): string[] {
  return [...new Set(names)].sort();
}

export function requirementsOf({ targets, packages, plans, prebuilt_sets, base }: Manifest): Requirements {
  const sets = prebuilt_sets.map(requirementsOfSet);
  const buildable = packages.filter(({ source_left_out }) => !source_left_out);
  const demands = plans.flatMap(({ steps }) =>
    steps.flatMap((step) => (packages[step.package]?.source ? step.tool_needs : [])),
  );
  const neededNames = new Set(
    buildable.filter(({ source }) => source).flatMap((item) => [...item.depends, ...item.build_depends]),
  );
  const fromHost = packages.filter(
    (item) => item.host_may_provide && !item.source && (item.tool ? neededNames.has(item.name) : !item.source_left_out),
  );
  return {
    systems: Object.fromEntries(targets.map((target) => [target, targetRequirement(target)])),
    ready_made: Object.fromEntries(plans.map(readyMadeRequirements).filter(([, needs]) => needs.length > 0)),
    tools: sortedSet(buildable.flatMap(({ tools }) => tools)),
    tool_versions: sortedSet(demands.map((need) => `${need.tool} ${describeVersions(need)}`)),
    utilities: packages.some(({ kind, source }) => source && kind === 'source') ? [...REQUIRED_UTILITIES] : [],
    headers: sortedSet(buildable.flatMap(({ tools, kernel_headers }) => headersOf(tools, kernel_headers))),
    host_packages: sortedSet(fromHost.map(({ name }) => name)),
    prebuilt_sets: sets,
    prebuilt: sets[0] ?? null,
    base,
  };
}

function readyMadeRequirements({ target, steps }: BundledPlan): [target: string, needs: string[]] {
  const { glibc, kernel, macos, level } = systemNeeds(steps.flatMap(({ recipe }) => recipe.conda?.packages ?? []));
  const beyond = (name: string, version: string | undefined, oldest: string): string[] =>
    version && compareDotted(version, oldest) > 0 ? [`${name} ${version} or later`] : [];
  const systems = [
    beyond('glibc', glibc, OLDEST.glibc),
    beyond('Linux', kernel, OLDEST.linux),
    beyond('macOS', macos, OLDEST.macos),
  ];
  return [target, [...systems.flat(), ...(level ? [`a processor of level x86-64-v${level}`] : [])]];
}

function requirementsOfSet({ target, prefix, packages }: BundledPrebuilt): PrebuiltRequirements {
  const glibcs = packages.flatMap(({ glibc }) => glibc ?? []).sort(compareDotted);
  return {
    target,
    prefix,
    relocatable: packages.every(({ placeholder }) => placeholder),
    glibc: glibcs.at(-1) ?? null,
    libraries: sortedSet(packages.flatMap(({ libraries }) => libraries)),
    interpreters: sortedSet(packages.flatMap(({ interpreters }) => interpreters ?? [])),
    processor: [...new Set(packages.flatMap(({ processor }) => processor ?? []))],
  };
}

export function indented(title: string, rows: string[][], alignRight: number[] = []): string {
  return `${title}\n${formatTable(rows, alignRight).replace(/^/gm, '  ')}`;
}

export function formatRequirements(requirements: Requirements): string {
  const { systems, tools, tool_versions, utilities, headers, host_packages, prebuilt_sets, base } = requirements;
  const rows = Object.entries(systems).map(([target, system]) => [
    target,
    [system, requirements.ready_made[target]?.join(', ')].filter(Boolean).join('; for what is ready-made, '),
  ]);
  if (base) rows.push(['base', `${base.name} (id ${shortId(base.id)}), installed in the same prefix`]);
  for (const { target, prefix, relocatable, glibc, libraries, interpreters, processor } of prebuilt_sets) {
    const needs = [
      target,
      !relocatable && `the prefix ${prefix}`,
      glibc && `glibc ${glibc} or later`,
      processor.length > 0 && `a processor with ${describeExtensions(processor)}`,
      ...libraries,
      ...interpreters,
    ];
    rows.push(['to use what is prebuilt', needs.filter(Boolean).join(', ')]);
  }
  const posix = utilities.length > 0 ? [`the POSIX utilities (${utilities.join(', ')}, ...)`] : [];
  const anyVersion = tools.filter((tool) => !tool_versions.some((each) => each.startsWith(`${tool} `)));
  const toBuild = [...anyVersion, ...tool_versions, ...headers, ...host_packages, ...posix].join(', ');
  if (toBuild) rows.push([prebuilt_sets.length > 0 ? 'otherwise, to build' : 'to build', toBuild]);
  return indented('The offline machine must have:', rows);
}
