// How a build gets a bundle's files. Nothing is unpacked until it asks, so a refused run leaves the prefix alone.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { InstallOptions } from '../build/model.ts';
import type { BundledExecutable } from '../bundle/format/manifest.ts';
import { readBlocks, wholeFile } from '../bundle/io/extents.ts';
import { unpackExecutable } from '../bundle/read/executables.ts';
import type { KeptEntries } from '../bundle/read/kept-entries.ts';
import type { Bundle } from '../bundle/read/read.ts';
import { hostTarget } from '../executable/targets.ts';
import type { Plan } from '../recipes/model.ts';
import { onExit } from '../system/cleanup.ts';
import { mapConcurrently } from '../system/concurrency.ts';
import { BrigError, Exit } from '../system/errors.ts';
import { sha256File } from '../system/hash.ts';
import { IS_COMPILED } from '../system/locations.ts';
import { commitsOf } from './commits.ts';
import { sourceOf } from './reading.ts';

export type Supplies = Pick<InstallOptions, 'fetchSources' | 'commits' | 'prebuilt' | 'executable'>;

export function suppliesOf(bundle: Bundle, plan: Plan, kept: KeptEntries): Supplies {
  const { prebuilt, executables } = bundle.manifest;
  const executable = executables.find(({ target }) => target === hostTarget());
  const fetch = (name: string, part: { path: string } | null | undefined): Promise<string> => {
    if (part) return kept.fetch(part.path);
    throw new BrigError(Exit.missing, `${bundle.name}: does not carry ${name}`, 'Write the bundle again.');
  };
  const sources = new Map(plan.recipes.map((recipe) => [recipe, sourceOf(bundle, recipe, plan.os)]));
  const archives = new Map(prebuilt?.packages.map((built) => [built.name, built]));
  return {
    fetchSources: (recipes) =>
      mapConcurrently(recipes, 1, (recipe) => fetch(recipe.name, sourceOf(bundle, recipe, plan.os))),
    commits: commitsOf(plan.recipes, sources),
    prebuilt: prebuilt ? { set: prebuilt, fetch: (name) => fetch(name, archives.get(name)) } : undefined,
    executable: executable && { id: executable.unpacked_sha256, fetch: () => fetchExecutable(executable, kept) },
  };
}

async function fetchExecutable(executable: BundledExecutable, kept: KeptEntries): Promise<string> {
  const packed = await kept.fetch(executable.path);
  // Under the start script, it is the very program that is running.
  if (IS_COMPILED && (await sha256File(process.execPath)) === executable.unpacked_sha256) return process.execPath;
  // It is named as a temporary file is, so that one left by a killed run is swept away.
  const unpacked = join(kept.folder, `.executable.${process.pid}-0.tmp`);
  onExit(() => rmSync(unpacked, { force: true }));
  await unpackExecutable(readBlocks(wholeFile(packed)), executable, unpacked);
  return unpacked;
}
