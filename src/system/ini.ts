// The INI files that Brig shares with PyBrIG. Lines are not split into keys and values, since each file has its own syntax.
import { BrigError } from './errors.ts';
import { limitLines } from './text.ts';

const MOST_LINES = 100_000;

export interface IniLine {
  /** Trimmed, and never empty. */
  text: string;
  line: number;
}

export interface IniSection {
  /** In lower case. */
  name: string;
  line: number;
  lines: IniLine[];
}

/** The sections in the file's order, including repeated ones. A line that starts with `#` or `;` is a comment. */
export function parseIni(text: string, file: string): IniSection[] {
  limitLines(text, MOST_LINES, file);
  const sections: IniSection[] = [];
  for (const [index, raw] of text.split('\n').entries()) {
    const [content, line] = [raw.trim(), index + 1];
    if (content === '' || content.startsWith('#') || content.startsWith(';')) continue;
    const name = /^\[([^\]]*)\]\s*(?:[#;].*)?$/.exec(content)?.[1];
    const current = sections.at(-1);
    if (name !== undefined) sections.push({ name: name.trim().toLowerCase(), line, lines: [] });
    else if (current) current.lines.push({ text: content, line });
    else throw lineError(file, line, 'this line comes before any section', 'Put a [section] line above it.');
  }
  return sections;
}

export interface CommentSyntax {
  /** What starts a comment, after a space. */
  start: RegExp;
  /** Whether a comment character inside quotes is ordinary text. */
  quotes: boolean;
}

/** Removes the comment at the end of a line. */
export function withoutComment(text: string, syntax: CommentSyntax = { start: /[#;]/, quotes: true }): string {
  const pattern = new RegExp(`${syntax.quotes ? `'[^']*'|"[^"]*"|` : ''}(\\s${syntax.start.source})`, 'g');
  const comment = [...text.matchAll(pattern)].find((match) => match[1]);
  return text.slice(0, comment?.index).trimEnd();
}

/** The spellings of true and false that Python's configparser takes; undefined for any other. */
export function parseBoolean(text: string): boolean | undefined {
  const word = text.trim().toLowerCase();
  if (['true', 'yes', 'on', '1'].includes(word)) return true;
  return ['false', 'no', 'off', '0'].includes(word) ? false : undefined;
}

/** A mistake on a line of a user's file. */
export function lineError(file: string, line: number, cause: string, hint?: string): BrigError {
  return new BrigError('USAGE', `${file}:${line}: ${cause}`, hint);
}
