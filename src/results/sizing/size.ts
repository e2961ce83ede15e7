// How many cores and how much memory a sensor needs for the trace's kind of traffic at a line rate.
import type { Sizing } from '../../benchmark/figures.ts';
import type { Trial } from '../../benchmark/model.ts';
import type { Results } from '../model.ts';
import { type Cores, sizeCores, type Unknown } from './cores.ts';
import { sizeMemory } from './memory.ts';

export type Sized = Sizing & Cores;

export function sizeTrial(results: Results, trial: Trial, lineRate: number): Sized | Unknown {
  const trace = results.traces[trial.trace];
  if (!trace) return 'no startup';
  const cores = sizeCores(results, trial, trace, lineRate);
  if (typeof cores === 'string') return cores;
  const memory = sizeMemory(results, trial, trace, lineRate, cores);
  return { trial: trial.name, trace: trial.trace, bits_per_second: lineRate, ...cores, ...memory };
}

/** One sizing for each trial whose needs are known. */
export function sizeTrials(results: Results, lineRate: number): Sized[] {
  return results.trials.map((trial) => sizeTrial(results, trial, lineRate)).filter((each) => typeof each !== 'string');
}
