// `gather --watch`: polls the host about once a second, and writes what has changed.
import { closeSync, openSync, realpathSync, rmdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { onExit } from '../../system/cleanup.ts';
import { BrigError, errorMessage, explainFileError } from '../../system/errors.ts';
import { withLock } from '../../system/lock.ts';
import { notice, warn } from '../../system/progress.ts';
import { collectGarbage } from '../../system/runtime.ts';
import type { CollectorOptions } from '../collector.ts';
import { findRemotePaths } from '../common/remote.ts';
import { liveSource } from '../probe/live.ts';
import { Probe, type Session } from '../probe/probe.ts';
import type { Source } from '../probe/source.ts';
import { fileTracker } from './files.ts';
import { type Change, checkEventFile, EventLog, eventLine } from './log.ts';
import { loginTracker } from './logins.ts';
import { captureTracker, portTracker, type Tracker } from './sockets.ts';

export interface WatchOptions extends Pick<CollectorOptions, 'configFile'> {
  /** The most bytes in the file. */
  limit: number;
  prefix?: string;
}

/** The pause between polls grows when polls are costly, but stays short enough to see a port that is open for 3 s. */
const PAUSE_MS = { least: 1000, most: 2000 };
/** The share of a core that the pause aims for. */
const CPU_SHARE = 0.006;
/** How many polls pass before the mounts are read again, and garbage is collected. */
const LOOKS_PER_REFRESH = 60;
const DEADLINE_MS = 10_000;

/** Runs until a signal ends the process. `-` is standard output. */
export async function watch(file: string, options: WatchOptions): Promise<never> {
  // A service manager takes any other exit code as a failure.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(0));
  if (file === '-') return keepWatching(file, options, () => false);
  const path = createFile(file);
  const lock = join(dirname(path), `.${basename(path)}.lock`);
  onExit(() => rmdirSync(lock));
  const isOwn = (other: string): boolean =>
    [path, resolve(file)].includes(other) || other.startsWith(join(dirname(path), `.${basename(path)}.`));
  const refuse = (pid: string): never => {
    throw new BrigError(
      'USAGE',
      `${file}: process ${pid} is already writing events to it`,
      'Stop that one, or name another file.',
    );
  };
  try {
    return await withLock(lock, file, () => keepWatching(path, options, isOwn), refuse);
  } catch (error) {
    throw explainFileError(error, file);
  }
}

/** Gives the file's real path. */
function createFile(file: string): string {
  try {
    checkEventFile(file);
    closeSync(openSync(file, 'a', 0o600));
    return realpathSync(file);
  } catch (error) {
    throw explainFileError(error, file);
  }
}

async function keepWatching(path: string, options: WatchOptions, isOwn: (path: string) => boolean): Promise<never> {
  const source = liveSource(options.prefix);
  const local = { isRemote: () => false, leadsToRemote: () => false };
  let remote: Pick<Session, 'isRemote' | 'leadsToRemote'> = local;
  const probeOf = (from: Source, deadline: number = performance.now() + DEADLINE_MS, mounts = remote): Probe =>
    new Probe({ source: from, ...mounts, shared: new Map() }, deadline).quiet;
  const readMounts = async (): Promise<void> => {
    remote = (await findRemotePaths(probeOf(source, Number.POSITIVE_INFINITY, local))) ?? local;
  };
  // Past a deadline a probe finds no file, which would look like the removal of every file.
  const files = fileTracker(options, (wrap) => probeOf(wrap(source), Number.POSITIVE_INFINITY), isOwn);
  const trackers = [portTracker(), captureTracker(), loginTracker(), files].map(survivingErrors);
  const look = async (): Promise<Change[]> => {
    const changes: Change[][] = [];
    for (const tracker of trackers) changes.push(await tracker(probeOf(source)));
    return changes.flat();
  };
  await readMounts();
  await look();
  const log = new EventLog(path, options.limit);
  await log.write([{ event: 'watch_started', pid: process.pid }]);
  onExit(() => log.append(eventLine({ event: 'watch_stopped', pid: process.pid })));
  outliveLogin();
  if (process.stderr.isTTY) notice('Watching ports, captures, logins and configuration files. Ctrl-C stops it.');
  for (let [count, cost] = [1, 0]; ; count++) {
    const before = process.cpuUsage();
    await sleep(Math.min(Math.max(cost / CPU_SHARE, PAUSE_MS.least), PAUSE_MS.most));
    const changes = await look();
    await log.write(changes);
    if (count % LOOKS_PER_REFRESH === 0) {
      await readMounts();
      collectGarbage();
    }
    const { user, system } = process.cpuUsage(before);
    cost = 0.8 * cost + (0.2 * (user + system)) / 1000;
  }
}

/** An error in one tracker is reported once, and does not stop the others. */
function survivingErrors(tracker: Tracker): Tracker {
  let isReported = false;
  return (probe) =>
    tracker(probe).catch((error) => {
      if (process.env.BRIG_DEBUG) throw error;
      if (!isReported) warn(`some events may be missed: ${errorMessage(error)}`);
      isReported = true;
      return [];
    });
}

/** Under nohup, or with its output sent to a file, the watcher is meant to go on after its user logs out. */
function outliveLogin(): void {
  if (process.stdout.isTTY || process.stderr.isTTY) return;
  process.on('SIGHUP', () => undefined);
  for (const listener of process.listeners('SIGHUP').slice(0, -1)) process.off('SIGHUP', listener);
}
