// Lists and downloads a project's files, from the index that the user's own pip is set up for.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BrigError } from '../../../system/errors.ts';
import { type Outcome, run } from '../../../system/process.ts';
import { admit, withCacheScratch } from '../../cache.ts';
import { complaintOf } from '../../failures.ts';
import type { CachedFile } from '../../model.ts';
import askIndex from './ask-index.py?raw';
import { findPython } from './machines.ts';

export interface IndexFile {
  file: string;
  version: string;
  isPreRelease: boolean;
  isYanked: boolean;
  requiresPython: string | null;
  /** How well the file suits each machine that was asked about: the lower the better. Null if the file does not fit. */
  ranks: (number | null)[];
}

/** A Python's version, and the platform tags of the wheels that run on its machine. */
export interface WheelTarget {
  python: string;
  platforms: string[];
}

export const PROJECT_NAME: RegExp = /^[A-Za-z0-9]([\w.-]*[A-Za-z0-9])?$/;
export const CHECK_INDEX = "Check pip's index and proxy settings; `pip download pip` must work.";

/** The newest version comes first. Empty if the index has no such project. `specifier` is pip's, such as `>=1,<2`. */
export function listProjectFiles(
  name: string,
  machines: readonly WheelTarget[],
  cache: string,
  specifier: string = '',
): Promise<IndexFile[]> {
  return withCacheScratch(cache, async (folder) => {
    const outcome = await ask({ name, machines, specifier }, folder, cache);
    const files: IndexFile[] = JSON.parse(outcome.stdout);
    const isUnanswered = outcome.stderr.split('\n').some((line) => /^Could not fetch URL(?!.*: 404 )/.test(line));
    if (files.length === 0 && isUnanswered) throw failure(name, outcome);
    return files;
  });
}

/** With no `sha256`, the file must have the hash that the index gives for it, if any. */
export function downloadProjectFile(name: string, file: string, cache: string, sha256?: string): Promise<CachedFile> {
  return withCacheScratch(cache, async (folder) => {
    const to = join(folder, 'download');
    const { stdout } = await ask({ name, file, to }, folder, cache);
    return admit(cache, to, { origin: `pypi:${name}: ${file}`, sha256: sha256 ?? (stdout.trim() || undefined) });
  });
}

async function ask(
  request: { name: string } & Record<string, unknown>,
  folder: string,
  cache: string,
): Promise<Outcome> {
  const { program } = await findPython({ subject: `pypi:${request.name}`, cache });
  const script = join(folder, 'ask-index.py');
  writeFileSync(script, askIndex);
  const outcome = await run(program, [script, JSON.stringify(request)]);
  if (!outcome.ok) throw failure(request.name, outcome);
  return outcome;
}

function failure(name: string, outcome: Outcome): BrigError {
  const cause = complaintOf(outcome, /^ERROR: |^Could not fetch URL|^[\w.]+Error: /);
  return new BrigError('NETWORK', `pypi:${name}: pip: ${cause}`, CHECK_INDEX);
}
