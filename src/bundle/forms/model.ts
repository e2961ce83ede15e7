// What the forms of a bundle (tar, zip, ISO and folder) have in common.
import type { Blocks, Extent } from '../io/extents.ts';

/** An entry as it was found, before anything is known to be true of it. */
export interface Member {
  path: string;
  /** `other` is a link, a device or a pipe. */
  kind: 'file' | 'folder' | 'other';
  size: number;
  /** Where its bytes lie, if they are stored as they are. Otherwise they must be read before the next member's. */
  extents?: Extent[];
  content(): Blocks;
}

/** Walks a bundle from its start, anew at each call. */
export type Container = () => AsyncIterable<Member> | Iterable<Member>;

/** An entry to be written. */
export interface Entry {
  path: string;
  size: number;
  sha256: string;
  content(): Blocks;
}
