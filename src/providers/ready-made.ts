// Turns conda's solves into the recipes of a plan.

import type { Machine } from '../check/machine.ts';
import { findMicromamba } from '../conda/channel/micromamba.ts';
import { solve as askSolver } from '../conda/channel/solve.ts';
import { cpeOf, purlOf } from '../conda/identifiers.ts';
import { type CondaMachine, type CondaPackage, hasCondaPackages } from '../conda/model.ts';
import { dependencyNames, parseSpec, pythonKindOf, specFor, withDependencies } from '../conda/specs.ts';
import { TOOLS, type Tool, toolWith } from '../conda/tools.ts';
import { compareVersions } from '../conda/versions.ts';
import type { Ranges, ReadyMade } from '../plan/resolve.ts';
import { isReadyMadeName, READY_MADE, type Recipe } from '../recipes/model.ts';
import { specialise } from '../recipes/specialise.ts';
import { satisfies } from '../recipes/versions.ts';
import type { CondaContents } from '../sources/conda.ts';
import { BrigError } from '../system/errors.ts';
import { levelOf } from '../system/processor.ts';
import { notice, warn } from '../system/progress.ts';
import type { ProviderContext } from './model.ts';

/** The first format of bundles that has ready-made packages. */
const FORMAT = 3;

type Setting = Pick<ProviderContext, 'kinds'> & { machines: readonly { target: string }[] };

/** Whether a provider may choose ready-made packages that the user did not name. */
export function mayUseConda({ kinds, machines }: Setting): boolean {
  const isAllowed = !kinds || kinds.includes('conda');
  return isAllowed && machines.every(({ target }) => hasCondaPackages(target)) && !!findMicromamba();
}

/** The names of the build tools that a generated recipe may take ready-made. Undefined if conda may not be used. */
export function readyMadeTools(context: Setting): string[] | undefined {
  return mayUseConda(context) ? Object.keys(TOOLS) : undefined;
}

export function readyMadeOf(context: ProviderContext): ReadyMade {
  const { kinds, machines, catalogue, solve = askSolver } = context;
  const isAllowed = !kinds || kinds.includes('conda');
  const solves = new Map<string, Promise<CondaPackage[]>>();
  const solveOnce = (specs: readonly string[], target: string): Promise<CondaPackage[]> => {
    const subject = READY_MADE + parseSpec(specs[0] ?? '').name;
    if (!isAllowed)
      throw new BrigError('USAGE', `${subject}: --sources does not allow conda`, 'Add conda to --sources.');
    const question = JSON.stringify([target, [...new Set(specs)].sort()]);
    if (!solves.has(question)) solves.set(question, solve(specs, oldestOf(machines, target), context));
    return solves.get(question) as Promise<CondaPackage[]>;
  };

  const solveTool = async (name: string, tool: Tool, target: string, ranges: readonly string[]): Promise<Recipe> => {
    const specs = typeof tool.specs === 'function' ? tool.specs(target) : tool.specs;
    const [main = '', ...others] = specs.map((spec) => parseSpec(spec).name);
    const mainOf = (packages: CondaPackage[]): CondaPackage =>
      packages.find((each) => each.name === main) as CondaPackage;
    let solved = await solveOnce(specs, target);
    if (!ranges.every((range) => satisfies(mainOf(solved).version, range)))
      solved = await solveOnce([...specs, ...ranges.map((range) => specFor(main, range))], target);
    const needed = withDependencies(
      [main, ...others],
      solved.filter((each) => !tool.without?.test(each.name)),
    );
    const packages = [mainOf(solved), ...needed.filter((each) => each.name !== main)];
    const contents = { packages, offered: [main, ...others], ...(tool.inactive && { inactive: true }) };
    return { ...recipeOf(name, contents, target), provides: tool.provides.split(' ').filter(Boolean) };
  };

  const forgone = new Set<string>();
  const tool: ReadyMade['tool'] = async (name, target, ranges = []) => {
    if (isReadyMadeName(name)) {
      const bare = name.slice(READY_MADE.length);
      return solveTool(
        name,
        { specs: [bare, ...ranges.map((range) => specFor(bare, range))], provides: '' },
        target,
        [],
      );
    }
    const known = Object.hasOwn(TOOLS, name) && TOOLS[name];
    const isUsers = catalogue.definitions.some((each) => each.name === name && !each.file.builtIn);
    const locked = context.lockedAs?.(name, target);
    if (known && !isUsers && locked === 'ready-made') return solveTool(name, known, target, ranges);
    if (!known || isUsers || locked || !isAllowed || !hasCondaPackages(target)) return undefined;
    return solveTool(name, known, target, ranges).catch((error) => {
      if (!(error instanceof BrigError)) throw error;
      if (!forgone.has(name) && error.kind === 'NO_PROGRAM')
        notice(`This machine has no micromamba, so the build tool ${name} does not come ready-made.`);
      else if (!forgone.has(name)) warn(`the build tool ${name} does not come ready-made: ${error.message}`);
      forgone.add(name);
      return undefined;
    });
  };

  const packages = async (wanted: Ranges, target: string): Promise<Recipe[]> => {
    const bare = [...wanted].map(([name, ranges]) => [name.slice(READY_MADE.length), ranges] as const);
    const specs = bare.flatMap(([name, ranges]) => ranges.map((range) => specFor(name, range)));
    const solved = withDependencies(bare.map(([name]) => name).sort(), await solveBeside(specs, target));
    const python = solved.find(({ name }) => name === 'python');
    return solved.map((each) => {
      const contents = {
        packages: [each],
        ...(python && each.noarch === 'python' && { python: pythonKindOf(python) }),
      };
      const depends = dependencyNames(each).filter((name) => solved.some((other) => other.name === name));
      return {
        ...recipeOf(READY_MADE + each.name, contents, target),
        depends: Object.fromEntries(depends.map((name) => [READY_MADE + name, '*'])),
      };
    });
  };

  /** The prefix's packages keep their versions, if the new packages allow. */
  const solveBeside = async (specs: readonly string[], target: string): Promise<CondaPackage[]> => {
    const present =
      (await context.present?.(
        target,
        specs.map((spec) => READY_MADE + parseSpec(spec).name),
      )) ?? [];
    const pins = present.map(({ name, version, build }) => `${name} ${version} ${build}`);
    if (pins.length === 0 || !isAllowed) return solveOnce(specs, target);
    const question = JSON.stringify([target, specs, pins]);
    if (!solves.has(question)) solves.set(question, solve(specs, oldestOf(machines, target), context, pins));
    return solves.get(question) as Promise<CondaPackage[]>;
  };

  return { packages, tool, toolWith };
}

/** The oldest version of each fact among the target's machines. A fact that any machine lacks is unknown. */
export function oldestOf(machines: readonly Machine[], target: string): CondaMachine {
  const ours = machines.filter((machine) => machine.target === target);
  const least = (facts: (string | undefined)[]): string | undefined =>
    facts.includes(undefined) ? undefined : (facts as string[]).sort(compareVersions)[0];
  const system = least(ours.map(({ libc }) => libc));
  const level = Math.min(...ours.map(({ processor = [] }) => levelOf(processor)), ours.length > 0 ? Infinity : 1);
  const kernel = least(ours.map((machine) => machine.kernel));
  return target.startsWith('darwin') ? { target, macos: system, level } : { target, glibc: system, kernel, level };
}

function recipeOf(name: string, conda: CondaContents, target: string): Recipe {
  const main = conda.packages[0] as CondaPackage;
  const file = {
    path: READY_MADE + main.name,
    builtIn: true,
    provider: 'conda',
    text: '',
    patches: [],
    format: FORMAT,
  };
  const base = specialise({ name, version: main.version }, { target }, file);
  return {
    ...{ ...base, kind: 'ready-made', conda, license: main.license ?? undefined },
    ...{ purl: purlOf(main), cpe: cpeOf(main), kernelHeaders: false },
    // Until the files are fetched, their size is a guess.
    build: { ...base.build, seconds: 0, space: 3 * conda.packages.reduce((sum, { size }) => sum + size, 0) },
  };
}
