// Lays out a package's crates, modules and wheels beside its source tree, where cargo, go and pip will find them.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { extractArchive } from '../../archive/extract.ts';
import { leadsOut } from '../../recipes/fields.ts';
import type { Recipe } from '../../recipes/model.ts';
import { VENDORED } from '../../sources/ecosystems/model.ts';
import { BrigError } from '../../system/errors.ts';
import { sha256File } from '../../system/hash.ts';
import { RUSTC_WRAPPER, VENDOR } from '../source-variables.ts';
import { linkCrate, writeChecksum } from './crates.ts';
import environment from './environment.py?raw';
import installer from './install.py?raw';
import { copyFile, type Limits } from './place.ts';

interface Placement {
  recipe: Recipe;
  tree: string;
  /** The fetched file, and its place in the vendor folder. */
  file: string;
  to: string;
  unpack(folder: string): Promise<unknown>;
}

/** The first rule whose pattern matches a file's path places it. */
const RULES: [path: RegExp, place: (placement: Placement) => unknown][] = [
  [/^cargo\/config\.toml$/, ({ file, tree }) => copyFile(file, join(tree, '../.cargo/config.toml'))],
  [/^cargo\/\d+\.lock$/, placeCargoLock],
  [/^cargo\/.*\.crate$/, placeCrate],
  [/^cargo\/.*\.tar\.gz$/, ({ to, unpack }) => unpack(to.replace(/\.tar\.gz$/, ''))],
  [/^cargo\/\d+\/[^/]*\.link$/, ({ file, to }) => linkCrate(file, to.replace(/\.link$/, ''))],
  [/^go\/go-mod-files\.tar\.gz$/, ({ to, unpack }) => unpack(dirname(to))],
  [/^python\/build\/pip-[^/]*\.whl$/, placePip],
  [/^/, ({ file, to }) => copyFile(file, to)],
];

export async function placeVendored(
  recipe: Recipe,
  files: readonly { id: string; path: string }[],
  tree: string,
  limits: Limits,
): Promise<void> {
  if (recipe.build.vendor.cargo !== undefined) {
    mkdirSync(join(tree, '..', VENDOR), { recursive: true });
    writeFileSync(join(tree, '..', VENDOR, RUSTC_WRAPPER), '#!/bin/sh\nexec "$@" $BRIG_RUSTFLAGS\n', { mode: 0o755 });
  }
  // Archives go first, while their folders are still empty.
  const rank = ({ id }: { id: string }): number => (id.endsWith('.tar.gz') ? 0 : 1);
  for (const { id, path: file } of files.toSorted((a, b) => rank(a) - rank(b))) {
    const path = id.slice(VENDORED.length);
    const subject = `${recipe.name} ${recipe.version}: ${path}`;
    if (leadsOut(path))
      throw new BrigError('INTEGRITY', `${subject}: leads out of the build folder`, 'Do not use this bundle.');
    const unpack = (folder: string): Promise<unknown> =>
      extractArchive(file, folder, { stripTop: true, limits, subject });
    const [, place] = RULES.find(([pattern]) => pattern.test(path)) ?? [];
    await place?.({ recipe, tree, file, to: join(tree, '..', VENDOR, path), unpack });
  }
}

/** Rustup would try to download the toolchain that such a file names. The machine's own toolchain is used. */
export function removeToolchainFiles({ build }: Recipe, tree: string): void {
  if (build.vendor.cargo === undefined) return;
  for (let folder = join(tree, build.vendor.cargo); folder.startsWith(tree); folder = dirname(folder)) {
    for (const name of ['rust-toolchain', 'rust-toolchain.toml']) rmSync(join(folder, name), { force: true });
  }
}

/** The number in the file's name says how many folders above the crate its workspace root is. */
function placeCargoLock({ recipe, tree, file, to }: Placement): void {
  const folders = (recipe.build.vendor.cargo ?? '.').split('/');
  const top = folders.slice(0, Math.max(folders.length - Number(/(\d+)\.lock$/.exec(to)?.[1]), 0));
  copyFile(file, join(tree, ...top, 'Cargo.lock'));
}

async function placeCrate({ file, to, unpack }: Placement): Promise<void> {
  const folder = to.replace(/\.crate$/, '');
  await unpack(folder);
  writeChecksum(folder, await sha256File(file));
}

async function placePip({ file, to, unpack }: Placement): Promise<void> {
  copyFile(file, to);
  await unpack(join(to, '../..', basename(to, '.whl')));
  mkdirSync(join(to, '../../run'), { recursive: true });
  writeFileSync(join(to, '../../install.py'), installer);
  writeFileSync(join(to, '../../environment.py'), environment);
}
