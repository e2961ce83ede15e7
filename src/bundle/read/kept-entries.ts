// The entries of installed bundles, kept in the prefix by hash. A bundle written with --since needs them.

import { copyFileSync, linkSync, rmSync, utimesSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { BrigError } from '../../system/errors.ts';
import { removeLeftovers, replaceFile, statOf } from '../../system/files.ts';
import { sha256File } from '../../system/hash.ts';
import { PREFIX_STATE } from '../../system/locations.ts';
import { withProgress } from '../../system/progress.ts';
import { Damage } from '../format/damage.ts';
import { ENTRY_TIME, isPayload } from '../format/layout.ts';
import { entryAt, type ManifestEntry, shortId } from '../format/manifest.ts';
import { saveBlocks } from '../io/save.ts';
import type { Bundle } from './read.ts';

export class KeptEntries {
  readonly folder: string;
  private readonly bundle: Bundle;
  private readonly prefix: string;
  private readonly entries: ManifestEntry[];
  /** The hashes of the files that this run has written or checked. */
  private readonly verified = new Set<string>();
  private copying: Promise<void> | undefined;

  constructor(bundle: Bundle, prefix: string) {
    this.folder = join(prefix, PREFIX_STATE, 'store');
    this.bundle = bundle;
    this.prefix = prefix;
    this.entries = bundle.manifest.entries.filter((entry) => isPayload(entry.path));
  }

  private fileOf(entry: ManifestEntry): string {
    return join(this.folder, entry.sha256);
  }

  /** The bundle's entries that are not in the prefix yet. */
  lacking(): ManifestEntry[] {
    return this.entries.filter((entry) => statOf(this.fileOf(entry))?.size !== entry.size);
  }

  /** Fails, naming the bundle that is needed, unless all that `--since` left out is in the prefix. */
  checkBase(): void {
    const absent = this.lacking().filter((entry) => !entry.carried);
    if (absent.length > 0) throw this.needsBase(absent);
  }

  private needsBase(absent: readonly ManifestEntry[]): BrigError {
    const { name, manifest } = this.bundle;
    const base = `${manifest.base?.name} (id ${shortId(manifest.base?.id ?? '')})`;
    return new BrigError(
      'BASE_MISSING',
      [`${name}: needs its base, ${base}, for what ${this.prefix} lacks:`, ...absent.map(({ path }) => path)].join(
        '\n  ',
      ),
      'Install that bundle first, or name its prefix with --prefix.',
    );
  }

  /** Copies in every missing entry, in one pass over the bundle. */
  copyMissing(): Promise<void> {
    this.copying ??= this.copyIn(this.lacking());
    return this.copying;
  }

  private async copyIn(entries: readonly ManifestEntry[]): Promise<void> {
    removeLeftovers(this.folder);
    if (entries.length === 0) return;
    const paths = entries.map((entry) => entry.path);
    await withProgress('Unpacking the bundle', () =>
      this.bundle.read(paths, async (path, content) => {
        const entry = entryAt(this.bundle.manifest, path);
        await saveBlocks(this.fileOf(entry), content, { mode: 0o644 });
        utimesSync(this.fileOf(entry), ENTRY_TIME, ENTRY_TIME);
        this.verified.add(entry.sha256);
      }),
    );
  }

  /** The path of a checked copy of the entry with this hash. */
  fileWith(sha256: string): Promise<string> {
    const entry = this.entries.find((each) => each.sha256 === sha256);
    if (!entry) throw new Damage(`${this.bundle.name}: its plan names a file that it does not list (${sha256})`);
    return this.fetch(entry.path);
  }

  /** The path of a checked copy of an entry. A damaged copy is replaced from the bundle. */
  async fetch(path: string): Promise<string> {
    await this.copyMissing();
    const entry = entryAt(this.bundle.manifest, path);
    if (!this.verified.has(entry.sha256) && (await sha256File(this.fileOf(entry))) !== entry.sha256) {
      rmSync(this.fileOf(entry), { force: true });
      if (!entry.carried) throw this.needsBase([entry]);
      await this.copyIn([entry]);
    }
    return this.fileOf(entry);
  }

  /** Hard-links an entry to `destination`, or copies it if that fails. Returns false if the entry was already there. */
  async place(path: string, destination: string): Promise<boolean> {
    await this.copyMissing();
    const entry = entryAt(this.bundle.manifest, path);
    if (await this.isCopy(destination, entry)) return false;
    const file = await this.fetch(path);
    removeLeftovers(dirname(destination));
    await replaceFile(destination, (temporary) => {
      try {
        rmSync(temporary);
        linkSync(file, temporary);
      } catch {
        copyFileSync(file, temporary);
      }
    });
    return true;
  }

  /** A hard link that still has the fixed modification time is unchanged, and needs no hashing. */
  private async isCopy(file: string, entry: ManifestEntry): Promise<boolean> {
    const status = statOf(file);
    if (status?.size !== entry.size) return false;
    if (status.ino === statOf(this.fileOf(entry))?.ino && status.mtimeMs === ENTRY_TIME.getTime()) return true;
    return (await sha256File(file)) === entry.sha256;
  }
}
