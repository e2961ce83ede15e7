// The plan that a bundle holds for a target.
import { amend, type Plan, type Planned, packagesOf, partOf } from '../../plan/model.ts';
import { resolvePlan } from '../../plan/resolve.ts';
import { restoreRecipe } from '../../plan/stored-recipe.ts';
import { catalogueOf } from '../../recipes/catalogue.ts';
import { type Recipe, systemOf } from '../../recipes/model.ts';
import { parseRequest } from '../../recipes/resolve.ts';
import { satisfies } from '../../recipes/versions.ts';
import { BrigError } from '../../system/errors.ts';
import { didYouMean } from '../../system/suggest.ts';
import { type BundledPackage, type BundledPlan, entryAt, isFor, type Manifest } from '../format/manifest.ts';
import { collect } from '../io/extents.ts';
import type { Bundle } from './read.ts';

/** The recipes and patches that a bundle carries, by the names that its packages give them. */
type RecipeFiles = ReadonlyMap<string, Uint8Array>;

/**
 * With `requests`, only the part that the requests need. A bundle for other targets gives a plan too, so that one check
 * finds all that is missing.
 */
export async function planOf(bundle: Bundle, target: string, requests: readonly string[] = []): Promise<Plan> {
  const { manifest } = bundle;
  checkNames(bundle, requests);
  const ours = manifest.packages.filter((item) => isFor(item, target));
  const files = await readRecipeFiles(bundle, ours.length > 0 ? ours : manifest.packages);
  const stored =
    manifest.plans.find((plan) => plan.target === target) ??
    manifest.plans.find((plan) => systemOf(plan.target) === systemOf(target)) ??
    manifest.plans[0];
  const whole = stored && restorePlan(stored, manifest, files, target);
  if (whole && requests.length === 0) return whole;
  const asked = requests.map(parseRequest);
  const isPlanned = ({ name, range }: (typeof asked)[number]): boolean =>
    !!whole && packagesOf(whole).some(({ recipe }) => recipe.name === name && satisfies(recipe.version, range));
  if (!whole || !asked.every(isPlanned)) return resolveAgain(manifest, files, target, requests);
  return { ...partOf(whole, [...new Set(asked.map(({ name }) => name))]), requests: [...requests] };
}

function checkNames({ name, manifest }: Bundle, requests: readonly string[]): void {
  const names = [...new Set(manifest.packages.map((item) => item.name))];
  const absent = requests.map((request) => parseRequest(request).name).find((each) => !names.includes(each));
  if (absent === undefined) return;
  const hint = [didYouMean(absent, names), `It has: ${names.join(', ')}.`].filter(Boolean).join(' ');
  throw new BrigError('NO_RECIPE', `${name}: has no recipe named "${absent}"`, hint);
}

async function readRecipeFiles(bundle: Bundle, packages: readonly BundledPackage[]): Promise<RecipeFiles> {
  const names = new Map(packages.flatMap(({ files }) => files.map(({ path, name }) => [path, name])));
  const files = new Map<string, Uint8Array>();
  await bundle.read([...names.keys()], async (path, content) => {
    files.set(names.get(path) ?? path, await collect(content));
  });
  return files;
}

function restorePlan(
  { roots, steps, ...stored }: BundledPlan,
  manifest: Manifest,
  files: RecipeFiles,
  target: string,
): Plan {
  const packages = steps.map(({ package: position, recipe, tool_needs }): Planned => {
    const item = manifest.packages[position] as BundledPackage;
    const folder = `${recipe.name}-${recipe.version}/`;
    const path = `${folder}${recipe.name}.toml`;
    const patches = recipe.patches.map((patch) => ({ path: patch, content: files.get(folder + patch) ?? Buffer.of() }));
    const file = {
      path,
      builtIn: false,
      text: Buffer.from(files.get(path) ?? []).toString(),
      patches,
      format: manifest.format,
    };
    return {
      recipe: restoreRecipe(recipe, file),
      isTool: item.tool,
      target,
      toolNeeds: tool_needs,
      ...carriedOf(item, manifest, target),
    };
  });
  const substitutes = manifest.carried_tools[stored.target] ?? [];
  const prebuiltPrefix = manifest.prebuilt_sets.find((set) => set.target === target)?.prefix;
  return { target, builtOn: target, requests: manifest.requested, roots, substitutes, packages, prebuiltPrefix };
}

/** For a bundle of a release that stored no plan, and for a build tool that is asked for as a package. */
function resolveAgain(manifest: Manifest, files: RecipeFiles, target: string, requests: readonly string[]): Plan {
  const wanted = { catalogue: catalogueOf(files), requests: requests.length > 0 ? [...requests] : manifest.requested };
  const plan = resolvePlan(wanted, target, { substitutes: manifest.carried_tools[target] });
  const completed = amend(plan, ({ recipe, isTool }) => {
    const same = manifest.packages.filter(({ name, version }) => name === recipe.name && version === recipe.version);
    const ours = same.filter((item) => isFor(item, target));
    const item = ours.find(({ tool }) => tool === isTool) ?? ours[0] ?? same[0];
    const known: Recipe = { ...recipe, kernelHeaders: recipe.kernelHeaders ?? (item?.kernel_headers || undefined) };
    return item && { recipe: known, ...carriedOf({ ...item, tool: isTool }, manifest, target) };
  });
  return { ...completed, prebuiltPrefix: manifest.prebuilt_sets.find((set) => set.target === target)?.prefix };
}

/** The files that the bundle carries for a package. */
function carriedOf(item: BundledPackage, manifest: Manifest, target: string): Partial<Planned> {
  const { name, version, kind, inputs, source, revision, tool } = item;
  const set = manifest.prebuilt_sets.find((each) => each.target === target);
  const built = tool ? undefined : set?.packages.find((each) => each.name === name && each.version === version);
  return {
    inputs: inputs.length > 0 ? inputs : undefined,
    isLeftOut: (kind === 'source' || kind === 'ready-made') && !source,
    revision: revision ?? undefined,
    prebuilt: built && { ...built, sha256: entryAt(manifest, built.path).sha256 },
  };
}
