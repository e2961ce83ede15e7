// Checks the plans against the offline machines, with all that is known so far, and refuses if one would not install.

import type { Manifest } from '../../bundle/format/manifest.ts';
import { BrigError } from '../../system/errors.ts';
import { notice } from '../../system/progress.ts';
import { checkHost } from '../hosts/check.ts';
import { byLine } from '../hosts/findings.ts';
import type { BundleTask } from '../tasks.ts';
import type { Draft } from './draft.ts';

export async function checkHosts(draft: Draft, task: BundleTask, manifest?: Manifest): Promise<Draft> {
  const plans = draft.targets.map(({ plan }) => plan);
  const form = { name: task.output, isSplit: !!task.split, manifest };
  const checked = await Promise.all(task.machines.map((machine) => checkHost(plans, machine, form)));
  const hosts = checked.map(({ ok, prebuilt, ...findings }) => findings);
  const lines = byLine(hosts, ({ problems }) => problems).map((line) => `  - ${line}`);
  // An inventory names no path, so Brig can't tell which folder was measured.
  if (manifest && task.prefix && hosts.length > 0)
    notice(
      `Room and noexec were checked for ${task.prefix} only if each inventory is from \`gather --prefix ${task.prefix}\`.`,
    );
  if (lines.length === 0) return { ...draft, hosts };
  const cause = "no bundle was written, because this is missing on the offline machine, and Brig can't carry it:";
  const more = task.prebuilt
    ? ' or add a recipe for it with --recipes'
    : ' add a recipe for it with --recipes, or build here with --prebuilt';
  throw new BrigError('HOST_LACKS', [cause, ...lines].join('\n'), `Provide it there and run gather again,${more}.`);
}
