// From a configuration to the trials that can be run.
import { basename } from 'node:path';
import { sha256, sha256File } from '../system/hash.ts';
import { warn } from '../system/progress.ts';
import { type Config, emptyConfig } from './config.ts';
import type { Installation, Line } from './engines/engine.ts';
import type { PlannedTrial } from './results-folder.ts';

export const BASELINE = 'baseline';
const MOST_IN_LABEL = 3;

/** The trials that the engine's own defaults make. */
export async function defaultConfig(installation: Installation): Promise<Config> {
  const { base, trials } = await installation.engine.defaults(installation);
  return {
    ...emptyConfig(),
    engine: installation.engine.name,
    base,
    trials: trials.map((line, index) => ({ name: `trial-${index + 1}`, lines: [line] })),
    folders: [],
  };
}

/** The baseline and the trials for the first trace. It warns of each line that can't be used. */
export async function planTrials(config: Config, installation: Installation, scratch: string): Promise<PlannedTrial[]> {
  const sections = [{ name: BASELINE, lines: config.base }, ...config.trials];
  const written = sections.flatMap(({ lines }) => lines);
  const located = await installation.engine.locate(written, { installation, folders: config.folders, scratch });
  const trials = sections.map(({ name, lines }) => planTrial(name, located.splice(0, lines.length)));
  for (const { name, error, warnings } of trials) {
    for (const message of error ? [...warnings, error] : warnings) warn(`${name}: ${message}`);
  }
  const baseError = trials[0]?.error ?? null;
  const planned: PlannedTrial[] = [];
  for (const trial of trials) {
    const contents = await Promise.all(
      trial.adds.map((line) => (trial.error ? null : hashContents(line, installation))),
    );
    planned.push({ ...trial, error: trial.error ?? baseError, contents });
  }
  return planned;
}

async function hashContents(
  line: string,
  installation: Installation,
): Promise<NonNullable<PlannedTrial['contents']>[number]> {
  const { files = [], rules = null } = installation.engine.contentsOf?.(line, installation) ?? {};
  const hash = await hashFiles(files);
  return hash === null ? null : { sha256: hash, rules };
}

/** One file has its own hash, which `sha256sum` can confirm. Null for no files. */
export async function hashFiles(files: readonly string[]): Promise<string | null> {
  const hashes: string[] = [];
  for (const path of files) hashes.push(await sha256File(path).catch(() => ''));
  return hashes.length > 1 ? sha256(hashes.join()) : (hashes[0] ?? null);
}

/** The trial that a cost is measured against, among the `earlier` ones on the same trace. */
export function referenceOf<T>(
  earlier: readonly T[],
  additive: boolean,
  isMeasured: (trial: T) => boolean,
): T | undefined {
  return earlier.slice(0, additive ? undefined : 1).findLast(isMeasured);
}

function planTrial(name: string, lines: Line[]): PlannedTrial {
  const adds = lines.map(({ text }) => text);
  const skipped = lines.filter(({ problem }) => problem?.skip);
  const fatal = lines.find(({ problem }) => problem && !problem.skip);
  return {
    name,
    label: labelOf(name, adds),
    trace: 0,
    adds,
    skipped: skipped.map(({ text }) => text),
    error: fatal ? `${fatal.text}: ${fatal.problem?.reason}` : null,
    warnings: skipped.map(({ text, problem }) => `skipped ${text}: ${problem?.reason}`),
  };
}

export function labelOf(name: string, adds: readonly string[]): string {
  if (name === BASELINE || adds.length === 0) return name;
  const shown = adds.slice(0, MOST_IN_LABEL).map((line) => (line.startsWith('/') ? basename(line) : line));
  return shown.join(', ') + (adds.length > shown.length ? ` and ${adds.length - shown.length} more` : '');
}

/** A trial as messages name it. */
export function nameOf(trial: Pick<PlannedTrial, 'name' | 'label' | 'trace'>, traces: { name: string }[]): string {
  const label = trial.label === trial.name ? '' : ` (${trial.label})`;
  return trial.name + label + (traces.length > 1 ? ` on ${traces[trial.trace]?.name}` : '');
}

export function usableLines({ adds, skipped }: PlannedTrial): string[] {
  return adds.filter((line) => !skipped.includes(line));
}

/** The engine lacks all that it adds, so it would only repeat the trial before. */
export function isSkipped(trial: PlannedTrial): boolean {
  return trial.name !== BASELINE && trial.skipped.length > 0 && usableLines(trial).length === 0;
}
