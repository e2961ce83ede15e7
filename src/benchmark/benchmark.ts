// A whole benchmark, from the user's choices to a results folder.
import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, rmdirSync } from 'node:fs';
import { availableParallelism, hostname, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { gatherInventory } from '../inventory/gather.ts';
import { hostPlatform } from '../inventory/model.ts';
import { loadPrivacyRules, type PrivacyChoice } from '../inventory/privacy/rules.ts';
import { onExit } from '../system/cleanup.ts';
import { BrigError } from '../system/errors.ts';
import { removeLeftovers, statOf, withScratchFolder } from '../system/files.ts';
import { sha256, sha256File } from '../system/hash.ts';
import { withLock } from '../system/lock.ts';
import { notice, warn, withProgress } from '../system/progress.ts';
import { PRECISION } from './allocation.ts';
import { measureCaptureCost } from './capture-cost.ts';
import { type Capture, findCaptures, makeDefaultTrace, prepareCapture } from './captures.ts';
import { type Config, readConfig } from './config.ts';
import { TRACE_PLACEHOLDER } from './engines/command.ts';
import type { Installation } from './engines/engine.ts';
import { type EngineChoice, engineOfLines, openEngine } from './engines/table.ts';
import type { Instruments } from './execute.ts';
import type { Settings } from './model.ts';
import { readProvenance } from './provenance.ts';
import { ensureFifo } from './recorder/fifo.ts';
import { systemProbe } from './recorder/recorder.ts';
import { checkFolder, FOLDER_FORMAT, moveToEarlier, type Plan, readPlan, writePlan } from './results-folder.ts';
import { runTrials } from './schedule.ts';
import { chooseTimer } from './timers/choose.ts';
import { countProcessors, pinningCommand } from './timers/pinning.ts';
import type { TimerName } from './timers/timer.ts';
import { defaultConfig, planTrials } from './trials.ts';

const LOCK = '.lock';
/** The fewest runs whose range holds the true median 95 times in 100. */
const FIRST_RUNS = 6;
/** Nobody sizes a sensor on a shorter trace. */
const FEWEST_SIZED_PACKETS = 5000;

export interface BenchmarkOptions extends EngineChoice, PrivacyChoice {
  /** Files, or names from the catalogue. They override the configuration's. */
  traces: string[];
  /** A benchmark.conf. */
  config?: string;
  /** The results folder. */
  folder: string;
  cache?: string;
  /** With no number, runs are added until each cost is known, or the time is spent. */
  runs?: number;
  /** Seconds. */
  time?: number;
  workers?: number[];
  /** Bits a second. */
  lineRate?: number;
  warmup: number;
  cpus?: string;
  timeout?: number;
  interval: number;
  timer?: TimerName;
  profile?: boolean;
  keepLogs?: boolean;
  /** Don't resume. */
  restart?: boolean;
}

/** The inputs of a benchmark, checked before anything is written. */
interface Request {
  options: BenchmarkOptions;
  installation: Installation;
  config: Config;
  tracePaths: string[];
  pinning: string[];
}

/** Runs the trials into the results folder. `finish` is called while the folder is still locked. */
export async function runBenchmark<T>(options: BenchmarkOptions, finish: (folder: string) => Promise<T>): Promise<T> {
  const request = await checkRequest(options);
  const folder = resolve(options.folder);
  checkFolder(options.folder);
  const isNew = !statOf(folder);
  mkdirSync(folder, { recursive: true });
  // A bad trace, or Ctrl-C during its scan, should leave no empty folder.
  if (isNew) onExit(() => removeIfEmpty(folder));
  return withLock(join(folder, LOCK), options.folder, async () => {
    removeLeftovers(folder);
    // Two scratch folders: the results disk may not support FIFOs, and the temporary folder may be small or noexec.
    await withScratchFolder(folder, (scratch) =>
      withScratchFolder(tmpdir(), (local) => measure(request, scratch, local)),
    );
    return finish(folder);
  });
}

/** The engine that the options name, or else the one that the configuration names or is written for. */
export function engineChoice(options: EngineChoice, config: Config | undefined): EngineChoice {
  if (options.engine !== undefined || options.command !== undefined) return options;
  const ofConfigFile = options.engineConfig === undefined ? undefined : 'suricata';
  return { ...options, engine: config?.engine ?? engineOfLines(linesOf(config)) ?? ofConfigFile };
}

function linesOf(config: Config | undefined): string[] {
  return config ? [...config.base, ...config.trials.flatMap((trial) => trial.lines)] : [];
}

async function checkRequest(options: BenchmarkOptions): Promise<Request> {
  const written = options.config === undefined ? undefined : readConfig(options.config);
  loadPrivacyRules(hostPlatform(), options);
  const choice = engineChoice(options, written);
  const isImplied = written && choice.engine && !(options.engine ?? written.engine);
  if (isImplied) notice(`${options.config} is written for ${choice.engine}; --engine chooses another`);
  const installation = await openEngine(choice);
  const [{ name }, meant] = [installation.engine, engineOfLines(linesOf(written))];
  if (meant && meant !== name && options.command === undefined) {
    warn(`${options.config} seems to be written for ${meant}, but the engine is ${name}`);
  }
  if (options.profile && !installation.engine.readProfile && !installation.engine.rulesOf) {
    throw new BrigError(
      'USAGE',
      `--profile: ${installation.engine.name} has no functions or rules to profile`,
      'Leave it out, or use --engine zeek or --engine suricata.',
    );
  }
  const config = written ?? (await defaultConfig(installation));
  const tracePaths = await findCaptures(options.traces, config, options);
  const pinning = options.cpus === undefined ? [] : await pinningCommand(options.cpus);
  return { options, installation, config, tracePaths, pinning };
}

function removeIfEmpty(folder: string): void {
  if (readdirSync(folder).join() !== LOCK) return;
  for (const path of [join(folder, LOCK), folder]) rmdirSync(path);
}

async function measure(request: Request, scratch: string, local: string): Promise<void> {
  const { options, installation, pinning } = request;
  const { engine, version, path, env } = installation;
  notice(`Engine: ${[engine.name, version].filter(Boolean).join(' ')} (${path})`);
  const instruments: Instruments = {
    timer: await chooseTimer([local, scratch], options.timer),
    pinning,
    probe: systemProbe(env.PATH),
    intervalSeconds: options.interval,
    timeoutSeconds: options.timeout ?? null,
    keepOutput: options.keepLogs ?? false,
  };
  const captures = await prepareCaptures(request, scratch, local);
  const plan = await resumeOrStart(await draftPlan(request, captures, instruments.timer.name, scratch), options);
  const [folder, fifo] = [options.folder, join(local, 'recorder.fifo')];
  await ensureFifo(fifo);
  const release = onExit(() => notice(`Stopped. The runs so far are in ${folder}; the same command resumes.`));
  const session = { plan, folder, scratch, fifo, installation, instruments, captures, cpuSeconds: 0 };
  const captureCost = await captureCostFor(captures, instruments);
  const { rounds, otherLoad } = await runTrials(session).finally(release);
  const warnings = [...plan.warnings, ...busyWarning(otherLoad ?? 0)];
  await writePlan(folder, {
    ...plan,
    settings: { ...plan.settings, runs: rounds, capture_seconds_per_packet: captureCost },
    warnings,
    finished: new Date().toISOString(),
  });
}

/** The capture cost is measured even with no `--line-rate`, because a report can be given one later. */
async function captureCostFor(captures: Capture[], { probe }: Instruments): Promise<number | null> {
  const traces = captures.flatMap(({ survey, trace }) =>
    survey && trace.packets >= FEWEST_SIZED_PACKETS ? trace : [],
  );
  if (traces.length === 0) return null;
  const packetBytes = Math.max(...traces.map(({ bytes, packets }) => bytes / packets));
  return withProgress("Timing the kernel's work on a packet", () => measureCaptureCost(packetBytes, probe));
}

function readsTrace({ installation: { command }, config }: Request): boolean {
  const lines = [command, ...linesOf(config)];
  return command === undefined || lines.some((line) => line?.includes(TRACE_PLACEHOLDER));
}

async function prepareCaptures(request: Request, scratch: string, local: string): Promise<Capture[]> {
  const { tracePaths, installation } = request;
  const paths = tracePaths.length === 0 && readsTrace(request) ? [await makeDefaultTrace(scratch)] : tracePaths;
  const captures: Capture[] = [];
  for (const path of paths) {
    const name = `trace-${captures.length + 1}`;
    captures.push(await prepareCapture(path, installation, join(scratch, name), join(local, name)));
  }
  return captures;
}

async function draftPlan(request: Request, captures: Capture[], timer: TimerName, scratch: string): Promise<Plan> {
  const { options, installation, config } = request;
  const trials = await planTrials(config, installation, scratch);
  const traces = captures.map((capture) => capture.trace);
  const asked = [...new Set([1, ...(options.workers ?? [])])].sort((a, b) => a - b);
  const hasWorkers = installation.engine.hasWorkers?.(installation) ?? false;
  const settings: Settings = {
    runs: options.runs ?? FIRST_RUNS,
    precision: options.runs === undefined ? PRECISION : null,
    time_seconds: options.time ?? null,
    workers: hasWorkers ? asked : [1],
    processors: options.cpus === undefined ? availableParallelism() : countProcessors(options.cpus),
    machine_processors: availableParallelism(),
    line_rate_bits_per_second: options.lineRate ?? null,
    warmup: options.warmup,
    additive: config.additive,
    bare_mode: config.bareMode,
    cpus: options.cpus ?? null,
    timeout_seconds: options.timeout ?? null,
    interval_seconds: options.interval,
    profile: options.profile ?? false,
    command: installation.command ?? null,
  };
  const draft = {
    provenance: await readProvenance(installation, options.prefix, timer),
    settings,
    inventory: null,
    traces,
    reads_trace: readsTrace(request),
    trials: traces.length > 0 ? traces.flatMap((_, trace) => trials.map((trial) => ({ ...trial, trace }))) : trials,
    warnings: [...installation.setup.warnings, ...(asked.length > 1 && !hasWorkers ? [noWorkers(installation)] : [])],
  };
  const identity = { id: randomUUID(), fingerprint: await fingerprintOf(draft) };
  return { format: FOLDER_FORMAT, ...identity, started: new Date().toISOString(), finished: null, ...draft };
}

function noWorkers({ engine, command }: Installation): string {
  const cause =
    command === undefined ? `${engine.name} has no workers when it reads a trace` : 'the command has no {workers}';
  return `${cause}, so only one process was measured`;
}

/** Leaves out the number of runs and the time limits, because they don't change what a run measures. */
async function fingerprintOf(plan: Pick<Plan, 'provenance' | 'settings' | 'traces' | 'trials'>): Promise<string> {
  const { provenance, settings, traces, trials } = plan;
  const { additive, bare_mode, cpus, command } = settings;
  const named = [...new Set(trials.flatMap(({ adds }) => adds))].filter((line) => line.startsWith('/'));
  const files = named.flatMap((line) => [line, `${line}/__load__.zeek`]).filter((path) => statOf(path)?.isFile());
  const contents = await Promise.all(files.map((path) => sha256File(path).catch(() => null)));
  // Keys that Brig 0.1 lacked are left out, so that its unfinished benchmarks resume. `sameFiles` checks those keys.
  const { compiler: _compiler, config_sha256: _config, ...engine } = provenance.engine;
  const inputs = [traces.map((trace) => trace.sha256), trials.map(({ contents: _, ...trial }) => trial), contents];
  return sha256(JSON.stringify([hostname(), engine, provenance.timer, additive, bare_mode, cpus, command, inputs]));
}

function sameFiles(earlier: Plan, draft: Plan): boolean {
  const hashes = ({ provenance, trials }: Plan): string =>
    JSON.stringify([provenance.engine.config_sha256, trials.map(({ contents }) => contents)]);
  return earlier.provenance.engine.config_sha256 === undefined || hashes(earlier) === hashes(draft);
}

/**
 * Resumes the folder's benchmark if it is an unfinished run of this plan. Any other benchmark is moved aside, so that
 * nothing is lost.
 */
async function resumeOrStart(draft: Plan, options: BenchmarkOptions): Promise<Plan> {
  const { folder, restart, privacy, full, prefix } = options;
  const earlier = readPlan(folder);
  const resumes =
    earlier?.finished === null && earlier.fingerprint === draft.fingerprint && sameFiles(earlier, draft) && !restart;
  const inventory = await withProgress('Taking the inventory', () => gatherInventory({ privacy, full, prefix }));
  if (resumes) notice(`Resuming the benchmark in ${folder}`);
  else if (earlier) notice(`Moved the earlier results to ${moveToEarlier(folder, earlier)}`);
  const plan = { ...draft, inventory, ...(resumes && { id: earlier.id, started: earlier.started }) };
  await writePlan(folder, plan);
  return plan;
}

function busyWarning(otherLoad: number): string[] {
  if (otherLoad < Math.max(0.5, availableParallelism() / 10)) return [];
  return [`the machine was busy: other programs used ${otherLoad.toFixed(1)} processors, so the times may be too long`];
}
