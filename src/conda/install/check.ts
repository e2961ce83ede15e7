// Checks a package's files against the package's own list. The networked machine checks each package file once.
import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { damaged } from '../../archive/bytes.ts';
import { cachePath, withCacheScratch } from '../../sources/cache.ts';
import { mapConcurrently } from '../../system/concurrency.ts';
import { statOf, writeFileAtomic } from '../../system/files.ts';
import { withProgress } from '../../system/progress.ts';
import { plural } from '../../system/units.ts';
import { checkType, entriesOf, lacksListed, pathOf, readInfo } from './info.ts';
import { membersOf, withMemberReader } from './members.ts';
import type { PackageFile, ReadMember } from './model.ts';

export async function checkPackages(packages: readonly PackageFile[], cache: string): Promise<void> {
  const markOf = ({ record }: PackageFile): string => cachePath(cache, 'checked', record.sha256);
  const unchecked = packages.filter((each) => !statOf(markOf(each)));
  if (unchecked.length === 0) return;
  const checkAll = (read: ReadMember): Promise<unknown> =>
    mapConcurrently(unchecked, 2, async (each) => {
      await checkPackage(each, read);
      await writeFileAtomic(markOf(each), '');
    });
  await withProgress(`Checking the files of ${plural(unchecked.length, 'ready-made package')}`, () =>
    withCacheScratch(cache, (scratch) => withMemberReader(scratch, checkAll)),
  );
}

async function checkPackage({ record, archive }: PackageFile, read: ReadMember): Promise<void> {
  const members = await membersOf(archive, record.fn);
  const { paths } = await readInfo(members.info, read, record);
  const unseen = new Map(paths.map((entry) => [posix.normalize(String(entry?._path)), entry]));
  const hashes = new Map<string, string>();
  for await (const entry of entriesOf(members.files, read, record.fn)) {
    const path = pathOf(entry.path);
    const listed = entry.type === 'folder' ? undefined : unseen.get(path);
    if (!listed) continue;
    unseen.delete(path);
    checkType(entry, record);
    // A symbolic link is listed with its target's hash.
    if (entry.type === 'symlink') continue;
    const hash = createHash('sha256');
    for await (const chunk of entry.content) hash.update(chunk);
    const actual = entry.type === 'hardlink' ? hashes.get(pathOf(entry.target)) : hash.digest('hex');
    if (!actual || actual !== (listed.sha256 ?? actual)) throw damaged(record.fn, `${path} has the wrong checksum`);
    hashes.set(path, actual);
  }
  for (const entry of unseen.values()) if (entry?.path_type !== 'directory') throw lacksListed(record, entry);
}
