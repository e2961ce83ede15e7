// Reads and changes a file of any size in flat memory.
import { chmodSync, closeSync, fstatSync, lstatSync, openSync, readSync, utimesSync, writeSync } from 'node:fs';

const WINDOW = 2 ** 20;
/** Any string up to this length, such as a path in UTF-32, is whole in some window. Windows stay 16-byte aligned. */
const OVERLAP = 2 ** 14;
const shared = Buffer.allocUnsafeSlow(WINDOW);

export type Range = readonly [start: number, end: number];

export class OpenFile {
  readonly descriptor: number;
  readonly size: number;

  constructor(descriptor: number) {
    this.descriptor = descriptor;
    this.size = fstatSync(descriptor).size;
  }

  /** The result is shorter than `length` where the file ends first. */
  read(start: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(length, this.size - start)));
    return bytes.length > 0 ? bytes.subarray(0, readSync(this.descriptor, bytes, 0, bytes.length, start)) : bytes;
  }

  write(start: number, bytes: Buffer): void {
    for (let done = 0; done < bytes.length; )
      done += writeSync(this.descriptor, bytes, done, bytes.length - done, start + done);
  }

  /** Overlapping parts of a range, each with its offset. All files use one buffer, so a window is valid until the next. */
  *windows([start, end]: Range = [0, this.size]): Generator<[bytes: Buffer, offset: number]> {
    for (let at = start; at < end; at += WINDOW - OVERLAP) {
      const count = readSync(this.descriptor, shared, 0, Math.min(WINDOW, end - at), at);
      yield [shared.subarray(0, count), at];
      if (count < WINDOW || at + count === end) return;
    }
  }

  some(test: (bytes: Buffer) => boolean, range?: Range): boolean {
    for (const [bytes] of this.windows(range)) if (test(bytes)) return true;
    return false;
  }

  /** Writes back each window that `change` reports as changed. Returns whether any window changed. */
  patch(change: (bytes: Buffer) => boolean, range?: Range): boolean {
    let changed = false;
    for (const [bytes, at] of this.windows(range)) {
      if (!change(bytes)) continue;
      this.write(at, bytes);
      changed = true;
    }
    return changed;
  }
}

export function withFile<T>(path: string, use: (file: OpenFile) => T, flags: string = 'r'): T {
  const descriptor = openSync(path, flags);
  try {
    return use(new OpenFile(descriptor));
  } finally {
    closeSync(descriptor);
  }
}

/** Lets `change` write a file, even a read-only one. The file keeps its hard links, its mode and its time. */
export function changeFile<T>(path: string, change: (file: OpenFile) => T): T {
  const { mode, atimeMs, mtimeMs } = lstatSync(path);
  chmodSync(path, 0o600);
  const result = withFile(path, change, 'r+');
  chmodSync(path, mode & 0o7777);
  utimesSync(path, atimeMs / 1000, mtimeMs / 1000);
  return result;
}

export function offsetsOf(bytes: Buffer, wanted: Buffer): number[] {
  const offsets = [];
  for (let at = bytes.indexOf(wanted); at >= 0; at = bytes.indexOf(wanted, at + wanted.length)) offsets.push(at);
  return offsets;
}
