// What the forms of a bundle (tar, zip, ISO and folder) have in common.
import type { Blocks, Extent } from '../io/extents.ts';

/** An entry as it was read, before verification. */
export interface Member {
  path: string;
  /** `other` is a link, a device or a pipe. */
  kind: 'file' | 'folder' | 'other';
  size: number;
  /** Where its bytes are on disk, if uncompressed. Otherwise they must be read before the next member's. */
  extents?: Extent[];
  content(): Blocks;
}

/** Lists a bundle's entries. Each call starts again from the first. */
export type Container = () => AsyncIterable<Member> | Iterable<Member>;

/** An entry to be written. */
export interface Entry {
  path: string;
  size: number;
  sha256: string;
  content(): Blocks;
}
