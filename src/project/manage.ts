// `brig init`, `add`, `remove` and `update`. A command that fails leaves brig.toml and brig.lock as they were.
import { join, relative, resolve } from 'node:path';
import { splitName } from '../providers/table.ts';
import { READY_MADE } from '../recipes/model.ts';
import { BrigError } from '../system/errors.ts';
import { statOf, writeFileAtomic } from '../system/files.ts';
import { didYouMean } from '../system/suggest.ts';
import { readBytes } from '../system/text.ts';
import type { Change } from './changes.ts';
import { editPackages } from './edit.ts';
import { LOCK_FILE, readLock } from './lock-file.ts';
import { defaultName, PROJECT_FILE, type Project, projectFileIn, readProject } from './project.ts';
import { lockProject, type ProjectTask } from './tasks.ts';

export interface NewProject {
  name?: string | undefined;
  for?: string[] | undefined;
  targets?: string[] | undefined;
  prefix?: string | undefined;
  sources?: string[] | undefined;
}

/** The project that `brig init` would write in this folder. */
export function draftProject({ name, for: hosts = [], targets = [], prefix, sources }: NewProject): Project {
  const existing = projectFileIn(process.cwd()) ?? (statOf(LOCK_FILE) && LOCK_FILE);
  if (existing)
    throw new BrigError(
      'FILE_IN_THE_WAY',
      `${relative('.', existing)}: already exists`,
      'Edit the project that is here, or start one in another folder.',
    );
  const absent = hosts.find((path) => !statOf(path));
  if (absent)
    throw new BrigError(
      'NO_FILE',
      `${absent}: no such file or folder`,
      'Name an inventory that `gather -o FILE` wrote, a folder of them, or a fleet store.',
    );
  const paths = hosts.map((path) => `${relative('.', resolve(path)) || '.'}${statOf(path)?.isDirectory() ? '/' : ''}`);
  const line = (key: string, value: string | string[] | undefined, example: string): string => {
    const text = Array.isArray(value)
      ? `[${value.map((each) => JSON.stringify(each)).join(', ')}]`
      : JSON.stringify(value);
    return value?.length ? `${key} = ${text}\n` : example && `# ${key} = ${example}\n`;
  };
  const text = [
    "# What this site's machines get. Paths start at this file's folder. See `brig manual projects`.\n",
    line('name', name ?? defaultName(process.cwd()), ''),
    'packages = []\n',
    line(
      'for',
      paths,
      targets.length > 0 ? '' : '["hosts/"]  # inventories from gather, folders of them, or a fleet store',
    ),
    line('targets', targets, ''),
    line('recipes', statOf('recipes')?.isDirectory() ? ['recipes/'] : [], '["recipes/"]'),
    line('prefix', prefix, '"/opt/lab"  # build for exactly this path'),
    line('sources', sources, ''),
    '\n# [files]\n# "share/rules/local.rules" = "rules/local.rules"\n',
  ];
  return readProject(PROJECT_FILE, text.join(''));
}

export async function createProject(project: Project, task: ProjectTask): Promise<void> {
  await lockProject(project, task, {});
  await writeFileAtomic(join(project.folder, PROJECT_FILE), project.text);
}

/**
 * The part of a request that decides whether it replaces another request: everything but the range, the suite and the
 * extras.
 */
function identityOf(request: string): string {
  const { provider, spec } = splitName(request);
  const name = spec
    .replace(provider === 'debian' ? /\/.*/s : /[@<>=!~[].*/s, '')
    .trim()
    .toLowerCase();
  return provider === 'recipe' ? name : `${provider}:${provider === 'pypi' ? name.replace(/[-_.]+/g, '-') : name}`;
}

export function addPackages(project: Project, names: readonly string[], task: ProjectTask): Promise<Change[]> {
  const wanted = new Map(names.map((name) => [identityOf(name.trim()), name.trim()]));
  // A name with no range leaves the range that the project has.
  const change = (item: string): string => {
    const given = wanted.get(identityOf(item));
    return given && /[@<>=!~[]|^debian:.*\//.test(given) ? given : item;
  };
  const edit = ({ text, packages }: Project): string => {
    const added = [...wanted].flatMap(([identity, name]) => (packages.map(identityOf).includes(identity) ? [] : name));
    return editPackages(text, change, added);
  };
  return rewrite(project, edit, task);
}

export function removePackages(project: Project, names: readonly string[], task: ProjectTask): Promise<Change[]> {
  const { requests } = readLock(project.folder);
  const spellingsOf = (item: string): (string | undefined)[] => [
    identityOf(item),
    identityOf(item).replace(/^\w+:/, ''),
    requests[item]?.name,
  ];
  const removed = names.flatMap((name) => {
    const exact = project.packages.filter((item) => identityOf(item) === identityOf(name));
    const found =
      exact.length > 0 ? exact : project.packages.filter((item) => spellingsOf(item).includes(identityOf(name)));
    if (new Set(found.map(identityOf)).size === 1) return found;
    const cause =
      found.length > 0 ? `could mean ${found.join(' or ')}` : `is not among the packages of ${project.file}`;
    const hint = didYouMean(name, project.packages) ?? `They are: ${project.packages.join(', ') || 'none'}.`;
    throw new BrigError('USAGE', `${name}: ${cause}`, hint);
  });
  return rewrite(
    project,
    ({ text }) => editPackages(text, (item) => (removed.includes(item) ? undefined : item), []),
    task,
  );
}

/** With no names, every package may be updated. */
export function updatePackages(
  project: Project,
  names: readonly string[],
  task: ProjectTask,
  dryRun: boolean,
): Promise<Change[]> {
  const { requests, packages, recipes, solves } = readLock(project.folder);
  const known = [
    ...[...packages, ...recipes].map(({ name }) => name),
    ...solves.flatMap((solve) => solve.packages.map(({ name }) => READY_MADE + name)),
    ...packages.flatMap(({ inputs }) => inputs.flatMap(({ details }) => (details?.version ? details.name : []))),
  ];
  const update = names.flatMap((name) => {
    const answers = Object.entries(requests).flatMap(([text, answer]) =>
      identityOf(text) === identityOf(name) ? answer.name : [],
    );
    const spellings = [...answers, name, identityOf(name), READY_MADE + name, `file:${name.replace(/[^\w.+-]/g, '-')}`];
    const found = spellings.find((each) => known.includes(each));
    if (found || project.packages.some((item) => identityOf(item) === identityOf(name))) return found ?? [];
    throw new BrigError(
      'USAGE',
      `${name}: is not in ${LOCK_FILE}`,
      didYouMean(name, known) ?? '`brig outdated` lists what can move.',
    );
  });
  return lockProject(project, task, { update: names.length > 0 ? update : 'all' }, dryRun);
}

/** The file keeps its permissions, line ends and byte order mark. A file in UTF-16 becomes UTF-8, as TOML demands. */
async function rewrite(project: Project, edit: (project: Project) => string, task: ProjectTask): Promise<Change[]> {
  const path = resolve(project.file);
  const changes = await lockProject(readProject(path, edit(project)), task, {});
  // Downloads take minutes, in which the user or another command may have changed the file.
  const current = readProject(path);
  const text = edit(current);
  const bytes = readBytes(path);
  const mark = bytes.subarray(0, 3).toString() === '\ufeff' ? '\ufeff' : '';
  const mode = (statOf(path)?.mode ?? 0o666) & 0o777;
  if (text !== current.text)
    await writeFileAtomic(path, mark + (bytes.includes('\r') ? text.replaceAll('\n', '\r\n') : text), { mode });
  return changes;
}
