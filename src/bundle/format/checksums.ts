// Checksum lists, as sha256sum writes and checks them.
import { Damage } from './damage.ts';

export interface Checksum {
  path: string;
  sha256: string;
}

export function formatChecksums(checksums: readonly Checksum[]): string {
  return checksums.map(({ path, sha256 }) => `${sha256}  ${path}\n`).join('');
}

/** The hash of each path. Nothing else verifies an unsigned list, so every byte of it is checked. */
export function parseChecksums(text: string, subject: string): Map<string, string> {
  const lines = text.split('\n');
  if (lines.pop() !== '') throw new Damage(`${subject}: changed (its last line has no end)`);
  const hashes = new Map<string, string>();
  for (const [index, line] of lines.entries()) {
    const [, sha256, path] = /^([0-9a-f]{64}) [ *](.+)$/.exec(line) ?? [];
    if (!sha256 || !path) throw new Damage(`${subject}: changed (line ${index + 1} is not a hash and a name)`);
    if (hashes.has(path)) throw new Damage(`${subject}: changed (it lists ${path} twice)`);
    hashes.set(path, sha256);
  }
  return hashes;
}
