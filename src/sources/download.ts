// Downloads one file over HTTP. It retries with back-off, and resumes if the server allows that.
import { createHash, type Hash } from 'node:crypto';
import { closeSync, fstatSync, ftruncateSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { fileChunks } from '../archive/bytes.ts';
import { isWebPage } from '../archive/formats.ts';
import { onExit } from '../system/cleanup.ts';
import { explainFileError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { NetworkError, type Response, request } from '../system/http/request.ts';
import { backOff, parseRetryAfter } from '../system/http/retry.ts';
import type { Progress } from '../system/progress.ts';
import { formatBytes } from '../system/units.ts';
import { admit, cachePath, type Expected } from './cache.ts';
import { MAX_ATTEMPTS } from './failures.ts';
import type { CachedFile } from './model.ts';
import { withLogin } from './netrc.ts';

/** An unfinished download of this size is kept for the next run. */
const WORTH_RESUMING = 2 ** 20;
/** Retry less often after a time-out, because each time-out takes a long time. */
const MAX_TIMEOUTS = 2;
const TRANSIENT_STATUSES = [408, 425, 429, 500, 502, 503, 504];

/** Downloads `url` into the cache. The caller holds the lock for what is expected. */
export async function download(
  url: string,
  expected: Expected,
  cache: string,
  progress: Progress,
): Promise<CachedFile> {
  const path = `${cachePath(cache, 'partial', expected.sha256 ?? expected.origin)}.part`;
  const removePartial = (): void => {
    // With no hash, a later run could join parts of two different files and not detect it.
    if (!expected.sha256 || (statOf(path)?.size ?? 0) < WORTH_RESUMING) rmSync(path, { force: true });
  };
  removePartial();
  const transfer = new Transfer(withLogin(url), path, expected, progress);
  const release = onExit(removePartial);
  try {
    let actual = await transfer.complete();
    const isWrong = (): boolean => expected.sha256 !== undefined && actual !== expected.sha256.toLowerCase();
    // Try once more if the transfer may have been damaged, or if a captive portal sent its login page.
    if (isWrong() && (transfer.mayBeDamaged || isWebPage(path))) actual = await transfer.startOver().complete();
    try {
      return await admit(cache, path, expected, actual);
    } finally {
      rmSync(path, { force: true });
    }
  } catch (error) {
    throw explainFileError(error, `the cache ${cache}`);
  } finally {
    transfer.close();
    removePartial();
    release();
  }
}

class Transfer {
  /** The download was resumed, or had no stated length, so it may be damaged or cut short. */
  mayBeDamaged = false;
  readonly #url: string;
  readonly #expected: Expected;
  readonly #progress: Progress;
  readonly #descriptor: number;
  #hash: Hash = createHash('sha256');
  #size: number;
  /** The server's name for this version of the file: a strong ETag, or its time. */
  #validator: string | undefined;
  #retryAfterMs = 0;

  constructor(url: string, path: string, expected: Expected, progress: Progress) {
    this.#url = url;
    this.#expected = expected;
    this.#progress = progress;
    this.#descriptor = openSync(path, 'a');
    this.#size = fstatSync(this.#descriptor).size;
    for (const chunk of fileChunks(path)) this.#hash.update(chunk);
  }

  /** Returns the hash of the whole file. An attempt that gets further than any before it doesn't count as failed. */
  async complete(): Promise<string> {
    for (let furthest = this.#size, failures = 0, timeouts = 0; ; ) {
      try {
        await this.#attempt();
        return this.#hash.digest('hex');
      } catch (error) {
        if (!(error instanceof NetworkError && error.transient)) throw error;
        if (this.#size > furthest) [furthest, failures, timeouts] = [this.#size, 0, 0];
        else if (error.code === 'ETIMEDOUT') timeouts++;
        if (++failures >= MAX_ATTEMPTS || timeouts >= MAX_TIMEOUTS) throw error;
        this.#progress.update(`${error.message}; trying again`);
        await backOff(failures, this.#retryAfterMs);
      }
    }
  }

  startOver(): this {
    ftruncateSync(this.#descriptor, 0);
    this.#hash = createHash('sha256');
    this.#size = 0;
    this.mayBeDamaged = false;
    return this;
  }

  close(): void {
    closeSync(this.#descriptor);
  }

  async #attempt(): Promise<void> {
    if (!this.#expected.sha256 && !this.#validator) this.startOver();
    const range = { range: `bytes=${this.#size}-`, ...(this.#validator ? { 'if-range': this.#validator } : {}) };
    const response = await request(this.#url, { headers: this.#size > 0 ? range : {} });
    try {
      const total = this.#accept(response);
      const ofTotal = total ? ` of ${formatBytes(total)}` : '';
      for await (const chunk of response.body) {
        writeFileSync(this.#descriptor, chunk);
        this.#hash.update(chunk);
        this.#size += chunk.length;
        this.#progress.update(`Downloading ${this.#expected.origin}: ${formatBytes(this.#size)}${ofTotal}`);
      }
      if (this.#size < total) throw this.#failure('the server sent only a part', true);
    } finally {
      response.discard();
    }
  }

  /** Prepares the file for the response's body, and returns the total size if the server gave it. */
  #accept({ status, statusText, headers }: Response): number {
    const [, start, total] = /^bytes (\d+)-\d+\/(\d+)?/.exec(headers['content-range'] ?? '') ?? [];
    this.#retryAfterMs = parseRetryAfter(headers['retry-after']);
    if (status === 206 && Number(start) === this.#size) {
      this.mayBeDamaged ||= this.#size > 0;
      return Number(total);
    }
    if (status === 206 || status === 416) {
      this.startOver();
      throw this.#failure('the server would not resume the download', true);
    }
    if (status !== 200 && status !== 203) {
      throw this.#failure(
        `the server answered ${status} ${statusText}`.trim(),
        TRANSIENT_STATUSES.includes(status),
        status,
      );
    }
    this.startOver();
    this.mayBeDamaged = !headers['content-length'] && !headers['transfer-encoding'];
    this.#validator = headers.etag?.startsWith('"') ? headers.etag : headers['last-modified'];
    return Number(headers['content-length']);
  }

  #failure(cause: string, transient: boolean, status: number = 0): NetworkError {
    const hints: Record<number, string> = {
      401: 'Put a user and password for this server in ~/.netrc, or in the URL.',
      407: 'Give the proxy a user and password, as in HTTP_PROXY=http://USER:PASSWORD@HOST:PORT.',
    };
    const hint = hints[status] ?? (transient ? 'Try again later.' : 'Check the address, and that you may read it.');
    return new NetworkError(
      status ? 'SERVER_REFUSED' : 'NETWORK',
      `${this.#expected.origin}: ${cause}`,
      hint,
      'EHTTP',
      transient,
    );
  }
}
