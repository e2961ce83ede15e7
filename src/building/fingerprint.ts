// A fingerprint lists all that goes into a build. An earlier build is reused only if no part of it differs.
import type { Planned } from '../plan/model.ts';
import { revisionOf } from '../plan/package.ts';
import { storeRecipe } from '../plan/stored-recipe.ts';
import type { Recipe } from '../recipes/model.ts';
import type { Source } from '../sources/model.ts';
import { plainFileName } from '../sources/plain-file.ts';
import { sha256 } from '../system/hash.ts';

/**
 * A hash for each part, keyed by the part's name in messages. A part is undefined where it can't be known, as for a
 * compiler that has been removed or a source that is not fetched. An undefined part counts as unchanged.
 */
export type Fingerprint = Record<string, string | undefined>;

const [RECIPE, SOURCE, REVISION, ARCHIVE] = ['its recipe', 'its source', 'its revision', 'its prebuilt archive'];

/** `others` are the parts for the package's dependencies, and for what the build takes from the machine. */
export function buildFingerprint(planned: Planned, others: Fingerprint): Fingerprint {
  const { recipe, inputs, target, isTool } = planned;
  const sources = [recipe, ...recipe.resources].flatMap((each) => each.sources);
  const mayHaveMoved = sources.some((source) => 'git' in source && !source.commit);
  const revision = planned.revision ?? (inputs ? revisionOf(inputs) : mayHaveMoved ? 'unknown' : undefined);
  const parts = { [RECIPE]: hashOf([target, isTool, effectOf(recipe)]), [ARCHIVE]: '', [REVISION]: revision };
  return withSource({ ...parts, ...others }, planned);
}

export function prebuiltFingerprint({ recipe: { version, test }, prebuilt }: Planned): Fingerprint {
  return { [RECIPE]: hashOf([version, test]), [ARCHIVE]: prebuilt?.sha256 };
}

/** What the index says of a package may change, and so may its dependencies, with no change to its files. */
export function readyMadeFingerprint({ recipe: { conda } }: Planned): Fingerprint {
  return { [RECIPE]: hashOf({ ...conda, packages: conda?.packages.map(({ sha256 }) => sha256) }) };
}

/** A recipe may have alternatives with different hashes, so only fetching tells which alternative is built. */
export function withSource(fingerprint: Fingerprint, { inputs }: Planned): Fingerprint {
  return { ...fingerprint, [SOURCE]: inputs && hashOf(inputs.map(({ id, sha256 }) => `${id} ${sha256}`)) };
}

/** The names of the parts that are known in both, and differ. */
export function differences(wanted: Fingerprint, had: Fingerprint): string[] {
  const differing = Object.keys(wanted).filter((part) => (wanted[part] ?? had[part]) !== (had[part] ?? wanted[part]));
  return differing.includes(ARCHIVE) ? [ARCHIVE] : differing;
}

/** Whether every part that comes from other packages or from the machine is known. */
export function isComplete({ [SOURCE]: _, [REVISION]: __, ...rest }: Fingerprint): boolean {
  return Object.values(rest).every((hash) => hash !== undefined);
}

/** Names a build's folder. */
export function keyOf(fingerprint: Fingerprint): string {
  return hashOf(fingerprint);
}

/**
 * The digest that represents a package in the fingerprints of its dependants. It is the same before and after the
 * source is fetched.
 */
export function digestOf({ [SOURCE]: _, ...rest }: Fingerprint): string {
  return hashOf(rest);
}

/**
 * The hash of plain data. Empty values and the order of keys don't count, so a key that a release adds changes no hash.
 */
export function hashOf(data: unknown): string {
  const canonical = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(canonical);
    if (typeof value !== 'object' || value === null) return value;
    const entries = Object.entries(value).map(([key, child]) => [key, canonical(child)] as const);
    const isEmpty = (child: unknown): boolean => child === undefined || (Array.isArray(child) && child.length === 0);
    return entries.filter(([, child]) => !isEmpty(child)).sort(([a], [b]) => (a < b ? -1 : 1));
  };
  return sha256(JSON.stringify(canonical(data)));
}

/**
 * The parts of a recipe that can change what it installs, or the result of its test. Comments, descriptions and
 * addresses are left out.
 */
function effectOf(recipe: Recipe): unknown {
  const { description, license, homepage, cpe, purl, provider, provides, host, kernelHeaders, crossBuilds, ...stored } =
    storeRecipe(recipe);
  const { seconds, space, ...build } = stored.build;
  const pinsOf = (sources: readonly Source[]): string[] =>
    [
      ...new Set(sources.map((each) => ('git' in each ? `${each.ref} ${each.commit}` : each.sha256.toLowerCase()))),
    ].sort();
  return {
    ...stored,
    build: { ...build, python: { ...build.python, requirements: build.python.requirements?.join('\n') } },
    sources: [plainFileName(recipe), pinsOf(stored.sources)],
    resources: stored.resources.map(({ path, unpack, sources }) => [path, unpack, pinsOf(sources)]),
    patches: recipe.patches.map(({ content }) => sha256(content)),
    depends: Object.keys(stored.depends).sort(),
    buildDepends: Object.keys(stored.buildDepends).sort(),
  };
}
