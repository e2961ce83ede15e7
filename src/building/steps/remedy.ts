// Says how to give a build what it did not find: the recipe to depend on, or the tool to declare.
import { basename } from 'node:path';
import { ZIG } from '../../recipes/compilers.ts';
import type { Recipe } from '../../recipes/model.ts';
import { isProviderOf } from '../../recipes/substitutes.ts';
import { portableCompilerOf } from '../environment.ts';
import { findPackageDatabase, ownersOfEnding } from '../sealed/system-packages.ts';
import type { PackageBuild } from '../workspace.ts';
import type { Missing } from './missing.ts';

const ENDINGS: Partial<Record<Missing['kind'], (name: string) => string>> = {
  header: (name) => `/${name}`,
  library: (name) => `/${name}.so`,
  'pkg-config module': (name) => `/pkgconfig/${name}.pc`,
};

export const OLD_SYSTEM =
  "The portable compiler builds for glibc 2.17. Turn off the feature in the recipe, or build with a machine's own compiler.";
/** Debian's and Red Hat's packages of the C library's headers and the kernel's. */
const SYSTEM_HEADERS = /^(libc6-dev|linux-libc-dev|glibc-(devel|headers)|kernel-headers)/;

export async function remedyFor(build: PackageBuild, missing: readonly Missing[]): Promise<string> {
  const reason = build.seal ? 'A sealed build sees only what its recipe declares. ' : '';
  const lines = await Promise.all(missing.map((each) => remedyForOne(build, each)));
  return `${reason}${lines.join('\n')}`;
}

async function remedyForOne(build: PackageBuild, missing: Missing): Promise<string> {
  const { recipe } = build.decision;
  const { kind } = missing;
  const name = kind === 'program' ? basename(missing.name) : missing.name;
  const provider = findProvider(missing, build.shared.knownRecipes ?? []);
  const [subject, file] = [`The ${kind} ${name} was not found`, recipe.file.path];
  if (kind === 'program') {
    const declare = `add "${name}" to tools in ${file}, so that the offline machine must have it`;
    if (recipe.tools.includes(name)) return `${subject}, though it is among the tools of ${file}.`;
    return provider
      ? `${subject}: add ${provider.name} = "*" under [build_depends], or ${declare}.`
      : `${subject}: ${declare}.`;
  }
  if (provider && Object.hasOwn(recipe.depends, provider.name))
    return `${subject}, though ${file} depends on ${provider.name}. Tell its build to look under $PREFIX.`;
  if (provider) return `${subject}: add ${provider.name} = "*" under [depends] in ${file}.`;
  const ending = ENDINGS[kind]?.(name);
  const owner = ending ? ownersOfEnding((await findPackageDatabase()?.read()) ?? [], ending)[0] : undefined;
  if (owner && SYSTEM_HEADERS.test(owner.name) && portableCompilerOf(build))
    return `${subject}: it belongs to a newer system. ${OLD_SYSTEM}`;
  const write = owner?.source ? `\`brig recipe new debian:${owner.source} -o DIR/\`` : '`brig recipe new`';
  const where = owner ? ` (this machine has it from ${owner.name})` : '';
  return `${subject}${where}: write a recipe for it with ${write}, and add that under [depends] in ${file}.`;
}

/**
 * The recipe that lists the missing file, or else a recipe whose name matches: `readline/history.h` and `libreadline`
 * lead to readline.
 */
export function findProvider({ kind, name }: Missing, recipes: readonly Recipe[]): Recipe | undefined {
  const stem = (text: string): string => text.toLowerCase().replace(/^lib|\.h(pp)?$|[-.\d]+$/g, '');
  const candidates = recipes.filter((recipe) => recipe.name !== ZIG);
  const listed = candidates.find((recipe) => isProviderOf(recipe, kind === 'program' ? basename(name) : name));
  if (listed || kind === 'program') return listed;
  const stems = name.split('/').map(stem);
  return candidates.find((recipe) => [recipe.name, ...recipe.provides].some((each) => stems.includes(stem(each))));
}
