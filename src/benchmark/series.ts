// A series is the repeated runs of one command line. This file makes one run of a series, and saves it.
import { mkdirSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { removeTree } from '../system/files.ts';
import { warn } from '../system/progress.ts';
import { plural } from '../system/units.ts';
import type { Capture } from './captures.ts';
import type { Installation, Job } from './engines/engine.ts';
import { execute, type Instruments, type RunProgress } from './execute.ts';
import { inspectionOf } from './inspection.ts';
import type { Run } from './model.ts';
import { logsFolder, type Plan, type RunRecord, readRuns, type SeriesId, writeRun } from './results-folder.ts';
import { goodRuns } from './timing.ts';
import { BASELINE, nameOf, usableLines } from './trials.ts';

export interface Session {
  plan: Plan;
  /** The results folder. */
  folder: string;
  /** Where the engine writes. It is inside the results folder, whose disk the user chose. */
  scratch: string;
  fifo: string;
  installation: Installation;
  instruments: Instruments;
  /** One capture for each of the plan's traces. */
  captures: Capture[];
  /** The CPU time of all the runs so far. It grows with each run. */
  cpuSeconds: number;
}

export interface Series extends SeriesId {
  /** The good runs. */
  runs: Run[];
  failed: boolean;
  /** How long the series' last run took. */
  seconds?: number;
  /** A run has shown how much of the trace the engine inspects. */
  isInspected?: boolean;
}

/** With the runs that an interrupted benchmark has already made. */
export function readSeries(folder: string, id: SeriesId): Series {
  const all = Array.from(readRuns(folder, id), ({ run }) => run);
  const runs = goodRuns(all);
  return {
    ...id,
    runs,
    failed: id.trial.error !== null || runs.length < all.length,
    seconds: all.at(-1)?.wall_seconds,
  };
}

export function describeSeries({ trial, workers, isStartup }: SeriesId): string {
  return trial.label + (workers > 1 ? `, ${plural(workers, 'worker')}` : '') + (isStartup ? ', start-up' : '');
}

/** `trials` has the main series of every trial, in order. The run gets the next free number unless it is given one. */
export async function addRun(
  session: Session,
  series: Series,
  trials: readonly Series[],
  kind: number | 'warm-up' | 'next',
  onProgress: (progress: RunProgress) => void,
): Promise<void> {
  const number = typeof kind === 'number' ? kind : Math.max(0, ...series.runs.map((run) => run.number)) + 1;
  const job = jobFor(session, series, trials);
  const began = performance.now();
  const record = await runJob(session, job, number, onProgress);
  series.seconds = (performance.now() - began) / 1000;
  const { error } = record.run;
  // A warm-up that fails is kept as a run, to show why the trial has no others.
  if (kind === 'warm-up' && error === null) return removeTree(job.folder);
  const isMain = trials.includes(series);
  const [survey, { traffic }] = [session.captures[series.trial.trace]?.survey, session.installation.engine];
  if (isMain && error === null && survey && traffic && !series.isInspected) {
    record.inspection = inspectionOf(survey, await traffic.account(job));
    series.isInspected = true;
  }
  await writeRun(session.folder, series, isMain ? record : { ...record, samples: [], profile_log: null });
  if (error === null) series.runs.push(record.run);
  else if (isMain) warn(`${nameOf(series.trial, session.plan.traces)} failed: ${error}`);
  series.failed = error !== null;
  finishJob(session, job, logsFolder(session.folder, series, number));
}

/** Leaves the job's folder in place, for `finishJob` or the caller to remove. */
export async function runJob(
  session: Session,
  job: Job,
  number: number,
  onProgress?: (progress: RunProgress) => void,
): Promise<RunRecord> {
  mkdirSync(job.folder, { mode: 0o700 });
  const record = await execute(job, number, { ...session.instruments, onProgress });
  const { run } = record;
  session.cpuSeconds += run.cpu_lower_bound ? run.wall_seconds : run.user_seconds + run.system_seconds;
  return record;
}

/** Removes what the engine wrote, or moves it to `logs` if the user asked to keep it. */
export function finishJob({ instruments }: Session, job: Job, logs: string): void {
  if (instruments.keepOutput) {
    removeTree(logs);
    mkdirSync(dirname(logs), { recursive: true });
    renameSync(job.folder, logs);
  } else removeTree(job.folder);
}

export function jobFor(session: Session, { trial, workers, isStartup }: SeriesId, trials: readonly Series[]): Job {
  const { plan, installation, fifo, scratch, captures } = session;
  // A trial that never worked is not inherited, because its lines would make the later trials fail too.
  const isInherited = (earlier: Series): boolean =>
    earlier.trial.trace === trial.trace &&
    (earlier.trial.name === BASELINE || (plan.settings.additive && (earlier.runs.length > 0 || !earlier.failed)));
  const place = trials.findIndex((series) => series.trial === trial);
  const inherited = trials.slice(0, place).filter(isInherited);
  const capture = captures[trial.trace];
  const path = isStartup ? capture?.startupPath : capture?.path;
  return {
    installation,
    loads: [...inherited.map((series) => series.trial), trial].flatMap(usableLines),
    adds: usableLines(trial),
    trace: capture && path ? { path, summary: capture.trace } : undefined,
    isStartup,
    workers,
    bareMode: plan.settings.bare_mode,
    folder: join(scratch, 'run'),
    fifo,
    profile: false,
  };
}
