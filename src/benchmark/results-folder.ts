// A results folder. benchmark.json says what is to be run, and each run adds a file under runs/ as it ends,
// so that an interrupted benchmark loses one run at most.
import { mkdirSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { BrigError, Exit } from '../system/errors.ts';
import { statOf, writeFileAtomic } from '../system/files.ts';
import { readJson } from '../system/text.ts';
import { safeParse } from '../system/validate.ts';
import { inspectionSchema, ruleProfileSchema } from './figures.ts';
import {
  functionProfileSchema,
  profileLogSchema,
  provenanceSchema,
  resultTraceSchema,
  runSchema,
  sampleSchema,
  settingsSchema,
  trialSchema,
} from './model.ts';

export const FOLDER_FORMAT = 1;
const PLAN_FILE = 'benchmark.json';
export const RESULTS_FILE = 'results.json';
const [RUNS, LOGS, EARLIER] = ['runs', 'logs', 'earlier'];
const CONTENTS = [RESULTS_FILE, RUNS, LOGS, PLAN_FILE];
const SIZE_LIMIT = 256 * 2 ** 20;

const plannedTrialSchema = trialSchema.pick({
  name: true,
  label: true,
  trace: true,
  adds: true,
  contents: true,
  skipped: true,
  error: true,
  warnings: true,
});
/** `error` says why the trial can't be run at all. */
export type PlannedTrial = z.infer<typeof plannedTrialSchema>;

/** Names the repeated runs of one command line. */
export interface SeriesId {
  trial: PlannedTrial;
  workers: number;
  /** The runs are on a trace of one packet. */
  isStartup: boolean;
}

const planSchema = z.object({
  format: z.number(),
  id: z.string(),
  /** A hash of all that decides the figures. Only a benchmark with the same fingerprint may add runs. */
  fingerprint: z.string(),
  started: z.string(),
  finished: z.string().nullable(),
  provenance: provenanceSchema,
  settings: settingsSchema,
  inventory: z.record(z.string(), z.unknown()).nullable(),
  traces: z.array(resultTraceSchema),
  /** False for a command that doesn't name the trace. */
  reads_trace: z.boolean(),
  trials: z.array(plannedTrialSchema.extend({ name: z.string().regex(/^[\w-]+$/) })),
  warnings: z.array(z.string()),
});
export type Plan = z.infer<typeof planSchema>;

const runRecordSchema = z.object({
  run: runSchema,
  warnings: z.array(z.string()),
  samples: z.array(sampleSchema),
  profile_log: profileLogSchema.nullable(),
  /** Only a trial's first run has this key. */
  inspection: inspectionSchema.optional(),
});
export type RunRecord = z.infer<typeof runRecordSchema>;

const profileRecordSchema = z.object({
  profile: functionProfileSchema.nullable(),
  rules: ruleProfileSchema.optional(),
  error: z.string().nullable(),
});
export type ProfileRecord = z.infer<typeof profileRecordSchema>;

/** Undefined if the folder has no benchmark. */
export function readPlan(folder: string): Plan | undefined {
  const path = join(folder, PLAN_FILE);
  if (!statOf(path)) return undefined;
  const saved = readJson(path, SIZE_LIMIT) as Partial<Plan> | null;
  checkFormat(saved?.format, FOLDER_FORMAT, path);
  const { data } = safeParse(planSchema, saved);
  if (data) return data;
  throw new BrigError(
    'DAMAGED_RECORD',
    `${path}: damaged, or not written by benchmark`,
    'Name another results folder.',
  );
}

export function checkFormat(format: unknown, newestKnown: number, subject: string): void {
  if (typeof format !== 'number' || format <= newestKnown) return;
  throw new BrigError(
    'NEWER_FORMAT',
    `${subject}: written by a newer Brig (format ${format})`,
    'Read it with that Brig.',
  );
}

export function writePlan(folder: string, plan: Plan): Promise<void> {
  return writeFileAtomic(join(folder, PLAN_FILE), `${JSON.stringify(plan, null, 2)}\n`, { durable: true });
}

/** Refuses a folder in which someone else's files have the names that a benchmark uses. */
export function checkFolder(folder: string): void {
  const taken = readPlan(folder) ? undefined : CONTENTS.find((name) => statOf(join(folder, name)));
  if (taken) {
    throw new BrigError(
      'FILE_IN_THE_WAY',
      `${folder}: not a results folder, and its "${taken}" would be replaced`,
      'Name a new folder with -s.',
    );
  }
}

/** Moves a benchmark into a folder of its own under earlier/, and returns that folder. */
export function moveToEarlier(folder: string, plan: Plan): string {
  const target = join(folder, EARLIER, plan.started.replace(/[^\dTZ]/g, ''));
  mkdirSync(target, { recursive: true });
  for (const name of CONTENTS) if (statOf(join(folder, name))) renameSync(join(folder, name), join(target, name));
  return target;
}

/** In order. A file that is damaged counts as a run that was never made. */
export function* readRuns(folder: string, series: SeriesId): Generator<RunRecord> {
  const place = seriesFolder(folder, RUNS, series);
  const names = statOf(place)?.isDirectory() ? readdirSync(place).filter((name) => /^\d+\.json$/.test(name)) : [];
  for (const name of names.sort((a, b) => Number.parseInt(a, 10) - Number.parseInt(b, 10))) {
    const record = readRecord(join(place, name), runRecordSchema);
    if (record) yield record;
  }
}

export function hasRuns(folder: string, series: SeriesId): boolean {
  return statOf(seriesFolder(folder, RUNS, series)) !== undefined;
}

export function readRun(folder: string, trial: PlannedTrial, number: number): RunRecord | undefined {
  return readRecord(join(trialFolder(folder, RUNS, trial), `${number}.json`), runRecordSchema);
}

export function writeRun(folder: string, series: SeriesId, record: RunRecord): Promise<void> {
  return writeRecord(join(seriesFolder(folder, RUNS, series), `${record.run.number}.json`), record);
}

export function readProfile(folder: string, trial: PlannedTrial): ProfileRecord | undefined {
  return readRecord(join(trialFolder(folder, RUNS, trial), 'profile.json'), profileRecordSchema);
}

export function writeProfile(folder: string, trial: PlannedTrial, record: ProfileRecord): Promise<void> {
  return writeRecord(join(trialFolder(folder, RUNS, trial), 'profile.json'), record);
}

/** Where the engine's own logs of a run are kept, on request. */
export function logsFolder(folder: string, series: SeriesId, run: number | 'profile'): string {
  return join(seriesFolder(folder, LOGS, series), `${run}`);
}

function seriesFolder(folder: string, kind: string, { trial, workers, isStartup }: SeriesId): string {
  return join(trialFolder(folder, kind, trial), workers > 1 ? `workers-${workers}` : '', isStartup ? 'startup' : '');
}

function trialFolder(folder: string, kind: string, { trace, name }: PlannedTrial): string {
  return join(folder, kind, `trace-${trace + 1}`, name);
}

function writeRecord(path: string, record: object): Promise<void> {
  return writeFileAtomic(path, `${JSON.stringify({ format: FOLDER_FORMAT, ...record })}\n`);
}

function readRecord<T>(path: string, schema: z.ZodType<T>): T | undefined {
  try {
    return safeParse(schema, readJson(path, SIZE_LIMIT)).data;
  } catch (error) {
    if (error instanceof BrigError && error.exitCode === Exit.usage) return undefined;
    throw error;
  }
}
