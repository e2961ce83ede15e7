// Where the time went inside the scripts.
import type { FunctionProfile, ProfiledFunction, Trial } from '../../benchmark/model.ts';
import type { Results } from '../../results/model.ts';
import { formatCount, formatDuration } from '../../system/units.ts';
import type { ReportTable } from '../model.ts';
import { formatShare } from '../page/format.ts';
import { type Html, html } from '../page/html.ts';
import type { Section } from '../page/layout.ts';
import { folded } from '../page/parts.ts';
import { type Column, figure, tableHtml, tableOf } from '../page/table.ts';
import { rankedCosts } from './findings.ts';
import { callTree, flameGraph } from './flame.ts';
import { trialTitle } from './trials.ts';

/** For each trial, in tables for people. CSV and JSON have them all. */
const MOST_SHOWN = 20;

/** The events that Zeek raises once, at its start or its end. */
const RUNS_ONCE = ['zeek_init', 'bro_init', 'network_time_init', 'net_done', 'zeek_done', 'bro_done'];
const OTHERS = 'Functions that do not run on traffic';

type Purpose = 'traffic' | 'startup' | 'measuring';
const PURPOSES: Record<Purpose, string> = {
  traffic: '',
  startup: 'only at start or exit',
  measuring: "for Brig's samples",
};

interface HotFunction extends ProfiledFunction {
  purpose: Purpose;
  own_seconds: number;
  share: number;
}

interface Profiled {
  trial: Trial;
  profile: FunctionProfile;
}

const COLUMNS: Column<HotFunction>[] = [
  { label: 'Function', cell: ({ name }) => name },
  { label: 'Own time', cell: ({ own_seconds }) => figure(own_seconds, formatDuration), numeric: true },
  { label: 'Share', cell: ({ share }) => figure(share, formatShare), numeric: true },
  { label: 'With callees', cell: ({ cpu_seconds }) => figure(cpu_seconds, formatDuration), numeric: true },
  { label: 'Calls', cell: ({ calls }) => figure(calls, formatCount), numeric: true },
  { label: 'Runs', cell: ({ purpose }) => PURPOSES[purpose] },
  { label: 'Defined at', cell: ({ location, type }) => (type === 'BiF' ? 'built in' : location) },
];

function profiledTrials({ trials }: Results): Profiled[] {
  return trials.flatMap((trial) => (trial.function_profile ? { trial, profile: trial.function_profile } : []));
}

/** By the time spent in the function itself. `share` is of the time of all the functions in the same list. */
function hottest(profile: FunctionProfile, onTraffic: boolean): HotFunction[] {
  const ownTime = (body: ProfiledFunction): number => Math.max(body.cpu_seconds - body.child_cpu_seconds, 0);
  const builtIn = new Set(profile.functions.filter(({ type }) => type === 'BiF').map(({ name }) => name));
  const functions = profile.functions
    .map((body) => ({ ...body, purpose: purposeOf(body, builtIn) }))
    .filter(({ purpose }) => (purpose === 'traffic') === onTraffic);
  const total = functions.reduce((sum, body) => sum + ownTime(body), 0);
  return functions
    .map((body) => ({ ...body, own_seconds: ownTime(body), share: total > 0 ? ownTime(body) / total : 0 }))
    .sort((a, b) => b.own_seconds - a.own_seconds);
}

/** A built-in function that no script called was called while Zeek set up its global variables. */
function purposeOf({ name, location, stacks }: ProfiledFunction, builtIn: ReadonlySet<string>): Purpose {
  if (/(^|\/)inject\.zeek:/.test(location ?? '')) return 'measuring';
  const purposes = (stacks.length > 0 ? stacks.map(({ frames }) => frames) : [[name]]).map((frames): Purpose => {
    const [outermost = ''] = frames;
    if (frames.some((frame) => frame.startsWith('brig_'))) return 'measuring';
    return RUNS_ONCE.includes(outermost) || (stacks.length > 0 && builtIn.has(outermost)) ? 'startup' : 'traffic';
  });
  return (['traffic', 'startup'] as const).find((purpose) => purposes.includes(purpose)) ?? 'measuring';
}

/** The functions that run on traffic, and then the rest. */
export function functionsTables(results: Results): ReportTable[] {
  return [true, false].map((onTraffic) => {
    const lists = profiledTrials(results).map(({ trial, profile }) =>
      hottest(profile, onTraffic).map((body) => ({ trial, ...body })),
    );
    const table = tableOf(
      lists.flatMap((list) => list.slice(0, MOST_SHOWN)),
      [{ label: 'Trial', cell: ({ trial }) => trialTitle(results, trial) }, ...COLUMNS],
    );
    const figures = lists.flat().map(({ trial, stacks: _, purpose, ...body }) => ({
      trial: trial.name,
      trace: results.traces[trial.trace]?.name ?? null,
      ...body,
      purpose,
    }));
    const heading = onTraffic
      ? { name: 'functions', title: 'Hottest functions' }
      : { name: 'other_functions', title: OTHERS };
    return { ...heading, table, figures };
  });
}

export function functionsSection(results: Results): Section | undefined {
  const profiled = profiledTrials(results);
  const section = { id: 'functions', title: 'Hottest functions' };
  if (profiled.length === 0) {
    const note = html`No function profile was taken. <code>benchmark --profile</code> takes one.`;
    return results.provenance.engine.name === 'zeek' ? { ...section, note, body: [] } : undefined;
  }
  const costliest = rankedCosts(results).find(({ trial }) => trial.function_profile);
  const shown = costliest?.trial ?? profiled[0]?.trial;
  const options = profiled.map(
    ({ trial }) => html`<option${trial === shown && html` selected`}>${trialTitle(results, trial)}</option>`,
  );
  const panels = profiled.map(
    ({ trial, profile }) => html`<div class="panel"${trial !== shown && html` hidden`}>${panel(profile)}</div>`,
  );
  return {
    ...section,
    note: 'From a run of its own. Profiling slows the engine, so go by the shares rather than the times.',
    body: [html`<label class="picker">Trial <select autocomplete="off">${options}</select></label>`, panels],
  };
}

function panel(profile: FunctionProfile): Html {
  const tree = callTree(profile);
  const graph =
    tree.seconds > 0
      ? html`<p class="note">The whole run, start-up included. A box is as wide as its time, with its callees below it.
<span class="screen-only">Click one to zoom in, and the top one to zoom out.</span></p>${flameGraph(tree)}`
      : html`<p class="note">This profile has no call stacks, so there is no flame graph.</p>`;
  const list = (onTraffic: boolean): Html =>
    tableHtml(tableOf(hottest(profile, onTraffic).slice(0, MOST_SHOWN), COLUMNS), false);
  return html`${list(true)}${folded(OTHERS, list(false))}${graph}`;
}
