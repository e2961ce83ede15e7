import type { Packet } from './parser.ts';

/** Turns the 64-bit tick counts of a pcapng interface into times. */
export class Clock {
  private readonly rate: number;
  private readonly nanosecondsPerTick: number;
  /** The second of the last packet, and its first tick. Most packets share it, which avoids a slow division. */
  private second = 0;
  private firstHigh = Number.POSITIVE_INFINITY;
  private firstLow = 0;

  constructor(
    private readonly ticksPerSecond: bigint,
    private readonly offsetSeconds: bigint,
  ) {
    this.rate = Number(ticksPerSecond);
    this.nanosecondsPerTick = 1e9 / this.rate;
  }

  stamp(packet: Packet, high: number, low: number): void {
    let ticks = (high - this.firstHigh) * 2 ** 32 + (low - this.firstLow);
    if (ticks < 0 || ticks >= this.rate) ticks = this.enterSecond((BigInt(high) << 32n) + BigInt(low));
    packet.seconds = this.second;
    packet.nanoseconds = (ticks * this.nanosecondsPerTick) | 0;
  }

  /** Returns the ticks since the start of that second. */
  private enterSecond(ticks: bigint): number {
    const into = ticks % this.ticksPerSecond;
    this.second = Number(ticks / this.ticksPerSecond + this.offsetSeconds);
    this.firstHigh = Number((ticks - into) >> 32n);
    this.firstLow = Number((ticks - into) & 0xffffffffn);
    return Number(into);
  }
}
