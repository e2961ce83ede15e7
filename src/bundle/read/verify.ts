// Checks the result of a scan. A signature covers SHA256SUMS, which covers every entry; the manifest lists the entries
// again.
import { BrigError } from '../../system/errors.ts';
import { parseChecksums } from '../format/checksums.ts';
import { Damage } from '../format/damage.ts';
import { CHECKSUMS, MANIFEST, SIGNATURE } from '../format/layout.ts';
import { FORMAT, formatOf, type Manifest } from '../format/manifest.ts';
import { formatKeyId, type PublicKey, parsePublicKey } from '../minisign/keys.ts';
import { isSignedBy, parseSignature } from '../minisign/signature.ts';
import type { Found, Scan } from './scan.ts';
import type { Trust } from './trust.ts';

export interface Signing {
  key_id: string;
  /** The signature was checked against a key that the user gave. A key that the bundle itself names proves nothing. */
  verified: boolean;
}

/** Whether an entry may be absent. */
type MayLack = (path: string) => boolean;

export function bytesOf(found: readonly Found[], path: string): Buffer | undefined {
  return found.find((entry) => entry.path === path)?.bytes;
}

/** Every way in which the entries differ from SHA256SUMS, a line each. */
export function compareWithChecksums({ found, damage }: Scan, mayLack: MayLack): string[] {
  const problems = damage ? [damage] : [];
  const list = bytesOf(found, CHECKSUMS);
  if (!list) return [...problems, `${CHECKSUMS}: ${damage ? 'not reached' : 'missing'}`];
  const listed = parseChecksums(list.toString(), CHECKSUMS);
  const folders = foldersInUse(found, listed.keys());
  const seen = new Set<string>();
  for (const entry of found) {
    if (entry.kind === 'folder' && folders.has(entry.path)) continue;
    const fault = seen.has(entry.path) ? 'doubled (it is in the bundle twice)' : faultOf(entry, listed);
    if (fault) problems.push(`${entry.path}: ${fault}`);
    seen.add(entry.path);
  }
  if (damage && found.length === 1) problems.push(`${SIGNATURE}, if it is signed: not reached`);
  const absent = [...listed.keys()].filter(
    (path) => !seen.has(path) && !mayLack(path) && !damage?.startsWith(`${path}: `),
  );
  return [...problems, ...absent.map((path) => `${path}: ${damage ? 'not reached' : 'missing'}`)];
}

/** The folders that hold something. Once sorted, a folder is directly followed by its content. */
function foldersInUse(found: readonly Found[], files: Iterable<string>): Set<string> {
  const folders = new Set(found.filter(({ kind }) => kind === 'folder').map(({ path }) => `${path}/`));
  const sorted = [...folders, ...files].sort();
  const used = sorted.filter((path, index) => folders.has(path) && sorted[index + 1]?.startsWith(path));
  return new Set(['', '.', ...used.map((path) => path.slice(0, -1))]);
}

function faultOf({ path, kind, sha256, bytes }: Found, listed: ReadonlyMap<string, string>): string | undefined {
  const expected = listed.get(path);
  const isUnlistable = path === CHECKSUMS || path === SIGNATURE;
  if (!expected && !isUnlistable) return `extra (${CHECKSUMS} does not list it)`;
  if (kind !== 'file') return 'changed (it is not a plain file)';
  if (!expected) return undefined;
  if (sha256 === expected) return undefined;
  const format = path === MANIFEST && bytes ? formatOf(bytes) : undefined;
  const aside = format && format > FORMAT ? `; it now claims the newer format ${format}` : '';
  return `changed (its hash is ${sha256}, where ${CHECKSUMS} has ${expected}${aside})`;
}

/** Catches an entry that was changed, added or removed together with its line in SHA256SUMS. */
export function compareWithManifest(found: readonly Found[], manifest: Manifest, mayLack: MayLack): string[] {
  const carried = new Map(manifest.entries.filter((entry) => entry.carried).map((entry) => [entry.path, entry]));
  const problems: string[] = [];
  for (const { path, kind, size, sha256 } of found) {
    if (kind !== 'file' || [CHECKSUMS, SIGNATURE, MANIFEST].includes(path)) continue;
    const entry = carried.get(path);
    if (!entry) problems.push(`${path}: extra (${MANIFEST} does not list it)`);
    else if (entry.sha256 !== sha256 || entry.size !== size) problems.push(`${path}: changed (${MANIFEST} disagrees)`);
    carried.delete(path);
  }
  const absent = [...carried.keys()].filter((path) => !mayLack(path));
  return [...problems, ...absent.map((path) => `${path}: missing (${MANIFEST} lists it)`)];
}

/** Refuses a bundle that `key` has not signed. */
export function checkSignature(found: readonly Found[], key: PublicKey, name: string): Signing {
  const [file, message] = [bytesOf(found, SIGNATURE), bytesOf(found, CHECKSUMS) ?? Buffer.alloc(0)];
  if (!file) {
    const hint = 'Ask for a bundle written with --sign, or leave out --key to accept an unsigned one.';
    throw new BrigError('SIGNATURE', `${name}: not signed (it has no ${SIGNATURE})`, hint);
  }
  const signature = parseSignature(file);
  const [theirs, ours] = [formatKeyId(signature.keyId), formatKeyId(key.id)];
  if (theirs !== ours) {
    const cause = `${name}: the signature ${SIGNATURE} is by the key ${theirs}, not by the given key ${ours}`;
    throw new BrigError('SIGNATURE', cause, 'Check that this is the right key, and who wrote the bundle.');
  }
  if (isSignedBy(message, signature, key)) return { key_id: ours, verified: true };
  throw badSignature();
}

/** Refuses a bundle that none of a prefix's keys has signed. */
export function checkTrusted(found: readonly Found[], { prefix, keys }: Trust, name: string): Signing {
  const file = bytesOf(found, SIGNATURE);
  const signer = file && parseSignature(file).keyId;
  const key = keys.find(({ id }) => signer?.equals(id));
  if (key) return checkSignature(found, key, name);
  const ids = keys.map(({ id }) => formatKeyId(id)).join(' or ');
  throw new BrigError(
    'SIGNATURE',
    `${name}: ${signer ? `signed by the key ${formatKeyId(signer)}` : 'not signed'}, and ${prefix} takes only bundles signed by the key ${ids}`,
    'Ask for a bundle written with --sign and that key. `brig prefix trust` adds and removes keys.',
  );
}

/** Without --key, the key in the manifest still shows whether the signature is missing or damaged. */
export function checkOwnSignature(found: readonly Found[], { signer }: Manifest): Signing | null {
  const [file, message] = [bytesOf(found, SIGNATURE), bytesOf(found, CHECKSUMS) ?? Buffer.alloc(0)];
  if (!file && signer) throw new Damage(`${SIGNATURE}: missing (${MANIFEST} says that the bundle is signed)`);
  if (!file) return null;
  const signature = parseSignature(file);
  if (signer && !isSignedBy(message, signature, parsePublicKey(signer, MANIFEST))) throw badSignature();
  return { key_id: formatKeyId(signature.keyId), verified: false };
}

function badSignature(): Damage {
  return new Damage(`${SIGNATURE}: the signature does not match; either it or ${CHECKSUMS} has changed`, 'SIGNATURE');
}
