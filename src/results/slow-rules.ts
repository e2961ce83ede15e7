import { basename } from 'node:path';
import type { RuleProfile } from '../benchmark/figures.ts';
import type { Trial } from '../benchmark/model.ts';
import { formatDuration, plural } from '../system/units.ts';
import type { Results } from './model.ts';

export type SlowRule = Omit<RuleProfile['rules'][number], 'file'> & { trial: Trial; file: string };

/** How many rules the answer names. */
const MOST_NAMED = 3;

/** What `--profile` found in all the trials, slowest first. */
export function slowRules({ trials }: Results): SlowRule[] {
  return trials
    .flatMap(
      (trial) =>
        trial.rule_profile?.rules.map((rule) => ({ ...rule, trial, file: basename(trial.adds[rule.file] ?? '') })) ??
        [],
    )
    .sort((a, b) => b.cost.difference - a.cost.difference);
}

export function describeSlowRules(results: Results): string[] {
  const profiles = results.trials.flatMap(({ rule_profile }) => rule_profile ?? []);
  const rules = slowRules(results);
  if (profiles.length === 0) return [];
  if (rules.length === 0) {
    const searched = profiles.reduce((sum, profile) => sum + profile.searched, 0);
    return [`No single rule of ${plural(searched, 'rule')} is measurably slow on this traffic.`];
  }
  return rules.slice(0, MOST_NAMED).map(({ sid, file, line, cost, share, trial }) => {
    const on = results.traces.length > 1 ? ` on ${results.traces[trial.trace]?.name}` : '';
    const rule = `Slow rule: sid ${sid ?? 'unknown'} (${file}, line ${line})`;
    if (cost.verdict !== 'higher') return `${rule} slowed every run${on}, but they vary too much to say how much.`;
    return `${rule} adds ${formatDuration(cost.difference)}${on}, ${Math.round(share * 100)}% of what its trial's rules add.`;
  });
}
