// Reads a Python project's lock file: the version of each package, and where it comes from if not from the index.
import { dirname, resolve } from 'node:path';
import { parseJson } from '../../../system/json.ts';
import { readText } from '../../../system/text.ts';
import { findUpwards, readToml } from '../files.ts';
import type { VendorRequest } from '../model.ts';
import { normalName } from './requirements.ts';

export interface Lock {
  /** `NAME==VERSION` for each package that comes from an index. */
  pins: string[];
  /** The packages that come from git, a URL or a path. `location` is as pip takes it. */
  direct: { name: string; version: string | undefined; location: string }[];
  /** The packages that must come from an index of the project's own choice. */
  fromOwnIndex: string[];
  text: string;
}

/** The keys by which uv, Poetry, PDM and pylock.toml say where a package comes from. */
type Origin = Partial<Record<string, unknown>>;
type Locked = Origin & { name: string; version?: string; source?: Origin; vcs?: Origin; archive?: Origin };

const LOCK_FILES = ['pylock.toml', 'uv.lock', 'poetry.lock', 'pdm.lock', 'Pipfile.lock'];

export function readLock(request: VendorRequest): Lock {
  const file = findUpwards(LOCK_FILES, request);
  const packages = packagesIn(file, request.subject).map((each) => ({ ...each, name: normalName(each.name) }));
  const stated = statedSources(request).filter(({ name }) => !packages.some((each) => each.name === name));
  const direct = [
    ...packages.map((each) => ({ ...each, location: locationOf(originOf(each), dirname(file ?? '')) })),
    ...stated.map(({ name, source }) => ({ name, version: undefined, location: locationOf(source, request.folder) })),
  ].flatMap(({ name, version, location }) => (location ? { name, version, location } : []));
  const fromOwnIndex = [...packages, ...statedSources(request)]
    .filter(({ source }) => source?.type === 'legacy' || source?.index)
    .map(({ name }) => name);
  const indexed = packages.filter(({ name, source }) => !source?.virtual && !direct.some((each) => each.name === name));
  return { pins: pinsOf(indexed), direct, fromOwnIndex, text: file ? readText(file) : '' };
}

function packagesIn(file: string | undefined, subject: string): Locked[] {
  if (!file?.endsWith('Pipfile.lock')) {
    const table = readToml<{ package: Locked[]; packages: Locked[] }>(file, subject);
    return table.package ?? table.packages ?? [];
  }
  const lock = parseJson(readText(file), `${subject}: Pipfile.lock`) as Record<string, Record<string, Origin>> | null;
  return Object.entries({ ...lock?.develop, ...lock?.default }).map(([name, entry]) => {
    const { version, index = 'pypi', file: archive, ...origin } = { ...entry };
    return {
      ...{ ...origin, name, ...(typeof version === 'string' && { version: version.replace(/^=+/, '') }) },
      ...(typeof archive === 'string' && { [/^https?:|^file:\/\/\//.test(archive) ? 'url' : 'path']: archive }),
      ...(index !== 'pypi' && !origin.git && !origin.path && !archive && { source: { index } }),
    };
  });
}

/** A package that is locked at several versions, each for other Pythons, is kept at or below its highest. */
function pinsOf(packages: readonly Locked[]): string[] {
  const versions = new Map<string, string[]>();
  for (const { name, version } of packages) {
    if (version) versions.set(name, [...new Set([...(versions.get(name) ?? []), version])]);
  }
  return [...versions].map(([name, all]) => {
    const highest = all.sort((a, b) => a.localeCompare(b, 'en', { numeric: true })).at(-1);
    return `${name}${all.length > 1 ? '<=' : '=='}${highest}`;
  });
}

/** `[tool.uv.sources]`, which no build backend writes into a wheel. */
function statedSources({ folder, subject }: VendorRequest): { name: string; source: Origin }[] {
  type Pyproject = { tool: { uv?: { sources?: Record<string, Origin | Origin[]> } } };
  const { tool } = readToml<Pyproject>(resolve(folder, 'pyproject.toml'), subject);
  return Object.entries(tool?.uv?.sources ?? {}).map(([name, source]) => ({
    name: normalName(name),
    source: [source].flat()[0] ?? {},
  }));
}

/** The package's origin in uv's keys: `git`, `rev`, `subdirectory`, `url`, `path` and `workspace`. */
function originOf(locked: Locked): Origin {
  const { source, vcs, archive, directory } = locked;
  if (vcs) return { ...vcs, git: vcs.url ?? vcs.path, rev: vcs['commit-id'] };
  if (archive ?? directory) return (archive ?? directory) as Origin;
  if (!source) return { ...locked, rev: locked.revision ?? locked.ref };
  if (!source.type) return { ...source, path: source.path ?? source.directory ?? source.editable };
  const key = { git: 'git', url: 'url', directory: 'path', file: 'path' }[String(source.type)];
  return key ? { [key]: source.url, rev: source.resolved_reference, subdirectory: source.subdirectory } : {};
}

/** Undefined for a package from an index. A relative path starts at `folder`. */
function locationOf(origin: Origin, folder: string): string | undefined {
  const text = (key: string): string | undefined => (typeof origin[key] === 'string' ? origin[key] : undefined);
  const within = (subdirectory: string | null | undefined): string =>
    subdirectory ? `#subdirectory=${subdirectory}` : '';
  const [git, url, path] = ['git', 'url', 'path'].map(text);
  if (git) {
    // uv.lock has `URL?subdirectory=FOLDER&tag=TAG#COMMIT`.
    const [, address = '', query, commit] = /^(?:git\+)?([^?#]*)\??([^#]*)#?(.*)$/s.exec(git) ?? [];
    const ref = commit || text('rev') || text('tag') || text('branch');
    const subdirectory = new URLSearchParams(query).get('subdirectory') ?? text('subdirectory');
    const withScheme = address.replace(/^([\w.-]+@[\w.-]+):(?!\/\/)/, 'ssh://$1/');
    return `git+${withScheme}${ref ? `@${ref}` : ''}${within(subdirectory)}`;
  }
  if (url) return url + within(text('subdirectory'));
  // Only the lock file says where a member of the workspace is.
  if (origin.workspace === true) return 'workspace:';
  return path && resolve(folder, path);
}
