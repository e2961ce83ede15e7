import type { Chunks } from './bytes.ts';

/** A part of a sparse file that holds data. */
export interface Region {
  offset: number;
  length: number;
}

/**
 * One member of a tar or zip. Names in an archive are bytes, and need not be UTF-8, so `path` and `target` hold one
 * character for each byte.
 */
export interface Entry {
  path: string;
  /** `special` is a device, pipe or socket. */
  type: 'file' | 'folder' | 'symlink' | 'hardlink' | 'special';
  mode: number;
  /** In seconds. */
  mtime: number;
  /** Unpacked, with any holes. */
  size: number;
  /** What a link points to. */
  target: string;
  /** Where the content goes, in a sparse file. */
  regions?: Region[] | undefined;
  /** A file's bytes. They can be read only until the next entry is asked for. */
  content: Chunks;
}

export function nameBytes(name: string): Buffer {
  return Buffer.from(name, 'latin1');
}

/** A name as messages show it. */
export function showName(name: string): string {
  return nameBytes(name.slice(0, 1000)).toString();
}

/** Text as an entry holds it. */
export function toName(text: string): string {
  return Buffer.from(text).toString('latin1');
}
