// A read position in a tar. On disk, entries are skipped by seeking. From a decompressor, they must be read.
import type { ByteReader } from '../../archive/bytes.ts';
import { type Blocks, type Extent, readBlocks, readRange, slice, totalLength } from '../io/extents.ts';

export interface Cursor {
  /** The next bytes; fewer than `length` only at the end. */
  take(length: number): Blocks;
  /** Moves forward, and returns the number of bytes skipped. */
  skip(length: number): Promise<number>;
  /** Where the next bytes are on disk. Only an uncompressed tar has this. */
  locate?(length: number): Extent[];
  readonly position: number;
  close?(): Promise<void>;
}

const SHORT = 64 * 1024;

export class DiskCursor implements Cursor {
  position = 0;
  private readonly extents: readonly Extent[];
  private readonly size: number;

  constructor(extents: readonly Extent[]) {
    this.extents = extents;
    this.size = totalLength(extents);
  }

  locate(length: number): Extent[] {
    return slice(this.extents, this.position, length);
  }

  take(length: number): Blocks {
    const extents = this.locate(length);
    this.position += totalLength(extents);
    return length <= SHORT ? [readRange(extents, 0, length)] : readBlocks(extents);
  }

  async skip(length: number): Promise<number> {
    const count = Math.min(length, this.size - this.position);
    this.position += count;
    return count;
  }
}

export class StreamCursor implements Cursor {
  private readonly reader: ByteReader;

  constructor(reader: ByteReader) {
    this.reader = reader;
  }

  get position(): number {
    return this.reader.position;
  }

  async *take(length: number): AsyncGenerator<Buffer> {
    const end = this.position + length;
    while (this.position < end && (await this.reader.peek(1)).length > 0) {
      yield await this.reader.takeSome(end - this.position);
    }
  }

  async skip(length: number): Promise<number> {
    let count = 0;
    for await (const block of this.take(length)) count += block.length;
    return count;
  }

  close(): Promise<void> {
    return this.reader.close();
  }
}
