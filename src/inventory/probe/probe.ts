// A collector reads only through its probe, which enforces the deadline and records why a read failed.
import type { Platform, SectionStatus, State } from '../model.ts';
import type { CommandName } from './commands.ts';
import {
  type Answer,
  type Environment,
  type FileStatus,
  isMiss,
  type Miss,
  type Source,
  type Space,
} from './source.ts';

/** What the sections of one run share. */
export interface Session {
  source: Source;
  /** Whether the path is on a remote mount, which must not be accessed. */
  isRemote: (path: string) => boolean;
  /** Like `isRemote`, but also follows the symlinks in the path. */
  leadsToRemote: (path: string) => boolean;
  /** Answers and parsed results, cached so that each is computed once. */
  shared: Map<unknown, unknown>;
}

interface Problem {
  state: State;
  reason: string;
  /** The keys that the failure concerns; the whole section if undefined. */
  fields: readonly string[] | undefined;
}

const LATE: Miss = { miss: 'timeout' };

// A reason names no path, since it is output whatever the privacy rules say.
const REASONS = {
  denied: 'needs more rights than this user has',
  timeout: 'did not answer in time',
  failed: 'failed',
} as const;

export class Probe {
  readonly platform: Platform;
  readonly time: Date;
  readonly prefix: string;
  readonly environment: Environment;

  constructor(
    private readonly session: Session,
    /** On the clock of `performance.now()`. */
    private readonly deadline: number,
    private readonly problems: Problem[] = [],
    private readonly fields?: readonly string[],
  ) {
    ({ platform: this.platform, time: this.time, prefix: this.prefix, environment: this.environment } = session.source);
  }

  /** A probe whose failures count against these keys alone, and not against the section. */
  for(...fields: string[]): Probe {
    return new Probe(this.session, this.deadline, this.problems, fields);
  }

  /** A probe whose failures don't count, for optional reads and those with a fallback. */
  get quiet(): Probe {
    return this.for();
  }

  file(path: string): string | undefined {
    return this.take('a file', this.blocked(path) ?? this.session.source.file(path));
  }

  /** A file's bytes, not decoded. The path must be that of a regular file. */
  bytes(path: string): Buffer | undefined {
    return this.take('a file', this.blocked(path) ?? this.session.source.bytes(path));
  }

  /** Whether the file was read. See `Source.paragraphs`. */
  paragraphs(path: string, visit: (piece: Buffer) => void): boolean {
    return this.take('a file', this.blocked(path) ?? this.session.source.paragraphs(path, visit)) ?? false;
  }

  /** The end of a log. The path must be that of a regular file. */
  tail(path: string, size: number): string | undefined {
    return this.take('a file', this.blocked(path) ?? this.session.source.tail(path, size));
  }

  /** A file of one value: trimmed, and undefined when empty. */
  value(path: string): string | undefined {
    return this.file(path)?.trim() || undefined;
  }

  /** For a file that may hang its reader: a file in a home folder, or the command line of a stuck process. */
  async slowFile(path: string): Promise<string | undefined> {
    return this.take('a file', this.blocked(path) ?? (await this.inTime(this.session.source.slowFile(path))));
  }

  /** The names in a folder, sorted. */
  folder(path: string): string[] | undefined {
    return this.take('a folder', this.blocked(path) ?? this.session.source.folder(path))?.toSorted();
  }

  /** The paths of a folder's entries, or of those whose names match. */
  paths(folder: string, names: RegExp = /^[^.]/): string[] {
    return (this.folder(folder) ?? []).filter((name) => names.test(name)).map((name) => `${folder}/${name}`);
  }

  link(path: string): string | undefined {
    return this.take('a link', this.blocked(path) ?? this.session.source.link(path));
  }

  /** Whether the path, or a symlink in it, leads to a remote mount. */
  isRemote(path: string): boolean {
    return this.session.leadsToRemote(path);
  }

  /** Follows symlinks, but never into a remote mount. The real path that it gives is therefore safe to read. */
  stat(path: string): FileStatus | undefined {
    return this.take('a file', this.blocked(path, this.session.leadsToRemote) ?? this.session.source.stat(path));
  }

  /** Hashes a path that `stat` returned and found to be a file. */
  async hash(path: string): Promise<string | undefined> {
    return this.take('a file', this.blocked(path) ?? (await this.session.source.hash(path)));
  }

  /** The disk space at a path that `stat` returned. */
  localSpace(path: string): Space | undefined {
    return this.take('a file system', this.blocked(path) ?? this.session.source.localSpace(path));
  }

  async space(mountpoint: string): Promise<Space | undefined> {
    return this.take(
      'a file system',
      this.blocked(mountpoint) ?? (await this.inTime(this.session.source.space(mountpoint))),
    );
  }

  /** A program's output. The program runs once, however many sections ask. */
  async command(name: CommandName, args: readonly string[] = []): Promise<string | undefined> {
    const { source, isRemote, leadsToRemote } = this.session;
    const avoid = name === 'built' || name === 'prefixes' ? leadsToRemote : isRemote;
    const start = (): Promise<Answer<string>> => source.command(name, { args, timeoutMs: this.remaining(), avoid });
    return this.take(name, await this.inTime(this.once(name, start)));
  }

  /** Calls `make` once for each `key`, and shares the result between sections. */
  once<T>(key: unknown, make: () => T): T {
    if (!this.session.shared.has(key)) this.session.shared.set(key, make());
    return this.session.shared.get(key) as T;
  }

  /** Records a problem that is not a failed read. With the state `ok`, only adds a reason. */
  report(state: State, reason: string): void {
    this.problems.push({ state, reason, fields: this.fields });
  }

  /** The section's status, given the value that its collector returned. */
  status(value: unknown): SectionStatus {
    const lacks = (field: string): boolean =>
      (Array.isArray(value) ? value : [value]).some((entry) => entry?.[field] === undefined);
    const general = this.problems.filter(({ fields }) => fields === undefined);
    const { state, reason } = general.find((problem) => problem.state !== 'ok') ?? general[0] ?? {};
    const gaps = new Map(
      this.problems.flatMap(({ state, fields = [] }) => fields.map((field) => [field, state] as const)),
    );
    const fields = [...gaps].filter(([field]) => lacks(field));
    return {
      state: state ?? (value === undefined ? 'unsupported' : 'ok'),
      ...(reason && { reason }),
      ...(fields.length > 0 && { fields: Object.fromEntries(fields) }),
    };
  }

  private remaining(): number {
    return Math.max(this.deadline - performance.now(), 1);
  }

  private blocked(path: string, isRemote: Session['isRemote'] = this.session.isRemote): Miss | undefined {
    if (performance.now() > this.deadline) return LATE;
    if (!isRemote(path)) return undefined;
    this.report('denied', 'a part is on a remote mount, which is never accessed');
    return { miss: 'absent' };
  }

  private inTime<T>(answer: Promise<Answer<T>>): Promise<Answer<T>> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(resolve, Math.min(this.remaining(), 2 ** 31 - 1), LATE);
      answer.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }

  private take<T>(subject: string, answer: Answer<T>): T | undefined {
    if (!isMiss(answer)) return answer;
    if (answer.miss !== 'absent') this.report(answer.miss, `reading ${subject} ${REASONS[answer.miss]}`);
    return undefined;
  }
}
