// A recording is a folder: files/PATH and commands/NAME.txt hold text as it was read, and recording.json the rest.
import { mkdirSync, readdirSync, readlinkSync, realpathSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { z } from 'zod';
import { BrigError, explainFileError } from '../../system/errors.ts';
import { statOf, withScratchFolder } from '../../system/files.ts';
import { decodeText, readBytes, readJson } from '../../system/text.ts';
import { safeParse } from '../../system/validate.ts';
import { PLATFORMS, type Platform, SECTION_NAMES } from '../model.ts';
import { attempt, hashOf, statusOf, tailOf } from './attempt.ts';
import { looseFiles } from './loose.ts';
import { ABSENT, type Answer, type FileStatus, isMiss, type Source } from './source.ts';

const RECORDING_FORMAT = 1;
const INIT_ENVIRONMENT = '/proc/1/environ';
const INDEX = 'recording.json';
const HINT = 'Give a folder that `gather --record` wrote, or one with files/ and commands/ laid out in the same way.';

const table = <T extends z.ZodType>(value: T): z.ZodDefault<z.ZodRecord<z.ZodString, T>> =>
  z.record(z.string(), value).default({} as never);

const indexSchema = z.object({
  format: z.literal(RECORDING_FORMAT).default(RECORDING_FORMAT),
  platform: z.enum(PLATFORMS).optional(),
  time: z.iso.datetime({ offset: true }).optional(),
  prefix: z.string().default('/usr/local'),
  /** The sections that were read. */
  sections: z.array(z.string()).optional(),
  environment: table(z.string()),
  folders: table(z.array(z.string())),
  stats: table(
    z.object({
      path: z.string().optional(),
      kind: z.enum(['file', 'folder', 'other']).default('file'),
      mode: z.number().default(0o755),
      uid: z.number().default(0),
      gid: z.number().default(0),
      size: z.number().default(0),
      modified: z.number().optional(),
    }),
  ),
  hashes: table(z.string()),
  links: table(z.string()),
  space: table(z.object({ size: z.number(), used: z.number(), available: z.number() })),
  /** By a file's or link's path, by `folder:`, `space:`, `stat:` or `hash:` and a path, or by a command's name. */
  misses: table(z.enum(['denied', 'timeout', 'failed'])),
});

type Index = z.infer<typeof indexSchema>;

/** The first release wrote these keys, but no `sections`, and did not read what the later sections need. */
const FIRST_RELEASE_KEYS = ['time', 'prefix', 'folders', 'links', 'space', 'misses'];
const LATER_SECTIONS: readonly string[] = [
  'toolchain',
  'capture',
  'config_files',
  'capture_processes',
  'rule_files',
  'prefixes',
];

/** Runs `read` on a source that saves every answer, and then writes the folder atomically. */
export async function record<T>(folder: string, source: Source, read: (source: Source) => Promise<T>): Promise<T> {
  checkEmpty(folder);
  const { platform, time, prefix } = source;
  const environment = Object.fromEntries(Object.entries(source.environment).filter(([, value]) => value !== undefined));
  const index = indexSchema.parse({ platform, time: time.toISOString(), prefix, sections: [], environment });
  const texts = new Map<string, string>();
  const note = <A>(key: string, answer: Answer<A>, keep: (found: A) => unknown): Answer<A> => {
    if (!isMiss(answer)) keep(answer);
    else if (answer.miss !== 'absent') index.misses[key] = answer.miss;
    return answer;
  };
  const noteFile = (path: string, answer: Answer<string>): Answer<string> =>
    note(path, answer, (text) =>
      texts.set(fileName(path), path === INIT_ENVIRONMENT ? containerVariables(text) : text),
    );
  const result = await read({
    ...source,
    covers: (section) => source.covers(section) && Boolean(index.sections?.push(section)),
    stat: (path) => note(`stat:${path}`, source.stat(path), (found) => (index.stats[path] = found)),
    hash: async (path) => note(`hash:${path}`, await source.hash(path), (hash) => (index.hashes[path] = hash)),
    localSpace: (path) => note(`space:${path}`, source.localSpace(path), (space) => (index.space[path] = space)),
    file: (path) => noteFile(path, source.file(path)),
    bytes: (path) => note(path, source.bytes(path), (bytes) => texts.set(fileName(path), bytes.toString())),
    paragraphs: (path, visit) => visitWhole(noteFile(path, source.file(path)), visit),
    tail: (path, size) => noteFile(path, source.tail(path, size)),
    slowFile: async (path) => noteFile(path, await source.slowFile(path)),
    folder: (path) => note(`folder:${path}`, source.folder(path), (names) => (index.folders[path] = names)),
    link: (path) => note(path, source.link(path), (target) => (index.links[path] = target)),
    space: async (path) => note(`space:${path}`, await source.space(path), (space) => (index.space[path] = space)),
    command: async (name, options) =>
      note(name, await source.command(name, options), (text) => texts.set(`commands/${name}.txt`, text)),
  });
  texts.set(INDEX, `${JSON.stringify(index, null, 2)}\n`);
  await writeFolder(folder, texts);
  return result;
}

/** The environment of a container's first process often holds secrets, and only two of its variables are used. */
function containerVariables(environment: string): string {
  const isUsed = (variable: string): boolean => /^(?:container|KUBERNETES_SERVICE_HOST)=/.test(variable);
  return environment.split('\0').filter(isUsed).join('\0');
}

function visitWhole(text: Answer<string>, visit: (piece: Buffer) => void): Answer<true> {
  if (isMiss(text)) return text;
  visit(Buffer.from(text));
  return true;
}

function checkEmpty(folder: string): void {
  const existing = statOf(folder);
  if (existing && (!existing.isDirectory() || readdirSync(folder).length > 0)) {
    throw new BrigError(
      'FILE_IN_THE_WAY',
      `${folder}: already exists, and is not an empty folder`,
      'Record into a new folder.',
    );
  }
}

async function writeFolder(folder: string, texts: Map<string, string>): Promise<void> {
  try {
    await withScratchFolder(dirname(resolve(folder)), async (scratch) => {
      for (const [name, text] of texts) {
        mkdirSync(dirname(join(scratch, name)), { recursive: true, mode: 0o700 });
        writeFileSync(join(scratch, name), text, { mode: 0o600 });
      }
      renameSync(scratch, resolve(folder));
    });
  } catch (error) {
    throw explainFileError(error, folder);
  }
}

/** Resolving first keeps a path with `..` inside the recording. */
function fileName(path: string): string {
  return `files${resolve('/', path)}`;
}

/** A source that answers from a recording, and never from this host. */
export function replaySource(folder: string): Source {
  if (!statOf(folder)) throw new BrigError('NO_FILE', `${folder}: no such folder`, HINT);
  const root = realpathSync(folder);
  const loose = ['files', 'commands'].some((name) => statOf(join(root, name))) ? new Map() : looseFiles(root);
  if (loose.size === 0 && ![INDEX, 'files', 'commands'].some((name) => statOf(join(root, name))))
    throw new BrigError('USAGE', `${folder}: not a recording`, HINT);
  const index = readIndex(join(folder, INDEX));
  const inside = <T>(name: string, read: (path: string) => Answer<T>): Answer<T> =>
    attempt(
      (path) => (`${realpathSync(path)}/`.startsWith(`${root}/`) ? read(path) : ABSENT),
      loose.get(name) ?? join(root, name),
    );
  const text = (name: string): Answer<string> =>
    inside(name, (path) => (statOf(path)?.isFile() ? decodeRecorded(name, readBytes(path, 64 * 2 ** 20)) : ABSENT));
  const orMiss = <T>(key: string, answer: Answer<T>): Answer<T> => {
    const miss = index.misses[key];
    return miss && isMiss(answer) ? { miss } : answer;
  };
  const file = (path: string): Answer<string> => orMiss(path, text(fileName(path)));
  const savedLink = (path: string): Answer<string> =>
    inside(dirname(fileName(path)), () => readlinkSync(join(root, fileName(path))));
  // In a recording made by hand, a file under files/ also supplies its status.
  const savedStatus = (path: string): Answer<FileStatus> => {
    const found = inside(fileName(path), statusOf);
    return isMiss(found) ? found : { ...found, path: found.path.slice(`${root}/files`.length) || '/' };
  };
  const space: Source['localSpace'] = (path) => orMiss(`space:${path}`, index.space[path] ?? ABSENT);
  return {
    environment: index.environment,
    covers: (section) => index.sections?.includes(section) ?? true,
    stat(path) {
      const stated = index.stats[path];
      return stated ? { ...stated, path: stated.path ?? path } : orMiss(`stat:${path}`, savedStatus(path));
    },
    async hash(path) {
      const file = inside(fileName(path), (found) => found);
      return index.hashes[path] ?? orMiss(`hash:${path}`, isMiss(file) ? file : await hashOf(file));
    },
    localSpace: space,
    platform: index.platform ?? guessPlatform(folder, text),
    time: index.time ? new Date(index.time) : (statOf(root)?.mtime ?? new Date()),
    prefix: index.prefix,
    file,
    bytes(path) {
      const found = file(path);
      return isMiss(found) ? found : Buffer.from(found);
    },
    tail: (path, size) =>
      orMiss(
        path,
        inside(fileName(path), (found) => tailOf(found, size)),
      ),
    paragraphs: (path, visit) => visitWhole(file(path), visit),
    slowFile: async (path) => file(path),
    folder: (path) =>
      index.folders[path] ??
      orMiss(
        `folder:${path}`,
        inside(fileName(path), (found) => readdirSync(found)),
      ),
    link: (path) => index.links[path] ?? orMiss(path, savedLink(path)),
    space: async (path) => space(path),
    command: async (name) => orMiss(name, text(`commands/${name}.txt`)),
  };
}

/** Command lines and device trees hold NUL bytes, which `decodeText` would mistake for UTF-16. */
function decodeRecorded(name: string, bytes: Buffer): string {
  return /^files\/(?:proc\/(?:\d|device-tree)|sys\/firmware)/.test(name) ? bytes.toString() : decodeText(bytes);
}

function readIndex(path: string): Index {
  const value = statOf(path) ? readJson(path, 256 * 2 ** 20) : {};
  const format = (value as { format?: unknown } | null)?.format;
  if (typeof format === 'number' && format > RECORDING_FORMAT) {
    const cause = `has format ${format}, which is newer than this Brig reads (${RECORDING_FORMAT})`;
    throw new BrigError('NEWER_FORMAT', `${path}: ${cause}`, 'Use a newer Brig.');
  }
  const { data, error } = safeParse(indexSchema, value);
  if (data && !data.sections && FIRST_RELEASE_KEYS.every((key) => key in (value as object)))
    data.sections = SECTION_NAMES.filter((section) => !LATER_SECTIONS.includes(section));
  if (data) return data;
  throw new BrigError('USAGE', `${path}: ${error.issues[0]?.path.join('.')}: ${error.issues[0]?.message}`, HINT);
}

function guessPlatform(folder: string, text: (name: string) => Answer<string>): Platform {
  const said = ['commands/uname.txt', 'commands/sysctl.txt'].map(text).filter((answer) => !isMiss(answer));
  const named = /^(?:kern(?:el)?\.ostype ?[:=] )?(Linux|Darwin|FreeBSD)\b/m.exec(said.join('\n'))?.[1];
  if (named) return named as Platform;
  if (!isMiss(text('commands/sw_vers.txt'))) return 'Darwin';
  if (statOf(join(folder, 'files/proc')) || !isMiss(text('files/proc/cpuinfo'))) return 'Linux';
  const nearby = resolve(folder).toLowerCase().split('/').slice(-3);
  const fromPath = PLATFORMS.find((platform) => nearby.includes(platform.toLowerCase()));
  if (fromPath) return fromPath;
  throw new BrigError(
    'USAGE',
    `${folder}: the recording does not say which system it is from`,
    `Put {"platform": "Linux"}, or "Darwin" or "FreeBSD", in its ${INDEX}.`,
  );
}
