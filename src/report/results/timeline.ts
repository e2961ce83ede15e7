// Memory and CPU over the course of a run.
import type { Trial } from '../../benchmark/model.ts';
import type { Results } from '../../results/model.ts';
import { type Colour, chartRow, legend, type Series, type Unit } from '../page/chart.ts';
import type { Html } from '../page/html.ts';
import type { Section } from '../page/layout.ts';
import { rankedCosts } from './findings.ts';
import { timeFigure } from './time-figure.ts';
import { trialTitle } from './trials.ts';

type Points = Series['points'];

/** More colours than this can't be told apart, so the other trials are grey. */
const MOST_COLOURED = 6;
/** The kernel counts CPU time in ticks of 10 ms, so the rate over a shorter span is mostly rounding. */
const SHORTEST_SPAN = 0.09;

export function timelineSection(results: Results): Section {
  const colours = coloursOf(results);
  const draw = (
    caption: string,
    unit: Unit,
    timeLabel: string,
    pointsOf: (trial: Trial) => Points,
  ): Html | undefined => {
    const series = results.trials
      .map((trial): Series => {
        return {
          label: trialTitle(results, trial),
          colour: colours.get(trial) ?? 'rest',
          points: rounded(pointsOf(trial)),
        };
      })
      .filter(({ points }) => points.length > 0)
      .sort((a, b) => Number(b.colour === 'rest') - Number(a.colour === 'rest'));
    return series.length > 0 ? timeFigure(caption, { type: 'lines', unit, timeLabel, series }) : undefined;
  };
  const figures = [
    draw('Resident memory', 'bytes', 'time into the run', memoryPoints),
    draw('CPU, where 100% is one core', 'share', 'time into the run', cpuPoints),
    draw("Memory by Zeek's own account", 'bytes', 'time into the trace', profilePoints('memory', 'total_bytes')),
    draw('Open connections', 'count', 'time into the trace', profilePoints('conns', 'current')),
  ].filter(Boolean);
  const section = { id: 'timeline', title: 'Memory and CPU over time' };
  if (figures.length === 0) return { ...section, note: 'No run lasted long enough to be sampled.', body: [] };
  const entries = [...colours].map(([trial, colour]) => ({ label: trialTitle(results, trial), colour }));
  if (colours.size < results.trials.filter(isSampled).length) entries.push({ label: 'other trials', colour: 'rest' });
  const note = "The engine and its children, in each trial's run of median time.";
  return { ...section, note, body: [legend(entries), chartRow(figures)] };
}

function isSampled({ samples, profile_log }: Trial): boolean {
  return profile_log !== null || samples.some(({ process }) => process);
}

/** The baseline and the costliest trials. */
function coloursOf(results: Results): Map<Trial, Colour> {
  const ranked = [...results.trials.filter(({ cost }) => !cost), ...rankedCosts(results).map(({ trial }) => trial)];
  const chosen = new Set(ranked.filter(isSampled).slice(0, MOST_COLOURED));
  return new Map(results.trials.filter((trial) => chosen.has(trial)).map((trial, index) => [trial, index]));
}

/** A process that has ended, but is not yet reaped, has no memory to show. */
function memoryPoints({ samples }: Trial): Points {
  return samples.flatMap(({ elapsed, process }): Points => (process?.rss_bytes ? [[elapsed, process.rss_bytes]] : []));
}

export function cpuPoints({ samples }: Pick<Trial, 'samples'>): Points {
  const points: Points = [];
  let [since, usedBefore] = [0, 0];
  for (const { elapsed, process } of samples) {
    if (!process || elapsed - since < SHORTEST_SPAN) continue;
    const used = process.user_seconds + process.system_seconds;
    points.push([elapsed, Math.max(used - usedBefore, 0) / (elapsed - since)]);
    [since, usedBefore] = [elapsed, used];
  }
  return points;
}

function profilePoints(group: string, name: string): (trial: Trial) => Points {
  return ({ profile_log }) =>
    (profile_log?.blocks ?? []).flatMap(({ network_time, figures }): Points => {
      const value = figures[group]?.[name];
      return network_time === null || value === undefined ? [] : [[network_time, value]];
    });
}

/** More digits would only lengthen the page. */
function rounded(points: Points): Points {
  return points.map(([time, value]) => [Number(time.toPrecision(5)), Number(value.toPrecision(5))]);
}
