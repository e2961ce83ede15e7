import { resolve } from 'node:path';
import { statOf } from '../system/files.ts';
import { engineChoice } from './benchmark.ts';
import { formatConfig } from './config.ts';
import { type EngineChoice, openEngine } from './engines/table.ts';
import { defaultConfig } from './trials.ts';

/** The text of a benchmark.conf that holds the engine's default trials, and `traces` as its captures. */
export async function initialConfig(choice: EngineChoice, traces: string[]): Promise<string> {
  const installation = await openEngine(engineChoice(choice, undefined));
  const captures = traces.map((trace) => (statOf(trace) ? resolve(trace) : trace));
  return formatConfig({ ...(await defaultConfig(installation)), captures }, installation.engine.lineMeaning);
}
