// Whether benchmark's conclusions about Suricata are true: its steady rates, its slow rule, and the rate that it
// predicts, beside the highest at which a live Suricata loses no packet. It needs root, and two processors
// that nothing else uses.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Difference } from '../src/benchmark/statistics.ts';
import { findings, rankedCosts } from '../src/report/results/findings.ts';
import type { Results } from '../src/results/model.ts';
import { slowRules } from '../src/results/slow-rules.ts';
import { notice } from '../src/system/progress.ts';
import { plural } from '../src/system/units.ts';
import { BIN, type Context, type Row, sh } from './harness.ts';

const IDLE_RULES = 12_000;
const SLOW_SID = 1;
const SLOW_RULE = `alert tcp any any -> any any (msg:"slow"; pcre:"/(.{1,40})[a-f]{2}.*\\1zz/s"; sid:${SLOW_SID};)`;
/** The first replay is at this part of the predicted rate. Each is faster than the one before by the step. */
const FIRST_RATE = 0.65;
const RATE_STEP = 1.05;

/**
 * Replays $1 at $2 Mbit/s from processor 0 to one Suricata worker on processor 1, and prints how many packets that
 * read. It runs in a network namespace of its own. The ring has Suricata's usual size, which is 5% of the trace's
 * packets, so it hides little overload.
 */
const REPLAY = `
rm -rf live; mkdir live
sysctl -qw net.ipv6.conf.default.disable_ipv6=1 || true
ip link add out0 type veth peer name in0; ip link set out0 up; ip link set in0 up
taskset -c 1 suricata --af-packet=in0 --runmode workers -k none -S slow.rules -l live --set unix-command.enabled=no \\
  --set af-packet.0.interface=in0 --set af-packet.0.threads=1 --set af-packet.0.ring-size=2048 >live/out 2>&1 &
trap 'kill $! 2>/dev/null || true' EXIT
until grep -qi 'engine started' live/out; do kill -0 $!; sleep 0.1; done
taskset -c 0 tcpreplay -q -K --timer=nano --mbps "$2" -i out0 "$1" >live/replay 2>&1
sleep 0.5; kill $!; wait
sed -n 's/^decoder.pkts .*| //p' live/stats.log | tail -n 1
sed -n 's/^Rated: .* Bps, \\([0-9.]*\\) Mbps.*/\\1/p' live/replay`;

export async function measure({ folder }: Context): Promise<Row[]> {
  const idle = Array.from({ length: IDLE_RULES }, (_, index) => idleRule(index));
  const files = {
    'idle.rules': idle,
    'slow.rules': [SLOW_RULE],
    'mixed.rules': idle.toSpliced(7919, 0, SLOW_RULE),
    'replay.sh': [REPLAY],
  };
  for (const [name, lines] of Object.entries(files)) writeFileSync(join(folder, name), `${lines.join('\n')}\n`);
  for (const size of [10, 30, 300]) sh(`${BIN}/brig traces make --size ${size}MB -o ${size}.pcap`, folder);
  const ranked = benchmark(['idle.rules', 'slow.rules'], '-r 30.pcap --runs 5', folder);
  const replay = replayRow(ranked, folder);
  return [...steadyRows(folder), rankingRow(ranked), searchRow(folder), replay];
}

/** The generated traces have nothing on port 25. */
function idleRule(index: number): string {
  const word = (BigInt(index + 1) * 0x9e3779b97f4a7c15n).toString(16).slice(-12);
  return `alert tcp any any -> any 25 (msg:"idle"; flow:established,to_server; content:"${word}"; sid:${100 + index};)`;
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

function replayRow({ trials, traces }: Results, folder: string): Row {
  const predicted = (trials.at(-1)?.steady?.bits_per_second ?? Number.NaN) / 1e6;
  let highest = 0;
  // One loss may be a chance delay, so the replays end after two in a row.
  for (let rate = FIRST_RATE * predicted, losses = 0; losses < 2; rate *= RATE_STEP) {
    const [read = 0, sent = 0] = sh(`unshare -n sh -e replay.sh 30.pcap ${rate.toFixed(1)}`, folder)
      .trim()
      .split('\n')
      .map(Number);
    if (sent < 0.95 * rate) throw new Error(`tcpreplay reached only ${sent} of ${rate.toFixed(1)} Mbit/s`);
    const lost = (traces[0]?.packets ?? 0) - read;
    notice(`At ${sent} Mbit/s, Suricata lost ${plural(lost, 'packet')}`);
    losses = lost === 0 ? 0 : losses + 1;
    if (losses === 0) highest = sent;
  }
  return {
    subject: 'benchmark: rate predicted for one Suricata worker',
    unit: 'Mbit/s',
    ours: predicted,
    peer: { name: 'highest replayed with no loss', value: highest },
    target: { atLeast: 0.75, atMost: 1.25 },
  };
}
