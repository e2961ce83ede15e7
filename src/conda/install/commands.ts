// Which commands of an environment the prefix offers.

import { basename } from 'node:path';
import { BrigError } from '../../system/errors.ts';
import { CONDA_FOLDER, type CondaPackage } from '../model.ts';
import { dependencyNames } from '../specs.ts';

/** A package, with the paths of its files in the prefix. */
export interface Listed {
  record: Pick<CondaPackage, 'name' | 'depends'>;
  files: readonly { path: string }[];
}

const COMMAND = new RegExp(`^${CONDA_FOLDER}/s?bin/[^./][^/]*$`);

export function commandClash(first: string, second: string, command: string): BrigError {
  const message = `${first} and ${second} both offer the command ${command}`;
  return new BrigError('FILE_CONFLICT', message, 'Leave out one of them, or use a prefix for each.');
}

/** Sorted so that a command in bin, which is often a wrapper, comes after its namesake in sbin. */
function ownCommands({ files }: Listed): string[] {
  return files.flatMap(({ path }) => (COMMAND.test(path) ? path : [])).sort((a, b) => (a < b ? 1 : -1));
}

/**
 * The path of each command that asking for `name` gives, by the command's name. A project is often split into several
 * packages, so `xz` also gives the commands of `xz-tools`, and `go-nocgo`, which has none, gives those of `go`.
 */
export function commandsOf(name: string, packages: readonly Listed[]): Map<string, string> {
  const asked = packages.find(({ record }) => record.name === name);
  if (!asked) return new Map();
  const own = ownCommands(asked);
  const isPart = (other: string): boolean =>
    other.startsWith(`${name}-`) || (own.length === 0 && name.startsWith(`${other}-`));
  const parts = dependencyNames(asked.record).filter(isPart);
  const paths = [...packages.filter(({ record }) => parts.includes(record.name)).flatMap(ownCommands), ...own];
  return new Map(paths.map((path) => [basename(path), path]));
}
