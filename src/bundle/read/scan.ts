// Reads a bundle once, to list its entries and hash each. verify.ts checks the result.
import { CutDataError } from '../../archive/bytes.ts';
import { enforceLimits, type Limits } from '../../archive/limits.ts';
import { BrigError, Exit } from '../../system/errors.ts';
import { sha256 } from '../../system/hash.ts';
import type { Progress } from '../../system/progress.ts';
import { formatBytes } from '../../system/units.ts';
import { CutShort, Damage } from '../format/damage.ts';
import type { Member } from '../forms/model.ts';
import { collect, type Extent, hashBlocks } from '../io/extents.ts';
import { hashAll } from '../io/hashing.ts';
import { Bounds, METADATA, PastBounds } from './bounds.ts';
import type { Opened } from './open.ts';

export interface Found {
  path: string;
  kind: Member['kind'];
  size: number;
  sha256?: string;
  /** The content, for the metadata entries: the checksum list, the signature and the manifest. */
  bytes?: Buffer;
  extents?: Extent[];
}

export interface Scan {
  found: Found[];
  /** What stopped the scan before the end. */
  damage?: string;
  cutShort: boolean;
}

/** A bundle that has been packed again may have `./` before its paths. */
export function entryPathOf(member: Member): string {
  return member.path.replace(/^\.\/|\/$/g, '');
}

export async function scan({ name, container }: Opened, limits: Limits, progress?: Progress): Promise<Scan> {
  const found: Found[] = [];
  const totals: Limits = { entries: 0, bytes: 0 };
  let done = 0;
  const advance = (bytes: number): void => {
    done += bytes;
    progress?.update(`Verifying the bundle: ${formatBytes(done)}`);
  };
  const bounds = new Bounds(name);
  let damage: BrigError | undefined;
  try {
    for await (const member of container()) {
      totals.entries++;
      totals.bytes += member.size;
      enforceLimits(totals, limits, name);
      const header = { path: entryPathOf(member), size: member.size };
      bounds.checkHeader(header, !member.extents);
      bounds.checkSize(header);
      const entry = await examine(member);
      bounds.record(entry);
      found.push(entry);
      if (!member.extents) advance(member.size);
    }
  } catch (error) {
    // An exceeded limit is not reported as damage, so throw it again.
    enforceLimits(totals, limits, name);
    if (!isDamage(error) || error instanceof PastBounds) throw error;
    damage = error;
  }
  // An unlisted entry will be refused anyway, so don't hash it.
  const waiting = found.filter((entry) => entry.kind === 'file' && !entry.sha256 && bounds.isListed(entry.path));
  // In a repacked bundle, the manifest may have come after these.
  for (const entry of waiting) bounds.checkSize(entry);
  const hashes = await hashAll(
    waiting.map((entry) => entry.extents ?? []),
    advance,
  );
  for (const [index, entry] of waiting.entries()) entry.sha256 = hashes[index];
  return { found, damage: damage?.message, cutShort: damage instanceof CutShort || damage instanceof CutDataError };
}

async function examine(member: Member): Promise<Found> {
  const { kind, size, extents } = member;
  const entry: Found = { path: entryPathOf(member), kind, size, extents };
  try {
    if (kind !== 'file') return entry;
    if (METADATA.includes(entry.path)) {
      const bytes = await collect(member.content());
      return { ...entry, bytes, sha256: sha256(bytes) };
    }
    return extents ? entry : { ...entry, sha256: await hashBlocks(member.content()) };
  } catch (error) {
    if (error instanceof CutDataError) throw new CutShort(`${entry.path}: the bundle is cut short inside this entry`);
    throw isDamage(error) && !(error instanceof Damage) ? new Damage(`${entry.path}: ${error.message}`) : error;
  }
}

/** Whether this is an integrity error, from the bundle reader or from a decompressor. */
function isDamage(error: unknown): error is BrigError {
  return error instanceof BrigError && error.exitCode === Exit.integrity;
}
