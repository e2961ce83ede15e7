// Debian as a catalogue: writes recipes for Debian packages, and for all that they need and that has no recipe yet.
import { join } from 'node:path';
import type { ExtractOptions } from '../../archive/extract.ts';
import { withCacheScratch } from '../../sources/cache.ts';
import { requireDebianName } from '../../sources/debian/fetch.ts';
import { type BinaryPackage, isPackaging, type SourcePackage } from '../../sources/debian/packages.ts';
import { type Repository, withRepository } from '../../sources/debian/repository.ts';
import { notCached } from '../../sources/failures.ts';
import type { CachedFile, CacheOptions } from '../../sources/model.ts';
import { BrigError, Exit } from '../../system/errors.ts';
import { formatTable } from '../../system/output.ts';
import { notice, withProgress } from '../../system/progress.ts';
import { didYouMean } from '../../system/suggest.ts';
import { formatBytes, plural } from '../../system/units.ts';
import type { Catalogue } from '../catalogue.ts';
import type { Scaffold } from '../scaffold/scaffold.ts';
import { closureOf, hugeClosure, type Member, notServed, refuseCycle, sizeOf } from './closure.ts';
import { readContents, type ShippedFile } from './contents.ts';
import { withSiblings } from './needs.ts';
import { type Inspected, writeRecipe } from './recipe.ts';
import { OTHER_LANGUAGES } from './roles.ts';
import { readRules } from './rules.ts';
import { unpackSource } from './unpack.ts';
import { readUsage } from './usage.ts';

export interface GenerateOptions extends CacheOptions, Pick<ExtractOptions, 'limits'> {
  /** The recipes that exist already. */
  catalogue: Catalogue;
  suite?: string | undefined;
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
      const members = await planAndDownload(roots, session);
      const contents = await readBinaries(members, session);
      const scaffolds = members.flatMap((member) => {
        const inspected = session.inspected.get(member.source.name);
        const files = member.binaries.flatMap(({ name }) => contents.get(name) ?? []);
        return inspected ? writeRecipe(member, inspected, files, options) : [];
      });
      return { requests: roots.map(({ source }) => source.name), scaffolds };
    }),
  );
}

function findRoot(name: string, { repository, depends }: Session): Pick<Member, 'source' | 'binaries'> {
  const { index, updateFailure } = repository;
  const binary = index.binary(name);
  const [source] = [...index.sources(name), ...index.sources(binary?.source ?? '')];
  if (!source) {
    const hint =
      didYouMean(name, index.sourceNames()) ?? `Look for it with \`apt-cache search ${name}\`, or try another --suite.`;
    throw (
      updateFailure ?? new BrigError(Exit.network, `debian:${name}: apt's mirror has no package of this name`, hint)
    );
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
  const [, language, lockFile] =
    OTHER_LANGUAGES.find(([packages]) => buildDepends.some(([first = '']) => packages.test(first))) ?? [];
  if (!language) return;
  const command = `\`brig recipe new URL\`${homepage ? ` (see ${homepage})` : ''}`;
  throw new BrigError(
    Exit.usage,
    `debian:${name}: is written in ${language}, and Brig does not build Debian's ${language} libraries`,
    `Give upstream's archive or repository to ${command}. ` +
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
      recipeFor: (name) => existingRecipe(name, session.catalogue),
      versionOf,
      usageOf: (name) => inspected.get(name)?.usage,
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
    await withProgress(`Reading Debian's source of ${names.join(', ')}`, () => inspect(names, session));
  }
}

function existingRecipe(source: string, { definitions }: Catalogue): string | undefined {
  const usable = definitions.filter(({ on }) => on.linux.sources.length > 0 || on.linux.host);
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

/** Downloads and reads the preferred version of each package that the mirror serves. */
async function inspect(names: string[], { repository, inspected, scratch, limits }: Session): Promise<void> {
  const { index, download } = repository;
  const cached = await download(
    names.flatMap((name) => index.sources(name).slice(0, 1)),
    [],
  );
  const has = ({ sha256 }: { sha256: string }): boolean => cached.has(sha256);
  for (const name of names) {
    const versions = index.sources(name);
    if (!versions[0]?.files.every(has))
      for (const [hash, file] of await download(versions.slice(1), [])) cached.set(hash, file);
    const source =
      versions.find(({ files }) => files.every(has)) ??
      versions.find(({ files }) => files.every((file) => has(file) || isPackaging(file)));
    inspected.set(name, null);
    if (!source) continue;
    const unpacked = await unpackSource(source, cached, join(scratch, `source-${name}`), limits);
    const rules = readRules(unpacked.tree.read('debian/rules'), source, index.architecture);
    inspected.set(name, { ...unpacked, source, rules, usage: readUsage(unpacked.tree, rules.build.join('\n')) });
  }
}

async function readBinaries(
  members: Member[],
  { repository, scratch, limits }: Session,
): Promise<Map<string, ShippedFile[]>> {
  const binaries = members.flatMap((member) => member.binaries);
  const cached: Map<string, CachedFile> = await withProgress("Reading the lists of files in Debian's packages", () =>
    repository.download([], binaries),
  );
  const contents = new Map<string, ShippedFile[]>();
  for (const { name, file } of binaries) {
    const deb = file && cached.get(file.sha256);
    if (deb)
      contents.set(name, await readContents(deb.path, join(scratch, `binary-${name}`), { subject: file.name, limits }));
  }
  return contents;
}
