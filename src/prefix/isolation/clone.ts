// Fills a shadow prefix. Every file is a copy, and no link of the user's leads out of it, so a build can change
// anything in it without reaching the real prefix.
import { mkdirSync, readdirSync, readlinkSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { PREFIX_STATE } from '../../system/locations.ts';
import { shellQuote } from '../../system/process.ts';
import { isWithin } from '../layout.ts';
import { copyEntry, entryOf } from '../tree.ts';
import { Snapshot } from './snapshot.ts';
import { linkToReal } from './uncopied.ts';
import { type Found, readable } from './walk.ts';

const LINKED_PROGRAMS = `${PREFIX_STATE}/linked`;

/** Copies what was found in `prefix` into the empty folder `shadow`, and returns a snapshot of the result. */
export function clonePrefix(prefix: string, found: readonly Found[], shadow: string): Snapshot {
  const snapshot = new Snapshot(shadow);
  const root = realpathSync(prefix);
  // Where the shadow prefix holds each folder that the real prefix links to.
  const folders = new Map<string, string>();
  for (const item of found.filter(({ owner }) => owner !== 'brig')) {
    const { path, real, status, leadsTo } = item;
    const to = join(shadow, path);
    const linkTo = (inner: string): void => symlinkSync(relative(dirname(to), join(shadow, inner)) || '.', to);
    const isInside = !leadsTo && isWithin(real, root);
    let copy: string | undefined;
    if (isInside && item.isTooLarge) linkToReal(snapshot, path, prefix, relative(root, real));
    else if (leadsTo?.isInside) linkTo(relative(root, leadsTo.real));
    else if (leadsTo && folders.has(leadsTo.real)) linkTo(folders.get(leadsTo.real) as string);
    else if ((leadsTo?.status ?? status).isDirectory()) {
      mkdirSync(to, { recursive: true });
      folders.set(leadsTo?.real ?? real, path);
      for (const name of (isInside && item.skipped) || [])
        linkToReal(snapshot, join(path, name), prefix, join(relative(root, real), name));
    } else if (status.isSymbolicLink() && item.owner === 'package') symlinkSync(readlinkSync(real), to);
    else {
      copy = sourceOf(item, prefix, shadow);
      if (copy) readable(() => copyEntry(copy as string, to));
    }
    if (entryOf(to)) snapshot.record(path, entryOf(to)?.isDirectory() ? { names: [] } : { copy });
  }
  snapshot.record('', { names: [...readdirSync(shadow), PREFIX_STATE] });
  return snapshot;
}

/** The file to copy, if any. Broken links, devices and sockets are left out. */
function sourceOf(
  { path, real, status, leadsTo, isTooLarge }: Found,
  prefix: string,
  shadow: string,
): string | undefined {
  if (!(leadsTo?.status ?? status).isFile()) return undefined;
  if (!leadsTo || !/^s?bin\//.test(path) || !(leadsTo.status.mode & 0o111))
    return isTooLarge ? undefined : (leadsTo?.real ?? real);
  // Many programs find their own files from their real path, or act on the name that they are called by.
  // So a link to one becomes a script that starts it through a link of the same name, out of the build's way.
  const link = join(LINKED_PROGRAMS, path);
  const script = join(shadow, LINKED_PROGRAMS, 'scripts', path);
  for (const file of [join(shadow, link), script]) mkdirSync(dirname(file), { recursive: true });
  symlinkSync(leadsTo.real, join(shadow, link));
  writeFileSync(script, `#!/bin/sh\nexec ${shellQuote(join(prefix, link))} "$@"\n`, { mode: 0o755 });
  return script;
}
