// Unpacks a Debian source package as the build will see it, with Debian's patches applied.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { type ExtractOptions, extractArchive } from '../../archive/extract.ts';
import { applySourcePatch } from '../../archive/patch.ts';
import { componentOf, isPackaging, type PackageFile, type SourcePackage } from '../../sources/debian/packages.ts';
import type { CachedFile } from '../../sources/model.ts';
import { removeTree } from '../../system/files.ts';
import { readTree, type SourceTree } from '../scaffold/tree.ts';

export interface Unpacked {
  tree: SourceTree;
  /** The source package's other files, each with its place in the tree. */
  resources: { file: PackageFile; path: string }[];
  /** Debian's patches, in order, by their paths in the tree. */
  patches: string[];
  /** The files that they change. */
  patched: string[];
}

const DIFF = 'debian.diff.gz';

/** A file that is not among `cached` is left out. */
export async function unpackSource(
  { name, files }: SourcePackage,
  cached: ReadonlyMap<string, CachedFile>,
  folder: string,
  limits: ExtractOptions['limits'],
): Promise<Unpacked> {
  const placeOf = (file: PackageFile): string =>
    file.name.endsWith('.diff.gz') ? DIFF : isPackaging(file) ? 'debian' : (componentOf(file) ?? '.');
  const placed = files.filter(({ sha256 }) => cached.has(sha256)).map((file) => ({ file, path: placeOf(file) }));
  for (const { file, path } of placed) {
    const [archive, target] = [cached.get(file.sha256)?.path ?? '', join(folder, path)];
    removeTree(target);
    mkdirSync(folder, { recursive: true });
    if (path === DIFF) writeFileSync(target, readFileSync(archive));
    else await extractArchive(archive, target, { stripTop: true, subject: file.name, limits });
  }
  const [patches, patched] = [[] as string[], [] as string[]];
  const apply = (path: string): void => {
    const changed = applySourcePatch(path, folder, `debian:${name}`);
    if (changed.length > 0) patches.push(path);
    patched.push(...changed);
  };
  if (placed.some(({ path }) => path === DIFF)) apply(DIFF);
  // A `debian` folder in upstream's archive is not Debian's, unless the package is native.
  const isPackaged = files.every((file) => !isPackaging(file) || cached.has(file.sha256));
  if (!isPackaged) removeTree(join(folder, 'debian'));
  for (const path of seriesIn(readTree(folder))) apply(path);
  return { tree: readTree(folder), resources: placed.slice(1), patches, patched };
}

/** The patches of a quilt series: one name a line, perhaps followed by options or a comment. */
function seriesIn({ read }: SourceTree): string[] {
  const series = read('debian/patches/debian.series') || read('debian/patches/series');
  return [...series.matchAll(/^[ \t]*([^\s#]\S*)/gm)].map(([, name = '']) => posix.join('debian/patches', name));
}
