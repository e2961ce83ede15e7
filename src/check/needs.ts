// What a machine must have in order to install and run packages.

import { systemNeeds } from '../conda/system.ts';
import type { Planned } from '../plan/model.ts';
import type { Recipe } from '../recipes/model.ts';
import type { ToolNeed } from '../sources/model.ts';
import { extensionsOfLevel } from '../system/processor.ts';
import type { HeaderSet } from './machine.ts';
import { REQUIRED_UTILITIES } from './utilities.ts';

/** `user` is the package that has the need. */
export type Need =
  /** The machine is of one of these targets, and new enough for Brig's executable. */
  | { kind: 'target'; targets: readonly string[] }
  | { kind: 'glibc'; version: string; user: string }
  | { kind: 'processor'; extensions: readonly string[]; user: string }
  | { kind: 'system'; name: 'Linux' | 'macOS'; version: string; user: string }
  | { kind: 'program'; name: string; user: string }
  /** A program that is there must be of a suitable version. */
  | ({ kind: 'version'; user: string } & ToolNeed)
  | { kind: 'headers'; name: HeaderSet; user: string }
  | { kind: 'library'; name: string; user: string }
  /** The machine's own copy of a package, within the range of its probe and all of `ranges`. */
  | { kind: 'package'; recipe: Recipe; ranges: readonly string[] }
  /** A source that the bundle leaves out. No machine can meet this need. */
  | { kind: 'source'; recipe: Recipe }
  /** A prefix with this much free space, from which programs may run. */
  | { kind: 'prefix'; bytes: number }
  /** fapolicyd, if the machine has it, lets new programs in the prefix run. */
  | { kind: 'approval' }
  /** A folder with this much free space, from which the start script can run Brig. */
  | { kind: 'start'; bytes: number };

export const C_COMPILERS: readonly string[] = ['cc', 'gcc', 'clang'];
export const CXX_COMPILERS: readonly string[] = ['c++', 'g++', 'clang++'];

/** The programs that a build takes from the machine: its tools, less those that a dependency brings. */
export function toolsOf({ tools, depends, buildDepends }: Recipe): string[] {
  return tools.filter((tool) => !Object.hasOwn(depends, tool) && !Object.hasOwn(buildDepends, tool));
}

/** The portable compiler has its own headers, and a recipe that uses it lists no compiler among its tools. */
export function headersOf(tools: readonly string[], kernelHeaders: boolean | undefined): HeaderSet[] {
  const [c, cxx] = [C_COMPILERS, CXX_COMPILERS].map((names) => names.some((name) => tools.includes(name)));
  const sets: (HeaderSet | false | undefined)[] = [
    (c || cxx) && 'C library headers',
    cxx && 'C++ library headers',
    (c || cxx) && kernelHeaders && 'Linux kernel headers',
  ];
  return sets.filter((set) => !!set);
}

/** What a machine needs in order to build a package from source. */
export function buildNeedsOf({ recipe, toolNeeds = [] }: Planned): Need[] {
  const [user, tools] = [recipe.name, toolsOf(recipe)];
  const programs = [...tools, ...(recipe.kind === 'source' ? REQUIRED_UTILITIES : [])];
  return [
    ...programs.map((name): Need => ({ kind: 'program', name, user })),
    ...headersOf(tools, recipe.kernelHeaders).map((name): Need => ({ kind: 'headers', name, user })),
    ...toolNeeds.flatMap((need): Need[] => {
      if (need.tool === 'glibc') return [{ kind: 'glibc', version: need.version, user }];
      return tools.includes(need.tool) ? [{ kind: 'version', user, ...need }] : [];
    }),
  ];
}

/** What a machine needs in order to run a prebuilt package. */
export function runNeedsOf({ recipe: { name: user }, prebuilt }: Planned): Need[] {
  const { glibc, libraries = [], interpreters = [], processor = [] } = prebuilt ?? {};
  return [
    ...(glibc ? [{ kind: 'glibc', version: glibc, user } as const] : []),
    ...(processor.length > 0 ? [{ kind: 'processor', extensions: processor, user } as const] : []),
    ...libraries.map((name): Need => ({ kind: 'library', name, user })),
    ...interpreters.map((name): Need => ({ kind: 'program', name, user })),
  ];
}

/** What a machine needs in order to run a ready-made package. */
export function readyMadeNeedsOf({ recipe: { name: user, conda } }: Planned): Need[] {
  const { glibc, kernel, macos, level } = systemNeeds(conda?.packages ?? []);
  const needs: (Need | false)[] = [
    !!glibc && { kind: 'glibc', version: glibc, user },
    !!kernel && { kind: 'system', name: 'Linux', version: kernel, user },
    !!macos && { kind: 'system', name: 'macOS', version: macos, user },
    !!level && { kind: 'processor', extensions: extensionsOfLevel(level), user },
  ];
  return needs.filter((need) => !!need);
}

/** The names under which a machine may have a suitable version of a tool, such as python3 and python3.8. */
export function namesOf({ tool, range = '' }: ToolNeed): string[] {
  const minors = tool === 'python3' ? range.split('||').map((each) => each.trim()) : [];
  return [tool, ...minors.flatMap((minor) => (/^3\.\d+$/.test(minor) ? `python${minor}` : []))];
}

export function describeVersions({ version, range }: ToolNeed): string {
  return range?.replaceAll(' || ', ' or ') ?? `${version} or later`;
}
