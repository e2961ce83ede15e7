// Brings a prefix up to a plan: decide, check, build in a shadow prefix, and then switch.

import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { linesOf } from '../check/check.ts';
import type { Plan } from '../plan/model.ts';
import { addToHistory, type Install, readHistory } from '../prefix/history.ts';
import { folderOf, keptBuildsOf, readKept } from '../prefix/kept-builds.ts';
import { layoutProblems, noexecProblems, otherDiskProblems } from '../prefix/layout.ts';
import { isChanging, WORK, withPrefixLock } from '../prefix/lock.ts';
import { needsExecutable, ownChanges, stageExecutable } from '../prefix/own-files.ts';
import { checkNotMoved, readPrefixRecord, readReceipts, recordedPath } from '../prefix/receipts.ts';
import { checkPrefixFits } from '../prefix/relocate.ts';
import { fitsIn } from '../prefix/relocation/placeholder.ts';
import type { Changes } from '../prefix/switch.ts';
import { withScratchFolder } from '../system/files.ts';
import { PREFIX_STATE } from '../system/locations.ts';
import { notice, warn } from '../system/progress.ts';
import { buildAll, fetchInputs, isMadeInSteps } from './builder.ts';
import { commit } from './commit.ts';
import { PrefixContents } from './contents.ts';
import { type Decision, isInstalled, isPending, takesPart } from './decide.ts';
import { EarlierBuilds } from './earlier-builds.ts';
import { hostPath } from './environment.ts';
import { differences } from './fingerprint.ts';
import type { InstallOptions, InstallOutcome, PackageOutcome } from './model.ts';
import { checkNamesakes } from './namesakes.ts';
import { assess, problemsOf, refuseIfAny } from './preflight/assess.ts';
import { examiner } from './preflight/examine.ts';
import { checkPrefixPath } from './preflight/prefix-path.ts';
import { disagreements } from './ready-made/installed.ts';
import { keepArchives, stagePackages, unpackTools } from './ready-made/unpack.ts';
import { regressionsOf } from './regressions.ts';
import type { Mount } from './sandbox/namespaces.ts';
import { type Installation, leavingOf } from './selection.ts';
import { withBuildRoot } from './shadow-prefix.ts';
import type { Workspace } from './workspace.ts';

/** Brings the prefix up to the plan, with Brig's executable and env.sh. It locks the prefix and shows progress. */
export async function installPlan(plan: Plan, given: InstallOptions): Promise<InstallOutcome> {
  checkPrefixPath(given.prefix);
  const prefix = recordedPath(given.prefix);
  const options = { ...given, prefix };
  checkNotMoved(prefix);
  // Locking creates the prefix, so a path that is too long for the prebuilt packages is refused first.
  const isTooLong = plan.packages.some(
    ({ prebuilt }) => prebuilt?.placeholder && !fitsIn(prefix, prebuilt.placeholder),
  );
  const preview = options.dryRun || isTooLong ? await survey(plan, options) : undefined;
  if (preview && options.dryRun) {
    const isNew = (decision: Decision): boolean => isInstalled(decision) && decision.action !== 'keep';
    const changed = preview.decisions.some(isNew) || leavingOf(preview).length > 0 || needsExecutable(options);
    return { ...outcomeOf(preview), changed, problems: preview.problems };
  }
  return withPrefixLock(prefix, async () => {
    const run = await survey(plan, options);
    if (options.ignoreMissing) for (const problem of run.problems) warn(`building without this: ${problem}`);
    else refuseIfAny(run.problems);
    const changed = await withScratchFolder(join(prefix, PREFIX_STATE), (scratch) => carryOut(run, scratch));
    await run.earlier.adopt(run.decisions);
    await addToHistory(prefix, installOf(run), run.history, readReceipts(prefix));
    return { ...outcomeOf(run), changed, problems: [] };
  });
}

function stateFolder(prefix: string, name: string): Mount {
  const path = join(prefix, PREFIX_STATE, name);
  return { folder: path, path };
}

/** Decides what to do, warns of decisions that the user might not expect, and finds what is missing. */
async function survey(
  plan: Plan,
  options: InstallOptions,
): Promise<Installation & { problems: string[]; earlier: EarlierBuilds; history: Install[] }> {
  const { prefix, bundle, needs, bytes = 0 } = options;
  const installed = readReceipts(prefix);
  const folders = { keptBuilds: keptBuildsOf(prefix), tools: stateFolder(prefix, 'tools') };
  const earlier = new EarlierBuilds(plan, folders, { prefix, receipts: installed, bundle });
  const executable = (needsExecutable(options) && options.executable?.size) || 0;
  const faults = (): string[] => [
    ...noexecProblems(prefix),
    ...otherDiskProblems(prefix, [['bin', readPrefixRecord(prefix)?.executable ? 0 : executable]]),
  ];
  const machine = examiner({ prefix, faults }, plan, options);
  const assessment = await assess(plan, { ...machine, earlier, prefix, needs, bytes: bytes + executable });
  const { decisions, verdicts, unfit } = assessment;
  for (const { action, prebuilt } of decisions)
    if (action === 'prebuilt' && prebuilt?.placeholder) checkPrefixFits(prefix, prebuilt.placeholder);
  checkNamesakes({ plan, decisions, installed, options });
  const problems = [
    ...problemsOf(assessment),
    ...disagreements(decisions, installed),
    ...(decisions.some(isPending) ? layoutProblems(prefix) : []),
  ];
  if (unfit.length > 0 && problems.length === 0 && decisions.some(({ action }) => action === 'build'))
    notice(["The bundle's prebuilt packages don't fit here, so Brig builds from source:", ...unfit].join('\n  - '));
  for (const thing of linesOf(verdicts, 'unknown')) warn(`could not check that this machine has ${thing}`);
  for (const decision of decisions.filter(({ action }) => action === 'build')) {
    const old = earlier.receiptOf(decision);
    const changes =
      old?.version === decision.recipe.version ? differences(decision.fingerprint, old.fingerprint ?? {}) : [];
    if (changes.length > 0 && decision.recipe.kind === 'source')
      notice(`${old?.name} ${old?.version} must be built again, for a change in ${changes.join(', ')}.`);
  }
  const history = readHistory(prefix, installed);
  for (const line of regressionsOf({ plan, decisions, installed, options }, history)) warn(line);
  return { plan, decisions, installed, options, problems, earlier, history };
}

function installOf({ decisions, options: { bundle, entries = [] } }: Installation): Omit<Install, 'number'> {
  const used = (isTool: boolean): Install['packages'] =>
    decisions.flatMap((each) =>
      takesPart(each) && each.isTool === isTool ? { name: each.recipe.name, key: each.key } : [],
    );
  return { bundle: bundle ?? null, entries, packages: used(false), tools: used(true) };
}

function outcomeOf(run: Installation): Pick<InstallOutcome, 'prefix' | 'packages' | 'removed'> {
  const describe = ({ recipe, action, verdict, isTool }: Decision): PackageOutcome => ({
    name: recipe.name,
    version: action === 'host' ? (verdict?.copy?.version ?? '') : recipe.version,
    action,
    ...(isTool && { tool: true }),
    ...(recipe.conda && !isTool && !run.plan.roots.includes(recipe.name) && { hidden: true }),
  });
  const removed = leavingOf(run).map(({ name, version }) => ({ name, version }));
  return { prefix: run.options.prefix, packages: run.decisions.map(describe), removed };
}

/** Returns whether the prefix changed. */
async function carryOut(planned: Installation & { earlier: EarlierBuilds }, scratch: string): Promise<boolean> {
  const { decisions, installed, options, earlier } = planned;
  const unchecked = decisions.filter((each) => isInstalled(each) && !earlier.whole.has(each));
  const { prefix } = options;
  const inputs = await fetchInputs(decisions, options);
  const [own, folder] = [join(scratch, 'own'), join(scratch, 'ready-made')];
  mkdirSync(own);
  const kept = installed.filter(({ conda }) => conda);
  // The executable is copied while other threads unpack. Both must end before a failure removes their folder.
  const staging = [
    stagePackages(decisions, options, { folder, path: prefix }, kept),
    stageExecutable(options, own),
  ] as const;
  await Promise.allSettled(staging);
  const [staged, executable] = await Promise.all(staging);
  await keepArchives(decisions, options, prefix);
  const run = { ...planned, unpacked: staged.builds, unchecked };
  const ownFiles = (): Changes => ownChanges(options, executable, own);

  try {
    await unpackTools(decisions, options, { keptBuilds: keptBuildsOf(prefix), tools: stateFolder(prefix, 'tools') });
    if (decisions.some(isMadeInSteps)) {
      const damaged = unchecked.flatMap(({ recipe, action }) => (action === 'keep' ? recipe.name : []));
      await withWorkspace(run, inputs, new Set(damaged), (workspace, contents) => {
        prepareContents(contents, workspace);
        contents.change([...staged.builds.values()], [], folder);
        return buildAll([workspace], options);
      });
    }
  } catch (error) {
    try {
      if (!isChanging(prefix) && !options.allOrNothing) await commit(run, staged, ownFiles, false);
    } catch {
      // The prefix is whole as it is, and the first failure is the one to report.
    }
    throw error;
  }
  return commit(run, staged, ownFiles, true);
}

function withWorkspace(
  { plan, decisions, installed, options }: Installation,
  inputs: Workspace['inputs'],
  fix: ReadonlySet<string>,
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
  const isBuilding = decisions.some(({ action }) => action === 'build');
  const contents = new PrefixContents(prefix, keptBuilds, installed);
  return withBuildRoot(contents, { shared, rebuilt, fix, isBuilding }, (view) => {
    const workspace: Workspace = {
      ...{ plan, decisions, inputs, prefix, tools, compilerCache, keptBuilds },
      work: { folder: join(prefix, WORK), path: join(prefix, WORK) },
      logs: stateFolder(prefix, 'logs').folder,
      viewFor: async () => ({ ...view(), hostPath: hostPath(prefix) }),
    };
    return use(workspace, contents);
  });
}

/** Adds the packages that are already built. Removes old versions, whose headers a new build might find. */
function prepareContents(contents: PrefixContents, { decisions, keptBuilds }: Workspace): void {
  const packages = decisions.filter(isInstalled);
  const restored = packages.flatMap(({ recipe: { name }, key, action }) =>
    action === 'restore' ? (readKept(keptBuilds, { name, key }) ?? []) : [],
  );
  const outdated = packages.filter(isPending).map(({ recipe }) => recipe.name);
  contents.change(restored, outdated);
}
