// `brig recipe new`: writes a recipe by inspecting the software's source.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type ExtractOptions, extractArchive } from '../../archive/extract.ts';
import { withCacheScratch } from '../../sources/cache.ts';
import type { Source } from '../../sources/model.ts';
import { BrigError, Exit } from '../../system/errors.ts';
import { statOf, writeFileAtomic } from '../../system/files.ts';
import { redactUrl } from '../../system/redact.ts';
import { parseRecipe } from '../parse.ts';
import { type BuildGuess, guessBuild, readTree, type SourceTree } from './build.ts';
import { guessLicence } from './licence.ts';
import { declaredIdentities, type Identity, identityIn } from './names.ts';
import { type PinOptions, pinSource } from './source.ts';

export interface ScaffoldOptions extends PinOptions, Identity, Pick<ExtractOptions, 'limits'> {}

export interface Scaffold {
  name: string;
  version: string;
  license: string | undefined;
  homepage: string | undefined;
  source: Source;
  build: BuildGuess;
  /** What the user should check. */
  warnings: string[];
}

export async function scaffoldRecipe(address: string, options: ScaffoldOptions): Promise<Scaffold> {
  const { source, archive, identity, homepage } = await pinSource(address, options);
  const subject = redactUrl(address);
  return withCacheScratch(options.cache, async (folder) => {
    const { top = '' } = await extractArchive(archive, folder, { stripTop: true, subject, limits: options.limits });
    const tree = readTree(folder);
    const declared = declaredIdentities(tree.read);
    const all = [
      options,
      ...('git' in source ? [identity, ...declared] : rankIdentities(identity, identityIn(top), declared)),
    ];
    const name = all.find((each) => each.name)?.name;
    if (!name) throw new BrigError(Exit.usage, `${subject}: its name could not be found`, 'Give one with --name.');
    const version = all.find((each) => each.version)?.version;
    const build = guessBuild(tree);
    const warnings = [
      version ? undefined : 'No version was found, so the date of the newest file is used.',
      subject === address || address.startsWith('ssh:')
        ? undefined
        : 'The credentials were left out. Put the password in ~/.netrc, or add them to the URL again.',
      build.warning,
    ].filter((warning) => warning !== undefined);
    return {
      name,
      version: version ?? versionByDate(tree),
      license: guessLicence(tree),
      homepage,
      source,
      build,
      warnings,
    };
  });
}

/** A name that comes with no version, such as `main.zip` or `tool-main/`, is less reliable than the build files. */
function rankIdentities(file: Identity, top: Identity, declared: Identity[]): Identity[] {
  return [...[file, top].filter(({ version }) => version), ...declared, top, file];
}

function versionByDate(tree: SourceTree): string {
  const newest = tree.files.reduce((time, file) => Math.max(time, tree.modifiedMs(file)), 0);
  return `0.${new Date(newest).toISOString().slice(0, 10).replaceAll('-', '')}`;
}

/** The recipe's TOML, laid out for a person to edit. */
export function formatScaffold({ name, version, license, homepage, source, build, warnings }: Scaffold): string {
  const { system, tools, before, steps } = build;
  const sections = [
    [
      '# Written by `brig recipe new`, from the contents of the source. Check it, and edit it freely.',
      ...warnings.map((warning) => `# ${warning}`),
    ],
    keyLines({ name, version, license, homepage, tools }),
    ['[[source]]', ...keyLines({ ...source })],
    ['[build]', ...keyLines({ system, before, steps })],
    ['# [depends]', '# libpcap = ">=1.10"'],
    ['# [test]', `# run = "${name} --version"`],
  ];
  const text = `${sections.map((lines) => lines.join('\n')).join('\n\n')}\n`;
  // A name or version from the command line gets the same check as any recipe's.
  parseRecipe({ path: 'the new recipe', text, readPatch: (path) => readFileSync(path) });
  return text;
}

function keyLines(table: Record<string, string | string[] | undefined>): string[] {
  return Object.entries(table).flatMap(([key, value]) => {
    if (value === undefined || typeof value === 'string') return value === undefined ? [] : `${key} = ${quote(value)}`;
    const items = value.map(quote);
    const list =
      items.join().length > 80 ? `[\n${items.map((item) => `  ${item},\n`).join('')}]` : `[${items.join(', ')}]`;
    return items.length > 0 ? `${key} = ${list}` : [];
  });
}

/** TOML's literal strings keep shell commands readable. Its basic strings accept JSON's escapes. */
function quote(text: string): string {
  if (!/["\\]/.test(text) || /\p{Cc}|'''|'$/u.test(text)) return JSON.stringify(text);
  return text.includes("'") ? `'''${text}'''` : `'${text}'`;
}

/** Writes NAME.toml in `output` if that is a folder, and else `output` itself. Returns the path. */
export async function saveScaffold(name: string, text: string, output: string, force: boolean): Promise<string> {
  const isFolder = statOf(output)?.isDirectory() ?? !/\.\w+$/.test(output);
  const path = isFolder ? join(output, `${name}.toml`) : output;
  const existing = statOf(path);
  if (!force && existing?.isFile() && existing.size > 0 && readFileSync(path, 'utf8') !== text) {
    throw new BrigError(
      Exit.usage,
      `${path}: already exists`,
      'Name another file with -o, or replace it with --force.',
    );
  }
  await writeFileAtomic(path, text);
  return path;
}
