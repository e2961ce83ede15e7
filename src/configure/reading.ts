// A bundle, as the tasks that take `--from` see it.

import type { BundledPackage } from '../bundle/format/manifest.ts';
import { collect } from '../bundle/io/extents.ts';
import type { Bundle, ReadOptions } from '../bundle/read/read.ts';
import { catalogueOf } from '../recipes/catalogue.ts';
import type { OperatingSystem, Plan, Recipe } from '../recipes/model.ts';
import { resolvePlan } from '../recipes/resolve.ts';
import { BrigError, Exit } from '../system/errors.ts';
import { warn } from '../system/progress.ts';
import { didYouMean } from '../system/suggest.ts';
import type { ConfigureOptions } from './options.ts';
import { cacheOf, prefixOf } from './places.ts';

export function readOptionsOf(options: ConfigureOptions): ReadOptions {
  const { key, limits, offline, srcdir, emit } = options;
  const others = [prefixOf(options), cacheOf(options), srcdir ?? [], emit ?? []].flat();
  return { key, limits, offline, others, scratch: [cacheOf(options)] };
}

/** The bundle's plan, or the part of it that the user named. */
export async function planOf(bundle: Bundle, options: ConfigureOptions, os: OperatingSystem): Promise<Plan> {
  const { packages, requested } = bundle.manifest;
  if (options.recipeFolders)
    warn('--recipes is not used with --from: a bundle is built by the recipes that it carries');
  checkCarried(bundle, options.recipes ?? []);
  const ours = packages.filter((item) => item.systems.includes(os));
  // A bundle for other systems still gets a plan, so that all that is missing can be told at once.
  const names = new Map(
    (ours.length > 0 ? ours : packages).flatMap(({ files }) => files.map(({ path, name }) => [path, name])),
  );
  const files = new Map<string, Uint8Array>();
  await bundle.read([...names.keys()], async (path, content) => {
    files.set(names.get(path) ?? path, await collect(content));
  });
  return resolvePlan(catalogueOf(files), options.recipes?.length ? options.recipes : requested, os);
}

function checkCarried({ name, manifest }: Bundle, requests: readonly string[]): void {
  const carried = [...new Set(manifest.packages.map((item) => item.name))];
  const wanted = requests.map((request) => request.replace(/@.*/s, '').trim());
  const absent = wanted.find((item) => !carried.includes(item));
  if (absent === undefined) return;
  const hint = [didYouMean(absent, carried), `It has: ${carried.join(', ')}.`].filter(Boolean).join(' ');
  throw new BrigError(Exit.usage, `${name}: has no recipe named "${absent}"`, hint);
}

export function sourceOf(
  { manifest }: Bundle,
  { name, version }: Recipe,
  os: OperatingSystem,
): BundledPackage['source'] {
  const found = manifest.packages.find(
    (item) => item.name === name && item.version === version && item.systems.includes(os),
  );
  return found?.source ?? null;
}
