import type { Recipe } from '../../recipes/model.ts';
import { findVersion, satisfies } from '../../recipes/versions.ts';
import { run } from '../../system/process.ts';

const TIMEOUT_MS = 30_000;

export interface Finding {
  version?: string | undefined;
  /** Why the machine's copy can't stand in. */
  problem?: string;
}

/** Looks for a copy of a package on this machine whose version is within the probe's range and all of `ranges`. */
export async function probeHost(
  recipe: Recipe,
  ranges: readonly string[],
  env: Record<string, string>,
): Promise<Finding> {
  const options = { cwd: '/', env, timeoutMs: TIMEOUT_MS, maxOutput: 2 ** 20 };
  const outcome = await run('/bin/sh', ['-c', recipe.host?.run ?? 'false'], options);
  const version = findVersion(outcome.stdout) ?? findVersion(outcome.stderr);
  return judgeCopy(recipe, ranges, outcome.ok ? { version } : undefined, 'this machine');
}

/** Whether a machine's copy of a package, if it has one, can stand in. */
export function judgeCopy(
  { name, host, sources }: Recipe,
  ranges: readonly string[],
  copy: { version: string | undefined } | undefined,
  machine: string,
): Finding {
  const version = copy?.version;
  const bounds = [...new Set([host?.version ?? '*', ...ranges])].filter((range) => !['', '*'].includes(range.trim()));
  if (copy && bounds.every((range) => version && satisfies(version, range))) return { version };
  const found = `${machine} has ${copy ? (version ?? 'a copy of unknown version') : 'none'}`;
  const cause = sources.length > 0 ? 'the bundle was written without its source' : 'its recipe has no source';
  return { version, problem: `${[name, ...bounds].join(' ')}: ${found}, and ${cause}. ${host?.hint ?? ''}`.trim() };
}
