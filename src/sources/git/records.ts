// What a git source last resolved to, and which cached archive holds that commit.
import { readFileSync } from 'node:fs';
import { writeFileAtomic } from '../../system/files.ts';
import { redactUrl } from '../../system/redact.ts';
import { cachePath } from '../cache.ts';
import type { GitSource } from '../model.ts';

export interface GitRecord {
  /** Tells the sources apart: their URL without credentials, their ref and their pin. */
  source: string;
  commit: string;
  sha256: string;
  /** False in a record of the first release, whose archives lack the answers of version.ts. */
  versioned?: boolean;
}

const FORMAT = 1;

export function keyOf({ git, ref, commit }: GitSource): string {
  return [redactUrl(git), ref ?? '', commit?.toLowerCase() ?? ''].join(' ');
}

export function recordPath(cache: string, source: GitSource): string {
  return `${cachePath(cache, 'git', keyOf(source))}.json`;
}

/** A record that is missing, damaged or of another format just means that git is asked again. */
export function readRecord(path: string, of: GitSource): GitRecord | undefined {
  try {
    const { format, source, commit, sha256, versioned } = JSON.parse(readFileSync(path, 'utf8'));
    const isValid =
      format === FORMAT && source === keyOf(of) && /^[\da-f]{40,64} [\da-f]{64}$/.test(`${commit} ${sha256}`);
    return isValid ? { source, commit, sha256, versioned: versioned === true } : undefined;
  } catch {
    return undefined;
  }
}

export function writeRecord(path: string, record: GitRecord): Promise<void> {
  return writeFileAtomic(path, `${JSON.stringify({ format: FORMAT, ...record }, null, 2)}\n`);
}
