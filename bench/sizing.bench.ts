// Whether benchmark's conclusions about Suricata are true: its steady rates, and its slow rule. Nothing else may run.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Difference } from '../src/benchmark/statistics.ts';
import { findings, rankedCosts } from '../src/report/results/findings.ts';
import type { Results } from '../src/results/model.ts';
import { slowRules } from '../src/results/slow-rules.ts';
import { BIN, type Context, type Row, sh } from './harness.ts';
import { SLOW_RULE, SLOW_SID, wordFor } from './sizing-rules.ts';

const IDLE_RULES = 12_000;

export async function measure({ folder }: Context): Promise<Row[]> {
  const idle = Array.from({ length: IDLE_RULES }, (_, index) => idleRule(index));
  const files = {
    'idle.rules': idle,
    'slow.rules': [SLOW_RULE],
    'mixed.rules': idle.toSpliced(7919, 0, SLOW_RULE),
  };
  for (const [name, lines] of Object.entries(files)) writeFileSync(join(folder, name), `${lines.join('\n')}\n`);
  for (const size of [10, 30, 300]) sh(`${BIN}/brig traces make --size ${size}MB -o ${size}.pcap`, folder);
  const ranked = benchmark(['idle.rules', 'slow.rules'], '-r 30.pcap --runs 5', folder);
  return [...steadyRows(folder), rankingRow(ranked), searchRow(folder)];
}

/** The generated traces have nothing on port 25. */
function idleRule(index: number): string {
  return `alert tcp any any -> any 25 (msg:"idle"; flow:established,to_server; content:"${wordFor(index)}"; sid:${100 + index};)`;
}

function benchmark(ruleFiles: string[], flags: string, folder: string): Results {
  const trials = ruleFiles.map((file, index) => `[trial-${index + 1}]\n${file}\n`);
  writeFileSync(join(folder, 'trial.conf'), `[options]\nadditive=false\n${trials.join('')}`);
  return JSON.parse(sh(`${BIN}/benchmark -c trial.conf --cpus 1 --warmup 0 --json ${flags}`, folder));
}

function steadyRows(folder: string): Row[] {
  const { trials } = benchmark(['idle.rules'], '-r 30.pcap -r 300.pcap --runs 5', folder);
  const spread = (subject: string, rates: number[]): Row => ({
    subject: `benchmark: highest ${subject} on 30 and 300 MB, with and without 12,000 idle rules`,
    unit: 'Mbit/s',
    ours: Math.max(...rates) / 1e6,
    peer: { name: 'the lowest', value: Math.min(...rates) / 1e6 },
  });
  return [
    {
      ...spread(
        'steady rate',
        trials.map(({ steady }) => steady?.bits_per_second ?? 0),
      ),
      target: { atMost: 1.5 },
    },
    spread(
      'rate with start-up',
      trials.map(({ bits_per_second }) => bits_per_second ?? 0),
    ),
  ];
}

function rankingRow(results: Results): Row {
  const [headline = ''] = findings(results);
  if (!headline.startsWith('slow.rules')) throw new Error(`the report does not lead with the slow rule: ${headline}`);
  const costOf = (label: string): Difference | undefined =>
    rankedCosts(results).find(({ trial }) => trial.label === label)?.cost;
  return {
    subject: 'benchmark: cost of one slow rule on 30 MB',
    unit: 's',
    ours: costOf('slow.rules')?.difference ?? Number.NaN,
    peer: { name: 'the most that the idle rules may cost', value: Math.abs(costOf('idle.rules')?.high ?? Number.NaN) },
    target: { atLeast: 1 },
  };
}

function searchRow(folder: string): Row {
  const results = benchmark(['mixed.rules'], '-r 10.pcap --runs 1 --profile', folder);
  const [found] = slowRules(results);
  if (found?.sid !== SLOW_SID) throw new Error(`--profile named sid ${found?.sid}, and the slow rule is ${SLOW_SID}`);
  const timed = results.trials.flatMap(({ runs, startup }) => [...runs, ...(startup?.runs ?? [])]);
  return {
    subject: 'benchmark --profile: to name one slow rule among 12,000, the timed runs included',
    unit: 'runs',
    ours: timed.length + (found.trial.rule_profile?.runs ?? Number.NaN),
    target: { atMost: 40 },
  };
}
