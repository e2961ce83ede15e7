// Builds packages on the networked machine, for offline machines that are not to build them.

import { type PrebuiltPackage, type PrebuiltSet, packagesOf, partOf } from '../../plan/model.ts';
import { keptFiles } from '../../prefix/kept-builds.ts';
import type { BrigError } from '../../system/errors.ts';
import { warn } from '../../system/progress.ts';
import { isInstalled } from '../decide.ts';
import type { AuditedBuild } from '../model.ts';
import type { SealedBuilder, SealedPlan, SealedResult } from '../sealed/sealed.ts';
import { reportProcessor } from '../toolchain/processor-marks.ts';
import { packBuild } from './pack.ts';

export interface Prebuilt extends PrebuiltSet {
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
    plans.flatMap(({ plan }) => packagesOf(plan).flatMap(({ recipe }) => (recipe.relocatable ? [] : recipe.name))),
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
  const recipes = packagesOf(plan).map(({ recipe }) => recipe);
  for (const { name, depends } of recipes) {
    if (fixed.has(name) || Object.keys(depends).some((each) => names.has(each))) names.add(name);
  }
  if (names.size === 0) return [request];
  const others = recipes.flatMap(({ name }) => (names.has(name) ? [] : name));
  return [
    { ...request, plan: partOf(plan, others) },
    { ...request, plan: partOf(plan, [...names]), prefix },
  ];
}

async function collect(request: SealedPlan, results: SealedResult[], prefix: string): Promise<Prebuilt> {
  const packages: Prebuilt['packages'] = [];
  const failures = new Map<string, BrigError>();
  for (const result of results) {
    for (const [{ recipe }, error] of result.failures) failures.set(recipe.name, error);
    for (const [decision, build] of result.builds) {
      if (!isInstalled(decision) || packages.some(({ built }) => built.name === build.name)) continue;
      reportProcessor(build.name, request.plan.target, build.needs?.processor);
      const archive = await packBuild(build, keptFiles(result.keptBuilds, build));
      packages.push({ built: describe(build, result.prefix === prefix ? null : result.prefix), archive });
    }
  }
  return { target: request.plan.target, prefix, packages, failures, results };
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
    ...(needs?.processor?.needed.length && { processor: needs.processor.needed }),
    placeholder,
    compiler: compiler ?? null,
    tested: tested ?? true,
  };
}
