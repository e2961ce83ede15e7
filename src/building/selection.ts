// Chooses the packages that a prefix is to hold when a run ends.

import { isDeepStrictEqual } from 'node:util';
import type { Plan } from '../plan/model.ts';
import { recordOf } from '../plan/package.ts';
import { keptBuildsOf, readKept } from '../prefix/kept-builds.ts';
import type { BuiltPackage, Receipt } from '../prefix/receipts.ts';
import { warn } from '../system/progress.ts';
import { receiptFor } from './contents.ts';
import { type Decision, isInstalled } from './decide.ts';
import type { InstallOptions } from './model.ts';
import { ownersAfter, withOwners } from './owners.ts';

/** One run of installing a plan. */
export interface Installation {
  plan: Plan;
  decisions: readonly Decision[];
  /** What the prefix held at the start. */
  installed: readonly Receipt[];
  options: InstallOptions;
  /** The ready-made packages that this run has unpacked, by name. */
  unpacked?: ReadonlyMap<string, BuiltPackage>;
}

/** The plan's packages, and those of earlier runs, except any that only a replaced version or a project's dropped package needed. */
export function afterSuccess(run: Installation): Receipt[] {
  const planned = run.decisions.filter(isInstalled).flatMap((decision) => receiptOf(decision, run) ?? []);
  const leaving = leavingOf(run);
  const staying = run.installed
    .filter((old) => !leaving.includes(old) && !planned.some(({ name }) => name === old.name))
    .map((old) => orSame(old, withOwners(old, ownersAfter(old, false, run.options.project))));
  const replaced = planned.filter(({ name, key }) => run.installed.some((old) => old.name === name && old.key !== key));
  for (const { name, depends } of staying.filter(({ conda }) => !conda)) {
    const changed = replaced.filter((receipt) => depends.includes(receipt.name)).map((receipt) => receipt.name);
    if (changed.length > 0)
      warn(`${name} was built with another ${changed.join(' and ')}. To build it again: configure ${name}`);
  }
  return [...planned, ...staying];
}

/**
 * The packages that were installed, and the finished packages that replace nothing: half an upgrade could break what
 * works.
 */
export function afterFailure(run: Installation): Receipt[] {
  const after = [...run.installed];
  // Ready-made packages may form dependency cycles, so they are installed all together or not at all.
  const readyMade = run.decisions
    .filter((each) => isInstalled(each) && each.action === 'unpack')
    .map(({ recipe }) => recipe.name);
  const absent = new Set(after.some(({ name }) => readyMade.includes(name)) ? readyMade : []);
  for (const decision of run.decisions.filter((each) => isInstalled(each) && each.action !== 'keep')) {
    const { name, depends } = decision.recipe;
    const fits =
      !absent.has(name) &&
      !after.some((other) => other.name === name) &&
      !Object.keys(depends).some((each) => absent.has(each));
    const receipt = fits ? receiptOf(decision, run) : undefined;
    if (receipt) after.push(receipt);
    else absent.add(name);
  }
  return after;
}

function receiptOf(decision: Decision, { plan, installed, options, unpacked }: Installation): Receipt | undefined {
  const {
    recipe: { name, conda },
    key,
    action,
    inputs,
  } = decision;
  const old = installed.find((receipt) => receipt.name === name);
  const owners = ownersAfter(old, plan.roots.includes(name), options.project);
  const build =
    action === 'keep' ? old : (unpacked?.get(name) ?? readKept(keptBuildsOf(options.prefix), { name, key }));
  if (!build) return undefined;
  // A package's metadata, such as its licence, can change with no new build.
  const record = {
    ...recordOf(decision),
    ...(!inputs && build.inputs && { inputs: build.inputs }),
    ...(conda && { conda }),
  };
  if (!old || action !== 'keep') return withOwners(receiptFor({ ...build, ...record }, options.bundle, false), owners);
  const isSameBundle = !!old.bundle && old.bundle.id === options.bundle?.id;
  return orSame(old, withOwners({ ...old, ...(!isSameBundle && record) }, owners));
}

/** Returns the old object if nothing changed, because a receipt is rewritten only if it is a different object. */
function orSame(old: Receipt, renewed: Receipt): Receipt {
  return isDeepStrictEqual(renewed, old) ? old : renewed;
}

/** The installed packages that the run removes. */
export function leavingOf({ plan, decisions, installed, options }: Installation): Receipt[] {
  const planned = decisions.filter(isInstalled).map(({ recipe }) => recipe);
  const wanted = (name: string): boolean =>
    ownersAfter(
      installed.find((each) => each.name === name),
      plan.roots.includes(name),
      options.project,
    ).requested;
  const others = installed.filter(({ name }) => !planned.some((recipe) => recipe.name === name));
  const after = [...planned.map(({ name, depends }) => ({ name, depends: Object.keys(depends) })), ...others];
  const needed = neededNames(after.map(({ name, depends }) => ({ name, depends, requested: wanted(name) })));
  const formerlyNeeded = neededNames(installed);
  return others.filter(({ name }) => formerlyNeeded.has(name) && !needed.has(name));
}

/** The requested packages, and all that they depend on. */
function neededNames(receipts: readonly Pick<Receipt, 'name' | 'depends' | 'requested'>[]): Set<string> {
  const needed = new Set(receipts.filter(({ requested }) => requested).map(({ name }) => name));
  for (const name of needed) {
    for (const dependency of receipts.find((receipt) => receipt.name === name)?.depends ?? []) needed.add(dependency);
  }
  return needed;
}
