import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { BrigError } from '../../system/errors.ts';
import { removeLeftovers, statOf, writeFileAtomic } from '../../system/files.ts';

export interface Copies {
  folder: string;
  /** Such as `json`. Each kind of copy is counted by itself. */
  extension: string;
  keep: number;
}

/** Writes a copy named after the time, removes the oldest past `keep`, and returns its path. Other files stay. */
export async function keepCopy(
  text: string,
  { folder, extension, keep }: Copies,
  now: Date = new Date(),
): Promise<string> {
  if (statOf(folder)?.isDirectory() === false) {
    throw new BrigError('USAGE', `${folder}: is a file, and --keep needs a folder`, 'Give -o a folder.');
  }
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const name = `inventory-${now.toISOString().replaceAll(':', '')}.${extension}`;
  await writeFileAtomic(join(folder, name), text, { mode: 0o600, durable: true });
  // The new copy is never among those removed, even if the clock has been set back.
  const isCopy = (other: string): boolean =>
    /^inventory-\d{4}-\d\d-\d\dT\d{6}\.\d{3}Z\.(.+)$/.exec(other)?.[1] === extension;
  const others = readdirSync(folder).filter((other) => other !== name && isCopy(other));
  const newestFirst = others.sort().reverse();
  for (const old of newestFirst.slice(keep - 1)) rmSync(join(folder, old), { force: true });
  removeLeftovers(folder);
  return join(folder, name);
}
