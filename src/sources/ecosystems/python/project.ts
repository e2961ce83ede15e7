// Reads what a Python project needs from its files.
import { readdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { statOf } from '../../../system/files.ts';
import { readText } from '../../../system/text.ts';
import { findUpwards, readToml } from '../files.ts';
import type { VendorRequest } from '../model.ts';

export interface Project {
  /** False for a folder that has only a list of requirements. */
  exists: boolean;
  /** Undefined if only the project's build backend can tell. */
  dependencies: string[] | undefined;
  buildRequirements: string[];
  requiresPython: string;
  /** Lines of a requirements file, which are installed besides the dependencies. */
  requirements: string[];
  /** `NAME==VERSION` for each package of the lock file, and that file's text. */
  lock: { pins: string[]; text: string };
}

interface Pyproject {
  project: { dependencies?: string[]; dynamic?: string[]; 'requires-python'?: string };
  'build-system': { requires?: string[] };
}

interface Locked {
  name: string;
  version?: string;
}

const LOCK_FILES = ['pylock.toml', 'uv.lock', 'poetry.lock', 'pdm.lock'];
/** A requirement that is the project itself. */
const ITSELF = /^\s*(-e\s*|--editable[\s=]+)?\.\/?\s*(#.*)?$/;

export function normalName(name: string): string {
  return name.toLowerCase().replace(/[-_.]+/g, '-');
}

export function readProject(request: VendorRequest): Project {
  const { folder, python } = request;
  const read = (name: string): string => (statOf(join(folder, name))?.isFile() ? readText(join(folder, name)) : '');
  const requirements = python.requirements ?? (read('requirements.txt') ? read('requirements.txt').split('\n') : []);
  const common = { requirements: requirements.filter((line) => !ITSELF.test(line)), lock: readLock(request) };
  const wheel = readdirSync(folder).find((name) => name.endsWith('.dist-info'));
  if (wheel) {
    const metadata = read(`${wheel}/METADATA`);
    const [dependencies, [requiresPython = '']] = [
      fieldsOf(metadata, 'Requires-Dist'),
      fieldsOf(metadata, 'Requires-Python'),
    ];
    return { ...common, exists: true, dependencies, buildRequirements: [], requiresPython };
  }
  const { project, 'build-system': system } = readToml<Pyproject>(join(folder, 'pyproject.toml'), request.subject);
  const exists = !!(project ?? system ?? statOf(join(folder, 'setup.py')));
  const backend = exists ? (system?.requires ?? ['setuptools']) : [];
  const isDynamic = project ? project.dynamic?.includes('dependencies') : exists;
  return {
    ...common,
    exists,
    dependencies: isDynamic ? undefined : (project?.dependencies ?? []),
    // Before version 70.1, setuptools asks for wheel only when it runs.
    buildRequirements: [...backend, ...(backend.some((each) => /^setuptools\b/i.test(each)) ? ['wheel'] : [])],
    requiresPython: project?.['requires-python'] ?? '',
  };
}

/** The dependencies that a setup.py gave when pip ran it. setuptools leaves them in the project's folder. */
export function declaredBySetup(folder: string): string[] {
  const infos = [folder, join(folder, 'src'), join(folder, 'lib')].flatMap((parent) =>
    statOf(parent)?.isDirectory() ? readdirSync(parent).map((name) => join(parent, name, 'requires.txt')) : [],
  );
  return infos
    .filter((path) => path.endsWith('.egg-info/requires.txt') && statOf(path))
    .flatMap((path) => readText(path).split('\n'));
}

/** The values of one field in the header of a METADATA file. */
export function fieldsOf(metadata: string, name: string): string[] {
  const [header = ''] = metadata.split(/\r?\n\r?\n/, 1);
  return [...header.matchAll(new RegExp(`^${name}:[ \\t]*(.*\\S)`, 'gim'))].map(([, value = '']) => value);
}

/** A package that is locked at several versions, each for other Pythons, is kept below the next after its highest. */
function readLock(request: VendorRequest): Project['lock'] {
  const file = findUpwards(LOCK_FILES, request);
  const table = readToml<{ package: Locked[]; packages: Locked[] }>(file, request.subject);
  const versions = new Map<string, string[]>();
  for (const { name, version } of table.package ?? table.packages ?? []) {
    if (version) versions.set(normalName(name), [...new Set([...(versions.get(normalName(name)) ?? []), version])]);
  }
  const pins = [...versions].map(([name, all]) => {
    const highest = all.sort((a, b) => a.localeCompare(b, 'en', { numeric: true })).at(-1);
    return `${name}${all.length > 1 ? '<=' : '=='}${highest}`;
  });
  return { pins, text: file ? readText(file) : '' };
}

/** The packages that requirement lines name, also through `-r FILE` and `-c FILE`, and whether each has one version. */
export function namesIn(
  lines: readonly string[],
  folder: string,
  seen: string[] = [],
): { name: string; isExact: boolean }[] {
  return lines.flatMap((line) => {
    const included = /^\s*(?:-[rc]\s*|--(?:requirement|constraint)[\s=]+)(\S+)/.exec(line)?.[1];
    const file = included && resolve(folder, included);
    if (file && !seen.includes(file) && statOf(file)?.isFile()) {
      return namesIn(readText(file).split('\n'), dirname(file), [...seen, file]);
    }
    const [, name, rest = ''] = /^\s*([A-Za-z0-9][\w.-]*)([^;#]*)/.exec(line) ?? [];
    return name ? [{ name: normalName(name), isExact: /==[^*,]+(,|$)|@/.test(rest) }] : [];
  });
}
