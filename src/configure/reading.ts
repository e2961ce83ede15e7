// A bundle, as the tasks that take `--from` see it.

import { withKernelHeaders } from '../building/sealed/rehearse.ts';
import { type BundledPackage, isFor } from '../bundle/format/manifest.ts';
import { collect } from '../bundle/io/extents.ts';
import type { Bundle, ReadOptions } from '../bundle/read/read.ts';
import { catalogueOf } from '../recipes/catalogue.ts';
import type { Plan, Recipe } from '../recipes/model.ts';
import { resolvePlan } from '../recipes/resolve.ts';
import { BrigError } from '../system/errors.ts';
import { warn } from '../system/progress.ts';
import { didYouMean } from '../system/suggest.ts';
import type { ConfigureOptions } from './options.ts';
import { cacheOf, prefixOf } from './places.ts';

export function readOptionsOf(options: ConfigureOptions): ReadOptions {
  const { key, limits, offline, srcdir, emit } = options;
  const others = [prefixOf(options), cacheOf(options), srcdir ?? [], emit ?? []].flat();
  return { key, limits, offline, others, scratch: [cacheOf(options)] };
}

/** The bundle's plan for a target, or the part of it that the user named. */
export async function planOf(bundle: Bundle, options: ConfigureOptions, target: string): Promise<Plan> {
  const { packages, requested, carried_tools } = bundle.manifest;
  if (options.recipeFolders)
    warn('--recipes is not used with --from: a bundle is built by the recipes that it carries');
  checkCarried(bundle, options.recipes ?? []);
  const ours = packages.filter((item) => isFor(item, target));
  // A bundle for other systems still gets a plan, so that all that is missing can be reported at once.
  const names = new Map(
    (ours.length > 0 ? ours : packages).flatMap(({ files }) => files.map(({ path, name }) => [path, name])),
  );
  const files = new Map<string, Uint8Array>();
  await bundle.read([...names.keys()], async (path, content) => {
    files.set(names.get(path) ?? path, await collect(content));
  });
  const requests = options.recipes?.length ? options.recipes : requested;
  const plan = resolvePlan(catalogueOf(files), requests, target, { carried: carried_tools[target] });
  return withKernelHeaders(plan, new Set(ours.filter((item) => item.kernel_headers).map(({ name }) => name)));
}

function checkCarried({ name, manifest }: Bundle, requests: readonly string[]): void {
  const carried = [...new Set(manifest.packages.map((item) => item.name))];
  const wanted = requests.map((request) => request.replace(/@.*/s, '').trim());
  const absent = wanted.find((item) => !carried.includes(item));
  if (absent === undefined) return;
  const hint = [didYouMean(absent, carried), `It has: ${carried.join(', ')}.`].filter(Boolean).join(' ');
  throw new BrigError('NO_RECIPE', `${name}: has no recipe named "${absent}"`, hint);
}

/** The manifest's record of one of the plan's recipes. */
export function packageOf({ manifest }: Bundle, recipe: Recipe, plan: Plan): BundledPackage | undefined {
  const [{ name, version }, isTool] = [recipe, plan.tools.includes(recipe)];
  const same = manifest.packages.filter((item) => item.name === name && item.version === version);
  const ours = same.filter((item) => isFor(item, plan.target));
  // The user may ask by name for what the bundle carries as a tool.
  return ours.find((item) => item.tool === isTool) ?? ours[0] ?? same[0];
}

export function sourceOf(bundle: Bundle, recipe: Recipe, plan: Plan): BundledPackage['source'] {
  return packageOf(bundle, recipe, plan)?.source ?? null;
}
