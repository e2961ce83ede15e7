// Traces that can be fetched by name, each pinned by its hash.
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { TomlError } from 'smol-toml';
import * as z from 'zod';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { configFolder, expandHome } from '../system/locations.ts';
import { readText } from '../system/text.ts';
import { parseToml } from '../system/toml.ts';
import { safeParse } from '../system/validate.ts';
import builtIn from './catalogue.toml?raw';

const count = z.int('must be a whole number').nonnegative('must not be negative');
const text = z.string('must be text in quotes').trim();

const entrySchema = z.strictObject({
  name: text.regex(/^\w[\w.+-]{0,99}$/, 'may hold only letters, digits and . _ + -'),
  url: text.min(1, 'is empty'),
  sha256: text.toLowerCase().regex(/^[0-9a-f]{64}$/, 'must be 64 hexadecimal digits'),
  description: text.optional(),
  license: text.optional(),
  file_bytes: count.optional(),
  packets: count.optional(),
});

const catalogueSchema = z.strictObject({ trace: z.array(entrySchema, 'must be written [[trace]]').optional() });

export type CatalogueEntry = z.infer<typeof entrySchema>;

const SHAPE = 'Each [[trace]] needs name, url and sha256, and may have description, license, packets and file_bytes.';

function userCatalogue(): string {
  return join(configFolder(), 'traces.toml');
}

/**
 * The built-in entries, the user's, and the entries of `files`. A later entry replaces an earlier entry of its name.
 */
export function loadCatalogue(files: readonly string[] = []): CatalogueEntry[] {
  const paths = statOf(userCatalogue()) ? [userCatalogue(), ...files] : files;
  const entries = [
    ...parseCatalogue(builtIn, 'the built-in catalogue'),
    ...paths.flatMap((path) => parseCatalogue(readText(path), path)),
  ];
  return [...new Map(entries.map((entry) => [entry.name.toLowerCase(), entry])).values()];
}

/** A `url` with no scheme is a path from the catalogue's folder. */
export function parseCatalogue(toml: string, file: string): CatalogueEntry[] {
  const result = safeParse(catalogueSchema, readToml(toml, file), { reportInput: true });
  if (!result.success) throw new BrigError('USAGE', `${file}: ${result.error.issues.map(describe)[0]}`, SHAPE);
  return (result.data.trace ?? []).map((entry) => {
    if (!/^(file:|\w+:\/\/)/i.test(entry.url)) {
      return { ...entry, url: pathToFileURL(resolve(dirname(file), expandHome(entry.url))).href };
    }
    if (URL.canParse(entry.url)) return entry;
    throw new BrigError('USAGE', `${file}: the url of ${entry.name} is not valid`, 'Give an https or file URL.');
  });
}

function readToml(toml: string, file: string): unknown {
  try {
    return parseToml(toml, file);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    throw new BrigError('SYNTAX', `${file}:${error.line}: ${error.message.split('\n')[0]}`, SHAPE);
  }
}

function describe(issue: z.core.$ZodIssue): string {
  const [table, index, key] = issue.path.map(String);
  const place = index === undefined ? '' : `trace ${Number(index) + 1}: `;
  if (issue.code === 'unrecognized_keys') return `${place}unknown key "${issue.keys[0]}"`;
  return `${place}${key ?? table} ${issue.input === undefined ? 'is missing' : issue.message}`;
}
