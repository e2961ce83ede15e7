import { EntryNames } from '../format/layout.ts';
import type { Entry } from '../forms/model.ts';
import { bytesEntry, fileEntry, type HashedFile } from './entries.ts';

/** The order of the folders. Executables come first, so that the start script finds them early. */
const FOLDERS = ['bin', 'recipes', 'sources', 'conda', 'prebuilt', 'traces', 'tools'] as const;

/** Collects the entries of the folders. The same content under the same name is one entry. */
export class Payload {
  private readonly names = new EntryNames();
  private readonly entries = new Map<string, Entry>();

  add(folder: (typeof FOLDERS)[number], name: string, content: HashedFile | Uint8Array): string {
    const unnamed = content instanceof Uint8Array ? bytesEntry('', content) : fileEntry('', content);
    const key = `${folder}/${name} ${unnamed.sha256}`;
    const entry = this.entries.get(key) ?? { ...unnamed, path: this.names.claim(folder, name) };
    this.entries.set(key, entry);
    return entry.path;
  }

  inOrder(): Entry[] {
    const sorted = [...this.entries.values()].sort((a, b) => (a.path < b.path ? -1 : 1));
    return FOLDERS.flatMap((folder) => sorted.filter((entry) => entry.path.startsWith(`${folder}/`)));
  }
}
