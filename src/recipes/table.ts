// Reads a TOML file that people write, and reports each mistake with its file, line and remedy.
import { TomlError } from 'smol-toml';
import type { ZodType } from 'zod';
import { BrigError, type ErrorKind, errorMessage } from '../system/errors.ts';
import { parseToml } from '../system/toml.ts';
import { safeParse } from '../system/validate.ts';
import { lineOf } from './lines.ts';

/** Characters that get into a line when it is pasted from a web page or a word processor. */
const PASTING_MISTAKES: [sign: RegExp, remedy: string][] = [
  [/^\s*```/, 'Remove the lines of ``` around the text.'],
  [/[^\S \t]|\p{Cf}/u, 'The line has a no-break space or an invisible character. Type it again.'],
  [/[“”„‘’]/, 'The line has curly quotes. Use straight ones.'],
];

export interface TomlText {
  path: string;
  /** Decoded, with `\n` line ends. */
  text: string;
}

/** Each message of `schema` ends with its remedy, after a line break. */
export function readTable<T>(schema: ZodType<T>, input: TomlText, kind: ErrorKind): T {
  const { success, data, error } = safeParse(schema, readToml(input), { jitless: true });
  if (success) return data;
  // A misspelt key causes two errors: an unknown key and a missing key. Report the unknown key first.
  const issues = error.issues.toSorted((a, b) => rank(a) - rank(b));
  const mistakes = issues.slice(0, 10).map((issue) => {
    const keys = [...issue.path, ...(issue.code === 'unrecognized_keys' ? issue.keys.slice(0, 1) : [])];
    const subject = keys.filter((key) => typeof key === 'string').join('.');
    const message = issue.code === 'invalid_key' ? 'is not a valid name\nUse letters, digits and _.' : issue.message;
    const split = message.lastIndexOf('\n');
    return [
      `${input.path}:${lineOf(input.text, keys)}: ${subject} ${message.slice(0, split)}`,
      message.slice(split + 1).trim(),
    ];
  });
  const lines = mistakes.flat();
  throw new BrigError(kind, lines.slice(0, -1).join('\n'), lines.at(-1));
}

function rank({ code, path }: { code: string; path: PropertyKey[] }): number {
  return path[0] === 'format' ? 0 : code === 'unrecognized_keys' ? 1 : 2;
}

function readToml({ path, text }: TomlText): unknown {
  try {
    return parseToml(text, path);
  } catch (error) {
    if (error instanceof BrigError) throw error;
    const cause = errorMessage(error).split('\n')[0]?.replace('Invalid TOML document: ', '');
    const line = error instanceof TomlError ? error.line : 1;
    const remedy =
      PASTING_MISTAKES.find(([sign]) => sign.test(text.split('\n')[line - 1] ?? ''))?.[1] ??
      'Check that text is in straight quotes, that quotes and brackets are closed, and that no key is given twice.';
    throw new BrigError('SYNTAX', `${path}:${line}: not valid TOML (${cause})`, remedy);
  }
}
