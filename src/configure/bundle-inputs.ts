// How a build gets a bundle's files. Nothing is unpacked until it asks, so a refused run leaves the prefix alone.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { InstallOptions, SourceProvider } from '../building/model.ts';
import type { SourceFiles } from '../building/source-tree.ts';
import type { BundledExecutable } from '../bundle/format/manifest.ts';
import { readBlocks, wholeFile } from '../bundle/io/extents.ts';
import { unpackExecutable } from '../bundle/read/executables.ts';
import type { KeptEntries } from '../bundle/read/kept-entries.ts';
import type { Bundle } from '../bundle/read/read.ts';
import { hostTarget } from '../executable/targets.ts';
import { allRecipes, type Plan, type Recipe } from '../recipes/model.ts';
import { onExit } from '../system/cleanup.ts';
import { mapConcurrently } from '../system/concurrency.ts';
import { BrigError } from '../system/errors.ts';
import { sha256File } from '../system/hash.ts';
import { IS_COMPILED } from '../system/locations.ts';
import { packageOf, sourceOf } from './reading.ts';

export type BundleInputs = Pick<InstallOptions, keyof SourceProvider | 'prebuilt' | 'executable'>;

export function inputsOf(bundle: Bundle, plan: Plan, kept: KeptEntries): BundleInputs {
  const { prebuilt_sets, executables } = bundle.manifest;
  const executable = executables.find(({ target }) => target === hostTarget());
  const prebuilt = prebuilt_sets.find(({ target }) => target === hostTarget()) ?? prebuilt_sets[0];
  const fetch = (name: string, part: { path: string } | null | undefined): Promise<string> => {
    if (part) return kept.fetch(part.path);
    throw new BrigError('MISSING', `${bundle.name}: does not carry ${name}`, 'Write the bundle again.');
  };
  const fetchSource = async (recipe: Recipe): Promise<SourceFiles> => {
    const source = sourceOf(bundle, recipe, plan);
    const archive = await fetch(recipe.name, source);
    const resources = await mapConcurrently(source?.resources ?? [], 1, async ({ id, path }) => ({
      id,
      path: await kept.fetch(path),
    }));
    return { archive, resources };
  };
  const archives = new Map(prebuilt?.packages.map((built) => [built.name, built]));
  return {
    fetchSources: (recipes) => mapConcurrently(recipes, 1, fetchSource),
    hasSource: (recipe) => !!sourceOf(bundle, recipe, plan),
    commits: revisionsOf(bundle, plan),
    prebuilt: prebuilt && { set: prebuilt, fetch: (name) => fetch(name, archives.get(name)) },
    executable: executable && {
      id: executable.unpacked_sha256,
      sha256: executable.unpacked_sha256,
      fetch: () => fetchExecutable(executable, kept),
    },
  };
}

/** What `commitsOf` gave on the networked machine. A bundle of format 1 records only the commit. */
function revisionsOf(bundle: Bundle, plan: Plan): Map<string, string> {
  const revisions = allRecipes(plan).flatMap((recipe) => {
    const item = packageOf(bundle, recipe, plan);
    const revision = item?.revision ?? item?.source?.commit;
    return revision ? [[recipe.name, revision] as const] : [];
  });
  return new Map(revisions);
}

async function fetchExecutable(executable: BundledExecutable, kept: KeptEntries): Promise<string> {
  const packed = await kept.fetch(executable.path);
  // Under the start script, it is the running program.
  if (IS_COMPILED && (await sha256File(process.execPath)) === executable.unpacked_sha256) return process.execPath;
  // It is named as a temporary file is, so that one left by a killed run is removed.
  const unpacked = join(kept.folder, `.executable.${process.pid}-0.tmp`);
  onExit(() => rmSync(unpacked, { force: true }));
  await unpackExecutable(readBlocks(wholeFile(packed)), executable, unpacked);
  return unpacked;
}
