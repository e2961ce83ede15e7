// The answer of a comparison, in words.
import type { Trial } from '../../benchmark/model.ts';
import { type Difference, valuesOf } from '../../benchmark/statistics.ts';
import type { Costs } from '../../benchmark/timing.ts';
import { subjectOf } from '../../fleet/compare/wording.ts';
import { isPrecise, mainCost } from '../../results/costs.ts';
import type { Results } from '../../results/model.ts';
import { plural } from '../../system/units.ts';
import type { Compared, TrialPair } from './comparison.ts';
import { hostOf } from './provenance.ts';
import { describeBound, describeDifference, describeInterval, trialTitle } from './trials.ts';

/** How many differences the answer names. */
const MOST_NAMED = 4;

interface Timed {
  pair: TrialPair;
  title: string;
  change: Difference;
}

/** The later trial of a pair if there is one, with the results that hold it. */
export function subject({ reference, other }: Compared, { before, after }: TrialPair): [Results, Trial] {
  return after ? [other.document, after] : [reference.document, before as Trial];
}

export function comparisonFindings(compared: Compared): string[] {
  const { clock, other, reference } = compared;
  const startup = clearChanges(
    compared,
    changesOf(compared, (costs) => costs.startup?.[clock]),
    {
      higher: 'takes longer to start than',
      lower: 'starts sooner than',
    },
  );
  const cpu = clearChanges(
    compared,
    changesOf(compared, (costs) => mainCost(costs, 'cpu_seconds')),
    {
      higher: 'uses more CPU time than',
      lower: 'uses less CPU time than',
    },
  );
  const times = changesOf(compared, (costs) => mainCost(costs, clock));
  const clear = clearChanges(compared, times, { higher: 'is slower than', lower: 'is faster than' });
  const main = times.length === 0 ? [`${other.label} and ${reference.label} have no measured trial in common.`] : clear;
  const onPackets = [
    ...(main.length > 0 ? main : withoutClearChange(compared, times)),
    ...(clock === 'cpu_seconds' ? [] : cpu),
  ];
  return [
    // Where the runs are all start-up, a change in that is all that is known.
    ...(main.length === 0 && times.every(isShort) ? [...startup, ...onPackets] : [...onPackets, ...startup]),
    ...aboutDifferences(compared),
  ];
}

/** Largest first. */
function changesOf(compared: Compared, pick: (costs: Costs) => Difference | undefined): Timed[] {
  const size = ({ change }: Timed): number =>
    Math.abs(change.difference) / (Math.max(change.before, change.after) || 1);
  return compared.pairs
    .flatMap((pair) => {
      const change = pair.costs && pick(pair.costs);
      return change ? { pair, change, title: trialTitle(...subject(compared, pair)) } : [];
    })
    .sort((a, b) => size(b) - size(a));
}

function clearChanges(
  { other, reference }: Compared,
  all: Timed[],
  verbs: Record<'higher' | 'lower', string>,
): string[] {
  return Object.entries(verbs).flatMap(([verdict, verb]) => {
    const matching = all.filter(({ change }) => change.verdict === verdict);
    const [most] = matching;
    if (!most) return [];
    const count = `${matching.length} of ${plural(all.length, 'trial')}`;
    const largest = `${most.title}, ${describeDifference(most.change, 'wall_seconds')}`;
    return `${other.label} ${verb} ${reference.label} in ${count}, beyond the noise; most in ${largest}.`;
  });
}

function isShort({ pair }: Timed): boolean {
  return Boolean(pair.before?.packets_needed && pair.after?.packets_needed);
}

/** Equal speed is claimed only when every interval is narrow. */
function withoutClearChange(compared: Compared, times: Timed[]): string[] {
  const [later, earlier] = [compared.other.label, compared.reference.label];
  const imprecise = times.filter(({ change }) => !isPrecise(change));
  const doubtful = imprecise.find((timed) => !isShort(timed));
  if (!doubtful && imprecise.length > 0) {
    return [`The traces are too short to tell whether ${later} and ${earlier} differ in their time on packets.`];
  }
  if (!doubtful) {
    const bounds = times.flatMap(({ change }) => [change, { ...change, high: -(change.low ?? 0) }]);
    const scope = times.some(({ pair }) => pair.costs?.steady) ? ' on packets' : '';
    return [`${later} is as fast as ${earlier}${scope}, to within ${describeBound(bounds)} in every trial.`];
  }
  const { title, change, pair } = doubtful;
  const interval = describeInterval(change, 'wall_seconds');
  const reason = interval
    ? `The runs vary too much to be sure: the change lies from ${interval}.`
    : 'There are too few runs to be sure.';
  if (change.difference === 0) return [`It is not known whether ${later} differs from ${earlier}.`, reason];
  const direction = change.difference > 0 ? 'slower' : 'faster';
  return [
    `${later} may be ${direction} than ${earlier}: ${title}, ${describeDifference(change, 'wall_seconds')}.`,
    [...aboutEveryRun(pair), reason].join(' '),
  ];
}

/** Runs that don't overlap are worth saying, even when they are too few for a verdict. */
function aboutEveryRun({ before, after }: TrialPair): string[] {
  const [was, is] = [valuesOf(before?.runs ?? [], 'wall_seconds'), valuesOf(after?.runs ?? [], 'wall_seconds')];
  const [least, most] = [Math.min(...is) / Math.max(...was), Math.max(...is) / Math.min(...was)];
  if (is.length < 2 || !Number.isFinite(most) || (least <= 1 && most >= 1)) return [];
  return [`Every run took ${Number(least.toPrecision(2))} to ${Number(most.toPrecision(2))} times as long.`];
}

function aboutDifferences({ differences, reference, other }: Compared): string[] {
  const files = differences.filter(({ section }) => section === 'files');
  const rest = differences.filter((change) => !files.includes(change));
  const list = (names: string[]): string =>
    names.slice(0, MOST_NAMED).join(', ') + (names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : '');
  const scope =
    hostOf(reference.document) && hostOf(other.document) ? 'builds, settings and hosts' : 'builds and settings';
  return [
    ...(files.length > 0
      ? [`These rule files or scripts differ: ${list(files.map(({ item, kind }) => `${item} (${kind})`))}.`]
      : []),
    rest.length === 0
      ? `Their ${scope} show no difference.`
      : `Their ${scope} differ in: ${list(rest.map(subjectOf))}.`,
  ];
}
