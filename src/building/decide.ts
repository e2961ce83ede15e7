// Decides, for each package and build tool of a plan, the least that must be done.
import { keptFiles, readKept } from '../prefix/kept-builds.ts';
import type { Receipt } from '../prefix/receipts.ts';
import { differenceOf } from '../prefix/tree.ts';
import type { Plan, Recipe } from '../recipes/model.ts';
import { readTool } from './kept-tools.ts';
import { type KeyInputs, keysOf } from './keys.ts';
import type { Action } from './model.ts';
import type { Finding } from './preflight/probe.ts';

export interface Decision {
  recipe: Recipe;
  key: string;
  /** Only builds run it, so it stays out of the prefix. */
  isTool: boolean;
  action: Action;
  depends: Decision[];
  tools: Decision[];
  /** The version of the machine's own copy, where that stands in. */
  hostVersion?: string | undefined;
  /** Why nothing can provide the package. */
  problem?: string | undefined;
}

/** What the building machine has. */
export interface Situation extends KeyInputs {
  /** Where finished builds and tools are kept, if any are. */
  kept?: { builds: string; tools: string };
  installed?: { prefix: string; receipts: readonly Receipt[] };
  /** Build every package that has a source, even where the machine's own copy would do. */
  buildCarried?: boolean | undefined;
  /** False for a source that the bundle leaves out. */
  hasSource?: ((recipe: Recipe) => boolean) | undefined;
  /** Whether the bundle's built packages may be used. It is asked only when something would be built. */
  hasPrebuilt?(recipe: Recipe, key: string): Promise<boolean>;
  /** Looks for the machine's own copy of a recipe that has a `[host]` table. */
  probe(recipe: Recipe, ranges: readonly string[]): Promise<Finding>;
}

/** One decision for each tool and then each package, dependencies first. */
export async function decide(plan: Plan, situation: Situation): Promise<Decision[]> {
  const decisions: Decision[] = [];
  for (const [recipe, key] of keysOf(plan, situation)) {
    const isTool = plan.tools.includes(recipe);
    const among = (ranges: Recipe['depends'], tools: boolean): Decision[] =>
      decisions.filter((other) => other.isTool === tools && Object.hasOwn(ranges, other.recipe.name));
    const [depends, tools] = [among(recipe.depends, isTool), among(recipe.buildDepends, true)];
    decisions.push({ recipe, key, isTool, action: 'skip', depends, tools });
  }
  for (const decision of decisions.toReversed()) {
    const dependants = decisions.filter(
      (other) =>
        (takesPart(other) && other.depends.includes(decision)) ||
        (other.action === 'build' && other.tools.includes(decision)),
    );
    const requested = (decision.isTool ? plan.carried : plan.roots).includes(decision.recipe.name);
    if (dependants.length > 0 || (requested && !decision.isTool))
      Object.assign(decision, await choose(decision, requested, dependants, situation));
  }
  return decisions;
}

/** Whether Brig provides it. */
export function takesPart({ action }: Decision): boolean {
  return action !== 'host' && action !== 'skip';
}

/** Whether it is to be in the prefix. */
export function isInstalled(decision: Decision): boolean {
  return takesPart(decision) && !decision.isTool;
}

/** Whether it has yet to be made, by building or by unpacking. */
export function isPending({ action }: Decision): boolean {
  return action === 'build' || action === 'prebuilt';
}

/** These, and all that they link or run. The machine's own copy of a package brings its own dependencies. */
export function withDepends(decisions: readonly Decision[]): Decision[] {
  const all = new Set(decisions);
  for (const each of all) for (const dependency of takesPart(each) ? each.depends : []) all.add(dependency);
  return [...all];
}

type Choice = Pick<Decision, 'action' | 'hostVersion' | 'problem'>;

async function choose(
  decision: Decision,
  requested: boolean,
  dependants: readonly Decision[],
  situation: Situation,
): Promise<Choice> {
  const { recipe, key, isTool } = decision;
  const receipt = isTool ? undefined : situation.installed?.receipts.find(({ name }) => name === recipe.name);
  const had = findKept(decision, receipt, situation);
  if (had) return { action: had };
  const isLeftOut = recipe.sources.length > 0 && situation.hasSource?.(recipe) === false;
  const hasSource = recipe.sources.length > 0 && !isLeftOut;
  const isFor = (action: Action): boolean => dependants.some((dependant) => dependant.action === action);
  // A prebuilt dependant was linked with the carried copy, so the machine's can't take its place.
  const prefersCarried = requested || situation.buildCarried || receipt || isFor('prebuilt');
  if (recipe.host && !(prefersCarried && (hasSource || (isLeftOut && !isTool)))) {
    if (!requested && !isFor('build')) return { action: 'skip' };
    const ranges = dependants.map(
      (each) => ({ ...each.recipe.buildDepends, ...each.recipe.depends })[recipe.name] ?? '*',
    );
    const { version, problem } = await situation.probe(recipe, ranges);
    if (!problem) return { action: 'host', hostVersion: version };
    if (!hasSource) return { action: 'host', problem };
  }
  if (!isTool && (await situation.hasPrebuilt?.(recipe, key))) return { action: 'prebuilt' };
  if (!isLeftOut) return { action: 'build' };
  return {
    action: 'host',
    problem: `the source of ${recipe.name} ${recipe.version}: the bundle was written without it`,
  };
}

function findKept(
  { recipe: { name }, key, isTool }: Decision,
  receipt: Receipt | undefined,
  { kept, installed }: Situation,
): Action | undefined {
  if (!kept) return undefined;
  if (isTool) return readTool(kept.tools, { name, key }) && 'keep';
  const build = readKept(kept.builds, { name, key });
  if (!build) return undefined;
  const isWhole = (root: string): boolean => build.files.every((file) => !differenceOf(root, file));
  const isCurrent = receipt?.key === key;
  if (isCurrent && installed && isWhole(installed.prefix)) return 'keep';
  if (!isWhole(keptFiles(kept.builds, build))) return undefined;
  return isCurrent ? 'keep' : 'restore';
}
