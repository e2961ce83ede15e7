// Bundles and git snapshots must keep their bytes from release to release, because users pin their hashes. The `tar`
// package writes other bytes, and takes names only as UTF-8, while git's names can be any bytes.
import type { Entry } from './entry.ts';
import { BLOCK, formatHeader, type Header, paddingAfter } from './tar-header.ts';

const FLAGS: Record<Entry['type'], string> = { file: '0', hardlink: '1', symlink: '2', special: '3', folder: '5' };
const NAME_LENGTH = 100;

/** A tar in GNU's format, which takes names of any length and encoding. Only the entries decide its bytes. */
export async function* writeTar(entries: AsyncIterable<Entry> | Iterable<Entry>): AsyncGenerator<Uint8Array> {
  for await (const { type, content, ...entry } of entries) {
    const header: Header = { ...entry, flag: FLAGS[type], path: type === 'folder' ? `${entry.path}/` : entry.path };
    yield Buffer.concat([...longName('K', header.target), ...longName('L', header.path), formatHeader(header)]);
    yield* content;
    yield Buffer.alloc(paddingAfter(entry.size));
  }
  yield Buffer.alloc(2 * BLOCK);
}

function longName(flag: string, name: string): Buffer[] {
  if (name.length < NAME_LENGTH) return [];
  const size = name.length + 1;
  const header = formatHeader({ path: '././@LongLink', flag, mode: 0o644, size, mtime: 0, target: '' });
  return [header, Buffer.from(name, 'latin1'), Buffer.alloc(1 + paddingAfter(size))];
}
