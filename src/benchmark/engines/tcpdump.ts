import { copyFileSync, linkSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, join } from 'node:path';
import { shellQuote } from '../../system/process.ts';
import {
  type Engine,
  type Evidence,
  findFile,
  type Installation,
  type Invocation,
  type Job,
  type Line,
  type LocateContext,
  type Output,
  PLAIN_SETUP,
  type Program,
  type Setup,
  versionBy,
} from './engine.ts';
import { succeeds, unshare } from './namespaces.ts';
import { checkQuotes, splitWords } from './words.ts';

/** The short options that take a value, then the long ones. */
const TAKES_VALUE = 'BcCEFGijmMQrsTVwWyzZ';
const LONG_WITH_VALUE =
  /^--(buffer-size|direction|interface|linktype|relinquish-privileges|snapshot-length|time-stamp-(precision|type))$/;

const EMPTY_TRACE = Buffer.from('d4c3b2a1020004000000000000000000ffff000001000000', 'hex');
const FILTER_FILE = /(?<=(?:^|\s)-F\s?)[^\s'"]+/;

interface Arguments {
  options: string[];
  /** The letters of the short options. */
  letters: string;
  filter: string;
}

export const tcpdump: Engine = {
  name: 'tcpdump',
  programs: ['tcpdump'],
  lineMeaning: "tcpdump's options, a filter, or both",
  ownLine: /^-\w|^(tcp|udp|icmp6?|ip6?|arp|vlan|ether|port|portrange|host|net|src|dst|not)(\s|\[|$)/,
  version: versionBy('--version'),
  defaults: async () => ({ base: [], trials: ['-e', '-v', '-vv', '-A'] }),
  setUp,
  placeTrace,
  locate,
  contentsOf: (line) => ({ files: FILTER_FILE.exec(line)?.filter((path) => path.startsWith('/')) ?? [] }),
  prepare,
  inspect,
};

/**
 * Started by root, Debian's tcpdump changes to the user tcpdump, and gives that user the file of `-w`: here /dev/null.
 * `-Z root` prevents both. In a user namespace even that fails, so there tcpdump gets a namespace in which it isn't root.
 */
async function setUp({ path }: Program): Promise<Setup> {
  if (process.getuid?.() !== 0) return PLAIN_SETUP;
  const stayRoot = ['-Z', 'root'];
  if (await succeeds([path, ...stayRoot, '-r', '-'], EMPTY_TRACE)) return { ...PLAIN_SETUP, flags: stayRoot };
  const launchPrefix = unshare('-U');
  const works = launchPrefix && (await succeeds([...launchPrefix, path, '-r', '-'], EMPTY_TRACE));
  return works ? { ...PLAIN_SETUP, launchPrefix } : PLAIN_SETUP;
}

/**
 * Debian's AppArmor profile lets tcpdump read files that end in .pcap or .cap, but not in the home's hidden folders or
 * its bin. Any other trace gets a hard link in the temporary folder, or a copy there if tcpdump can't read it.
 */
async function placeTrace(path: string, temporary: string, { path: program, setup }: Installation): Promise<string> {
  const real = realpathSync(path);
  const isDenied = ['.', 'bin/'].some((start) => real.startsWith(`${join(homedir(), '/')}${start}`));
  if (!isDenied && /\.p?cap$/i.test(real)) return path;
  const placed = join(temporary, 'trace.pcap');
  try {
    linkSync(real, placed);
  } catch {
    if (await succeeds([...setup.launchPrefix, program, ...setup.flags, '-n', '-c', '1', '-r', real])) return path;
    copyFileSync(real, placed);
  }
  return placed;
}

/** Runs happen in a folder of their own, so that a file of `-w` is discarded; one of `-F` needs its whole path. */
function locate(lines: string[], { folders }: LocateContext): Promise<Line[]> {
  const absolute = (line: string): string =>
    line.replace(FILTER_FILE, (name) => shellQuote(findFile(name, folders) ?? name));
  return checkQuotes(lines.map(absolute));
}

function prepare({ installation, loads, trace, folder }: Job): Invocation {
  const { options, letters, filter } = readArguments(loads);
  // With --count alone tcpdump decodes nothing, and every option would cost the same. While it writes a capture,
  // --print makes it decode each packet as it usually does, and it still ends with the count.
  const counting = letters.includes('w') ? ['--count'] : ['--count', '--print', '-w', '/dev/null'];
  const flags = [
    ...(canCount(installation.version) ? counting : []),
    ...installation.setup.flags,
    '-n',
    '-r',
    trace?.path ?? '',
    ...options,
  ];
  return { words: [installation.path, ...flags, ...(filter ? [filter] : [])], cwd: folder, readsOutput: true };
}

function inspect({ installation, loads }: Job, { stdout }: Output): Evidence {
  if (!canCount(installation.version)) return { packets: 'unavailable' };
  const count = /(?:^|\n)(\d+) packets?\n$/.exec(stdout)?.[1];
  if (count === undefined) return { packets: 'missing' };
  const { letters, filter } = readArguments(loads);
  const isFiltered = filter !== '' || /[cF]/.test(letters);
  return isFiltered ? { packets: 'unavailable', counters: { matched: Number(count) } } : { packets: Number(count) };
}

/** --count and --print came with 4.99. */
function canCount(version: string | null): boolean {
  return !/^([0-3]\.|4\.\d\b)/.test(version ?? '');
}

/** Like rules, the filters of several lines add up: a packet may match any, unless a line starts with `and`. */
function readArguments(lines: string[]): Arguments {
  const parsed = lines.map((line) => readLine(splitWords(line) ?? []));
  const combine = (earlier: string, filter: string): string => {
    if (!earlier || !filter) return earlier || filter;
    return /^(and\b|or\b|&&|\|\|)/.test(filter) ? `(${earlier}) ${filter}` : `(${earlier}) or (${filter})`;
  };
  return {
    options: parsed.flatMap(({ options }) => options),
    letters: parsed.map(({ letters }) => letters).join(''),
    filter: parsed.map(({ filter }) => filter).reduce(combine, ''),
  };
}

/** The file of `-w` goes into the run's folder, whatever folder the trial names. */
function inRunFolder(path: string): string {
  return path === '/dev/null' ? path : basename(path);
}

function readLine(words: string[]): Arguments {
  const [options, filter]: [string[], string[]] = [[], []];
  let [letters, wantsValue] = ['', false];
  for (const word of words) {
    const isOption: boolean = !wantsValue && /^-./.test(word);
    if (word !== '--') (isOption || wantsValue ? options : filter).push(word);
    if (wantsValue && /^-(?!-).*w$/.test(options.at(-2) ?? '')) options.splice(-1, 1, inRunFolder(word));
    wantsValue = isOption && LONG_WITH_VALUE.test(word);
    if (!isOption || word.startsWith('--')) continue;
    const valueAt = [...word].findIndex((letter) => TAKES_VALUE.includes(letter)) + 1;
    letters += word.slice(1, valueAt || undefined);
    wantsValue = valueAt === word.length;
    if (word[valueAt - 1] === 'w' && !wantsValue)
      options.splice(-1, 1, word.slice(0, valueAt) + inRunFolder(word.slice(valueAt)));
  }
  return { options, letters, filter: filter.join(' ') };
}
