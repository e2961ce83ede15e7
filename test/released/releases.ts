// The releases that this Brig must stay compatible with, and how each is built from its commit.
import { spawnSync } from 'node:child_process';
import { existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { describe } from 'vitest';
import { removeLeftovers, withScratchFolder } from '../../src/system/files.ts';
import { defaultCache } from '../../src/system/locations.ts';
import { withLock } from '../../src/system/lock.ts';
import { exec, lacks, ROOT } from '../support/index.ts';

/** Add one line for each release. */
const RELEASES = {
  '0.1.0': 'ecb0b65f4cfb8b7cd9143b3082e1f6b106f1bee3',
  '0.2.0': 'a122137f6d4c7f95db6fd8eadb494893a0e66ac4',
};

/** Defines the same tests for each release from `first` on. `define` gets its `dist` folder, with `bin` and `program`. */
export function describeReleases(define, first = '0.1.0') {
  for (const [version, commit] of Object.entries(RELEASES).slice(Object.keys(RELEASES).indexOf(first))) {
    const dist = join(defaultCache(), 'test-releases', commit);
    const inHistory = spawnSync('git', ['cat-file', '-e', commit], { cwd: ROOT }).status === 0;
    const missing = lacks(`commit ${commit} (in a shallow clone, run \`git fetch --unshallow\`)`, inHistory);
    describe.skipIf(missing)(`release ${version}`, async () => {
      if (missing) return;
      await build(commit, dist);
      await define(dist);
    });
  }
}

/** Builds a commit with its own lock file and scripts, unless an earlier run has left the result in the cache. */
async function build(commit, dist) {
  const parent = join(dist, '..');
  await withLock(join(parent, 'lock'), `the build of ${commit}`, async () => {
    if (existsSync(dist)) return;
    removeLeftovers(parent);
    await withScratchFolder(parent, async (cwd) => {
      const script = 'git -C "$0" archive "$1" | tar xf - && npm run --silent compile';
      // `npm test` passes its settings in these variables. They would point the inner npm at this checkout.
      const names = ['npm_config_local_prefix', 'npm_package_json', 'INIT_CWD', 'NODE_OPTIONS'];
      const env = Object.fromEntries(names.map((name) => [name, undefined]));
      const { code, stderr } = await exec('sh', ['-ec', script, ROOT, commit], { cwd, env });
      if (code !== 0) throw new Error(`The release at ${commit} could not be built:\n${stderr}`);
      renameSync(join(cwd, 'dist'), dist);
    });
  });
}
