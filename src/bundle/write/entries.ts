// Entries to be written, from bytes or from files.
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { sha256, sha256File } from '../../system/hash.ts';
import type { Entry } from '../forms/model.ts';
import { checked, readBlocks } from '../io/extents.ts';

export interface HashedFile {
  path: string;
  size: number;
  sha256: string;
}

export async function hashedFile(path: string): Promise<HashedFile> {
  return { path, sha256: await sha256File(path), size: statOf(path)?.size ?? 0 };
}

export function bytesEntry(path: string, data: string | Uint8Array): Entry {
  const bytes = Buffer.from(data);
  return { path, size: bytes.length, sha256: sha256(bytes), content: () => [bytes] };
}

/** The file is hashed again as it is copied, so a bundle that could not be verified is never written. */
export function fileEntry(path: string, { path: file, size, sha256 }: HashedFile): Entry {
  const changed = (): BrigError =>
    new BrigError('INTEGRITY', `${file}: changed while it was being bundled`, 'Run the command again.');
  return {
    path,
    size,
    sha256,
    content: () => checked(readBlocks([{ file, offset: 0, length: size }]), sha256, changed),
  };
}
