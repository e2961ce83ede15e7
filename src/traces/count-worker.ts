// Reads and counts an uncompressed trace, and shares each block with the thread that hashes the trace.
import { closeSync, openSync, readSync } from 'node:fs';
import { parentPort, workerData } from 'node:worker_threads';
import { BrigError, explainFileError } from '../system/errors.ts';
import { compileHotCode } from '../system/runtime.ts';
import { CaptureReader } from './formats/reader.ts';
import { Tally } from './tally.ts';
import type { Job, Message } from './two-threads.ts';

function tell(message: Message): void {
  parentPort?.postMessage(message);
}

function count({ path, slots, hashed, skipBytes }: Job): Message {
  const tally = new Tally();
  const reader = new CaptureReader(tally, path);
  const descriptor = openSync(path, 'r');
  try {
    for (let fileBytes = 0, shared = 0; ; ) {
      while (Atomics.load(hashed, 0) === shared - slots.length) Atomics.wait(hashed, 0, shared - slots.length);
      const slot = shared % slots.length;
      const block = slots[slot] as Uint8Array;
      const end = readSync(descriptor, block);
      if (end === 0) return { fileBytes, layout: reader.finish(), totals: tally.totals() };
      if (fileBytes + end > skipBytes) {
        tell({ slot, start: Math.max(skipBytes - fileBytes, 0), end });
        shared++;
      }
      fileBytes += end;
      reader.push(block.subarray(0, end));
    }
  } finally {
    closeSync(descriptor);
  }
}

compileHotCode();
try {
  tell(count(workerData));
} catch (thrown) {
  const error = explainFileError(thrown, workerData.path);
  if (!(error instanceof BrigError)) throw error;
  // An error loses its class and its fields on the way to another thread.
  tell({ failure: [error.kind, error.message, error.hint] });
}
