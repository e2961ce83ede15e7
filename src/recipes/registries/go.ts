// `go:PACKAGE`: the recipe that builds a Go program as `go install` would.
import { posix } from 'node:path';
import { compilersFor } from '../../sources/ecosystems/go.ts';
import { downloadModule, IMPORT_PATH, lookUpModule } from '../../sources/go-module.ts';
import { BrigError } from '../../system/errors.ts';
import { goModuleOf, goProgramName, goPrograms } from '../scaffold/go.ts';
import { guessLicence } from '../scaffold/licence.ts';
import { cleanName } from '../scaffold/names.ts';
import type { Scaffold } from '../scaffold/scaffold.ts';
import { programTest } from '../scaffold/smoke-test.ts';
import { type SourceTree, withArchiveTree } from '../scaffold/tree.ts';
import { inRange, noSuchPackage, noSuchVersion, type Registry } from './model.ts';

/** A whole version or a commit, which go can look up though it is not in the list of versions. */
const ONE_VERSION = /^(?:=*v?(\d+\.\d+\.\d+\S*)|([0-9a-f]{7,40}))$/;

export const goRegistry: Registry = {
  async generate(path, range, { cache, limits, machines }) {
    const subject = `go:${path}`;
    let failure = noSuchPackage(subject, 'go');
    for (const module of modulesFor(path)) {
      const version = await chooseVersion(module, range, cache);
      if (version instanceof BrigError) failure = version;
      if (typeof version !== 'string') continue;
      const { path: archive, sha256 } = await downloadModule(module, version, cache);
      return withArchiveTree(archive, { cache, limits, subject }, async (tree, folder) => {
        const scaffold = describe(path, { module, version, sha256 }, tree);
        const request = { subject, cache, tree: folder, folder, env: process.env };
        return { ...scaffold, tools: await compilersFor(scaffold.build.args ?? [], machines, request) };
      });
    }
    throw failure;
  },
  async versions(path, cache) {
    for (const module of modulesFor(path)) {
      const known = await lookUpModule(module, 'latest', cache);
      if (known) return descending(known);
    }
    return [];
  },
};

/** A package is in the module whose path is the longest start of its own. */
function modulesFor(path: string): string[] {
  if (!IMPORT_PATH.test(path)) {
    const hint = 'Give the whole path that `go install` takes, as in go:example.org/tool/cmd/tool.';
    throw new BrigError('USAGE', `go:${path}: not the import path of a Go program`, hint);
  }
  const parts = path.split('/');
  return parts.map((_, dropped) => parts.slice(0, parts.length - dropped).join('/'));
}

function descending({ found, versions }: { found: string; versions: string[] }): string[] {
  return (versions.length > 0 ? versions.toReversed() : [found]).map((version) => version.slice(1));
}

/** Undefined if there is no such module. */
async function chooseVersion(module: string, range: string, cache: string): Promise<string | BrigError | undefined> {
  const [, version, commit] = ONE_VERSION.exec(range) ?? [];
  const exact = version ? `v${version}` : commit;
  const named = exact && (await lookUpModule(module, exact, cache));
  if (named) return named.found;
  const known = await lookUpModule(module, 'latest', cache);
  if (!known || range === '*' || range === 'latest') return known?.found;
  const [newest] = inRange(descending(known), range);
  return newest ? `v${newest}` : noSuchVersion(`go:${module}`, range, descending(known));
}

function describe(
  path: string,
  { module, version, sha256 }: Record<'module' | 'version' | 'sha256', string>,
  tree: SourceTree,
): Scaffold {
  const [folder, programs] = [posix.relative(module, path) || '.', goPrograms(tree)];
  if (!goModuleOf(tree)) {
    const hint = 'Nothing fixes the versions of its dependencies. Choose a version that has one.';
    throw new BrigError('USAGE', `go:${module}@${version}: has no go.mod`, hint);
  }
  if (!programs.includes(folder)) {
    const others = programs.slice(0, 5).map((each) => `go:${posix.join(module, each)}`);
    const hint = others.length > 0 ? `The module has ${others.join(', ')}.` : 'The module has only libraries.';
    throw new BrigError('USAGE', `go:${path}: is not a program in ${module} ${version}`, hint);
  }
  const name = goProgramName(path);
  const texts = tree.files.filter((file) =>
    posix.dirname(file) === folder ? /(?<!_test)\.go$/.test(file) : posix.basename(file) === `${name}.1`,
  );
  const text = texts.map(tree.read).join('\n');
  return {
    ...{ name: cleanName(name) ?? name, version: version.slice(1), license: guessLicence(tree), provides: [name] },
    source: { go: module, sha256 },
    build: { system: 'go', args: [folder === '.' ? '.' : `./${folder}`] },
    ...{ tools: [], depends: [], buildDepends: [], warnings: [] },
    // Go's own flag package, and its common replacements, give every program a `--help`.
    test: programTest({ name, text: /\bflag\.Parse\(|\/(cobra|urfave\/cli)\b/.test(text) ? '--help' : text }),
  };
}
