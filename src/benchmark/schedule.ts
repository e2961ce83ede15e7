// The order of runs. Each round runs every trial once, so that a drift in the machine's speed affects all equally.
import { mkdirSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { BrigError } from '../system/errors.ts';
import { removeTree } from '../system/files.ts';
import { warn, withProgress } from '../system/progress.ts';
import { formatDuration, plural } from '../system/units.ts';
import type { Installation, Job } from './engines/engine.ts';
import { execute, type Instruments } from './execute.ts';
import { startLoadMeter } from './load.ts';
import {
  logsFolder,
  type Plan,
  type PlannedTrial,
  type ProfileRecord,
  type RunRecord,
  readProfile,
  readRuns,
  writeProfile,
  writeRun,
} from './results-folder.ts';
import { BASELINE, isSkipped, nameOf, usableLines } from './trials.ts';

export interface Session {
  plan: Plan;
  /** The results folder. */
  folder: string;
  /** Where the engine writes. It is inside the results folder, whose disk the user chose. */
  scratch: string;
  fifo: string;
  installation: Installation;
  instruments: Instruments;
  /** For each of the plan's traces, the path of the form that the engine reads. */
  tracePaths: string[];
}

interface TrialProgress {
  trial: PlannedTrial;
  /** The numbers of its good runs. */
  done: Set<number>;
  failed: boolean;
  /** How long its last run took. */
  seconds?: number;
}

interface Round {
  title: string;
  /** The number of its runs, if they count. */
  run: number | 'warm-up' | 'profile';
  members: TrialProgress[];
}

/** Makes the runs that the results folder still lacks. Returns how many processors others kept busy meanwhile. */
export async function runTrials(session: Session): Promise<number | null> {
  const allProgress = session.plan.trials.map((trial) => readProgress(session.folder, trial));
  const rounds = planRounds(session, allProgress);
  const load = await startLoadMeter(session.instruments.probe);
  let cpuSeconds = 0;
  for (const [index, round] of rounds.entries()) {
    const left = (from: number): string =>
      timeLeft(
        [round.members.slice(from), ...rounds.slice(index + 1).map(({ members }) => members)].flat(),
        allProgress,
      );
    if (round.members.every(({ failed }) => failed)) continue;
    await withProgress(round.title + left(0), async (progress) => {
      for (const [place, standing] of round.members.entries()) {
        if (standing.failed) continue;
        progress.update(
          `${round.title}: ${standing.trial.label} (${place + 1} of ${round.members.length})${left(place)}`,
        );
        const { run } = await runOnce(session, standing, allProgress, round.run);
        cpuSeconds += run.cpu_lower_bound ? run.wall_seconds : run.user_seconds + run.system_seconds;
      }
    });
  }
  return load(cpuSeconds);
}

function readProgress(folder: string, trial: PlannedTrial): TrialProgress {
  const standing: TrialProgress = { trial, done: new Set(), failed: trial.error !== null };
  for (const { run } of readRuns(folder, trial)) {
    if (run.state === 'ok') standing.done.add(run.number);
    else standing.failed = true;
    standing.seconds = run.wall_seconds;
  }
  return standing;
}

function planRounds({ plan, folder }: Session, allProgress: TrialProgress[]): Round[] {
  const { runs, warmup, profile } = plan.settings;
  const active = allProgress.filter(({ trial, failed }) => !failed && !isSkipped(trial));
  const upTo = (count: number): number[] => Array.from({ length: count }, (_, index) => index + 1);
  const timed = upTo(runs).map((run) => ({
    title: `Round ${run} of ${runs}`,
    run,
    members: active.filter(({ done }) => !done.has(run)),
  }));
  const cold = active.filter(({ done }) => timed.some(({ run }) => !done.has(run)));
  const unprofiled = profile ? active.filter(({ trial }) => !readProfile(folder, trial)) : [];
  return [
    ...upTo(warmup).map(
      (): Round => ({ title: `Warming up ${plural(cold.length, 'trial')}`, run: 'warm-up', members: cold }),
    ),
    ...timed,
    { title: 'Profiling functions', run: 'profile', members: unprofiled },
  ];
}

function timeLeft(remaining: TrialProgress[], allProgress: TrialProgress[]): string {
  const latest = allProgress.findLast(({ seconds, failed }) => seconds !== undefined && !failed)?.seconds;
  if (latest === undefined) return '';
  const total = remaining.reduce((sum, { seconds = latest, failed }) => sum + (failed ? 0 : seconds), 0);
  return `, about ${formatDuration(Math.max(Math.ceil(total), 1))} left`;
}

async function runOnce(
  session: Session,
  standing: TrialProgress,
  all: TrialProgress[],
  kind: Round['run'],
): Promise<RunRecord> {
  const { folder, plan, instruments } = session;
  const { trial, done } = standing;
  const job = jobFor(session, standing, all, kind === 'profile');
  const number = typeof kind === 'number' ? kind : Math.max(0, ...done) + 1;
  const began = performance.now();
  mkdirSync(job.folder, { mode: 0o700 });
  const record = await execute(job, number, instruments);
  standing.seconds = (performance.now() - began) / 1000;
  const { error } = record.run;
  // A warm-up that fails is kept as a run, to show why the trial has no others.
  const counts = kind !== 'warm-up' || error !== null;
  if (kind === 'profile') await writeProfile(folder, trial, profileOf(job, error));
  else if (counts) {
    await writeRun(folder, trial, record);
    if (error === null) done.add(number);
    else warn(`${nameOf(trial, plan.traces)} failed: ${error}`);
    standing.failed = error !== null;
  }
  if (counts && instruments.keepOutput)
    keepLogs(job.folder, logsFolder(folder, trial, kind === 'profile' ? kind : number));
  else removeTree(job.folder);
  return record;
}

function jobFor(session: Session, standing: TrialProgress, all: TrialProgress[], profile: boolean): Job {
  const { plan, installation, fifo, scratch, tracePaths } = session;
  const { trial } = standing;
  // What a trial that never worked adds would only make the later ones fail too.
  const isInherited = (earlier: TrialProgress): boolean =>
    earlier.trial.trace === trial.trace &&
    (earlier.trial.name === BASELINE || (plan.settings.additive && (earlier.done.size > 0 || !earlier.failed)));
  const inherited = all.slice(0, all.indexOf(standing)).filter(isInherited);
  const [path, summary] = [tracePaths[trial.trace], plan.traces[trial.trace]];
  return {
    installation,
    loads: [...inherited, standing].flatMap((member) => usableLines(member.trial)),
    adds: usableLines(trial),
    trace: path && summary ? { path, summary } : undefined,
    bareMode: plan.settings.bare_mode,
    folder: join(scratch, 'run'),
    fifo,
    profile,
  };
}

function profileOf(job: Job, error: string | null): ProfileRecord {
  try {
    return { profile: (error === null && job.installation.engine.readProfile?.(job)) || null, error };
  } catch (thrown) {
    if (thrown instanceof BrigError) return { profile: null, error: thrown.message };
    throw thrown;
  }
}

function keepLogs(from: string, to: string): void {
  removeTree(to);
  mkdirSync(dirname(to), { recursive: true });
  renameSync(from, to);
}
