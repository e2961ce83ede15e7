// Runs the engine once, under a timer and the recorder, and then checks that it read the whole trace.
import { statOf } from '../system/files.ts';
import { describeEnding, type Ending } from '../system/process.ts';
import { formatCount, plural } from '../system/units.ts';
import { burstFactor } from './bursts.ts';
import type { Evidence, Job } from './engines/engine.ts';
import { startLoadMeter } from './load.ts';
import type { Run, Sample } from './model.ts';
import { quote } from './quotation.ts';
import { listen } from './recorder/fifo.ts';
import type { Probe } from './recorder/probe.ts';
import { parseCommand } from './recorder/protocol.ts';
import { Recorder } from './recorder/recorder.ts';
import type { RunRecord } from './results-folder.ts';
import { thin } from './thin.ts';
import { observe } from './timers/observe.ts';
import type { Timer, Usage } from './timers/timer.ts';

/** A long run keeps between this many samples and twice as many. */
const MOST_SAMPLES = 1000;
/** Less than this part of a trace says little about the time that the rest will take. */
const SMALLEST_FRACTION = 0.01;

/** The measuring tools and their settings, which are the same for every run. */
export interface Instruments {
  timer: Timer;
  /** The command prefix that pins the engine to its processors, if any. */
  pinning: string[];
  probe: Probe;
  intervalSeconds: number;
  timeoutSeconds: number | null;
  keepOutput: boolean;
  /** Called at each of the recorder's samples. */
  onProgress?: (progress: RunProgress) => void;
}

export interface RunProgress {
  seconds: number;
  /** The part of the trace that has been read, and the run's likely length. Absent if the system doesn't tell. */
  estimate?: { fraction: number; seconds: number };
}

export async function execute(job: Job, number: number, instruments: Instruments): Promise<RunRecord> {
  const started = new Date().toISOString();
  const load = await startLoadMeter(instruments.probe);
  const { observed, samples, peakBytes, ready } = await watch(job, instruments);
  const reading = observed.ending.timedOut ? undefined : instruments.timer.read(observed);
  const { ending, stderr } = reading ?? observed;
  const usage = reading?.usage ?? sampledUsage(observed.wallSeconds, samples, peakBytes);
  const otherLoad = await load(usage.userSeconds + usage.systemSeconds);
  const evidence = job.installation.engine.inspect(job, { stdout: observed.stdout, stderr });
  const error = explainEnding(job, ending, stderr) ?? checkWork(job, evidence);
  const packets = typeof evidence.packets === 'number' ? evidence.packets : null;
  const run: Run = {
    number,
    started,
    state: ending.timedOut ? 'timeout' : error ? 'failed' : 'ok',
    error: error ?? null,
    exit_code: ending.exitCode,
    signal: ending.signal,
    wall_seconds: usage.wallSeconds,
    user_seconds: usage.userSeconds,
    system_seconds: usage.systemSeconds,
    peak_rss_bytes: usage.peakBytes,
    ...ready,
    ...burstsOf(job, samples, ready.ready_wall_seconds),
    peak_rss_lower_bound: !reading || usage.peakIsSampled === true,
    cpu_lower_bound: !reading,
    packets,
    proven: !error && packets !== null,
    counters: evidence.counters ?? {},
    other_load: reading ? otherLoad : null,
  };
  return { run, warnings: evidence.warnings ?? [], samples, profile_log: evidence.profileLog ?? null };
}

/**
 * An engine has started when it says so, or else when it first asks for a sample. With several workers the trace is
 * read ahead of the workers, so the reading doesn't show their progress.
 */
function burstsOf(job: Job, samples: Sample[], readySeconds: number | undefined): Pick<Run, 'burst_factor'> {
  const { installation, trace, isStartup, workers } = job;
  if (!trace || isStartup || workers > 1) return {};
  const buffer = installation.engine.traffic?.captureBuffer(installation, trace.summary);
  const start = readySeconds ?? samples.find(({ trigger }) => trigger === 'request')?.elapsed;
  const factor = buffer && start !== undefined && burstFactor(samples, start, buffer);
  return factor ? { burst_factor: factor } : {};
}

interface Watched {
  observed: Awaited<ReturnType<typeof observe>>;
  samples: Sample[];
  peakBytes: number;
  ready: Pick<Run, 'ready_wall_seconds' | 'ready_cpu_seconds'>;
}

async function watch(job: Job, instruments: Instruments): Promise<Watched> {
  const { timer, pinning, probe, intervalSeconds, timeoutSeconds, keepOutput, onProgress } = instruments;
  const { engine, env, setup } = job.installation;
  const invocation = engine.prepare(job);
  let samples: Sample[] = [];
  const traceBytes = job.isStartup ? undefined : job.trace && statOf(job.trace.path)?.size;
  // What an engine reads before it announces its start is its rules, not the trace.
  let atStart = invocation.readyMessage ? undefined : { seconds: 0, bytes: 0 };
  const recorder = new Recorder(probe, intervalSeconds, (sample) => {
    if (samples.push(sample) >= 2 * MOST_SAMPLES) samples = thin(samples, MOST_SAMPLES);
    onProgress?.({ seconds: sample.elapsed, estimate: atStart && estimateRun(sample, atStart, traceBytes) });
  });
  // Only `record` matters here: the start and exit of the process are more reliable than `init` and `close`.
  const listener = listen(job.fifo, async (line) => {
    const command = parseCommand(line);
    if (command?.verb === 'record') await recorder.request(command);
    return undefined;
  });
  const ready: Watched['ready'] = {};
  // Workers are already reading packets when the message arrives. The start-up is the main thread's time alone.
  const onMatch = (wallSeconds: number): void => {
    const cpuSeconds = recorder.tree && probe.mainThreadSeconds?.(recorder.tree);
    atStart = { seconds: wallSeconds, bytes: samples.at(-1)?.process?.read_bytes ?? 0 };
    ready.ready_wall_seconds = Number(wallSeconds.toFixed(6));
    if (cpuSeconds) ready.ready_cpu_seconds = Number(cpuSeconds.toFixed(6));
  };
  const watching = observe([...setup.launchPrefix, ...pinning, ...timer.command, ...invocation.words], {
    folder: job.folder,
    cwd: invocation.cwd,
    env: { ...env, BRIG_FIFO: job.fifo, ...invocation.env },
    timeoutMs: timeoutSeconds === null ? undefined : timeoutSeconds * 1000,
    stdout: keepOutput ? 'file' : invocation.readsOutput ? 'tail' : undefined,
    watch: invocation.readyMessage && { pattern: invocation.readyMessage, onMatch },
    onStart(pid) {
      recorder.tree = { pid, skipRoot: timer.command.length > 0 };
      recorder.start();
    },
  });
  const observed = await watching.finally(() => Promise.all([recorder.stop(), listener.close()]));
  return { observed, samples, peakBytes: recorder.peakBytes, ready };
}

/** A command may read the trace twice, or not at all. There is no estimate then. */
function estimateRun(
  { elapsed, process }: Sample,
  atStart: { seconds: number; bytes: number },
  traceBytes: number = Number.NaN,
): RunProgress['estimate'] {
  const fraction = ((process?.read_bytes ?? 0) - atStart.bytes) / traceBytes;
  const seconds = atStart.seconds + (elapsed - atStart.seconds) / fraction;
  return fraction >= SMALLEST_FRACTION && fraction < 1 ? { fraction, seconds } : undefined;
}

function sampledUsage(wallSeconds: number, samples: Sample[], peakBytes: number): Usage {
  const most = (key: 'user_seconds' | 'system_seconds'): number =>
    Math.max(0, ...samples.map((sample) => sample.process?.[key] ?? 0));
  return { wallSeconds, userSeconds: most('user_seconds'), systemSeconds: most('system_seconds'), peakBytes };
}

function explainEnding({ installation }: Job, ending: Ending, stderr: string): string | undefined {
  if (ending.exitCode === 0 && !ending.timedOut) return undefined;
  const lines = stderr.split('\n').filter((line) => line.trim() !== '');
  const cause = lines.findLast((line) => /error|^E:/i.test(line)) ?? lines.at(-1);
  const said = cause && !ending.timedOut ? `; ${quote(installation.engine.name, cause)}` : '';
  // The launcher exits with 127 when the system refuses to execute the program.
  const hint = ending.exitCode === 127 && !cause ? ' (a script needs a #! line that names a program)' : '';
  return describeEnding(ending) + said + hint;
}

/** A run that exits 0 having skipped the work is a failed run. */
function checkWork({ trace, isStartup }: Job, { packets, error }: Evidence): string | undefined {
  if (isStartup) return undefined;
  const expected = trace?.summary.packets ?? 0;
  if (packets === 'missing') return 'exited with 0, but gave no packet count';
  if (packets === 'unavailable' || packets === expected) return error;
  return `exited with 0, but read ${formatCount(packets)} of the trace's ${plural(expected, 'packet')}`;
}
