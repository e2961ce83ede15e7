// The Python packages that come from git, a URL or a path. Each is built into a wheel here, and pip is held to that
// wheel, so that the index's package of the same name never takes its place.
import { mkdtempSync, readdirSync } from 'node:fs';
import { basename, join, relative, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { BrigError } from '../../../system/errors.ts';
import { redactUrl } from '../../../system/redact.ts';
import { complaintOf } from '../../failures.ts';
import type { VendorRequest } from '../model.ts';
import { buildWheel, placeholderFor } from './pip.ts';
import type { Project } from './project.ts';
import { directReferenceIn, fieldsOf, headerOf, normalName } from './requirements.ts';

export interface Direct {
  name: string;
  /** For the bill of materials: a URL with no credentials, or `path:` and a folder of the source. */
  origin: string;
  /** The URL of its wheel. */
  wheel: string;
  /**
   * Why no wheel could be built. `wheel` is then a placeholder, since the project may need the package only for its
   * tests.
   */
  failure?: BrigError;
}

export interface Redirected {
  direct: Direct[];
  /** The project's own requirements, with a name in place of each location. */
  requirements: string[];
  metadata: string;
}

/**
 * Builds the lock file's direct packages. The project's build may need them, so this runs before the backend is asked.
 */
export async function buildLockedWheels({ lock }: Project, program: string, request: VendorRequest): Promise<Direct[]> {
  const direct: Direct[] = [];
  for (const { location, ...locked } of lock.direct) {
    const path = pathOf(location, request);
    const isKnown = [...direct, ...request.provided].some(({ name }) => normalName(name) === locked.name);
    if (path !== request.folder && !isKnown) direct.push(await wheelFrom(path ?? location, locked, program, request));
  }
  return direct;
}

/** The lines of a constraints file that hold pip to these wheels. */
export function constraintsOf(direct: readonly Direct[]): string[] {
  return direct.map(({ name, wheel }) => `${name} @ ${wheel}`);
}

/** Adds to `locked` the direct packages that the project's requirements and metadata name. */
export async function buildDirectWheels(
  { requirements: given, metadata }: { requirements: readonly string[]; metadata: string },
  locked: readonly Direct[],
  program: string,
  request: VendorRequest,
): Promise<Redirected> {
  const [own = ''] = fieldsOf(metadata, 'Name').map(normalName);
  const direct = locked.filter(({ name }) => name !== own);
  const add = async (location: string, name?: string): Promise<string> => {
    const path = pathOf(location, request);
    if (path === request.folder) return own;
    const isKnown = [own, ...[...direct, ...request.provided].map((each) => normalName(each.name))].includes(
      name ?? '.',
    );
    if (isKnown) return name ?? '';
    const found = await wheelFrom(path ?? location, { name }, program, request);
    direct.push(found);
    return found.name;
  };
  const redirect = async (line: string): Promise<string> => {
    const reference = directReferenceIn(line);
    if (!reference) return line;
    const name = await add(reference.location, reference.name && normalName(reference.name));
    return name && `${name}${reference.extras} ${reference.marker}`;
  };
  const [requirements, header]: [string[], string[]] = [[], []];
  for (const line of given) requirements.push(await redirect(line));
  for (const line of headerOf(metadata).split(/\r?\n/)) {
    const requirement = /^Requires-Dist:\s*(.*\S)/i.exec(line)?.[1];
    header.push(requirement ? `Requires-Dist: ${await redirect(requirement)}` : line);
  }
  return { direct, requirements: requirements.filter(Boolean), metadata: header.join('\n') };
}

/** Undefined for a location that is no file or folder of this machine. */
function pathOf(location: string, { folder }: VendorRequest): string | undefined {
  if (location.startsWith('file:///')) return resolve(fileURLToPath(location));
  return /^[a-z+]+:/.test(location) ? undefined : resolve(folder, location);
}

async function wheelFrom(
  location: string,
  { name, version }: { name: string | undefined; version?: string | undefined },
  program: string,
  request: VendorRequest,
): Promise<Direct> {
  const isPath = location.startsWith('/');
  const origin = isPath ? `path:${relative(request.tree, location)}` : redactUrl(location);
  const described = (wheel: string): Direct => ({
    name: normalName(basename(wheel).split('-')[0] ?? ''),
    origin,
    wheel,
  });
  if (/\.whl(#|$)/.test(location)) return described(isPath ? pathToFileURL(location).href : location);
  const folder = mkdtempSync(join(request.scratch, 'direct-'));
  const outcome = location === 'workspace:' ? undefined : await buildWheel(program, location, folder, request);
  const [wheel] = readdirSync(folder);
  if (wheel?.endsWith('-none-any.whl')) return described(pathToFileURL(join(folder, wheel)).href);
  const cause = !outcome
    ? 'no lock file says where that is'
    : wheel
      ? 'it has compiled code'
      : `no wheel could be built from that (pip: ${complaintOf(outcome, /^ERROR: |^\w+Error: |^fatal: /)})`;
  const failure = new BrigError(
    'USAGE',
    `${request.subject}: takes ${name ?? 'a package'} from ${outcome ? origin : 'its workspace'}, and ${cause}`,
    'Give it a recipe with system = "python", and add that to [depends].',
  );
  if (!name) throw failure;
  return { name, origin, failure, wheel: pathToFileURL(placeholderFor({ name, version }, request)).href };
}
