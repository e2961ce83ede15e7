// Turns a zip's records into entries, with the names, modes and times that unzip gives them.
import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import yauzl from 'yauzl';
import { explainFileError } from '../system/errors.ts';
import { damaged } from './bytes.ts';
import { type Entry, showName, toName } from './entry.ts';
import type { Directory } from './zip-directory.ts';
import { ZipReader, type ZipRecord } from './zip-reader.ts';

const HOST = { dos: 0, unix: 3, macOs: 19 };
const DOS_ATTRIBUTE = { readOnly: 0x01, folder: 0x10 };
const EXTRA = { times: 0x5455, oldUnix: 0x5855, unicodePath: 0x7075 };
const UTF8_FLAG = 0x800;
/** By the top four bits of a mode. A pipe is a file, since `zip` marks what it read from standard input so. */
const TYPES: Record<number, Entry['type']> = { 2: 'special', 4: 'folder', 6: 'special', 10: 'symlink', 12: 'special' };
const LONGEST_TARGET = 4096;

export async function* readZip(file: string, directory: Directory, subject: string): AsyncGenerator<Entry> {
  const descriptor = openSync(file, 'r');
  const read = (start: number, length: number): Buffer => {
    try {
      const buffer = Buffer.allocUnsafe(length);
      return buffer.subarray(0, readSync(descriptor, buffer, 0, length, start));
    } catch (error) {
      throw explainFileError(error, file);
    }
  };
  try {
    const zip = new ZipReader(read, directory);
    for await (const record of zip.records(subject)) {
      const path = pathOf(record);
      const { type, mode } = kindOf(record, path);
      const about = `${subject}: ${showName(path)}`;
      const content = zip.content(record, about);
      let target = '';
      if (type === 'symlink') {
        if (record.uncompressedSize > LONGEST_TARGET) throw damaged(about, 'its target is too long');
        for await (const chunk of content) target += chunk.toString('latin1');
      }
      yield { path, type, mode, mtime: timeOf(record), size: record.uncompressedSize, target, content };
    }
  } finally {
    closeSync(descriptor);
  }
}

function hostOf(record: ZipRecord): number {
  return record.versionMadeBy >> 8;
}

function isFromUnix(record: ZipRecord): boolean {
  return hostOf(record) === HOST.unix || hostOf(record) === HOST.macOs;
}

function extraField(record: ZipRecord, id: number): Buffer | undefined {
  return record.extraFields.find((field) => field.id === id)?.data;
}

/** Unix's zip stores a name's bytes and doesn't set the UTF-8 flag. yauzl alone would read those as code page 437. */
export function pathOf(record: ZipRecord): string {
  const { fileNameRaw: name, extraFields } = record;
  const keepsBytes = (isFromUnix(record) || isUtf8(name)) && !extraField(record, EXTRA.unicodePath);
  const path = keepsBytes
    ? name.toString('latin1')
    : toName(yauzl.getFileNameLowLevel(isUtf8(name) ? UTF8_FLAG : 0, name, extraFields, true));
  return hostOf(record) === HOST.dos && !path.includes('/') ? path.replaceAll('\\', '/') : path;
}

function kindOf(record: ZipRecord, path: string): Pick<Entry, 'type' | 'mode'> {
  const attributes = record.externalFileAttributes;
  const unixMode = attributes >>> 16;
  // Some writers on Unix claim to be on DOS, and store a mode all the same.
  if (unixMode && (isFromUnix(record) || (hostOf(record) === HOST.dos && unixMode >> 12 && unixMode & 0o400))) {
    return { type: path.endsWith('/') ? 'folder' : (TYPES[unixMode >> 12] ?? 'file'), mode: unixMode & 0o777 };
  }
  const mode = attributes & DOS_ATTRIBUTE.readOnly ? 0o444 : 0o644;
  const isFolder = path.endsWith('/') || attributes & DOS_ATTRIBUTE.folder;
  return isFolder ? { type: 'folder', mode: mode | 0o111 } : { type: 'file', mode };
}

function timeOf(record: ZipRecord): number {
  const [times, oldUnix] = [extraField(record, EXTRA.times), extraField(record, EXTRA.oldUnix)];
  if (times && times.length >= 5 && times.readUInt8() & 1) return times.readUInt32LE(1);
  if (oldUnix && oldUnix.length >= 8) return oldUnix.readUInt32LE(4);
  // MS-DOS's time has no zone, and is taken as local.
  return record.getLastModDate({ forceDosFormat: true }).getTime() / 1000;
}
