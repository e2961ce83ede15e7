// Reads the programs and shared libraries that a build has staged.
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';

const MAGIC = Buffer.from('\x7fELF', 'latin1');

/** Undefined for a file of another format, of which only the start is read. */
export function readElfFile(path: string): Buffer | undefined {
  const [head, descriptor] = [Buffer.alloc(MAGIC.length), openSync(path, 'r')];
  try {
    readSync(descriptor, head, 0, head.length, 0);
    return head.equals(MAGIC) ? readFileSync(descriptor) : undefined;
  } finally {
    closeSync(descriptor);
  }
}
