// Debian as a catalogue: writes recipes for Debian packages, and for all that they need and that has no recipe yet.
import { join } from 'node:path';
import type { ExtractOptions } from '../../archive/extract.ts';
import { withCacheScratch } from '../../sources/cache.ts';
import { requireDebianName } from '../../sources/debian/fetch.ts';
import { type BinaryPackage, isPackaging, type SourcePackage } from '../../sources/debian/packages.ts';
import { type Repository, withRepository } from '../../sources/debian/repository.ts';
import { notCached } from '../../sources/failures.ts';
import type { CacheOptions } from '../../sources/model.ts';
import { BrigError, Exit, errorMessage } from '../../system/errors.ts';
import { formatTable } from '../../system/output.ts';
import { compareDebianVersions } from '../../system/package-versions.ts';
import { notice, warn, withProgress } from '../../system/progress.ts';
import { didYouMean } from '../../system/suggest.ts';
import { formatBytes, plural } from '../../system/units.ts';
import type { Catalogue } from '../catalogue.ts';
import type { Scaffold } from '../scaffold/scaffold.ts';
import { closureOf, hugeClosure, type Member, notServed, refuseCycle, sizeOf } from './closure.ts';
import { readContents, type ShippedFile } from './contents.ts';
import { linkedBy, withSiblings } from './needs.ts';
import { readyMadeNameOf } from './ready-made.ts';
import { type Inspected, writeRecipe } from './recipe.ts';
import { counterpartsOf, nearbyReleases } from './releases.ts';
import { OTHER_LANGUAGES, TOOLCHAIN } from './roles.ts';
import { readRules } from './rules.ts';
import { unpackSource } from './unpack.ts';
import { readUsage } from './usage.ts';

export interface GenerateOptions extends CacheOptions, Pick<ExtractOptions, 'limits'> {
  /** The recipes that exist already. */
  catalogue: Catalogue;
  /** The build tools that may come ready-made. If defined, large libraries come ready-made too. */
  readyMade?: readonly string[] | undefined;
  suite?: string | undefined;
  with?: string[] | undefined;
  without?: string[] | undefined;
  maxRecipes?: number | undefined;
  /** False writes no recipes for dependencies. */
  depends?: boolean | undefined;
}

export interface Generated {
  /** For each requested name, the name of its recipe. */
  requests: string[];
  /** The requested packages come first. */
  scaffolds: Scaffold[];
}

export const MAX_RECIPES = 25;
/** Up to this much is downloaded before the plan is shown, since the sources tell which dependencies are optional. */
const SHORT_DOWNLOAD = 5e6;

interface Session extends GenerateOptions {
  repository: Repository;
  scratch: string;
  /** By the name of the source package. Null if the mirror serves no version of it. */
  inspected: Map<string, (Inspected & { source: SourcePackage }) | null>;
}

/** `names` are source or binary packages. */
export function generateRecipes(names: string[], options: GenerateOptions): Promise<Generated> {
  for (const name of names) requireDebianName(`debian:${name}`, name, options.suite);
  return withRepository(options.suite, options, (repository) =>
    withCacheScratch(options.cache, async (scratch) => {
      const session: Session = { ...options, repository, scratch, inspected: new Map() };
      const roots = names.map((name) => findRoot(name, session));
      if (repository.updateFailure)
        warn(
          `${errorMessage(repository.updateFailure)}\nSo apt's lists may be out of date, and lack security updates.`,
        );
      const members = await planAndDownload(roots, session);
      const contents = await withProgress("Reading the lists of files in Debian's packages", () =>
        readBinaries(members, session),
      );
      const scaffolds = members.flatMap((member) => {
        const inspected = session.inspected.get(member.source.name);
        return inspected ? writeRecipe(member, inspected, contents.get(member) ?? [], options.catalogue) : [];
      });
      const requests = roots.map(({ source }) => source.name);
      return { requests, scaffolds: neededOf(scaffolds, requests) };
    }),
  );
}

/** A package whose files are only copied has no use for the tools of Debian's build. */
function neededOf(scaffolds: Scaffold[], requests: string[]): Scaffold[] {
  const needed = new Set(requests);
  for (const name of needed) {
    const { depends = [], buildDepends = [] } = scaffolds.find((each) => each.name === name) ?? {};
    for (const other of [...depends, ...buildDepends]) needed.add(other);
  }
  return scaffolds.filter(({ name }) => needed.has(name));
}

function findRoot(name: string, { repository, depends }: Session): Pick<Member, 'source' | 'binaries'> {
  const { index, updateFailure } = repository;
  const binary = index.binary(name);
  const [source] = [...index.sources(name), ...index.sources(binary?.source ?? '')];
  if (!source) {
    const hint =
      didYouMean(name, index.sourceNames()) ?? `Look for it with \`apt-cache search ${name}\`, or try another --suite.`;
    throw updateFailure ?? new BrigError('MIRROR', `debian:${name}: apt's mirror has no package of this name`, hint);
  }
  if (depends !== false) refuseOtherLanguage(source);
  const all = source.binaries.flatMap((each) => index.binary(each) ?? []).filter((each) => each.source === source.name);
  const useful = all.filter((each) => !/-(doc|dbg|udeb|tests?|examples)$|^python3-/.test(each.name));
  const withHeaders = (each: BinaryPackage): BinaryPackage[] => [
    each,
    ...all.filter((other) => other.name === `${each.name}-dev`),
  ];
  const wanted = binary?.source === source.name ? withHeaders(binary) : useful.length > 0 ? useful : all;
  return { source, binaries: withSiblings(wanted, index) };
}

function refuseOtherLanguage({ name, buildDepends, homepage }: SourcePackage): void {
  const [, language, lockFile, provider] =
    OTHER_LANGUAGES.find(([packages]) => buildDepends.some(([first = '']) => packages.test(first))) ?? [];
  if (!language) return;
  const command = `\`brig recipe new URL\`${homepage ? ` (see ${homepage})` : ''}`;
  throw new BrigError(
    'USAGE',
    `debian:${name}: is written in ${language}, and Brig does not build Debian's ${language} libraries`,
    `${provider ? `Try ${provider}, or give` : 'Give'} upstream's archive or repository to ${command}. ` +
      (lockFile ? `Brig then carries the dependencies in its ${lockFile}.` : 'Then write its steps by hand.'),
  );
}

/** Each source that is read can change the plan, so this plans again until every source in the plan has been read. */
async function planAndDownload(roots: Pick<Member, 'source' | 'binaries'>[], session: Session): Promise<Member[]> {
  const { repository, inspected, maxRecipes = MAX_RECIPES } = session;
  const versionOf = (name: string): SourcePackage | undefined =>
    inspected.has(name) ? inspected.get(name)?.source : repository.index.sources(name)[0];
  const shown = new Set<string>();
  let downloaded = 0;
  for (;;) {
    const current = roots.map(({ source: { name }, binaries }) => {
      const source = versionOf(name);
      if (!source) throw session.offline ? notCached(`debian:${name}`) : notServed(name, []);
      return { source, binaries };
    });
    const members = closureOf(current, {
      index: repository.index,
      recipeFor: (need) =>
        existingRecipe(need.source, session.catalogue) ??
        (session.readyMade && readyMadeNameOf(need, session.readyMade)),
      versionOf,
      usageOf: (name) => inspected.get(name)?.usage,
      linkedBy: (name) => inspected.get(name)?.linked,
      with: session.with ?? [],
      without: session.without ?? [],
      onlyExisting: session.depends === false,
    });
    const pending = members.filter(({ source }) => !inspected.has(source.name));
    const nearest = pending.filter(({ chain }) => chain.length === pending[0]?.chain.length);
    downloaded += totalSize(nearest);
    if (pending.length === 0 || downloaded > SHORT_DOWNLOAD) {
      if (members.length > maxRecipes) throw hugeClosure(members, formatBytes(totalSize(members)), maxRecipes);
      if (members.some(({ source }) => !shown.has(source.name))) notice(describePlan(members));
      for (const { source } of members) shown.add(source.name);
    }
    if (pending.length === 0) {
      refuseCycle(members);
      return members;
    }
    const names = nearest.map(({ source }) => source.name);
    await withProgress(`Reading Debian's source of ${names.join(', ')}`, () => inspect(nearest, session));
  }
}

function existingRecipe(source: string, { definitions }: Catalogue): string | undefined {
  const usable = definitions.filter(({ on }) => on.linux.kind !== 'group');
  const built = usable.find(({ on }) => on.linux.sources.some((each) => 'debian' in each && each.debian === source));
  return (built ?? usable.find(({ name }) => name === source))?.name;
}

function totalSize(members: Member[]): number {
  return members.reduce((sum, { source }) => sum + sizeOf(source), 0);
}

function describePlan(members: Member[]): string {
  const rows = members.map(({ source, chain }) => [
    '',
    source.name,
    source.version,
    formatBytes(sizeOf(source)),
    chain.length > 0 ? `for ${chain.at(-1)}` : '',
  ]);
  const generated = members.map(({ source }) => source.name);
  const existing = new Set(
    members.flatMap(({ needs }) => needs.map(({ recipe }) => recipe)).filter((name) => !generated.includes(name)),
  );
  return [
    `From Debian: ${plural(members.length, 'package')}, ${formatBytes(totalSize(members))} of source`,
    formatTable(rows, [3]),
    ...(existing.size > 0 ? [`From existing recipes: ${[...existing].join(', ')}`] : []),
  ].join('\n');
}

/**
 * Downloads and reads the preferred version of each package that the mirror serves whole, in another release if need be.
 * Failing that, it takes one that lacks only Debian's changes.
 */
async function inspect(members: Member[], session: Session): Promise<void> {
  const { repository, inspected, suite } = session;
  await repository.download(
    members.flatMap(({ source }) => repository.index.sources(source.name).slice(0, 1)),
    [],
  );
  for (const member of members) {
    let found = await inspectIn(repository, suite, member, true, session);
    for (const release of suite ? [] : nearbyReleases()) {
      found ??= await withRepository(release, session, (other) =>
        inspectIn(other, release, member, true, session),
      ).catch((error) =>
        error instanceof BrigError && error.exitCode === Exit.network ? null : Promise.reject(error),
      );
    }
    inspected.set(member.source.name, found ?? (await inspectIn(repository, suite, member, false, session)));
  }
}

async function inspectIn(
  { index, download }: Repository,
  suite: string | undefined,
  { source: { name }, binaries }: Member,
  isWhole: boolean,
  session: Session,
): Promise<(Inspected & { source: SourcePackage }) | null> {
  for (const source of index.sources(name)) {
    const cached = await download([source], []);
    if (!source.files.every((file) => cached.has(file.sha256) || (!isWhole && isPackaging(file)))) continue;
    const unpacked = await unpackSource(source, cached, join(session.scratch, `source-${name}`), session.limits);
    const isPortable = source.binaries.every((each) => index.binary(each)?.isPortable);
    const rules = readRules(unpacked.tree.read('debian/rules'), source, index.architecture, isPortable);
    const usage = readUsage(unpacked.tree, rules.build.join('\n'));
    const [isFromOtherRelease, own] = [suite !== session.suite, session.repository.index];
    const linked = isFromOtherRelease ? linkedBy(counterpartsOf(binaries, index), index) : [];
    const newest = own.sources(name)[0]?.version ?? source.version;
    return {
      ...{ ...unpacked, source, suite, isFromOtherRelease, rules, usage, linked },
      absent: linked.filter((each) => own.sources(each).length === 0 && !TOOLCHAIN.test(each)),
      skipped: compareDebianVersions(newest, source.version) > 0 ? newest : undefined,
    };
  }
  return null;
}

async function readBinaries(members: Member[], session: Session): Promise<Map<Member, ShippedFile[]>> {
  const { repository, inspected, scratch, limits } = session;
  const read = async ({ download }: Repository, binaries: BinaryPackage[]): Promise<ShippedFile[]> => {
    const cached = await download([], binaries);
    const files: ShippedFile[][] = [];
    for (const { name, file } of binaries) {
      const deb = file && cached.get(file.sha256);
      if (deb)
        files.push(await readContents(deb.path, join(scratch, `binary-${name}`), { subject: file.name, limits }));
    }
    return files.flat();
  };
  const contents = new Map<Member, ShippedFile[]>();
  for (const member of members) {
    const { suite, isFromOtherRelease } = inspected.get(member.source.name) ?? {};
    const files = isFromOtherRelease
      ? withRepository(suite, session, (other) => read(other, counterpartsOf(member.binaries, other.index)))
      : read(repository, member.binaries);
    contents.set(member, await files);
  }
  return contents;
}
