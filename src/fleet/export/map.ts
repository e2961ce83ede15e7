// A map file: `column = expression` on each line, and perhaps an [options] section.
import { BrigError } from '../../system/errors.ts';
import { type CommentSyntax, type IniLine, lineError, parseIni, withoutComment } from '../../system/ini.ts';
import { didYouMean } from '../../system/suggest.ts';
import { Expression, withPlainPunctuation } from './expression.ts';

export { default as DEFAULT_MAP } from './default.map?raw';

export interface MapColumn {
  name: string;
  expression: Expression;
}

export interface ColumnMap {
  columns: MapColumn[];
  table?: string;
  /** The column that tells hosts apart in a database. */
  key?: string;
}

const OPTIONS = ['table', 'key'] as const;
/** A `#` before a digit is part of a name, as in `Slot #1`. */
const COMMENT: CommentSyntax = { start: /#(?!\d)/, quotes: true };
const EXAMPLE = 'Write a line such as: hostname = system/hostname';
const NAME_HINT = 'A name has up to 64 letters, digits, spaces and the marks _ - . ( ) $';

/** Whether MySQL takes this as the name of a table or column, once quoted. */
export function isSqlName(name: string): boolean {
  return /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_ .()$-]{0,63}$/u.test(name) && !/ $|[\u{10000}-\u{10ffff}]/u.test(name);
}

export function parseMap(text: string, file: string): ColumnMap {
  const map: ColumnMap = { columns: [] };
  // Lines before the first section are columns. A heading is added for them, so line numbers are corrected by 1.
  for (const section of parseIni(`[columns]\n${text.replace(/^\p{Cf}+|\p{Cf}+$/gmu, '')}`, file)) {
    if (section.name !== 'columns' && section.name !== 'options') {
      throw lineError(
        file,
        section.line - 1,
        `unknown section [${section.name}]`,
        'There are [columns] and [options].',
      );
    }
    const add = section.name === 'columns' ? addColumn : addOption;
    for (const { text, line } of section.lines) add(map, { text: withoutComment(text, COMMENT), line: line - 1 }, file);
  }
  if (map.columns.length === 0) throw new BrigError('USAGE', `${file}: maps no column`, EXAMPLE);
  return map;
}

function addColumn({ columns }: ColumnMap, entry: IniLine, file: string): void {
  const [typed, expression] = split(entry, file);
  const name = withPlainPunctuation(typed).trim();
  if (!isSqlName(name)) throw lineError(file, entry.line, `"${name}" can't name a column`, NAME_HINT);
  if (columns.some((column) => column.name.toLowerCase() === name.toLowerCase())) {
    throw lineError(file, entry.line, `the column "${name}" is mapped twice`, 'Join two expressions with |.');
  }
  columns.push({ name, expression: new Expression(expression, `${file}:${entry.line}: `) });
}

function addOption(map: ColumnMap, entry: IniLine, file: string): void {
  const [name = '', value] = split(entry, file).map((text) => withPlainPunctuation(text).trim());
  const option = OPTIONS.find((known) => known === name.toLowerCase());
  if (option) map[option] = value;
  else
    throw lineError(
      file,
      entry.line,
      `unknown option "${name}"`,
      didYouMean(name, OPTIONS) ?? 'There are table and key.',
    );
}

/** The name and the value. No name starts with a slash, so `//path = name` can be taken too. */
function split({ text, line }: IniLine, file: string): [string, string] {
  const reversed = text.startsWith('/');
  const at = reversed ? text.lastIndexOf('=') : text.indexOf('=');
  const [left, right] = [unquote(text.slice(0, at)), unquote(text.slice(at + 1))];
  if (at < 0 || !left || !right) throw lineError(file, line, 'this line is not of the form name = value', EXAMPLE);
  return reversed ? [right, left] : [left, right];
}

function unquote(text: string): string {
  return text.trim().replace(/^"([^"]*)"$|^'([^']*)'$/, '$1$2');
}
