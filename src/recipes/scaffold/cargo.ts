// Finds the members of a cargo workspace whose programs are only for its developers.
import { posix } from 'node:path';
import { NOT_FOR_USERS, type SourceTree } from './tree.ts';

/**
 * `cargo build` at the top of a workspace with no package of its own builds every member, unless it has
 * default-members.
 */
export function guessCargo({ files, read }: SourceTree): { system: 'cargo'; tools: string[]; args: string[] } {
  const buildsAll = !/^\s*(\[package\]|default-members\s*=)/m.test(read('Cargo.toml'));
  const hasProgram = (folder: string): boolean =>
    files.some((file) => file === `${folder}/src/main.rs` || file.startsWith(`${folder}/src/bin/`));
  const folders = files
    .filter((file) => file.endsWith('/Cargo.toml'))
    .map(posix.dirname)
    .filter(hasProgram);
  const unwanted = folders.filter((folder) => NOT_FOR_USERS.test(folder));
  const names = unwanted.flatMap((folder) => /^name\s*=\s*"([^"]+)"/m.exec(read(`${folder}/Cargo.toml`))?.[1] ?? []);
  const excludes = buildsAll && names.length > 0 && unwanted.length < folders.length;
  return {
    system: 'cargo',
    tools: [],
    args: excludes ? ['--workspace', ...names.map((name) => `--exclude=${name}`)] : [],
  };
}
