import { blocks, lines, numberIn, words, wordsThenRest } from './text.ts';

export interface Process {
  pid: number;
  parent?: number;
  /** A name, or a number where ps gives that. */
  user?: string;
  command: string;
}

/** `ps` with any columns, so long as the command is the last. */
export function parsePs(text: string): Process[] {
  const [first, ...rows] = lines(text);
  const heading = words(first);
  return rows.flatMap((line) => {
    // An older start time is two words on some systems: `Oct 25`.
    const row = wordsThenRest(
      heading.length > 8 ? line.replace(/ ([A-Z][a-z]{2}) {1,2}(\d\d? +\d+:)/, ' $1$2') : line,
      heading.length - 1,
    );
    const cell = (name: string): string | undefined => row[heading.indexOf(name)];
    const [pid, command] = [numberIn(cell('PID')), row[heading.length - 1]];
    if (pid === undefined || command === undefined) return [];
    return [{ pid, parent: numberIn(cell('PPID')), user: cell('USER') ?? cell('UID'), command }];
  });
}

/** FreeBSD's `procstat -b`: the program file of each process. */
export function parseProcstat(text: string): Map<number, string> {
  const rows = lines(text).map((line) => /^ *(\d+) .*? \d+ (\/.*)/.exec(line));
  return new Map(rows.flatMap((row) => (row ? [[Number(row[1]), row[2] ?? ''] as const] : [])));
}

export interface OpenFile {
  /** A number, or `cwd` for the working folder. */
  descriptor: string;
  path: string;
  isWritable: boolean;
}

/** FreeBSD's `procstat -f`: the open files of each process. The kernel may have forgotten a file's name. */
export function parseProcstatFiles(text: string): Map<number, OpenFile[]> {
  const found = new Map<number, OpenFile[]>();
  for (const line of lines(text)) {
    const [, pid, descriptor = '', flags = '', path] =
      /^ *(\d+) .*? (cwd|\d+) v [rd] ([\w-]{7,10}) [^/]*(\/.*)/.exec(line) ?? [];
    if (!path) continue;
    if (!found.has(Number(pid))) found.set(Number(pid), []);
    found.get(Number(pid))?.push({ descriptor, path: path.trimEnd(), isWritable: flags.includes('w') });
  }
  return found;
}

/** `lsof -Fpfatn`: the same on macOS. */
export function parseLsofFiles(text: string): Map<number, OpenFile[]> {
  return new Map(
    blocks(text, /^p\d/).map((process) => [
      Number.parseInt(process.slice(1), 10),
      blocks(process, /^f/).flatMap((file) => {
        const fields = new Map(lines(file).map((line) => [line.charAt(0), line.slice(1)]));
        const [descriptor = '', path = '', type] = [fields.get('f'), fields.get('n'), fields.get('t')];
        const isWritable = /[wu]/.test(fields.get('a') ?? '');
        return path.startsWith('/') && (type === 'REG' || type === 'DIR') ? [{ descriptor, path, isWritable }] : [];
      }),
    ]),
  );
}

/** `launchctl list` */
export function parseLaunchctl(text: string): { label: string; pid?: number }[] {
  return lines(text)
    .map((line) => wordsThenRest(line, 2))
    .flatMap(([pid, , label]) => (label && pid !== 'PID' ? [{ label, pid: numberIn(pid) }] : []));
}
