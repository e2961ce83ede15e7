import { closeSync, openSync, readSync } from 'node:fs';
import { BrigError, explainFileError } from '../system/errors.ts';

/** Any stream of bytes, such as a Readable, or an array of buffers. A chunk must not be reused for a later one. */
export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

const READ_SIZE = 2 ** 18;

const GET_ANOTHER = 'Get a fresh copy of it.';

export function damaged(subject: string, cause: string): BrigError {
  return new BrigError('INTEGRITY', `${subject}: is damaged (${cause})`, GET_ANOTHER);
}

/** The data ends early, and is valid up to that point. */
export class CutDataError extends BrigError {
  constructor(subject: string) {
    super('INTEGRITY', `${subject}: is damaged (it ends early)`, GET_ANOTHER);
  }
}

/** A file's bytes from `start`. Reads are synchronous, which for a local file is several times faster than a stream. */
export function* fileChunks(path: string, start: number = 0, length: number = Infinity): Generator<Buffer> {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r');
    for (let done = 0; done < length; ) {
      const chunk = Buffer.allocUnsafe(Math.min(READ_SIZE, length - done));
      // A pipe can't seek, so a read from the start uses the current position.
      const count = readSync(descriptor, chunk, 0, chunk.length, start === 0 ? null : start + done);
      if (count === 0) return;
      done += count;
      yield chunk.subarray(0, count);
    }
  } catch (error) {
    throw explainFileError(error, path);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** A part of a file, which is shorter than `length` where the file ends first. */
export function fileBytes(path: string, start: number, length: number): Buffer {
  return Buffer.concat([...fileChunks(path, start, length)]);
}

/** Regroups a stream into equal blocks and a shorter last one, so that results don't depend on its chunk sizes. */
export async function* inBlocksOf(size: number, input: Chunks): AsyncGenerator<Buffer> {
  const reader = new ByteReader(input, 'input');
  try {
    for (let ahead = await reader.peek(size); ahead.length > 0; ahead = await reader.peek(size)) {
      yield await reader.take(Math.min(size, ahead.length));
    }
  } finally {
    await reader.close();
  }
}

/** Reads a stream in pieces of any size. If it ends too early, the error says that `subject` is damaged. */
export class ByteReader {
  readonly subject: string;
  /** How many bytes have been consumed. */
  position = 0;
  readonly #source: AsyncIterator<Uint8Array> | Iterator<Uint8Array>;
  #ahead: Buffer = Buffer.alloc(0);

  constructor(input: Chunks, subject: string) {
    this.subject = subject;
    this.#source = Symbol.asyncIterator in input ? input[Symbol.asyncIterator]() : input[Symbol.iterator]();
  }

  /** The bytes ahead, without consuming them: `least` or more, unless the stream ends first. */
  async peek(least: number): Promise<Buffer> {
    if (this.#ahead.length >= least) return this.#ahead;
    const parts = this.#ahead.length > 0 ? [this.#ahead] : [];
    for (let size = this.#ahead.length; size < least; ) {
      const { done, value } = await this.#source.next();
      if (done) break;
      parts.push(Buffer.from(value.buffer, value.byteOffset, value.length));
      size += value.length;
    }
    this.#ahead = parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts);
    return this.#ahead;
  }

  /** Consumes bytes that `peek` has shown. */
  advance(count: number): Buffer {
    if (count > this.#ahead.length) throw this.cut();
    const taken = this.#ahead.subarray(0, count);
    this.#ahead = this.#ahead.subarray(count);
    this.position += count;
    return taken;
  }

  async take(count: number): Promise<Buffer> {
    await this.peek(count);
    return this.advance(count);
  }

  /** The next bytes, as many as are buffered: at least one, and at most `most`. */
  async takeSome(most: number): Promise<Buffer> {
    const { length } = await this.peek(1);
    return this.advance(Math.min(most, length || 1));
  }

  /** The bytes from here to the position `end`. */
  async *upTo(end: number): AsyncGenerator<Buffer> {
    while (this.position < end) yield this.takeSome(end - this.position);
  }

  async skip(count: number): Promise<void> {
    for (let left = count; left > 0; ) left -= (await this.takeSome(left)).length;
  }

  async startsWith(magic: Uint8Array): Promise<boolean> {
    return (await this.peek(magic.length)).subarray(0, magic.length).equals(magic);
  }

  async *rest(): AsyncGenerator<Buffer> {
    while ((await this.peek(1)).length > 0) yield this.advance(this.#ahead.length);
  }

  async close(): Promise<void> {
    await this.#source.return?.();
  }

  damaged(cause: string): BrigError {
    return damaged(this.subject, cause);
  }

  cut(): CutDataError {
    return new CutDataError(this.subject);
  }
}
