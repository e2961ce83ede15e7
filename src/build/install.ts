// Brings a prefix up to a plan: decide, check, build aside, and then switch.
import { join } from 'node:path';
import { keptBuildsOf } from '../prefix/kept-builds.ts';
import { withPrefixLock } from '../prefix/lock.ts';
import { needsExecutable, ownChanges, stageExecutable } from '../prefix/own-files.ts';
import { checkOverlaps, place } from '../prefix/placement.ts';
import { checkNotMoved, type Receipt, readPrefixRecord, readReceipts } from '../prefix/receipts.ts';
import type { Plan } from '../recipes/model.ts';
import { onExit } from '../system/cleanup.ts';
import { withScratchFolder } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { buildAll, fetchArchives, jobsOf, type Order } from './builder.ts';
import { type Decision, decide, isPending, takesPart } from './decide.ts';
import { prebuiltChooser } from './fit.ts';
import type { InstallOptions, InstallOutcome } from './model.ts';
import { checkPrefixPath, executionProblems, findProblems, refuseIfAny } from './preflight.ts';
import { afterFailure, afterSuccess, type Run } from './selection.ts';
import { withSite } from './shadow-prefix.ts';

/** The smallest of Brig's executables. */
const EXECUTABLE_BYTES = 70e6;

/** Brings the prefix up to the plan, with Brig's executable and env.sh. It locks the prefix and shows progress. */
export async function installPlan(plan: Plan, options: InstallOptions): Promise<InstallOutcome> {
  const { prefix } = options;
  checkPrefixPath(prefix);
  checkNotMoved(prefix);
  if (options.dryRun) {
    const run = await survey(plan, options);
    const changed = run.decisions.some((each) => takesPart(each) && each.action !== 'keep') || needsExecutable(options);
    return { ...outcomeOf(run), changed, problems: problemsOf(run) };
  }
  return withPrefixLock(prefix, async () => {
    const run = await survey(plan, options);
    refuseIfAny([...problemsOf(run), ...executionProblems(prefix)]);
    const changed = await withScratchFolder(join(prefix, PREFIX_STATE), (scratch) => carryOut(run, scratch));
    return { ...outcomeOf(run), changed, problems: [] };
  });
}

async function survey(plan: Plan, options: InstallOptions): Promise<Run> {
  const installed = readReceipts(options.prefix);
  const hasPrebuilt = prebuiltChooser(options.prebuilt?.set, options.prefix);
  const decisions = await decide(plan, { ...options, builds: keptBuildsOf(options.prefix), installed, hasPrebuilt });
  return { plan, decisions, installed, options };
}

function problemsOf({ decisions, options }: Run): string[] {
  const { prefix, prebuilt, problems = [] } = options;
  const isUnpacked = (name: string): boolean =>
    decisions.some(({ recipe, action }) => recipe.name === name && action === 'prebuilt');
  // An unpacked file is in the builds, at the site and in the prefix.
  const unpacked =
    prebuilt?.set.packages.reduce((sum, { name, size }) => sum + (isUnpacked(name) ? 3 * size : 0), 0) ?? 0;
  const bytes = unpacked + (needsExecutable(options) ? EXECUTABLE_BYTES : 0);
  return [...problems, ...findProblems(decisions, { prefix, folder: prefix, jobs: jobsOf(options), bytes })];
}

function outcomeOf({ decisions, options }: Run): Pick<InstallOutcome, 'prefix' | 'packages'> {
  const versionOf = ({ recipe, action, hostVersion }: Decision): string =>
    action === 'host' ? (hostVersion ?? '') : recipe.version;
  const packages = decisions.map((each) => ({ name: each.recipe.name, version: versionOf(each), action: each.action }));
  return { prefix: options.prefix, packages };
}

/** Returns whether the prefix changed. */
async function carryOut(run: Run, scratch: string): Promise<boolean> {
  const { decisions, installed, options } = run;
  const { prefix } = options;
  const builds = keptBuildsOf(prefix);
  const archives = await fetchArchives(decisions, options);
  const executable = await stageExecutable(options, scratch);
  const logs = options.logs ?? join(prefix, PREFIX_STATE, 'logs');
  const order: Order = { decisions, archives, builds, logs, holding: [...installed], options };
  let inPlace = false;

  const commit = (after: Receipt[], withOwnFiles: boolean): boolean => {
    const fix = new Set(decisions.filter(takesPart).map(({ recipe }) => recipe.name));
    const extras = withOwnFiles ? ownChanges(options, executable, scratch) : new Map();
    if (after.some((receipt) => !installed.includes(receipt))) checkOverlaps(after);
    return place({ root: prefix, builds, before: inPlace ? order.holding : installed, after, fix, extras });
  };

  const salvage = (): void => {
    try {
      commit(afterFailure(run), !readPrefixRecord(prefix));
    } catch {
      // The prefix is whole as it stands, and the first failure is the one to report.
    }
  };

  const forget = onExit(() => inPlace && salvage());
  try {
    if (decisions.some(isPending)) {
      await withSite(prefix, (site) => {
        inPlace = site.root === prefix;
        return buildAll(site, order);
      });
    }
  } catch (error) {
    salvage();
    throw error;
  } finally {
    forget();
  }
  return commit(afterSuccess(run), true);
}
