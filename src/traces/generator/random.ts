const POOL_BYTES = 2 ** 20;

/** Seeded choices in 32-bit integer arithmetic, which every runtime does alike. */
export class Random {
  private state: number;
  private readonly pool = Buffer.alloc(POOL_BYTES);

  constructor(seed: number) {
    this.state = mix(seed >>> 0) ^ Math.floor(seed / 2 ** 32);
    for (let offset = 0; offset < POOL_BYTES; offset += 4) this.pool.writeUInt32BE(this.next(), offset);
  }

  next(): number {
    this.state = (this.state + 0x9e3779b9) | 0;
    return mix(this.state);
  }

  /** From `least` to `most`, both included. */
  between(least: number, most: number): number {
    return least + (this.next() % (most - least + 1));
  }

  /** Log-uniform from `least` up, which is roughly how the sizes of real transfers are distributed. */
  size(least: number, doublings: number): number {
    const floor = least << this.between(0, doublings - 1);
    return this.between(floor, 2 * floor);
  }

  pick<T>(choices: readonly [T, ...T[]]): T {
    return choices[this.between(0, choices.length - 1)] ?? choices[0];
  }

  /** Random bytes, which the caller must not change. */
  bytes(length: number): Buffer {
    const start = this.between(0, POOL_BYTES - length);
    return this.pool.subarray(start, start + length);
  }
}

/** MurmurHash3's finaliser. */
function mix(value: number): number {
  const first = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return (second ^ (second >>> 16)) >>> 0;
}
