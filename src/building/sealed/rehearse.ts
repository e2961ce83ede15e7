// A rehearsal builds every source of a plan as the offline machine will, and reports what the builds used from this
// machine.

import { toolsOf } from '../../check/needs.ts';
import { takesPart } from '../decide.ts';
import type { SealedResult } from './sealed.ts';

export interface Rehearsal {
  /** False if the builds could see all of this machine. */
  sealed: boolean;
  /** The targets that the packages were built for. */
  targets: string[];
  tools: string[];
  /** The packages that have no source, with the version found. */
  host_packages: { name: string; version: string }[];
}

export function describeRehearsal(results: readonly SealedResult[], sealed: boolean): Rehearsal {
  const decisions = results.flatMap((result) => result.decisions);
  const fromHost = decisions.filter(({ action }) => action === 'host');
  const versions = new Map(fromHost.map(({ recipe, verdict }) => [recipe.name, verdict?.copy?.version ?? '']));
  return {
    sealed,
    targets: [...new Set(results.map(({ plan }) => plan.target))],
    tools: [...new Set(decisions.filter(takesPart).flatMap(({ recipe }) => toolsOf(recipe)))].sort(),
    host_packages: [...versions].map(([name, version]) => ({ name, version })),
  };
}

/** The names of the packages and tools whose sources include the Linux kernel's headers. */
export function kernelHeaderUsers(results: readonly SealedResult[]): Set<string> {
  const builds = results.flatMap((result) => [...result.builds.values()]);
  return new Set(builds.filter(({ needs }) => needs?.kernelHeaders).map(({ name }) => name));
}
