// Chooses the prefix of each build on the networked machine: the placeholder, or else the one that the user has stated.
import { packagesOf, partOf } from '../../plan/model.ts';
import { warn } from '../../system/progress.ts';
import type { AuditedBuild } from '../model.ts';
import type { SealedBuilder, SealedPlan, SealedResult } from '../sealed/sealed.ts';

export interface StatedPrefix {
  /** Where the packages that are not relocatable will be installed. Nothing is written there. */
  prefix: string;
  /** Build every package for `prefix`, so that no path is padded. */
  exactPrefix?: boolean | undefined;
}

/** The results are for carrying, or else only for a rehearsal, in which nothing is relocated. */
export async function buildForPrefixes(
  builder: SealedBuilder,
  plans: readonly SealedPlan[],
  { prefix, exactPrefix }: StatedPrefix,
  purpose: 'carry' | 'rehearse',
): Promise<SealedResult[]> {
  const isCarried = purpose === 'carry';
  if (exactPrefix && isCarried && !builder.canMount && plans.length > 0)
    warn(`building for exactly ${prefix} takes Linux mount namespaces, so the packages will be relocated to it`);
  const recipes = plans.flatMap(({ plan }) => packagesOf(plan).map(({ recipe }) => recipe));
  const stated = recipes.filter(({ relocatable }) =>
    builder.canMount ? exactPrefix || !relocatable : isCarried && !relocatable,
  );
  const fixed = new Set(stated.map(({ name }) => name));
  for (;;) {
    const count = fixed.size;
    const results = await builder.build(plans.flatMap((each) => splitByPrefix(each, fixed, prefix)));
    const builds = results.flatMap((result) => (result.prefix === prefix ? [] : [...result.builds.values()]));
    for (const build of builds.filter(({ tested, failsRelocated }) => isCarried || (failsRelocated && !tested))) {
      for (const [name, cause] of causesOf(build).filter(([name]) => !fixed.has(name))) {
        if (isCarried) warn(`${name} is not relocatable, because ${cause}. It is built for ${prefix}.`);
        fixed.add(name);
      }
    }
    if (fixed.size === count) return results;
  }
}

/** The packages that this build shows not to be relocatable, and why. */
function causesOf({ name, needs, failsRelocated = [] }: AuditedBuild): [name: string, cause: string][] {
  const [file] = needs?.unrelocatable ?? [];
  return [
    ...failsRelocated.map((each): [string, string] => [each, `the smoke test of ${name} fails at another path`]),
    ...(file ? [[name, `${file} holds its prefix`] as [string, string]] : []),
  ];
}

/** Packages in `fixed`, and their dependants, are built at the stated prefix. The others are built at a placeholder. */
function splitByPrefix(request: SealedPlan, fixed: ReadonlySet<string>, prefix: string): SealedPlan[] {
  const { plan } = request;
  const names = new Set<string>();
  const recipes = packagesOf(plan).map(({ recipe }) => recipe);
  for (const { name, depends } of recipes) {
    if (fixed.has(name) || Object.keys(depends).some((each) => names.has(each))) names.add(name);
  }
  if (names.size === 0) return [request];
  const others = recipes.flatMap(({ name }) => (names.has(name) ? [] : name));
  const stated = { ...request, plan: partOf(plan, [...names]), prefix };
  return others.length > 0 ? [{ ...request, plan: partOf(plan, others) }, stated] : [stated];
}
