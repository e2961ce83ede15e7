// `pypi:NAME`: the recipe that installs a Python program in a virtual environment of its own, as pipx would.
import type { WheelMachine } from '../../sources/ecosystems/model.ts';
import {
  downloadProjectFile,
  type IndexFile,
  listProjectFiles,
  PROJECT_NAME,
} from '../../sources/ecosystems/python/index.ts';
import { minorOf } from '../../sources/ecosystems/python/machines.ts';
import { likelyMachines, platformTags } from '../../sources/ecosystems/python/platform.ts';
import { fieldsOf, normalName } from '../../sources/ecosystems/python/requirements.ts';
import type { PypiSource } from '../../sources/model.ts';
import { BrigError } from '../../system/errors.ts';
import { READY_MADE_PYTHON } from '../model.ts';
import { guessLicence } from '../scaffold/licence.ts';
import { pythonCommands, pythonTest, rustFolderOf } from '../scaffold/python.ts';
import type { Scaffold } from '../scaffold/scaffold.ts';
import { NOT_BUILT, type SourceTree, withArchiveTree } from '../scaffold/tree.ts';
import { compareVersions } from '../versions.ts';
import { inRange, noSuchPackage, noSuchVersion, type Registry, type RegistryOptions } from './model.ts';

/** One way to run the program: with the machines' own Pythons, or with one that the bundle carries. */
interface Setting {
  readyMade?: string;
  /**
   * `columns` are indexes into a file's ranks: one for each system version that the machine may have, the oldest first.
   */
  machines: (WheelMachine & { columns: number[] })[];
}

interface Choice {
  version: string;
  /** The name of the release's file for each target. */
  files: Map<string, string>;
  setting: Setting;
}

export const pypiRegistry: Registry = {
  async generate(given, range, options) {
    const { name, extras } = parseName(given);
    const { settings, targets } = settingsFor(options);
    const all = await listProjectFiles(name, targets, options.cache);
    if (all.length === 0) throw noSuchPackage(`pypi:${name}`, 'pip');
    // As with pip, a release that was withdrawn is taken only if it is the very one that is asked for.
    const isNamed = (version: string): boolean => /^=*\d[\w.]*$/.test(range) && compareVersions(version, range) === 0;
    const files = all.filter(({ isYanked, version }) => !isYanked || isNamed(version));
    const isEarly = (version: string): boolean => files.some((each) => each.version === version && each.isPreRelease);
    const versions = inRange(versionsOf(files), fromPep440(range), isEarly);
    if (versions.length === 0) throw noSuchVersion(`pypi:${name}`, range, versionsOf(files));
    const choice = choose(settings, versions, files);
    const newest = files.find(({ version }) => version === versions[0]) as IndexFile;
    if (!choice) throw noneFits(name, newest, options);
    const scaffold = await describe(name, extras, choice, options);
    const older = `${choice.version} is the newest release that fits ${describeMachines(choice.setting.machines)}; ${describeNeeds(newest)}.`;
    return { ...scaffold, warnings: [...(choice.version === newest.version ? [] : [older]), ...scaffold.warnings] };
  },
  async versions(given, cache) {
    const files = await listProjectFiles(parseName(given).name, [], cache);
    return versionsOf(files.filter(({ isYanked, isPreRelease }) => !isYanked && !isPreRelease));
  },
};

/** `NAME` or `NAME[EXTRA,EXTRA]`. */
function parseName(given: string): { name: string; extras: string[] } {
  const [, name = '', list] = /^([^[]*)(?:\[([\w., -]*)\])?$/.exec(given) ?? [];
  if (!PROJECT_NAME.test(name))
    throw new BrigError(
      'USAGE',
      `pypi:${given}: not the name of a Python project`,
      'Write it as pypi:NAME or pypi:NAME@RANGE.',
    );
  return { name: normalName(name), extras: list?.match(/[\w.-]+/g)?.map(normalName) ?? [] };
}

/** Brig's ranges have all of pip's operators but `~=` and `===`. */
export function fromPep440(range: string): string {
  return range
    .replace(/~=\s*((?:\d+\.)+)(\d+\w*)/g, (_, series: string, last: string) => `>=${series}${last} ${series}x`)
    .replace('===', '=');
}

function versionsOf(files: readonly IndexFile[]): string[] {
  return [...new Set(files.map(({ version }) => version))];
}

/** `targets` are what the index is asked about, in the order of the settings' columns. */
function settingsFor({ machines, readyMadePythons = [] }: RegistryOptions): {
  settings: Setting[];
  targets: { python: string; platforms: string[] }[];
} {
  const targets: { python: string; platforms: string[] }[] = [];
  const withColumns = (machine: WheelMachine, python: string): Setting['machines'][number] => {
    const columns = likelyMachines(machine).map((each) => targets.push({ python, platforms: platformTags(each) }) - 1);
    return { ...machine, python: minorOf(python), columns };
  };
  const own = machines.flatMap((machine) => (machine.python ? withColumns(machine, machine.python) : []));
  // A ready-made Python is the latest of its series.
  const carried = readyMadePythons.map((readyMade) => ({
    readyMade,
    machines: machines.map((machine) => withColumns(machine, `${readyMade}.99`)),
  }));
  return { settings: [...(own.length === machines.length ? [{ machines: own }] : []), ...carried], targets };
}

/** The machines' own Pythons are used if any release fits them. Otherwise the newest release gets a Python that it fits. */
function choose(
  settings: readonly Setting[],
  versions: readonly string[],
  files: readonly IndexFile[],
): Choice | undefined {
  const own = settings.filter(({ readyMade }) => !readyMade);
  for (const group of [own, settings.filter((each) => !own.includes(each))]) {
    for (const version of versions) {
      const released = files.filter((each) => each.version === version);
      const wheels = released.filter(({ file }) => file.endsWith('.whl'));
      const pure = wheels.filter(({ file }) => file.endsWith('-any.whl'));
      // A release that has wheels for some machines can seldom be built from source on the others.
      const usable = wheels.length > 0 && group.length > 1 ? wheels : released;
      for (const setting of group) {
        const chosen = filesFor(setting, pure) ?? filesFor(setting, usable);
        if (chosen) return { version, files: chosen, setting };
      }
    }
  }
  return undefined;
}

/** For each target, the best file that fits all of its machines. */
function filesFor({ machines }: Setting, files: readonly IndexFile[]): Map<string, string> | undefined {
  const chosen = new Map<string, string>();
  for (const target of new Set(machines.map((each) => each.target))) {
    const costOf = ({ ranks }: IndexFile): number =>
      machines
        .filter((each) => each.target === target)
        .map(({ columns }) => Math.min(...columns.map((column, age) => (ranks[column] ?? Infinity) + age * 1e4)))
        .reduce((sum, cost) => sum + cost);
    const [best] = files.filter((file) => costOf(file) < Infinity).sort((a, b) => costOf(a) - costOf(b));
    if (!best) return undefined;
    chosen.set(target, best.file);
  }
  return chosen;
}

function describeMachines(machines: readonly WheelMachine[]): string {
  return [...new Set(machines.map(({ python, target }) => `Python ${minorOf(python)} on ${target}`))].join(' and ');
}

function describeNeeds({ version, requiresPython }: IndexFile): string {
  return `${version} ${requiresPython ? `is for Python ${requiresPython}` : 'has no file for that'}`;
}

function noneFits(name: string, newest: IndexFile, { machines, readyMadePythons = [] }: RegistryOptions): BrigError {
  const cause = machines.every(({ python }) => python)
    ? `no release fits ${describeMachines(machines)}; ${describeNeeds(newest)}`
    : readyMadePythons.length > 0
      ? `no release fits a Python that the bundle could carry; ${describeNeeds(newest)}`
      : 'needs Python, which an offline machine lacks';
  const hint =
    readyMadePythons.length > 0
      ? 'Choose another range of versions.'
      : 'Brig carries a Python for glibc Linux and macOS, if this machine has micromamba and --sources allows conda.';
  return new BrigError('HOST_LACKS', `pypi:${name}: ${cause}`, hint);
}

async function describe(
  name: string,
  extras: string[],
  choice: Choice,
  { cache, limits }: RegistryOptions,
): Promise<Scaffold> {
  const { version, files, setting } = choice;
  const [sources, archives]: [Record<string, PypiSource>, string[]] = [{}, []];
  for (const [target, file] of files) {
    const { path, sha256 } = await downloadProjectFile(name, file, cache);
    sources[target] = { pypi: name, file, sha256 };
    archives.push(path);
  }
  const [source, ...others] = Object.entries(sources) as [[string, PypiSource], ...[string, PypiSource][]];
  const isForOnePython = [...files.values()].some((file) => /-cp\d+-cp\d+\w*-/.test(file));
  return withArchiveTree(archives[0] ?? '', { cache, limits, subject: `pypi:${name}` }, (tree) => {
    const metadata = tree.read(
      tree.files.find((file) => /^(([^/]+\.dist-info\/)?METADATA|PKG-INFO)$/.test(file)) ?? '',
    );
    checkExtras(name, extras, metadata);
    const [license] = ['License-Expression', 'License'].flatMap((field) => fieldsOf(metadata, field));
    const commands = pythonCommands(tree).map((each) => each.name);
    const isCompiled = !source[1].file?.endsWith('.whl') && hasC(tree);
    return {
      // A recipe's version can't have Python's `!` after an epoch.
      ...{
        name,
        version: version.replace(/^\d+!/, ''),
        description: fieldsOf(metadata, 'Summary')[0],
        homepage: fieldsOf(metadata, 'Home-page')[0],
      },
      license:
        license && /^[\w.+-]+( (AND|OR|WITH) [\w.+-]+)*$/.test(license) && license !== 'UNKNOWN'
          ? license
          : guessLicence(tree),
      provides: [...new Set(commands)],
      source: source[1],
      targetSources: Object.fromEntries(others.filter(([, each]) => each.file !== source[1].file)),
      tools: isCompiled ? ['cc', ...(setting.readyMade ? [] : ['python3-config'])] : [],
      depends: setting.readyMade ? [READY_MADE_PYTHON] : [],
      ranges: { [READY_MADE_PYTHON]: setting.readyMade ?? '*' },
      buildDepends: [],
      build: {
        system: 'python',
        vendor: Object.fromEntries([rustFolderOf(tree) ?? []].flat().map((folder) => ['cargo', folder])),
        python: isForOnePython && !setting.readyMade ? setting.machines[0]?.python : undefined,
        // A source archive's requirements.txt is for its developers.
        requirements: [extras.length > 0 ? `${name}[${extras}]` : name],
        // A library is of use only if it can be imported. A program's dependencies must not replace the machine's own.
        importable: commands.length > 0 ? false : undefined,
      },
      test: pythonTest(tree, name),
      warnings: [],
    };
  });
}

function hasC({ files }: SourceTree): boolean {
  return files.some((file) => /\.(c|pyx)$/.test(file) && !NOT_BUILT.test(file));
}

function checkExtras(name: string, extras: readonly string[], metadata: string): void {
  const known = fieldsOf(metadata, 'Provides-Extra').map(normalName);
  const unknown = extras.find((extra) => !known.includes(extra));
  if (!unknown) return;
  const hint = known.length > 0 ? `Choose among ${known.join(', ')}.` : 'Leave it out.';
  throw new BrigError('USAGE', `pypi:${name}: has no extra named ${unknown}`, hint);
}
