// Installs a bundle on many hosts: on one host first, and if that works on the rest at once.
import type { Bundle } from '../../bundle/read/read.ts';
import { mapConcurrently } from '../../system/concurrency.ts';
import { BrigError } from '../../system/errors.ts';
import { oneLine, printable } from '../../system/printable.ts';
import { notice, warn, withProgress } from '../../system/progress.ts';
import { isRecord } from '../../system/text.ts';
import { plural } from '../../system/units.ts';
import { sourceOf } from '../collect/collect.ts';
import { type HostEntry, labelOf } from '../collect/hosts-file.ts';
import { type RemoteOptions, visit } from '../collect/remote.ts';
import { listNames } from '../compare/wording.ts';
import { type Destination, type Ending, installDialogue, installsWhole, type Transfer } from './host.ts';

export interface RolloutOptions extends Destination, Omit<RemoteOptions, 'key'> {
  dryRun?: boolean;
  /** Don't try one host first. */
  allAtOnce?: boolean;
}

export interface HostInstall {
  /** The host's name in the hosts file. */
  host: string;
  source: string;
  /**
   * `unreachable` hosts accepted no login. `skipped` hosts were not tried, since the first host failed. `ready` is for
   * a dry run.
   */
  outcome: 'installed' | 'unchanged' | 'ready' | 'failed' | 'unreachable' | 'skipped';
  /** What the host lacked of the bundle. */
  files_sent: number;
  bytes_sent: number;
  warnings: string[];
  error?: string;
}

/** An install may take an hour, but a host that is down must not hold up the others for that long. */
const LOGIN_TIMEOUT = 30;

/** The results are in the order of the entries. */
export async function rollOut(
  bundle: Bundle,
  entries: readonly HostEntry[],
  options: RolloutOptions,
): Promise<HostInstall[]> {
  if (!installsWhole(bundle)) {
    warn(
      `${bundle.name} is from Brig ${bundle.manifest.brig_version}, so a host that fails keeps the new packages that had finished`,
    );
  }
  const hints = new Set<string>();
  const results = new Map<HostEntry, HostInstall>();
  await withProgress(`Installing on ${plural(entries.length, 'host')}`, async (progress) => {
    const installOn = async (entry: HostEntry): Promise<Transfer['reached']> => {
      const transfer: Transfer = { files: 0, bytes: 0, reached: 'nothing' };
      results.set(entry, await installOnHost(bundle, entry, transfer, options, hints));
      progress.update(`Installing on ${plural(entries.length, 'host')}: ${results.size} done`);
      return transfer.reached;
    };
    // A host on which the install never started says nothing about the bundle, so the next host takes its place.
    for (const entry of options.allAtOnce || options.dryRun ? [] : entries) {
      progress.update(`Trying ${oneLine(labelOf(entry))} first`);
      if ((await installOn(entry)) !== 'install') continue;
      if (results.get(entry)?.outcome !== 'failed') break;
      if (results.size < entries.length)
        hints.add('The other hosts were left alone. To try them anyway, add --all-at-once.');
      return;
    }
    await mapConcurrently(
      entries.filter((entry) => !results.has(entry)),
      options.jobs,
      installOn,
    );
  });
  const all = entries.map((entry) => results.get(entry) ?? resultOf(entry, options, 'skipped'));
  showWarnings(all);
  for (const hint of hints) notice(hint);
  return all;
}

function resultOf(
  entry: HostEntry,
  options: RolloutOptions,
  outcome: HostInstall['outcome'],
  transfer?: Transfer,
): HostInstall {
  const sent = { files_sent: transfer?.files ?? 0, bytes_sent: transfer?.bytes ?? 0 };
  return { host: labelOf(entry), source: sourceOf(entry, options), outcome, ...sent, warnings: [] };
}

async function installOnHost(
  bundle: Bundle,
  entry: HostEntry,
  transfer: Transfer,
  options: RolloutOptions,
  hints: Set<string>,
): Promise<HostInstall> {
  const dialogue = installDialogue(bundle, options, transfer, options.dryRun ?? false);
  let ending: Ending | undefined;
  const read = (answer: Ending): boolean => {
    ending = answer;
    return hasChanged(answer);
  };
  const { value, error } = await visit(entry, dialogue, read, { ...options, loginTimeout: LOGIN_TIMEOUT }, hints);
  const lines = ending?.log.split('\n') ?? [];
  const warnings = lines.filter((line) => line.startsWith('warning: ')).map((line) => line.slice('warning: '.length));
  if (error === undefined) {
    return {
      ...resultOf(entry, options, options.dryRun ? 'ready' : value ? 'installed' : 'unchanged', transfer),
      warnings,
    };
  }
  const details = lines.slice(Math.max(lines.findIndex((line) => line.startsWith('error: ')) + 1, 0));
  if (details.some(Boolean)) notice(printable(details.map((line) => `  ${line}`).join('\n')));
  if (!ending && transfer.reached === 'install') {
    hints.add(
      'An install that was cut off may still finish on its host, whole or not at all. Run this again to find out.',
    );
  }
  return {
    ...resultOf(entry, options, transfer.reached === 'nothing' ? 'unreachable' : 'failed', transfer),
    warnings,
    error,
  };
}

/** Throws the cause if the install failed. */
function hasChanged({ status, output, log }: Ending): boolean {
  if (status !== 0) {
    const cause = /^error: (.*)/m.exec(log)?.[1] ?? /^sudo: .*/m.exec(log)?.[0] ?? `configure exited with ${status}`;
    throw new BrigError('FAILED', cause);
  }
  try {
    const result: unknown = JSON.parse(output);
    return isRecord(result) && result.changed === true;
  } catch {
    throw new BrigError('FAILED', 'configure succeeded, but gave no report');
  }
}

/** Each warning once, with the hosts that gave it. */
function showWarnings(all: readonly HostInstall[]): void {
  for (const warning of new Set(all.flatMap(({ warnings }) => warnings))) {
    const hosts = all.filter(({ warnings }) => warnings.includes(warning)).map(({ host }) => host);
    warn(`${listNames(hosts)}: ${oneLine(warning)}`);
  }
}
