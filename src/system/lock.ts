// A lock is a folder. Each process that wants the lock creates a ticket file there, and holds the lock when no other
// running process has a ticket. Ticket names are never reused, so deleting the ticket of a dead process cannot cause a
// race.
import { mkdirSync, readdirSync, readFileSync, readlinkSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { onExit } from './cleanup.ts';
import { isRunning, statOf } from './files.ts';
import { sha256 } from './hash.ts';
import { notice } from './progress.ts';

const HEARTBEAT_MS = 2000;
/** A holder whose process cannot be checked counts as dead when it has not touched its ticket for this long. */
const STALE_MS = 30_000;

/**
 * Waits for the lock in `folder`, and runs `work` while holding it. `subject` names what the lock protects, for
 * messages. `refuse` is called with the holder's process id, in place of waiting.
 */
export async function withLock<T>(
  folder: string,
  subject: string,
  work: () => Promise<T>,
  refuse?: (pid: string) => never,
): Promise<T> {
  const name = [pidSpace(), process.pid, startTime(process.pid) ?? '', Math.random().toString(36).slice(2)].join('.');
  const ticket = join(folder, name);
  const removeTicket = (): void => rmSync(ticket, { force: true });
  mkdirSync(folder, { recursive: true });
  const release = onExit(removeTicket);
  let heartbeat: NodeJS.Timeout | undefined;
  try {
    const began = Date.now();
    for (let told = false; ; ) {
      writeFileSync(ticket, '');
      const holder = findOtherHolder(folder, name);
      if (!holder) break;
      removeTicket();
      if (!told && Date.now() - began > 300) {
        refuse?.(holder.split('.')[1] ?? '');
        notice(`Waiting for another run (process ${holder.split('.')[1]}) to finish with ${subject}`);
        told = true;
      }
      await sleep(10 + Math.random() * 90);
    }
    heartbeat = setInterval(() => attempt(() => utimesSync(ticket, new Date(), new Date())), HEARTBEAT_MS).unref();
    return await work();
  } finally {
    clearInterval(heartbeat);
    attempt(removeTicket);
    release();
  }
}

function findOtherHolder(folder: string, ours: string): string | undefined {
  for (const name of readdirSync(folder)) {
    if (name === ours) continue;
    if (isLive(folder, name)) return name;
    rmSync(join(folder, name), { force: true });
  }
  return undefined;
}

function isLive(folder: string, name: string): boolean {
  const [space, pid, started] = name.split('.');
  if (space === pidSpace()) {
    if (!isRunning(Number(pid))) return false;
    const startedNow = startTime(Number(pid));
    if (started && startedNow) return startedNow === started;
  }
  return Math.abs(Date.now() - (statOf(join(folder, name))?.mtimeMs ?? 0)) < STALE_MS;
}

/** Identifies this machine and PID namespace. A process id is valid only within one machine and namespace. */
function pidSpace(): string {
  return sha256(`${hostname()} ${attempt(() => readlinkSync('/proc/self/ns/pid'))}`).slice(0, 12);
}

/** When the process started, to detect a reused id, or `zombie` if it has exited. Known only on Linux. */
function startTime(pid: number): string | undefined {
  const stat = attempt(() => readFileSync(`/proc/${pid}/stat`, 'utf8'));
  const fields = stat?.slice(stat.lastIndexOf(')') + 2).split(' ');
  return fields?.[0] === 'Z' ? 'zombie' : fields?.[19];
}

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
