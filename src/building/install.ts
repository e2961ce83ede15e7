// Brings a prefix up to a plan: decide, check, build in a shadow prefix, and then switch.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { folderOf, keptBuildsOf, readKept } from '../prefix/kept-builds.ts';
import { layoutProblems, noexecProblems, otherDiskProblems } from '../prefix/layout.ts';
import { isChanging, WORK, withPrefixLock } from '../prefix/lock.ts';
import { checkOverlaps } from '../prefix/overlaps.ts';
import { needsExecutable, ownChanges, stageExecutable } from '../prefix/own-files.ts';
import { place } from '../prefix/placement.ts';
import { checkNotMoved, type Receipt, readPrefixRecord, readReceipts, recordedPath } from '../prefix/receipts.ts';
import { fitsIn } from '../prefix/relocation/placeholder.ts';
import type { Plan } from '../recipes/model.ts';
import { withScratchFolder } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { warn } from '../system/progress.ts';
import { buildAll, fetchInputs, jobsOf } from './builder.ts';
import { PrefixContents } from './contents.ts';
import { type Decision, decide, isInstalled, isPending } from './decide.ts';
import { hostEnvironment, hostPath } from './environment.ts';
import type { InstallOptions, InstallOutcome, PackageOutcome } from './model.ts';
import { prebuiltChooser } from './prebuilt/fit.ts';
import { checkPrefixPath } from './preflight/prefix-path.ts';
import { executionProblems, findProblems, refuseIfAny } from './preflight/preflight.ts';
import { probeHost } from './preflight/probe.ts';
import type { Mount } from './sandbox/namespaces.ts';
import { afterFailure, afterSuccess, type Installation } from './selection.ts';
import { withBuildRoot } from './shadow-prefix.ts';
import type { Workspace } from './workspace.ts';

/** The smallest of Brig's executables. */
const EXECUTABLE_BYTES = 70e6;

/** Brings the prefix up to the plan, with Brig's executable and env.sh. It locks the prefix and shows progress. */
export async function installPlan(plan: Plan, given: InstallOptions): Promise<InstallOutcome> {
  checkPrefixPath(given.prefix);
  const prefix = recordedPath(given.prefix);
  const options = { ...given, prefix };
  checkNotMoved(prefix);
  if (options.dryRun) {
    const run = await survey(plan, options);
    const changed =
      run.decisions.some((each) => isInstalled(each) && each.action !== 'keep') || needsExecutable(options);
    return { ...outcomeOf(run), changed, problems: await problemsOf(run) };
  }
  // Locking creates the prefix, so a path that is too long for the prebuilt packages is refused first.
  if (options.prebuilt?.set.packages.some(({ placeholder }) => placeholder && !fitsIn(prefix, placeholder)))
    await survey(plan, options);
  return withPrefixLock(prefix, async () => {
    const run = await survey(plan, options);
    const problems = [...(await problemsOf(run)), ...executionProblems(prefix), ...noexecProblems(prefix)];
    if (options.ignoreMissing) for (const problem of problems) warn(`building without this: ${problem}`);
    else refuseIfAny(problems);
    const changed = await withScratchFolder(join(prefix, PREFIX_STATE), (scratch) => carryOut(run, scratch));
    return { ...outcomeOf(run), changed, problems: [] };
  });
}

function stateFolder(prefix: string, name: string): Mount {
  const path = join(prefix, PREFIX_STATE, name);
  return { folder: path, path };
}

async function survey(plan: Plan, options: InstallOptions): Promise<Installation> {
  const { prefix, commits, hasSource } = options;
  const installed = readReceipts(prefix);
  const decisions = await decide(plan, {
    commits,
    hasSource,
    kept: { builds: keptBuildsOf(prefix), tools: stateFolder(prefix, 'tools').folder },
    installed: { prefix, receipts: installed },
    hasPrebuilt: prebuiltChooser(options.prebuilt?.set, prefix),
    probe: (recipe, ranges) => probeHost(recipe, ranges, hostEnvironment(prefix, options.passEnv)),
  });
  return { plan, decisions, installed, options };
}

async function problemsOf({ decisions, options }: Installation): Promise<string[]> {
  const { prefix, prebuilt, passEnv, problems = [] } = options;
  const isUnpacked = (name: string): boolean =>
    decisions.some(({ recipe, action }) => recipe.name === name && action === 'prebuilt');
  // An unpacked file is among the kept builds and in the prefix.
  const unpacked =
    prebuilt?.set.packages.reduce((sum, { name, size }) => sum + (isUnpacked(name) ? 2 * size : 0), 0) ?? 0;
  const isBuilding = decisions.some(isPending);
  const executable = needsExecutable(options) ? EXECUTABLE_BYTES : 0;
  const bytes = unpacked + executable;
  const conditions = { prefix, folder: prefix, jobs: jobsOf(options), bytes, passEnv };
  return [
    ...problems,
    ...(isBuilding ? layoutProblems(prefix) : []),
    ...otherDiskProblems(prefix, [['bin', readPrefixRecord(prefix)?.executable ? 0 : executable]]),
    ...(await findProblems(decisions, conditions)),
  ];
}

function outcomeOf({ decisions, options }: Installation): Pick<InstallOutcome, 'prefix' | 'packages'> {
  const describe = ({ recipe, action, hostVersion, isTool }: Decision): PackageOutcome => ({
    name: recipe.name,
    version: action === 'host' ? (hostVersion ?? '') : recipe.version,
    action,
    ...(isTool && { tool: true }),
  });
  return { prefix: options.prefix, packages: decisions.map(describe) };
}

/** Returns whether the prefix changed. */
async function carryOut(run: Installation, scratch: string): Promise<boolean> {
  const { decisions, installed, options } = run;
  const { prefix } = options;
  const inputs = await fetchInputs(decisions, options);
  const executable = await stageExecutable(options, scratch);

  const commit = (after: Receipt[], succeeded: boolean): boolean => {
    // A failed run leaves every file as it was, even one that differs from its receipt.
    const fix = new Set(succeeded ? decisions.filter(isInstalled).map(({ recipe }) => recipe.name) : []);
    const staying = after.filter((receipt) => installed.includes(receipt));
    checkOverlaps(
      after.filter((receipt) => !staying.includes(receipt)),
      staying,
    );
    const extras = succeeded || !readPrefixRecord(prefix) ? ownChanges(options, executable, scratch) : new Map();
    return place({ root: prefix, builds: keptBuildsOf(prefix), before: installed, after, fix, extras });
  };

  try {
    if (decisions.some(isPending)) {
      await withWorkspace(run, inputs, (workspace, contents) => {
        prepareContents(contents, workspace);
        return buildAll([workspace], options);
      });
    }
  } catch (error) {
    try {
      if (!isChanging(prefix)) commit(afterFailure(run), false);
    } catch {
      // The prefix is whole as it is, and the first failure is the one to report.
    }
    throw error;
  }
  return commit(afterSuccess(run), true);
}

function withWorkspace(
  { plan, decisions, installed, options }: Installation,
  inputs: Workspace['inputs'],
  use: (workspace: Workspace, contents: PrefixContents) => Promise<void>,
): Promise<void> {
  const { prefix } = options;
  const [tools, compilerCache] = [stateFolder(prefix, 'tools'), stateFolder(prefix, 'compiler-cache')];
  const shared = decisions.some((each) => each.isTool && each.action !== 'skip')
    ? [{ ...tools, readOnly: true }, compilerCache]
    : [];
  for (const { folder } of shared) mkdirSync(folder, { recursive: true });
  const keptBuilds = keptBuildsOf(prefix);
  const rebuilt = decisions.filter(isPending).map(({ recipe: { name }, key }) => folderOf(keptBuilds, { name, key }));
  const fix = new Set(
    decisions.flatMap((each) => (isInstalled(each) && each.action === 'keep' ? each.recipe.name : [])),
  );
  const isBuilding = decisions.some(({ action }) => action === 'build');
  const contents = new PrefixContents(prefix, keptBuilds, installed);
  return withBuildRoot(contents, { shared, rebuilt, fix, isBuilding }, (view) => {
    const workspace: Workspace = {
      ...{ plan, decisions, inputs, prefix, tools, compilerCache, keptBuilds },
      prebuilt: options.prebuilt?.set,
      work: { folder: join(prefix, WORK), path: join(prefix, WORK) },
      logs: stateFolder(prefix, 'logs').folder,
      viewFor: async () => ({ ...view(), hostPath: hostPath(prefix) }),
    };
    return use(workspace, contents);
  });
}

/** Puts in what is already built. It takes out the old versions, whose headers a new build might find. */
function prepareContents(contents: PrefixContents, { decisions, keptBuilds }: Workspace): void {
  const packages = decisions.filter(isInstalled);
  const restored = packages.flatMap(({ recipe: { name }, key, action }) =>
    action === 'restore' ? (readKept(keptBuilds, { name, key }) ?? []) : [],
  );
  const outdated = packages.filter(isPending).map(({ recipe }) => recipe.name);
  contents.change(restored, outdated);
}
