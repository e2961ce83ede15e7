// `brig recipe new`: writes a recipe by inspecting the software's source.
import { readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { ExtractOptions } from '../../archive/extract.ts';
import type { Source } from '../../sources/model.ts';
import { isArchive, plainFileName } from '../../sources/plain-file.ts';
import { BrigError } from '../../system/errors.ts';
import { statOf, writeFileAtomic } from '../../system/files.ts';
import { shellQuote } from '../../system/process.ts';
import { readEnds } from '../../system/read-ends.ts';
import { redactUrl } from '../../system/redact.ts';
import { type Catalogue, loadCatalogue } from '../catalogue.ts';
import { type BuildGuess, guessBuild } from './build.ts';
import { type Dependencies, suggestDependencies } from './dependencies.ts';
import { guessLicence } from './licence.ts';
import { declaredIdentities, type Identity, identityIn } from './names.ts';
import { pythonTest } from './python.ts';
import { interpreterOf, programTest, smokeTestOf } from './smoke-test.ts';
import { type PinOptions, pinSource } from './source.ts';
import { readTree, type SourceTree, withArchiveTree } from './tree.ts';

export interface ScaffoldOptions extends PinOptions, Identity, Pick<ExtractOptions, 'limits'> {
  /** The recipes that it may depend on. By default the built-in ones. */
  catalogue?: Catalogue;
}

export interface Scaffold extends Dependencies {
  name: string;
  version: string;
  description?: string | undefined;
  license: string | undefined;
  homepage?: string | undefined;
  cpe?: string | undefined;
  provides?: string[];
  source: Source;
  /** The sources of the targets that need a different one. */
  targetSources?: Record<string, Source>;
  /** The range of each dependency that does not have `*`. */
  ranges?: Record<string, string>;
  resources?: (Source & { path: string })[];
  sourcePatches?: string[];
  build: Omit<BuildGuess, 'tools'>;
  test: string;
  /** What the user should check. */
  warnings: string[];
}

/** `address` is a URL or path of an archive, a single file or a git repository. */
export async function scaffoldRecipe(address: string, options: ScaffoldOptions): Promise<Scaffold> {
  const { source, archive, identity } = await pinSource(address, options);
  const subject = redactUrl(address);
  const credentials =
    subject !== address &&
    !address.startsWith('ssh:') &&
    'The credentials were left out. Put the password in ~/.netrc, or add them to the URL again.';
  const scaffold = (await isProgramFile(archive))
    ? scaffoldProgram(source, archive, subject, options)
    : await withArchiveTree(archive, { cache: options.cache, subject, limits: options.limits }, (whole, root, top) => {
        const folder = onlyFolderOf(whole);
        const tree = folder ? readTree(join(root, folder)) : whole;
        const [declared, ofFolder] = [
          declaredIdentities(tree.read),
          identityIn(folder?.includes('@') ? basename(folder) : top),
        ];
        const found = 'git' in source ? [identity, ...declared] : rankIdentities(identity, ofFolder, declared);
        const chosen = chooseIdentity([options, ...found], subject);
        const made = scaffoldTree(source, tree, chosen, options.catalogue ?? loadCatalogue());
        return { ...made, build: { ...made.build, folder } };
      });
  return credentials ? { ...scaffold, warnings: [...scaffold.warnings, credentials] } : scaffold;
}

/** The folder that holds all the files, as in a Go module's zip. Undefined if that is the top. */
function onlyFolderOf({ files }: SourceTree): string | undefined {
  let folder = dirname(files[0] ?? '');
  while (folder !== '.' && !files.every((file) => file.startsWith(`${folder}/`))) folder = dirname(folder);
  return folder === '.' ? undefined : folder;
}

function chooseIdentity(all: Identity[], subject: string): Identity & { name: string } {
  const name = all.find((each) => each.name)?.name;
  if (!name) throw new BrigError('USAGE', `${subject}: its name could not be found`, 'Give one with --name.');
  return { name, version: all.find((each) => each.version)?.version };
}

function scaffoldTree(
  source: Source,
  tree: SourceTree,
  { name, version }: Identity & { name: string },
  catalogue: Catalogue,
): Scaffold {
  const { tools, ...build } = guessBuild(tree);
  const dependencies = suggestDependencies(name, tree, catalogue);
  const lacking = dependencies.suggestions?.filter(([, reason]) => reason !== 'optional').map(([library]) => library);
  return {
    name,
    version: version ?? versionByDate(tree),
    license: guessLicence(tree),
    source,
    build,
    tools,
    ...dependencies,
    test: build.system === 'python' ? pythonTest(tree, name) : smokeTestOf(tree, name),
    warnings: [
      !version && 'No version was found, so the date of the newest file is used.',
      build.warning,
      !!lacking?.length && `Its build files name libraries that have no recipe: ${lacking.join(', ')}. See [depends].`,
    ].filter((warning) => typeof warning === 'string'),
  };
}

/** A script or a compiled program. Any other file that is not an archive gets the error of unpacking it. */
async function isProgramFile(file: string): Promise<boolean> {
  return /^(#!|.ELF)/s.test(readEnds(file, 4, 0)) && !(await isArchive(file));
}

function scaffoldProgram(source: Source, file: string, subject: string, options: Identity): Scaffold {
  const fileName = plainFileName({ name: 'program', version: '0', sources: [source] });
  const text = readEnds(file, 2 ** 20, 0);
  const declared = { version: /\bVERSION\s*=\s*["']?v?(\d[\w.]*)/i.exec(text)?.[1] };
  const identity = identityIn(fileName.replace(/\.(sh|bash|pl|py|rb|bin)$/, ''));
  const { name, version } = chooseIdentity([options, identity, declared], subject);
  const interpreter = interpreterOf(text);
  const target = `"$DESTDIR$PREFIX"/bin/${shellQuote(name)}`;
  return {
    name,
    version: version ?? '0',
    license: undefined,
    source,
    build: { system: 'script', steps: ['mkdir -p "$DESTDIR$PREFIX/bin"', `cp ./${shellQuote(fileName)} ${target}`] },
    tools: interpreter && interpreter !== 'sh' ? [interpreter] : [],
    depends: [],
    buildDepends: [],
    test: programTest({ name, interpreter, text }),
    warnings: version ? [] : ['No version was found. Give one with --version.'],
  };
}

/** A name that comes with no version, such as `main.zip` or `tool-main/`, is less reliable than the build files. */
function rankIdentities(file: Identity, top: Identity, declared: Identity[]): Identity[] {
  return [...[file, top].filter(({ version }) => version), ...declared, top, file];
}

function versionByDate(tree: SourceTree): string {
  const newest = tree.files.reduce((time, file) => Math.max(time, tree.modifiedMs(file)), 0);
  return `0.${new Date(newest).toISOString().slice(0, 10).replaceAll('-', '')}`;
}

/**
 * Writes each recipe as NAME.toml in `output` if that is a folder. Otherwise the first is written to `output` itself,
 * and the others beside it. Nothing is written if a different recipe is in the way. Returns the paths.
 */
export async function saveRecipes(
  recipes: { name: string; text: string }[],
  output: string,
  force: boolean,
): Promise<string[]> {
  const isFolder = statOf(output)?.isDirectory() ?? !/\.\w+$/.test(output);
  const files = recipes.map(({ name, text }, index) => {
    const path = !isFolder && index === 0 ? output : join(isFolder ? output : dirname(output), `${name}.toml`);
    return { path, text };
  });
  for (const { path, text } of files) {
    const existing = statOf(path);
    if (!force && existing?.isFile() && existing.size > 0 && readFileSync(path, 'utf8') !== text) {
      throw new BrigError(
        'FILE_IN_THE_WAY',
        `${path}: already exists`,
        'Name another file with -o, or replace it with --force.',
      );
    }
  }
  for (const { path, text } of files) await writeFileAtomic(path, text);
  return files.map(({ path }) => path);
}
