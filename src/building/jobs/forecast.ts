// Says how far a run of builds has got, and estimates the time left from the recipes' `seconds`.

/** A shorter run shows no estimate, and says little about this machine's speed. */
const LONG_RUN_SECONDS = 60;

/** `T` stands for one build. */
export class Forecast<T> {
  private readonly began = new Map<T, number>();
  private readonly took = new Map<T, number>();
  private readonly expected: ReadonlyMap<T, number>;
  private readonly jobs: number;

  /** `expected` has the seconds of CPU time that each build's recipe gives. */
  constructor(expected: ReadonlyMap<T, number>, jobs: number) {
    this.expected = expected;
    this.jobs = jobs;
  }

  begin(build: T): void {
    this.began.set(build, now());
  }

  /** Records the end of a build, and returns how many seconds the build took. */
  end(build: T): number {
    const seconds = this.elapsed(build);
    this.took.set(build, seconds);
    return seconds;
  }

  /** Such as ` (2 of 8 built, about 3 min left)`. Empty for a short run. */
  describe(): string {
    if (sum([...this.expected.values()]) < LONG_RUN_SECONDS) return '';
    const minutes = Math.round(this.secondsLeft() / 60);
    const left = minutes > 0 ? `about ${minutes} min` : 'under a minute';
    return ` (${this.took.size} of ${this.expected.size} built, ${left} left)`;
  }

  private secondsLeft(): number {
    const all = [...this.expected];
    // The builds that are finished or overdue show how this machine compares with what the recipes expect.
    const known = all.filter(([build, seconds]) => this.took.has(build) || this.elapsed(build) > seconds);
    const spent = sum(known.map(([build]) => this.elapsed(build)));
    const pace = (spent + LONG_RUN_SECONDS) / (sum(known.map(([, seconds]) => seconds)) + LONG_RUN_SECONDS);
    const left = all.flatMap(([build, seconds]) =>
      this.took.has(build) ? [] : Math.max(pace * seconds - this.elapsed(build), 0),
    );
    return sum(left) / this.jobs;
  }

  private elapsed(build: T): number {
    return this.took.get(build) ?? now() - (this.began.get(build) ?? now());
  }
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

function now(): number {
  return performance.now() / 1000;
}
