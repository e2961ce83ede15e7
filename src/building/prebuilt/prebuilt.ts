// Builds packages on the networked machine, for offline machines that are not to build them.
import { keptFiles } from '../../prefix/kept-builds.ts';
import type { Plan } from '../../recipes/model.ts';
import type { BrigError } from '../../system/errors.ts';
import { warn } from '../../system/progress.ts';
import { isInstalled } from '../decide.ts';
import { keysOf } from '../keys.ts';
import type { AuditedBuild, PrebuiltPackage, PrebuiltSet } from '../model.ts';
import type { SealedBuilder, SealedPlan, SealedResult } from '../sealed/sealed.ts';
import { packBuild } from './pack.ts';

export interface Prebuilt {
  set: PrebuiltSet;
  /** A .tar.gz in the cache for each package of the set, by name. */
  archives: Map<string, string>;
  /** The packages that could not be cross-built, by name. */
  failures: Map<string, BrigError>;
  results: SealedResult[];
}

/** One set for each plan. `prefix` is where the packages that are not relocatable are to work; it is not touched. */
export async function buildPrebuilt(
  builder: SealedBuilder,
  plans: readonly SealedPlan[],
  prefix: string,
): Promise<Prebuilt[]> {
  const fixed = new Set(
    plans.flatMap(({ plan }) => plan.recipes.flatMap((each) => (each.relocatable ? [] : each.name))),
  );
  for (;;) {
    const results = await builder.build(plans.flatMap((each) => splitByPrefix(each, fixed, prefix)));
    const builds = results
      .filter((result) => result.prefix !== prefix)
      .flatMap((result) => [...result.builds.values()]);
    const found = builds.filter(({ name, needs }) => needs?.unrelocatable.length && !fixed.has(name));
    for (const { name, needs } of new Map(found.map((build) => [build.name, build])).values()) {
      warn(
        `${name} is not relocatable, because ${needs?.unrelocatable[0]} holds its prefix. It is built for ${prefix}.`,
      );
      fixed.add(name);
    }
    if (found.length > 0) continue;
    return Promise.all(
      plans.map((each) =>
        collect(
          each,
          results.filter(({ plan }) => plan.target === each.plan.target),
          prefix,
        ),
      ),
    );
  }
}

/** What is not relocatable is built at the stated prefix, with all that depends on it. The rest is built at a placeholder. */
export function splitByPrefix(request: SealedPlan, fixed: ReadonlySet<string>, prefix: string): SealedPlan[] {
  const { plan } = request;
  const names = new Set<string>();
  for (const { name, depends } of plan.recipes) {
    if (fixed.has(name) || Object.keys(depends).some((each) => names.has(each))) names.add(name);
  }
  if (names.size === 0) return [request];
  const others = plan.recipes.filter(({ name }) => !names.has(name));
  return [
    { ...request, plan: { ...plan, recipes: others, roots: others.map(({ name }) => name) } },
    { ...request, plan: { ...plan, roots: [...names] }, prefix },
  ];
}

async function collect(request: SealedPlan, results: SealedResult[], prefix: string): Promise<Prebuilt> {
  const [packages, archives] = [[] as PrebuiltPackage[], new Map<string, string>()];
  const failures = new Map<string, BrigError>();
  for (const result of results) {
    for (const [{ recipe }, error] of result.failures) failures.set(recipe.name, error);
    for (const [decision, build] of result.builds) {
      if (!isInstalled(decision) || archives.has(build.name)) continue;
      archives.set(build.name, await packBuild(build, keptFiles(result.keptBuilds, build)));
      packages.push(describe(build, result.prefix === prefix ? null : result.prefix));
    }
  }
  const set = withKeysOf({ target: request.plan.target, prefix, packages }, request.plan, request.commits);
  return { set, archives, failures, results };
}

/** Gives each package the key that the offline machine will compute from this plan. */
export function withKeysOf(set: PrebuiltSet, plan: Plan, commits: SealedPlan['commits']): PrebuiltSet {
  const keys = keysOf(plan, { commits });
  const byName = new Map(plan.recipes.map((recipe) => [recipe.name, keys.get(recipe)]));
  return { ...set, packages: set.packages.map((each) => ({ ...each, key: byName.get(each.name) ?? each.key })) };
}

function describe(
  { name, version, key, files, needs, compiler, tested }: AuditedBuild,
  placeholder: string | null,
): PrebuiltPackage {
  return {
    name,
    version,
    key,
    size: files.reduce((sum, file) => sum + (file.type === 'file' ? file.size : 0), 0),
    glibc: needs?.glibc ?? null,
    libraries: needs?.libraries ?? [],
    interpreters: needs?.interpreters ?? [],
    placeholder,
    compiler: compiler ?? null,
    tested: tested ?? true,
  };
}
