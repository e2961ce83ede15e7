// Judges whether the packages that a bundle carries built will run on a machine.

import { hostTarget } from '../../executable/targets.ts';
import { checkPrefixFits } from '../../prefix/relocate.ts';
import type { Recipe } from '../../recipes/model.ts';
import { compareDotted } from '../../system/dotted.ts';
import { statOf } from '../../system/files.ts';
import { run } from '../../system/process.ts';
import { notice } from '../../system/progress.ts';
import { which } from '../../system/which.ts';
import type { PrebuiltPackage, PrebuiltSet } from '../model.ts';
import { isStandardLibrary, libraryFinder } from '../toolchain/libraries.ts';

/** What is known of the machine that is to run the packages. */
export interface Runtime {
  /** What messages call it. */
  name: string;
  target: string;
  glibc: string | undefined;
  hasLibrary(library: string): boolean;
  /** `interpreter` is a path or a name. */
  hasInterpreter(interpreter: string): boolean;
}

/** Says, for a package that would otherwise be built, whether to take it from the set. It gives each reason once. */
export function prebuiltChooser(
  set: PrebuiltSet | undefined,
  prefix: string,
): (recipe: Recipe, key: string) => Promise<boolean> {
  const told = new Set<string>();
  let unfit: Promise<string[]> | undefined;
  return async ({ name }, key) => {
    const carried = set?.packages.find((each) => each.name === name);
    if (!set || !carried) return false;
    unfit ??= thisMachine().then((machine) => whyUnfit(set, machine));
    const reasons = [...(await unfit), ...whyNotAt(prefix, carried, set)];
    if (reasons.length === 0 && carried.key !== key) reasons.push(`${name} was built from another recipe`);
    if (reasons.length === 0 && carried.placeholder) checkPrefixFits(prefix, carried.placeholder);
    if (reasons.length > 0 && told.size === 0)
      notice("The bundle's prebuilt packages don't fit here, so Brig builds from source:");
    for (const reason of reasons.filter((each) => !told.has(each))) notice(`  - ${reason}`);
    for (const reason of reasons) told.add(reason);
    return reasons.length === 0;
  };
}

function whyNotAt(prefix: string, { name, placeholder }: PrebuiltPackage, set: PrebuiltSet): string[] {
  if (placeholder || prefix === set.prefix) return [];
  const subject = set.packages.some((each) => each.placeholder) ? `${name} was` : 'they were';
  return [`${subject} built for --prefix ${set.prefix}, and this one is ${prefix}`];
}

/** Empty when the set fits. */
export function whyUnfit({ target, packages }: PrebuiltSet, machine: Runtime): string[] {
  if (target !== machine.target) return [`they were built for ${target}, and ${machine.name} is ${machine.target}`];
  const needed = packages
    .flatMap(({ glibc }) => glibc ?? [])
    .sort(compareDotted)
    .at(-1);
  const isOld = needed && machine.glibc && compareDotted(machine.glibc, needed) < 0;
  const lacks = packages.flatMap(({ name, libraries, interpreters = [] }) => {
    const lacking = [
      ...libraries.filter((library) => !machine.hasLibrary(library)),
      ...interpreters.filter((interpreter) => !machine.hasInterpreter(interpreter)),
    ];
    return lacking.length > 0 ? `${name} needs ${lacking.join(', ')}, which ${machine.name} lacks` : [];
  });
  return [...(isOld ? [`they need glibc ${needed}, and ${machine.name} has ${machine.glibc}`] : []), ...lacks];
}

export async function thisMachine(): Promise<Runtime> {
  const target = hostTarget();
  const [findLibrary, version] = await Promise.all([
    libraryFinder(),
    which('getconf') && process.platform === 'linux' ? run('getconf', ['GNU_LIBC_VERSION']) : undefined,
  ]);
  // Neither is a file: musl's loader is its C library, and macOS keeps the system's libraries in a shared cache.
  const isBuiltIn = (library: string): boolean =>
    target.endsWith('musl')
      ? /^libc\.(so|musl)/.test(library)
      : process.platform === 'darwin' && isStandardLibrary(library, target);
  return {
    name: 'this machine',
    target,
    glibc: /glibc ([\d.]+)/.exec(version?.stdout ?? '')?.[1],
    hasLibrary: (library) => isBuiltIn(library) || !!(library.startsWith('/') ? statOf(library) : findLibrary(library)),
    hasInterpreter: (interpreter) => !!which(interpreter),
  };
}
