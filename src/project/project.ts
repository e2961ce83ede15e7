// Finds and reads brig.toml, which says what a site's machines are to have.
import { readdirSync } from 'node:fs';
import { basename, dirname, join, posix, relative, resolve } from 'node:path';
import { z } from 'zod';
import { expecting, flag, leadsOut, table, text } from '../recipes/fields.ts';
import { lineOf } from '../recipes/lines.ts';
import { readTable } from '../recipes/table.ts';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { expandHome, PREFIX_STATE } from '../system/locations.ts';
import { isRecord, readText } from '../system/text.ts';

export const PROJECT_FILE = 'brig.toml';
export const PROJECT_LIMIT: number = 2 ** 20;
const FORMAT = 1;

/** Paths are absolute. */
export interface Project {
  folder: string;
  /** The path of brig.toml, as messages show it. */
  file: string;
  text: string;
  name: string;
  packages: string[];
  /** Inventories, folders of them, and fleet stores. */
  for: string[];
  targets: string[];
  recipes: string[];
  prefix: string | undefined;
  sources: string[] | undefined;
  portable: boolean | undefined;
  passEnv: string[];
  traces: string[];
  /** Earlier bundles, or folders of them. */
  bundles: string[];
  files: DataEntry[];
}

export interface DataEntry {
  /** The path in the prefix. A path that ends in a slash is a folder. */
  path: string;
  /** An absolute path, or a URL. */
  from: string;
  /** The file and line that name the entry. */
  place: string;
}

/** One item may be written without the brackets. */
function list(example: string): z.ZodType<string[] | undefined> {
  const items = z.array(text(example), expecting('a list', example));
  return z.preprocess((value) => (typeof value === 'string' ? [value] : value), items.optional());
}

const FILE_EXAMPLE = '"share/rules/local.rules" = "rules/local.rules"';

const KEYS = {
  format: z
    .literal(FORMAT, `is not one that this Brig reads\nUse a newer Brig, or write format = ${FORMAT}.`)
    .optional(),
  name: text('name = "lab"')
    .regex(
      /^[\p{L}\p{N}][\p{L}\p{M}\p{N} ._+-]{0,63}$/u,
      'is not a valid name\nUse up to 64 letters, digits, spaces and . _ + -',
    )
    .optional(),
  packages: list('packages = ["default", "conda:git"]'),
  for: list('for = ["hosts/"]'),
  targets: list('targets = ["linux-x64"]'),
  recipes: list('recipes = ["recipes/"]'),
  prefix: text('prefix = "/opt/lab"')
    .regex(/^\//, 'must be an absolute path, as on the offline machines\nWrite it as in prefix = "/opt/lab"')
    .optional(),
  sources: list('sources = ["debian", "conda"]'),
  portable: flag('portable = true'),
  pass_env: list('pass_env = ["CFLAGS"]'),
  traces: list('traces = ["sample.pcap"]'),
  bundles: list('bundles = ["/mnt/archive/"]'),
  files: z
    .record(
      z.string(),
      z.string(
        `must be a file, folder or URL in quotes\nPut the path in quotes too, as in ${FILE_EXAMPLE}. Other keys belong above [files].`,
      ),
      expecting('a table', '[files]'),
    )
    .optional(),
};
const schema = table(PROJECT_FILE, KEYS);

function keyOf(typed: string): string {
  return typed.toLowerCase().replace('-', '_');
}

/** The brig.toml of this folder or the nearest above, in any letter case. */
export function findProjectFile(start: string = process.cwd()): string | undefined {
  for (let folder = resolve(start); ; folder = dirname(folder)) {
    const file = projectFileIn(folder);
    if (file || dirname(folder) === folder) return file;
  }
}

export function projectFileIn(folder: string): string | undefined {
  try {
    const names = readdirSync(folder).filter((name) => name.toLowerCase() === PROJECT_FILE);
    const file = join(folder, names.includes(PROJECT_FILE) ? PROJECT_FILE : (names[0] ?? PROJECT_FILE));
    // A recipe's steps run as this user, so another user's project in a shared folder above, such as /tmp, is not taken.
    const isShared = folder !== process.cwd() && ((statOf(folder)?.mode ?? 0) & 0o1002) === 0o1002;
    return statOf(file)?.isFile() && !isShared ? file : undefined;
  } catch {
    return undefined;
  }
}

export function requireProject(): Project {
  const file = findProjectFile();
  if (file) return readProject(file);
  throw new BrigError(
    'NO_PROJECT',
    `there is no ${PROJECT_FILE} in this folder or above it`,
    'Start a project with `brig init`.',
  );
}

/** `content` takes the place of the file's own content. */
export function readProject(path: string, content: string = readText(path, PROJECT_LIMIT)): Project {
  const [folder, file] = [dirname(resolve(path)), relative('.', path)];
  const placeOf = (...keys: string[]): string => `${file}:${lineOf(content, keys)}`;
  const lowerKeys = (value: unknown): unknown => {
    if (!isRecord(value)) return value;
    const twice = Object.keys(value).find((key, index, keys) => keys.map(keyOf).indexOf(keyOf(key)) < index);
    if (twice)
      throw new BrigError('PROJECT', `${placeOf(twice)}: ${keyOf(twice)} is given again as ${twice}`, 'Join the two.');
    return Object.fromEntries(Object.entries(value).map(([key, child]) => [keyOf(key), child]));
  };
  const data = readTable(z.preprocess(lowerKeys, schema), { path: file, text: content }, 'PROJECT');
  const pathOf = (typed: string): string => {
    const [given, slashed] = [typed.trim(), typed.trim().replaceAll('\\', '/')].map((each) =>
      resolve(folder, expandHome(each)),
    );
    return (statOf(given as string) ? given : slashed) as string;
  };
  const existing = (key: 'for' | 'recipes' | 'bundles'): string[] =>
    (data[key] ?? []).map((typed) => {
      if (statOf(pathOf(typed))) return pathOf(typed);
      throw new BrigError(
        'PROJECT',
        `${placeOf(key)}: ${key} names ${typed}, and there is no such file or folder`,
        `Paths start at the folder of ${PROJECT_FILE}.`,
      );
    });
  const originOf = (typed: string, place: string): string => {
    const scheme = /^(\w\w+):\/\//.exec(typed)?.[1]?.toLowerCase();
    if (scheme && ['http', 'https', 'file'].includes(scheme)) return typed;
    if (scheme)
      throw new BrigError('PROJECT', `${place}: Brig doesn't support ${scheme} URLs`, 'Give an http or https URL.');
    // The lock would have to hold its own hash.
    if (!leadsOut(relative(pathOf(typed), folder)))
      throw new BrigError(
        'PROJECT',
        `${place}: "${typed}" is a folder that holds the project itself`,
        `Name a file or another folder, as in ${FILE_EXAMPLE}`,
      );
    return pathOf(typed);
  };
  const files = Object.entries(data.files ?? {}).map(([key, from]): DataEntry => {
    const place = placeOf('files', key);
    return { path: dataPath(key, place), from: originOf(from.trim(), place), place };
  });
  return {
    ...{ folder, file, text: content, name: (data.name ?? defaultName(folder)).normalize(), files },
    packages: [...new Set(data.packages?.map((name) => name.trim()))],
    ...{ for: existing('for'), recipes: existing('recipes'), bundles: existing('bundles') },
    ...{ targets: data.targets ?? [], sources: data.sources, portable: data.portable, passEnv: data.pass_env ?? [] },
    prefix: data.prefix && resolve(data.prefix),
    traces: (data.traces ?? []).map((trace) => (statOf(pathOf(trace)) ? pathOf(trace) : trace)),
  };
}

export function defaultName(folder: string): string {
  return (
    basename(folder)
      .replace(/[^\p{L}\p{M}\p{N} ._+-]+/gu, '-')
      .replace(/^[^\p{L}\p{N}]+/u, '')
      .slice(0, 64) || 'site'
  );
}

function dataPath(typed: string, place: string): string {
  // TOML puts a line that is added at the end of the file into the last table.
  if (Object.hasOwn(KEYS, keyOf(typed)))
    throw new BrigError(
      'PROJECT',
      `${place}: ${typed} is below [files], so it would be taken for a path in the prefix`,
      `Move the line above [files]. If it is a path, write "./${typed}".`,
    );
  const path = posix.normalize(typed.trim().replaceAll('\\', '/'));
  if (!leadsOut(path) && !/^\.\/?$|^~\/|\p{Cc}/u.test(path) && path.split('/')[0] !== PREFIX_STATE) return path;
  throw new BrigError(
    'PROJECT',
    `${place}: ${typed} is not a path inside the prefix`,
    `Write it as in ${FILE_EXAMPLE}`,
  );
}
