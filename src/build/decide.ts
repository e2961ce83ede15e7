// Decides, for each package of a plan, the least that must be done.
import { hostTarget } from '../executable/targets.ts';
import { keptFiles, readKept } from '../prefix/kept-builds.ts';
import type { Receipt } from '../prefix/receipts.ts';
import { differenceOf } from '../prefix/tree.ts';
import type { Plan, Recipe } from '../recipes/model.ts';
import { sha256 } from '../system/hash.ts';
import type { Action, InstallOptions } from './model.ts';
import { probeHost } from './probe.ts';

export interface Decision {
  recipe: Recipe;
  key: string;
  action: Action;
  /** The version of the machine's own copy, where that stands in. */
  hostVersion?: string | undefined;
  /** Why nothing can provide the package. */
  problem?: string;
}

export interface Situation extends Pick<InstallOptions, 'prefix' | 'commits' | 'buildCarried'> {
  builds: string;
  installed: readonly Receipt[];
  /** Whether the bundle's built packages may be used. It is asked only when something would be built. */
  hasPrebuilt?(recipe: Recipe, key: string): Promise<boolean>;
}

/** One decision for each recipe, dependencies first. */
export async function decide(plan: Plan, situation: Situation): Promise<Decision[]> {
  const keys = keysOf(plan, situation.commits);
  const decisions: Decision[] = [];
  for (const recipe of plan.recipes.toReversed()) {
    const dependants = decisions.filter(
      (other) => takesPart(other) && Object.hasOwn(other.recipe.depends, recipe.name),
    );
    const requested = plan.roots.includes(recipe.name);
    const key = keys.get(recipe.name) ?? '';
    const choice =
      requested || dependants.length > 0 ? await choose({ recipe, key, requested, dependants }, situation) : SKIP;
    decisions.unshift({ recipe, key, ...choice });
  }
  return decisions;
}

/** Whether the package is to be in the prefix. */
export function takesPart({ action }: Decision): boolean {
  return action !== 'host' && action !== 'skip';
}

/** Whether the package has yet to be made, by building or by unpacking. */
export function isPending({ action }: Decision): boolean {
  return action === 'build' || action === 'prebuilt';
}

/** A key changes with the recipe's text and patches, and with the key of anything that it depends on. */
function keysOf({ recipes }: Plan, commits: Situation['commits']): Map<string, string> {
  const keys = new Map<string, string>();
  for (const { name, file, patches, depends } of recipes) {
    const parts = [
      hostTarget(),
      file.text,
      patches.map(({ content }) => sha256(content)),
      commits?.get(name),
      Object.keys(depends).map((dependency) => keys.get(dependency)),
    ];
    keys.set(name, sha256(JSON.stringify(parts)));
  }
  return keys;
}

type Choice = Omit<Decision, 'recipe' | 'key'>;
const SKIP: Choice = { action: 'skip' };

interface Wanted {
  recipe: Recipe;
  key: string;
  requested: boolean;
  dependants: Decision[];
}

async function choose({ recipe, key, requested, dependants }: Wanted, situation: Situation): Promise<Choice> {
  const receipt = situation.installed.find(({ name }) => name === recipe.name);
  const had = whatIsAtHand({ name: recipe.name, key }, receipt, situation);
  if (had) return { action: had };
  const hasSource = recipe.sources.length > 0;
  const isFor = (action: Action): boolean => dependants.some((dependant) => dependant.action === action);
  // A prebuilt dependant was linked with the carried copy, so the machine's can't take its place.
  const wantsCarried = hasSource && (requested || situation.buildCarried || receipt || isFor('prebuilt'));
  if (recipe.host && !wantsCarried) {
    if (!requested && !isFor('build')) return SKIP;
    const ranges = dependants.map((dependant) => dependant.recipe.depends[recipe.name] ?? '*');
    const { version, problem } = await probeHost(recipe.name, recipe.host, ranges, situation.prefix);
    if (!problem) return { action: 'host', hostVersion: version };
    if (!hasSource) return { action: 'host', problem };
  }
  return { action: (await situation.hasPrebuilt?.(recipe, key)) ? 'prebuilt' : 'build' };
}

function whatIsAtHand(
  build: { name: string; key: string },
  receipt: Receipt | undefined,
  situation: Situation,
): Action | undefined {
  const stored = readKept(situation.builds, build);
  if (!stored) return undefined;
  const isWhole = (root: string): boolean => stored.files.every((file) => !differenceOf(root, file));
  const installed = receipt?.key === build.key;
  if (installed && isWhole(situation.prefix)) return 'keep';
  if (!isWhole(keptFiles(situation.builds, build))) return undefined;
  return installed ? 'keep' : 'restore';
}
