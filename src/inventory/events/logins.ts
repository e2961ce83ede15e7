// Notices logins. No one source has them all: newer systems have no utmp, and a command run over SSH is not in wtmp.
import { readSync, statSync } from 'node:fs';
import {
  type Login,
  parseLogindSession,
  parseSshdTitle,
  parseUtmp,
  parseWho,
  UTMP_RECORD_SIZE,
} from '../parsers/logins.ts';
import { parsed } from '../parsers/text.ts';
import { attempt, withRegularFile } from '../probe/attempt.ts';
import type { Probe } from '../probe/probe.ts';
import { isMiss } from '../probe/source.ts';
import type { Change } from './log.ts';
import type { Tracker } from './sockets.ts';

/** Gives the logins that the source has not given before. */
type LoginSource = (probe: Probe) => Login[] | Promise<Login[]>;

const [UTMP, WTMP, SESSIONS] = ['/var/run/utmp', '/var/log/wtmp', '/run/systemd/sessions'];
/** The sources record one login within this many milliseconds of each other. */
const SAME_LOGIN_MS = 10_000;
const MOST_RECORDS = 1000;

export function loginTracker(): Tracker {
  // The most detailed sources come first.
  const linux = [appendedToWtmp(), unseen(inUtmp), unseen(logindSessions), unseen(sshSessions())];
  const bsd = [unseen(async (probe) => parsed(await probe.command('who'), parseWho))];
  let recent: { login: Login; time: number; sources: Set<LoginSource> }[] = [];
  let isFirst = true;
  return async (probe) => {
    const changes: Change[] = [];
    const time = performance.now();
    recent = recent.filter((entry) => time - entry.time < SAME_LOGIN_MS);
    for (const source of probe.platform === 'Linux' ? linux : bsd) {
      const logins = await source(probe);
      for (const login of isFirst ? [] : logins) {
        const same = recent.find((entry) => !entry.sources.has(source) && mayBeSame(entry.login, login));
        same?.sources.add(source);
        if (same) continue;
        recent.push({ login, time, sources: new Set([source]) });
        changes.push({ event: 'login', user: login.user, terminal: login.terminal, from: login.from, pid: login.pid });
      }
    }
    isFirst = false;
    return changes;
  };
}

function mayBeSame(one: Login, other: Login): boolean {
  const agree = (key: 'terminal' | 'from'): boolean => !one[key] || !other[key] || one[key] === other[key];
  return one.user === other.user && agree('terminal') && (agree('from') || one.terminal === other.terminal);
}

/** Makes a source from a list of the present sessions, which is undefined when it could not be read. */
function unseen(list: (probe: Probe) => Login[] | undefined | Promise<Login[] | undefined>): LoginSource {
  let seen = new Set<string>();
  return async (probe) => {
    const [present, earlier] = [await list(probe), seen];
    if (present) seen = new Set(present.map(({ id }) => id));
    return present?.filter(({ id }) => !earlier.has(id)) ?? [];
  };
}

/** wtmp is only appended to, so it has even the logins that ended between two polls. */
function appendedToWtmp(): LoginSource {
  let last: { inode?: number; end: number } | undefined;
  return () => {
    const status = attempt((path) => statSync(path, { throwIfNoEntry: false }), WTMP);
    if (isMiss(status)) return [];
    const end = Math.floor((status?.size ?? 0) / UTMP_RECORD_SIZE) * UTMP_RECORD_SIZE;
    const isRotated = last && (last.inode !== status?.ino || last.end > end);
    const start = Math.max(isRotated ? 0 : (last?.end ?? end), end - MOST_RECORDS * UTMP_RECORD_SIZE);
    last = { inode: status?.ino, end };
    if (start >= end) return [];
    const records = Buffer.alloc(end - start);
    attempt(
      (path) => withRegularFile(path, (descriptor) => readSync(descriptor, records, 0, records.length, start)),
      WTMP,
    );
    return parseUtmp(records);
  };
}

function inUtmp(probe: Probe): Login[] | undefined {
  const bytes = probe.stat(UTMP)?.kind === 'file' ? probe.bytes(UTMP) : undefined;
  return bytes && parseUtmp(bytes);
}

function logindSessions(probe: Probe): Login[] {
  const paths = probe.stat(SESSIONS) ? probe.paths(SESSIONS, /^\w+$/) : [];
  return paths.flatMap((path) => parseLogindSession(probe.file(path) ?? '', path));
}

/** Reads each new process's name once. A process of sshd is read again until its title names a session. */
function sshSessions(): (probe: Probe) => Login[] {
  let known = new Map<string, Login[] | 'undecided'>();
  const examine = (probe: Probe, pid: string): Login[] | 'undecided' => {
    if (!probe.file(`/proc/${pid}/comm`)?.startsWith('sshd')) return [];
    const title = probe.file(`/proc/${pid}/cmdline`) ?? '';
    const logins = parseSshdTitle(title, Number(pid));
    // A session's child has the same title until it starts the user's command.
    const parent = logins.length > 0 ? /^PPid:\s*(\d+)/m.exec(probe.file(`/proc/${pid}/status`) ?? '')?.[1] : undefined;
    if (parent && probe.file(`/proc/${parent}/cmdline`) === title) return [];
    return logins.length > 0 ? logins : 'undecided';
  };
  return (probe) => {
    const [earlier, logins]: [typeof known, Login[]] = [known, []];
    known = new Map();
    for (const pid of probe.folder('/proc') ?? []) {
      const before = earlier.get(pid) ?? (/^\d/.test(pid) ? 'undecided' : []);
      const state = before === 'undecided' ? examine(probe, pid) : before;
      known.set(pid, state);
      if (state !== 'undecided' && state.length > 0) logins.push(...state);
    }
    return logins;
  };
}
