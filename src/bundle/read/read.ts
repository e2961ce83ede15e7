// The only way to read a bundle. Every entry is verified first.

import { DEFAULT_LIMITS, type Limits } from '../../archive/limits.ts';
import type { ErrorKind } from '../../system/errors.ts';
import { sha256 } from '../../system/hash.ts';
import { type Progress, withProgress } from '../../system/progress.ts';
import { Damage } from '../format/damage.ts';
import { CHECKSUMS, isKeptTool, MANIFEST } from '../format/layout.ts';
import { type Manifest, parseManifest } from '../format/manifest.ts';
import { type Blocks, checked, readBlocks } from '../io/extents.ts';
import { type PublicKey, readPublicKey } from '../minisign/keys.ts';
import { notABundle, type Opened, type OpenOptions, withOpened } from './open.ts';
import { entryPathOf, type Found, scan } from './scan.ts';
import type { Trust } from './trust.ts';
import {
  bytesOf,
  checkOwnSignature,
  checkSignature,
  checkTrusted,
  compareWithChecksums,
  compareWithManifest,
  type Signing,
} from './verify.ts';

export interface Bundle {
  /** What messages call the bundle. */
  name: string;
  /** The hash of the manifest, which pins every entry. */
  id: string;
  manifest: Manifest;
  signing: Signing | null;
  /** The bundle's files, in order. */
  files: { path: string; size: number; sha256: string }[];
  /** Passes each of these entries to `take`. Reading fails at its end if the entry has changed since verification. */
  read(paths: readonly string[], take: (path: string, content: Blocks) => Promise<void>): Promise<void>;
}

export interface ReadOptions extends OpenOptions {
  /** A minisign public key, or its file, that must have signed the bundle. */
  key?: string;
  /** The prefix's trusted keys. If there are any, one of them must also have signed the bundle. */
  trust?: Trust;
  limits?: Partial<Limits>;
  /** The bundle may lack the build tools that are kept only for later bundles. */
  withoutTools?: boolean;
}

const MAX_PROBLEMS = 12;

/** Verifies every entry of the bundle at `location` (a file, part, folder, URL or `-`), then passes it to `use`. */
export async function withBundle<T>(
  location: string,
  options: ReadOptions,
  use: (bundle: Bundle) => Promise<T>,
): Promise<T> {
  const key = options.key === undefined ? undefined : readPublicKey(options.key);
  const others = [...(options.others ?? []), ...(options.key ? [options.key] : [])];
  const limits = {
    entries: options.limits?.entries ?? DEFAULT_LIMITS.entries,
    bytes: options.limits?.bytes ?? DEFAULT_LIMITS.bytes,
  };
  return withOpened(location, { ...options, others }, async (opened) =>
    use(
      await withProgress(`Verifying ${opened.name}`, (progress) =>
        verify(opened, { ...options, key }, limits, progress),
      ),
    ),
  );
}

async function verify(
  opened: Opened,
  { key, trust, withoutTools = false }: Omit<ReadOptions, 'key'> & { key?: PublicKey },
  limits: Limits,
  progress: Progress,
): Promise<Bundle> {
  const { name } = opened;
  const { found, damage, cutShort } = await scan(opened, limits, progress);
  if (!damage && !found.some(({ path }) => path === CHECKSUMS || path === MANIFEST)) throw notABundle(name);
  const mayLack = (path: string): boolean => withoutTools && isKeptTool(path);
  const problems = compareWithChecksums({ found, damage, cutShort }, mayLack);
  if (problems.length > 0) {
    const partProblems = (await opened.diagnose?.(cutShort)) ?? [];
    throw failure(name, [...partProblems, ...problems], partProblems.length > 0 ? 'PARTS' : 'DAMAGED_BUNDLE');
  }
  const byPrefix = trust?.keys.length ? checkTrusted(found, trust, name) : undefined;
  const trusted = key ? checkSignature(found, key, name) : byPrefix;
  const text = bytesOf(found, MANIFEST);
  if (!text) throw failure(name, [`${MANIFEST}: missing`]);
  const manifest = parseManifest(text, name);
  const disagreements = compareWithManifest(found, manifest, mayLack);
  if (disagreements.length > 0) throw failure(name, disagreements);
  const files = found.filter((entry) => entry.kind === 'file');
  return {
    name,
    id: sha256(text),
    manifest,
    signing: trusted ?? checkOwnSignature(found, manifest),
    files: files.map(({ path, size, sha256 = '' }) => ({ path, size, sha256 })),
    read: (paths, take) =>
      readEntries(
        opened,
        files.filter(({ path }) => paths.includes(path)),
        take,
      ),
  };
}

function failure(name: string, problems: readonly string[], kind: ErrorKind = 'DAMAGED_BUNDLE'): Damage {
  const more = problems.length > MAX_PROBLEMS ? [`and ${problems.length - MAX_PROBLEMS} more`] : [];
  const onlyExtras = problems.every((problem) => problem.includes(': extra ('));
  const hint = onlyExtras ? 'Nothing else may be in a bundle, or in the folder that it is unpacked into.' : undefined;
  return new Damage(
    [`${name}: failed verification`, ...problems.slice(0, MAX_PROBLEMS), ...more].join('\n  '),
    kind,
    hint,
  );
}

async function readEntries(
  { container }: Opened,
  entries: readonly Found[],
  take: (path: string, content: Blocks) => Promise<void>,
): Promise<void> {
  const changed = (path: string): Damage =>
    new Damage(`${path}: changed since the bundle was verified`, 'DAMAGED_BUNDLE');
  const give = ({ path, sha256 = '' }: Found, content: Blocks): Promise<void> =>
    take(
      path,
      checked(content, sha256, () => changed(path)),
    );
  const compressed = new Map<string, Found>();
  for (const entry of entries) {
    if (entry.extents) await give(entry, readBlocks(entry.extents));
    else compressed.set(entry.path, entry);
  }
  if (compressed.size === 0) return;
  for await (const member of container()) {
    const entry = compressed.get(entryPathOf(member));
    if (!entry) continue;
    await give(entry, member.content());
    compressed.delete(entry.path);
    if (compressed.size === 0) return;
  }
  throw changed([...compressed.keys()].join(', '));
}
