// The results in a few lines, for the terminal.
import type { Clock, Steady } from '../benchmark/figures.ts';
import type { Trial } from '../benchmark/model.ts';
import type { Difference } from '../benchmark/statistics.ts';
import { nameOf } from '../benchmark/trials.ts';
import { formatTable } from '../system/output.ts';
import { formatBytes, formatCount, formatDuration, plural } from '../system/units.ts';
import { clockOf, costsOf, isPrecise, mainCost, shortTraceWarnings } from './costs.ts';
import type { Results } from './model.ts';
import { formatRange, hasOnlyLowerBound } from './rates.ts';
import { describeInspection, describeSizing, inspectionWarnings } from './sizing/describe.ts';
import { aboutScalingClock, describeLoad, speedUp } from './sizing/loads.ts';
import { describeSlowRules } from './slow-rules.ts';

const HEADING = ['Trial', 'Wall', 'Interval', 'CPU', 'Peak memory', 'Start-up', 'Packets/s', 'Mbit/s', 'Cost'];
const NUMBER_COLUMNS = [1, 2, 3, 4, 5, 6, 7];
const LONGEST_LABEL = 40;

export function resultsTable(results: Results): string {
  const { traces, trials, settings, provenance } = results;
  const clock = clockOf(results);
  const tables = [...new Set(trials.map(({ trace }) => trace))].flatMap((index) => {
    const trace = traces[index];
    const members = trials.filter((trial) => trial.trace === index);
    const engine = [provenance.engine.name, provenance.engine.version].filter(Boolean).join(' ');
    const subject = trace ? `${engine} on ${trace.name} (${plural(trace.packets, 'packet')})` : engine;
    const table = formatTable([HEADING, ...members.map((trial) => rowOf(results, trial, clock))], NUMBER_COLUMNS);
    return [
      `${subject}, median of ${describeRuns(members)}\n${table}`,
      ...members.map((trial) => scalingTable(results, trial)),
    ];
  });
  const lineRate = settings.line_rate_bits_per_second;
  const answers = [
    ...(lineRate ? describeSizing(results, lineRate) : []),
    ...describeInspection(results),
    ...describeSlowRules(results),
  ];
  return [...tables, legendOf(results, clock).join('\n'), answers.join('\n')].filter(Boolean).join('\n\n');
}

/** `6 runs`, or `6 to 20 runs` if the trials had different numbers. */
export function describeRuns(trials: readonly Trial[]): string {
  const counts = trials.flatMap(({ statistics }) => statistics?.wall_seconds.count ?? []);
  const most = Math.max(0, ...counts);
  const fewest = Math.min(most, ...counts);
  return (fewest < most ? `${fewest} to ` : '') + plural(most, 'run');
}

function legendOf({ trials, settings }: Results, clock: Clock): string[] {
  const [hasStartup, hasCost] = [trials.some(({ startup }) => startup), trials.some(({ cost }) => cost)];
  const cost = `Cost is the time ${hasStartup ? 'on packets ' : ''}over the ${settings.additive ? 'trial before' : 'baseline'}.`;
  return [
    [hasStartup && 'Rates are steady: they leave out the start-up.', hasCost && cost].filter(Boolean).join(' '),
    clock === 'cpu_seconds' && (hasStartup || hasCost)
      ? 'The machine was busy, so rates and costs go by CPU time.'
      : '',
    trials.some(isUnproven) ? '* Unproven: there is no packet count to check against a trace.' : '',
  ].filter(Boolean);
}

/** The warnings to print once the runs are over: each warning once, with the first trial that had it. */
export function closingWarnings(results: Results): string[] {
  const firstWith = new Map<string, string>();
  for (const trial of results.trials) {
    // Skipped scripts were announced at the start.
    for (const warning of trial.warnings.filter((text) => !text.startsWith('skipped ') && !firstWith.has(text))) {
      firstWith.set(warning, `${nameOf(trial, results.traces)}: ${warning}`);
    }
  }
  return [...firstWith.values(), ...results.warnings, ...shortTraceWarnings(results), ...inspectionWarnings(results)];
}

function isUnproven({ runs }: Trial): boolean {
  return runs.some(({ state, proven }) => state === 'ok' && !proven);
}

function rowOf(results: Results, trial: Trial, clock: Clock): string[] {
  const { statistics, state, runs, startup } = trial;
  const short = trial.label.length > LONGEST_LABEL ? `${trial.label.slice(0, LONGEST_LABEL - 3)}...` : trial.label;
  const label = short + (isUnproven(trial) ? ' *' : '');
  if (!statistics) return [label, ...NUMBER_COLUMNS.map(() => '-'), state];
  const { wall_seconds: wall, cpu_seconds: cpu, peak_rss_bytes: peak } = statistics;
  const bound = (key: 'cpu_lower_bound' | 'peak_rss_lower_bound'): string =>
    runs.some((run) => run.state === 'ok' && run[key]) ? '>= ' : '';
  return [
    label,
    formatDuration(wall.median),
    wall.count > 1 ? formatRange(wall.low, wall.high, formatDuration) : '-',
    bound('cpu_lower_bound') + formatDuration(cpu.median),
    bound('peak_rss_lower_bound') + formatBytes(peak.median),
    startup ? formatDuration(startup[clock]) : '-',
    ...rateCells(trial.steady),
    state === 'ok' ? costOf(results, trial, clock) : state,
  ];
}

function rateCells(steady: Steady | null | undefined): string[] {
  if (!steady) return ['-', '-'];
  const { packets_per_second_low: packets, bits_per_second_low: bits } = steady;
  return hasOnlyLowerBound(steady)
    ? [`>= ${formatCount(packets ?? 0)}`, `>= ${formatMegabits(bits ?? 0)}`]
    : [formatCount(steady.packets_per_second), formatMegabits(steady.bits_per_second)];
}

function formatMegabits(bits: number): string {
  return bits >= 1e8 ? formatCount(bits / 1e6) : `${Number((bits / 1e6).toPrecision(3))}`;
}

function scalingTable(results: Results, trial: Trial): string {
  if (!trial.scaling?.length) return '';
  const rows = trial.scaling.map(({ workers, steady }) => [
    `${workers}`,
    ...rateCells(steady),
    (steady && formatRange(steady.bits_per_second_low, steady.bits_per_second_high, formatMegabits)) || '-',
    speedUp(trial, steady)?.toFixed(2) ?? '-',
    steady ? formatDuration(steady.cpu_seconds) : '-',
  ]);
  const heading = ['Workers', 'Packets/s', 'Mbit/s', 'Interval', 'Speed-up', 'CPU on packets'];
  const table = formatTable([heading, ...rows], [0, 1, 2, 3, 4, 5]);
  return `Scaling, with ${describeLoad(results, trial)}\n${table}\n${aboutScalingClock(trial)}`.trimEnd();
}

function costOf(results: Results, trial: Trial, clock: Clock): string {
  const costs = costsOf(results, trial);
  if (!costs) return '';
  const isClear = (cost: Difference | undefined): cost is Difference =>
    cost?.verdict === 'higher' || cost?.verdict === 'lower';
  const [startup, memory] = [costs.startup?.[clock], costs.metrics.peak_rss_bytes];
  return [
    describeTime(mainCost(costs, clock)),
    isClear(startup) && `start-up ${signed(startup.difference, formatDuration)}`,
    isClear(memory) && `memory ${withPercent(memory, formatBytes)}`,
  ]
    .filter(Boolean)
    .join('; ');
}

function describeTime(cost: Difference): string {
  if (cost.verdict === 'unknown') return `${withPercent(cost, formatDuration)}; noise unknown`;
  if (cost.verdict !== 'noise') return withPercent(cost, formatDuration);
  const format = (seconds: number): string => signed(seconds, formatDuration);
  return isPrecise(cost)
    ? `within the noise, at most ${format(cost.high ?? 0)}`
    : `not known: ${formatRange(cost.low, cost.high, format)}`;
}

function withPercent({ difference, relative }: Difference, format: (amount: number) => string): string {
  return signed(difference, format) + (relative === null ? '' : ` (${signed(relative * 100, formatCount)}%)`);
}

function signed(amount: number, format: (amount: number) => string): string {
  return (amount < 0 ? '-' : '+') + format(Math.abs(amount));
}
