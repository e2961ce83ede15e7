import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Stdio, start } from '../../system/process.ts';
import { readEnds } from '../../system/read-ends.ts';
import type { Observed } from './timer.ts';

export interface ObserveOptions {
  /** Where stderr.txt and stdout.txt go. */
  folder: string;
  cwd?: string;
  env?: NodeJS.ProcessEnv;
  timeoutMs?: number;
  /** Standard output is discarded by default. `tail` keeps only its end, in memory. */
  stdout?: 'tail' | 'file';
  onStart?: (pid: number) => void;
  /** Calls `onMatch` as soon as standard output matches. It needs `stdout` to be set. */
  watch?: { pattern: RegExp; onMatch: (wallSeconds: number) => void };
}

const TAIL_BYTES = 4096;
const STDERR_BYTES = 2 ** 20;
const PIPE_GRACE_MS = 5000;

/** Runs a command to its end, and kills any processes that it left running. `stdout` is the end of its output. */
export async function observe(words: string[], options: ObserveOptions): Promise<Observed & { stdout: string }> {
  const { folder, cwd, env, timeoutMs, stdout, onStart, watch } = options;
  const [program = '', ...args] = words;
  const paths = { out: join(folder, 'stdout.txt'), error: join(folder, 'stderr.txt'), report: join(folder, '.timer') };
  const files: number[] = [];
  const create = (path: string): number => {
    const file = openSync(path, 'w');
    files.push(file);
    return file;
  };
  try {
    const file = stdout === 'file' ? create(paths.out) : undefined;
    const output = (watch ? undefined : file) ?? (stdout ? 'pipe' : 'ignore');
    const stdio: Stdio[] = ['ignore', output, create(paths.error), create(paths.report)];
    const began = performance.now();
    const child = await start(program, args, { cwd, env, timeoutMs, stdio });
    let pending = watch;
    const tail =
      child.stdout &&
      keepTail(child.stdout, (chunk, recent) => {
        if (pending?.pattern.test(recent.toString())) {
          pending.onMatch((performance.now() - began) / 1000);
          pending = undefined;
        }
        if (file !== undefined) writeFileSync(file, chunk);
      });
    onStart?.(child.pid);
    const ending = await child.ended;
    const wallSeconds = Math.round((performance.now() - began) * 1e3) / 1e6;
    child.kill();
    return {
      ending,
      wallSeconds,
      report: readFileSync(paths.report),
      stderr: readEnds(paths.error, STDERR_BYTES, STDERR_BYTES),
      stdout: tail ? await tail() : readEnds(paths.out, 0, TAIL_BYTES),
    };
  } finally {
    for (const file of files) closeSync(file);
  }
}

/** Drains a stream. The function returned waits for its end, unless a leftover process holds it open. */
function keepTail(stream: Readable, onChunk: (chunk: Buffer, recent: Buffer) => void): () => Promise<string> {
  let tail: Buffer = Buffer.alloc(0);
  stream.on('data', (chunk: Buffer) => {
    const recent = chunk.length < TAIL_BYTES ? Buffer.concat([tail, chunk]) : chunk;
    onChunk(chunk, recent);
    tail = recent.subarray(-TAIL_BYTES);
  });
  const closed = new Promise((resolve) => stream.once('close', resolve));
  return async () => {
    await Promise.race([closed, sleep(PIPE_GRACE_MS, undefined, { ref: false })]);
    stream.destroy();
    return tail.toString();
  };
}
