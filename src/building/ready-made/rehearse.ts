// What the networked machine tries of ready-made packages: unpacking them, their scripts, and their commands' libraries.
import { basename, join } from 'node:path';
import { commandClash, commandsOf } from '../../conda/install/commands.ts';
import type { Installed } from '../../conda/install/link-scripts.ts';
import { readFileNeeds } from '../../executable/needs.ts';
import { type Plan, packagesOf } from '../../plan/model.ts';
import type { BuiltPackage } from '../../prefix/receipts.ts';
import { warn } from '../../system/progress.ts';
import { isMadeInSteps } from '../builder.ts';
import type { Supplier } from '../model.ts';
import { isStandardLibrary } from '../toolchain/libraries.ts';
import type { Workspace } from '../workspace.ts';
import { asInstalled, finishPackages, type Staged, stagePackages } from './unpack.ts';

/** Packages for another processor can't be tried, so they are unpacked only for a build to link with. */
export async function rehearseReadyMade(
  { plan, decisions, prefix, work }: Workspace,
  supplier: Supplier,
): Promise<Staged> {
  const [root, isNative] = [{ folder: join(work.folder, '.ready-made'), path: prefix }, plan.target === plan.builtOn];
  const staged = await stagePackages(isNative || decisions.some(isMadeInSteps) ? decisions : [], supplier, root);
  if (!isNative) return staged;
  const packages = new Map([...staged.builds.values()].map((build) => [build, asInstalled(build)]));
  const all = [...packages.values()];
  await finishPackages(all, all, root);
  for (const [build, { record, files }] of packages) {
    build.files = files;
    const foreign = plan.roots.includes(build.name) ? foreignLibraries(record.name, all, root.folder, plan.target) : [];
    if (foreign.length > 0) warn(`${build.name}: its commands need ${foreign.join(', ')} from the offline machine`);
  }
  return staged;
}

/** The libraries that a package's commands load, and that neither the packages nor every system has. */
function foreignLibraries(name: string, packages: readonly Installed[], root: string, target: string): string[] {
  const paths = new Map(packages.flatMap(({ files }) => files.map(({ path }) => [basename(path), path] as const)));
  const [loaded, foreign] = [new Set(commandsOf(name, packages).values()), new Set<string>()];
  for (const path of loaded) {
    for (const library of readFileNeeds(join(root, path)).binary?.libraries ?? []) {
      const found = paths.get(basename(library));
      if (found) loaded.add(found);
      else if (!isStandardLibrary(library, target)) foreign.add(library);
    }
  }
  return [...foreign].sort();
}

/** Fails if a built package has a command that a requested ready-made one offers. */
export function checkCommands(plan: Plan, builds: readonly BuiltPackage[]): void {
  for (const { recipe } of packagesOf(plan).filter(
    (each) => each.recipe.conda && plan.roots.includes(each.recipe.name),
  )) {
    for (const { name, files } of builds) {
      const command = recipe.provides.find((each) => files.some(({ path }) => path === `bin/${each}`));
      if (command) throw commandClash(name, recipe.name, command);
    }
  }
}
