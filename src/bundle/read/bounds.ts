// Limits that let a scan refuse a bundle early, before it reads gigabytes that can't pass verification.
import { formatBytes } from '../../system/units.ts';
import { Damage } from '../format/damage.ts';
import { CHECKSUMS, MANIFEST, SIGNATURE } from '../format/layout.ts';
import { parseManifest } from '../format/manifest.ts';

/** The entries that are held in memory, and the size limit of each. */
export const METADATA: readonly string[] = [CHECKSUMS, SIGNATURE, MANIFEST];
export const MAX_METADATA_SIZE: number = 16 * 2 ** 20;

/** Up to these limits, the scan continues, so that it can report every fault and not only the first. */
const MAX_UNEXPECTED = { entries: 10_000, bytes: 64 * 2 ** 20 };

interface ScannedEntry {
  path: string;
  size: number;
  sha256?: string;
  bytes?: Buffer;
}

/** A refusal that needs no further checks. */
export class PastBounds extends Damage {}

export class Bounds {
  readonly #name: string;
  #listed: Map<string, string> | undefined;
  #manifest: ScannedEntry | undefined;
  #sizes: Map<string, number> | undefined;
  readonly #seen = new Set<string>();
  #entries = 0;
  #nameBytes = 0;
  #unexpectedBytes = 0;

  constructor(name: string) {
    this.#name = name;
  }

  isListed(path: string): boolean {
    return this.#listed?.has(path) ?? false;
  }

  /**
   * Call this for each entry, before its content is read. `mustRead` is false if the content can be skipped by seeking.
   */
  checkHeader({ path, size }: ScannedEntry, mustRead: boolean): void {
    if (METADATA.includes(path) && size > MAX_METADATA_SIZE) {
      throw this.#refusal(`${path}: larger than the limit of ${formatBytes(MAX_METADATA_SIZE)}`);
    }
    // Every file must be named in the list. The limit is doubled to allow for folders.
    this.#nameBytes += path.length;
    const maxEntries = MAX_UNEXPECTED.entries + 2 * (this.#listed?.size ?? 0);
    if (++this.#entries > maxEntries || this.#nameBytes > 2 * MAX_METADATA_SIZE) {
      throw this.#refusal(`it has far more entries than ${CHECKSUMS} lists`);
    }
    const isDoubled = this.#seen.has(path);
    const isExtra = this.#listed && !this.isListed(path) && !METADATA.includes(path);
    this.#seen.add(path);
    if (isDoubled || (isExtra && mustRead)) this.#unexpectedBytes += size;
    if (this.#unexpectedBytes > MAX_UNEXPECTED.bytes) {
      const fault = isDoubled ? 'doubled (it is in the bundle twice)' : `extra (${CHECKSUMS} does not list it)`;
      throw this.#refusal(`${path}: ${fault}`);
    }
  }

  /** Call this before an entry is hashed. */
  checkSize({ path, size }: ScannedEntry): void {
    const expected = size > MAX_UNEXPECTED.bytes ? this.#manifestSizes()?.get(path) : undefined;
    if (expected === undefined || size <= expected) return;
    throw this.#refusal(`${path}: changed (it is larger than the ${formatBytes(expected)} that ${MANIFEST} states)`);
  }

  /**
   * Call this for each entry that has been read. Neither list is verified yet, so the lists are used only to refuse.
   */
  record(entry: ScannedEntry): void {
    if (entry.path === MANIFEST) this.#manifest ??= entry;
    if (entry.path !== CHECKSUMS || !entry.bytes || this.#listed) return;
    const lines = entry.bytes.toString().matchAll(/^(.{64})..(.+)$/gm);
    this.#listed = new Map(Array.from(lines, ([, sha256 = '', path = '']) => [path, sha256]));
  }

  /** Undefined until a manifest with the listed hash has been read. */
  #manifestSizes(): Map<string, number> | undefined {
    const { bytes, sha256 } = this.#manifest ?? {};
    if (this.#sizes || !bytes || sha256 !== this.#listed?.get(MANIFEST)) return this.#sizes;
    try {
      this.#sizes = new Map(parseManifest(bytes, this.#name).entries.map(({ path, size }) => [path, size]));
    } catch {
      // Verification reports what is wrong with the manifest, after it has checked the signature.
      this.#sizes = new Map();
    }
    return this.#sizes;
  }

  #refusal(cause: string): PastBounds {
    return new PastBounds(`${this.#name}: failed verification\n  ${cause}`, 'DAMAGED_BUNDLE');
  }
}
