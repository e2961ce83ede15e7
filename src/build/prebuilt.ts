// Builds packages here for a machine that has no compiler.
import { closeSync, createReadStream, createWriteStream, openSync, readFileSync, readSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { type Entry, toName } from '../archive/entry.ts';
import { writeTar } from '../archive/tar-writer.ts';
import { type Binary, compareDotted } from '../executable/binary.ts';
import { readElf } from '../executable/elf.ts';
import { hostTarget } from '../executable/targets.ts';
import { keptBuildsOf, keptFiles, readKept } from '../prefix/kept-builds.ts';
import { withPrefixLock } from '../prefix/lock.ts';
import type { BuiltPackage, InstalledFile } from '../prefix/receipts.ts';
import type { Plan } from '../recipes/model.ts';
import { replaceFile, statOf } from '../system/files.ts';
import { sha256 } from '../system/hash.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { buildAll, fetchArchives, jobsOf } from './builder.ts';
import { decide, isPending, takesPart } from './decide.ts';
import { FIXED_TIME } from './environment.ts';
import type { BuildOptions, PrebuiltPackage, PrebuiltSet } from './model.ts';
import { checkPrefixPath, executionProblems, findProblems, refuseIfAny } from './preflight.ts';
import { withFarSite } from './shadow-prefix.ts';

export interface Prebuilt {
  set: PrebuiltSet;
  /** A .tar.gz in the cache for each package of the set, by name. */
  archives: Map<string, string>;
}

/**
 * Builds the plan for this machine's target and the offline machine's `prefix`, without touching that path here.
 * The builds are kept in the cache, so a later bundle builds only what has changed.
 */
export async function buildPrebuilt(plan: Plan, options: BuildOptions & { cache: string }): Promise<Prebuilt> {
  const { prefix } = options;
  checkPrefixPath(prefix);
  const folder = join(options.cache, 'prebuilt', sha256(prefix).slice(0, 16));
  const builds = keptBuildsOf(folder);
  return withPrefixLock(folder, async () => {
    const decisions = await decide(plan, { ...options, builds, installed: [], buildCarried: true });
    const problems = findProblems(decisions, { prefix, folder, jobs: jobsOf(options), bytes: 0 });
    refuseIfAny([...problems, ...executionProblems(folder)]);
    if (decisions.some(isPending)) {
      const archives = await fetchArchives(decisions, options);
      const order = { decisions, archives, builds, logs: join(folder, 'logs'), holding: [], options };
      await withFarSite(prefix, join(folder, PREFIX_STATE), (site) => buildAll(site, order));
    }
    const built = decisions
      .filter(takesPart)
      .flatMap(({ recipe: { name }, key }) => readKept(builds, { name, key }) ?? []);
    const own = new Set(built.flatMap(({ files }) => files.map(({ path }) => basename(path))));
    const archives = new Map<string, string>();
    for (const build of built) archives.set(build.name, await pack(build, keptFiles(builds, build)));
    const packages = built.map((build) => describe(build, keptFiles(builds, build), own));
    return { set: { target: hostTarget(), prefix, packages }, archives };
  });
}

/** The same files give the same bytes: the order is the listing's, and times and owners are fixed. */
async function pack({ files }: BuiltPackage, tree: string): Promise<string> {
  const archive = `${tree}.tar.gz`;
  if (statOf(archive)) return archive;
  const tar = Readable.from(writeTar(entriesOf(files, tree)));
  await replaceFile(archive, (temporary) => pipeline(tar, createGzip(), createWriteStream(temporary)));
  return archive;
}

function* entriesOf(files: readonly InstalledFile[], tree: string): Generator<Entry> {
  const blank = {
    type: 'folder',
    mode: 0o755,
    mtime: FIXED_TIME,
    size: 0,
    target: '',
    content: [],
  } satisfies Partial<Entry>;
  yield { ...blank, path: 'prefix' };
  for (const file of files) {
    const entry = { ...blank, path: toName(`prefix/${file.path}`) };
    if (file.type === 'folder') yield entry;
    else if (file.type === 'link') yield { ...entry, type: 'symlink', target: toName(file.target) };
    else
      yield {
        ...entry,
        type: 'file',
        mode: file.mode,
        size: file.size,
        content: createReadStream(join(tree, file.path)),
      };
  }
}

function describe(
  { name, version, key, files }: BuiltPackage,
  tree: string,
  own: ReadonlySet<string>,
): PrebuiltPackage {
  const regular = files.filter((file) => file.type === 'file');
  const binaries = regular.flatMap(({ path }) => readBinary(join(tree, path)) ?? []);
  const libraries = new Set(
    binaries.flatMap((binary) => binary.libraries).filter((library) => !own.has(basename(library))),
  );
  return {
    name,
    version,
    key,
    size: regular.reduce((sum, { size }) => sum + size, 0),
    glibc:
      binaries
        .flatMap(({ oldestSystem }) => oldestSystem ?? [])
        .sort(compareDotted)
        .at(-1) ?? null,
    libraries: [...libraries].sort(),
  };
}

/** Undefined for anything but a sound ELF file for this machine. */
function readBinary(path: string): Binary | undefined {
  const magic = Buffer.alloc(4);
  const descriptor = openSync(path, 'r');
  readSync(descriptor, magic);
  closeSync(descriptor);
  if (magic.toString('latin1') !== '\x7fELF') return undefined;
  try {
    const binary = readElf(readFileSync(path));
    return binary?.arch === process.arch ? binary : undefined;
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
