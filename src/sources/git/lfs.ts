// Git LFS keeps a small pointer in the repository, and the content elsewhere. The bundle needs the content.
import { join } from 'node:path';
import { showName } from '../../archive/entry.ts';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { sha256File } from '../../system/hash.ts';
import { complaintOf } from '../failures.ts';
import type { Repository } from './repository.ts';

export const LARGEST_POINTER = 1024;

export interface Pointer {
  sha256: string;
  size: number;
  /** An LFS extension transformed the stored content, so it is not the file itself. */
  extended: boolean;
}

/** git-lfs reads the names of its two early formats too, and is lenient about white space. */
const POINTER =
  /^\s*version \S*(?:git-lfs|hawser|git-media)\S*\s+((?:ext-\S+ \S+\s+)*)oid sha256:([\da-f]{64})\s+size (\d+)\s*$/;

export function parsePointer(blob: Buffer): Pointer | undefined {
  const [, extensions, sha256, size] = POINTER.exec(blob.toString('latin1')) ?? [];
  return sha256 ? { sha256, size: Number(size), extended: extensions !== '' } : undefined;
}

/** The LFS content of one commit, fetched when the first pointer is met. */
export class LargeFiles {
  readonly #repository: Repository;
  readonly #commit: string;
  readonly #paths: string[];
  #tracked: Set<string> | undefined;
  #fetching: Promise<string> | undefined;

  /** `paths` are all of the commit's files. */
  constructor(repository: Repository, commit: string, paths: string[]) {
    this.#repository = repository;
    this.#commit = commit;
    this.#paths = paths;
  }

  /** The file that holds the content; or undefined if LFS does not track `path`, as with a pointer in test data. */
  async locate(path: string, { sha256, size, extended }: Pointer): Promise<string | undefined> {
    this.#tracked ??= await this.#repository.pathsWithAttribute(this.#commit, this.#paths, 'filter', 'lfs');
    if (!this.#tracked.has(path)) return undefined;
    if (extended) {
      const message = `${this.#repository.origin}: keeps ${showName(path)} behind an LFS extension, which Brig doesn't run`;
      throw new BrigError('USAGE', message, 'Make an archive of a checkout, and give that as the source.');
    }
    this.#fetching ??= this.#fetch(path);
    const complaint = await this.#fetching;
    const file = join(this.#repository.folder, '.git/lfs/objects', sha256.slice(0, 2), sha256.slice(2, 4), sha256);
    if (statOf(file)?.size === size && (await sha256File(file)) === sha256) return file;
    throw new BrigError(
      statOf(file) ? 'INTEGRITY' : 'NETWORK',
      `${this.#repository.origin}: the LFS content of ${showName(path)} could not be fetched${complaint}`,
      'Check that it has been pushed, and that `git lfs pull` works in a clone.',
    );
  }

  /** Returns the error message of git-lfs, if any. */
  async #fetch(path: string): Promise<string> {
    if (!(await this.#repository.run(['lfs', 'version'])).ok) {
      throw new BrigError(
        'NO_PROGRAM',
        `${this.#repository.origin}: keeps ${showName(path)} in Git LFS, and git-lfs is not installed`,
        'Install git-lfs on this machine. The offline machine does not need it.',
      );
    }
    await this.#repository.read(['update-ref', '--no-deref', 'HEAD', this.#commit]);
    const outcome = await this.#repository.runRemote([
      'lfs',
      'fetch',
      '--include=',
      '--exclude=',
      'origin',
      this.#commit,
    ]);
    return outcome.ok ? '' : `: ${complaintOf(outcome)}`;
  }
}
