// What was measured: the bundle, the engine, the settings and the host.
import { labelOf } from '../../benchmark/trials.ts';
import type { Inventory } from '../../inventory/model.ts';
import { checkInventory } from '../../inventory/read.ts';
import type { Results } from '../../results/model.ts';
import { BrigError } from '../../system/errors.ts';
import { formatDuration, plural } from '../../system/units.ts';
import type { ReportTable } from '../model.ts';
import { formatTime, joinParts } from '../page/format.ts';
import { textTable } from '../page/table.ts';

export type Fact = [name: string, value: string];

export function describeEngine({ provenance: { engine }, settings }: Results): string {
  const name = engine.name === 'command' ? (settings.command ?? engine.name) : engine.name;
  return joinParts([name, engine.version], ' ');
}

/** What was measured, and how: all that could explain why two benchmarks differ, except the host. */
export function setupFacts(results: Results): Fact[] {
  const { provenance, settings, traces } = results;
  const { engine, bundle } = provenance;
  const facts: [string, string | null | false][] = [
    ['Bundle id', bundle?.sha256 ?? null],
    ['Engine', describeEngine(results)],
    ['Engine SHA-256', engine.sha256],
    ['Engine installed by', engine.package ? `Brig, as ${engine.package}` : 'other means than Brig'],
    ['Engine built by', engine.compiler ?? null],
    ['Engine configuration SHA-256', engine.name !== 'command' && (engine.config_sha256 ?? null)],
    ...provenance.packages.map(
      ({ name, version, recipe_key }): Fact => [`Built: ${name}`, `${version}, recipe ${recipe_key}`],
    ),
    ...traces.map(
      ({ sha256 }, index): Fact => [traces.length > 1 ? `Trace ${index + 1} SHA-256` : 'Trace SHA-256', sha256],
    ),
    [
      'Runs of each trial',
      `${settings.runs}${settings.precision ? ' or more' : ''}, after ${settings.warmup} to warm up`,
    ],
    ['Trials', settings.additive ? 'each adds to those before it' : 'each adds to the baseline'],
    ['Bare mode', engine.name === 'zeek' && (settings.bare_mode ? 'yes' : 'no')],
    ['Pinned to CPUs', settings.cpus],
    ['Sampled every', formatDuration(settings.interval_seconds)],
    ['Timed by', provenance.timer],
    ['Brig', provenance.brig_version],
  ];
  return facts.filter((fact): fact is Fact => Boolean(fact[1]));
}

/** The rule files and scripts that the trials loaded, by name. */
export function fileFacts({ trials, provenance: { engine } }: Results): Fact[] {
  const versions = new Map<string, Set<string>>();
  if (engine.name === 'command' && engine.config_sha256) {
    versions.set("the command's scripts", new Set([`SHA-256 ${engine.config_sha256}`]));
  }
  for (const { adds, contents = [] } of trials) {
    for (const [index, content] of contents.entries()) {
      if (!content) continue;
      const name = labelOf('', adds.slice(index, index + 1));
      const rules = content.rules === null ? '' : `${plural(content.rules, 'rule')}, `;
      versions.set(name, (versions.get(name) ?? new Set<string>()).add(`${rules}SHA-256 ${content.sha256}`));
    }
  }
  return [...versions].map(([name, values]) => [name, [...values].join('; ')]);
}

export function provenanceFacts(results: Results): Fact[] {
  return [
    ...setupFacts(results),
    ...fileFacts(results).map(([name, value]): Fact => [`Loaded: ${name}`, value]),
    ['Started', formatTime(results.started)],
    ['Finished', formatTime(results.finished) || 'not yet'],
    ['Benchmark id', results.id],
    ['Privacy', results.redacted ? 'filtered for sharing' : 'from a results folder, so it may name files and traces'],
  ];
}

export function provenanceTable(results: Results): ReportTable {
  const facts = provenanceFacts(results);
  const figures = facts.map(([name, value]) => ({ name, value }));
  return { name: 'provenance', title: 'Provenance', table: textTable(['Name', 'Value'], facts), figures };
}

/** The figures are still worth showing when the inventory is missing or unreadable. */
export function hostOf({ inventory }: Results): Inventory | undefined {
  try {
    return inventory ? checkInventory(inventory, 'the inventory') : undefined;
  } catch (error) {
    if (error instanceof BrigError) return undefined;
    throw error;
  }
}
