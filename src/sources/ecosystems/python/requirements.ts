// The lines of requirements files, and the fields of a wheel's METADATA.
import { dirname, resolve } from 'node:path';
import { statOf } from '../../../system/files.ts';
import { readText } from '../../../system/text.ts';

/** A requirement that names where its source is, and so does not come from the index. */
export interface DirectReference {
  /** With any extras. Undefined for a bare path or URL. */
  name: string | undefined;
  /** A path or a URL, as pip takes it. */
  location: string;
  extras: string;
  /** Empty, or starts with `;`. */
  marker: string;
}

const INCLUSION = /^(-[rc]|--requirement|--constraint)[\s=]*(\S+)/;
const REFERENCE =
  /^(?:(?:-e|--editable)[\s=]*)?(?:(?<name>[\w.-]+)\s*(?<extras>\[[^\]]*\])?\s*@\s*)?(?<location>(?:[a-z][a-z+]*:\/|\.\.?(?![\w.])|[\w.-]*\/)[^\s;[]*)(?<after>\[[^\]]*\])?\s*(?<marker>;.*)?$/;

export function normalName(name: string): string {
  return name.toLowerCase().replace(/[-_.]+/g, '-');
}

/** The values of one field in the header of a METADATA file. */
export function fieldsOf(metadata: string, name: string): string[] {
  return [...headerOf(metadata).matchAll(new RegExp(`^${name}:[ \\t]*(.*\\S)`, 'gim'))].map(([, value = '']) => value);
}

export function headerOf(metadata: string): string {
  return metadata.split(/\r?\n\r?\n/, 1)[0] ?? '';
}

/**
 * One requirement or option a line, with no comments. Each `-r FILE` is replaced by that file's lines, and each
 * `-c FILE` gets a whole path, so that the result can be saved anywhere.
 */
export function flatten(lines: readonly string[], folder: string, seen: readonly string[] = []): string[] {
  const whole = lines
    .join('\n')
    .replace(/(^|\s)#.*/gm, '')
    .replace(/\\\n/g, ' ')
    .split('\n');
  return whole.flatMap((text) => {
    const line = text.trim();
    const [, option = '', path] = INCLUSION.exec(line) ?? [];
    const file = path && resolve(folder, path);
    if (!file || !statOf(file)?.isFile()) return line || [];
    if (/^--?c/.test(option)) return `-c ${JSON.stringify(file)}`;
    return seen.includes(file) ? [] : flatten(readText(file).split('\n'), dirname(file), [...seen, file]);
  });
}

export function directReferenceIn(line: string): DirectReference | undefined {
  const { name, location, extras, after, marker = '' } = REFERENCE.exec(line)?.groups ?? {};
  return location ? { name, location, extras: extras ?? after ?? '', marker } : undefined;
}

/** The packages that flattened lines name, also through `-c FILE`, and whether each has one version. */
export function namesIn(lines: readonly string[]): { name: string; isExact: boolean }[] {
  const constraints = lines.flatMap((line) => {
    const file: string | undefined = /^-c ".*"$/.test(line) ? JSON.parse(line.slice(3)) : undefined;
    return file && statOf(file)?.isFile() ? flatten(readText(file).split('\n'), dirname(file), [file]) : [];
  });
  return [...lines, ...constraints].flatMap((line) => {
    const [, name, rest = ''] = /^\s*([A-Za-z0-9][\w.-]*)([^;#]*)/.exec(line) ?? [];
    return name ? [{ name: normalName(name), isExact: /==[^*,]+(,|$)|@/.test(rest) }] : [];
  });
}
