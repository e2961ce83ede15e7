// configure --emit DIR
import { join } from 'node:path';
import { extractExecutable } from '../bundle/read/executables.ts';
import { withBundle } from '../bundle/read/read.ts';
import { executableFor } from '../executable/compile.ts';
import { placeExecutable } from '../executable/install.ts';
import { COMMAND_NAMES } from '../executable/names.ts';
import { readFileNeeds } from '../executable/needs.ts';
import { selectTargets, type Target } from '../executable/targets.ts';
import { statOf, withScratchFolder } from '../system/files.ts';
import { refuseForeignFile } from '../system/inputs.ts';
import { readOptionsOf, withCache } from './places.ts';
import type { Emitted } from './results.ts';
import type { EmitTask } from './tasks.ts';

/** Every runtime that Brig is compiled with is larger than this. */
const SMALLEST_BYTES = 20e6;

function isBrigExecutable(path: string): boolean {
  return (statOf(path)?.size ?? 0) > SMALLEST_BYTES && !!readFileNeeds(path).binary;
}

export async function emit(options: EmitTask): Promise<Emitted> {
  const { folder, from, offline, dryRun = false } = options;
  const each = async (targets: Target[], write: (target: Target) => Promise<void>): Promise<Emitted> => {
    for (const target of dryRun ? [] : targets) await write(target);
    const files = targets.flatMap((target) => COMMAND_NAMES.map((name) => join(folder, target, name)));
    return { task: 'emit', dry_run: dryRun, targets, files };
  };
  const place = (executable: string, target: Target): Promise<void> => {
    for (const file of COMMAND_NAMES.map((name) => join(folder, target, name)))
      refuseForeignFile(file, () => isBrigExecutable(file));
    return placeExecutable(executable, join(folder, target), COMMAND_NAMES);
  };
  const targets = selectTargets(options.targets);
  if (from === undefined) {
    return withCache(options, (cache) =>
      each(targets, async (target) => place(await executableFor(target, { cache, offline }), target)),
    );
  }
  return withBundle(from, readOptionsOf(options, folder), (bundle) =>
    each(options.targets.includes('all') ? bundle.manifest.targets : targets, (target) =>
      withScratchFolder(folder, async (scratch) => {
        await extractExecutable(bundle, target, join(scratch, 'brig'));
        await place(join(scratch, 'brig'), target);
      }),
    ),
  );
}
