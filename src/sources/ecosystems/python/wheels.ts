// The wheels that a Python project needs, to build and to run, chosen for the offline machine's platform and Python.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { BrigError } from '../../../system/errors.ts';
import { removeTree, statOf } from '../../../system/files.ts';
import { admit } from '../../cache.ts';
import type { FetchedResource } from '../../model.ts';
import { generated, readFromArchive, vendored } from '../files.ts';
import type { Vendored, VendorRequest } from '../model.ts';
import { builtFolder, downloadWheels, findPython, NoWheel, type Pip } from './pip.ts';
import { glibcNeededBy, platformTags, usesGlibc } from './platform.ts';
import { declaredBySetup, fieldsOf, namesIn, normalName, type Project, readProject } from './project.ts';

/** With the machine's glibc unknown, try the oldest that Brig runs on, and then the newer ones that wheels are made for. */
const GLIBCS = ['2.17', '2.28', '2.39'];

export async function vendorWheels(request: VendorRequest): Promise<Vendored> {
  const { subject, machine, folder } = request;
  const project = readProject(request);
  if (!project.exists && project.requirements.length === 0) {
    const message = `${subject}: its source has no pyproject.toml, setup.py or requirements.txt`;
    throw new BrigError('USAGE', message, 'Name their folder with folder = "..." under [build].');
  }
  const local = await findPython(request);
  const version = machine.python ?? local.version;
  const pip = await downloadAll(
    { request, program: local.program, version, requiresPython: project.requiresPython },
    project,
  );
  const [run, build] = [await collect(pip, 'run'), await collect(pip, 'build')];
  checkAgainstLock(run, project, pip);

  const named = namesIn(
    [...project.requirements, ...(project.dependencies ?? declaredBySetup(folder)), ...project.lock.pins],
    folder,
  );
  const isFixed = (name = ''): boolean => named.some((each) => each.name === name && each.isExact);
  const loose = run
    .filter(({ details }) => !isFixed(details?.name))
    .map(({ details }) => `"${details?.name}==${details?.version}"`);
  const namesOf = (wheels: FetchedResource[]): string[] => wheels.map(({ fileName }) => fileName);
  const glibc = Math.max(...namesOf(request.builder ? run : [...run, ...build]).map(glibcNeededBy));
  const minorVersion = version.split('.', 2).join('.');
  const warnings = [
    loose.length > 0 &&
      `${subject}: nothing fixes the versions of some Python packages, so the newest were taken. To keep these, add them to requirements under [build]: ${loose.join(', ')}`,
    !machine.glibc && glibc > 17 && `${subject}: its wheels need glibc 2.${glibc} or later on the offline machine.`,
  ].filter((warning) => typeof warning === 'string');
  const requested = [...new Set(namesIn(project.requirements, folder).map(({ name }) => name))];
  const settings = {
    ...{ format: 1, python: minorVersion, platforms: pip.platforms, foreign: !!request.builder },
    ...{ project: project.exists, requested, run: namesOf(run), build: namesOf(build) },
  };
  const described = await generated(
    'python',
    `settings-${minorVersion}.json`,
    `${JSON.stringify(settings)}\n`,
    request,
  );
  return { resources: [...run, ...build, described], isLocked: loose.length === 0, warnings };
}

async function downloadAll(partial: Omit<Pip, 'platforms'>, project: Project): Promise<Pip> {
  const { machine, scratch } = partial.request;
  const glibcs = usesGlibc(machine) && !machine.glibc ? [...GLIBCS] : [machine.glibc ?? ''];
  for (;;) {
    const pip = { ...partial, platforms: platformTags(machine.target, glibcs.shift() ?? '') };
    try {
      for (const part of ['run', 'build']) removeTree(join(scratch, part));
      await download(pip, project);
      return pip;
    } catch (error) {
      if (!(error instanceof NoWheel) || glibcs.length === 0) throw error;
    }
  }
}

async function download(pip: Pip, project: Project): Promise<void> {
  const { scratch, python, provided, builder } = pip.request;
  const [run, build] = [join(scratch, 'run'), join(scratch, 'build')];
  const { requirements, dependencies = ['.'], lock } = project;
  // Two runs, because once one requirement has a --hash, pip demands one of every requirement.
  const hasHashes = /--hash\b|^\s*(-r|--requirement)/m.test(requirements.join('\n'));
  if (hasHashes) await downloadWheels(pip, { lines: requirements }, run);
  const chosen = filesIn(run).map((file) => file.split('-', 2).join('=='));
  const lines = [...(hasHashes ? [] : requirements), ...dependencies];
  const overridden = [...namesIn(requirements, pip.request.folder).filter(({ isExact }) => isExact), ...provided];
  const pins = lock.pins.filter((pin) => !overridden.some(({ name }) => pin.split(/[<=]/)[0] === normalName(name)));
  if (lines.length > 0) await downloadWheels(pip, { lines, constraints: [...chosen, ...pins], provided }, run);
  const forBuild: Pip = builder
    ? {
        ...pip,
        request: { ...pip.request, machine: builder },
        version: builder.python ?? pip.version,
        platforms: platformTags(builder.target, builder.glibc ?? '2.17'),
        requiresPython: '',
      }
    : pip;
  // pip is carried too, because many systems have Python without it.
  await downloadWheels(forBuild, { lines: ['pip', ...project.buildRequirements, ...python.buildRequirements] }, build);
}

function filesIn(folder: string): string[] {
  return statOf(folder) ? readdirSync(folder).sort() : [];
}

async function collect(pip: Pip, part: 'run' | 'build'): Promise<FetchedResource[]> {
  const { cache, scratch, subject } = pip.request;
  const resources: FetchedResource[] = [];
  for (const fileName of filesIn(join(scratch, part))) {
    if (!fileName.endsWith('.whl')) {
      const hint =
        'Give it a recipe with system = "python", add that to [depends], and remove it from the requirements.';
      throw new BrigError('USAGE', `${subject}: the requirement ${fileName} is a source, and not a wheel`, hint);
    }
    const [distribution = '', version = ''] = fileName.split('-');
    const name = normalName(distribution);
    const isBuilt = filesIn(builtFolder(pip)).includes(fileName);
    const origin = `${isBuilt ? 'built-from-' : ''}pypi:${name}@${version}`;
    const file = await admit(cache, join(scratch, part, fileName), { origin });
    const metadata = await readFromArchive(file.path, /^[^/]+\.dist-info\/METADATA$/);
    const [license] = [...fieldsOf(metadata, 'License-Expression'), ...fieldsOf(metadata, 'License')];
    const purl = `pkg:pypi/${name}@${encodeURIComponent(version)}`;
    const isNamed = license && license.length < 60 && license !== 'UNKNOWN';
    const details = { name, version, purl, ...(isNamed && { license }), ...(part === 'build' && { build_only: true }) };
    resources.push(vendored('python', `${part}/${fileName}`, file, { origin, details }));
  }
  return resources;
}

/** A lock file lists the name and the hash of each wheel. */
function checkAgainstLock(wheels: readonly FetchedResource[], { lock }: Project, { request }: Pip): void {
  const changed = wheels.find(
    ({ fileName, sha256, origin }) =>
      origin.startsWith('pypi:') && lock.text.includes(fileName) && !lock.text.includes(sha256),
  );
  if (!changed) return;
  const message = `${request.subject}: ${changed.fileName} does not have the hash in the project's lock file`;
  throw new BrigError('INTEGRITY', message, "Find out why pip's index serves another file.");
}
