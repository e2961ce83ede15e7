// What building a set of recipes takes from the machine. Bundles list it, and both machines check it.
import type { Recipe } from '../../recipes/model.ts';
import { REQUIRED_UTILITIES } from './utilities.ts';

const [C_COMPILERS, CXX_COMPILERS] = [
  ['cc', 'gcc', 'clang'],
  ['c++', 'g++', 'clang++'],
];

export type HeaderSet = 'C library headers' | 'C++ library headers' | 'Linux kernel headers';

/** For each set of headers, how to test for it. */
export const HEADERS: Record<HeaderSet, { compilers: string[]; language: string; header: string }> = {
  'C library headers': { compilers: C_COMPILERS, language: 'c', header: 'stdio.h' },
  'C++ library headers': { compilers: CXX_COMPILERS, language: 'c++', header: 'cstddef' },
  'Linux kernel headers': { compilers: C_COMPILERS, language: 'c', header: 'linux/version.h' },
};

const EXPLANATIONS = new Map([
  [
    'cc',
    'a C compiler such as gcc, or on a Mac the Command Line Tools; a bundle written with --portable or --prebuilt needs none',
  ],
  ['c++', 'a C++ compiler, such as g++ or clang++'],
  ['cargo', "Rust's build tool"],
  ['rustc', 'the Rust compiler'],
  [
    'instmodsh',
    'part of ExtUtils::MakeMaker, in the package perl or perl-ExtUtils-MakeMaker; or add perl to [depends]',
  ],
  ['C library headers', 'libc6-dev, glibc-devel or musl-dev; a bundle written with --portable needs none'],
  ['C++ library headers', 'libstdc++-dev or libstdc++-devel'],
  ['Linux kernel headers', 'linux-libc-dev, kernel-headers or linux-headers'],
]);

/** Each thing, with the names of the recipes that need it. */
export interface BuildNeeds {
  tools: Map<string, string[]>;
  utilities: Map<string, string[]>;
  headers: Map<HeaderSet, string[]>;
}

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

export function buildNeedsOf(recipes: readonly Recipe[]): BuildNeeds {
  const usersOf = <T>(thingsOf: (recipe: Recipe) => readonly T[]): Map<T, string[]> => {
    const users = new Map<T, string[]>();
    for (const recipe of recipes) {
      for (const thing of thingsOf(recipe)) users.set(thing, [...new Set([...(users.get(thing) ?? []), recipe.name])]);
    }
    return users;
  };
  return {
    tools: usersOf(toolsOf),
    utilities: usersOf(({ sources }) => (sources.length > 0 ? REQUIRED_UTILITIES : [])),
    headers: usersOf((recipe) => headersOf(toolsOf(recipe), recipe.kernelHeaders)),
  };
}

export function describeLack(thing: string, users: readonly string[]): string {
  const explanation = EXPLANATIONS.has(thing) ? ` (${EXPLANATIONS.get(thing)})` : '';
  return `${thing}${explanation}: not found, and needed by ${users.join(', ')}`;
}
