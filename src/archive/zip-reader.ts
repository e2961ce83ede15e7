// The zip reader for sources, results and bundles. yauzl parses the headers. The data is decoded here, because yauzl
// checks no CRC, and reads no method but deflate.
import { inflateRawSync } from 'node:zlib';
import yauzl from 'yauzl';
import { BrigError, errorCode, errorMessage } from '../system/errors.ts';
import { ByteReader, damaged } from './bytes.ts';
import { decodeDeflate64 } from './codecs/deflate64.ts';
import { decodeDeflate } from './codecs/gzip.ts';
import { decodeZipLzma } from './codecs/lzma-formats.ts';
import { decompress } from './codecs.ts';
import { crc32 } from './crc.ts';
import type { Directory, ReadRange } from './zip-directory.ts';

/** An entry of the central directory. */
export type ZipRecord = yauzl.Entry;

export const METHOD = { stored: 0, deflate: 8 };
const READ_SIZE = 2 ** 18;
/** Up to this size an entry is inflated in one call, which is several times faster than a stream. */
const SMALL_ENTRY = 4 * 2 ** 20;

type Decoder = (input: ByteReader, size: number) => AsyncIterable<Buffer>;

const detectedByMagic: Decoder = (input) => decompress(input.rest(), input.subject);

/** Stored, deflate, Deflate64, bzip2, LZMA, zstd and xz. */
const DECODERS: Record<number, Decoder> = {
  [METHOD.stored]: (input) => input.rest(),
  [METHOD.deflate]: decodeDeflate,
  9: decodeDeflate64,
  12: detectedByMagic,
  14: decodeZipLzma,
  93: detectedByMagic,
  95: detectedByMagic,
};

/** Gives yauzl synchronous reads, which for small headers are much faster than its streams. */
class HeaderSource extends yauzl.RandomAccessReader {
  readonly #read: ReadRange;

  constructor(read: ReadRange) {
    super();
    this.#read = read;
  }

  override read(
    buffer: Buffer,
    offset: number,
    length: number,
    position: number,
    done: (error: null, count: number) => void,
  ): void {
    done(null, this.#read(position, length).copy(buffer, offset));
  }
}

export class ZipReader {
  readonly #read: ReadRange;
  readonly #directory: Directory;
  readonly #zip: yauzl.ZipFile;

  constructor(read: ReadRange, directory: Directory) {
    const start = directory.start - directory.shift;
    this.#directory = directory;
    // yauzl sees only the archive, without the bytes before it.
    this.#read = (position, length) =>
      position < directory.end ? read(position + directory.shift, length) : Buffer.alloc(0);
    const source = new HeaderSource(this.#read);
    // yauzl closes its source when the last reference is released, so hold a reference.
    (source as unknown as { ref(): void }).ref();
    const [autoClose, lazyEntries, decodeStrings, validateSizes] = [false, true, false, true];
    this.#zip = new yauzl.ZipFile(
      source,
      start,
      start,
      Infinity,
      '',
      autoClose,
      lazyEntries,
      decodeStrings,
      validateSizes,
    );
  }

  /** Reads to the end of the directory, and not by its count, because old writers let the count overflow at 65,536. */
  async *records(subject: string): AsyncGenerator<ZipRecord> {
    const { start, shift, size, entryCount } = this.#directory;
    const records = this.#zip.eachEntry();
    try {
      while (Number(this.#zip.readEntryCursor) < start - shift + size) yield (await records.next()).value;
    } catch (error) {
      throw asDamage(error, subject);
    }
    if ((this.#zip.entriesRead - entryCount) % 2 ** 16 !== 0)
      throw damaged(subject, 'its list of entries is incomplete');
  }

  /** The header in front of an entry's data. */
  async localHeader(record: ZipRecord, subject: string): Promise<yauzl.LocalFileHeader> {
    try {
      return await this.#zip.readLocalFileHeaderPromise(record);
    } catch (error) {
      throw asDamage(error, subject);
    }
  }

  /** An entry's bytes, decompressed. Reading fails at the end if their size or CRC is wrong. */
  async *content(record: ZipRecord, subject: string): AsyncGenerator<Buffer> {
    const decoder = record.isEncrypted() ? undefined : DECODERS[record.compressionMethod];
    if (!decoder) throw unsupported(record, subject);
    const { compressedSize, uncompressedSize } = record;
    const { fileDataStart } = await this.localHeader(record, subject);
    const isSmall = decoder === decodeDeflate && Math.max(compressedSize, uncompressedSize) <= SMALL_ENTRY;
    const decode = (): AsyncIterable<Buffer> | Buffer[] =>
      isSmall
        ? [inflate(this.#read(fileDataStart, compressedSize), uncompressedSize, subject)]
        : decoder(new ByteReader(this.#chunks(fileDataStart, compressedSize), subject), uncompressedSize);
    let [size, crc] = [0, 0];
    for await (const chunk of compressedSize > 0 ? decode() : []) {
      size += chunk.length;
      // The limits were checked against the stated size, so that size must be true.
      if (size > uncompressedSize) throw damaged(subject, 'it is larger than it claims');
      crc = crc32(chunk, crc);
      yield chunk;
    }
    if (size !== uncompressedSize || crc !== record.crc32) throw damaged(subject, 'its checksum is wrong');
  }

  *#chunks(start: number, length: number): Generator<Buffer> {
    for (let done = 0; done < length; done += READ_SIZE) {
      yield this.#read(start + done, Math.min(READ_SIZE, length - done));
    }
  }
}

function inflate(packed: Buffer, size: number, subject: string): Buffer {
  try {
    // One buffer that fits the whole entry avoids joining many small ones.
    return inflateRawSync(packed, { maxOutputLength: size + 1, chunkSize: Math.max(size + 1, 64) });
  } catch (error) {
    throw damaged(subject, errorMessage(error));
  }
}

function unsupported(record: ZipRecord, subject: string): BrigError {
  const cause = record.isEncrypted() ? 'is encrypted' : `uses compression method ${record.compressionMethod}`;
  return new BrigError('USAGE', `${subject}: ${cause}, which Brig can't read`, 'Pack it again, as a plain zip or tar.');
}

/** yauzl's errors mean damage. Errors from the disk are passed on. */
function asDamage(error: unknown, subject: string): unknown {
  const isFromDisk = error instanceof BrigError || /^E[A-Z]+$/.test(errorCode(error) ?? '');
  return isFromDisk ? error : damaged(subject, errorMessage(error));
}
