// Builds the pending packages of one or more workspaces, under one limit on jobs.

import { availableParallelism } from 'node:os';
import { SOURCE } from '../plan/package.ts';
import { mapConcurrently } from '../system/concurrency.ts';
import { BrigError, Exit } from '../system/errors.ts';
import { notice, withProgress } from '../system/progress.ts';
import { formatDuration } from '../system/units.ts';
import { type Decision, isPending, takesPart } from './decide.ts';
import { hostEnvironment } from './environment.ts';
import { withSource } from './fingerprint.ts';
import { Forecast } from './jobs/forecast.ts';
import { withJobserver } from './jobs/jobserver.ts';
import { schedule, type Task } from './jobs/scheduler.ts';
import type { BuildOptions, Supplier } from './model.ts';
import { makePackage } from './package.ts';
import type { SourceFiles } from './source-tree.ts';
import { inspectHostToolchain } from './toolchain/host.ts';
import type { SharedResources, Workspace } from './workspace.ts';

/** The jobserver's tokens must fit in a pipe. */
const MOST_JOBS = 2048;
const REFRESH_MS = 5000;

export function jobsOf({ jobs }: Pick<BuildOptions, 'jobs'>): number {
  return Math.min(jobs ?? availableParallelism(), MOST_JOBS);
}

/** Gets every archive before anything is built, so that a missing one costs no time. */
export async function fetchInputs(
  decisions: readonly Decision[],
  supplier: Supplier,
): Promise<Map<Decision, SourceFiles>> {
  const unpinned = decisions.filter((each) => isCompiled(each) && !each.inputs);
  const pinned = (unpinned.length > 0 && (await supplier.pin?.(unpinned))) || [];
  for (const [index, { inputs }] of pinned.entries()) {
    const decision = Object.assign(unpinned[index] as Decision, { inputs });
    decision.fingerprint = withSource(decision.fingerprint, decision);
  }
  const files = new Map<Decision, SourceFiles>();
  for (const decision of decisions.filter(isMadeInSteps)) {
    const wanted = decision.prebuilt ? [{ id: SOURCE, sha256: decision.prebuilt.sha256 }] : (decision.inputs ?? []);
    const [first, ...resources] = await mapConcurrently(wanted, 1, async ({ id, sha256 }) => ({
      id,
      path: await supplier.fileOf(sha256),
    }));
    if (first) files.set(decision, { archive: first.path, resources });
  }
  return files;
}

/** Whether `buildAll` makes this package. Ready-made packages are unpacked before `buildAll` runs. */
export function isMadeInSteps(decision: Decision): boolean {
  return isPending(decision) && decision.action !== 'unpack';
}

function isCompiled({ action, recipe }: Decision): boolean {
  return action === 'build' && recipe.kind === 'source';
}

export async function buildAll(workspaces: readonly Workspace[], options: BuildOptions): Promise<void> {
  const [first] = workspaces;
  if (!first) return;
  const { limits, passEnv, knownRecipes } = options;
  const jobs = jobsOf(options);
  const toolchain = await inspectHostToolchain(hostEnvironment(first.prefix, passEnv));
  await withJobserver(first.work.folder, (jobserver) => {
    const shared = { jobs, jobserver: jobserver.descriptor, toolchain, limits, passEnv, knownRecipes };
    // A tool has the same task name in every workspace, so it is built once.
    const tasks = new Map<string, Task>();
    const expected = new Map<Decision, number>();
    const forecast = new Forecast(expected, jobs);
    for (const [index, workspace] of workspaces.entries()) {
      const nameOf = ({ isTool, key }: Decision): string => (isTool ? key : `${index} ${key}`);
      for (const decision of workspace.decisions.filter((each) => takesPart(each) && !tasks.has(nameOf(each)))) {
        if (isCompiled(decision)) expected.set(decision, decision.recipe.build.seconds);
        const make = (): Promise<void> => makeWithProgress(decision, workspace, shared, forecast);
        tasks.set(nameOf(decision), {
          name: nameOf(decision),
          after: [...decision.depends, ...decision.tools].map(nameOf),
          seconds: expected.get(decision) ?? 0,
          run: async () => (isMadeInSteps(decision) ? makeOrRecordFailure(decision, workspace, make) : undefined),
        });
      }
    }
    return schedule([...tasks.values()], jobs, jobserver);
  });
}

async function makeOrRecordFailure(
  decision: Decision,
  { failures, plan }: Workspace,
  make: () => Promise<void>,
): Promise<void> {
  if (!failures || decision.target === plan.builtOn) return make();
  const failed = decision.depends.find((dependency) => failures.has(dependency));
  if (failed && !failures.has(decision))
    failures.set(decision, new BrigError('FAILED', `it needs ${failed.recipe.name}`));
  if (failures.has(decision)) return;
  try {
    await make();
  } catch (error) {
    if (!(error instanceof BrigError) || error.exitCode !== Exit.failed) throw error;
    failures.set(decision, error);
  }
}

async function makeWithProgress(
  decision: Decision,
  workspace: Workspace,
  shared: SharedResources,
  forecast: Forecast<Decision>,
): Promise<void> {
  const { recipe, action, target } = decision;
  const subject = `${recipe.name} ${recipe.version}${target !== workspace.plan.builtOn ? ` for ${target}` : ''}`;
  const make = async (onCommand: (command: string) => void): Promise<void> =>
    makePackage({ decision, workspace, shared, ...(await workspace.viewFor(decision)) }, onCommand);
  if (recipe.kind !== 'source') return make(() => undefined);
  const title = action === 'build' ? `Building ${subject}` : `Unpacking the prebuilt ${subject}`;
  let [step, seconds] = ['', 0];
  forecast.begin(decision);
  try {
    await withProgress(`${title}${forecast.describe()}`, async (progress) => {
      const show = (): void => progress.update(`${title}${forecast.describe()}${step}`);
      const timer = setInterval(show, REFRESH_MS);
      await make((command) => {
        step = `: ${command.split('\n')[0]?.slice(0, 30)}`;
        show();
      }).finally(() => clearInterval(timer));
    });
  } catch (error) {
    notice(`${subject} failed.`);
    throw error;
  } finally {
    if (action === 'build') seconds = forecast.end(decision);
  }
  if (action === 'build') notice(`Built ${subject} in ${formatDuration(seconds)}`);
}
