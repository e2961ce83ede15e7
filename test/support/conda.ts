// The real conda-forge, through this machine's micromamba.
import { existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { brig, scratch, sh } from './index.ts';
import { succeed } from './trip.ts';

/** Installs a package that Debian 12 lacks, such as `openssh=10`, and returns the folder of its programs. */
export function condaPrograms(spec) {
  const prefix = join(process.env.BRIG_SLOW_CACHE ?? scratch(), `conda-${spec.replace('=', '-')}`);
  if (!existsSync(join(prefix, 'bin'))) sh(`micromamba create -y -q -p '${prefix}' -c conda-forge '${spec}'`);
  return join(prefix, 'bin');
}

/**
 * Installs a bundle's conda packages with Brig and with micromamba, at one path, and expects the same tree. Each has
 * its own records and scripts for entry points, and Brig lets no group write to a file.
 */
export async function expectSameAsMicromamba(bundle, entryPoints = []) {
  const folder = scratch();
  sh(
    `tar xf ${bundle} conda; { echo @EXPLICIT; for file in "$PWD"/conda/*; do echo "file://$file"; done; } > files.txt
    HOME=$PWD MAMBA_ROOT_PREFIX=$PWD/mamba micromamba create -q -y --offline --no-pyc -p "$PWD/lab/conda" -f files.txt
    chmod -R go-w lab`,
    folder,
  );
  renameSync(join(folder, 'lab'), join(folder, 'theirs'));
  await succeed(brig(['configure', '--from', bundle, '--prefix', 'lab'], { cwd: folder }));
  const own = ['conda-meta', ...entryPoints];
  const describe = (root) => {
    const find = (test) => `find . \\( ${own.map((name) => `-path ./${name}`).join(' -o ')} \\) -prune -o ${test}`;
    const lines = `${find("! -type d -printf '%m %p %l\\n'")}; ${find('-type f -exec sha256sum {} +')}`;
    return new Set(sh(lines, join(folder, root, 'conda')).split('\n'));
  };
  const [ours, theirs] = [describe('lab'), describe('theirs')];
  const only = (some, others) => [...some].filter((line) => !others.has(line));
  expect({ ours: only(ours, theirs), theirs: only(theirs, ours) }).toEqual({ ours: [], theirs: [] });
  expect(ours.size).toBeGreaterThan(1000);
}
