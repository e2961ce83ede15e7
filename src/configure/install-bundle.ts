// configure --from BUNDLE
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { installPlan } from '../building/install.ts';
import type { InstallOptions } from '../building/model.ts';
import type { BundledExecutable } from '../bundle/format/manifest.ts';
import { describeSigning } from '../bundle/inspect.ts';
import { readBlocks, wholeFile } from '../bundle/io/extents.ts';
import { unpackExecutable } from '../bundle/read/executables.ts';
import { KeptEntries } from '../bundle/read/kept-entries.ts';
import { fileNameOf } from '../bundle/read/load-manifest.ts';
import { planOf } from '../bundle/read/plan.ts';
import { type Bundle, withBundle } from '../bundle/read/read.ts';
import { readTrust } from '../bundle/read/trust.ts';
import { carriedExecutable } from '../executable/install.ts';
import { hostTarget, TARGETS } from '../executable/targets.ts';
import { withPrefixLock } from '../prefix/lock.ts';
import { onExit } from '../system/cleanup.ts';
import { sha256File } from '../system/hash.ts';
import { IS_COMPILED, installedTracesFolder } from '../system/locations.ts';
import { notice, warn } from '../system/progress.ts';
import { prefixOf, readOptionsOf } from './places.ts';
import type { Installed } from './results.ts';
import type { InstallTask } from './tasks.ts';

export function installBundle(location: string, task: InstallTask): Promise<Installed> {
  return withBundle(location, { ...readOptionsOf(task), trust: readTrust(prefixOf(task)) }, (bundle) =>
    installVerified(bundle, task),
  );
}

/** Nothing is unpacked until a build asks for it, so a refused run leaves the prefix alone. */
async function installVerified(bundle: Bundle, task: InstallTask): Promise<Installed> {
  const { jobs, limits, passEnv, ignoreMissing, dryRun = false } = task;
  const { targets, executables, project } = bundle.manifest;
  const prefix = prefixOf(task);
  if (bundle.signing) notice(`${bundle.name}: ${describeSigning(bundle.signing)}`);
  if (task.recipeFolders) warn('--recipes is not used with --from: a bundle is built by the recipes that it carries');
  const kept = new KeptEntries(bundle, prefix);
  kept.checkBase();
  const identity = {
    id: bundle.id,
    name: fileNameOf(bundle.name),
    ...(bundle.signing && { key_id: bundle.signing.key_id }),
    ...(project && { project: project.name, created_at: project.date }),
  };
  const executable = executables.find(({ target }) => target === hostTarget());
  const outcome = await installPlan(await planOf(bundle, hostTarget(), task.names), {
    ...{ prefix, jobs, limits, passEnv, ignoreMissing, dryRun, bundle: identity },
    entries: bundle.manifest.entries.map(({ sha256 }) => sha256),
    allOrNothing: task.allOrNothing,
    project: project && { name: project.name, isWhole: !task.names?.length },
    needs: [{ kind: 'target', targets }],
    bytes: kept.lacking().reduce((sum, entry) => sum + entry.size, 0),
    fileOf: (sha256) => kept.fileWith(sha256),
    executable: executable && executableOf(executable, kept),
  });
  const placed = !dryRun && (await withPrefixLock(prefix, () => placeCarried(bundle, kept, prefix)));
  const traces = bundle.manifest.traces.map(({ name }) => join(installedTracesFolder(prefix), name));
  return { task: 'install', dry_run: dryRun, ...outcome, changed: outcome.changed || placed, bundle: identity, traces };
}

function executableOf(executable: BundledExecutable, kept: KeptEntries): InstallOptions['executable'] {
  const { path, unpacked_sha256: sha256, unpacked_size: size } = executable;
  const fetch = async (): Promise<string> => {
    const packed = await kept.fetch(path);
    // Under the start script, the running program is already the bundle's executable.
    if (IS_COMPILED && (await sha256File(process.execPath)) === sha256) return process.execPath;
    // The copy has a temporary file's name, so that a copy left by a killed run is removed.
    const unpacked = join(kept.folder, `.executable.${process.pid}-0.tmp`);
    onExit(() => rmSync(unpacked, { force: true }));
    await unpackExecutable(readBlocks(wholeFile(packed)), executable, unpacked);
    return unpacked;
  };
  return { id: sha256, sha256, size, fetch };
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
