// Turns a zip's records into entries, with the names, modes and times that unzip gives them. yauzl would decode only
// deflate, check no CRC, and read the unmarked UTF-8 names of Unix's zip as code page 437.
import { isUtf8 } from 'node:buffer';
import { inflateRawSync } from 'node:zlib';
import { BrigError, Exit, errorMessage } from '../system/errors.ts';
import { ByteReader, damaged, fileBytes, fileChunks } from './bytes.ts';
import { decodeDeflate64 } from './codecs/deflate64.ts';
import { decodeDeflate } from './codecs/gzip.ts';
import { decodeZipLzma } from './codecs/lzma-formats.ts';
import { decompress } from './codecs.ts';
import { crc32 } from './crc.ts';
import { type Entry, showName, toName } from './entry.ts';
import { type Directory, readRecords, type ZipRecord } from './zip-directory.ts';

const LOCAL_MAGIC = Buffer.from('PK\x03\x04');
const LOCAL_SIZE = 30;
const ENCRYPTED = 1;
const HOST = { dos: 0, unix: 3, macOs: 19 };
const DOS_ATTRIBUTE = { readOnly: 0x01, folder: 0x10 };
const EXTRA = { times: 0x5455, oldUnix: 0x5855, unicodePath: 0x7075 };
/** By the top four bits of a mode. A pipe is a file, since `zip` marks what it read from standard input so. */
const TYPES: Record<number, Entry['type']> = { 2: 'special', 4: 'folder', 6: 'special', 10: 'symlink', 12: 'special' };
const LONGEST_TARGET = 4096;
/** Up to here an entry is inflated in one call, which is several times faster than a stream. */
const SMALL_ENTRY = 4 * 2 ** 20;

/** The upper half of code page 437, the zip specification's encoding for names that are not UTF-8. */
const CP437 =
  'ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐' +
  '└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0';

type Method = (input: ByteReader, record: ZipRecord) => AsyncIterable<Buffer>;

const selfDescribing: Method = (input) => decompress(input.rest(), input.subject);

/** Stored, deflate, Deflate64, bzip2, LZMA, zstd and xz. */
const METHODS: Record<number, Method> = {
  0: (input) => input.rest(),
  8: (input, record) =>
    (Math.max(record.size, record.packedSize) > SMALL_ENTRY ? decodeDeflate : inflate)(input, record),
  9: decodeDeflate64,
  12: selfDescribing,
  14: (input, { size }) => decodeZipLzma(input, size),
  93: selfDescribing,
  95: selfDescribing,
};

export async function* readZip(file: string, directory: Directory, subject: string): AsyncGenerator<Entry> {
  for await (const record of readRecords(file, directory, subject)) {
    const path = pathOf(record);
    const { type, mode } = kindOf(record, path);
    const about = `${subject}: ${showName(path)}`;
    if (record.headerOffset + record.packedSize > directory.start) throw damaged(about, 'it lies outside the archive');
    const content = contentOf(file, record, about);
    let target = '';
    if (type === 'symlink') {
      if (record.size > LONGEST_TARGET) throw damaged(about, 'its target is too long');
      for await (const chunk of content) target += chunk.toString('latin1');
    }
    yield { path, type, mode, mtime: timeOf(record), size: record.size, target, content };
  }
}

function isFromUnix({ host }: ZipRecord): boolean {
  return host === HOST.unix || host === HOST.macOs;
}

function pathOf(record: ZipRecord): string {
  const unicode = record.extras.get(EXTRA.unicodePath);
  const isCurrent = unicode && unicode.length > 5 && unicode.readUInt32LE(1) === crc32(record.name);
  const name = isCurrent ? unicode.subarray(5) : record.name;
  const fromDos = (byte: number): string => CP437[byte - 128] ?? String.fromCharCode(byte);
  const path = isFromUnix(record) || isUtf8(name) ? name.toString('latin1') : toName([...name].map(fromDos).join(''));
  return record.host === HOST.dos && !path.includes('/') ? path.replaceAll('\\', '/') : path;
}

function kindOf(record: ZipRecord, path: string): Pick<Entry, 'type' | 'mode'> {
  const unixMode = record.attributes >>> 16;
  // Some writers on Unix claim to be on DOS, and store a mode all the same.
  if (unixMode && (isFromUnix(record) || (record.host === HOST.dos && unixMode >> 12 && unixMode & 0o400))) {
    return { type: path.endsWith('/') ? 'folder' : (TYPES[unixMode >> 12] ?? 'file'), mode: unixMode & 0o777 };
  }
  const mode = record.attributes & DOS_ATTRIBUTE.readOnly ? 0o444 : 0o644;
  const isFolder = path.endsWith('/') || record.attributes & DOS_ATTRIBUTE.folder;
  return isFolder ? { type: 'folder', mode: mode | 0o111 } : { type: 'file', mode };
}

function timeOf({ extras, dosTime }: ZipRecord): number {
  const [times, oldUnix] = [extras.get(EXTRA.times), extras.get(EXTRA.oldUnix)];
  if (times && times.length >= 5 && times.readUInt8() & 1) return times.readUInt32LE(1);
  if (oldUnix && oldUnix.length >= 8) return oldUnix.readUInt32LE(4);
  const part = (shift: number, width: number): number => (dosTime >>> shift) & (2 ** width - 1);
  // MS-DOS's time has no zone, and is taken as local.
  const date = new Date(1980 + part(25, 7), part(21, 4) - 1, part(16, 5), part(11, 5), part(5, 6), 2 * part(0, 5));
  return date.getTime() / 1000;
}

async function* contentOf(file: string, record: ZipRecord, about: string): AsyncGenerator<Buffer> {
  const method = record.flags & ENCRYPTED ? undefined : METHODS[record.method];
  if (!method) {
    const cause = record.flags & ENCRYPTED ? 'is encrypted' : `uses compression method ${record.method}`;
    throw new BrigError(
      Exit.usage,
      `${about}: ${cause}, which Brig can't read`,
      'Pack it again, as a plain zip or tar.',
    );
  }
  const header = fileBytes(file, record.headerOffset, LOCAL_SIZE);
  if (header.length < LOCAL_SIZE || header.indexOf(LOCAL_MAGIC) !== 0) throw damaged(about, 'its header is missing');
  const start = record.headerOffset + LOCAL_SIZE + header.readUInt16LE(26) + header.readUInt16LE(28);
  const input = new ByteReader(fileChunks(file, start, record.packedSize), about);
  let [size, crc] = [0, 0];
  try {
    for await (const chunk of record.packedSize > 0 ? method(input, record) : []) {
      size += chunk.length;
      // The limits were checked against the stated size, so it must be true.
      if (size > record.size) throw damaged(about, 'it is larger than it claims');
      crc = crc32(chunk, crc);
      yield chunk;
    }
  } finally {
    await input.close();
  }
  if (size !== record.size || crc !== record.crc) throw damaged(about, 'its checksum is wrong');
}

async function* inflate(input: ByteReader, { size, packedSize }: ZipRecord): AsyncGenerator<Buffer> {
  const packed = await input.take(packedSize);
  let bytes: Buffer;
  try {
    bytes = inflateRawSync(packed, { maxOutputLength: size + 1 });
  } catch (error) {
    throw input.damaged(errorMessage(error));
  }
  yield bytes;
}
