// Notices changes to the files of the `config_files` section. Collecting that section each second would cost too much,
// so the tracker remembers every path that the collector looked at, and collects again only when the status of a path
// has changed.
import { statSync } from 'node:fs';
import type { CollectorOptions } from '../collector.ts';
import { configFiles } from '../config/collect.ts';
import type { Entry } from '../model.ts';
import type { Probe } from '../probe/probe.ts';
import type { Answer, Source } from '../probe/source.ts';
import type { Change } from './log.ts';
import type { Tracker } from './sockets.ts';

/** Beyond this many paths, each poll checks only the next batch. */
const PATHS_PER_LOOK = 500;
/** After a collection, the tracker waits this many times as long as the collection took. */
const REST_FACTOR = 200;

type File = Entry<'config_files'> & { version?: string };

/** `ignores` picks paths that the watcher itself writes. */
export function fileTracker(
  options: CollectorOptions,
  probeOf: (wrap: (source: Source) => Source) => Probe,
  ignores: (path: string) => boolean,
): Tracker {
  let files: Map<string, File> | undefined;
  let watched: [path: string, stamp: string][] = [];
  let hashes = new Map<string, Answer<string>>();
  let [next, isStale, restUntil] = [0, true, 0];

  const collect = async (): Promise<Map<string, File>> => {
    const [stamps, earlierHashes] = [new Map<string, string>(), hashes];
    hashes = new Map();
    // The stamp is taken before the read, so a change during the read shows at the next poll.
    const noted = (path: string): string => {
      if (!stamps.has(path) && !ignores(path)) stamps.set(path, stampOf(path));
      return path;
    };
    const probe = probeOf((source) => ({
      ...source,
      stat: (path) => source.stat(noted(path)),
      file: (path) => source.file(noted(path)),
      async hash(path) {
        const key = `${path} ${stampOf(path)}`;
        hashes.set(key, earlierHashes.get(key) ?? (await source.hash(path)));
        return hashes.get(key) as Answer<string>;
      },
    }));
    const entries = await configFiles(probe, { name: () => true, under: () => true }, options);
    watched = [...stamps];
    const present = entries.filter(({ path, mode }) => mode !== undefined && !ignores(path));
    // A file that is secret or unreadable has no hash, so the time of its last write is compared in place of its
    // content.
    const versionOf = ({ path, sha256 }: File): string => sha256 ?? `${probe.stat(path)?.modified}`;
    return new Map(present.map((file) => [file.path, { ...file, version: versionOf(file) }]));
  };

  return async () => {
    const start = next < watched.length ? next : 0;
    next = start + PATHS_PER_LOOK;
    isStale ||= watched.slice(start, next).some(([path, stamp]) => stampOf(path) !== stamp);
    if (!isStale || performance.now() < restUntil) return [];
    const [earlier, before] = [files, process.cpuUsage()];
    files = await collect();
    const { user, system } = process.cpuUsage(before);
    isStale = false;
    if (!earlier) return [];
    restUntil = performance.now() + ((user + system) / 1000) * REST_FACTOR;
    return differences(earlier, files);
  };
}

function stampOf(path: string): string {
  try {
    const status = statSync(path, { throwIfNoEntry: false });
    return status ? `${status.ino} ${status.size} ${status.ctimeMs}` : 'absent';
  } catch {
    return 'unreadable';
  }
}

function differences(earlier: Map<string, File>, later: Map<string, File>): Change[] {
  const changes: Change[] = [];
  for (const [path, file] of later) {
    const { sha256, owner, group, mode } = file;
    if (JSON.stringify(earlier.get(path)) === JSON.stringify(file)) continue;
    changes.push({ event: earlier.has(path) ? 'file_changed' : 'file_added', path, sha256, owner, group, mode });
  }
  for (const path of earlier.keys()) if (!later.has(path)) changes.push({ event: 'file_removed', path });
  return changes;
}
