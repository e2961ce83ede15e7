// One benchmark against another: which trials correspond, how they differ, and what else was different.
import type { Comparison, Trial } from '../../benchmark/model.ts';
import { compareRuns } from '../../benchmark/statistics.ts';
import { type Change, diffInventories } from '../../fleet/compare/diff.ts';
import type { Results } from '../../results/model.ts';
import type { Labelled } from '../model.ts';
import { hostOf, setupFacts } from './provenance.ts';

/** A trial that only one side has lacks the other, and has no comparisons. */
export interface TrialPair {
  before: Trial | undefined;
  after: Trial | undefined;
  time: Comparison | undefined;
  memory: Comparison | undefined;
}

export interface Compared {
  reference: Labelled<Results>;
  other: Labelled<Results>;
  pairs: TrialPair[];
  /** Of the build and the settings, under the section `setup`, and then of the host. */
  differences: Change[];
}

export function compareResults(reference: Labelled<Results>, other: Labelled<Results>): Compared {
  const [before, after] = [reference.document, other.document];
  const [earlierHost, laterHost] = [hostOf(before), hostOf(after)];
  const hostChanges = earlierHost && laterHost ? diffInventories(earlierHost, laterHost).changes : [];
  const pairs = matchTrials(before, after).map(([was, is]) => ({
    before: was,
    after: is,
    time: was && is && compareRuns(was.runs, is.runs, 'wall_seconds'),
    memory: was && is && compareRuns(was.runs, is.runs, 'peak_rss_bytes'),
  }));
  return { reference, other, pairs, differences: [...setupChanges(before, after), ...hostChanges] };
}

/** Matches by label first and by name second, because inserting a trial renumbers those after it. */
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

/** For each later trace, the place of the earlier one with its hash. If they share none, they pair up in order. */
function matchTraces(before: Results, after: Results): number[] {
  const places = after.traces.map(({ sha256 }) => before.traces.findIndex((trace) => trace.sha256 === sha256));
  return places.some((place) => place >= 0) ? places : places.map((_, index) => index);
}

function setupChanges(before: Results, after: Results): Change[] {
  const [earlier, later] = [new Map(setupFacts(before)), new Map(setupFacts(after))];
  return [...new Set([...earlier.keys(), ...later.keys()])].flatMap((item): Change[] => {
    const [was = null, is = null] = [earlier.get(item), later.get(item)];
    const kind = was === null ? 'added' : is === null ? 'removed' : 'changed';
    return was === is ? [] : [{ section: 'setup', kind, item, field: null, before: was, after: is }];
  });
}
