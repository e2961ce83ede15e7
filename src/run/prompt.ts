// The prompt at which `brig run` asks for a trace.
import { createInterface } from 'node:readline';
import { checkIsTrace } from '../benchmark/captures.ts';
import { BrigError, explainFileError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { formatTable } from '../system/output.ts';
import { notice, withProgress } from '../system/progress.ts';
import { didYouMean } from '../system/suggest.ts';
import { formatBytes, parseSize } from '../system/units.ts';
import { showFraction } from '../traces/fraction.ts';
import { type LibraryOptions, listTraces, resolveTrace } from '../traces/library.ts';
import { DEFAULT_TRACE_SIZE, makeTrace } from '../traces/make.ts';
import { complete, tracesHere } from './complete.ts';

const VERBS = ['list', 'fetch', 'make', 'help', 'exit'];
const HELP = formatTable([
  ['  list', 'show the traces in this folder, and those that are installed or can be fetched'],
  ['  fetch NAME', 'download that trace, unless it is here, and run on it'],
  ['  make [SIZE]', `generate a trace (${formatBytes(DEFAULT_TRACE_SIZE)} by default) in this folder, and run on it`],
  ['  FILE', 'run on a trace of your own; Tab completes its path'],
  ['  help', 'show this'],
  ['  exit', 'leave without running'],
]);

/** The path of the trace that the user chose, or undefined if the user left the prompt. */
export async function chooseTrace({ prefix, cache }: LibraryOptions): Promise<string | undefined> {
  const library = { prefix, cache };
  const names = (await listTraces(library)).map(({ name }) => name);
  const words = [...VERBS, ...names.map((name) => `fetch ${name}`)];
  const pending: string[] = [];
  const history: string[] = [];
  notice(`Which trace? The commands are:\n${HELP}`);
  for (;;) {
    if (pending.length === 0) pending.push(...(await readLines(words, history)));
    const line = pending.shift()?.trim();
    if (line === undefined || /^(exit|quit|q)$/i.test(line)) return undefined;
    try {
      const path = await handleCommand(line, library);
      if (path) return path;
    } catch (thrown) {
      const error = explainFileError(thrown);
      if (!(error instanceof BrigError)) throw error;
      notice([`error: ${error.message}`, error.hint].filter(Boolean).join('\n'));
    }
  }
}

/** One line, or several if they were pasted; none at the end of input. The terminal is free again afterwards. */
function readLines(words: string[], history: string[]): Promise<string[]> {
  const completer = (typed: string): [string[], string] => [complete(typed, words), typed];
  const reader = createInterface({
    input: process.stdin,
    output: process.stderr,
    prompt: 'brig> ',
    completer,
    history,
  });
  const lines: string[] = [];
  reader.on('line', (line) => {
    if (lines.push(line) === 1) setImmediate(() => reader.close());
  });
  reader.once('SIGINT', () => {
    reader.close();
    notice('');
    process.exit(130);
  });
  reader.prompt();
  return new Promise((resolve) => {
    reader.once('close', () => {
      if (lines.length === 0) notice('');
      resolve(lines);
    });
  });
}

async function handleCommand(line: string, library: LibraryOptions): Promise<string | undefined> {
  const [, word = '', rest = ''] = /^(\S*)\s*(.*)$/.exec(line) ?? [];
  const verb = word.toLowerCase();
  // A file whose name starts like a command, such as `make believe.pcap`, is still a file.
  if (rest !== '' && statOf(line)?.isFile()) return ownTrace(line, library);
  if (verb === 'make') return make(rest);
  if (verb === 'fetch') {
    if (rest === '') throw new BrigError('USAGE', 'fetch needs a name', '`list` shows them.');
    return (await resolveTrace(rest, { ...library, download: true })).path;
  }
  if (verb === 'list' || verb === 'ls') notice(await list(library));
  else if (verb === 'help' || verb === '?') notice(HELP);
  else if (line !== '') return ownTrace(line.replace(/^(['"])(.*)\1$/, '$2'), library);
  return undefined;
}

async function ownTrace(name: string, library: LibraryOptions): Promise<string> {
  const meant = statOf(name) ? undefined : didYouMean(name.split(' ')[0] ?? '', VERBS);
  if (meant) throw new BrigError('USAGE', `${name}: no such command`, meant);
  const { path } = await resolveTrace(name, library);
  await checkIsTrace(path);
  return path;
}

async function list(library: LibraryOptions): Promise<string> {
  const rows = (await listTraces(library)).map(({ name, file_bytes, path, description }) => [
    name,
    file_bytes === null ? '' : formatBytes(file_bytes),
    path ? 'yes' : 'no',
    description,
  ]);
  const own = tracesHere().map(({ name, bytes }) => [name, formatBytes(bytes), 'yes', 'In this folder']);
  return formatTable([['Name', 'Size', 'Here', 'Description'], ...own, ...rows], [1]);
}

async function make(written: string): Promise<string> {
  const size = written === '' ? DEFAULT_TRACE_SIZE : parseSize(written.replace(/^--size[ =]/, ''));
  if (!size) throw new BrigError('USAGE', `${written}: not a size`, 'Write it as in `make 100M`.');
  let path = 'generated.pcap';
  for (let copy = 2; statOf(path); copy++) path = `generated-${copy}.pcap`;
  const title = `Making ${path}`;
  return (await withProgress(title, (progress) => makeTrace(path, { size, onProgress: showFraction(title, progress) })))
    .path;
}
