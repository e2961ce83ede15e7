// The ready-made packages of a prefix, of this run and of earlier ones, which all share one folder.
import { basename, dirname, join } from 'node:path';
import { commandClash, commandsOf } from '../../conda/install/commands.ts';
import { launchersOf, writeLaunchers } from '../../conda/install/launchers.ts';
import { linkScriptsOf } from '../../conda/install/link-scripts.ts';
import { CONDA_FOLDER, type CondaPackage } from '../../conda/model.ts';
import { pythonKindOf, unmetSpecs } from '../../conda/specs.ts';
import { readFileNeeds } from '../../executable/needs.ts';
import { formatRecord } from '../../prefix/kept-builds.ts';
import { type InstalledFile, type Receipt, receiptPath } from '../../prefix/receipts.ts';
import { entryOf } from '../../prefix/tree.ts';
import { BrigError } from '../../system/errors.ts';
import { writeFileAtomic } from '../../system/files.ts';
import { sha256 } from '../../system/hash.ts';
import { type Decision, isInstalled } from '../decide.ts';
import { asInstalled, finishPackages } from './unpack.ts';

type Known = Pick<Receipt, 'name' | 'depends' | 'requested' | 'conda'>;

/** In the fingerprint of a package whose link scripts have yet to run, so that the next run unpacks it again. */
const UNFINISHED = { 'its recipe': 'unfinished' };

/** The requested packages whose names are not among `except`, with all that they need. */
function othersOf<T extends Known>(installed: readonly T[], except: readonly string[]): T[] {
  const needed = new Set(installed.filter(({ name, requested }) => requested && !except.includes(name)));
  for (const { depends } of needed) for (const each of installed) if (depends.includes(each.name)) needed.add(each);
  return [...needed];
}

/** The conda packages that a prefix has for conda names other than `asked`, or for builds that use none of `asked`. */
export function presentIn(installed: readonly Known[], asked: readonly string[]): CondaPackage[] {
  const builds = installed.filter(({ conda, depends }) => !conda && !depends.some((name) => asked.includes(name)));
  const isBuiltOn = (name: string): boolean => builds.some(({ depends }) => depends.includes(name));
  const others = othersOf(
    installed.flatMap((each) => (each.conda ? { ...each, requested: each.requested || isBuiltOn(each.name) } : [])),
    asked,
  );
  return others.flatMap(({ name, conda }) => (asked.includes(name) ? [] : (conda?.packages ?? [])));
}

/** One line for each way in which the plan's ready-made packages would break an installed package that stays. */
export function disagreements(decisions: readonly Decision[], installed: readonly Receipt[]): string[] {
  const planned = decisions.filter(isInstalled).map(({ recipe }) => recipe);
  if (!planned.some(({ conda }) => conda)) return [];
  const names = planned.map(({ name }) => name);
  const staying = othersOf(installed, names).filter(({ name, conda }) => conda && !names.includes(name));
  const packages = [...planned, ...staying].flatMap(({ conda }) => conda?.packages ?? []);
  const python = packages.find(({ name }) => name === 'python');
  const stranded = staying.filter(({ conda }) => python && conda?.python && conda.python !== pythonKindOf(python));
  const causes = [
    ...(staying.length > 0 ? unmetSpecs(packages) : []),
    ...stranded.map(({ name, conda }) => `${name} is installed for Python ${conda?.python}, not ${python?.version}`),
  ];
  const others = installed.filter(({ name, requested }) => requested && !names.includes(name));
  const users = others.filter((each) => each.conda || each.depends.some((name) => name.startsWith('conda:')));
  const remedy = `ask for ${users.map(({ name }) => name).join(' ')} too, or remove that`;
  return causes.map((cause) => `ready-made packages that agree with the installed ones: ${cause}; ${remedy}`);
}

/**
 * Gives each requested package the launchers that the set of packages calls for. New ones are written under `staged`,
 * and the package is added to `stagedNames`.
 */
export function withLaunchers(
  receipts: readonly Receipt[],
  prefix: string,
  staged: string,
  stagedNames: Set<string>,
): Receipt[] {
  const packages = receipts.filter(({ conda }) => conda).map(asInstalled);
  const locate = (path: string): string => join(entryOf(join(staged, path)) ? staged : prefix, path);
  const isLauncher = ({ path }: InstalledFile): boolean => path.startsWith('bin/');
  const offered = new Map<string, { owner: string; target: string | undefined; text: string }>();
  for (const { name, conda, files } of packages.length > 0 ? receipts : []) {
    for (const { path } of conda ? [] : files.filter(isLauncher))
      offered.set(path, { owner: name, target: path, text: '' });
  }
  return receipts.map((receipt) => {
    if (!receipt.conda || !receipt.requested) return receipt;
    const { name } = asInstalled(receipt).record;
    const [launchers, commands] = [launchersOf(name, { prefix, packages, locate }), commandsOf(name, packages)];
    for (const [path, text] of launchers) {
      const ours = { owner: receipt.name, target: commands.get(basename(path)), text };
      const first = offered.get(path) ?? ours;
      if (first.target !== ours.target) throw commandClash(first.owner, receipt.name, basename(path));
      offered.set(path, first);
      launchers.set(path, first.text);
    }
    const had = receipt.files.filter(isLauncher);
    const isSame = (file: InstalledFile): boolean =>
      file.type === 'file' && file.sha256 === sha256(launchers.get(file.path) ?? '');
    if (had.length === launchers.size && had.every(isSame)) return receipt;
    stagedNames.add(receipt.name);
    return {
      ...receipt,
      files: [...receipt.files.filter((file) => !isLauncher(file)), ...writeLaunchers(staged, launchers)],
    };
  });
}

/** Fails if a package that was built earlier, and stays, would lose a ready-made library or interpreter that it loads. */
export function checkNothingIsLost(prefix: string, before: readonly Receipt[], after: readonly Receipt[]): void {
  const isKept = ({ files }: Receipt): boolean => after.some((each) => each.files === files);
  const users = before.filter((each) => !each.conda && isKept(each) && each.files.length > 0);
  const leaving = before.filter((each) => each.conda && !isKept(each));
  if (users.length === 0 || leaving.length === 0) return;
  const arriving = new Set(after.flatMap(({ conda, files }) => (conda ? files.map(({ path }) => path) : [])));
  const isLoaded = (path: string): boolean =>
    ['lib', 'bin'].some((folder) => dirname(path) === `${CONDA_FOLDER}/${folder}`);
  const lost = new Map(
    leaving.flatMap((owner) =>
      owner.files.flatMap(({ path }) =>
        isLoaded(path) && !arriving.has(path) ? [[basename(path), owner] as const] : [],
      ),
    ),
  );
  const usesConda = (user: Receipt): boolean =>
    othersOf(
      before.map((each) => ({ ...each, requested: each === user })),
      [],
    ).some(({ conda }) => conda);
  for (const user of lost.size > 0 ? users.filter(usesConda) : []) {
    for (const file of user.files) {
      const { binary, interpreter } = file.type === 'file' ? readFileNeeds(join(prefix, file.path)) : {};
      const paths = [interpreter ?? '', file.type === 'link' ? file.target : ''].filter((path) =>
        path.includes(`${CONDA_FOLDER}/`),
      );
      const name = [...(binary?.libraries ?? []), ...paths, ...readyMadePythonOf(file, user)]
        .map((path) => basename(path))
        .find((each) => lost.has(each));
      if (!name) continue;
      throw new BrigError(
        'VERSION_CONFLICT',
        `nothing was changed, because ${user.name} needs ${name} of ${lost.get(name)?.name} ${lost.get(name)?.version}, which this install would replace`,
        `Ask for ${user.name} too, so that it is built again. Or remove it, or use another prefix.`,
      );
    }
  }
}

/** A virtual environment links to `python3`, which every series has, but has modules for only one, such as `python3.13`. */
function readyMadePythonOf(file: InstalledFile, { files }: Receipt): string[] {
  if (file.type !== 'link' || !file.target.includes(`${CONDA_FOLDER}/bin/python`)) return [];
  return files.flatMap(({ path }) => (path.startsWith(`${file.path}3.`) ? path : []));
}

/** Marks a newly unpacked package that has link scripts, which can run only once it is in the prefix. */
export function asUnfinished(receipt: Receipt): Receipt {
  const hasScripts = linkScriptsOf(asInstalled(receipt)).length > 0;
  return hasScripts ? { ...receipt, fingerprint: { ...receipt.fingerprint, ...UNFINISHED } } : receipt;
}

/**
 * Runs the link scripts of newly placed packages, and records the files written. `unmarked` has their real
 * fingerprints.
 */
export async function finishInstalled(
  prefix: string,
  receipts: readonly Receipt[],
  unmarked: readonly Receipt[],
): Promise<void> {
  const added = new Map(unmarked.map((receipt) => [receipt.name, receipt]));
  const all = new Map(receipts.filter(({ conda }) => conda).map((receipt) => [receipt, asInstalled(receipt)]));
  const fresh = [...all].flatMap(([{ name }, each]) => (added.has(name) && linkScriptsOf(each).length > 0 ? each : []));
  await finishPackages(fresh, [...all.values()], { folder: prefix, path: prefix });
  for (const [receipt, each] of all) {
    if (each.files === receipt.files && !fresh.includes(each)) continue;
    const { fingerprint } = added.get(receipt.name) ?? receipt;
    await writeFileAtomic(
      join(prefix, receiptPath(receipt.name)),
      formatRecord({ ...receipt, fingerprint, files: each.files }),
    );
  }
}
