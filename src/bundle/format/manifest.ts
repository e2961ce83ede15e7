// brig.json: the resolved plan, the targets, and the size and hash of every other entry.
import * as z from 'zod/mini';
import { TARGETS } from '../../executable/targets.ts';
import { BrigError, Exit } from '../../system/errors.ts';
import { Damage } from './damage.ts';
import { isEntryPath, MANIFEST } from './layout.ts';

export const FORMAT = 1;

const hash = z.string().check(z.regex(/^[0-9a-f]{64}$/));
const size = z.int().check(z.nonnegative());
const path = z.string().check(z.refine(isEntryPath));
const fileName = z.string().check(z.regex(/^(?!\.\.?$)[^/\0]+$/));
const words = z.array(z.string());

const entrySchema = z.object({
  path,
  size,
  sha256: hash,
  /** False for an entry that `--since` left out, because the base has it. */
  carried: z.boolean(),
});

const executableSchema = z.object({ target: z.enum(TARGETS), path, unpacked_size: size, unpacked_sha256: hash });

const packageSchema = z.object({
  name: z.string(),
  version: z.string(),
  license: z.nullable(z.string()),
  /** The operating systems whose plan has it. */
  systems: words,
  depends: words,
  /** Programs that the building machine must have. */
  tools: words,
  /** A good enough copy on the building machine stands in for it. */
  host_may_provide: z.boolean(),
  /** The recipe and its patches, by the names under which the recipe loader wants them. */
  files: z.array(z.object({ name: z.string(), path })),
  source: z.nullable(z.object({ path, kind: z.string(), origin: z.string(), commit: z.nullable(z.string()) })),
});

const prebuiltSchema = z.object({
  target: z.string(),
  prefix: z.string(),
  packages: z.array(
    // Loose, since what a built package records is the builder's business.
    z.looseObject({
      name: z.string(),
      version: z.string(),
      key: z.string(),
      size,
      glibc: z.nullable(z.string()),
      libraries: words,
      path,
    }),
  ),
});

const manifestSchema = z.object({
  format: z.literal(FORMAT),
  brig_version: z.string(),
  /** The recipes that were asked for, as they were asked for. */
  requested: words,
  targets: z.array(z.enum(TARGETS)),
  /** The start script reads this, so it relies on the two spaces and line breaks of `formatManifest`. */
  base: z.nullable(z.object({ name: z.string(), id: hash })),
  /** The public key that signed the bundle, by the bundle's own word. */
  signer: z.nullable(z.string().check(z.regex(/^RW[Q-T][A-Za-z0-9+/]{53}$/))),
  /** Each after those that it depends on. */
  packages: z.array(packageSchema),
  prebuilt: z.nullable(prebuiltSchema),
  executables: z.array(executableSchema),
  traces: z.array(z.object({ name: fileName, path })),
  entries: z.array(entrySchema),
});

export type Manifest = z.infer<typeof manifestSchema>;
export type ManifestEntry = z.infer<typeof entrySchema>;
export type BundledExecutable = z.infer<typeof executableSchema>;
export type BundledPackage = z.infer<typeof packageSchema>;

export function formatManifest(manifest: unknown): string {
  return `${JSON.stringify(manifest, null, 2)}\n`;
}

function jsonOf(text: Buffer | string): unknown {
  try {
    return JSON.parse(text.toString());
  } catch {
    return undefined;
  }
}

export function formatOf(text: Buffer | string): number | undefined {
  const format = (jsonOf(text) as { format?: unknown } | null | undefined)?.format;
  return typeof format === 'number' ? format : undefined;
}

export function parseManifest(text: Buffer | string, subject: string): Manifest {
  const format = formatOf(text);
  if (format !== undefined && format > FORMAT) {
    throw new BrigError(
      Exit.usage,
      `${subject}: is of format ${format}, which is newer than this Brig can read (format ${FORMAT})`,
      'Use a newer Brig, such as the one inside it: `tar xf BUNDLE configure && ./configure --from BUNDLE`.',
    );
  }
  const invalid = (cause: string): Damage => new Damage(`${subject}: ${MANIFEST} is not a valid manifest (${cause})`);
  const { data: manifest, error } = manifestSchema.safeParse(jsonOf(text));
  if (!manifest) throw invalid(`at ${error.issues[0]?.path.join('.') || 'its top'}`);
  const listed = new Set(manifest.entries.map((entry) => entry.path));
  const unlisted = referencesOf(manifest).find((reference) => !listed.has(reference));
  if (unlisted) throw invalid(`${unlisted} is not among its entries`);
  return manifest;
}

function referencesOf({ packages, prebuilt, executables, traces }: Manifest): string[] {
  const parts = packages.flatMap(({ files, source }) => (source ? [...files, source] : files));
  return [...parts, ...(prebuilt?.packages ?? []), ...executables, ...traces].map((part) => part.path);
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
