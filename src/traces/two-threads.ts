// Hashing is most of a scan's work. So this thread does nothing else, while another reads the file and counts.
import { createHash, type Hash } from 'node:crypto';
import { closeSync, openSync, readSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { BrigError } from '../system/errors.ts';
import script from './count-worker.ts?worker';
import type { Reading } from './read.ts';

const SLOT_BYTES = 2 ** 20;
const SLOTS = 6;
/** This thread reads so much by itself, in the time that the other takes to start. */
const HEAD_BYTES = 32 * 2 ** 20;

export interface Job {
  path: string;
  /** Shared blocks, which are filled and hashed in turn. */
  slots: Uint8Array[];
  /** How many blocks have been hashed, and may be filled again. */
  hashed: Int32Array;
  /** The start of the file, which the hashing thread reads by itself. */
  skipBytes: number;
}

export type Message =
  | { slot: number; start: number; end: number }
  | Omit<Reading, 'sha256'>
  | { failure: ConstructorParameters<typeof BrigError> };

/** Only for a file that is not compressed. */
export async function readOnTwoThreads(path: string, onBytes: (total: number) => void): Promise<Reading> {
  const slots = Array.from({ length: SLOTS }, () => new Uint8Array(new SharedArrayBuffer(SLOT_BYTES)));
  const job: Job = { path, slots, hashed: new Int32Array(new SharedArrayBuffer(4)), skipBytes: HEAD_BYTES };
  const worker = new Worker(script, { eval: true, workerData: job });
  const hash = createHash('sha256');
  try {
    return await new Promise((resolve, reject) => {
      worker.on('error', reject).on('message', (message: Message) => {
        if ('failure' in message) return reject(new BrigError(...message.failure));
        if ('totals' in message) return resolve({ ...message, sha256: hash.digest('hex') });
        hash.update((slots[message.slot] as Uint8Array).subarray(message.start, message.end));
        const blocks = Atomics.add(job.hashed, 0, 1) + 1;
        Atomics.notify(job.hashed, 0);
        onBytes(HEAD_BYTES + (blocks - 1) * SLOT_BYTES);
      });
      hashHead(path, hash);
    });
  } finally {
    void worker.terminate();
  }
}

function hashHead(path: string, hash: Hash): void {
  const block = new Uint8Array(2 ** 17);
  const descriptor = openSync(path, 'r');
  try {
    for (let offset = 0; offset < HEAD_BYTES; offset += block.length) {
      hash.update(block.subarray(0, readSync(descriptor, block, 0, block.length, offset)));
    }
  } finally {
    closeSync(descriptor);
  }
}
