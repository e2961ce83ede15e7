import { chmodSync, lstatSync, type Stats, utimesSync, writeFileSync } from 'node:fs';

/**
 * Replaces a file's content, even if it is read-only. The file keeps its hard links, and gets the mode and time of
 * `like`.
 */
export function rewriteFile(file: string, bytes: Buffer, like: Stats = lstatSync(file)): void {
  chmodSync(file, 0o600);
  writeFileSync(file, bytes);
  chmodSync(file, like.mode & 0o7777);
  utimesSync(file, like.atimeMs / 1000, like.mtimeMs / 1000);
}
