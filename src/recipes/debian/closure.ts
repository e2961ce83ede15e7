// Chooses the Debian packages to write recipes for, and the dependencies to leave out.
import type { BinaryPackage, PackageIndex, SourcePackage } from '../../sources/debian/packages.ts';
import { BrigError } from '../../system/errors.ts';
import { type Need, needsOf } from './needs.ts';
import { SYSTEM_SERVICES } from './roles.ts';
import type { Usage } from './usage.ts';

/** A source package that gets a recipe. */
export interface Member {
  source: SourcePackage;
  binaries: BinaryPackage[];
  /** The packages that first led to it, from a requested one down. Empty if it was requested. */
  chain: string[];
  needs: { need: Need; recipe: string }[];
  omitted: { need: Need; reason: OmissionReason }[];
}

export type OmissionReason = 'asked' | 'unused' | 'service' | 'large' | 'unserved';

export interface ClosureInput {
  index: PackageIndex;
  /** The name of the existing recipe, or of the ready-made package, that meets a need. */
  recipeFor(need: Need): string | undefined;
  /** The version to use, or undefined if the mirror is known to serve none. */
  versionOf(source: string): SourcePackage | undefined;
  /** Undefined until the package's source has been read. */
  usageOf(source: string): Usage | undefined;
  /** For a source from another release, the source packages whose libraries it links there. */
  linkedBy(source: string): readonly string[] | undefined;
  /** Names of dependencies to leave out: `NAME`, or `PACKAGE:NAME` for one package alone. */
  without: readonly string[];
  /** Names of dependencies to keep, in the same form. */
  with: readonly string[];
  /** Leave out every dependency that has no recipe yet. */
  onlyExisting: boolean;
}

/** A dependency that can be left out is left out if it brings more source packages, or more bytes, than this. */
const LARGE = { packages: 4, bytes: 6e6 };

export function sizeOf({ files }: SourcePackage): number {
  return files.reduce((sum, { size }) => sum + size, 0);
}

/** The requested packages first, and then the others by their distance from those. */
export function closureOf(roots: Pick<Member, 'source' | 'binaries'>[], input: ClosureInput): Member[] {
  const members = new Map<string, Member>(
    roots.map((root) => [root.source.name, { ...root, chain: [], needs: [], omitted: [] }]),
  );
  const queue = [...members.values()];
  for (const member of queue) {
    [member.needs, member.omitted] = [[], []];
    for (const need of needsOf(member.source, member.binaries, input.index, input.linkedBy(member.source.name))) {
      const reason = reasonToOmit(need, member, input);
      if (reason) {
        member.omitted.push({ need, reason });
        continue;
      }
      const existing = members.has(need.source) ? undefined : input.recipeFor(need);
      member.needs.push({ need, recipe: existing ?? need.source });
      if (existing) continue;
      const chain = [...member.chain, member.source.name];
      const source = input.versionOf(need.source);
      if (!source) throw notServed(need.source, chain);
      const next = members.get(need.source) ?? { source, binaries: [], chain, needs: [], omitted: [] };
      const added = need.binaries.filter(({ name }) => !next.binaries.some((binary) => binary.name === name));
      next.binaries = [...next.binaries, ...added];
      members.set(need.source, next);
      if (added.length > 0) queue.push(next);
    }
  }
  return [...members.values()];
}

function reasonToOmit(need: Need, { source, chain }: Member, input: ClosureInput): OmissionReason | undefined {
  const names = [need.source, ...need.binaries.map(({ name }) => name), input.recipeFor(need)];
  const isAmong = (words: readonly string[]): boolean =>
    names.some((name) => name && (words.includes(name) || words.includes(`${source.name}:${name}`)));
  if (isAmong(input.without)) return 'asked';
  if (isAmong(input.with)) return undefined;
  const usage = input.usageOf(source.name);
  const isOptional = need.kind === 'library' && (usage?.canOmit(need) ?? SYSTEM_SERVICES.test(need.source));
  if (!need.isLinked && (isOptional || usage?.uses(need) === false)) return 'unused';
  if (input.recipeFor(need)) return undefined;
  if (input.onlyExisting) return 'asked';
  // The helpers of helpers lead to much of Debian.
  if (need.kind === 'program' && chain.length > 0) return 'large';
  if (need.isLinked && !isOptional) return undefined;
  if (SYSTEM_SERVICES.test(need.source)) return 'service';
  if (!input.versionOf(need.source)) return 'unserved';
  return isLarge(need, input) ? 'large' : undefined;
}

function isLarge(first: Need, { index, recipeFor, versionOf }: ClosureInput): boolean {
  const needs = new Map([[first.source, first]]);
  let bytes = 0;
  for (const { source: name, binaries } of needs.values()) {
    const source = versionOf(name);
    bytes += source ? sizeOf(source) : Number.POSITIVE_INFINITY;
    if (!source || needs.size > LARGE.packages || bytes > LARGE.bytes) return true;
    for (const need of needsOf(source, binaries, index)) {
      if (need.isLinked && !recipeFor(need) && !SYSTEM_SERVICES.test(need.source)) needs.set(need.source, need);
    }
  }
  return false;
}

export function notServed(name: string, chain: string[]): BrigError {
  const cause = "apt's mirror does not serve its source";
  const remedy = `Try another release with --suite, or write a recipe from upstream's archive with \`brig recipe new URL --name ${name}\``;
  if (chain.length === 0) return new BrigError('MIRROR', `debian:${name}: ${cause}`, `${remedy}.`);
  return new BrigError(
    'MIRROR',
    `debian:${chain[0]} needs ${name} (${[...chain, name].join(' -> ')}), and ${cause}`,
    `${remedy} and add its folder with --recipes. To go on without it: ${commandFor(chain[0])} --without ${name}`,
  );
}

function commandFor(root: string | undefined): string {
  return `brig recipe new debian:${root} -o recipes/`;
}

export function refuseCycle(members: Member[]): void {
  const byName = new Map(members.map((member) => [member.source.name, member]));
  const finished = new Set<string>();
  const visit = (name: string, path: string[]): void => {
    if (path.includes(name)) {
      const cycle = [...path.slice(path.indexOf(name)), name];
      throw new BrigError(
        'VERSION_CONFLICT',
        `debian:${path[0]}: these packages need each other in a cycle: ${cycle.join(' -> ')}`,
        'Debian builds each with its earlier build of the other, which Brig does not have. Break the cycle where ' +
          `the dependency is optional, as in: ${commandFor(path[0])} --without ${path.at(-1)}:${name}`,
      );
    }
    if (finished.has(name)) return;
    for (const { recipe } of byName.get(name)?.needs ?? []) visit(recipe, [...path, name]);
    finished.add(name);
  };
  for (const name of byName.keys()) visit(name, []);
}

/** Names the direct dependencies that bring in the most, since leaving one out may be all that it takes. */
export function hugeClosure(members: Member[], size: string, most: number): BrigError {
  const byName = new Map(members.map((member) => [member.source.name, member]));
  const countFrom = (start: string): number => {
    const reached = new Set([start]);
    for (const name of reached) for (const { recipe } of byName.get(name)?.needs ?? []) reached.add(recipe);
    return [...reached].filter((name) => byName.get(name)?.chain.length).length;
  };
  const direct = members.filter(({ chain }) => chain.length === 1).map(({ source: { name } }) => name);
  const largest = direct.map((name) => ({ name, count: countFrom(name) })).sort((a, b) => b.count - a.count);
  const root = members[0]?.source.name;
  return new BrigError(
    'LIMIT',
    [
      `debian:${root} needs up to ${members.length} packages that have no recipe (${size}), and the limit is ${most}:`,
      ...largest.slice(0, 5).map(({ name, count }) => `  ${name} brings ${count} of them`),
    ].join('\n'),
    `If it can do without one, run: ${commandFor(root)} --without ${largest[0]?.name ?? 'NAME'}\n` +
      `To write them all, run: ${commandFor(root)} --max-recipes ${members.length}`,
  );
}
