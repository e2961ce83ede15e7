// Reads what a Python project needs from its files.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { statOf } from '../../../system/files.ts';
import { readText } from '../../../system/text.ts';
import { findUpwards, readToml } from '../files.ts';
import type { VendorRequest } from '../model.ts';
import { type Lock, readLock } from './lock.ts';
import { flatten } from './requirements.ts';

export interface Project {
  /** False for a folder that has only a list of requirements. */
  exists: boolean;
  /** The text of a wheel's METADATA. Undefined if only the project's build backend can tell. */
  metadata: string | undefined;
  /** The tags in a wheel's name. */
  tags: string;
  /** Undefined if there is nothing to build. */
  backend?: Backend;
  /** Lines of a requirements file, which are installed besides the dependencies. */
  requirements: string[];
  lock: Lock;
}

export interface Backend {
  name: string;
  path: string[];
  requires: string[];
  /** Whether the backend may need packages that pyproject.toml does not list. */
  mayAskForMore: boolean;
  /** Variables for each call of the backend, here and in the build. */
  env: Record<string, string>;
}

interface Pyproject {
  project: {
    name?: string;
    version?: string;
    dependencies?: string[];
    'optional-dependencies'?: Record<string, string[]>;
    dynamic?: string[];
    'requires-python'?: string;
  };
  'build-system': { requires?: string[]; 'build-backend'?: string; 'backend-path'?: string[] };
}

export const ANY_PLATFORM = 'py3-none-any';
const VERSION = /^\d+(\.\d+)*((a|b|rc)\d+)?(\.post\d+)?(\.dev\d+)?$/;
const ASKS_FOR_NOTHING = /^(flit_core|poetry\.core|uv_build)\b/;
/** These variables give a version to the plugins that would take it from git. */
const VERSION_VARIABLES = [
  'SETUPTOOLS_SCM_PRETEND_VERSION',
  'PDM_BUILD_SCM_VERSION',
  'POETRY_DYNAMIC_VERSIONING_BYPASS',
  'UV_DYNAMIC_VERSIONING_BYPASS',
  'PBR_VERSION',
];

export function readProject(request: VendorRequest): Project {
  const { folder, python, version = '' } = request;
  const read = (name: string): string => (statOf(join(folder, name))?.isFile() ? readText(join(folder, name)) : '');
  const requirements = flatten(python.requirements ?? read('requirements.txt').split('\n'), folder);
  const common = { requirements, lock: readLock(request) };
  // A wheel that has no modules has lost its only folder, as any archive does.
  const info = read('WHEEL') ? '.' : readdirSync(folder).find((name) => name.endsWith('.dist-info'));
  if (info) return { ...common, exists: true, metadata: read(`${info}/METADATA`), tags: tagsIn(read(`${info}/WHEEL`)) };
  const { project, 'build-system': system } = readToml<Pyproject>(join(folder, 'pyproject.toml'), request.subject);
  if (!(project ?? system ?? statOf(join(folder, 'setup.py'))))
    return { ...common, exists: false, metadata: '', tags: ANY_PLATFORM };
  const name = system?.['build-backend'] ?? 'setuptools.build_meta:__legacy__';
  const requires = system?.requires ?? ['setuptools'];
  const isSetuptools = name.startsWith('setuptools.');
  const knowsVersion = read('PKG-INFO') || findUpwards(['.git/HEAD'], request) || !VERSION.test(version);
  const backend: Backend = {
    name,
    path: system?.['backend-path'] ?? [],
    // Before version 70.1, setuptools asks for wheel only when it runs.
    requires: [...requires, ...(requires.some((each) => /^setuptools\b/i.test(each)) ? ['wheel'] : [])],
    mayAskForMore: isSetuptools ? !!(read('setup.py') || read('setup.cfg')) : !ASKS_FOR_NOTHING.test(name),
    env: knowsVersion ? {} : Object.fromEntries(VERSION_VARIABLES.map((variable) => [variable, version])),
  };
  const isStated = project && !project.dynamic?.some((key) => key.endsWith('dependencies'));
  const metadata = isStated ? metadataOf(project, VERSION.test(version) ? version : '0') : undefined;
  return { ...common, exists: true, metadata, tags: ANY_PLATFORM, backend };
}

/** Joins the `Tag:` lines of a WHEEL file, as in `py2.py3-none-any`. */
function tagsIn(wheel: string): string {
  const tags = [...wheel.matchAll(/^Tag: *(\S+)/gm)].map(([, tag = '']) => tag.split('-'));
  if (tags.length === 0) return ANY_PLATFORM;
  return [0, 1, 2].map((part) => [...new Set(tags.map((tag) => tag[part]))].join('.')).join('-');
}

function metadataOf(project: Pyproject['project'], defaultVersion: string): string {
  const { name = 'project', version = defaultVersion, dependencies = [], 'requires-python': python } = project;
  const optional = Object.entries(project['optional-dependencies'] ?? {}).flatMap(([extra, lines]) => [
    `Provides-Extra: ${extra}`,
    ...lines.map((line) => {
      const [requirement, marker] = line.split(/;(.*)/s);
      return `Requires-Dist: ${requirement} ; ${marker ? `(${marker}) and ` : ''}extra == "${extra}"`;
    }),
  ]);
  return [
    ...['Metadata-Version: 2.1', `Name: ${name}`, `Version: ${version}`],
    ...(python ? [`Requires-Python: ${python}`] : []),
    ...dependencies.map((line) => `Requires-Dist: ${line}`),
    ...optional,
  ].join('\n');
}
