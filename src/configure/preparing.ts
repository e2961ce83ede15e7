// The work that needs a look inside a fetched source: checking that it can be built, and vendoring its dependencies.

import { join } from 'node:path';
import type { ExtractOptions } from '../archive/extract.ts';
import { glibcVersion } from '../building/preflight/examine.ts';
import { unpackSource } from '../building/source-tree.ts';
import { VENDOR } from '../building/source-variables.ts';
import { cgoWarnings } from '../building/systems/go.ts';
import { checkBuildFiles } from '../building/systems/table.ts';
import { hostTarget } from '../executable/targets.ts';
import { READY_MADE_PYTHON, type Recipe } from '../recipes/model.ts';
import { withCacheLock, withCacheScratch } from '../sources/cache.ts';
import { vendorCrates } from '../sources/ecosystems/cargo.ts';
import { vendorModules } from '../sources/ecosystems/go.ts';
import {
  type Ecosystem,
  NOTHING,
  type Vendored,
  type VendorRequest,
  type WheelMachine,
} from '../sources/ecosystems/model.ts';
import { distinctMachines, localPython, minorOf, oldest } from '../sources/ecosystems/python/machines.ts';
import { needsOfWheels } from '../sources/ecosystems/python/needs.ts';
import { vendorWheels } from '../sources/ecosystems/python/wheels.ts';
import { readVendored, writeVendored } from '../sources/ecosystems/records.ts';
import { notCached } from '../sources/failures.ts';
import type { CacheOptions, FetchedSource, ToolNeed } from '../sources/model.ts';
import { BrigError, Exit } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { sha256 } from '../system/hash.ts';
import { warn, withProgress } from '../system/progress.ts';
import { VERSION } from '../system/version.ts';

/**
 * - `carry`: the offline machines will build it.
 * - `prebuild`: it is built here, to run on them.
 * - `rehearse`: it is built and run here, as nearly as can be as they would.
 * - `install`: it is built and run here.
 */
export type Purpose = 'carry' | 'prebuild' | 'rehearse' | 'install';

export interface Preparation {
  recipe: Recipe;
  source: FetchedSource;
  /** The other recipes of the same plan. */
  others: readonly Recipe[];
  purpose: Purpose;
  preferred: string[];
  /** The offline machines, all of one target. */
  machines: readonly WheelMachine[];
  /** What all the preparations of one run share, so that nothing is done or said twice. */
  run: CacheOptions & { limits: ExtractOptions['limits']; done: Map<string, Vendored>; shown: Set<string> };
}

type Choice = Pick<VendorRequest, 'machine' | 'builder'>;

const VENDORS: Record<Ecosystem, { noun: string; vendor(request: VendorRequest): Promise<Vendored> }> = {
  cargo: { noun: 'crates', vendor: vendorCrates },
  go: { noun: 'Go modules', vendor: vendorModules },
  python: { noun: 'wheels', vendor: vendorWheels },
};

/** Returns the source with its vendored files among its resources. */
export async function prepareSource(preparation: Preparation): Promise<FetchedSource> {
  const { recipe, source, run } = preparation;
  const ecosystems = Object.keys(recipe.build.vendor).sort() as Ecosystem[];
  const key = JSON.stringify([VERSION, contentOf(recipe, source), recipe.build, run.limits]);
  // Unpacking finds the faults of a source. An empty record says that the source had none, so that it is unpacked only
  // once.
  if (ecosystems.length === 0 && !(await readVendored(run.cache, key)))
    await writeVendored(run.cache, key, await withTree(preparation, async () => NOTHING));
  const [all, needs]: [Vendored[], ToolNeed[]] = [[], []];
  for (const ecosystem of ecosystems) {
    const target = preparation.machines[0]?.target ?? hostTarget();
    const choices: Choice[] = ecosystem === 'python' ? await choosePythons(preparation) : [{ machine: { target } }];
    const sets: Vendored[] = [];
    for (const choice of choices) sets.push(await vendorOnce(ecosystem, choice, preparation));
    all.push(...sets);
    // A Python that only installs another Python's wheels need not fit those wheels.
    if (choices.some((choice) => choice.builder)) continue;
    const needed = ecosystem === 'python' ? needsOfWheels(sets) : sets.flatMap((each) => each.needs ?? []);
    needs.push(...needed.filter(({ tool }) => tool !== 'python3' || !readyMadePythonOf(preparation)));
  }
  for (const warning of all.flatMap(({ warnings, cgo }) => [...warnings, ...cgoWarnings(recipe, cgo)]))
    warnOnce(warning, preparation);
  const files = [...(source.resources ?? []), ...all.flatMap((each) => each.resources)];
  const resources = [...new Map(files.map((file) => [file.id, file])).values()];
  return { ...source, ...(resources.length > 0 && { resources }), needs };
}

function warnOnce(warning: string, { run: { shown } }: Preparation): void {
  if (!shown.has(warning)) warn(warning);
  shown.add(warning);
}

/** The version of the ready-made Python that the package depends on, if any. */
function readyMadePythonOf({ recipe, others }: Preparation): string | undefined {
  return READY_MADE_PYTHON in recipe.depends
    ? others.find(({ name }) => name === READY_MADE_PYTHON)?.version
    : undefined;
}

/** A bundle has wheels for each Python among its hosts. A build on this machine uses one set. */
async function choosePythons(preparation: Preparation): Promise<Choice[]> {
  const { recipe, purpose, machines } = preparation;
  const readyMade = readyMadePythonOf(preparation);
  const stated = readyMade ?? recipe.build.python.version;
  const isCross = purpose === 'prebuild' && machines[0]?.target !== hostTarget();
  const python = (!isCross && readyMade) || (await localPython());
  const here: WheelMachine = { target: hostTarget(), python, glibc: await glibcVersion() };
  if (purpose === 'install') return [{ machine: { ...here, python: stated ?? here.python } }];
  const subject = `${recipe.name} ${recipe.version}`;
  const given = distinctMachines(machines, stated);
  if (here.python && given.some(({ python }) => !python)) {
    const assumed = `${subject}: its wheels are for Python ${minorOf(here.python)}, as on this machine.`;
    warnOnce(`${assumed} For another, use --for, or python = "..." under [build].`, preparation);
  }
  const wanted = distinctMachines(
    given.map((machine) => ({ ...machine, python: machine.python ?? here.python })),
    undefined,
  );
  if (purpose === 'carry') return wanted.map((machine) => ({ machine }));
  const isAlike = ({ target, python, glibc }: WheelMachine): boolean =>
    target === here.target &&
    minorOf(python) === minorOf(here.python) &&
    (!glibc || oldest([glibc, here.glibc]) === glibc);
  const first = given[0]?.python ? given[0] : { ...(given[0] ?? here), python: here.python };
  if (purpose === 'prebuild') return [{ machine: first, ...(!isAlike(first) && { builder: here }) }];
  const alike = wanted.find(isAlike);
  if (!alike && minorOf(first.python) !== minorOf(here.python)) {
    const rehearsed = `${subject}: is rehearsed with this machine's Python ${minorOf(here.python)} and wheels for that.`;
    warnOnce(
      `${rehearsed} To rehearse the bundle's own, put Python ${minorOf(first.python)} first on PATH.`,
      preparation,
    );
  }
  return [{ machine: alike ?? here }];
}

/** As with a git branch, unpinned versions are looked up again in each run that has a network. */
async function vendorOnce(ecosystem: Ecosystem, choice: Choice, preparation: Preparation): Promise<Vendored> {
  const { recipe, source, others, run, preferred } = preparation;
  const { cache, offline, refetch, done } = run;
  const { noun, vendor } = VENDORS[ecosystem];
  const subject = `${recipe.name} ${recipe.version}`;
  const below = recipe.build.vendor[ecosystem] ?? '.';
  const choices = { ...choice, python: recipe.build.python, provided: providedFor(recipe, others) };
  const key = JSON.stringify([ecosystem, subject, below, contentOf(recipe, source), choices, ...preferred]);
  const fetch = async (): Promise<Vendored> => {
    const known = refetch ? undefined : await readVendored(cache, key);
    if (known && (known.isLocked || offline)) return known;
    if (offline) throw notCached(`${subject}: the list of its ${noun}`);
    const python = choice.machine.python ? ` for Python ${minorOf(choice.machine.python)}` : '';
    const attempt = (constraints: string[]): Promise<Vendored> =>
      withTree(preparation, (tree, scratch) => {
        const folder = join(tree, below);
        if (!statOf(folder)?.isDirectory()) {
          throw new BrigError(
            'USAGE',
            `${subject}: its source has no folder ${below}`,
            `Correct vendor in ${recipe.file.path}.`,
          );
        }
        const env = { ...process.env, PATH: `${join(tree, '..', VENDOR, 'bin')}:${process.env.PATH ?? ''}` };
        return vendor({ subject, version: recipe.version, cache, tree, folder, scratch, env, constraints, ...choices });
      });
    const vendored = await withProgress(`Fetching the ${noun} of ${subject}${python}`, () =>
      attempt(preferred).catch((error) =>
        preferred.length > 0 && error instanceof BrigError ? attempt([]) : Promise.reject(error),
      ),
    ).catch((error) => {
      if (!known || !(error instanceof BrigError) || error.exitCode !== Exit.network) throw error;
      throw new BrigError(error.kind, error.message, `${error.hint} With --offline, the cached ${noun} are used.`);
    });
    await writeVendored(cache, key, vendored);
    return vendored;
  };
  const vendored = done.get(key) ?? (await withCacheLock(cache, key, `the ${noun} of ${subject}`, fetch));
  done.set(key, vendored);
  return vendored;
}

/** Everything that decides what the unpacked tree holds. */
function contentOf({ patches, sourcePatches }: Recipe, source: FetchedSource): unknown {
  const resources = source.resources?.map(({ id, sha256 }) => [id, sha256]);
  return [source.sha256, resources, sourcePatches, patches.map(({ content }) => sha256(content))];
}

/** The recipe `python-NAME` or `NAME` provides the Python package NAME. */
function providedFor({ depends }: Recipe, others: readonly Recipe[]): VendorRequest['provided'] {
  return others
    .filter(({ name, build }) => name in depends && build.system === 'python')
    .map(({ name, version }) => ({ name: name.replace(/^python3?-/, ''), version }));
}

function withTree<T>(
  { recipe, source: { path: archive, resources = [] }, run: { cache, limits } }: Preparation,
  use: (tree: string, scratch: string) => Promise<T>,
): Promise<T> {
  return withCacheScratch(cache, async (scratch) => {
    // Cargo looks for a workspace in every folder above, but not above a folder named target/package.
    const tree = join(scratch, 'target/package/src');
    await unpackSource(recipe, { archive, resources }, tree, limits);
    checkBuildFiles(recipe, tree);
    return use(tree, scratch);
  });
}
