// The wheels that a Python project needs, to build and to run, chosen for the offline machine's platform and Python.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { BrigError } from '../../../system/errors.ts';
import { removeTree, statOf } from '../../../system/files.ts';
import { admit } from '../../cache.ts';
import type { FetchedResource } from '../../model.ts';
import { generated, readFromArchive, vendored } from '../files.ts';
import type { Vendored, VendorRequest } from '../model.ts';
import { askBackend } from './backend.ts';
import { buildDirectWheels, buildLockedWheels, constraintsOf, type Direct, type Redirected } from './direct.ts';
import type { Lock } from './lock.ts';
import { findPython, minorOf } from './machines.ts';
import { neededPython } from './needs.ts';
import { builtFolder, downloadWheels, NoWheel, type Pip, placeholderFor } from './pip.ts';
import { likelyMachines, uncheckedNeedOf } from './platform.ts';
import { type Project, readProject } from './project.ts';
import { fieldsOf, namesIn, normalName } from './requirements.ts';

/** All that is known of the project before its wheels are chosen. */
interface Described extends Omit<Project, 'metadata'>, Redirected {
  buildRequirements: string[];
}

type Wheel = FetchedResource & { metadata: string };

export async function vendorWheels(request: VendorRequest): Promise<Vendored> {
  const { subject, machine } = request;
  const read = readProject(request);
  if (!read.exists && read.requirements.length === 0) {
    const message = `${subject}: its source has no pyproject.toml, setup.py or requirements.txt`;
    throw new BrigError('USAGE', message, 'Name their folder with folder = "..." under [build].');
  }
  const { program, version } = await findPython(request);
  const locked = await buildLockedWheels(read, program, request);
  const answers = await askBackend(read, constraintsOf(locked), program, request);
  const project: Described = {
    ...read,
    ...(await buildDirectWheels({ ...read, metadata: answers.metadata }, locked, program, request)),
    buildRequirements: [...(read.backend?.requires ?? []), ...answers.buildRequirements],
  };
  const python = machine.python ?? version;
  await downloadAll({ request, program, machine: { ...machine, python } }, project);
  const [run, build] = [await collect('run', project, request), await collect('build', project, request)];
  checkAgainstLock(run, project.lock, request);

  const namesOf = (wheels: Wheel[]): string[] => wheels.map(({ fileName }) => fileName);
  const loose = looseOf(run, project);
  const system = uncheckedNeedOf([project.tags, ...namesOf(request.builder ? run : [...run, ...build])], machine);
  const warnings = [
    answers.warning,
    loose.length > 0 &&
      `${subject}: nothing fixes the versions of some Python packages, so the newest were taken. A project's lock keeps them; otherwise add them to requirements under [build]: ${loose.join(', ')}`,
    system && `${subject}: its wheels need ${system} or later on the offline machine.`,
    ...uncheckedMarkers([project.metadata, ...run.map(({ metadata }) => metadata)], project.requirements, request),
  ].filter((warning) => typeof warning === 'string');
  // install.py reads these. `foreign` says that the package is built here for another processor or Python.
  const settings = {
    ...{ format: 2, python: minorOf(python), foreign: !!request.builder, env: project.backend?.env ?? {} },
    ...{ project: project.exists, run: namesOf(run), build: namesOf(build) },
    requested: [
      ...new Set(namesIn(project.requirements.filter((line) => !line.startsWith('-'))).map(({ name }) => name)),
    ],
  };
  const file = await generated('python', `settings-${settings.python}.json`, `${JSON.stringify(settings)}\n`, request);
  const resources = [...[...run, ...build].map(({ metadata, ...resource }) => resource), file];
  const canMove = run.some(({ origin }) => origin.startsWith('git+') && !/@[0-9a-f]{40}\b/.test(origin));
  const stated = [project, ...run].flatMap(({ metadata }) => fieldsOf(metadata, 'Requires-Python'));
  const [needs, projectWheel] = [[neededPython(stated)], `project-0-${project.tags}.whl`];
  return { resources, isLocked: loose.length === 0 && !canMove, warnings, needs, projectWheel };
}

async function downloadAll(pip: Pip, project: Described): Promise<void> {
  const machines = likelyMachines(pip.machine);
  for (const machine of machines) {
    for (const part of ['run', 'build']) removeTree(join(pip.request.scratch, part));
    try {
      return await download({ ...pip, machine }, project);
    } catch (error) {
      if (!(error instanceof NoWheel) || machine === machines.at(-1)) throw error;
    }
  }
}

async function download(pip: Pip, project: Described): Promise<void> {
  const { request } = pip;
  const { scratch, python, provided, builder } = request;
  const [run, build] = [join(scratch, 'run'), join(scratch, 'build')];
  const { requirements, metadata, tags, lock, direct } = project;
  // Two runs, because once one requirement has a --hash, pip demands one of every requirement.
  const hashed = requirements.filter((line) => /--hash\b/.test(line));
  const options = requirements.filter((line) => line.startsWith('-') && line !== '--require-hashes');
  if (hashed.length > 0) await downloadWheels(pip, { lines: [...options, ...hashed] }, run);
  const chosen = filesIn(run).map((file) => file.split('-', 2).join('=='));
  const [[name], [version]] = [fieldsOf(metadata, 'Name'), fieldsOf(metadata, 'Version')];
  const present = [...(name ? [{ name, version, metadata, tags }] : []), ...provided];
  const overridden = [...namesIn(requirements).filter(({ isExact }) => isExact), ...present, ...direct];
  const pins = lock.pins.filter((pin) => !overridden.some(({ name }) => pin.split(/[<=]/)[0] === normalName(name)));
  const wanted = {
    lines: requirements.filter((line) => !hashed.includes(line) && line !== '--require-hashes'),
    constraints: [...chosen, ...pins, ...constraintsOf(direct)],
    present: present.map((each) => placeholderFor(each, request)),
  };
  if (wanted.lines.length > options.length || present.length > 0) await downloadWheels(pip, wanted, run);
  const forBuild = builder ? { ...pip, machine: { ...builder, python: builder.python ?? pip.machine.python } } : pip;
  // pip is carried too, because many systems have Python without it.
  const lines = ['pip', ...project.buildRequirements, ...python.buildRequirements];
  await downloadWheels(forBuild, { lines, constraints: constraintsOf(direct) }, build);
}

function filesIn(folder: string): string[] {
  return statOf(folder) ? readdirSync(folder).sort() : [];
}

async function collect(part: 'run' | 'build', project: Described, request: VendorRequest): Promise<Wheel[]> {
  const { cache, scratch, subject } = request;
  const wheels: Wheel[] = [];
  for (const fileName of filesIn(join(scratch, part))) {
    if (!fileName.endsWith('.whl')) {
      const hint =
        'Give it a recipe with system = "python", add that to [depends], and remove it from the requirements.';
      throw new BrigError('USAGE', `${subject}: the requirement ${fileName} is a source, and not a wheel`, hint);
    }
    const [distribution = '', version = ''] = fileName.split('-');
    const name = normalName(distribution);
    const direct = project.direct.find((each) => each.name === name);
    if (direct?.failure) throw direct.failure;
    const isBuilt = filesIn(builtFolder(request)).includes(fileName);
    const origin = direct?.origin ?? `${isBuilt ? 'built-from-' : ''}pypi:${name}@${version}`;
    const file = await admit(cache, join(scratch, part, fileName), { origin });
    const metadata = await readFromArchive(file.path, /^[^/]+\.dist-info\/METADATA$/);
    const [license] = [...fieldsOf(metadata, 'License-Expression'), ...fieldsOf(metadata, 'License')];
    const purl = purlOf(`${name}@${encodeURIComponent(version)}`, direct);
    const isNamed = license && license.length < 60 && license !== 'UNKNOWN';
    const details = { name, version, purl, ...(isNamed && { license }), ...(part === 'build' && { build_only: true }) };
    wheels.push({ ...vendored('python', `${part}/${fileName}`, file, { origin, details }), metadata });
  }
  return wheels;
}

function purlOf(release: string, direct: Direct | undefined): string {
  if (!direct) return `pkg:pypi/${release}`;
  if (direct.origin.startsWith('path:')) return `pkg:generic/${release}`;
  return `pkg:pypi/${release}?${direct.origin.startsWith('git+') ? 'vcs' : 'download'}_url=${encodeURIComponent(direct.origin)}`;
}

/** `"NAME==VERSION"` for each wheel whose version nothing fixes. */
function looseOf(wheels: readonly Wheel[], { requirements, metadata, lock, direct }: Described): string[] {
  const named = namesIn([...requirements, ...fieldsOf(metadata, 'Requires-Dist'), ...lock.pins]);
  const fixed = [...named.filter(({ isExact }) => isExact), ...direct].map(({ name }) => name);
  return wheels
    .filter(({ details }) => !fixed.includes(details?.name ?? ''))
    .map(({ details }) => `"${details?.name}==${details?.version}"`);
}

/** No inventory has the kernel's build date, and with no inventory the kernel's version is unknown too. */
function uncheckedMarkers(metadata: string[], requirements: string[], { subject, machine }: VendorRequest): string[] {
  const unknown = machine.kernel ? /platform_version/ : /platform_(release|version)/;
  return [...metadata.flatMap((each) => fieldsOf(each, 'Requires-Dist')), ...requirements]
    .filter((line) => unknown.test(line) && !/\bextra *==/.test(line))
    .map((line) => `${subject}: this requirement depends on the offline machine's kernel, which is unknown: ${line}`);
}

/** A lock file lists the name and the hash of each wheel. */
function checkAgainstLock(wheels: readonly Wheel[], { text, fromOwnIndex }: Lock, { subject }: VendorRequest): void {
  const changed = wheels.find(
    ({ fileName, sha256, origin, details }) =>
      origin.startsWith('pypi:') &&
      (text.includes(fileName) || (!!text && fromOwnIndex.includes(details?.name ?? ''))) &&
      !text.includes(sha256),
  );
  if (!changed) return;
  const message = `${subject}: ${changed.fileName} does not have the hash in the project's lock file`;
  throw new BrigError('INTEGRITY', message, "Check that pip's index is the one that the project was locked with.");
}
