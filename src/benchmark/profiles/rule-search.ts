// Finds the slow rules in a rule set by timing parts of it, so the engine needs no profiling compiled in.
// The costliest group is split in two until it is one rule: about 14 steps for 12,000 rules.
import type { Comparison } from '../figures.ts';
import { compare, median } from '../statistics.ts';

export const MOST_SEARCH_RUNS = 32;
/** A rule that is found, and the engine with no rules, are each run this often. */
const REPEATS = 3;
/** A group that costs less than this part of the whole set is not split further. */
const SMALLEST_SHARE = 0.1;
/** Single runs vary by about this part of their time. */
const NOISE = 0.2;
const SMALLEST_SECONDS = 0.02;
/** After this many steps in a row that chose a half without running it, both halves are run. */
const MOST_INFERRED = 2;

export interface SlowRule<Rule> {
  rule: Rule;
  cost: Comparison;
  /** Its part of the time that the whole set adds. */
  share: number;
}

/** The time of one run with only these rules. Undefined if the run failed, which ends the search. */
export type Measure<Rule> = (rules: Rule[]) => Promise<number | undefined>;

interface Group<Rule> {
  rules: Rule[];
  /** The time that it adds to a run with no rules. */
  cost: number;
  /** For how many steps the cost has been calculated from other groups, and not measured. */
  inferred: number;
}

/** Slowest first. `step` is the timer's. */
export async function searchRules<Rule>(
  rules: Rule[],
  measure: Measure<Rule>,
  step: number,
): Promise<SlowRule<Rule>[]> {
  let runsLeft = MOST_SEARCH_RUNS;
  const time = async (subset: Rule[], count: number = 1): Promise<number[]> => {
    const times: number[] = [];
    while (times.length < count && runsLeft > 0) {
      const seconds = await measure(subset);
      runsLeft = seconds === undefined ? 0 : runsLeft - 1;
      if (seconds !== undefined) times.push(seconds);
    }
    return times;
  };
  const without = await time([], REPEATS);
  const base = median(without);
  const measured = async (subset: Rule[]): Promise<Group<Rule>> => {
    const [seconds = base] = await time(subset);
    return { rules: subset, cost: Math.max(seconds - base, 0), inferred: 0 };
  };
  const groups: Group<Rule>[] = [];
  for (const half of halves(rules)) if (half.length > 0) groups.push(await measured(half));
  const total = groups.reduce((sum, { cost }) => sum + cost, 0);
  const smallest = Math.max(SMALLEST_SHARE * total, NOISE * base, SMALLEST_SECONDS, 2 * step);

  const split = async ({ rules: whole, cost, inferred }: Group<Rule>): Promise<Group<Rule>[]> => {
    const [front, back] = halves(whole);
    const first = await measured(front);
    const doubt = Math.min(NOISE * (base + cost), cost / 3);
    const isClear = first.cost < doubt ? inferred < MOST_INFERRED : first.cost > cost - doubt;
    if (!isClear) return [first, await measured(back)];
    // A half that explains nearly all of the cost leaves none for the other half.
    return [first, { rules: back, cost: first.cost < doubt ? cost - first.cost : 0, inferred: inferred + 1 }];
  };

  const found: SlowRule<Rule>[] = [];
  while (runsLeft >= REPEATS) {
    const group = groups.sort((a, b) => a.cost - b.cost).pop();
    if (!group || group.cost < smallest) break;
    const [rule] = group.rules;
    if (rule === undefined || group.rules.length > 1) {
      groups.push(...(await split(group)));
      continue;
    }
    const alone = await time([rule], REPEATS);
    const cost = compare(without, alone, step);
    const isSlow = cost.difference >= smallest && Math.min(...alone) > Math.max(...without);
    if (isSlow) found.push({ rule, cost, share: Math.min(cost.difference / total, 1) });
  }
  return found.sort((a, b) => b.cost.difference - a.cost.difference);
}

function halves<Rule>(rules: Rule[]): [Rule[], Rule[]] {
  const middle = Math.ceil(rules.length / 2);
  return [rules.slice(0, middle), rules.slice(middle)];
}
