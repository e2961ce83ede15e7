// Installs a bundle on one host. The host runs install.sh.
import { isKeptTool } from '../../bundle/format/layout.ts';
import { executableOf } from '../../bundle/read/executables.ts';
import { fileNameOf } from '../../bundle/read/load-manifest.ts';
import type { Bundle } from '../../bundle/read/read.ts';
import { compareDotted } from '../../system/dotted.ts';
import type { Channel, Dialogue } from '../collect/session.ts';
import script from './install.sh?raw';

export interface Destination {
  prefix: string;
  /** The public key that must have signed the bundle, as text. */
  key?: string | undefined;
}

/**
 * How far the install got on a host. The record is filled in as the dialogue goes on, so it is known after a failure
 * too.
 */
export interface Transfer {
  /** The number of files, and of bytes, that the host lacked. */
  files: number;
  bytes: number;
  reached: 'nothing' | 'login' | 'install';
}

export interface Ending {
  status: number;
  /** What `configure --json` printed. */
  output: string;
  /** The install's warnings, and after a failure its last messages. */
  log: string;
}

/**
 * A bundle is installed by its own Brig, and releases before 0.3.0 keep the new packages that a failed run finished.
 */
export function installsWhole({ manifest }: Bundle): boolean {
  return compareDotted(manifest.brig_version.replace(/[^\d.].*/, ''), '0.3.0') >= 0;
}

/** The name of the folder that the bundle is put together in, which the prefix records as the bundle's. */
export function folderNameOf(bundle: Bundle): string {
  return fileNameOf(bundle.name).replace(/^\.+/, '') || 'bundle';
}

/** The files that a host may need. */
export function filesForHosts({ files }: Bundle): Bundle['files'] {
  return files.filter(({ path }) => !isKeptTool(path));
}

export function installScript(bundle: Bundle, { prefix, key = '' }: Destination): Omit<Dialogue<Ending>, 'talk'> {
  const files = filesForHosts(bundle);
  const entries = files.map(({ sha256, size, path }) => `${sha256} ${size} ${path}`).join(' ');
  const whole = installsWhole(bundle) ? 'yes' : '';
  const without_tools = files.length < bundle.files.length ? 'yes' : '';
  return { script, variables: { prefix, key, entries, whole, without_tools, bundle_name: folderNameOf(bundle) } };
}

/** With `dryRun`, only fills in `transfer`. */
export function installDialogue(
  bundle: Bundle,
  destination: Destination,
  transfer: Transfer,
  dryRun: boolean,
): Dialogue<Ending> {
  return {
    ...installScript(bundle, destination),
    args: dryRun ? ['lacks'] : [],
    async talk(channel) {
      const { target, next, write } = channel;
      transfer.reached = 'login';
      executableOf(bundle, target);
      await write('start\n');
      const lacking = new Set<string>();
      for (let message = await next(); message.kind !== 'ready'; message = await next())
        lacking.add(message.words.join(' '));
      const files = bundle.files.filter(({ path }) => lacking.has(path));
      Object.assign(transfer, { files: files.length, bytes: files.reduce((sum, { size }) => sum + size, 0) });
      if (dryRun) return { status: 0, output: '{}', log: '' };
      await sendFiles(bundle, files, channel);
      await next();
      transfer.reached = 'install';
      const [{ before: output }, { before: log, words }] = [await next(), await next()];
      return { status: Number(words[0]), output, log: log.trim() };
    },
  };
}

/** Each file follows a line with its size and path, once the host has asked for the next. An empty line ends them. */
async function sendFiles(bundle: Bundle, files: Bundle['files'], { next, write }: Channel): Promise<void> {
  const sizes = new Map(files.map(({ path, size }) => [path, size]));
  await bundle.read([...sizes.keys()], async (path, content) => {
    await next();
    await write(`${sizes.get(path)} ${path}\n`);
    for await (const block of content) await write(block);
  });
  await next();
  await write('\n');
}
