// A set of this machine's files, with the symbolic links that lead to them and the libraries that they load.
import { readlinkSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { readFileNeeds } from '../../executable/needs.ts';
import { entryOf } from '../../prefix/tree.ts';
import { statOf } from '../../system/files.ts';

const MOST_LINKS = 40;

export class FileSet {
  /** By path in the sealed root, the real file to copy there. */
  readonly files: Map<string, string> = new Map();
  /** By path, the link's target. */
  readonly links: Map<string, string> = new Map();
  /** By path, the text of a script that is there in place of this machine's program. */
  readonly scripts: Map<string, string> = new Map();
  /** Folders that the build sees with all their content. */
  readonly folders: Set<string> = new Set();
  private readonly realFolders = new Map<string, string | undefined>([['/', '/']]);
  private readonly examined = new Set<string>();
  private readonly findLibrary: (name: string) => string | undefined;

  constructor(findLibrary: (name: string) => string | undefined) {
    this.findLibrary = findLibrary;
  }

  /** Adds a file, or only the links to a folder. Returns each path on the way there, the real one last. */
  add(path: string, depth: number = 0): string[] {
    const place = this.inRealFolder(path, depth);
    const status = place && depth < MOST_LINKS ? readableEntry(place) : undefined;
    if (!place || !status) return [];
    if (status.isFile()) this.files.set(place, place);
    if (!status.isSymbolicLink()) return [place];
    const target = readlinkSync(place);
    this.links.set(place, target);
    return [place, ...this.add(resolve(dirname(place), target), depth + 1)];
  }

  /** Adds a file or a whole folder. */
  addTree(path: string): void {
    const real = this.add(path).at(-1);
    if (real && statOf(real)?.isDirectory()) this.folders.add(real);
    else if (real) this.addLibrariesOf(real);
  }

  /** Adds a program under this name alone. So if /bin/sh is a link to bash, the build does not also see `bash`. */
  addUnderName(path: string, real: string): void {
    const place = this.inRealFolder(path, 0);
    if (place) this.files.set(place, real);
    this.addLibrariesOf(real);
  }

  addScript(path: string, text: string): void {
    const place = this.inRealFolder(path, 0);
    if (place) this.scripts.set(place, text);
  }

  addLibrariesOf(file: string): void {
    if (this.examined.has(file)) return;
    this.examined.add(file);
    const binary = readFileNeeds(file).binary;
    const libraries = binary?.libraries.map((name) => (name.startsWith('/') ? name : this.findLibrary(name))) ?? [];
    for (const library of [binary?.loader, ...libraries]) {
      const real = library && this.add(library).at(-1);
      if (real) this.addLibrariesOf(real);
    }
  }

  private inRealFolder(path: string, depth: number): string | undefined {
    const folder = dirname(path);
    if (!this.realFolders.has(folder)) this.realFolders.set(folder, this.add(folder, depth).at(-1));
    const real = this.realFolders.get(folder);
    return real && join(real, path.slice(folder.length));
  }
}

function readableEntry(path: string): ReturnType<typeof entryOf> {
  try {
    return entryOf(path);
  } catch {
    return undefined;
  }
}
