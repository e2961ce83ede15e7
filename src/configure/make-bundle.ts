// configure --download-only. Whatever can be refused is refused before the first download.
import { type Prebuilt, withKeysOf } from '../building/prebuilt/prebuilt.ts';
import { formatKeyId, readSecretKey } from '../bundle/minisign/keys.ts';
import { askPassword } from '../bundle/minisign/password.ts';
import { loadManifest } from '../bundle/read/load-manifest.ts';
import { withBundle } from '../bundle/read/read.ts';
import { requirementsOf } from '../bundle/requirements.ts';
import { type Contents, composeBundle } from '../bundle/write/compose.ts';
import { type HashedFile, hashedFile } from '../bundle/write/entries.ts';
import { checkDestination, writeBundle } from '../bundle/write/write.ts';
import { unpackProgram } from '../executable/program.ts';
import { selectTargets, type Target } from '../executable/targets.ts';
import { allRecipes, type Plan, type Recipe } from '../recipes/model.ts';
import type { FetchedSource } from '../sources/model.ts';
import { mapConcurrently } from '../system/concurrency.ts';
import { notice, warn } from '../system/progress.ts';
import { type BuiltHere, buildHere, needsPortableBuild, prebuiltPlans, rehearsedPlans } from './build-here.ts';
import { findTraces, makeExecutable } from './carried-files.ts';
import { catalogueFor, type Wanted } from './catalogue.ts';
import { commitsOf } from './commits.ts';
import { chooseContents, type TargetContents } from './contents.ts';
import { fetchOptionsOf } from './fetching.ts';
import { describeUnchecked, refuseIfAnyLacks } from './hosts/findings.ts';
import { type Host, readHosts, targetsOf } from './hosts/read.ts';
import { systemProblems } from './hosts/simulate.ts';
import { describeToolNeeds, refuseOldTools } from './hosts/tool-versions.ts';
import type { ConfigureOptions } from './options.ts';
import { withCache } from './places.ts';
import { type SourcesOf, sourceFetcher } from './plan-sources.ts';
import { warnOfBrokenRecipes } from './plans.ts';
import { readOptionsOf } from './reading.ts';
import { type Bundled, describeContents } from './results.ts';

/** What the user asked for. */
interface Request {
  wanted: Wanted;
  targets: Target[];
  hosts: Host[];
  options: ConfigureOptions;
}

export async function makeBundle(given: ConfigureOptions): Promise<Bundled> {
  const { sign, since, split, offline, limits, dryRun = false, output = 'bundle.tar' } = given;
  const hosts = readHosts(given.for ?? []);
  const targets = selectTargets([...(given.targets ?? []), ...targetsOf(hosts)]);
  checkDestination({ output, split });
  const options = { ...given, portable: given.portable || (given.prebuilt && (await needsPortableBuild(hosts))) };
  const request: Request = { wanted: await catalogueFor(options), targets, hosts, options };
  const prebuilt = prebuiltPlans(request.wanted, targets, options);
  const planned = await chooseAll(request, prebuilt);
  const rehearsalsOf = (contents: TargetContents[]): Plan[] =>
    options.rehearse
      ? rehearsedPlans(
          request.wanted,
          contents.map(({ plan }) => plan),
          prebuilt,
        )
      : [];
  rehearsalsOf(planned);
  warnOfBrokenRecipes(request.wanted);
  const result = { task: 'bundle', dry_run: dryRun, output, targets } as const;
  return withCache(options, async (cache) => {
    const sourcesOf = sourceFetcher(fetchOptionsOf(options, cache), hosts, options);
    if (dryRun) return { ...result, ...describeContents(planned) };
    const key = sign === undefined ? undefined : await readSecretKey(sign, () => askPassword(sign));
    const base = since === undefined ? undefined : await loadManifest(since, readOptionsOf(options));
    const traces = await findTraces(options, cache);
    await carriedSources(planned, sourcesOf);
    // Only now are all the files known that the output must not replace.
    checkDestination({ output, split });
    const executables = await mapConcurrently(targets, 2, (target) => makeExecutable(target, cache, offline));
    const build = (contents: TargetContents[]): Promise<BuiltHere> =>
      buildHere(request.wanted, { prebuilt, rehearsed: rehearsalsOf(contents) }, sourcesOf, { ...options, cache });
    let built = await build(planned);
    const chosen = await chooseAll(request, prebuilt, built);
    // The builds may have shown that a host needs the carried compiler after all, and then that is what to rehearse.
    if (options.rehearse && chosen.some(({ plan }, index) => `${plan.carried}` !== `${planned[index]?.plan.carried}`))
      built = await build(chosen);
    const sources = await carriedSources(chosen, sourcesOf);
    const plans = chosen.map(({ plan }) => plan);
    const sets = await mapConcurrently(built.prebuilt, 1, (each) => prebuiltContents(each, plans, sources));
    const { libraries } = unpackProgram();
    const revisionsOf = (plan: Plan): Map<string, string> => commitsOf(allRecipes(plan), sources);
    const contents = { plans, sources, revisionsOf, executables, libraries, traces, prebuilt: sets, base, key };
    const { id, manifest, entries } = composeBundle(contents);
    const written = await writeBundle(entries, { output, split });
    // Verify the written file, as the offline machine will.
    if (built.rehearsal) await withBundle(written.files[0] ?? output, { limits }, async () => undefined);
    for (const line of describeUnchecked(chosen.flatMap((each) => each.hosts))) warn(line);
    if (hosts.length === 0 && !options.prebuilt) for (const line of describeToolNeeds(sources)) notice(line);
    return {
      ...{ ...result, ...describeContents(chosen, built.prebuilt), id, ...written },
      key_id: key ? formatKeyId(key.id) : null,
      requires: requirementsOf(manifest),
      rehearsal: built.rehearsal,
    };
  });
}

/** It is called before the builds, to refuse early, and again with what they showed. */
async function chooseAll(request: Request, prebuilt: readonly Plan[], built?: BuiltHere): Promise<TargetContents[]> {
  const { wanted, targets, hosts, options } = request;
  const all = await mapConcurrently(targets, 1, (target) => {
    const isPrebuilt = prebuilt.some((plan) => plan.target === target);
    return chooseContents(wanted, {
      target,
      hosts: hosts.filter((host) => host.target === target),
      portable: !!options.portable,
      withSources: !options.noSources || !isPrebuilt,
      prebuilt: isPrebuilt ? (built?.prebuilt.find(({ set }) => set.target === target)?.set ?? 'all') : undefined,
      kernelHeaderUsers: built?.kernelHeaderUsers ?? new Set(),
    });
  });
  const foreign = hosts.filter((host) => !targets.some((target) => target === host.target));
  refuseIfAnyLacks([
    ...all.flatMap((each) => each.hosts),
    ...foreign.map((host) => ({ ...host, problems: systemProblems(host), unchecked: [] })),
  ]);
  return all;
}

/** For each plan, its sources. One that is left out is fetched only if it helps to identify a build. */
async function carriedSources(contents: readonly TargetContents[], sourcesOf: SourcesOf): Promise<Contents['sources']> {
  const all = new Map<Recipe, FetchedSource & { leftOut: boolean }>();
  for (const { plan, leftOut, builds } of contents) {
    const recipes = allRecipes(plan).filter((recipe) => !leftOut.has(recipe) || plan.recipes.includes(recipe));
    for (const [recipe, source] of await sourcesOf(plan, recipes))
      all.set(recipe, { ...source, leftOut: leftOut.has(recipe) });
    refuseOldTools(builds, all);
  }
  return all;
}

async function prebuiltContents(
  { set, archives }: Prebuilt,
  plans: readonly Plan[],
  sources: Contents['sources'],
): Promise<NonNullable<Contents['prebuilt']>[number]> {
  const plan = plans.find(({ target }) => target === set.target) as Plan;
  const hashed = new Map<string, HashedFile>();
  for (const [name, path] of archives) hashed.set(name, await hashedFile(path));
  return { set: withKeysOf(set, plan, commitsOf(allRecipes(plan), sources)), archives: hashed };
}
