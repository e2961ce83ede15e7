// Unpacks ready-made packages, all at once and before any build. A package has no kept build: it is staged, and then
// moved into the prefix, which keeps only its archive.
import { constants, copyFileSync, mkdirSync, symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { commandsOf } from '../../conda/install/commands.ts';
import { unpackPackages } from '../../conda/install/environment.ts';
import { activationOf, launchersOf, writeLaunchers } from '../../conda/install/launchers.ts';
import { type Installed, linkScriptsOf, runLinkScripts } from '../../conda/install/link-scripts.ts';
import type { PackageFile } from '../../conda/install/model.ts';
import type { CondaPackage } from '../../conda/model.ts';
import { recordOf } from '../../plan/package.ts';
import { storedFile } from '../../prefix/layout.ts';
import { type BuiltPackage, type InstalledFile, RECORD_FORMAT } from '../../prefix/receipts.ts';
import { replaceFile, statOf, withScratchFolder } from '../../system/files.ts';
import { PREFIX_STATE } from '../../system/locations.ts';
import { warn, withProgress } from '../../system/progress.ts';
import { plural } from '../../system/units.ts';
import { type Decision, isInstalled } from '../decide.ts';
import { type KeptFolders, keeperOf, toolPrefix } from '../keepers.ts';
import type { Supplier } from '../model.ts';
import { type Mount, mountingSandbox, offlineSandbox } from '../sandbox/namespaces.ts';

/** Packages whose files are in a folder of their own, at their paths in the prefix. */
export interface Staged {
  folder: string;
  /** By name, dependencies first. */
  builds: Map<string, BuiltPackage>;
}

function filesOf({ recipe }: Decision, supplier: Supplier): Promise<PackageFile[]> {
  const records = recipe.conda?.packages ?? [];
  return Promise.all(records.map(async (record) => ({ record, archive: await supplier.fileOf(record.sha256) })));
}

function buildOf(decision: Decision, files: InstalledFile[]): BuiltPackage {
  const { key, fingerprint, recipe } = decision;
  return {
    format: RECORD_FORMAT,
    ...recordOf(decision),
    key,
    fingerprint,
    prebuilt: false,
    conda: recipe.conda,
    files,
  };
}

/** A ready-made package of a prefix, as the conda modules take it. */
export function asInstalled({ conda, files }: BuiltPackage): Installed {
  return { record: conda?.packages[0] as CondaPackage, files };
}

/** Unpacks the packages that are pending. `kept` are the other ready-made packages of the prefix. */
export async function stagePackages(
  decisions: readonly Decision[],
  supplier: Supplier,
  { folder, path }: Mount,
  kept: readonly BuiltPackage[] = [],
): Promise<Staged> {
  const pending = decisions.filter((each) => isInstalled(each) && each.action === 'unpack');
  if (pending.length === 0) return { folder, builds: new Map() };
  const packages: PackageFile[] = [];
  for (const decision of pending) packages.push(...(await filesOf(decision, supplier)));
  const ofPython = decisions.find((each) => isInstalled(each) && each.recipe.name === 'conda:python');
  const [python] =
    ofPython && pending.some(({ recipe }) => recipe.conda?.python) ? await filesOf(ofPython, supplier) : [];
  const present = kept.flatMap(({ name, files }) => (pending.some(({ recipe }) => recipe.name === name) ? [] : files));
  const files = await withProgress(`Unpacking ${plural(pending.length, 'ready-made package')}`, () =>
    unpackPackages(packages, { folder, path, python, present }),
  );
  const builds = pending.map((decision, index) => buildOf(decision, files[index] ?? []));
  return { folder, builds: new Map(builds.map((build) => [build.name, build])) };
}

/**
 * Puts the archives of the pending packages in the prefix's store, for `prefix move`. A bundle's archives are there
 * already.
 */
export async function keepArchives(decisions: readonly Decision[], supplier: Supplier, prefix: string): Promise<void> {
  for (const decision of decisions.filter((each) => isInstalled(each) && each.action === 'unpack')) {
    for (const { record, archive } of await filesOf(decision, supplier)) {
      const kept = storedFile(prefix, record.sha256);
      if (statOf(archive)?.ino !== statOf(kept)?.ino)
        await replaceFile(kept, (temporary) => copyFileSync(archive, temporary, constants.COPYFILE_FICLONE));
    }
  }
}

/** Unpacks each pending tool into a prefix of its own, unless `done` has its key. */
export async function unpackTools(
  decisions: readonly Decision[],
  supplier: Supplier,
  folders: KeptFolders & { tools: Mount },
  done: Set<string> = new Set(),
): Promise<void> {
  for (const decision of decisions.filter(({ isTool, action }) => isTool && action === 'unpack')) {
    if (done.has(decision.key)) continue;
    done.add(decision.key);
    const { name, version } = decision.recipe;
    await withProgress(`Unpacking the ready-made ${name} ${version}`, () => unpackTool(decision, supplier, folders));
  }
}

async function unpackTool(
  decision: Decision,
  supplier: Supplier,
  folders: KeptFolders & { tools: Mount },
): Promise<void> {
  const [keeper, named] = [keeperOf(decision, folders), { name: decision.recipe.name, key: decision.key }];
  const [folder, path] = [keeper.filesOf(named), toolPrefix(folders.tools.path, named)];
  const archives = await filesOf(decision, supplier);
  // The tool is not used until it is approved, so it is unpacked where it will stay.
  keeper.discard(named);
  try {
    const lists = await unpackPackages(archives, { folder, path });
    const packages = archives.map(({ record }, index) => ({ record, files: lists[index] ?? [] }));
    // The main package is first, and its script runs last.
    await finishPackages([...packages.slice(1), ...packages.slice(0, 1)], packages, { folder, path });
    const commands = offerCommands(decision, packages, { folder, path });
    const unpacked = packages.flatMap((each) => each.files);
    const all = [...unpacked, ...commands, ...linkZlibForRust(unpacked, folder)];
    const files = new Map(all.map((file) => [file.path, file]));
    await keeper.approve(buildOf(decision, [...files.values()]));
  } catch (error) {
    keeper.discard(named);
    throw error;
  }
}

/**
 * Rust has a second copy of LLVM, which rustc loads under a build script's LD_LIBRARY_PATH. That copy looks for zlib
 * only beside itself and on the machine, and a sealed build has none.
 */
function linkZlibForRust(files: readonly InstalledFile[], folder: string): InstalledFile[] {
  const folders = files.flatMap(({ path }) => /^(.*\/lib\/rustlib\/[^/]+\/lib)\/libLLVM\.so/.exec(path)?.[1] ?? []);
  return [...new Set(folders)].map((each) => {
    const [path, target] = [`${each}/libz.so.1`, '../../../libz.so.1'];
    symlinkSync(target, join(folder, path));
    return { path, type: 'link', target };
  });
}

/** A tool that sets no variable gets links. Unlike a launcher, a link can be a script's interpreter on every system. */
function offerCommands({ recipe }: Decision, packages: readonly Installed[], { folder, path }: Mount): InstalledFile[] {
  const { offered = [], inactive } = recipe.conda ?? {};
  const environment = { prefix: path, packages, locate: (file: string) => join(folder, file) };
  if (!inactive && activationOf(offered, environment).length > 0)
    return writeLaunchers(folder, new Map(offered.flatMap((name) => [...launchersOf(name, environment, offered)])));
  const commands = new Map(offered.flatMap((name) => [...commandsOf(name, packages)]));
  mkdirSync(join(folder, 'bin'), { recursive: true });
  return [...commands].map(([command, file]) => {
    const target = relative('bin', file);
    symlinkSync(target, join(folder, 'bin', command));
    return { path: `bin/${command}`, type: 'link', target };
  });
}

/**
 * Runs the link scripts of `added`, with no network where the system allows that. `root` holds every package of `all`.
 */
export async function finishPackages(
  added: readonly Installed[],
  all: readonly Installed[],
  root: Mount,
): Promise<void> {
  if (!added.some((each) => linkScriptsOf(each).length > 0)) return;
  const { folder, path } = root;
  await withScratchFolder(join(folder, PREFIX_STATE), async (scratch) => {
    const sandbox =
      folder === path ? ((await offlineSandbox(scratch)) ?? []) : await mountingSandbox(scratch, folder, path);
    if (sandbox)
      return runLinkScripts(added, all, { folder, path, sandbox, scratch: join(path, relative(folder, scratch)) });
    warn("the packages' scripts were not run, since this system allows no namespaces");
  });
}
