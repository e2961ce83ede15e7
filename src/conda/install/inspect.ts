// What a solve would install, read from its packages' descriptions. The networked machine finds conflicts this way.
import { join } from 'node:path';
import { ancestorsOf } from '../../prefix/tree.ts';
import { mapConcurrently } from '../../system/concurrency.ts';
import { withScratchFolder } from '../../system/files.ts';
import { CONDA_FOLDER, type CondaPackage } from '../model.ts';
import { findPython, unpackPackages } from './environment.ts';
import { entryPointScripts, type PathEntry, placeFiles, readInfo } from './info.ts';
import { membersOf, withMemberReader } from './members.ts';
import type { PackageFile } from './model.ts';

export interface Inspected {
  record: CondaPackage;
  /** The paths of its files in the prefix. */
  files: { path: string }[];
  /** The disk space that the files take. */
  bytes: number;
}

type Listing = Map<string, Omit<PathEntry, '_path'>>;

const DISK_BLOCK = 4096;

/** Fails if the packages can't share one environment. Packages that overlap are unpacked in `scratch`. */
export async function inspectPackages(packages: readonly PackageFile[], scratch: string): Promise<Inspected[]> {
  const listings = await withMemberReader(scratch, async (read) => {
    const python = await findPython(packages, read);
    return mapConcurrently(packages, 1, async ({ record, archive }): Promise<Listing> => {
      const info = await readInfo((await membersOf(archive, record.fn)).info, read, record);
      return new Map([
        ...[...placeFiles(record, info, python).values()].map(({ path, entry }) => [path, entry] as const),
        ...[...entryPointScripts(record, info, python, '').keys()].map((path) => [path, {}] as const),
      ]);
    });
  });
  const doubtful = overlapping(listings);
  // A description gives no link's target, and no file's hash after relocation. Unpacking shows both.
  if (doubtful.size > 0) {
    const python = packages.find(({ record }) => record.name === 'python');
    const some = packages.filter((_, index) => doubtful.has(index));
    await withScratchFolder(scratch, (folder) => unpackPackages(some, { folder, path: '/', python }));
  }
  return listings.map((listing, index) => ({
    record: (packages[index] as PackageFile).record,
    files: [...listing.keys()].map((path) => ({ path: join(CONDA_FOLDER, path) })),
    bytes: [...listing.values()].reduce((sum, entry) => sum + spaceOf(entry), 0),
  }));
}

function spaceOf({ path_type, size_in_bytes = 0 }: Omit<PathEntry, '_path'>): number {
  return path_type === 'softlink' ? 0 : Math.ceil(size_in_bytes / DISK_BLOCK) * DISK_BLOCK;
}

/** The indexes of the packages that share a path, or where one has a file under another's file or link. */
function overlapping(listings: readonly Listing[]): Set<number> {
  const [owners, found] = [new Map<string, number>(), new Set<number>()];
  for (const [index, listing] of listings.entries()) {
    for (const [path, { path_type }] of listing) {
      const other = owners.get(path);
      if (other !== undefined) found.add(other).add(index);
      if (path_type !== 'directory') owners.set(path, index);
    }
  }
  for (const [index, listing] of listings.entries()) {
    const folders = new Set([...listing.keys()].flatMap(ancestorsOf));
    for (const other of [...folders].map((folder) => owners.get(folder)))
      if (other !== undefined) found.add(other).add(index);
  }
  return found;
}
