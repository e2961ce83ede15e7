import { fstatSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import type { ExtractOptions } from '../../archive/extract.ts';
import { defaultCache } from '../../system/locations.ts';
import { formatTable, print, printJson } from '../../system/output.ts';
import { addLimitOptions, type LimitFlags, limitsOf } from '../bundle-options.ts';
import { addExamples, commaList, repeated, wholeNumber } from '../options.ts';

interface FetchFlags extends LimitFlags {
  cache?: string;
}

interface NewFlags extends FetchFlags {
  output?: string;
  name?: string;
  version?: string;
  ref?: string;
  suite?: string;
  recipes?: string[];
  with?: string[];
  without?: string[];
  maxRecipes?: number;
  depends?: boolean;
  force?: boolean;
  json?: boolean;
}

interface ListFlags {
  recipes?: string[];
  json?: boolean;
}

interface CheckFlags extends ListFlags, FetchFlags {
  fetch?: boolean;
  sources?: string[];
}

const RECIPES = ['--recipes <dir>', 'a folder of your own recipes; may be repeated'] as const;

function addFetchFlags(command: Command): Command {
  return addLimitOptions(command.option('--cache <dir>', 'where downloads are kept (default: ~/.cache/brig)'));
}

function fetchOptionsOf(flags: FetchFlags): { cache: string; limits: ExtractOptions['limits'] } {
  return { cache: flags.cache ?? defaultCache(), limits: limitsOf(flags) };
}

export function define(command: Command): void {
  // Without this, Brig's own --version would handle the --version flag of `new`.
  command.parent?.enablePositionalOptions();
  command.description('Write, list and check recipes: the TOML files that say how to fetch and build a package.');
  addExamples(command, [
    ['brig recipe new https://example.org/example-1.4.2.tar.gz', 'write example.toml'],
    ['brig recipe check example.toml', 'check it after an edit'],
    ['brig recipe list --recipes .', 'list it beside the built-in recipes'],
  ]);
  defineNew(command.command('new'));
  defineList(command.command('list'));
  defineCheck(command.command('check'));
}

function defineNew(command: Command): void {
  command
    .summary('write a recipe for an archive, a git repository, or a package of Debian, PyPI, cargo or Go')
    .description(
      'Fetch an archive or a git repository, and write a recipe with its name, version, hash, build system, ' +
        'dependencies and smoke test. For debian:NAME, also write one for each dependency that has none. ' +
        'The recipe is saved as NAME.toml and shown; with standard output sent to a file, it goes only there.',
    )
    .argument(
      '<source>',
      "an archive's or a repository's URL or path; or debian:NAME, pypi:NAME, cargo:NAME or go:PATH",
    )
    .option('-o, --output <path>', 'the file or folder to write; - for standard output')
    .option('--name <name>', "the package's name, in place of the one found")
    .option('--version <version>', "the package's version, in place of the one found")
    .option('--ref <ref>', 'the git tag, branch or commit (default: the highest version tag, else the default branch)')
    .option('--suite <suite>', "the Debian suite (default: this machine's)")
    .option('--recipes <dir>', 'a folder of your own recipes that it may depend on; may be repeated', repeated)
    .option('--with <names>', 'Debian dependencies to keep, which would be left out', commaList)
    .option('--without <names>', 'Debian dependencies to leave out, each NAME or PACKAGE:NAME', commaList)
    .option('--max-recipes <count>', 'the most recipes to write for a Debian package (default: 25)', wholeNumber(1))
    .option('--no-depends', "write no recipes for a Debian package's dependencies")
    .option('-f, --force', 'replace a recipe that is already there')
    .option('--json', 'print what was found as JSON')
    .action(writeNew);
  addFetchFlags(command);
  addExamples(command, [
    ['brig recipe new https://example.org/example-1.4.2.tar.gz', 'write example.toml'],
    ['brig recipe new https://example.org/example.git --ref v1.4.2 -o recipes/', 'pin a tag to its commit'],
    ['brig recipe new debian:ngrep -o recipes/', "write recipes for a package on this machine's Debian mirror"],
    ['brig recipe new cargo:hexyl@0.16', 'write hexyl.toml, for the newest 0.16'],
  ]);
}

async function writeNew(address: string, flags: NewFlags): Promise<void> {
  const { newRecipes } = await import('../../recipes/new.ts');
  const { notice, warn } = await import('../../system/progress.ts');
  const { shellQuote } = await import('../../system/process.ts');
  const { output = !flags.json && fstatSync(1).isFile() ? '-' : '.' } = flags;
  const { readyMadeTools } = await import('../../providers/ready-made.ts');
  const { hostTarget } = await import('../../executable/targets.ts');
  const options = { ...flags, ...fetchOptionsOf(flags), output };
  const readyMade = readyMadeTools({ ...options, machines: [{ target: hostTarget() }] });
  const [main, ...others] = await newRecipes(address, { ...options, readyMade });
  if (flags.json) printJson({ ...main, dependencies: others });
  else if (!main.file || !flags.output) print(main.text.trimEnd());
  for (const warning of main.doubts) warn(warning);
  for (const { name, doubts } of others) for (const warning of doubts) warn(`${name}: ${warning}`);
  const names = others.map(({ name }) => name).join(', ');
  if (!main.file && names) warn(`It needs recipes for ${names}. To write them too, name a folder with -o.`);
  if (!main.file) return;
  const command = `brig configure --recipes ${shellQuote(dirname(main.file))} ${main.name}`;
  notice(`Wrote ${main.file}${names && `, and beside it ${names}`}. Build it with: ${command}`);
}

function defineList(command: Command): void {
  command
    .summary('list the recipes that configure would find')
    .description('List the recipes that configure would find: those in your folders, then the built-in ones.')
    .argument('[folders...]', 'the same as --recipes')
    .option(...RECIPES, repeated)
    .option('--json', 'print the list as JSON')
    .action(list);
  addExamples(command, [
    ['brig recipe list', 'the built-in recipes'],
    ['brig recipe list --recipes recipes/ --json', 'yours too, for a script'],
  ]);
}

async function list(folders: string[], flags: ListFlags): Promise<void> {
  const { loadCatalogue } = await import('../../recipes/catalogue.ts');
  const { systemOf } = await import('../../recipes/model.ts');
  const { warn } = await import('../../system/progress.ts');
  const { definitions, broken } = loadCatalogue([...folders, ...(flags.recipes ?? [])]);
  for (const { error } of broken) warn(`${error.message}\n${error.hint ?? ''}`.trimEnd());
  const recipes = definitions.map(({ on, file }) => {
    const { name, version, description = null, license = null, depends } = on[systemOf(process.platform)];
    return { name, version, description, license, depends, file: file.builtIn ? null : file.path };
  });
  if (flags.json) return printJson(recipes);
  const rows = recipes.map((row) => [row.name, row.version, row.file ?? 'built in', row.description ?? '']);
  print(formatTable([['NAME', 'VERSION', 'FROM', 'DESCRIPTION'], ...rows]));
}

function defineCheck(command: Command): void {
  command
    .summary('find the mistakes in recipes')
    .description(
      'Check that recipes are valid, that their patches are there, and that their dependencies resolve on every ' +
        'operating system. Nothing is built, and without --fetch nothing is downloaded.',
    )
    .argument('[recipes...]', 'files, folders or names (default: the --recipes folders, else the built-in recipes)')
    .option(...RECIPES, repeated)
    .option('--fetch', 'also download every source again, verify it and unpack it')
    .option('--sources <kinds>', 'with --fetch, only these kinds: debian, file, git, http, https, npm', commaList)
    .option('--json', 'print the results as JSON')
    .action(check);
  addFetchFlags(command);
  addExamples(command, [
    ['brig recipe check example.toml', 'check one file'],
    ['brig recipe check recipes/ --fetch', 'check a folder, and that each source still gives its pinned file'],
  ]);
}

async function check(wanted: string[], flags: CheckFlags): Promise<void> {
  const { checkRecipes } = await import('../../recipes/check.ts');
  const { parseSourceKinds } = await import('../../sources/fetch.ts');
  const { notice } = await import('../../system/progress.ts');
  const kinds = flags.sources && parseSourceKinds(flags.sources);
  const fetch = flags.fetch ? { ...fetchOptionsOf(flags), kinds } : undefined;
  const results = await checkRecipes(wanted, { recipes: flags.recipes ?? [], fetch });
  const problems = results.flatMap((result) => result.problems);
  for (const { message, hint } of problems) notice(`error: ${message}\n${hint ?? ''}`.trimEnd());
  const rows = results.map((each) => [
    each.problems.length > 0 ? 'FAILED' : 'ok',
    each.name ?? '',
    each.version ?? '',
    each.file,
  ]);
  if (flags.json) printJson(results.map((result) => ({ ...result, ok: result.problems.length === 0 })));
  else print(formatTable(rows));
  process.exitCode = problems.reduce((code, problem) => Math.max(code, problem.exit_code), 0);
}
