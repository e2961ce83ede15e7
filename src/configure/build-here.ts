// The builds of the networked machine: --rehearse and --prebuilt.
import type { Prebuilt } from '../building/prebuilt/prebuilt.ts';
import { checkPrefixPath } from '../building/preflight/prefix-path.ts';
import { describeRehearsal, kernelHeaderUsers, type Rehearsal } from '../building/sealed/rehearse.ts';
import type { SealedBuilder, SealedPlan, SealedResult } from '../building/sealed/sealed.ts';
import { hostTarget, type Target } from '../executable/targets.ts';
import { allRecipes, type Plan, systemOf } from '../recipes/model.ts';
import { compareDotted } from '../system/dotted.ts';
import { BrigError } from '../system/errors.ts';
import { warn } from '../system/progress.ts';
import type { Wanted } from './catalogue.ts';
import { commitsOf } from './commits.ts';
import { glibcOf, type Host } from './hosts/read.ts';
import type { ConfigureOptions } from './options.ts';
import { prefixOf } from './places.ts';
import { type SourcesOf, sourceFilesOf } from './plan-sources.ts';
import { knownRecipesOf, planFor, portablePlanFor } from './plans.ts';
import type { Purpose } from './preparing.ts';

/** What is to be built here. */
export interface BuildsHere {
  prebuilt: Plan[];
  rehearsed: Plan[];
}

export interface BuiltHere {
  prebuilt: Prebuilt[];
  rehearsal: Rehearsal | null;
  kernelHeaderUsers: Set<string>;
}

/** Whether --prebuilt must use the portable compiler, because this machine's own would not serve every host. */
export async function needsPortableBuild(hosts: readonly Host[]): Promise<boolean> {
  if (hosts.length === 0 || process.platform !== 'linux') return false;
  const { glibc } = await (await import('../building/prebuilt/fit.ts')).thisMachine();
  const isOlder = (host: Host): boolean => !!glibc && compareDotted(glibcOf(host) ?? glibc, glibc) < 0;
  return hosts.some((host) => host.target !== hostTarget() || isOlder(host));
}

export function prebuiltPlans(wanted: Wanted, targets: readonly Target[], options: ConfigureOptions): Plan[] {
  if (!options.prebuilt) return [];
  checkPrefixPath(prefixOf(options));
  if (options.portable) return targets.map((target) => portablePlanFor(wanted, target));
  if (targets.includes(hostTarget())) return [planFor(wanted, hostTarget())];
  throw otherMachine('--prebuilt', targets, 'Add --portable to build for Linux and FreeBSD from here.');
}

/** A plan is rehearsed on this machine's target, with the same carried tools. What is prebuilt needs no rehearsal. */
export function rehearsedPlans(wanted: Wanted, offline: readonly Plan[], prebuilt: readonly Plan[]): Plan[] {
  const fromSource = offline.filter(({ target }) => !prebuilt.some((plan) => plan.target === target));
  const alike = fromSource.filter(({ os }) => os === systemOf(hostTarget()));
  if (alike.length === 0 && prebuilt.length === 0) {
    const targets = offline.map(({ target }) => target);
    throw otherMachine(
      '--rehearse',
      targets,
      `Write the bundle on a machine like the offline one, or add ${hostTarget()} to --target.`,
    );
  }
  const distinct = new Map(alike.map(({ carried }) => [carried.join(), carried]));
  return [...distinct.values()].map((carried) => planFor(wanted, hostTarget(), carried));
}

function otherMachine(flag: string, targets: readonly string[], hint: string): BrigError {
  const cause = `${flag} builds on this machine (${hostTarget()}), and the bundle is for ${targets.join(', ')}`;
  return new BrigError('USAGE', cause, hint);
}

export async function buildHere(
  wanted: Wanted,
  builds: BuildsHere,
  sourcesOf: SourcesOf,
  options: ConfigureOptions & { cache: string },
): Promise<BuiltHere> {
  if (builds.prebuilt.length + builds.rehearsed.length === 0)
    return { prebuilt: [], rehearsal: null, kernelHeaderUsers: new Set() };
  const [{ withSealedBuilder }, { buildPrebuilt, splitByPrefix }] = await Promise.all([
    import('../building/sealed/sealed.ts'),
    import('../building/prebuilt/prebuilt.ts'),
  ]);
  const withSources = async (plans: readonly Plan[], purpose: Purpose = 'rehearse'): Promise<SealedPlan[]> => {
    const sealed: SealedPlan[] = [];
    for (const plan of plans) {
      const sources = await sourcesOf(plan, allRecipes(plan), purpose);
      sealed.push({ plan, fetchSources: sourceFilesOf(sources), commits: commitsOf(allRecipes(plan), sources) });
    }
    return sealed;
  };
  const [toPrebuild, toRehearse] = [
    await withSources(builds.prebuilt, 'prebuild'),
    await withSources(builds.rehearsed),
  ];
  const prefix = prefixOf(options);
  return withSealedBuilder({ ...options, knownRecipes: knownRecipesOf(wanted) }, async (builder) => {
    const { unsealedBecause } = builder;
    if (unsealedBecause)
      warn(`the builds are not sealed, since ${unsealedBecause}. They may use what the offline machine lacks.`);
    const prebuilt = await buildPrebuilt(builder, toPrebuild, prefix);
    const fixed = (plan: Plan): Set<string> =>
      new Set(plan.recipes.flatMap(({ name, relocatable }) => (relocatable || unsealedBecause ? [] : name)));
    const results = [
      ...prebuilt.flatMap((each) => each.results),
      ...(await builder.build(toRehearse.flatMap((each) => splitByPrefix(each, fixed(each.plan), prefix)))),
      ...(await rehearseFailures(builder, prebuilt, () => withSources([portablePlanFor(wanted, hostTarget())]))),
    ];
    const rehearsal = options.rehearse ? describeRehearsal(results, !unsealedBecause) : null;
    return { prebuilt, rehearsal, kernelHeaderUsers: kernelHeaderUsers(results) };
  });
}

/** A package that failed as a cross build goes as source, so it must be shown to build at all. */
async function rehearseFailures(
  builder: SealedBuilder,
  prebuilt: readonly Prebuilt[],
  nativePlans: () => Promise<SealedPlan[]>,
): Promise<SealedResult[]> {
  const failed = new Set(prebuilt.flatMap(({ failures }) => [...failures.keys()]));
  if (failed.size === 0) return [];
  const only = ({ plan, ...sources }: SealedPlan): SealedPlan => ({
    ...sources,
    plan: { ...plan, roots: [...failed] },
  });
  return builder.build((await nativePlans()).map(only));
}
