// Results go to standard output through this file; messages go to standard error through progress.ts.
import { fstatSync, writeSync } from 'node:fs';
import { errorCode, explainFileError } from './errors.ts';
import { forTerminal, printable } from './printable.ts';
import { collectGarbage } from './runtime.ts';

export { printable };

/**
 * Writes all of `data` before it returns, so that nothing is lost at exit and memory stays flat on a slow pipe.
 * A short command also avoids loading the runtime's streams. On a terminal, control characters in text are spelled out,
 * whatever the format. A pipe or a file gets the exact text.
 */
export function writeAll(descriptor: 1 | 2, data: string | Uint8Array): void {
  const safe = safeFor(descriptor, data);
  const bytes = typeof safe === 'string' ? Buffer.from(safe) : safe;
  for (let offset = 0; offset < bytes.length; ) {
    try {
      offset += writeSync(descriptor, bytes, offset);
    } catch (error) {
      const code = errorCode(error);
      if (code === 'EAGAIN') Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
      else if (descriptor === 2) return;
      else if (code === 'EPIPE') process.exit();
      else throw explainFileError(error, 'standard output');
    }
  }
}

/** The data to write to `descriptor`: unchanged, unless that is a terminal and the data holds control characters. */
export function safeFor(descriptor: number, data: string | Uint8Array): string | Uint8Array {
  if (!isCharacterDevice(descriptor)) return data;
  const text = typeof data === 'string' ? data : Buffer.from(data).toString();
  const safe = forTerminal(text);
  // `node:tty` is slow to load, so it is asked last. Node before 20.16 lacks `getBuiltinModule`.
  return safe !== text && (process.getBuiltinModule?.('node:tty').isatty(descriptor) ?? true) ? safe : data;
}

function isCharacterDevice(descriptor: number): boolean {
  try {
    return fstatSync(descriptor).isCharacterDevice();
  } catch {
    return false;
  }
}

/** Prints a line, or several, of a result. */
export function print(text: string): void {
  writeAll(1, `${printable(text)}\n`);
}

export function printJson(value: unknown): void {
  for (const piece of jsonPieces(value)) writeAll(1, piece);
}

const ENTRIES_PER_PIECE = 1000;
const ENTRIES_PER_COLLECTION = 4000;

/** `value` as indented JSON with a line end. A record's long lists come in pieces, so that its text is never held whole. */
export function* jsonPieces(value: unknown): Generator<string> {
  const isLong = (child: unknown): child is unknown[] => Array.isArray(child) && child.length > ENTRIES_PER_PIECE;
  const entries = Object.getPrototypeOf(value ?? 0) === Object.prototype ? Object.entries(value as object) : [];
  if (!entries.some(([, child]) => isLong(child))) return yield `${JSON.stringify(value, null, 2)}\n`;
  let before = '{\n';
  for (const [key, child] of entries.filter((entry) => entry[1] !== undefined)) {
    const member = (part: unknown): string => JSON.stringify({ [key]: part }, null, 2).slice(2, -2);
    if (isLong(child)) {
      const [opening, closing] = [`  ${JSON.stringify(key)}: [\n`, '\n  ]'];
      for (let start = 0; start < child.length; start += ENTRIES_PER_PIECE) {
        if (start % ENTRIES_PER_COLLECTION === ENTRIES_PER_PIECE * 3) collectGarbage();
        yield start === 0 ? before + opening : ',\n';
        yield member(child.slice(start, start + ENTRIES_PER_PIECE)).slice(opening.length, -closing.length);
      }
      yield closing;
    } else yield before + member(child);
    before = ',\n';
  }
  yield '\n}\n';
}

/** Rows as aligned columns, with those in `alignRight` set to the right. Pass a heading as the first row. */
export function formatTable(rows: readonly (readonly string[])[], alignRight: readonly number[] = []): string {
  const cells = rows.map((row) => row.map((cell) => printable(cell.replace(/[\n\t\u2028\u2029]+/g, ' '))));
  const widths: number[] = [];
  for (const row of cells) {
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, cell.length);
  }
  const pad = (cell: string, column: number): string =>
    alignRight.includes(column) ? cell.padStart(widths[column] ?? 0) : cell.padEnd(widths[column] ?? 0);
  return cells.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}
