// Measures any command line. A command gives no packet count, so its runs are unproven.
import { symlinkSync } from 'node:fs';
import { extname, join } from 'node:path';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { shellQuote } from '../../system/process.ts';
import { which } from '../../system/which.ts';
import type { Engine, Invocation, Job } from './engine.ts';
import { checkQuotes, splitWords } from './words.ts';

export const TRACE_PLACEHOLDER = '{trace}';
const WORKERS_PLACEHOLDER = '{workers}';
const SHELL = '/bin/sh';
/** Other files on a command line may be its output, which changes with every run. */
const SCRIPT_NAME = /\.(rules|zeek|bro|sig|bpf|yar|yara|sh|bash|py|pl|rb|js|lua|awk|conf|yaml|yml|toml)$/i;
/** Shell keywords and built-ins that can start a command. A line that starts with such a word needs a shell. */
const SHELL_WORDS = [
  ':',
  '.',
  '!',
  '{',
  'case',
  'cd',
  'command',
  'eval',
  'exec',
  'exit',
  'export',
  'for',
  'if',
  'set',
  'trap',
  'ulimit',
  'umask',
  'until',
  'while',
];

export const command: Engine = {
  name: 'command',
  programs: [],
  lineMeaning: 'arguments to add to the command',
  hasWorkers: (installation) => installation.command?.includes(WORKERS_PLACEHOLDER) ?? false,
  version: async () => null,
  defaults: async () => ({ base: [], trials: [] }),
  locate: checkQuotes,
  contentsOf: (line) => ({ files: line.startsWith('/') && statOf(line)?.isFile() ? [line] : scriptsIn(line) }),
  prepare,
  inspect: () => ({ packets: 'unavailable' }),
};

/** The scripts, rule files and configuration files that a command line names. */
export function scriptsIn(line: string): string[] {
  const names = (splitWords(line) ?? []).map((word) => word.replace(/^--?[\w-]+=/, ''));
  return names.filter((name) => SCRIPT_NAME.test(name) && statOf(name)?.isFile());
}

/** The program that a command line starts with, or the shell if that can't be told. */
export function programOf(line: string, path: string | undefined): string {
  const [first] = splitWords(line) ?? [];
  if (!first) {
    const hint = `Quote the whole command: --command 'wc -c ${TRACE_PLACEHOLDER}'`;
    throw new BrigError('USAGE', '--command: is empty, or leaves a quote open', hint);
  }
  const program = which(first, path);
  if (program || needsShell(line)) return program ?? SHELL;
  throw new BrigError(
    'NO_PROGRAM',
    `${first}: not found, or not executable`,
    'Give its path, or add its folder to PATH.',
  );
}

/** The shell is left out wherever it can be, because its time and memory would count as the program's. */
function prepare({ installation, loads, trace, folder, workers }: Job): Invocation {
  const line = [installation.command, ...loads].join(' ').replaceAll(WORKERS_PLACEHOLDER, `${workers}`);
  const path = trace && line.includes(TRACE_PLACEHOLDER) ? plainPath(trace.path, folder) : '';
  const fill = (text: string, value: string): string => text.split(TRACE_PLACEHOLDER).join(value);
  const words = needsShell(line)
    ? [SHELL, '-c', fill(line, shellQuote(path))]
    : [installation.path, ...(splitWords(line) ?? []).slice(1).map((word) => fill(word, path))];
  return { words, cwd: process.cwd() };
}

function needsShell(line: string): boolean {
  const unquoted = line.replace(/'[^']*'|"[^"$`]*"/g, 'x');
  const [first = ''] = unquoted.trim().split(/\s/);
  return /[|&;<>()$`*?[\n]|(^|\s)[~#]/.test(unquoted) || /^\w+=/.test(first) || SHELL_WORDS.includes(first);
}

/** A name for the trace that needs no quoting, since `{trace}` may stand in any quotes, or reach a second shell. */
function plainPath(path: string, folder: string): string {
  if (shellQuote(path) === path) return path;
  const link = join(folder, `trace${extname(path).replace(/[^\w.]/g, '')}`);
  symlinkSync(path, link);
  return link;
}
