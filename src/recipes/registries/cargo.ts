// `cargo:NAME`: the recipe that builds a crate's programs as `cargo install --locked` would.
import { basename } from 'node:path';
import { downloadCrate, newestCrate } from '../../sources/crate.ts';
import type { Crate } from '../../sources/ecosystems/cargo-tool.ts';
import { BrigError } from '../../system/errors.ts';
import { parseToml } from '../../system/toml.ts';
import { guessLicence } from '../scaffold/licence.ts';
import type { Scaffold } from '../scaffold/scaffold.ts';
import { programTest } from '../scaffold/smoke-test.ts';
import { type SourceTree, withArchiveTree } from '../scaffold/tree.ts';
import { compareVersions } from '../versions.ts';
import { noSuchPackage, noSuchVersion, type Registry } from './model.ts';

interface Manifest {
  package: { description?: string; license?: string; homepage?: string; repository?: string; autobins?: boolean };
  bin?: { name: string; path?: string; 'required-features'?: string[] }[];
  dependencies?: Record<string, unknown>;
  features?: Record<string, string[]>;
}

/** These libraries give every program a `--help`. */
const PARSERS = ['clap', 'structopt', 'argh', 'bpaf', 'docopt'];

export const cargoRegistry: Registry = {
  async generate(name, range, { cache, limits }) {
    const crate = await choose(name, range, cache);
    const { path, sha256 } = await downloadCrate(crate, cache);
    return withArchiveTree(path, { cache, limits, subject: `cargo:${name}` }, (tree) => describe(crate, sha256, tree));
  },
  versions: async (name, cache) => [(await newestCrate(name, '*', cache))?.version ?? []].flat(),
};

async function choose(name: string, range: string, cache: string): Promise<Crate> {
  const found: Crate[] = [];
  for (const requirement of cargoRequirements(name, range))
    found.push(...[(await newestCrate(name, requirement, cache)) ?? []].flat());
  const [newest] = found.sort((a, b) => compareVersions(b.version, a.version));
  if (newest) return newest;
  const versions = range === '*' ? [] : await cargoRegistry.versions(name, cache);
  throw versions.length > 0 ? noSuchVersion(`cargo:${name}`, range, versions) : noSuchPackage(`cargo:${name}`, 'cargo');
}

/** One requirement for each alternative of a range. To cargo a bare `1.4` means `^1.4`, and to Brig it means any 1.4. */
export function cargoRequirements(name: string, range: string): string[] {
  if (range.includes('!='))
    throw new BrigError('USAGE', `cargo:${name}@${range}: cargo has no !=`, 'Write it with <, > and ||.');
  return range.split('||').map((alternative) =>
    alternative
      .trim()
      .replace(/^(\S+)\s+-\s+(\S+)$/, '>=$1 <=$2')
      .replace(/([<>=^~])\s+/g, '$1')
      .split(/[\s,]+/)
      .map((word) =>
        word
          .replace(/(\.[x*])+$/i, '')
          .replace(/^(==?)?v?(?=\d)/, '=')
          .replace('~>', '~'),
      )
      .join(', '),
  );
}

function describe({ name, version }: Crate, sha256: string, tree: SourceTree): Scaffold {
  const manifest = parseToml(tree.read('Cargo.toml'), `cargo:${name}`) as unknown as Manifest;
  const { description, license, homepage, repository } = manifest.package;
  const programs = programsOf(name, manifest, tree);
  const main = programs.find((each) => each.name === name) ?? programs[0];
  if (!main) {
    const hint =
      'Name a crate that has one. A program that needs features takes a recipe with args = ["--features=..."].';
    throw new BrigError('USAGE', `cargo:${name}: has no program that its default features build`, hint);
  }
  const hasHelp = PARSERS.some((parser) => manifest.dependencies?.[parser]);
  return {
    ...{ name, version, description: description?.trim().split('\n')[0], homepage: homepage ?? repository },
    license: license?.replace(/\s*\/\s*/g, ' OR ') ?? guessLicence(tree),
    provides: programs.map((each) => each.name),
    source: { cargo: name, sha256 },
    build: { system: 'cargo', args: ['--bins'] },
    ...{ tools: [], depends: [], buildDepends: [], warnings: [] },
    test: programTest({ name: main.name, text: hasHelp ? '--help' : tree.read(main.path ?? 'src/main.rs') }),
  };
}

/** The programs that the default features allow. An older crate's manifest leaves out the ones in the usual places. */
function programsOf(
  name: string,
  { bin = [], features = {}, package: own }: Manifest,
  { files }: SourceTree,
): NonNullable<Manifest['bin']> {
  const usual = files
    .filter((path) => own.autobins !== false && /^src\/(main|bin\/[^/]+(\/main)?)\.rs$/.test(path))
    .map((path) => ({ path, name: path === 'src/main.rs' ? name : basename(path.replace(/(\/main)?\.rs$/, '')) }))
    .filter((each) => !bin.some((listed) => listed.name === each.name || listed.path === each.path));
  const enabled = new Set(['default']);
  for (const feature of enabled) for (const other of features[feature] ?? []) enabled.add(other.replace(/\/.*/, ''));
  const allowed = bin.filter((each) =>
    (each['required-features'] ?? []).every((feature) => enabled.has(feature.replace(/\/.*/, ''))),
  );
  return [...allowed, ...usual];
}
