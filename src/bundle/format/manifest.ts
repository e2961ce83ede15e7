// brig.json: the resolved plan, the targets, and the size and hash of every other entry.

import { basename } from 'node:path';
import type { ZodType } from 'zod';
import * as z from 'zod/mini';
import { TARGETS } from '../../executable/targets.ts';
import { SOURCE } from '../../plan/package.ts';
import { genericPurl } from '../../plan/purl.ts';
import { storedRecipeSchema } from '../../plan/stored-recipe.ts';
import { PACKAGE_KINDS } from '../../recipes/model.ts';
import { BrigError } from '../../system/errors.ts';
import { parseJson } from '../../system/text.ts';
import { safeParse } from '../../system/validate.ts';
import { Damage } from './damage.ts';
import { isEntryPath, MANIFEST } from './layout.ts';

/** A bundle is written in format 1 if the Brig that knows only that format can install it. */
export const FORMAT = 3;

const hash = z.string().check(z.regex(/^[0-9a-f]{64}$/));
const size = z.int().check(z.nonnegative());
const path = z.string().check(z.refine(isEntryPath));
const fileName = z.string().check(z.regex(/^(?!\.\.?$)[^/\0]+$/));
const words = z.array(z.string());

/** For a key that the first release did not write. */
function orElse<T extends z.ZodMiniType>(type: T, value: z.util.NoUndefined<z.output<T>>): z.ZodMiniDefault<T> {
  return z._default(type, value);
}

const sourceKeys = { path, kind: z.string(), origin: z.string(), commit: z.nullable(z.string()) };
const detailsSchema = z.object({
  name: z.string(),
  version: z.optional(z.string()),
  purl: z.optional(z.string()),
  cpe: z.optional(z.string()),
  license: z.optional(z.string()),
  build_only: z.optional(z.boolean()),
});
const resourceSchema = z.object({ ...sourceKeys, id: z.string(), details: z.optional(detailsSchema) });

const entrySchema = z.object({
  path,
  size,
  sha256: hash,
  /** False for an entry that `--since` left out, because the base has it. */
  carried: z.boolean(),
});

const executableSchema = z.object({ target: z.enum(TARGETS), path, unpacked_size: size, unpacked_sha256: hash });

const inputSchema = z.object({
  ...{ id: z.string(), name: z.string(), sha256: hash, size },
  ...{ kind: z.string(), origin: z.string(), commit: z.nullable(z.string()), details: z.optional(detailsSchema) },
});

/** A `Package`, and its place in the bundle. For a bundle with no `plans`, `parseManifest` works out the first four keys. */
const packageSchema = z.object({
  kind: orElse(z.enum(PACKAGE_KINDS), 'source'),
  provider: orElse(z.string(), 'recipe'),
  purl: orElse(z.nullable(z.string()), null),
  inputs: orElse(z.array(inputSchema), []),
  name: z.string(),
  version: z.string(),
  license: z.nullable(z.string()),
  /** The operating systems whose plan has the package. */
  systems: words,
  /** The targets whose plan has the package. If empty, all targets of `systems`. */
  targets: orElse(words, []),
  /** Only builds run the package. */
  tool: orElse(z.boolean(), false),
  cpe: orElse(z.nullable(z.string()), null),
  depends: words,
  build_depends: orElse(words, []),
  kernel_headers: orElse(z.boolean(), false),
  /** Programs that the building machine must have. */
  tools: words,
  /** A suitable copy on the building machine may be used in place of the package. */
  host_may_provide: z.boolean(),
  /** The recipe and its patches, by the names under which the recipe loader wants them. */
  files: z.array(z.object({ name: z.string(), path })),
  /** The entries of the package's inputs, if the bundle has them. */
  source: z.nullable(z.object({ ...sourceKeys, resources: z.optional(z.array(resourceSchema)) })),
  /** The patches that are applied, in order: by path in the source tree, and then by name among `files`. */
  patches: z.optional(words),
  /** The package has a source, which --for or --no-sources left out. */
  source_left_out: orElse(z.boolean(), false),
  /** What identifies the source beyond the recipe, such as a git commit. */
  revision: orElse(z.nullable(z.string()), null),
});

const prebuiltSchema = z.object({
  target: z.string(),
  prefix: z.string(),
  packages: z.array(
    z.looseObject({
      name: z.string(),
      version: z.string(),
      key: z.string(),
      size,
      glibc: z.nullable(z.string()),
      libraries: words,
      interpreters: z.optional(words),
      processor: z.optional(words),
      placeholder: z.optional(z.nullable(z.string())),
      compiler: z.optional(z.nullable(z.string())),
      tested: z.optional(z.boolean()),
      path,
    }),
  ),
});

const toolNeedSchema = z.object({
  ...{ tool: z.string(), version: z.string() },
  ...{ range: z.optional(z.string()), reason: z.string() },
});

const planSchema = z.object({
  target: z.string(),
  roots: words,
  /** In the order of building. `package` is a position among the manifest's packages. */
  steps: z.array(z.object({ package: size, recipe: storedRecipeSchema, tool_needs: z.array(toolNeedSchema) })),
});

const manifestSchema = z.object({
  format: z.literal([1, 2, FORMAT]),
  brig_version: z.string(),
  /** The project that the bundle was written from, and the date of that project's lock. */
  project: z.optional(z.object({ name: z.string(), date: z.string() })),
  /** The recipes that were asked for, as they were asked for. */
  requested: words,
  targets: z.array(z.enum(TARGETS)),
  /** The start script reads this key, and relies on the two spaces and line breaks of `formatManifest`. */
  base: z.nullable(z.object({ name: z.string(), id: hash })),
  /** The public key that signed the bundle, as the bundle itself claims. */
  signer: z.nullable(z.string().check(z.regex(/^RW[Q-T][A-Za-z0-9+/]{53}$/))),
  /** Dependencies first. */
  packages: z.array(packageSchema),
  /** One plan for each target. Releases up to 0.2.0 wrote none, and resolve the recipes again. */
  plans: orElse(z.array(planSchema), []),
  /** By target, the tools that the bundle carries in place of the machine's own. */
  carried_tools: orElse(z.record(z.string(), words), {}),
  /** One set for each target that has built packages. */
  prebuilt_sets: orElse(z.array(prebuiltSchema), []),
  /** The first of `prebuilt_sets`. Format 1 has this key in place of `prebuilt_sets`. */
  prebuilt: z.nullable(prebuiltSchema),
  executables: z.array(executableSchema),
  traces: z.array(z.object({ name: fileName, path })),
  entries: z.array(entrySchema),
});

export type Manifest = z.infer<typeof manifestSchema>;
export type ManifestEntry = z.infer<typeof entrySchema>;
export type BundledExecutable = z.infer<typeof executableSchema>;
export type BundledPackage = z.infer<typeof packageSchema>;
export type BundledPlan = z.infer<typeof planSchema>;
export type BundledPrebuilt = z.infer<typeof prebuiltSchema>;

export function isFor({ targets, systems }: BundledPackage, target: string): boolean {
  return targets.length > 0 ? targets.includes(target) : systems.some((os) => target.startsWith(os));
}

export function formatManifest(manifest: unknown): string {
  return `${JSON.stringify(manifest, null, 2)}\n`;
}

function jsonOf(text: Buffer | string): unknown {
  try {
    return parseJson(text.toString(), MANIFEST);
  } catch {
    return undefined;
  }
}

export function formatOf(text: Buffer | string): number | undefined {
  return formatIn(jsonOf(text));
}

function formatIn(json: unknown): number | undefined {
  const format = (json as { format?: unknown } | null | undefined)?.format;
  return typeof format === 'number' ? format : undefined;
}

export function parseManifest(text: Buffer | string, subject: string): Manifest {
  const json = jsonOf(text);
  const format = formatIn(json);
  if (format !== undefined && format > FORMAT) {
    throw new BrigError(
      'NEWER_FORMAT',
      `${subject}: is of format ${format}, which is newer than this Brig can read (format ${FORMAT})`,
      'Use a newer Brig, such as the one inside it: `tar xf BUNDLE configure && sh configure --from BUNDLE`.',
    );
  }
  const invalid = (cause: string): Damage => new Damage(`${subject}: ${MANIFEST} is not a valid manifest (${cause})`);
  // The two builds of Zod have the same methods for parsing, but not the same types.
  const { data: manifest, error } = safeParse(manifestSchema as unknown as ZodType<Manifest>, json);
  if (!manifest) throw invalid(`at ${error.issues[0]?.path.join('.') || 'its top'}`);
  if (manifest.prebuilt && manifest.prebuilt_sets.length === 0) manifest.prebuilt_sets = [manifest.prebuilt];
  const listed = new Set(manifest.entries.map((entry) => entry.path));
  const unlisted = referencesOf(manifest).find((reference) => !listed.has(reference));
  if (unlisted) throw invalid(`${unlisted} is not among its entries`);
  const isAstray = ({ package: index, recipe }: BundledPlan['steps'][number]): boolean =>
    manifest.packages[index]?.name !== recipe.name;
  if (manifest.plans.some(({ steps }) => steps.some(isAstray))) throw invalid('a plan names a package that it lacks');
  if (manifest.plans.length === 0) for (const item of manifest.packages) completeRecord(item, manifest);
  return manifest;
}

function completeRecord(item: BundledPackage, manifest: Manifest): void {
  const { name, version, source, source_left_out, host_may_provide } = item;
  item.kind = source || source_left_out ? 'source' : host_may_provide ? 'host' : 'group';
  if (item.kind === 'source') item.purl = genericPurl(name, version);
  const files = source ? [{ ...source, id: SOURCE, details: undefined }, ...(source.resources ?? [])] : [];
  item.inputs = files.map(({ id, path, kind, origin, commit, details }) => {
    const { sha256, size } = entryAt(manifest, path);
    return { id, name: basename(path), sha256, size, kind, origin, commit, ...(details && { details }) };
  });
}

function referencesOf({ packages, prebuilt_sets, executables, traces }: Manifest): string[] {
  const parts = packages.flatMap(({ files, source }) =>
    source ? [...files, source, ...(source.resources ?? [])] : files,
  );
  return [...parts, ...prebuilt_sets.flatMap((set) => set.packages), ...executables, ...traces].map(
    (part) => part.path,
  );
}

/** The entry at a path that the manifest itself gives. */
export function entryAt(manifest: Manifest, path: string): ManifestEntry {
  const entry = manifest.entries.find((candidate) => candidate.path === path);
  if (!entry) throw new Damage(`${path}: missing from ${MANIFEST}`);
  return entry;
}

export function shortId(id: string): string {
  return id.slice(0, 12);
}
