import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { brotliDecompressSync } from 'node:zlib';

/** An npm package whose code is inside the executables. */
export interface Library {
  name: string;
  version: string;
  /** An SPDX expression. */
  license: string;
  /** The text of its licence file. */
  notice: string;
}

/** Brig's own bundled code. Every executable carries it, and so can compile itself for any other target. */
export interface Program {
  files: Record<string, string>;
  libraries: Library[];
}

export const PROGRAM_FILE = 'program.br';

/** The program as scripts/build.ts packed it. Tests, which run the source, get the last build. */
export function readPackedProgram(): Buffer {
  const folder = import.meta.url.endsWith('.ts') ? '../../dist/program/' : './';
  return readFileSync(fileURLToPath(new URL(folder + PROGRAM_FILE, import.meta.url)));
}

export function unpackProgram(packed: Buffer = readPackedProgram()): Program {
  return JSON.parse(brotliDecompressSync(packed).toString());
}
