// Keeps the times of a source's files from being in the future. An offline machine's clock is often wrong, and make
// then regenerates the same files without end, or Automake's configure stops with "check your system clock".
import { lstatSync, lutimesSync, readdirSync } from 'node:fs';

/** Some file systems store times to 2 seconds, and a new file must still be newer than every source file. */
const MARGIN_MS = 2000;

function listTimes(folder: Buffer): { path: Buffer; time: number }[] {
  // Names are read as bytes, because they need not be UTF-8.
  return readdirSync(folder, 'latin1').flatMap((name) => {
    const path = Buffer.concat([folder, Buffer.from(`/${name}`, 'latin1')]);
    const status = lstatSync(path);
    return [{ path, time: status.mtimeMs }, ...(status.isDirectory() ? listTimes(path) : [])];
  });
}

/** Moves future times back to just before `now`. Files keep their order, which tells make what is up to date. */
export function moveTimesBefore(tree: string, now: number = Date.now()): void {
  const files = listTimes(Buffer.from(tree));
  if (files.every(({ time }) => time <= now)) return;
  const times = [...new Set(files.map(({ time }) => time))].sort((a, b) => b - a);
  // A clock that has lost its battery starts at 1970, which leaves less than a second for each distinct file time.
  const step = Math.min(MARGIN_MS, now / (times.length + 1));
  const moved = new Map<number, number>();
  let latest = now;
  for (const time of times) {
    latest = Math.min(time, latest - step);
    moved.set(time, latest);
  }
  for (const { path, time } of files) {
    const seconds = (moved.get(time) ?? time) / 1000;
    if (moved.get(time) !== time) lutimesSync(path, seconds, seconds);
  }
}
