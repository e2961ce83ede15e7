// The folder of a site. Its manifest lists the files that Brig wrote, and what each was made from. A file is listed
// before it is written, so a run that is interrupted leaves nothing that the next run does not know of.
import { lstatSync, readdirSync, readFileSync, rmdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { BrigError } from '../../system/errors.ts';
import { removeLeftovers, statOf, writeFileAtomic } from '../../system/files.ts';
import { sha256 } from '../../system/hash.ts';
import { readJson } from '../../system/text.ts';
import { isGenerated, isNoteCopy, unlistedFiles } from './ownership.ts';

const MANIFEST = '.brig-site.json';
const MANIFEST_FORMAT = 1;
const MANIFEST_LIMIT = 256 * 2 ** 20;
/** The stamp of a file that is about to be written. No real stamp equals it, so the next run writes the file again. */
const PENDING = '';

export interface SiteFile {
  path: string;
  /** All that the content depends on. */
  inputs: string;
  content(): string | Uint8Array;
}

export interface FileCounts {
  written: number;
  unchanged: number;
  removed: number;
}

interface Manifest {
  /** For each file by its path, a hash of what it was made from. */
  stamps: Map<string, string>;
  /** The hash of each copy of a note. A copy can't carry the line that marks the other files as generated. */
  copies: Map<string, string>;
}

export class SiteFolder {
  readonly #folder: string;
  readonly #manifest: Manifest;
  readonly #current = new Set<string>();
  readonly #counts = { written: 0, removed: 0 };
  #saved: string | undefined;

  constructor(folder: string, notesFolder: string) {
    this.#folder = folder;
    const stored = readManifest(folder);
    const entries = (record: object | undefined): [string, string][] =>
      Object.entries(record ?? {}).filter(([path]) => path.split('/').every((part) => !['', '.', '..'].includes(part)));
    this.#manifest = { stamps: new Map(entries(stored?.files)), copies: new Map(entries(stored?.copies)) };
    this.#saved = stored?.copies && this.#manifestText();
    // Brig 0.1.0, whose manifest has no `copies`, listed its files only at the end of a run. The manifest may also have
    // been lost, as when a site is copied without its hidden files.
    if (stored?.copies) return;
    for (const path of unlistedFiles(folder, notesFolder, this.#manifest.stamps))
      this.#manifest.stamps.set(path, PENDING);
  }

  /**
   * Starts a run that will write the `planned` files, and the `shared` files whose content is not known yet. Refuses if
   * that would replace someone else's file. Then removes the files that are no longer part of the site.
   */
  async begin(planned: Iterable<SiteFile>, shared: readonly string[]): Promise<void> {
    const { stamps, copies } = this.#manifest;
    const wanted = new Set(shared);
    const outdated: string[] = [];
    for (const { path, inputs } of planned) {
      wanted.add(path);
      if (stamps.get(path) !== stampOf(inputs) || !statOf(join(this.#folder, path))) outdated.push(path);
    }
    const foreign = [...shared, ...outdated].find((path) => this.#isForeign(path));
    if (foreign) {
      const cause = `${this.#folder}: holds ${/^[aeiou]/.test(foreign) ? 'an' : 'a'} ${foreign} that Brig did not write`;
      throw new BrigError('FILE_IN_THE_WAY', cause, 'Choose an empty folder with -o, or move that file away.');
    }
    // A run that was killed may have left temporary files beside the files that it was writing.
    const interrupted = [...stamps].filter(([, stamp]) => stamp === PENDING).map(([path]) => dirname(path));
    for (const folder of new Set(['.', ...interrupted])) removeLeftovers(join(this.#folder, folder));
    for (const path of [...outdated, ...shared.filter((file) => !stamps.has(file))]) {
      stamps.set(path, PENDING);
      copies.delete(path);
    }
    await this.#save();
    this.#removeAllBut(wanted);
  }

  /** Writes a planned file, unless it is up to date. */
  async write({ path, inputs, content }: SiteFile): Promise<void> {
    if (this.#manifest.stamps.get(path) === PENDING) await this.#replace(path, inputs, content());
    this.#current.add(path);
  }

  /** Writes a shared file, unless it already has this content. */
  async writeShared(path: string, content: string): Promise<void> {
    const file = join(this.#folder, path);
    if (!statOf(file) || readFileSync(file, 'utf8') !== content) await this.#replace(path, content, content);
    this.#current.add(path);
  }

  /** Ends the run. Removes the planned files that were not written, such as the files of a damaged host. */
  async finish(): Promise<FileCounts> {
    this.#removeAllBut(this.#current);
    await this.#save();
    const { written, removed } = this.#counts;
    return { written, unchanged: this.#current.size - written, removed };
  }

  async #replace(path: string, inputs: string, content: string | Uint8Array): Promise<void> {
    await writeFileAtomic(join(this.#folder, path), content);
    this.#manifest.stamps.set(path, stampOf(inputs));
    if (isNoteCopy(path)) this.#manifest.copies.set(path, sha256(content));
    this.#counts.written++;
  }

  /** Whether something is at `path` that Brig did not write. The owner may have replaced a file that Brig once wrote. */
  #isForeign(path: string): boolean {
    const file = join(this.#folder, path);
    const status = statOf(dirname(file))?.isDirectory() ? lstatSync(file, { throwIfNoEntry: false }) : undefined;
    if (!status) return false;
    if (!status.isFile() || !this.#manifest.stamps.has(path)) return true;
    // A power cut can leave a file empty.
    if (!isNoteCopy(path)) return status.size > 0 && !isGenerated(file);
    const hash = this.#manifest.copies.get(path);
    return hash !== undefined && hash !== sha256(readFileSync(file));
  }

  #removeAllBut(kept: ReadonlySet<string>): void {
    const { stamps, copies } = this.#manifest;
    for (const path of [...stamps.keys()].filter((listed) => !kept.has(listed))) {
      if (statOf(join(this.#folder, path)) && !this.#isForeign(path)) {
        rmSync(join(this.#folder, path));
        this.#counts.removed++;
      }
      for (let parent = dirname(path); parent !== '.'; parent = dirname(parent)) {
        const folder = join(this.#folder, parent);
        const isFolder = statOf(folder) && lstatSync(folder).isDirectory();
        if (isFolder && readdirSync(folder).length === 0) rmdirSync(folder);
      }
      stamps.delete(path);
      copies.delete(path);
    }
  }

  #manifestText(): string {
    const { stamps, copies } = this.#manifest;
    return JSON.stringify({
      format: MANIFEST_FORMAT,
      files: Object.fromEntries(stamps),
      copies: Object.fromEntries(copies),
    });
  }

  async #save(): Promise<void> {
    const text = this.#manifestText();
    if (text !== this.#saved) await writeFileAtomic(join(this.#folder, MANIFEST), text, { durable: true });
    this.#saved = text;
  }
}

function stampOf(inputs: string): string {
  return sha256(inputs).slice(0, 24);
}

function readManifest(folder: string): { files?: object; copies?: object } | undefined {
  const path = join(folder, MANIFEST);
  if (!statOf(path)) return undefined;
  const manifest = (readJson(path, MANIFEST_LIMIT) ?? {}) as { format?: number; files?: object };
  if (Number(manifest.format) > MANIFEST_FORMAT) {
    throw new BrigError(
      'NEWER_FORMAT',
      `${folder}: written by a newer Brig`,
      'Upgrade Brig, or choose another folder.',
    );
  }
  return manifest;
}
