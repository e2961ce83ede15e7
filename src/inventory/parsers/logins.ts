// Logins, from each place that records them.
import { assignments, lines, numberIn, words } from './text.ts';

export interface Login {
  /** Distinguishes this login from the other logins of the same source. */
  id: string;
  user: string;
  terminal?: string;
  from?: string;
  pid?: number;
}

const USER_PROCESS = 7;

/** glibc's records have 32-bit times on x86-64, and 64-bit ones on arm64. */
export const UTMP_RECORD_SIZE: number = process.arch === 'arm64' ? 400 : 384;

/** utmp or wtmp. */
export function parseUtmp(bytes: Buffer, recordSize: number = UTMP_RECORD_SIZE): Login[] {
  const logins: Login[] = [];
  for (let at = 0; at + recordSize <= bytes.length; at += recordSize) {
    const text = (offset: number, size: number): string | undefined =>
      bytes.toString('utf8', at + offset, at + offset + size).split('\0', 1)[0] || undefined;
    const user = bytes.readInt16LE(at) === USER_PROCESS ? text(44, 32) : undefined;
    if (!user) continue;
    const [pid, terminal] = [bytes.readInt32LE(at + 4), text(8, 32)];
    const id = `${user} ${pid} ${terminal} ${bytes.toString('hex', at + 336, at + 352)}`;
    logins.push({ id, user, terminal, from: text(76, 256), pid });
  }
  return logins;
}

/** A file in /run/systemd/sessions. Cron jobs and the like have other classes. */
export function parseLogindSession(text: string, id: string): Login[] {
  const fields = assignments(text);
  const [user, terminal, from] = ['USER', 'TTY', 'REMOTE_HOST'].map((name) => fields.get(name) || undefined);
  const isLogin =
    /^user(?:-|$)/.test(fields.get('CLASS') ?? '') && !/^(?:su|runuser|cron)/.test(fields.get('SERVICE') ?? '');
  return user && isLogin ? [{ id, user, terminal, from, pid: numberIn(fields.get('LEADER')) }] : [];
}

/** The title that OpenSSH gives a session's process, such as `sshd: alice@pts/0`. */
export function parseSshdTitle(title: string, pid: number): Login[] {
  const [, user, terminal] = /^sshd(?:-session)?: (\S+)@([^\s@,\0]+)/.exec(title) ?? [];
  return user ? [{ id: `${pid}`, user, terminal: terminal?.includes('/') ? terminal : undefined, pid }] : [];
}

/** `who` */
export function parseWho(text: string): Login[] {
  return lines(text).map((line) => {
    const [user = '', terminal] = words(line);
    return { id: words(line).join(' '), user, terminal, from: /\(([^()]+)\)\s*$/.exec(line)?.[1] };
  });
}
