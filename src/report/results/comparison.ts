// One benchmark against another: which trials correspond, how they differ, and what else was different.
import type { Clock } from '../../benchmark/figures.ts';
import { METRICS, type Trial } from '../../benchmark/model.ts';
import { byKey, type Costs, compareTimings, timingsOf } from '../../benchmark/timing.ts';
import { type Change, diffInventories } from '../../fleet/compare/diff.ts';
import { clockOf, stepsOf } from '../../results/costs.ts';
import type { Results } from '../../results/model.ts';
import { heaviestTrials } from '../../results/sizing/loads.ts';
import type { Labelled } from '../model.ts';
import { inputsOf, withDrift } from './drift.ts';
import { type Fact, fileFacts, hostOf, setupFacts } from './provenance.ts';

/** The sections of an inventory in which a change may change every trial's time. */
const AFFECTS_SPEED = ['system', 'cpus', 'cpu_features', 'caches', 'numa', 'memory', 'cgroup', 'packages', 'built'];

/** If only one benchmark has the trial, the pair's other side is absent, and there are no comparisons. */
export interface TrialPair {
  before: Trial | undefined;
  after: Trial | undefined;
  costs: Costs | undefined;
  /** The engine, the trace, the host and all that the trial loads are the same on both sides. */
  isUnchanged: boolean;
}

export interface Compared {
  reference: Labelled<Results>;
  other: Labelled<Results>;
  pairs: TrialPair[];
  /** Where trials add up: on each trace, the two trials that load everything, even if they don't correspond. */
  whole: TrialPair[];
  /** CPU time if the machine was busy during either benchmark. */
  clock: Clock;
  /**
   * Differences in the rule files and scripts (section `files`), in the build and the settings (`setup`), and then in
   * the host.
   */
  differences: Change[];
}

export function compareResults(reference: Labelled<Results>, other: Labelled<Results>): Compared {
  const [before, after] = [reference.document, other.document];
  const [earlierHost, laterHost] = [hostOf(before), hostOf(after)];
  const hostChanges = earlierHost && laterHost ? diffInventories(earlierHost, laterHost).changes : [];
  const steps = byKey(METRICS, (metric) => Math.max(stepsOf(before)[metric], stepsOf(after)[metric]));
  // The time on packets is compared per byte, so that traces of different lengths can be compared.
  const sizeRatio = (was: Trial, is: Trial): number =>
    (after.traces[is.trace]?.bytes || 1) / (before.traces[was.trace]?.bytes || 1);
  const isSameHost = !hostChanges.some(({ section }) => AFFECTS_SPEED.includes(section));
  const isUnchanged = (was: Trial, is: Trial): boolean => {
    const inputs = inputsOf(before, was);
    return isSameHost && inputs !== undefined && inputs === inputsOf(after, is);
  };
  const plain = matchTrials(before, after).map(([was, is]) => ({
    before: was,
    after: is,
    costs: was && is && compareTimings(timingsOf(was), timingsOf(is), steps, sizeRatio(was, is)),
    isUnchanged: Boolean(was && is && isUnchanged(was, is)),
  }));
  // If no input changed, the user is comparing something that Brig can't see, and no trial is known to be the same.
  const unchanged = plain.every((pair) => pair.isUnchanged || !pair.costs)
    ? []
    : plain.flatMap((pair) => (pair.isUnchanged && pair.costs) || []);
  const pairs = plain.map((pair) => ({ ...pair, costs: pair.costs && withDrift(pair.costs, unchanged) }));
  const clock = [before, after].map(clockOf).find((each) => each === 'cpu_seconds') ?? 'wall_seconds';
  const wholes = after.traces.length > 0 ? after.traces.map((_, trace) => trace) : [0];
  const whole = (before.settings.additive && after.settings.additive ? wholes : []).flatMap((trace): TrialPair[] => {
    const earlierTrace = matchTraces(before, after)[trace] ?? trace;
    const [[was], [is]] = [heaviestTrials(before, earlierTrace), heaviestTrials(after, trace)];
    const costs = was && is && compareTimings(timingsOf(was), timingsOf(is), steps, sizeRatio(was, is));
    const hasAll = ({ trials }: Results): boolean =>
      trials.every(({ statistics, state }) => statistics || state === 'skipped');
    if (!was || !is || !costs || !hasAll(before) || !hasAll(after)) return [];
    return [{ before: was, after: is, costs: withDrift(costs, unchanged), isUnchanged: isUnchanged(was, is) }];
  });
  return { reference, other, pairs, whole, clock, differences: [...ownChanges(before, after), ...hostChanges] };
}

/** Matches by label first and by name second, because inserting a trial renumbers the trials after it. */
function matchTrials(before: Results, after: Results): [Trial | undefined, Trial | undefined][] {
  const traces = matchTraces(before, after);
  const sameLabel = (a: Trial, b: Trial): boolean => a.label === b.label;
  const sameName = (a: Trial, b: Trial): boolean => a.name === b.name;
  const partners = new Map<Trial, Trial>();
  const free = new Set(before.trials);
  for (const alike of [(a: Trial, b: Trial) => sameLabel(a, b) && sameName(a, b), sameLabel, sameName]) {
    for (const trial of after.trials.filter((candidate) => !partners.has(candidate))) {
      const partner = [...free].find((was) => was.trace === (traces[trial.trace] ?? trial.trace) && alike(was, trial));
      if (!partner) continue;
      partners.set(trial, partner);
      free.delete(partner);
    }
  }
  return [
    ...after.trials.map((trial): [Trial | undefined, Trial] => [partners.get(trial), trial]),
    ...[...free].map((trial): [Trial, undefined] => [trial, undefined]),
  ];
}

/**
 * For each later trace, the index of the earlier trace with the same hash. If no hashes match, the traces pair up in
 * order.
 */
function matchTraces(before: Results, after: Results): number[] {
  const places = after.traces.map(({ sha256 }) => before.traces.findIndex((trace) => trace.sha256 === sha256));
  return places.some((place) => place >= 0) ? places : places.map((_, index) => index);
}

/** Brig 0.1 recorded no hashes of files and no compiler. Their absence on one side is not a change. */
function ownChanges(before: Results, after: Results): Change[] {
  const isRecorded = [before, after].every(({ provenance }) => provenance.engine.config_sha256 !== undefined);
  const facts = (results: Results): Fact[] => {
    const { compiler: _compiler, config_sha256: _config, ...engine } = results.provenance.engine;
    return setupFacts(isRecorded ? results : { ...results, provenance: { ...results.provenance, engine } });
  };
  const files = isRecorded ? factChanges('files', fileFacts(before), fileFacts(after)) : [];
  return [...files, ...factChanges('setup', facts(before), facts(after))];
}

function factChanges(section: string, before: Fact[], after: Fact[]): Change[] {
  const [earlier, later] = [new Map(before), new Map(after)];
  return [...new Set([...earlier.keys(), ...later.keys()])].flatMap((item): Change[] => {
    const [was = null, is = null] = [earlier.get(item), later.get(item)];
    const kind = was === null ? 'added' : is === null ? 'removed' : 'changed';
    return was === is ? [] : [{ section, kind, item, field: null, before: was, after: is }];
  });
}
