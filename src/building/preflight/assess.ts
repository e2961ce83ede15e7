// Works out what installing a plan on a machine would do, and what the machine lacks for that.
import { check, linesOf, type Verdict } from '../../check/check.ts';
import type { Machine } from '../../check/machine.ts';
import { buildNeedsOf, type Need, readyMadeNeedsOf, runNeedsOf } from '../../check/needs.ts';
import { amend, type Plan, type Planned } from '../../plan/model.ts';
import { BrigError } from '../../system/errors.ts';
import { type Decision, decide, isPending, type Situation } from '../decide.ts';

export interface Setting extends Omit<Situation, 'judge'> {
  /** Gives a machine that has the facts for these needs. */
  examine(needs: readonly Need[]): Machine | Promise<Machine>;
  /** Undefined if the prefix is not chosen yet. */
  prefix?: string | undefined;
  /** What the bundle itself needs. */
  needs?: readonly Need[] | undefined;
  /** The disk space that the prefix needs in addition to the packages. */
  bytes?: number | undefined;
}

export interface Assessment {
  decisions: Decision[];
  verdicts: Verdict[];
  /** Why prebuilt packages that the plan has are not used. */
  unfit: string[];
}

export async function assess(plan: Plan, setting: Setting): Promise<Assessment> {
  const { examine, prefix, needs = [], bytes = 0 } = setting;
  const judge = async (asked: readonly Need[]): Promise<Verdict[]> => check(asked, await examine(asked));
  // Packages that were built together are used together, so one that does not fit rules out all.
  const toRun = await judge(plan.packages.flatMap(runNeedsOf));
  const lacks = linesOf(toRun, 'missing');
  const isMisplaced = ({ prebuilt }: Planned): boolean =>
    !!prebuilt && !prebuilt.placeholder && prefix !== undefined && prefix !== plan.prebuiltPrefix;
  const misplaced = plan.packages
    .filter(isMisplaced)
    .map(({ recipe }) => `${recipe.name} was built for --prefix ${plan.prebuiltPrefix}, and this one is ${prefix}`);
  const usable = amend(plan, (each) => (lacks.length > 0 || isMisplaced(each)) && { prebuilt: undefined });
  const decisions = await decide(usable, { ...setting, judge });
  const building = decisions.filter(({ action }) => action === 'build');
  const readyMade = decisions.filter((each) => each.action === 'unpack');
  const room: Need = { kind: 'prefix', bytes: bytes + bytesOf(decisions, (await examine([])).jobs) };
  const verdicts = [
    ...(await judge([...needs, ...building.flatMap(buildNeedsOf), ...readyMade.flatMap(readyMadeNeedsOf)])),
    ...decisions.flatMap(({ action, verdict }) => (action === 'host' && verdict) || []),
    ...(lacks.length > 0 ? [] : toRun),
    ...decisions.flatMap((each) => doubtsAbout(each, decisions)),
    ...(await judge(decisions.some(isPending) ? [room, { kind: 'approval' }] : [room])),
  ];
  return { decisions, verdicts, unfit: [...lacks, ...misplaced] };
}

/**
 * A prebuilt package may run a dependency that only the machine can provide, or may have needed only that dependency's
 * headers.
 */
function doubtsAbout(dependency: Decision, decisions: readonly Decision[]): Verdict[] {
  const { action, verdict, recipe } = dependency;
  const user = decisions.find((each) => each.action === 'prebuilt' && each.depends.includes(dependency));
  if (!user || action !== 'skip' || !verdict || verdict.state === 'met') return [];
  return [{ ...verdict, state: 'unknown', text: `as much of ${recipe.name} as ${user.recipe.name} needs to run` }];
}

function bytesOf(decisions: readonly Decision[], jobs: number = 1): number {
  const sum = (sizes: number[]): number => sizes.reduce((total, size) => total + size, 0);
  const unpacked = decisions.map(({ action, prebuilt }) => (action === 'prebuilt' && prebuilt?.size) || 0);
  const trees = decisions.map(({ action, recipe }) => (action === 'build' ? recipe.build.space : 0));
  // An unpacked file is among the kept builds and in the prefix. A tree is removed once it is built.
  const readyMade = decisions.map(({ action, recipe }) =>
    action === 'unpack' || action === 'copy' ? recipe.build.space : 0,
  );
  return 2 * sum(unpacked) + sum(readyMade) + sum(trees.sort((a, b) => b - a).slice(0, jobs));
}

/**
 * One line for each problem that would stop the install. The reasons why prebuilt packages don't fit are added only if
 * there is such a problem.
 */
export function problemsOf({ verdicts, unfit }: Assessment): string[] {
  const problems = linesOf(verdicts, 'missing');
  const causes = unfit.map((reason) => `the prebuilt packages don't fit: ${reason}`);
  return problems.length > 0 ? [...causes, ...problems] : [];
}

export function refuseIfAny(problems: readonly string[]): void {
  if (problems.length === 0) return;
  throw new BrigError(
    'REQUIREMENTS',
    ['nothing was built, because this is missing:', ...problems.map((problem) => `  - ${problem}`)].join('\n'),
    'Provide it, and run the command again.',
  );
}
