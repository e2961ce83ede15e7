// `brig run`: installs an engine if there is none, benchmarks it, and writes the package.
import { type BenchmarkOptions, engineChoice } from '../benchmark/benchmark.ts';
import { findCaptures } from '../benchmark/captures.ts';
import { emptyConfig, readConfig } from '../benchmark/config.ts';
import { findEngine, wantedEngine } from '../benchmark/engines/table.ts';
import { measure } from '../results/measure.ts';
import type { Results } from '../results/model.ts';
import { checkWritable, type WrittenPackage, writePackage } from '../results/package.ts';
import { redactResults } from '../results/redact.ts';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { notice } from '../system/progress.ts';

export interface RunOptions extends BenchmarkOptions {
  /** Used if there is no engine yet. With no names, `install` takes the bundle's or the default packages. */
  configure: { from?: string | undefined; install(names: string[] | undefined): Promise<unknown> };
  output: string;
}

export interface RunOutcome {
  results: Results;
  package: WrittenPackage;
}

/** Undefined if the user left the prompt without choosing a trace. */
export async function runEverything(options: RunOptions): Promise<RunOutcome | undefined> {
  const config = options.config === undefined ? undefined : readConfig(options.config);
  const needsTrace = options.traces.length === 0 && !config?.captures.length;
  if (needsTrace && !process.stdin.isTTY) {
    throw new BrigError(
      'NO_TERMINAL',
      'no trace was given, and there is no terminal to ask on',
      'Pass one: `brig run TRACE`. `brig traces list` shows the known ones, and `brig traces make` generates one.',
    );
  }
  const hasBundle = options.configure.from !== undefined;
  // Mistakes should show before the long steps. Only a bundle can still bring a trace that isn't here.
  const files = options.traces.filter((trace) => trace.includes('/') || statOf(trace));
  if (hasBundle) await findCaptures(files, emptyConfig(), options);
  else await findCaptures(options.traces, config ?? emptyConfig(), options);
  checkWritable(options.output);
  const configure = (): Promise<void> => ensureEngine({ ...options, ...engineChoice(options, config) });
  // A bundle is installed before the prompt, which then lists its traces; a download waits until a trace is chosen.
  if (hasBundle) await configure();
  const chosen = needsTrace ? await (await import('./prompt.ts')).chooseTrace(options) : undefined;
  if (needsTrace && chosen === undefined) return undefined;
  if (!hasBundle) await configure();
  const results = await measure({ ...options, traces: chosen === undefined ? options.traces : [chosen] });
  return { results, package: await writePackage(await redactResults(results, options), options.output) };
}

/** With a bundle, an engine counts only if it is in the prefix: the user asked for the bundle's engine. */
async function ensureEngine(options: RunOptions): Promise<void> {
  const { configure, command } = options;
  const found = command === undefined ? findEngine(options) : undefined;
  const isThere = configure.from === undefined ? found || command !== undefined : found?.inPrefix;
  const wanted = wantedEngine(options);
  if (isThere) {
    if (configure.from !== undefined) notice(`${found?.path} is already installed, so the bundle was not opened`);
    return;
  }
  // Zeek has no recipe; the benchmark will say where it was looked for.
  if (configure.from === undefined && wanted?.name === 'zeek') return;
  const recipes = configure.from === undefined && wanted?.name === 'suricata' ? [wanted.name] : undefined;
  await configure.install(recipes);
}
