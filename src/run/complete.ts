// What Tab offers at the prompt of `brig run`, and the traces in the current folder.
import { closeSync, openSync, readdirSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { statOf } from '../system/files.ts';
import { expandHome } from '../system/locations.ts';
import { MICROSECOND_MAGIC, NANOSECOND_MAGIC } from '../traces/formats/pcap.ts';
import { PCAPNG_MAGIC } from '../traces/formats/pcapng.ts';

const MAGIC_NUMBERS = [MICROSECOND_MAGIC, NANOSECOND_MAGIC, PCAPNG_MAGIC];
const TRACE_NAME = /\.(pcap|pcapng|cap|trace|dmp)\d*(\.(gz|bz2|xz|zst|lz4))?$/i;

/** The commands among `words`, and the paths, that start with what was typed. A folder ends in a slash. */
export function complete(typed: string, words: readonly string[]): string[] {
  const [, quote = '', folder = '', start = ''] = /^(['"]?)(.*\/)?(.*)$/.exec(typed) ?? [];
  const names = namesIn(expandHome(folder) || '.').filter(
    (name) => name.startsWith(start) && (start !== '' || !name.startsWith('.')),
  );
  const paths = names.map((name) => {
    const isFolder = statOf(join(expandHome(folder), name))?.isDirectory();
    return quote + folder + name + (isFolder ? '/' : quote);
  });
  return [...words.filter((word) => word.startsWith(typed)), ...paths];
}

/** The files that are named like a trace, or that start like one. */
export function tracesHere(): { name: string; bytes: number }[] {
  return namesIn('.').flatMap((name) => {
    const status = statOf(name);
    return status?.isFile() && (TRACE_NAME.test(name) || startsLikeTrace(name)) ? { name, bytes: status.size } : [];
  });
}

function startsLikeTrace(path: string): boolean {
  const head = Buffer.alloc(4);
  let file: number | undefined;
  try {
    file = openSync(path, 'r');
    readSync(file, head);
    return MAGIC_NUMBERS.includes(head.readUInt32BE()) || MAGIC_NUMBERS.includes(head.readUInt32LE());
  } catch {
    return false;
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

/** A folder that is missing or unreadable has nothing to offer. */
function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch {
    return [];
  }
}
