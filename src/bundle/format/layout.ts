// The one place that names a bundle's entries.
import type { Target } from '../../executable/targets.ts';

export const CHECKSUMS = 'SHA256SUMS';
export const SIGNATURE = 'SHA256SUMS.minisig';
export const MANIFEST = 'brig.json';
export const START_SCRIPT = 'configure';
export const SBOM = 'sbom.cdx.json';

/** The time of every entry: 2000-01-01 in UTC, which zip and FAT can also hold. */
export const ENTRY_TIME: Date = new Date(946_684_800_000);

const LONGEST_NAME = 80;

export function executableEntry(target: Target): string {
  return `bin/brig-${target}.gz`;
}

/** The large entries, which a prefix keeps and `--since` may leave out. Recipes are always included. */
export function isPayload(path: string): boolean {
  return /^(bin|sources|conda|prebuilt|traces)\//.test(path);
}

/**
 * A file of a build tool that only the networked machine ran. The file is kept for later bundles, and is never
 * installed.
 */
export function isKeptTool(path: string): boolean {
  return path.startsWith('tools/');
}

/** Whether a file is named as a bundle, or a part of one, would be. */
export function isBundleName(name: string): boolean {
  return /\.(tar|tar\.gz|tgz|tar\.bz2|zip|iso)(\.\d+)?$/i.test(name);
}

export function entryMode(path: string): number {
  return path === START_SCRIPT ? 0o755 : 0o644;
}

/** Whether `path` is one that `EntryNames` could have given: relative, and safe in any shell and on any disk. */
export function isEntryPath(path: string): boolean {
  return path.split('/').every((name) => /^\w[\w.+-]*$/.test(name));
}

/** Gives out paths that survive any medium: short, in ASCII, and distinct even where letter case is ignored. */
export class EntryNames {
  private readonly taken = new Set<string>();

  claim(folder: string, wanted: string): string {
    const names = wanted.split('/').map(plainName);
    const name = names.pop();
    const above = [folder, ...names].join('/');
    let path = `${above}/${name}`;
    for (let copy = 2; this.taken.has(path.toLowerCase()); copy++) path = `${above}/${copy}-${name}`;
    this.taken.add(path.toLowerCase());
    return path;
  }
}

function plainName(name: string): string {
  const plain = name.replace(/[^\w.+-]/g, '_').slice(-LONGEST_NAME);
  return plain.replace(/^\W|\.$|^$/g, '_');
}
