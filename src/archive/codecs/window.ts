/** The recent output of a dictionary decoder, which later matches copy from. It grows only as far as it is filled. */
export class Window {
  bytes: Buffer = Buffer.alloc(0);
  /** Where in `bytes` the next byte goes. */
  end = 0;
  /** How many bytes have been dropped from the start of `bytes` since the last reset. */
  dropped = 0;
  readonly #reach: number;

  /** `reach` is how far back a match may look. */
  constructor(reach: number) {
    this.#reach = reach;
  }

  reset(): void {
    this.end = 0;
    this.dropped = 0;
  }

  /** Makes room for `count` more bytes, and returns where they will start. */
  reserve(count: number): number {
    if (this.end + count <= this.bytes.length) return this.end;
    const kept = Math.min(this.end, this.#reach);
    // Growing holds the data twice, so a large buffer grows in one large step. Unwritten pages use no memory.
    const spare = kept < 2 ** 22 ? kept : Math.max(kept / 2, 2 ** 28);
    const size = Math.ceil(Math.min(kept + spare, this.#reach * 1.5)) + count;
    const bytes = size > this.bytes.length ? Buffer.allocUnsafe(size) : this.bytes;
    this.bytes.copy(bytes, 0, this.end - kept, this.end);
    this.bytes = bytes;
    this.dropped += this.end - kept;
    this.end = kept;
    return kept;
  }

  append(data: Buffer): void {
    this.reserve(data.length);
    this.end += data.copy(this.bytes, this.end);
  }

  /** Copies `length` bytes from `distance` back. The two may overlap, which is how runs are written. */
  repeat(distance: number, length: number): void {
    const { bytes, end } = this;
    for (let index = end; index < end + length; index++) bytes[index] = bytes[index - distance] as number;
    this.end = end + length;
  }

  /** A copy of what was written since `reserve` returned `start`. */
  since(start: number): Buffer {
    return Buffer.from(this.bytes.subarray(start, this.end));
  }
}
