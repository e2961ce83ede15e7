// Keeps a script runnable when a long prefix makes its `#!` line longer than the kernel reads.
import { lstatSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileBytes } from '../../archive/bytes.ts';
import { shellQuote } from '../../system/process.ts';
import { rewriteFile } from './rewrite.ts';

/** Linux before 5.1 reads no more than this. Later versions, macOS and FreeBSD read more. */
const LONGEST_LINE = 127;
const PYTHON = /^(python|pypy)[\d.]*\w?$/;
/** Python reads a file's encoding only from its first two lines (PEP 263). */
const CODING_LINE = /^[ \t]*#.*coding[:=].*\n/;

/** `path` is relative to `root`, whose files will be installed at `prefix`. Other files are left as they are. */
export function fixInterpreterLine(root: string, path: string, prefix: string): void {
  const file = join(root, path);
  const head = fileBytes(file, 0, 4096).toString();
  const [line = '', interpreter = '', argument = ''] = /^#![ \t]*(\S+)[ \t]*([^\n]*)/.exec(head) ?? [];
  if (Buffer.byteLength(line) <= LONGEST_LINE || !line.includes(prefix)) return;
  // Only macOS splits the rest of the line into words.
  const words = process.platform === 'darwin' ? argument.split(/[ \t]+/) : [argument.trimEnd()];
  const command = `exec ${[interpreter, ...words.filter(Boolean)].map(shellQuote).join(' ')}`;
  if (PYTHON.test(basename(interpreter))) {
    rewriteFile(file, startPythonFromShell(readFileSync(file), command));
    return;
  }
  // No line is both a shell command and a comment in every language, so a shell script takes this one's name.
  const moved = join(dirname(path), `.${basename(path)}-script`);
  const status = lstatSync(file);
  renameSync(file, join(root, moved));
  writeFileSync(file, '');
  rewriteFile(file, Buffer.from(`#!/bin/sh\n${command} ${shellQuote(join(prefix, moved))} "$@"\n`), status);
}

/**
 * The file stays valid Python, since it may also be imported. Python reads a form feed as white space, so it sees a
 * comment. The shell sees a command that does not exist, and then `exec`.
 */
function startPythonFromShell(script: Buffer, command: string): Buffer {
  const body = script.subarray(script.indexOf('\n') + 1 || script.length);
  const coding = CODING_LINE.exec(body.toString('latin1', 0, 1024))?.[0] ?? '';
  return Buffer.concat([
    Buffer.from(`#!/bin/sh\n${coding}`, 'latin1'),
    Buffer.from(`\f# 2>/dev/null; ${command} "$0" "$@"\n`),
    body.subarray(coding.length),
  ]);
}
