// Downloads wheels for another machine with the user's own pip, so that its index, proxy and credentials apply.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BrigError } from '../../../system/errors.ts';
import { type Outcome, run } from '../../../system/process.ts';
import { which } from '../../../system/which.ts';
import { complaintOf } from '../../failures.ts';
import { lacksTool, PACKED_TIME } from '../files.ts';
import type { VendorRequest } from '../model.ts';
import { markersOf } from './platform.ts';
import runPip from './run-pip.py?raw';

export interface Pip {
  request: VendorRequest;
  /** This machine's Python, which has pip. */
  program: string;
  /** The Python and the platform tags that wheels are chosen for. */
  version: string;
  platforms: string[];
  requiresPython: string;
}

export interface Wanted {
  /** Lines of a requirements file. */
  lines: readonly string[];
  constraints?: readonly string[];
  provided?: VendorRequest['provided'];
}

/** No wheel of a requirement fits the machine. */
export class NoWheel extends BrigError {}

const QUIET = ['--no-input', '--disable-pip-version-check', '--progress-bar=off'];

export async function findPython(request: VendorRequest): Promise<{ program: string; version: string }> {
  const script = 'import pip, sys; print("%d.%d.%d" % sys.version_info[:3])';
  for (const program of [which('python3'), which('python')]) {
    const outcome = program ? await run(program, ['-c', script], { cwd: request.scratch }) : undefined;
    if (program && outcome?.stdout.startsWith('3.')) return { program, version: outcome.stdout.trim() };
  }
  throw lacksTool('python3 and pip', request);
}

/** The folder of the wheels that were built on this machine. */
export function builtFolder({ request }: Pip): string {
  const folder = join(request.scratch, 'built');
  mkdirSync(folder, { recursive: true });
  return folder;
}

/** Downloads the requirements, and all that they need, into `destination`. */
export async function downloadWheels(pip: Pip, wanted: Wanted, destination: string): Promise<void> {
  for (const tried = new Set<string>(); ; ) {
    const outcome = await tryDownload(pip, wanted, destination);
    if (outcome.ok) return;
    const missing = /No matching distribution found for (.+)/.exec(outcome.stderr)?.[1]?.trim();
    const isOffline = /Retrying \(Retry/.test(outcome.stderr);
    if (!missing || isOffline || tried.has(missing) || !(await buildPureWheel(pip, missing)))
      throw failure(pip, outcome);
    tried.add(missing);
  }
}

async function tryDownload(
  pip: Pip,
  { lines, constraints = [], provided = [] }: Wanted,
  destination: string,
): Promise<Outcome> {
  const { request, program, version, platforms, requiresPython } = pip;
  const stubs = provided.map((each) => {
    const name = each.name.replace(/[-.]+/g, '_');
    return { name, version: each.version, path: join(request.scratch, `${name}-${each.version}-py3-none-any.whl`) };
  });
  // It is in the project's folder, because pip looks for `-r FILE` beside the file that names it.
  const [list, limits] = [join(request.folder, '.brig-requirements.txt'), join(request.scratch, 'constraints.txt')];
  writeFileSync(list, `${lines.join('\n')}\n`);
  writeFileSync(limits, `${constraints.join('\n')}\n`);
  const settings = JSON.stringify({ markers: markersOf(request.machine.target, version), requiresPython, stubs });
  const args = [
    ...['download', ...QUIET, '--only-binary=:all:', '--implementation=cp', `--python-version=${version}`],
    ...platforms.map((tag) => `--platform=${tag}`),
    ...[`--find-links=${builtFolder(pip)}`, `--find-links=${destination}`, `--dest=${destination}`],
    ...[`--requirement=${list}`, `--constraint=${limits}`, ...stubs.map(({ path }) => path)],
  ];
  mkdirSync(destination, { recursive: true });
  // As a file, and not with -c, so that Python does not import modules from the project's folder.
  const script = join(request.scratch, 'run-pip.py');
  writeFileSync(script, runPip);
  const outcome = await run(program, [script, settings, ...args], { cwd: request.folder, env: request.env });
  for (const { name, version } of stubs)
    rmSync(join(destination, `${name}-${version}-py3-none-any.whl`), { force: true });
  return outcome;
}

/** Some packages publish only their source. A wheel that is built from one here can be used if it has no compiled code. */
async function buildPureWheel(pip: Pip, requirement: string): Promise<boolean> {
  const { program, request } = pip;
  const [name = ''] = /^[\w.-]+/.exec(requirement) ?? [];
  const options = { cwd: request.scratch, env: { ...request.env, SOURCE_DATE_EPOCH: String(PACKED_TIME) } };
  const before = readdirSync(builtFolder(pip));
  // With the compiler disabled, a package that has compiled code fails at once.
  const env = { ...options.env, CC: 'false', CXX: 'false' };
  const flags = [...QUIET, '--no-deps', '--no-cache-dir', `--wheel-dir=${builtFolder(pip)}`];
  await run(program, ['-m', 'pip', 'wheel', ...flags, '--', requirement], { ...options, env });
  const added = readdirSync(builtFolder(pip)).filter((file) => !before.includes(file));
  return name !== '' && added.some((file) => file.endsWith('-none-any.whl'));
}

function failure({ request, version }: Pip, outcome: Outcome): BrigError {
  const { subject, machine, tree } = request;
  const stderr = outcome.stderr.replaceAll(`${tree}/`, '').replace(/ \(from versions: .{200,}\)/g, '');
  const message = `${subject}: pip: ${complaintOf({ ...outcome, stderr }, /^ERROR: (?!Ignored)|^\w*Error: |^(Expected|Got) /)}`;
  if (/DO NOT MATCH THE HASHES/.test(stderr)) {
    return new BrigError('INTEGRITY', message, 'A wheel differs from its hash in the requirements. Find out why.');
  }
  if (/Retrying \(Retry|HTTP error|OSError/.test(stderr)) {
    return new BrigError('NETWORK', message, "Check pip's index and proxy settings; `pip download pip` must work.");
  }
  const isMissing = /No matching distribution|ResolutionImpossible/.test(stderr);
  const hint = isMissing
    ? 'Check its name, or choose a version that has such a wheel; or give it a recipe with system = "python", and add that to [depends].'
    : 'Correct the requirements, or name the offline machine\'s Python with --for, or with python = "3.12" under [build].';
  const Failure = isMissing ? NoWheel : BrigError;
  return new Failure('USAGE', `${message}\nWheels were chosen for Python ${version} on ${machine.target}.`, hint);
}
