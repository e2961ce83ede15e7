// Finds all that is missing before anything is built, since a second try may be a week away.
import { rmSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BrigError } from '../../system/errors.ts';
import { PREFIX_STATE } from '../../system/locations.ts';
import { run } from '../../system/process.ts';
import { formatBytes } from '../../system/units.ts';
import { which } from '../../system/which.ts';
import { nearestExisting } from '../../system/writable.ts';
import type { Decision } from '../decide.ts';
import { hostEnvironment, withheldVariables } from '../environment.ts';
import { findTool } from '../toolchain/host.ts';
import { buildNeedsOf, describeLack, HEADERS, type HeaderSet } from './needs.ts';

const TIMEOUT_MS = 60_000;

export interface Conditions {
  prefix: string;
  /** Where the work is done. */
  folder: string;
  jobs: number;
  /** Space for what is not built. */
  bytes: number;
  passEnv?: readonly string[] | undefined;
}

/** One line for each thing that is missing. */
export async function findProblems(decisions: readonly Decision[], conditions: Conditions): Promise<string[]> {
  const building = decisions.filter(({ action }) => action === 'build').map(({ recipe }) => recipe);
  const { tools, utilities, headers } = buildNeedsOf(building);
  const passEnv = [...(conditions.passEnv ?? []), ...building.flatMap(({ build }) => build.passEnv)];
  const env = hostEnvironment(conditions.prefix, passEnv);
  const path = `${conditions.prefix}/bin:${env.PATH}`;
  const programs = [...new Map([...tools, ...utilities])].filter(([tool]) => !findTool(tool, path));
  const includes = await Promise.all(
    [...headers].map(([set, users]) => headerProblem(set, users, { ...env, PATH: path }, passEnv)),
  );
  return [
    ...programs.map(([tool, users]) => describeLack(tool, users)),
    ...new Set(includes.flat()),
    ...decisions.flatMap(({ problem }) => problem ?? []),
    ...spaceProblems(decisions, conditions),
  ];
}

/** Asks the compiler itself, since only it knows where it looks. A missing compiler is reported as a tool. */
async function headerProblem(
  set: HeaderSet,
  users: readonly string[],
  env: Record<string, string>,
  passEnv: readonly string[] | undefined,
): Promise<string[]> {
  const { compilers, language, header } = HEADERS[set];
  const compiler = compilers.map((name) => findTool(name, env.PATH ?? '')).find(Boolean);
  if (!compiler) return [];
  const options = { cwd: '/', env, input: `#include <${header}>\n`, timeoutMs: TIMEOUT_MS };
  const { ok, stderr } = await run(compiler, ['-E', '-x', language, '-'], options);
  if (ok) return [];
  if (/\.h\b|No such file.*\ncompilation terminated|file not found/.test(stderr)) return [describeLack(set, users)];
  const withheld = withheldVariables(passEnv);
  const remedy =
    withheld.length > 0 ? `. Builds do not get your ${withheld.join(', ')}; add --pass-env ${withheld}` : '';
  return [`a compiler that works: ${compiler} says "${stderr.trim().split('\n')[0]}"${remedy}`];
}

function spaceProblems(decisions: readonly Decision[], { folder, jobs, bytes }: Conditions): string[] {
  const sizes = decisions.filter(({ action }) => action === 'build').map(({ recipe }) => recipe.build.space);
  // Each tree is removed once it is built, so no more than `jobs` of them exist together.
  const needed = sizes
    .sort((a, b) => b - a)
    .slice(0, jobs)
    .reduce((sum, size) => sum + size, bytes);
  const { bavail, bsize } = statfsSync(nearestExisting(folder));
  const free = bavail * bsize;
  return needed > free
    ? [`disk space: ${folder} needs about ${formatBytes(needed)}, and has ${formatBytes(free)} free`]
    : [];
}

/** A prefix on a disk that is mounted noexec is of no use. Its state folder must exist. */
export function executionProblems(prefix: string): string[] {
  const trial = join(prefix, PREFIX_STATE, 'trial');
  try {
    writeFileSync(trial, '', { mode: 0o700 });
    return which(trial) ? [] : [`a place for programs: none can run from ${prefix}, whose disk is mounted noexec`];
  } finally {
    rmSync(trial, { force: true });
  }
}

export function refuseIfAny(problems: readonly string[]): void {
  if (problems.length === 0) return;
  throw new BrigError(
    'REQUIREMENTS',
    ['nothing was built, because this is missing:', ...problems.map((problem) => `  - ${problem}`)].join('\n'),
    'Provide it, and run the command again.',
  );
}
