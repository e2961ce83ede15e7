// Works out from a host's inventory what installing a plan there would build, and what it would lack.
import { basename } from 'node:path';
import { type Decision, decide, type Situation } from '../../building/decide.ts';
import type { PrebuiltSet } from '../../building/model.ts';
import { whyUnfit } from '../../building/prebuilt/fit.ts';
import { buildNeedsOf, type HeaderSet } from '../../building/preflight/needs.ts';
import { type Finding, judgeCopy } from '../../building/preflight/probe.ts';
import { UTILITIES } from '../../building/preflight/utilities.ts';
import { isTarget, OLDEST, targetRequirement } from '../../executable/targets.ts';
import type { Plan, Recipe } from '../../recipes/model.ts';
import { compareDotted } from '../../system/dotted.ts';
import { glibcOf, type Host, toolOn } from './read.ts';

export interface Simulation {
  decisions: Decision[];
  /** The tools and headers that the host lacks, each with the recipes that need it. */
  lacks: Map<string, string[]>;
  /** Anything else that would stop the install. */
  problems: string[];
  /** What the install needs, and the inventory does not tell. */
  unchecked: string[];
}

const HEADER_KEYS = {
  'C library headers': 'c_headers',
  'C++ library headers': 'cxx_headers',
  'Linux kernel headers': 'kernel_headers',
} as const satisfies Record<HeaderSet, string>;

/** With no host, the machine is taken to have no copy of anything that the bundle could carry. */
export async function simulate(
  plan: Plan,
  host: Host | undefined,
  bundle: Pick<Situation, 'hasSource'> & { isPrebuilt(name: string): boolean },
): Promise<Simulation> {
  const unchecked: string[] = [];
  const decisions = await decide(plan, {
    hasSource: bundle.hasSource,
    hasPrebuilt: async ({ name }) => bundle.isPrebuilt(name),
    probe: async (recipe, ranges) => probeInventory(recipe, ranges, host, unchecked),
  });
  const building = decisions.filter(({ action }) => action === 'build').map(({ recipe }) => recipe);
  const { tools, utilities, headers } = buildNeedsOf(host ? building : []);
  const lacks = new Map<string, string[]>();
  const judge = (thing: string, users: string[], isThere: boolean | null | undefined): void => {
    if (isThere === false) lacks.set(thing, users);
    else if (!isThere && !UTILITIES.includes(thing)) unchecked.push(thing);
  };
  for (const [tool, users] of [...tools, ...utilities]) judge(tool, users, host && toolOn(host, tool)?.present);
  for (const [set, users] of headers) judge(set, users, host?.toolchain[HEADER_KEYS[set]]);
  return { decisions, lacks, problems: decisions.flatMap(({ problem }) => problem ?? []), unchecked };
}

/** An inventory can answer a probe that only asks tools for their versions, such as `bison --version || byacc -V`. */
function probeInventory(
  recipe: Recipe,
  ranges: readonly string[],
  host: Host | undefined,
  unchecked: string[],
): Finding {
  const alternatives = (recipe.host?.run ?? '').split('||');
  const tools = alternatives.map((command) => {
    const name = /^\s*([\w+.-]+) +(?:--version|-V|version)\s*(?:\| *grep [^|;&]*)?$/.exec(command)?.[1];
    return name && host ? toolOn(host, name) : undefined;
  });
  const findings = tools.flatMap((tool) => (tool?.present ? judgeCopy(recipe, ranges, tool, 'it') : []));
  const found = findings.find(({ problem }) => !problem);
  if (found) return found;
  if (recipe.sources.length > 0 || tools.every(Boolean))
    return findings[0] ?? judgeCopy(recipe, ranges, undefined, 'it');
  unchecked.push(recipe.name);
  return {};
}

/** Why Brig's own executable can't run on the host. */
export function systemProblems({ target, toolchain: { libc } }: Host): string[] {
  if (!isTarget(target)) return [`the target ${target}: Brig has no executable for it`];
  const oldest = { glibc: OLDEST.glibc, darwin: OLDEST.macos, freebsd: OLDEST.freebsd }[libc?.name ?? ''];
  const version = /^[\d.]+/.exec(libc?.version ?? '')?.[0];
  const isOld = oldest && version && compareDotted(version, oldest) < 0;
  return isOld ? [`${targetRequirement(target)}: it has ${libc?.name} ${version}`] : [];
}

/** Why the prebuilt packages can't be used on the host. An inventory lists no shared libraries, so they are assumed. */
export function whyUnfitFor(set: PrebuiltSet, host: Host): string[] {
  return whyUnfit(set, {
    name: 'it',
    target: host.target,
    glibc: glibcOf(host),
    hasLibrary: () => true,
    hasInterpreter: (interpreter) => hasInterpreter(host, basename(interpreter)),
  });
}

/** A name such as python3.11 or perl5.36.0 asks for that version. */
function hasInterpreter(host: Host, name: string): boolean {
  const [, language, version] = /^(python|perl)(\d+\.[\d.]+)$/.exec(name) ?? [];
  const tool = toolOn(host, language === 'python' ? 'python3' : (language ?? name));
  if (tool?.present === false) return false;
  return !version || !tool?.version || `${/^[\d.]*\d/.exec(tool.version)?.[0]}.`.startsWith(`${version}.`);
}
