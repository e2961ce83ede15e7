// Index files that each package's install step writes again. If packages owned them, no two would fit in one prefix.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { listTree } from './tree.ts';

/** Each is a list or a cache of other installed files. */
const INDEXES = [
  /(^|\/)info\/dir(\.old|\.gz)?$/,
  /(^|\/)perllocal\.pod$/,
  /^\.crates(\.toml|2\.json)$/,
  /(^|\/)man\/(.+\/)?(index\.db|mandoc\.db|whatis|CACHEDIR\.TAG)$/,
  /^lib[^/]*\/charset\.alias$/,
  /^share\/locale\/locale\.alias$/,
  /^share\/mime\/(?!packages\/)/,
  /^share\/applications\/mimeinfo\.cache$/,
  /^share\/icons\/[^/]+\/icon-theme\.cache$/,
  /\/gio\/modules\/giomodule\.cache$/,
  /(^|\/)ld\.so\.cache$/,
];

/** Removes them from a package's staged files. */
export function removeSharedIndexes(staged: string): void {
  for (const path of listTree(staged)) {
    if (INDEXES.some((index) => index.test(path))) rmSync(join(staged, path), { recursive: true, force: true });
  }
}
