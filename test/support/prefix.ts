// For tests that compare a whole prefix before and after.
import fs from 'node:fs';
import { join } from 'node:path';
import { sha256 } from '../../src/system/hash.ts';
import { which } from '../../src/system/which.ts';
import { scratch } from './index.ts';

/** Everything under a folder but Brig's state, by path: the type, permissions and content, and a file's time. */
export function stateOf(root, below = '') {
  const entries = fs.readdirSync(join(root, below)).flatMap((name) => {
    const path = join(below, name);
    const status = fs.lstatSync(join(root, path));
    const mode = status.mode.toString(8);
    if (name === '.brig') return [];
    if (status.isSymbolicLink()) return [[path, `-> ${fs.readlinkSync(join(root, path))}`]];
    if (status.isDirectory()) return [[path, mode], ...Object.entries(stateOf(root, path))];
    const content = status.isFile() ? sha256(fs.readFileSync(join(root, path))).slice(0, 8) : '';
    return [[path, `${mode} ${content} ${Math.round(status.mtimeMs / 1000)}`]];
  });
  return Object.fromEntries(entries);
}

/** A PATH on which `unshare` fails, as it does in most containers. */
export function pathWithoutNamespaces() {
  const tools = scratch();
  fs.writeFileSync(join(tools, 'unshare'), '#!/bin/sh\nexit 1\n', { mode: 0o755 });
  return `${tools}:${process.env.PATH}`;
}

/** A PATH on which `unshare` works, but no overlay can be mounted, as on Linux before 5.11. */
export function pathWithoutOverlay() {
  const tools = scratch();
  const refusing = 'for word; do case $word in */enter.sh) ! grep -q "t overlay" "$word" || exit 1; esac; done';
  fs.writeFileSync(join(tools, 'unshare'), `#!/bin/sh\n${refusing}\nexec ${which('unshare')} "$@"\n`, { mode: 0o755 });
  return `${tools}:${process.env.PATH}`;
}
