// Downloads wheels for another machine with the user's own pip, so that its index, proxy and credentials apply.
import { copyFileSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { BrigError } from '../../../system/errors.ts';
import { type Outcome, run } from '../../../system/process.ts';
import { complaintOf } from '../../failures.ts';
import { PACKED_TIME } from '../files.ts';
import type { VendorRequest, WheelMachine } from '../model.ts';
import { CHECK_INDEX, downloadProjectFile, listProjectFiles } from './index.ts';
import { markersOf, platformTags } from './platform.ts';
import { ANY_PLATFORM } from './project.ts';
import { normalName } from './requirements.ts';
import runPip from './run-pip.py?raw';

export interface Pip {
  request: VendorRequest;
  /** This machine's Python, which has pip. */
  program: string;
  /** What the wheels are chosen for. */
  machine: WheelMachine & { python: string };
}

export interface Wanted {
  /** Lines of a requirements file. */
  lines: readonly string[];
  constraints?: readonly string[];
  /** Placeholders for what is there already, and so is not to be downloaded. */
  present?: readonly string[];
}

/** No wheel of a requirement fits the machine. */
export class NoWheel extends BrigError {}

export const QUIET: readonly string[] = ['--no-input', '--disable-pip-version-check', '--progress-bar=off'];
export const UNREACHABLE: RegExp = /Retrying \(Retry|HTTP error/;

function folderOf({ scratch }: VendorRequest, name: string): string {
  mkdirSync(join(scratch, name), { recursive: true });
  return join(scratch, name);
}

/** The folder of the wheels that were built on this machine from the index's source archives. */
export function builtFolder(request: VendorRequest): string {
  return folderOf(request, 'built');
}

/** The path of a wheel that has only metadata. run-pip.py writes it. */
export function placeholderFor(
  about: { name: string; version?: string | undefined; metadata?: string; tags?: string },
  request: VendorRequest,
): string {
  const { name, version = '0', tags = ANY_PLATFORM } = about;
  const path = join(folderOf(request, 'placeholders'), `${[name, version].map(escaped).join('-')}-${tags}.whl`);
  const { metadata = `Metadata-Version: 2.1\nName: ${name}\nVersion: ${version}` } = about;
  writeFileSync(`${path}.metadata`, `${metadata}\n`);
  return path;
}

function escaped(part: string): string {
  return /^\d+\./.test(part) ? part.replaceAll('-', '_') : part.replace(/[-.]+/g, '_');
}

/** Downloads the requirements, and all that they need, into `destination`. */
export async function downloadWheels(pip: Pip, wanted: Wanted, destination: string): Promise<void> {
  for (const tried = new Set<string>(); ; ) {
    const outcome = await tryDownload(pip, wanted, destination);
    if (outcome.ok) return refuseFolders(pip, outcome, destination, wanted);
    // If a constraint has a part in it, pip reports the lack of a wheel as a conflict.
    const [, missing] =
      /No matching distribution found for (.+)/.exec(outcome.stderr) ??
      /The user requested \(constraint\) (.+)/.exec(outcome.stdout) ??
      [];
    const requirement = missing && (wanted.constraints?.find((each) => nameIn(each) === nameIn(missing)) ?? missing);
    const isWorthTrying = requirement && !UNREACHABLE.test(outcome.stderr) && !tried.has(requirement);
    if (!isWorthTrying || !(await buildPureWheel(pip, requirement.trim()))) throw failure(pip, outcome);
    tried.add(requirement);
  }
}

function nameIn(requirement: string): string {
  return normalName(/^[\w.-]*/.exec(requirement)?.[0] ?? '');
}

async function tryDownload(pip: Pip, wanted: Wanted, destination: string): Promise<Outcome> {
  const { lines, constraints = [], present = [] } = wanted;
  const { request, program, machine } = pip;
  const [list, limits] = [join(request.folder, '.brig-requirements.txt'), join(request.scratch, 'constraints.txt')];
  writeFileSync(list, `${lines.join('\n')}\n`);
  writeFileSync(limits, `${[...constraints, ...(request.constraints ?? [])].join('\n')}\n`);
  const folder = folderOf(request, 'placeholders');
  const placeholders = readdirSync(folder).flatMap((name) => /.*(?=\.metadata$)/.exec(join(folder, name)) ?? []);
  const settings = JSON.stringify({ markers: markersOf(machine), placeholders });
  const args = [
    ...['download', ...QUIET, '--only-binary=:all:', '--implementation=cp', `--python-version=${machine.python}`],
    ...platformTags(machine).map((tag) => `--platform=${tag}`),
    ...[`--find-links=${builtFolder(request)}`, `--find-links=${destination}`, `--dest=${destination}`],
    ...[`--requirement=${list}`, `--constraint=${limits}`, ...present],
  ];
  mkdirSync(destination, { recursive: true });
  // As a file, and not with -c, so that Python does not import modules from the project's folder.
  const script = join(request.scratch, 'run-pip.py');
  writeFileSync(script, runPip);
  const outcome = await run(program, [script, settings, ...args], { cwd: request.folder, env: request.env });
  for (const path of present) rmSync(join(destination, basename(path)), { force: true });
  return outcome;
}

/** pip counts a package that it found in a folder as downloaded, and saves nothing. */
function refuseFolders({ request }: Pip, { stdout }: Outcome, destination: string, { present = [] }: Wanted): void {
  const files = [...readdirSync(destination), ...present.map((path) => basename(path))];
  const resolved = /^Successfully downloaded (.*)/m.exec(stdout)?.[1]?.split(' ').map(normalName) ?? [];
  const lacking = resolved.filter((name) => !files.some((file) => normalName(file).startsWith(`${name}-`)));
  if (lacking.length === 0) return;
  const hint = 'Add its path to requirements under [build].';
  throw new BrigError('USAGE', `${request.subject}: a dependency takes ${lacking.join(', ')} from a folder`, hint);
}

/** `source` is a path or a URL. With the compiler disabled, a package that has compiled code fails at once. */
export function buildWheel(program: string, source: string, folder: string, request: VendorRequest): Promise<Outcome> {
  const env = { ...request.env, SOURCE_DATE_EPOCH: String(PACKED_TIME), CC: 'false', CXX: 'false' };
  const flags = [...QUIET, '--no-deps', '--no-cache-dir', '--ignore-requires-python', `--wheel-dir=${folder}`];
  return run(program, ['-m', 'pip', 'wheel', ...flags, '--', source], { cwd: request.scratch, env });
}

/** Some releases have only a source archive. A wheel that is built from one here will do if it has no compiled code. */
async function buildPureWheel({ program, request, machine }: Pip, requirement: string): Promise<boolean> {
  const [name, target] = [nameIn(requirement), { python: machine.python, platforms: platformTags(machine) }];
  const specifier = /[<>=!~][^;]*/.exec(requirement.replace(/;.*/, ''))?.[0] ?? '';
  const files = await listProjectFiles(name, [target], request.cache, specifier);
  const sources = files.filter(({ file, ranks }) => !file.endsWith('.whl') && ranks[0] !== null);
  const chosen = sources.find(({ isPreRelease, isYanked }) => !isPreRelease && !isYanked) ?? sources[0];
  if (!chosen) return false;
  const [archive, built] = [join(request.scratch, basename(chosen.file)), builtFolder(request)];
  copyFileSync((await downloadProjectFile(name, chosen.file, request.cache)).path, archive);
  const before = readdirSync(built);
  await buildWheel(program, archive, built, request);
  const added = readdirSync(built).filter((file) => !before.includes(file));
  for (const file of added.filter((each) => !each.endsWith('-none-any.whl'))) rmSync(join(built, file));
  return added.some((file) => file.endsWith('-none-any.whl'));
}

function failure({ request, machine }: Pip, outcome: Outcome): BrigError {
  const { subject, tree, scratch } = request;
  const stderr = outcome.stderr
    .replaceAll(`${tree}/`, '')
    .replaceAll(`${scratch}/placeholders/`, '')
    .replace(/ \(from versions: .{200,}\)/g, '');
  const message = `${subject}: pip: ${complaintOf({ ...outcome, stderr }, /^ERROR: (?!Ignored)|^\w*Error: |^(Expected|Got) /)}`;
  if (/DO NOT MATCH THE HASHES/.test(stderr)) {
    return new BrigError('INTEGRITY', message, 'A wheel differs from its hash in the requirements. Find out why.');
  }
  if (UNREACHABLE.test(stderr) || /OSError/.test(stderr)) return new BrigError('NETWORK', message, CHECK_INDEX);
  const isMissing = /No matching distribution|ResolutionImpossible/.test(stderr);
  const hint = isMissing
    ? 'Check its name, or choose a version that has such a wheel; or give it a recipe with system = "python", and add that to [depends].'
    : 'Correct the requirements, or name the offline machine\'s Python with --for, or with python = "3.12" under [build].';
  const Failure = isMissing || /not a supported wheel/.test(stderr) ? NoWheel : BrigError;
  return new Failure(
    'USAGE',
    `${message}\nWheels were chosen for Python ${machine.python} on ${machine.target}.`,
    hint,
  );
}
