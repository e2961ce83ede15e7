// Shows one build the prefix through Linux's overlay file system. What the build's steps write there goes to separate
// folders.
import { mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import type { Layer } from '../../prefix/isolation/layer.ts';
import { readable } from '../../prefix/isolation/walk.ts';
import { isWithin } from '../../prefix/layout.ts';
import { entryOf, listTree } from '../../prefix/tree.ts';
import { removeTree } from '../../system/files.ts';
import { PREFIX_STATE } from '../../system/locations.ts';
import { shellQuote } from '../../system/process.ts';
import { type Mount, mountLines, type Sandbox, sandboxWith } from './namespaces.ts';

/**
 * Undefined unless this is Linux 5.11 or later and the prefix's file system can hold the layers (NFS can't). `folder`
 * belongs to the build. Of the prefix's state, the build sees only the folders in `state`.
 */
export function overlaySandbox(
  folder: string,
  prefix: string,
  layer: Layer,
  state: readonly Mount[],
): Promise<Sandbox | undefined> {
  const [root = prefix] = layer.areas;
  const [top, seenState] = [join(folder, 'top'), join(folder, 'state')];
  const targetOf = (real: string): string => (isWithin(real, root) ? join(top, relative(root, real)) : real);
  for (const name of ['top', 'state', 'empty']) mkdirSync(join(folder, name));
  for (const [index, area] of layer.areas.entries()) {
    for (const name of ['base', 'upper', 'work']) mkdirSync(join(folder, `${index}/${name}`), { recursive: true });
    // The options of a mount can't hold every path, so they name links.
    symlinkSync(area, join(folder, `${index}/real`));
    symlinkSync(layer.placeOf(area), join(folder, `${index}/layer`));
  }
  const overlay = (options: string, target: string): string =>
    `mount -n -t overlay -o userxattr,${options} overlay ${shellQuote(target)}`;
  return sandboxWith(folder, [
    `cd ${shellQuote(folder)}`,
    // The kernel refuses a layer that is inside another, so the real folder is first given an overlay of its own.
    'mount -n -t tmpfs none empty',
    ...layer.areas.map((_, index) => overlay(`ro,lowerdir=${index}/real:empty`, `${index}/base`)),
    // Without `volatile`, the end of each step would flush the whole disk. That option leaves a marker that blocks the
    // next mount.
    'rm -rf ./*/work/work',
    ...layer.areas.map((area, index) =>
      overlay(
        `volatile,lowerdir=${index}/layer:${index}/base,upperdir=${index}/upper,workdir=${index}/work`,
        targetOf(area),
      ),
    ),
    ...layer.files.flatMap((file) => mountLines({ folder: file, path: file, readOnly: true }, targetOf(file))),
    ...state.flatMap((mount) => mountLines(mount, join(seenState, relative(join(prefix, PREFIX_STATE), mount.path)))),
    ...mountLines({ folder: seenState, path: '' }, join(top, PREFIX_STATE)),
    ...mountLines({ folder: top, path: '' }, root),
    'cd /',
  ]);
}

/** Discards what the steps have written, changed or removed, except in `kept`, and returns those paths. */
export function discardWrites(folder: string, { areas }: Layer, kept: string): string[] {
  return areas.flatMap((area, index) => {
    const upper = join(folder, `${index}/upper`);
    const paths = readable(() => listTree(upper)) ?? readdirSync(upper);
    // An empty folder matters only if it replaced a folder that held files.
    const matters = (path: string): boolean =>
      !entryOf(join(upper, path))?.isDirectory() || !!readable(() => entryOf(join(area, path)));
    const written = paths.filter(matters).map((path) => relative(areas[0] ?? '', join(area, path)));
    for (const name of readdirSync(upper)) if (index > 0 || name !== kept) removeTree(join(upper, name));
    return written;
  });
}
