// Fetches the files of a plan's ready-made packages, and refuses what could not be installed together.

import { fetchPackages, originOf } from '../conda/channel/fetch.ts';
import { cpeOf, purlOf } from '../conda/identifiers.ts';
import { checkPackages } from '../conda/install/check.ts';
import { commandClash, commandsOf } from '../conda/install/commands.ts';
import { type Inspected, inspectPackages } from '../conda/install/inspect.ts';
import { linkScriptsOf } from '../conda/install/link-scripts.ts';
import type { CondaPackage } from '../conda/model.ts';
import { COMMAND_NAMES } from '../executable/names.ts';
import { type Plan, type Planned, packagesOf } from '../plan/model.ts';
import { type Input, SOURCE } from '../plan/package.ts';
import { READY_MADE } from '../recipes/model.ts';
import { withCacheScratch } from '../sources/cache.ts';
import type { CachedFile, CacheOptions } from '../sources/model.ts';
import { notice } from '../system/progress.ts';

/**
 * A run pins the same packages for the bundle and for its builds. This set keeps Brig from announcing their scripts
 * twice.
 */
const announced = new Set<string>();

/** What fetching adds to each of `wanted`, which are ready-made packages and tools of the plan. */
export async function pinReadyMade(
  wanted: readonly Planned[],
  plan: Plan,
  options: CacheOptions,
  onFile: (file: CachedFile) => void,
): Promise<Map<Planned, Partial<Planned>>> {
  const shared = wanted.filter(({ isTool }) => !isTool);
  const pins = new Map<Planned, Partial<Planned>>();
  for (const solve of [shared, ...wanted.flatMap((each) => (each.isTool ? [[each]] : []))]) {
    const records = solve.flatMap(recordsOf);
    if (!solve[0]) continue;
    const files = await fetchPackages(records, solve[0].target, options);
    for (const file of files) onFile(file);
    const archives = records.map((record, index) => ({ record, archive: (files[index] as CachedFile).path }));
    const inspected = await withCacheScratch(options.cache, (scratch) => inspectPackages(archives, scratch));
    if (solve === shared) checkCommands(plan, inspected);
    await checkPackages(archives, options.cache);
    for (const script of inspected.flatMap(linkScriptsOf).filter((path) => !announced.has(path))) {
      notice(`The install will run a package's script, ${script}.`);
      announced.add(script);
    }
    for (const planned of solve) {
      const { recipe, isTool } = planned;
      const own = inspected.filter(({ record }) => recordsOf(planned).includes(record));
      const build = { ...recipe.build, space: own.reduce((sum, { bytes }) => sum + bytes, 0) };
      const provides = isTool ? recipe.provides : [...commandsOf(own[0]?.record.name ?? '', inspected).keys()].sort();
      pins.set(planned, { recipe: { ...recipe, build, provides }, inputs: recordsOf(planned).map(inputOf) });
    }
  }
  return pins;
}

function recordsOf({ recipe }: Planned): CondaPackage[] {
  return recipe.conda?.packages ?? [];
}

function inputOf(record: CondaPackage, index: number): Input {
  const { name, version, fn, sha256, size, license } = record;
  const cpe = cpeOf(record);
  const details = {
    name,
    version,
    purl: purlOf(record),
    ...(license && { license }),
    ...(cpe && { cpe }),
    build_only: true,
  };
  const file = { name: fn, sha256, size, kind: 'conda', origin: originOf(record), commit: null };
  return index === 0 ? { id: SOURCE, ...file } : { id: name, ...file, details };
}

/** A recipe's commands are known by its name and `provides`. A rehearsal finds any other commands. */
function checkCommands(plan: Plan, inspected: readonly Inspected[]): void {
  const offered = new Map(['brig', ...COMMAND_NAMES].map((command) => [command, { owner: 'Brig', path: '' }]));
  for (const { recipe } of packagesOf(plan).filter((each) => each.recipe.kind === 'source')) {
    for (const command of recipe.provides.length > 0 ? recipe.provides : [recipe.name])
      offered.set(command, { owner: recipe.name, path: '' });
  }
  for (const owner of plan.roots.filter((name) => name.startsWith(READY_MADE))) {
    for (const [command, path] of commandsOf(owner.slice(READY_MADE.length), inspected)) {
      const other = offered.get(command);
      if (other && other.path !== path) throw commandClash(other.owner, owner, command);
      offered.set(command, { owner, path });
    }
  }
}
