import { lstatSync, readdirSync } from 'node:fs';

/** The bytes that these files and folders take, as `du` counts them. What can't be read counts as nothing. */
export function sizeOnDisk(paths: readonly string[]): number {
  const counted = new Set<number>();
  const sizeOf = (path: string): number => {
    try {
      const status = lstatSync(path);
      if (counted.size === counted.add(status.ino).size) return 0;
      const inner = status.isDirectory() ? readdirSync(path).map((name) => sizeOf(`${path}/${name}`)) : [];
      return inner.reduce((sum, size) => sum + size, status.blocks * 512);
    } catch {
      return 0;
    }
  };
  return paths.reduce((sum, path) => sum + sizeOf(path), 0);
}
