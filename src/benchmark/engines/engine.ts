// What the benchmark needs to know of an engine. A new one is a file beside this, and a line in table.ts.
import { resolve } from 'node:path';
import { statOf } from '../../system/files.ts';
import { expandHome } from '../../system/locations.ts';
import { run } from '../../system/process.ts';
import type { TraceSummary } from '../../traces/summary.ts';
import type { FunctionProfile, ProfileLog } from '../model.ts';

/** An engine as it was found on this machine. */
export interface Installation {
  engine: Engine;
  /** Absolute. */
  path: string;
  version: string | null;
  env: NodeJS.ProcessEnv;
  /** The user's --command. */
  command: string | undefined;
}

/** A line of a trial, once the engine has looked for what it names. */
export interface Line {
  /** A file's absolute path, else as written. */
  text: string;
  /** Why it can't be used. With `skip` the trial goes on without it, and otherwise the trial fails. */
  problem?: { reason: string; skip: boolean };
}

export interface LocateContext {
  installation: Installation;
  /** Where relative paths are looked for. */
  folders: string[];
  /** An empty folder in which to run the engine. */
  scratch: string;
}

/** One run. */
export interface Job {
  installation: Installation;
  /** All the lines that this run loads. They end with `adds`. */
  loads: string[];
  /** The trial's own. */
  adds: string[];
  /** In a form that the engine reads. */
  trace: { path: string; summary: TraceSummary } | undefined;
  bareMode: boolean;
  /** Empty, and removed afterwards unless logs are kept. */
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

export interface Engine {
  name: string;
  /** The names of its program, each of which `--engine` takes. */
  programs: string[];
  /** Where its own installer puts it. These folders are usually not on PATH. */
  folders?: string[];
  /** Completes "each line is ...". */
  lineMeaning: string;
  /** The link types that it decodes, if fewer than libpcap reads. */
  linkTypes?: readonly number[];
  /** It can't start on a trace with no packets. */
  needsPackets?: boolean;
  version(path: string, env: NodeJS.ProcessEnv): Promise<string | null>;
  /** The lines of the baseline, and those of which each makes a trial. */
  defaults(installation: Installation): Promise<{ base: string[]; trials: string[] }>;
  /** One for each of `lines`, in order. */
  locate(lines: string[], context: LocateContext): Promise<Line[]>;
  /** Writes what the run needs into its folder. */
  prepare(job: Job): Invocation;
  inspect(job: Job, output: Output): Evidence;
  /** Reads the profile of a job that asked for one. Absent if the engine has none. */
  readProfile?(job: Job): FunctionProfile;
}

const ASK_TIMEOUT_MS = 60_000;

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
