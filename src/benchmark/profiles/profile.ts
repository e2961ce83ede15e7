// `--profile`: the extra runs that find which function or rule a trial spends its time in.
import { BrigError } from '../../system/errors.ts';
import { removeTree } from '../../system/files.ts';
import { withProgress } from '../../system/progress.ts';
import { formatDuration, plural } from '../../system/units.ts';
import type { Job, Rule } from '../engines/engine.ts';
import type { Clock } from '../figures.ts';
import { logsFolder, type ProfileRecord, readProfile, writeProfile } from '../results-folder.ts';
import { finishJob, jobFor, runJob, type Series, type Session } from '../series.ts';
import { median, metricOf } from '../statistics.ts';
import { compareTimings, type Timings, timerSteps, timesAfterReady } from '../timing.ts';
import { isSkipped, referenceOf } from '../trials.ts';
import { MOST_SEARCH_RUNS, searchRules } from './rule-search.ts';

/** A trial whose rules add less than this part of its time on packets is not searched. */
const SMALLEST_COST = 0.1;

/** `trials` has the main series of every trial, and `timings` their runs in the same order. */
export async function profileTrials(session: Session, trials: Series[], timings: Timings[]): Promise<void> {
  const { folder, installation } = session;
  const due = trials.filter(
    (series) => !series.failed && !isSkipped(series.trial) && !readProfile(folder, series.trial),
  );
  for (const [place, series] of due.entries()) {
    const job = jobFor(session, series, trials);
    const title = `Profiling ${series.trial.label} (${place + 1} of ${due.length})`;
    const rules = installation.engine.rulesOf?.(job);
    const record = rules
      ? await profileRules(session, job, rules, title, costsLittle(session, series, trials, timings))
      : await withProgress(title, () => profileFunctions(session, job, series));
    await writeProfile(folder, series.trial, record);
  }
}

async function profileFunctions(session: Session, plain: Job, series: Series): Promise<ProfileRecord> {
  const job = { ...plain, profile: true };
  const { error } = (await runJob(session, job, 1)).run;
  try {
    return { profile: (error === null && job.installation.engine.readProfile?.(job)) || null, error };
  } catch (thrown) {
    if (thrown instanceof BrigError) return { profile: null, error: thrown.message };
    throw thrown;
  } finally {
    finishJob(session, job, logsFolder(session.folder, series, 'profile'));
  }
}

function costsLittle({ plan }: Session, series: Series, trials: Series[], timings: Timings[]): boolean {
  const place = trials.indexOf(series);
  const earlier = trials.slice(0, place).filter(({ trial }) => trial.trace === series.trial.trace);
  const reference = referenceOf(earlier, plan.settings.additive, ({ runs }) => runs.length > 0);
  const [before, after] = [reference && timings[trials.indexOf(reference)], timings[place]];
  const steps = timerSteps(plan.provenance.timer, plan.settings.interval_seconds);
  const cost = before && after && compareTimings(before, after, steps)?.steady?.cpu_seconds;
  return cost !== undefined && cost.difference < SMALLEST_COST * cost.after;
}

async function profileRules(
  session: Session,
  job: Job,
  rules: Rule[],
  title: string,
  isCheap: boolean,
): Promise<ProfileRecord> {
  const { provenance, settings } = session.plan;
  // CPU time is the better measure, but only Linux and an exact timer give it for the time after the start-up.
  const clock: Clock = process.platform === 'linux' && provenance.timer !== 'sampling' ? 'cpu_seconds' : 'wall_seconds';
  if (isCheap || rules.length === 0) {
    return { profile: null, rules: { searched: rules.length, runs: 0, clock, rules: [] }, error: null };
  }
  const durations: number[] = [];
  return withProgress(`${title}: searching ${plural(rules.length, 'rule')}`, async (progress) => {
    let error: string | null = null;
    const measure = async (subset: Rule[]): Promise<number | undefined> => {
      const left = Math.ceil(median(durations) * (MOST_SEARCH_RUNS - durations.length));
      const time = left > 0 ? `, at most ${formatDuration(left)} left` : '';
      progress.update(`${title}: run ${durations.length + 1}, with ${plural(subset.length, 'rule')}${time}`);
      const { run } = await runJob(session, { ...job, onlyRules: subset }, 1);
      removeTree(job.folder);
      durations.push(run.wall_seconds);
      error = run.error;
      return error === null ? (timesAfterReady([run], clock)[0] ?? metricOf(run, clock)) : undefined;
    };
    const found = await searchRules(rules, measure, timerSteps(provenance.timer, settings.interval_seconds)[clock]);
    const named = found.map(({ rule: { sid, file, line }, cost, share }) => {
      return { sid, file: job.adds.indexOf(file), line, cost, share };
    });
    return { profile: null, rules: { searched: rules.length, runs: durations.length, clock, rules: named }, error };
  });
}
