// A plan is all that one target gets, resolved once. A bundle stores the plan, and the offline machine follows it as it
// is.
import type { Recipe } from '../recipes/model.ts';
import type { CachedFile, ToolNeed } from '../sources/model.ts';
import type { Input } from './package.ts';

export interface Plan {
  /** A target, or only an operating system. */
  target: string;
  /** The target of the machine that builds the plan. It differs from `target` in a cross build. */
  builtOn: string;
  /** What was asked for, each `NAME` or `NAME@RANGE`. */
  requests: string[];
  /** The names among `requests`. */
  roots: string[];
  /** The build tools that take the place of the building machine's own, such as its compiler. */
  substitutes: string[];
  /** The build tools and then the packages, one version of each, dependencies first. */
  packages: Planned[];
  /** Where the prebuilt packages that are not relocatable work. */
  prebuiltPrefix?: string | undefined;
}

export interface Planned {
  recipe: Recipe;
  /** True for a tool that only builds run. A tool is made for the building machine, and stays out of the prefix. */
  isTool: boolean;
  /** The target that the package is built for. */
  target: string;
  /** Undefined until the package is fetched. */
  inputs?: Input[] | undefined;
  /** The versions of tools that the package's fetched source demands. */
  toolNeeds?: ToolNeed[] | undefined;
  /** The bundle does not carry the package's source. */
  isLeftOut?: boolean | undefined;
  /** The bundle carries the package prebuilt, in the archive with this hash. */
  prebuilt?: (PrebuiltPackage & { sha256: string }) | undefined;
  /**
   * Set only by a bundle of an earlier release, which has no hashes of a source that it leaves out: see `revisionOf`.
   */
  revision?: string | undefined;
}

/** What a bundle records of a built package. The record is plain JSON. */
export interface PrebuiltPackage {
  name: string;
  version: string;
  key: string;
  /** Unpacked, in bytes. */
  size: number;
  /** The oldest glibc that the package runs on, or null if it has no such need. */
  glibc: string | null;
  /** The shared libraries that the package needs and that no package of the plan has. */
  libraries: string[];
  /**
   * The interpreters of the package's scripts, by path or name, that no package of the plan has. Format 1 has none of
   * the later keys.
   */
  interpreters?: string[];
  /** The extensions beyond the baseline that the processor must have. Absent if there are none. */
  processor?: string[];
  /**
   * The path that the package was built for, to be replaced by the real prefix. Null if the package is not relocatable.
   */
  placeholder?: string | null;
  /** Such as `gcc 12.2.0`. */
  compiler?: string | null;
  /** False if the package's smoke test could not be run on the networked machine. */
  tested?: boolean;
}

/** The packages that this machine has built for one target. */
export interface PrebuiltSet {
  target: string;
  /** The prefix at which the set's non-relocatable packages work. */
  prefix: string;
  packages: { built: PrebuiltPackage; archive: CachedFile }[];
}

/** The members of `all` that a package links or runs, and the build tools that its build runs. */
export function linksOf<T extends Planned>(
  { recipe, isTool }: Planned,
  all: readonly T[],
): { depends: T[]; tools: T[] } {
  const among = (names: Recipe['depends'], tools: boolean): T[] =>
    Object.keys(names).flatMap((name) => all.find((each) => each.isTool === tools && each.recipe.name === name) ?? []);
  return { depends: among(recipe.depends, isTool), tools: among(recipe.buildDepends, true) };
}

export function packagesOf({ packages }: Plan): Planned[] {
  return packages.filter(({ isTool }) => !isTool);
}

export function toolsIn({ packages }: Plan): Planned[] {
  return packages.filter(({ isTool }) => isTool);
}

/** The part of a plan that the `roots` packages need. */
export function partOf(plan: Plan, roots: readonly string[]): Plan {
  const needed = new Set(packagesOf(plan).filter(({ recipe }) => roots.includes(recipe.name)));
  for (const each of needed) for (const link of Object.values(linksOf(each, plan.packages)).flat()) needed.add(link);
  return { ...plan, roots: [...roots], packages: plan.packages.filter((each) => needed.has(each)) };
}

/** A copy of the plan, with the fields that `change` returns merged into each package. */
export function amend(plan: Plan, change: (planned: Planned) => Partial<Planned> | undefined | false): Plan {
  return { ...plan, packages: plan.packages.map((each) => ({ ...each, ...change(each) })) };
}

export function withPrebuilt(plan: Plan, { prefix, packages }: PrebuiltSet): Plan {
  const marked = amend(plan, ({ recipe, isTool }) => {
    const found = packages.find(({ built }) => !isTool && built.name === recipe.name);
    return { prebuilt: found && { ...found.built, sha256: found.archive.sha256 } };
  });
  return { ...marked, prebuiltPrefix: prefix };
}

/** Whether the package has files that a bundle carries. */
export function hasSource({ recipe, isLeftOut }: Planned): boolean {
  return recipe.kind !== 'host' && recipe.kind !== 'group' && !isLeftOut;
}
