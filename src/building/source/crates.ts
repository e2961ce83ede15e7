// Lays out vendored crates as a folder that cargo can use in place of a registry or a git repository.
import { mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { leadsOut } from '../../recipes/fields.ts';
import { BrigError } from '../../system/errors.ts';
import { requireInTree } from './place.ts';

function replaceFile(path: string, text: string): void {
  rmSync(path, { force: true });
  writeFileSync(path, text);
}

/** Cargo compares the checksum with the one in Cargo.lock. A crate from git has none. */
export function writeChecksum(crate: string, checksum: string | null): void {
  replaceFile(join(crate, '.cargo-checksum.json'), JSON.stringify({ files: {}, package: checksum }));
}

/**
 * A crate from git stays in its repository's checkout, whose other files it may read, and `link` points to the crate.
 * `file` says where the crate is, and holds the manifest that cargo must read through the link.
 */
export function linkCrate(file: string, link: string): void {
  const { folder, manifest }: Record<'folder' | 'manifest', string> = JSON.parse(readFileSync(file, 'utf8'));
  if (leadsOut(folder))
    throw new BrigError('INTEGRITY', `${folder}: leads out of the build folder`, 'Do not use this bundle.');
  const all = join(link, '../..');
  const crate = requireInTree(join(all, folder), all, folder);
  replaceFile(join(crate, 'Cargo.toml'), manifest);
  writeChecksum(crate, null);
  mkdirSync(dirname(link), { recursive: true });
  symlinkSync(relative(dirname(link), join(all, folder)), link);
}
