// configure --from BUNDLE
import { rmSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import { installPlan } from '../building/install.ts';
import { describeSigning } from '../bundle/inspect.ts';
import { KeptEntries } from '../bundle/read/kept-entries.ts';
import { fileNameOf } from '../bundle/read/load-manifest.ts';
import { type Bundle, withBundle } from '../bundle/read/read.ts';
import { carriedExecutable } from '../executable/install.ts';
import { hostTarget, TARGETS } from '../executable/targets.ts';
import { withPrefixLock } from '../prefix/lock.ts';
import { notice } from '../system/progress.ts';
import { formatBytes } from '../system/units.ts';
import { nearestExisting } from '../system/writable.ts';
import { installedTracesFolder } from '../traces/library.ts';
import { inputsOf } from './bundle-inputs.ts';
import type { ConfigureOptions } from './options.ts';
import { prefixOf } from './places.ts';
import { planOf, readOptionsOf } from './reading.ts';
import type { Installed } from './results.ts';

export function installBundle(location: string, options: ConfigureOptions): Promise<Installed> {
  return withBundle(location, readOptionsOf(options), (bundle) => installVerified(bundle, options));
}

async function installVerified(bundle: Bundle, options: ConfigureOptions): Promise<Installed> {
  const { jobs, limits, passEnv, ignoreMissing, dryRun = false } = options;
  const prefix = prefixOf(options);
  if (bundle.signing) notice(`${bundle.name}: ${describeSigning(bundle.signing)}`);
  const kept = new KeptEntries(bundle, prefix);
  kept.checkBase();
  const plan = await planOf(bundle, options, hostTarget());
  const identity = { id: bundle.id, name: fileNameOf(bundle.name) };
  const problems = [...targetProblems(bundle), ...spaceProblems(kept)];
  const settings = { prefix, jobs, limits, passEnv, ignoreMissing, dryRun, bundle: identity, problems };
  const outcome = await installPlan(plan, { ...settings, ...inputsOf(bundle, plan, kept) });
  const placed = !dryRun && (await withPrefixLock(prefix, () => placeCarried(bundle, kept, prefix)));
  const traces = bundle.manifest.traces.map(({ name }) => join(installedTracesFolder(prefix), name));
  return { task: 'install', dry_run: dryRun, ...outcome, changed: outcome.changed || placed, bundle: identity, traces };
}

function targetProblems({ name, manifest: { targets } }: Bundle): string[] {
  const target = hostTarget();
  if (targets.includes(target)) return [];
  return [`the target ${target}: ${name} has only ${targets.join(', ')}; write it again with --target ${target}`];
}

function spaceProblems(kept: KeptEntries): string[] {
  const needed = kept.lacking().reduce((sum, entry) => sum + entry.size, 0);
  const disk = nearestExisting(kept.folder);
  const { bavail, bsize } = statfsSync(disk);
  const free = bavail * bsize;
  if (free >= needed) return [];
  return [`disk space: the bundle's files need ${formatBytes(needed)} in ${disk}, which has ${formatBytes(free)} free`];
}

/**
 * Installs the traces, and keeps every target's executable where the installed Brig looks for them, to write bundles
 * and reach other hosts. Says whether a trace was new.
 */
async function placeCarried({ manifest }: Bundle, kept: KeptEntries, prefix: string): Promise<boolean> {
  for (const target of TARGETS) {
    const executable = manifest.executables.find((candidate) => candidate.target === target);
    if (executable) await kept.place(executable.path, carriedExecutable(prefix, target));
    else rmSync(carriedExecutable(prefix, target), { force: true });
  }
  let changed = false;
  for (const { name, path } of manifest.traces) {
    if (await kept.place(path, join(installedTracesFolder(prefix), name))) changed = true;
  }
  return changed;
}
