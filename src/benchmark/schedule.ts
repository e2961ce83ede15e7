// The order of runs. Each round runs every trial once, so that a drift in the machine's speed affects all equally.
import { notice, withProgress } from '../system/progress.ts';
import { formatDuration, plural } from '../system/units.ts';
import { type Goal, MOST_RUNS, nextRuns, PRECISION } from './allocation.ts';
import type { RunProgress } from './execute.ts';
import { isQuiet, startLoadMeter } from './load.ts';
import { profileTrials } from './profiles/profile.ts';
import { hasRuns, type PlannedTrial } from './results-folder.ts';
import { addRun, describeSeries, readSeries, type Series, type Session } from './series.ts';
import { median } from './statistics.ts';
import { chooseClock, packetTime, type TimerSteps, type Timings, timerSteps, wholeTerm } from './timing.ts';
import { isSkipped, referenceOf } from './trials.ts';

/** How long a benchmark goes on if the user gave neither `--runs` nor `--time`. Its first rounds are always made. */
const DEFAULT_SECONDS = 120;
/** Once a run has taken this long, its progress shows how much of the trace has been read. */
const LONG_RUN_SECONDS = 2;

/** A trial with one number of workers. `runs` and `startup` are the lists of its two series. */
interface Variant extends Timings {
  trial: PlannedTrial;
  main: Series;
  /** Undefined if the engine is given no trace, or an empty one. */
  startupSeries: Series | undefined;
}

export interface ScheduleOutcome {
  /** How many rounds every trial had. It is fewer than planned if the time ran out. */
  rounds: number;
  /** How many processors other programs kept busy meanwhile. */
  otherLoad: number | null;
}

/** Makes the runs that the results folder still lacks. */
export async function runTrials(session: Session): Promise<ScheduleOutcome> {
  const load = await startLoadMeter(session.instruments.probe);
  const schedule = new Schedule(session);
  await schedule.warmUp();
  const rounds = await schedule.runRounds();
  if (session.plan.settings.precision) await schedule.refine();
  if (session.plan.settings.profile) await profileTrials(session, schedule.mainSeries, schedule.timings());
  return { rounds, otherLoad: await load(session.cpuSeconds) };
}

class Schedule {
  /** The series of each trial with one worker. */
  readonly mainSeries: Series[];
  private readonly trials: Variant[];
  private readonly scaled: Variant[] = [];
  private readonly steps: TimerSteps;
  private readonly began = performance.now();

  constructor(private readonly session: Session) {
    const { trials, provenance, settings } = session.plan;
    this.trials = trials.map((trial) => this.readVariant(trial, 1));
    this.mainSeries = this.trials.map(({ main }) => main);
    this.steps = timerSteps(provenance.timer, settings.interval_seconds);
  }

  timings(): Timings[] {
    return this.trials;
  }

  async warmUp(): Promise<void> {
    const { warmup, runs } = this.session.plan.settings;
    for (let round = 0; round < warmup && (round === 0 || this.secondsLeft() > 0); round++) {
      const cold = this.active()
        .map(({ main }) => main)
        .filter((series) => series.runs.length < runs);
      await this.runRound(`Warming up ${plural(cold.length, 'trial')}`, cold, 'warm-up');
    }
  }

  async runRounds(): Promise<number> {
    const { runs, precision } = this.session.plan.settings;
    // A user's command may keep state in files. With `--runs`, its timed runs follow each other with none in between.
    const isDeferred = this.session.installation.command !== undefined && !precision;
    const lacking = (round: number, kinds: ('startupSeries' | 'main')[]): Series[] =>
      this.active()
        .flatMap((variant) => kinds.flatMap((kind) => variant[kind] ?? []))
        .filter((series) => !series.runs.some(({ number }) => number === round));
    const members = (round: number): Series[] => lacking(round, isDeferred ? ['main'] : ['startupSeries', 'main']);
    let rounds = 0;
    while (rounds < runs && (rounds === 0 || this.secondsFor(members(rounds + 1)) <= this.secondsLeft())) {
      const title = `Round ${++rounds} of ${runs}`;
      await this.runRound(title, members(rounds), rounds);
      if (rounds > 1) continue;
      this.addWorkers();
      await this.runRound(`${title}, with more workers`, members(rounds), rounds);
    }
    for (let round = 1; isDeferred && round <= rounds; round++) {
      await this.runRound(`Start-up, round ${round} of ${rounds}`, lacking(round, ['startupSeries']), round);
    }
    return rounds;
  }

  /** Adds runs until every cost is known precisely enough, or the time is spent. */
  async refine(): Promise<void> {
    const budget = this.session.plan.settings.time_seconds ?? DEFAULT_SECONDS;
    const left = (): number => budget - this.elapsed();
    const affordable = (): Series[] => this.mostUsefulRuns().filter(({ seconds = 0 }) => seconds <= left());
    const title = (): string =>
      `Measuring until each cost is known to ${PRECISION * 100}%, at most ${formatLeft(left())} left`;
    if (affordable().length > 0) {
      await withProgress(title(), async (progress) => {
        for (let next = affordable(); next.length > 0; next = affordable()) {
          for (const series of next) {
            if ((series.seconds ?? 0) > left()) continue;
            const show = (): void => progress.update(`${title()}: ${describeSeries(series)}`);
            show();
            await addRun(this.session, series, this.mainSeries, 'next', show);
          }
        }
      });
    }
    if (this.mostUsefulRuns().length > 0) {
      notice(`After ${formatDuration(budget)}, not every cost is known to ${PRECISION * 100}%. --time allows more.`);
    }
  }

  private mostUsefulRuns(): Series[] {
    const measured = this.active().filter(({ runs }) => runs.length > 0);
    const trials = measured.filter((variant) => this.trials.includes(variant));
    const goals = measured.map((variant): Goal<Variant> => {
      const earlier = trials.slice(0, Math.max(trials.indexOf(variant), 0));
      const sameTrace = earlier.filter(({ trial }) => trial.trace === variant.trial.trace);
      const reference = referenceOf(sameTrace, this.session.plan.settings.additive, () => true);
      return reference ? [reference, variant] : [variant];
    });
    const clock = chooseClock(this.mainSeries.flatMap(({ runs }) => runs));
    const wanted = goals.flatMap((goal) => nextRuns(goal, clock, this.steps));
    const series = wanted.flatMap(({ trial, series }) =>
      series === 'runs' ? trial.main : (trial.startupSeries ?? []),
    );
    return [...new Set([...series, ...this.lackingQuietRuns()])].filter(({ failed }) => !failed);
  }

  /** A sensor is sized only from runs on a quiet machine, so a trial that had too few such runs is run again. */
  private lackingQuietRuns(): Series[] {
    const { line_rate_bits_per_second: lineRate, runs: wanted } = this.session.plan.settings;
    const lacks = ({ runs }: Series): boolean =>
      runs.length < MOST_RUNS && runs.filter((run) => isQuiet(run.other_load ?? 0)).length < wanted;
    const all = lineRate ? this.active().map(({ main }) => main) : [];
    return all.filter(lacks);
  }

  /** Scaling is measured on one trial for each trace: the one that loads everything, or else the slowest. */
  private addWorkers(): void {
    const { plan, folder } = this.session;
    const counts = plan.settings.workers?.filter((workers) => workers > 1) ?? [];
    const seconds = (variant: Variant): number =>
      packetTime(variant, 'cpu_seconds', this.steps)?.seconds ?? median(wholeTerm(variant.runs, 'cpu_seconds').values);
    for (const trace of new Set(plan.trials.map((trial) => trial.trace))) {
      const candidates = this.active().filter(({ trial }) => trial.trace === trace);
      const resumed = candidates.find(({ trial }) =>
        counts.some((workers) => hasRuns(folder, { trial, workers, isStartup: false })),
      );
      const ordered = plan.settings.additive ? candidates : candidates.toSorted((a, b) => seconds(a) - seconds(b));
      const chosen = resumed ?? ordered.at(-1);
      if (chosen) this.scaled.push(...counts.map((workers) => this.readVariant(chosen.trial, workers)));
    }
  }

  private async runRound(title: string, members: Series[], kind: number | 'warm-up'): Promise<void> {
    const hasFailed = (series: Series): boolean =>
      series.failed || this.mainSeries.some(({ trial, failed }) => failed && trial === series.trial);
    if (members.every(hasFailed)) return;
    const untimed = (place: number): Series[] => (kind === 'warm-up' ? members.slice(place) : []);
    await withProgress(title + this.timeLeft(untimed(0), 0), async (progress) => {
      for (const [place, series] of members.entries()) {
        if (hasFailed(series)) continue;
        const isFirst = series.seconds === undefined;
        const show = ({ seconds, estimate }: RunProgress): void => {
          const known = seconds >= LONG_RUN_SECONDS ? estimate : undefined;
          if (isFirst && known) series.seconds = known.seconds;
          const read = known ? `, ${Math.floor(known.fraction * 100)}% read` : '';
          const left = this.timeLeft(untimed(place), Math.min(seconds, this.secondsFor([series])));
          progress.update(`${title}: ${describeSeries(series)} (${place + 1} of ${members.length})${read}${left}`);
        };
        show({ seconds: 0 });
        await addRun(this.session, series, this.mainSeries, kind, show);
      }
    });
  }

  /** `untimed` are the warm-up runs still to come, and `spent` is how long the current run has taken so far. */
  private timeLeft(untimed: readonly Series[], spent: number): string {
    const { runs, precision, time_seconds } = this.session.plan.settings;
    const series = this.active().flatMap(({ main, startupSeries }) => (startupSeries ? [main, startupSeries] : [main]));
    const timed = series.reduce((sum, each) => sum + Math.max(runs - each.runs.length, 0) * this.secondsFor([each]), 0);
    if (timed === 0) return '';
    const least = Math.min(timed + this.secondsFor(untimed) - spent, this.secondsLeft());
    const most = precision ? (time_seconds ?? DEFAULT_SECONDS) - this.elapsed() : 0;
    return most > least + 1
      ? `, ${formatLeft(least)} to ${formatLeft(most)} left`
      : `, about ${formatLeft(least)} left`;
  }

  /**
   * How long one run of each series would take. A trial with no run yet is taken to be like the last one that has a
   * run.
   */
  private secondsFor(members: readonly Series[]): number {
    const latest = this.mainSeries.findLast(({ seconds, failed }) => seconds !== undefined && !failed)?.seconds ?? 0;
    const each = members.map(({ seconds, failed, isStartup }) => (failed ? 0 : (seconds ?? (isStartup ? 0 : latest))));
    return each.reduce((sum, seconds) => sum + seconds, 0);
  }

  private secondsLeft(): number {
    return (this.session.plan.settings.time_seconds ?? Number.POSITIVE_INFINITY) - this.elapsed();
  }

  private elapsed(): number {
    return (performance.now() - this.began) / 1000;
  }

  private active(): Variant[] {
    return [...this.trials, ...this.scaled].filter(({ trial, main }) => !main.failed && !isSkipped(trial));
  }

  private readVariant(trial: PlannedTrial, workers: number): Variant {
    const { folder, plan, captures } = this.session;
    const main = readSeries(folder, { trial, workers, isStartup: false });
    const hasStartup = plan.reads_trace && captures[trial.trace]?.startupPath !== undefined;
    const startupSeries = hasStartup ? readSeries(folder, { trial, workers, isStartup: true }) : undefined;
    return { trial, main, startupSeries, runs: main.runs, startup: startupSeries?.runs ?? [] };
  }
}

function formatLeft(seconds: number): string {
  return formatDuration(Math.max(Math.ceil(seconds), 1));
}
