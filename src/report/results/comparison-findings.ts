// The answer of a comparison, in words.
import type { Trial } from '../../benchmark/model.ts';
import { type Difference, valuesOf } from '../../benchmark/statistics.ts';
import type { Costs } from '../../benchmark/timing.ts';
import { subjectOf } from '../../fleet/compare/wording.ts';
import { isPrecise, mainCost } from '../../results/costs.ts';
import type { Results } from '../../results/model.ts';
import { formatSteady } from '../../results/rates.ts';
import { plural } from '../../system/units.ts';
import { formatShare, signed } from '../page/format.ts';
import type { Compared, TrialPair } from './comparison.ts';
import { hostOf } from './provenance.ts';
import { describeBound, describeDifference, describeInterval, trialTitle } from './trials.ts';

/** How many differences the answer names. */
const MOST_NAMED = 4;

type PickChange = (costs: Costs) => Difference | undefined;

interface Timed {
  pair: TrialPair;
  title: string;
  change: Difference;
}

/** The later trial of a pair if there is one, with the results that hold it. */
export function subject({ reference, other }: Compared, { before, after }: TrialPair): [Results, Trial] {
  return after ? [other.document, after] : [reference.document, before as Trial];
}

/** Starts with the whole configuration, then what differed, and then the single trials. */
export function comparisonFindings(compared: Compared): string[] {
  const { clock, other, reference, pairs, whole } = compared;
  const hasChanged = pairs.some((pair) => pair.costs && !pair.isUnchanged);
  const judged = pairs.filter((pair) => !(hasChanged && pair.isUnchanged));
  const clear = (pick: PickChange, higher: string, lower: string): string[] =>
    clearChanges(compared, changesOf(compared, judged, pick), { higher, lower });
  const time: PickChange = (costs) => mainCost(costs, clock);
  const startup = clear((costs) => costs.startup?.[clock], 'takes longer to start than', 'starts sooner than');
  const cpu = clear((costs) => mainCost(costs, 'cpu_seconds'), 'uses more CPU time than', 'uses less CPU time than');
  const [times, wholes] = [changesOf(compared, judged, time), changesOf(compared, whole, time)];
  const leads = wholes.length > 0 ? wholes.flatMap((timed) => aboutWhole(compared, timed)) : undefined;
  const isCovered = times.every(({ pair }) => whole.some(({ after }) => after === pair.after));
  const perTrial = isCovered ? [] : clear(time, 'is slower than', 'is faster than');
  const none = times.length === 0 && [`${other.label} and ${reference.label} have no measured trial in common.`];
  const first =
    leads ?? (none || (perTrial.length > 0 ? perTrial : withoutClearChange(compared, times, ' in every trial')));
  // If the runs consist only of start-up, only a change in the start-up can be known.
  const isAllStartup = [...times, ...wholes].every((timed) => isShort(timed) && !isClear(timed));
  return [
    ...(isAllStartup ? [...startup, ...first] : first),
    ...aboutDifferences(compared),
    ...aboutUnchanged(compared, hasChanged, times),
    ...(leads ? perTrial : []),
    ...(clock === 'cpu_seconds' ? [] : cpu),
    ...(isAllStartup ? [] : startup),
  ];
}

function isClear({ change }: Timed): boolean {
  return change.verdict === 'higher' || change.verdict === 'lower';
}

function aboutWhole(compared: Compared, timed: Timed): string[] {
  const { other, reference } = compared;
  const { pair, change } = timed;
  const { traces } = other.document;
  const on = traces.length > 1 ? ` on ${traces[pair.after?.trace ?? 0]?.name}` : '';
  const scope = ` with the whole configuration${on}`;
  if (!isClear(timed))
    return withoutClearChange(compared, [{ ...timed, title: `the whole configuration${on}` }], scope);
  const [was, is] = [pair.before?.steady, pair.after?.steady];
  const rates = was && is ? ` The steady rate went from ${formatSteady(was)[0]} to ${formatSteady(is)[0]}.` : '';
  const direction = change.verdict === 'higher' ? 'slower' : 'faster';
  return [
    `${other.label} is ${direction} than ${reference.label}${scope}: ${describeDifference(change, 'wall_seconds')}.${rates}`,
  ];
}

/** What the trials with unchanged inputs show about the noise. */
function aboutUnchanged(compared: Compared, hasChanged: boolean, times: Timed[]): string[] {
  const unchanged = compared.pairs.filter((pair) => pair.isUnchanged);
  if (!hasChanged) {
    const doubt = 'No input that Brig records has changed, so this may be only the noise between two benchmarks.';
    return unchanged.length > 0 && times.some(isClear) ? [doubt] : [];
  }
  const drifts = changesOf(compared, unchanged, (costs) => mainCost(costs, compared.clock));
  const most = drifts.find(({ change }) => change.relative !== null);
  if (!most) return [];
  const amount = signed(most.change.relative ?? 0, formatShare);
  return [
    `${most.title} has the same inputs in both, and differs by ${amount}. That is noise, and every interval allows for it.`,
  ];
}

/** Largest first. */
function changesOf(compared: Compared, pairs: readonly TrialPair[], pick: PickChange): Timed[] {
  const size = ({ change }: Timed): number =>
    Math.abs(change.difference) / (Math.max(change.before, change.after) || 1);
  return pairs
    .flatMap((pair) => {
      const change = pair.costs && pick(pair.costs);
      return change ? { pair, change, title: trialTitle(...subject(compared, pair)) } : [];
    })
    .sort((a, b) => size(b) - size(a));
}

function clearChanges(
  { other, reference, pairs }: Compared,
  all: Timed[],
  verbs: Record<'higher' | 'lower', string>,
): string[] {
  return Object.entries(verbs).flatMap(([verdict, verb]) => {
    const matching = all.filter(({ change }) => change.verdict === verdict);
    const [most] = matching;
    if (!most) return [];
    const count = `${matching.length} of ${plural(pairs.filter(({ costs }) => costs).length, 'trial')}`;
    const largest = `${most.title}, ${describeDifference(most.change, 'wall_seconds')}`;
    return `${other.label} ${verb} ${reference.label} in ${count}, beyond the noise; most in ${largest}.`;
  });
}

function isShort({ pair }: Timed): boolean {
  return Boolean(pair.before?.packets_needed && pair.after?.packets_needed);
}

/** Equal speed is claimed only when every interval is narrow. */
function withoutClearChange(compared: Compared, times: Timed[], where: string): string[] {
  const [later, earlier] = [compared.other.label, compared.reference.label];
  const imprecise = times.filter(({ change }) => !isPrecise(change));
  const doubtful = imprecise.find((timed) => !isShort(timed));
  if (!doubtful && imprecise.length > 0) {
    return [`The traces are too short to tell whether ${later} and ${earlier} differ in their time on packets.`];
  }
  if (!doubtful) {
    const bounds = times.flatMap(({ change }) => [change, { ...change, high: -(change.low ?? 0) }]);
    const scope = times.some(({ pair }) => pair.costs?.steady) ? ' on packets' : '';
    return [`${later} is as fast as ${earlier}${scope}, to within ${describeBound(bounds)}${where}.`];
  }
  const { title, change, pair } = doubtful;
  const interval = describeInterval(change, 'wall_seconds');
  const reason = interval
    ? `The runs vary too much to be sure: the change lies from ${interval}.`
    : 'There are too few runs to be sure.';
  if (change.difference === 0) return [`It is not known whether ${later} differs from ${earlier}.`, reason];
  const direction = change.difference > 0 ? 'slower' : 'faster';
  return [
    `${later} may be ${direction} than ${earlier} with ${title}, but that is not certain.`,
    [...aboutEveryRun(pair), reason].join(' '),
  ];
}

/** Runs that don't overlap are worth mentioning, even when they are too few for a verdict. */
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
