// `brig recipe new`: writes the recipes for an address, and saves them.
import { dirname } from 'node:path';
import { hostTarget } from '../executable/targets.ts';
import { findPython } from '../sources/ecosystems/python/machines.ts';
import type { Source } from '../sources/model.ts';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { type Catalogue, loadCatalogue } from './catalogue.ts';
import type { GenerateOptions } from './debian/generate.ts';
import { refuseOtherRegistry, suggestProviders } from './provider-names.ts';
import type { RegistryName } from './registries/table.ts';
import { type Scaffold, type ScaffoldOptions, saveRecipes, scaffoldRecipe } from './scaffold/scaffold.ts';
import { formatScaffold } from './scaffold/toml.ts';

export interface NewOptions
  extends ScaffoldOptions,
    Pick<GenerateOptions, 'with' | 'without' | 'maxRecipes' | 'depends' | 'readyMade'> {
  /** A file or a folder, or `-` to save nothing. */
  output: string;
  force?: boolean;
  /** Folders of the user's recipes. */
  recipes?: string[];
}

/** A new recipe, as `--json` prints it. */
export interface NewRecipe {
  file: string | null;
  name: string;
  version: string;
  license: string | null;
  source: Source;
  system: string;
  /** What the user should check. */
  doubts: string[];
  text: string;
}

/** The first recipe is the package itself, and any others are its dependencies. */
export async function newRecipes(address: string, options: NewOptions): Promise<[NewRecipe, ...NewRecipe[]]> {
  const scaffolds = await scaffoldsFor(address, { ...options, catalogue: knownRecipes(options) });
  const recipes = scaffolds.map((scaffold) => {
    const { name, version, license = null, source, build, warnings } = scaffold;
    return { name, version, license, source, system: build.system, doubts: warnings, text: formatScaffold(scaffold) };
  });
  const files = options.output === '-' ? [] : await saveRecipes(recipes, options.output, options.force ?? false);
  return recipes.map((recipe, index) => ({ file: files[index] ?? null, ...recipe })) as [NewRecipe, ...NewRecipe[]];
}

/** The recipes that are already in the output folder count too, unless they are to be replaced. */
function knownRecipes({ recipes = [], output, force }: NewOptions): Catalogue {
  const folder = /\.toml$/i.test(output) ? dirname(output) : output;
  const isSearched = !force && folder !== '.' && statOf(folder)?.isDirectory();
  return loadCatalogue(isSearched ? [...recipes, folder] : recipes);
}

async function scaffoldsFor(address: string, options: NewOptions & { catalogue: Catalogue }): Promise<Scaffold[]> {
  if (!address.startsWith('debian:')) {
    const { without, maxRecipes, depends } = options;
    const given = {
      '--with': options.with,
      '--without': without,
      '--max-recipes': maxRecipes,
      '--no-depends': depends === false,
    };
    const [flag] = Object.entries(given).find(([, value]) => value) ?? [];
    if (flag) throw new BrigError('USAGE', `${flag}: goes only with debian:NAME`, 'Leave it out.');
    const [, registry, request = ''] = /^(pypi|cargo|go):(?!\/\/)(.*)$/s.exec(address) ?? [];
    if (registry) return [renamed(await scaffoldFromRegistry(registry as RegistryName, request, options), options)];
    if (!options.ref) refuseOtherRegistry(address, `For a repository on an SSH host, write git+${address}.`);
    if (address.startsWith('conda:') && !options.ref) {
      const hint = `Give ${address} to configure, or add it to a recipe's [depends].`;
      throw new BrigError('USAGE', `${address}: is ready-made, and so has no recipe`, hint);
    }
    // A missing path that does not look like a file's is more likely the name of a program.
    if (/^[\w+-]+$|^[\w-]+(\.[\w-]+)+\/[\w/-]+$/.test(address) && !statOf(address))
      throw new BrigError('NO_FILE', `${address}: no such file`, `Give a path or a URL. ${suggestProviders(address)}`);
    return [await scaffoldRecipe(address, options)];
  }
  const { generateRecipes } = await import('./debian/generate.ts');
  const { scaffolds } = await generateRecipes([address.slice('debian:'.length)], options);
  return scaffolds.map((each, index) => (index > 0 ? each : renamed(each, options)));
}

/** The source keeps the version by which it is fetched. */
function renamed(scaffold: Scaffold, { name = scaffold.name, version }: NewOptions): Scaffold {
  const test = scaffold.test.replace(`/lib/venvs/${scaffold.name}/`, `/lib/venvs/${name}/`);
  if (!version) return { ...scaffold, name, test };
  return { ...scaffold, name, test, version, source: { version: scaffold.version, ...scaffold.source } as Source };
}

/** The recipe is for this machine. */
async function scaffoldFromRegistry(registry: RegistryName, request: string, options: NewOptions): Promise<Scaffold> {
  const flag = options.ref ? '--ref' : options.suite && '--suite';
  if (flag)
    throw new BrigError('USAGE', `${flag}: does not go with ${registry}:NAME`, `Write ${registry}:NAME@VERSION.`);
  const { generateRecipe } = await import('./registries/table.ts');
  const python =
    registry === 'pypi' ? (await findPython({ ...options, subject: `pypi:${request}` })).version : undefined;
  return generateRecipe(registry, request, { ...options, machines: [{ target: hostTarget(), python }] });
}
