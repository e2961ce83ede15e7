// Decides the action for each package and build tool of a plan, doing as little work as possible.
import type { Verdict } from '../check/check.ts';
import type { Need } from '../check/needs.ts';
import { hasSource, linksOf, type Plan, type Planned } from '../plan/model.ts';
import type { BuiltPackage } from '../prefix/receipts.ts';
import type { EarlierBuilds } from './earlier-builds.ts';
import {
  buildFingerprint,
  digestOf,
  type Fingerprint,
  isComplete,
  keyOf,
  prebuiltFingerprint,
  readyMadeFingerprint,
} from './fingerprint.ts';
import type { Action } from './model.ts';

/** A decision has `prebuilt` only if that archive is used. */
export interface Decision extends Planned {
  action: Action;
  depends: Decision[];
  tools: Decision[];
  fingerprint: Fingerprint;
  /** The name of the build's folder. */
  key: string;
  /** The build that is reused. */
  earlier?: BuiltPackage | undefined;
  /** For `host`, whether the machine's own copy will do. */
  verdict?: Verdict | undefined;
}

/** What is known of the building machine. */
export interface Situation {
  judge(needs: readonly Need[]): Promise<Verdict[]>;
  earlier?: EarlierBuilds | undefined;
  /** The parts of a build's fingerprint that come from the machine. */
  conditionsOf?: ((planned: Planned) => Promise<Fingerprint>) | undefined;
  /** Build every package that has a source, even where the machine's own copy would do. */
  ignoreHostCopies?: boolean | undefined;
}

/** One decision for each package of the plan, in its order. */
export async function decide(plan: Plan, situation: Situation): Promise<Decision[]> {
  const decisions: Decision[] = [];
  for (const planned of plan.packages)
    decisions.push({ ...planned, ...linksOf(planned, decisions), action: 'skip', fingerprint: {}, key: '' });
  const isRoot = ({ recipe, isTool }: Decision): boolean => !isTool && plan.roots.includes(recipe.name);

  // A fingerprint includes the fingerprints of the dependencies, so first find how each package would be provided,
  // dependencies first.
  const settled = new Set<Decision>();
  const settle = async (decision: Decision): Promise<void> => {
    if (settled.has(decision)) return;
    settled.add(decision);
    for (const link of [...decision.depends, ...(decision.prebuilt ? [] : decision.tools)]) await settle(link);
    const isAskedFor = isRoot(decision) || (decision.isTool && plan.substitutes.includes(decision.recipe.name));
    Object.assign(decision, await chooseAction(decision, isAskedFor, decisions, situation));
    decision.fingerprint = await fingerprintOf(decision, situation);
    decision.key = keyOf(decision.fingerprint);
    decision.earlier = await situation.earlier?.find(decision);
    decision.key = decision.earlier?.key ?? decision.key;
  };
  for (const root of decisions.filter((each) => isRoot(each) || isShared(each))) await settle(root);

  // Then, dependants first, drop the packages that nothing needs.
  for (const decision of decisions.toReversed()) {
    const isForBuild = decisions.some(
      ({ action, depends, tools }) => action === 'build' && (depends.includes(decision) || tools.includes(decision)),
    );
    const isLinked = decisions.some((other) => takesPart(other) && other.depends.includes(decision));
    const isNeeded =
      isRoot(decision) ||
      isShared(decision) ||
      isForBuild ||
      (isLinked && (decision.action !== 'host' || !!decision.earlier));
    const reuse = isNeeded && decision.earlier && (await situation.earlier?.actionFor(decision, decision.earlier));
    if (!reuse) decision.earlier = undefined;
    decision.action = reuse || (isNeeded ? decision.action : 'skip');
  }
  return decisions;
}

/**
 * Whether the package comes from the prefix's single conda solve. Such packages may form dependency cycles, so all are
 * installed.
 */
function isShared({ recipe, isTool }: Decision): boolean {
  return recipe.kind === 'ready-made' && !isTool;
}

/** Whether Brig provides the package. */
export function takesPart({ action }: Decision): boolean {
  return action !== 'host' && action !== 'skip';
}

/** Whether the package is to be in the prefix. */
export function isInstalled(decision: Decision): boolean {
  return takesPart(decision) && !decision.isTool;
}

/** Whether the package has yet to be made, by building or by unpacking. */
export function isPending({ action }: Decision): boolean {
  return action === 'build' || action === 'prebuilt' || action === 'unpack' || action === 'copy';
}

/**
 * These packages, and every package that they link or run. The machine's own copy of a package brings its own
 * dependencies.
 */
export function withDepends(decisions: readonly Decision[]): Decision[] {
  const all = new Set(decisions);
  for (const each of all) for (const dependency of takesPart(each) ? each.depends : []) all.add(dependency);
  return [...all];
}

/** How a package is provided if there is no earlier build. */
async function chooseAction(
  decision: Decision,
  isAskedFor: boolean,
  all: readonly Decision[],
  { judge, earlier, ignoreHostCopies }: Situation,
): Promise<Pick<Decision, 'action' | 'verdict'>> {
  const { recipe, prebuilt } = decision;
  if (prebuilt) return { action: 'prebuilt' };
  if (recipe.kind === 'data') return { action: 'copy' };
  if (recipe.kind === 'ready-made' && hasSource(decision)) return { action: 'unpack' };
  const canBuild = recipe.kind === 'group' || hasSource(decision);
  const prefersBuild = isAskedFor || ignoreHostCopies || earlier?.receiptOf(decision);
  if (canBuild && (prefersBuild || !recipe.host)) return { action: 'build' };
  const ranges = all.flatMap(({ recipe: { depends, buildDepends }, ...links }) => [
    ...(links.depends.includes(decision) ? [depends[recipe.name] ?? '*'] : []),
    ...(links.tools.includes(decision) ? [buildDepends[recipe.name] ?? '*'] : []),
  ]);
  const mayStandIn = recipe.host && (recipe.kind === 'host' || decision.isTool || !prefersBuild);
  const [verdict] = await judge([mayStandIn ? { kind: 'package', recipe, ranges } : { kind: 'source', recipe }]);
  return canBuild && verdict?.state !== 'met' ? { action: 'build' } : { action: 'host', verdict };
}

async function fingerprintOf(decision: Decision, { conditionsOf }: Situation): Promise<Fingerprint> {
  if (decision.prebuilt) return prebuiltFingerprint(decision);
  if (decision.recipe.kind === 'data') return { 'its files': decision.recipe.version };
  if (decision.recipe.kind === 'ready-made') return readyMadeFingerprint(decision);
  const partsOf = (links: Decision[], noun: string): [string, string | undefined][] =>
    links.map((link) => [`${noun} ${link.recipe.name}`, identityOf(link)]);
  const links = [...partsOf(decision.depends, 'the package'), ...partsOf(decision.tools, 'the build tool')];
  return buildFingerprint(decision, { ...Object.fromEntries(links), ...(await conditionsOf?.(decision)) });
}

/**
 * What identifies a dependency in a fingerprint. Undefined for a build tool or a machine's copy that is now
 * unavailable, so that packages built with it are not rebuilt.
 */
function identityOf({ earlier, action, verdict, fingerprint, isTool }: Decision): string | undefined {
  if (earlier) return digestOf(earlier.fingerprint ?? fingerprint);
  if (action === 'host') return verdict?.copy?.identity;
  return !isTool || isComplete(fingerprint) ? digestOf(fingerprint) : undefined;
}
