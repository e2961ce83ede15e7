// What the benchmark needs to know of an engine. A new engine needs a file in this folder, and a line in table.ts.
import { resolve } from 'node:path';
import { statOf } from '../../system/files.ts';
import { expandHome } from '../../system/locations.ts';
import { run } from '../../system/process.ts';
import type { SurveyOptions } from '../../traces/flows/survey.ts';
import type { TraceSummary } from '../../traces/summary.ts';
import type { Account } from '../inspection.ts';
import type { FunctionProfile, ProfileLog } from '../model.ts';
import type { ConfigNode } from './suricata-config.ts';

export interface Program {
  /** Absolute. */
  path: string;
  env: NodeJS.ProcessEnv;
}

/** What an engine finds out once about this machine and its own configuration, and uses in every run. */
export interface Setup {
  /** The command prefix that starts the engine in a namespace, if any. */
  launchPrefix: string[];
  flags: string[];
  /** Where the engine looks for the files that trials name. */
  folders: string[];
  warnings: string[];
  /** The engine's configuration, already changed so that a run stays in its own folder. */
  config?: ConfigNode;
  configSha256?: string;
  /** How many processors the engine counts on this machine. */
  processors?: number;
}

export const PLAIN_SETUP: Setup = { launchPrefix: [], flags: [], folders: [], warnings: [] };

/** An engine as it was found on this machine. */
export interface Installation extends Program {
  engine: Engine;
  version: string | null;
  setup: Setup;
  /** The user's --command. */
  command: string | undefined;
}

/** A line of a trial, once the engine has looked for what it names. */
export interface Line {
  /** A file's absolute path, else as written. */
  text: string;
  /** Why the line can't be used. With `skip` the trial goes on without the line, and otherwise the trial fails. */
  problem?: { reason: string; skip: boolean };
}

export interface LocateContext {
  installation: Installation;
  /** Where relative paths are looked for. */
  folders: string[];
  /** An empty folder in which to run the engine. */
  scratch: string;
}

export interface Rule {
  /** The absolute path of the rule's file, and the line at which the rule starts. */
  file: string;
  line: number;
  sid: number | null;
  text: string;
}

/** One run. */
export interface Job {
  installation: Installation;
  /** All the lines that this run loads. They end with `adds`. */
  loads: string[];
  /** The lines that this trial itself adds. */
  adds: string[];
  /** In a form that the engine reads. */
  trace: { path: string; summary: TraceSummary } | undefined;
  /** True if `trace.path` is a trace of one packet. `trace.summary` still describes the whole trace. */
  isStartup: boolean;
  workers: number;
  /** Load these rules in place of `loads`. */
  onlyRules?: Rule[];
  bareMode: boolean;
  /** The run's folder. It starts empty, and is removed afterwards unless logs are kept. */
  folder: string;
  /** The recorder listens here. */
  fifo: string;
  /** Write a profile of functions. */
  profile: boolean;
}

export interface Invocation {
  /** The program's absolute path, then its arguments. */
  words: string[];
  cwd: string;
  env?: NodeJS.ProcessEnv;
  /** `inspect` needs the end of standard output. */
  readsOutput?: boolean;
  /** What the engine prints to standard output when it has started, and begins to read packets. */
  readyMessage?: RegExp;
}

export interface Output {
  stdout: string;
  stderr: string;
}

/** What a run's output says about the work that it did. */
export interface Evidence {
  /** `missing` where the engine should have given a count, and `unavailable` where it never gives one. */
  packets: number | 'missing' | 'unavailable';
  /** Other work that was skipped, which fails the run. */
  error?: string;
  counters?: Record<string, number>;
  warnings?: string[];
  profileLog?: ProfileLog;
}

/** How an engine treats the flows of a trace. */
export interface Traffic {
  surveyOptions(installation: Installation): SurveyOptions;
  /** How many bytes of this traffic can wait for a worker in a live capture. */
  captureBuffer(installation: Installation, trace: TraceSummary): number;
  /** Reads what a finished run left in its folder. */
  account(job: Job): Promise<Account>;
}

export interface Engine {
  name: string;
  /** The names of the engine's program. `--engine` accepts each of them. */
  programs: string[];
  /** Where the engine's own installer puts the program. These folders are usually not on PATH. */
  folders?: string[];
  /** Completes "each line is ...". */
  lineMeaning: string;
  /** Matches a line that can only be meant for this engine. */
  ownLine?: RegExp;
  /** The link types that the engine decodes, if fewer than libpcap reads. */
  linkTypes?: readonly number[];
  /** The engine can't start on a trace with no packets. */
  needsPackets?: boolean;
  /** The engine takes `--engine-config`. */
  takesConfig?: boolean;
  /** Whether the engine can read a trace with several workers. */
  hasWorkers?(installation: Installation): boolean;
  version(path: string, env: NodeJS.ProcessEnv): Promise<string | null>;
  setUp?(program: Program, configFile: string | undefined): Promise<Setup>;
  /**
   * Gives a path from which the engine may read the trace, such as a link in `temporary`. By default the result is
   * `path`.
   */
  placeTrace?(path: string, temporary: string, installation: Installation): Promise<string>;
  /** The default lines of the baseline, and the lines that each make a trial. */
  defaults(installation: Installation): Promise<{ base: string[]; trials: string[] }>;
  /** Returns one result for each of `lines`, in order. */
  locate(lines: string[], context: LocateContext): Promise<Line[]>;
  /** The files that a located line loads. A comparison reports when they have changed. */
  contentsOf?(line: string, installation: Installation): { files: string[]; rules?: number };
  /** Writes what the run needs into its folder. */
  prepare(job: Job): Invocation;
  inspect(job: Job, output: Output): Evidence;
  /** Absent for an engine that doesn't follow flows. */
  traffic?: Traffic;
  /** Reads the profile of a job that asked for one. Absent if the engine has none. */
  readProfile?(job: Job): FunctionProfile;
  /** The rules that the job's trial adds, for `--profile` to search. Absent if the engine has none. */
  rulesOf?(job: Job): Rule[];
}

export const ASK_TIMEOUT_MS = 60_000;

/** All that a program prints, on either stream, when asked about itself. */
export async function ask(path: string, args: string[], env: NodeJS.ProcessEnv): Promise<string> {
  const { stdout, stderr } = await run(path, args, { env, timeoutMs: ASK_TIMEOUT_MS });
  return stdout + stderr;
}

/** The `version` of an engine that prints `... version 1.2.3` when given `flag`. */
export function versionBy(flag: string): Engine['version'] {
  return async (path, env) => /\bversion (\d\S*)/.exec(await ask(path, [flag], env))?.[1] ?? null;
}

/** The absolute path of `name` in the first of `folders` where it is a file with one of `endings`, that ending included. */
export function findFile(name: string, folders: readonly string[], endings: string[] = ['']): string | undefined {
  const unquoted = expandHome(name.replace(/^(["'])(.*)\1$/, '$2'));
  const paths = folders.flatMap((folder) => endings.map((ending) => resolve(folder, unquoted) + ending));
  return paths.find((path) => statOf(path)?.isFile());
}
