// A trace or a package may have taken a week to carry in or out, so a mistyped -o must not replace one.
import { extname } from 'node:path';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { declareOutput, noteInput } from '../system/inputs.ts';

const TRACE_NAME = /\.(pcap|pcapng|cap|trace)(\.(gz|bz2|xz|zst))?$/i;
const FOREIGN_FORMATS = ['pdf', 'png', 'xls', 'xlsx', 'ods', 'docx'];

/**
 * Refuses an output that is named for a format that Brig cannot write, or that would replace a trace, a file whose
 * name matches `protectedName`, or one of `inputs`. Files on the command line count as inputs already.
 */
export function guardOutput(
  output: string | undefined,
  inputs: readonly (string | undefined)[] = [],
  protectedName?: RegExp,
): void {
  if (output === undefined || output === '-') return;
  const extension = extname(output).slice(1).toLowerCase();
  if (FOREIGN_FORMATS.includes(extension)) {
    throw new BrigError('USAGE', `${output}: Brig can't write ${extension}`, 'See the formats with --help.');
  }
  for (const input of inputs) if (input) noteInput(input);
  declareOutput(output);
  if (statOf(output)?.isFile() && (TRACE_NAME.test(output) || protectedName?.test(output))) {
    throw new BrigError('OUTPUT_IS_INPUT', `${output}: the output would replace this file`, 'Give -o another name.');
  }
}
