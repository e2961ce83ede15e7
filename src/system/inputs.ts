// No output may replace a file that the command reads. Readers call noteInput, the command line declares the outputs,
// and replaceFile checks. Files are compared by identity, so links and other spellings of a path make no difference.
import { fstatSync, lstatSync, realpathSync, type Stats, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { BrigError } from './errors.ts';

const inputs: Set<string> = new Set();
/** The real path of each folder whose files all count as inputs, with a slash at its end. */
const inputFolders: Set<string> = new Set();
/** The absolute path of every output. Some are folders. */
const outputs: Set<string> = new Set();

/** Records that the command reads this file, or standard input for `-`. A path that is no file is ignored. */
export function noteInput(path: string): void {
  const identity = identityOf(path);
  if (identity !== undefined) inputs.add(identity);
}

/** Runs `read`, whose files an output may replace, because the output will hold all their content. */
export async function withoutNoting<T>(read: () => Promise<T>): Promise<T> {
  const before = new Set(inputs);
  try {
    return await read();
  } finally {
    for (const identity of inputs) if (!before.has(identity)) inputs.delete(identity);
  }
}

/** Records that every file under this folder is an input, also one that this command has no need to open. */
export function noteInputFolder(path: string): void {
  if (attempt(() => statSync(path))) inputFolders.add(join(realpathSync(path), '/'));
}

/**
 * Records that the command will replace or delete this file, or write files into this folder. Refuses a file that is
 * already known as an input, so call this before long work.
 */
export function declareOutput(path: string): void {
  if (path === '-') return;
  outputs.add(resolve(path));
  checkReplaceable(path);
  const identity = identityOf(path);
  if (identity !== undefined && identity === identityOf(process.execPath)) throw replacesInput(path);
}

/** Refuses to replace an input with an output. Brig's own records are not outputs: Brig reads and rewrites them. */
export function checkReplaceable(path: string): void {
  const whole = resolve(path);
  const isOutput = outputs.has(whole) || (outputs.has(dirname(whole)) && !basename(whole).startsWith('.brig'));
  const identity = isOutput ? identityOf(whole) : undefined;
  if (identity === undefined) return;
  const isInFolder = (folder: string): boolean => realpathSync(whole).startsWith(folder);
  if (inputs.has(identity) || [...inputFolders].some(isInFolder)) throw replacesInput(path);
}

/** For a generated folder: refuses a file or link at `path` unless `isOurs` says that Brig wrote it. */
export function refuseForeignFile(path: string, isOurs: () => boolean): void {
  if (!attempt(() => lstatSync(path)) || isOurs()) return;
  const hint = 'Move it away, or choose another folder.';
  throw new BrigError('FILE_IN_THE_WAY', `${path}: Brig did not write this file, and will not replace it`, hint);
}

/** The size and time are included because a file system may give a deleted file's number to a new file. */
function identityOf(path: string): string | undefined {
  const status = attempt(() => (path === '-' ? fstatSync(0) : statSync(path)));
  return status?.isFile() ? `${status.dev} ${status.ino} ${status.size} ${status.mtimeMs}` : undefined;
}

function attempt(stat: () => Stats): Stats | undefined {
  try {
    return stat();
  } catch {
    return undefined;
  }
}

function replacesInput(output: string): BrigError {
  const hint = 'The command also reads it. Give -o another name.';
  return new BrigError('OUTPUT_IS_INPUT', `${output}: the output would replace this file`, hint);
}
