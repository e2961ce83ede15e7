import type { Sample } from '../model.ts';
import type { Probe, Tree } from './probe.ts';
import { procProbe } from './proc.ts';
import type { RecordRequest } from './protocol.ts';
import { psProbe } from './ps.ts';

/** `path` is the search path for `ps` and the other programs that are needed where there is no /proc. */
export function systemProbe(path?: string): Probe {
  const { platform } = process;
  return platform === 'darwin' || platform === 'freebsd' ? psProbe(platform, path) : procProbe();
}

/** Takes samples, one at a time and in order, at a fixed interval and on request. */
export class Recorder {
  /** The processes to sample. */
  tree: Tree | undefined;
  /** The highest resident memory seen in any one of them. */
  peakBytes = 0;
  private began = performance.now();
  private timer: NodeJS.Timeout | undefined;
  private queue: Promise<void> = Promise.resolve();

  constructor(
    private readonly probe: Probe,
    private readonly intervalSeconds: number,
    private readonly keep: (sample: Sample, request: RecordRequest | undefined) => void,
  ) {}

  /** Sets the elapsed time to zero, and samples at each interval from now. */
  start(): void {
    clearTimeout(this.timer);
    this.began = performance.now();
    this.scheduleAfter(0);
  }

  async stop(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    await this.queue;
  }

  request(request: RecordRequest): Promise<void> {
    return this.take(() => Date.now() / 1000 - request.realTime, request);
  }

  /** Samples are due at multiples of the interval, so that they don't drift. Missed samples are skipped. */
  private scheduleAfter(lastDue: number): void {
    const due = Math.max(
      lastDue + this.intervalSeconds,
      Math.ceil(this.elapsed() / this.intervalSeconds) * this.intervalSeconds,
    );
    const tick = async (): Promise<void> => {
      await this.take(() => this.elapsed() - due);
      if (this.timer === timer) this.scheduleAfter(due);
    };
    const timer = setTimeout(tick, Math.min((due - this.elapsed()) * 1000, 2 ** 31 - 1));
    this.timer = timer;
  }

  private take(lagNow: () => number, request?: RecordRequest): Promise<void> {
    this.queue = this.queue.then(async () => {
      const [elapsed, lag] = [this.elapsed(), Math.max(lagNow(), 0)];
      const [tree, system] = await Promise.all([this.tree && this.probe.tree(this.tree), this.probe.system()]);
      let process: Sample['process'] = null;
      if (tree) {
        const { peak_rss_bytes, ...figures } = tree;
        this.peakBytes = Math.max(this.peakBytes, peak_rss_bytes);
        process = figures;
      }
      const [trigger, network_time] = request
        ? (['request', request.networkTime] as const)
        : (['interval', null] as const);
      this.keep({ elapsed: round(elapsed), trigger, network_time, lag: round(lag), system, process }, request);
    });
    return this.queue;
  }

  private elapsed(): number {
    return (performance.now() - this.began) / 1000;
  }
}

function round(seconds: number): number {
  return Math.round(seconds * 1e4) / 1e4;
}
