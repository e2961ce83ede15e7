// The builds of the networked side: --rehearse and --prebuilt.
import type { BuildOptions } from '../build/model.ts';
import { checkPrefixPath } from '../build/preflight.ts';
import type { Contents } from '../bundle/write/compose.ts';
import { type HashedFile, hashedFile } from '../bundle/write/entries.ts';
import { hostTarget, type Target } from '../executable/targets.ts';
import { catalogueOf, filesOf } from '../recipes/catalogue.ts';
import { type Plan, type Recipe, systemOf } from '../recipes/model.ts';
import { resolvePlan } from '../recipes/resolve.ts';
import type { FetchedSource } from '../sources/model.ts';
import { BrigError, Exit } from '../system/errors.ts';
import { warn } from '../system/progress.ts';
import { commitsOf } from './commits.ts';
import type { ConfigureOptions } from './options.ts';
import { prefixOf } from './places.ts';
import type { Bundled } from './results.ts';

interface BuiltHere {
  prebuilt: Contents['prebuilt'];
  rehearsal: Bundled['rehearsal'];
}

export function checkBuildingHere(options: ConfigureOptions, targets: readonly Target[]): void {
  if (!options.prebuilt && !options.rehearse) return;
  const host = hostTarget();
  const fits = options.prebuilt ? targets.includes(host) : targets.map(systemOf).includes(systemOf(host));
  if (!fits) {
    throw new BrigError(
      Exit.usage,
      `${options.prebuilt ? '--prebuilt' : '--rehearse'} builds on this machine (${host}), and the bundle is for ${targets.join(', ')}`,
      `Write the bundle on a machine like the offline one, or add ${host} to --target.`,
    );
  }
  if (options.prebuilt) checkPrefixPath(prefixOf(options));
  if (options.prebuilt && options.prefix === undefined) {
    warn(
      `the packages are built for the prefix ${prefixOf(options)}; if the offline machine's is another, give it with --prefix`,
    );
  }
}

export async function buildHere(contents: Contents, options: ConfigureOptions, cache: string): Promise<BuiltHere> {
  const built: BuiltHere = { prebuilt: undefined, rehearsal: null };
  const original = contents.plans.find((plan) => plan.os === systemOf(process.platform));
  if (!original || !(options.prebuilt || options.rehearse)) return built;
  // The plan is made again from just what the bundle carries, as the offline machine will make it.
  const plan = resolvePlan(catalogueOf(filesOf(original.recipes)), original.requests, original.os);
  const building = { ...sourcesFor(original, contents), jobs: options.jobs, limits: options.limits, cache };
  if (options.rehearse) {
    const { tools, standIns } = await (await import('../build/rehearse.ts')).rehearse(plan, building);
    built.rehearsal = { tools, host_packages: standIns };
  }
  if (options.prebuilt) {
    const { buildPrebuilt } = await import('../build/prebuilt.ts');
    const { set, archives } = await buildPrebuilt(plan, { ...building, prefix: prefixOf(options) });
    const hashed = new Map<string, HashedFile>();
    for (const [name, path] of archives) hashed.set(name, await hashedFile(path));
    built.prebuilt = { set, archives: hashed };
  }
  return built;
}

function sourcesFor({ recipes }: Plan, { sources }: Contents): Pick<BuildOptions, 'fetchSources' | 'commits'> {
  const byName = new Map(recipes.map((recipe) => [recipe.name, sources.get(recipe)]));
  const pathOf = ({ name }: Recipe): string => (byName.get(name) as FetchedSource).path;
  return { fetchSources: async (wanted) => wanted.map(pathOf), commits: commitsOf(recipes, sources) };
}
