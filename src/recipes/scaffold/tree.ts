// An unpacked source, for the code that writes a recipe to read.
import { lstatSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type ExtractOptions, extractArchive } from '../../archive/extract.ts';
import { withCacheScratch } from '../../sources/cache.ts';
import { statOf } from '../../system/files.ts';

export interface SourceTree {
  /** The paths of the regular files, relative to the top of the tree. */
  files: string[];
  /** Returns an empty string for a missing file. */
  read(file: string): string;
  modifiedMs(file: string): number;
  isExecutable(file: string): boolean;
}

const LARGEST_BUILD_FILE = 16 * 2 ** 20;

export function readTree(folder: string): SourceTree {
  const list = (path: string): string[] =>
    readdirSync(join(folder, path), { withFileTypes: true }).flatMap((entry) => {
      // Skip names that are not UTF-8: they can't be opened through a string, and no build file has one.
      if (entry.name.includes('\ufffd')) return [];
      if (entry.isDirectory()) return list(`${path}${entry.name}/`);
      return entry.isFile() ? `${path}${entry.name}` : [];
    });
  const files = list('').sort();
  const known = new Set(files);
  const isReadable = (file: string): boolean =>
    known.has(file) && lstatSync(join(folder, file)).size < LARGEST_BUILD_FILE;
  return {
    files,
    read: (file) => (isReadable(file) ? readFileSync(join(folder, file), 'utf8') : ''),
    modifiedMs: (file) => statOf(join(folder, file))?.mtimeMs ?? 0,
    isExecutable: (file) => ((statOf(join(folder, file))?.mode ?? 0) & 0o100) !== 0,
  };
}

/** `use` also gets the folder that the archive is unpacked in, and the name of the top folder that was removed. */
export function withArchiveTree<T>(
  archive: string,
  { cache, ...options }: ExtractOptions & { cache: string },
  use: (tree: SourceTree, folder: string, top: string) => T | Promise<T>,
): Promise<T> {
  return withCacheScratch(cache, async (folder) => {
    const { top = '' } = await extractArchive(archive, folder, { ...options, stripTop: true });
    return use(readTree(folder), folder, top);
  });
}

const BUILD_FILE =
  /(^|\/)((GNUm|m|M)akefile[\w.]*|CMakeLists\.txt|meson\.build|meson[_.]options(\.txt)?|configure\.(ac|in|sh)|SConstruct)$|\.(mk|mak|am|cmake)$|^(configure|config\.\w+|debian\/rules)$/;
export const NOT_BUILT: RegExp = /(^|\/)(tests?|testsuite|t|examples?|contrib|fuzz\w*|debian(?!\/rules))\//;

/** Folders whose programs are for a project's developers. */
export const NOT_FOR_USERS: RegExp =
  /(^|\/)(internal|examples?|samples?|demos?|tools?|scripts?|hack|tests?|e2e|docs?|gen|bench\w*|fuzz\w*|contrib|build|ci|xtask)(\/|$)/;

/** The text of the files that say how a tree is built, without comments and without those that autotools generated. */
export function readBuildFiles({ files, read }: SourceTree): string {
  return files
    .filter((file) => BUILD_FILE.test(file) && !NOT_BUILT.test(file) && !/(^|\/)Find\w+\.cmake$/.test(file))
    .map(read)
    .filter((text) => !/generated (automatically )?(by|using) (GNU )?auto(conf|make)/i.test(text.slice(0, 500)))
    .join('\n')
    .replace(/^[ \t]*(#|dnl\b).*/gm, '');
}
