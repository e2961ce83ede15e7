// Makes the pending packages of a plan at a site, and adds each to the builds once it has passed its test.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { approve, deposit, discard, readKept } from '../prefix/kept-builds.ts';
import { WORK } from '../prefix/lock.ts';
import { checkOverlaps, place } from '../prefix/placement.ts';
import { type BuiltPackage, RECORD_FORMAT, type Receipt } from '../prefix/receipts.ts';
import { describeTree } from '../prefix/tree.ts';
import { removeTree } from '../system/files.ts';
import { notice, type Progress, withProgress } from '../system/progress.ts';
import { formatDuration } from '../system/units.ts';
import { type Decision, isPending, takesPart } from './decide.ts';
import { writeMakeWrapper } from './environment.ts';
import { withJobserver } from './jobserver.ts';
import type { InstallOptions } from './model.ts';
import { buildFromSource, prepareWork, smokeTest, unpackPrebuilt, type Workshop, workFolder } from './package.ts';
import { schedule, type Task } from './scheduler.ts';
import type { Site } from './shadow-prefix.ts';
import { checkStage } from './stage.ts';

/** The jobserver's tokens must fit in a pipe. */
const MOST_JOBS = 2048;

export interface Order {
  decisions: readonly Decision[];
  /** The source or prebuilt archive of each pending package that has one. */
  archives: ReadonlyMap<string, string>;
  builds: string;
  logs: string;
  /** What the site holds. It is kept up to date, after a failure too. */
  holding: Receipt[];
  options: InstallOptions;
}

export function jobsOf({ jobs }: Pick<InstallOptions, 'jobs'>): number {
  return Math.min(jobs ?? availableParallelism(), MOST_JOBS);
}

/** Gets every archive before anything is built, so that a missing one costs no time. */
export async function fetchArchives(
  decisions: readonly Decision[],
  options: InstallOptions,
): Promise<Map<string, string>> {
  const recipes = decisions
    .filter(({ action, recipe }) => action === 'build' && recipe.sources.length > 0)
    .map(({ recipe }) => recipe);
  const paths = recipes.length > 0 ? await options.fetchSources(recipes) : [];
  const archives = new Map(recipes.map(({ name }, index) => [name, paths[index] as string]));
  for (const { recipe, action } of decisions) {
    if (action === 'prebuilt' && options.prebuilt) archives.set(recipe.name, await options.prebuilt.fetch(recipe.name));
  }
  return archives;
}

export function receiptFor(build: BuiltPackage, options: InstallOptions, requested: boolean): Receipt {
  const { files, ...rest } = build;
  return { ...rest, requested, installed_at: new Date().toISOString(), bundle: options.bundle ?? null, files };
}

export async function buildAll(site: Site, order: Order): Promise<void> {
  const jobs = jobsOf(order.options);
  const sharesJobs = await writeMakeWrapper(join(site.root, WORK, '.bin'), site.prefix);
  const tooling = { prefix: site.prefix, jobs, wrappers: join(site.prefix, WORK, '.bin'), sharesJobs };
  prepareSite(site, order);
  await withJobserver(join(site.root, WORK), (jobserver) => {
    const workshop = { site, tooling, jobserver: jobserver.descriptor, logs: order.logs, limits: order.options.limits };
    const tasks = order.decisions.filter(takesPart).map(
      (decision): Task => ({
        name: decision.recipe.name,
        after: Object.keys(decision.recipe.depends),
        seconds: decision.action === 'build' ? decision.recipe.build.seconds : 0,
        run: async () => (isPending(decision) ? makeWithProgress(decision, workshop, order) : undefined),
      }),
    );
    return schedule(tasks, jobs, jobserver);
  });
}

/** Puts in what is already built. A shadow prefix also loses the old versions, whose headers a new build might pick up. */
function prepareSite(site: Site, order: Order): void {
  const { decisions, builds, options } = order;
  const restored = decisions
    .flatMap(({ recipe, key, action }) =>
      action === 'restore' ? (readKept(builds, { name: recipe.name, key }) ?? []) : [],
    )
    .map((build) => receiptFor(build, options, false));
  const outgoing = decisions.filter(
    (each) => each.action === 'restore' || (isPending(each) && site.root !== site.prefix),
  );
  const staying = order.holding.filter(({ name }) => !outgoing.some(({ recipe }) => recipe.name === name));
  hold(site, order, [...staying, ...restored]);
}

function hold(site: Site, order: Order, after: Receipt[]): void {
  const fix = new Set(order.decisions.filter(({ action }) => action === 'keep').map(({ recipe }) => recipe.name));
  place({
    root: site.root,
    builds: order.builds,
    before: order.holding,
    after,
    fix,
    disposable: site.root !== site.prefix,
  });
  order.holding = after;
}

async function makeWithProgress(decision: Decision, workshop: Workshop, order: Order): Promise<void> {
  const { recipe, action } = decision;
  const subject = `${recipe.name} ${recipe.version}`;
  if (recipe.sources.length === 0) return makePackage(decision, workshop, order, { update: () => undefined });
  const began = performance.now();
  const title = action === 'build' ? `Building ${subject}` : `Unpacking the prebuilt ${subject}`;
  try {
    await withProgress(title, (progress) => makePackage(decision, workshop, order, progress));
  } catch (error) {
    notice(`${subject} failed.`);
    throw error;
  }
  if (action === 'build') notice(`Built ${subject} in ${formatDuration((performance.now() - began) / 1000)}`);
}

async function makePackage(
  { recipe, key, action }: Decision,
  workshop: Workshop,
  order: Order,
  progress: Progress,
): Promise<void> {
  const { name, version, license = null, depends } = recipe;
  const archive = order.archives.get(name);
  const prebuilt = action === 'prebuilt';
  prepareWork(recipe, workshop);
  const staged =
    prebuilt && archive
      ? await unpackPrebuilt(recipe, archive, workshop)
      : checkStage(recipe, await buildFromSource(recipe, archive, workshop, progress), workshop.site, order.holding);
  const files = await describeTree(staged);
  const build = { format: RECORD_FORMAT, name, version, license, key, depends: Object.keys(depends), prebuilt, files };
  deposit(order.builds, build, staged);
  // Without its source tree the test can't pass by a library that was never installed.
  removeTree(join(workFolder(recipe, workshop), 'src'));
  try {
    const others = order.holding.filter((other) => other.name !== name);
    const requested = order.holding.some((other) => other.name === name && other.requested);
    const receipt = receiptFor(build, order.options, requested);
    checkOverlaps([...others, receipt]);
    hold(workshop.site, order, [...others, receipt]);
    await smokeTest(recipe, workshop);
    await approve(order.builds, build);
  } catch (error) {
    discard(order.builds, build);
    throw error;
  }
  removeTree(workFolder(recipe, workshop));
}
