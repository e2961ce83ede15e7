// Reads what a file needs in order to run: its shared libraries, or its interpreter.
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import type { Binary } from './binary.ts';
import { readElf } from './elf.ts';
import { readMachO } from './macho.ts';

export interface FileNeeds {
  binary?: Binary | undefined;
  /** The path on its `#!` line, or the name that the line gives to `env`. */
  interpreter?: string | undefined;
}

const HEAD_BYTES = 512;
const READERS: [magic: string, read: (bytes: Buffer) => Binary | undefined][] = [
  ['\x7fELF', readElf],
  ['\xcf\xfa\xed\xfe', readMachO],
];

/** A file that can't be read, or is damaged, needs nothing. */
export function readFileNeeds(path: string): FileNeeds {
  try {
    const head = readHead(path);
    if (head.toString('latin1', 0, 2) === '#!') return { interpreter: interpreterOf(head.toString()) };
    const read = READERS.find(([magic]) => head.toString('latin1', 0, 4) === magic)?.[1];
    return { binary: read?.(readFileSync(path)) };
  } catch {
    return {};
  }
}

function readHead(path: string): Buffer {
  const [head, descriptor] = [Buffer.alloc(HEAD_BYTES), openSync(path, 'r')];
  try {
    return head.subarray(0, readSync(descriptor, head));
  } finally {
    closeSync(descriptor);
  }
}

export function interpreterOf(script: string): string | undefined {
  const [program, ...words] = (/^#!(.*)/.exec(script)?.[1] ?? '').split(/[ \t]+/).filter(Boolean);
  return program?.endsWith('/env') ? words.find((word) => !/^-|=/.test(word)) : program;
}
