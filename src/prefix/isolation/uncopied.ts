// What a shadow prefix has no copy of, such as the rest of a home folder, is a link into a read-only mount of the
// real prefix. A build can still run a compiler that is kept there, and can't change it.
import { mkdirSync, readdirSync, readFileSync, readlinkSync, realpathSync, symlinkSync, unlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { statOf } from '../../system/files.ts';
import { PREFIX_STATE } from '../../system/locations.ts';
import { isWithin } from '../layout.ts';
import { ancestorsOf, entryOf } from '../tree.ts';
import type { Snapshot } from './snapshot.ts';
import { type Found, readable } from './walk.ts';

const REAL = `${PREFIX_STATE}/real`;

/** The folders to mount read-only, each with the path that builds see it at. Empty if everything is copied. */
export function uncopiedMounts(prefix: string, found: readonly Found[]): { folder: string; path: string }[] {
  if (!found.some(({ isTooLarge, skipped }) => isTooLarge || skipped?.length)) return [];
  const root = realpathSync(prefix);
  // A mount that is made read-only leaves those inside it writable.
  const inner = mountPoints().filter((path) => path !== root && isWithin(path, root) && statOf(path)?.isDirectory());
  return [root, ...inner.sort()].map((folder) => ({ folder, path: join(prefix, REAL, relative(root, folder)) }));
}

function mountPoints(): string[] {
  const lines = readable(() => readFileSync('/proc/self/mountinfo', 'utf8').trimEnd().split('\n')) ?? [];
  const decode = (field: string): string =>
    field.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8)));
  return [...new Set(lines.map((line) => decode(line.split(' ')[4] ?? '')))];
}

/** Makes `path` in the shadow prefix lead to `inner` in the real one. */
export function linkToReal(snapshot: Snapshot, path: string, prefix: string, inner: string): void {
  symlinkSync(join(prefix, REAL, inner), join(snapshot.root, path));
  snapshot.record(path);
}

/** Where such a link is a folder of one of `paths`, puts in its place a real folder of such links, to take new files. */
export function openUncopiedFolders(snapshot: Snapshot, paths: readonly string[]): void {
  for (const path of [...new Set(paths.flatMap(ancestorsOf))].sort()) {
    const place = join(snapshot.root, path);
    const [prefix = '', inner] = entryOf(place)?.isSymbolicLink() ? readlinkSync(place).split(`/${REAL}/`) : [];
    if (!inner || !statOf(join(prefix, inner))?.isDirectory()) continue;
    unlinkSync(place);
    mkdirSync(place);
    snapshot.record(path, { names: [] });
    for (const name of readable(() => readdirSync(join(prefix, inner))) ?? [])
      linkToReal(snapshot, join(path, name), prefix, join(inner, name));
  }
}
