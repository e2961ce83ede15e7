// The round trip: gather on an offline machine, write a bundle for it here, and install that there.

import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { WITH_CONDA } from './conda-channel.ts';
import { brig, scratch } from './index.ts';
import { runInMinimalSystem } from './minimal-system.ts';

/** The kinds of source that this machine's own apt and pip can get. */
export const SOURCES = ['--sources', 'debian,file,pypi'];

/** Lets Brig find micromamba, and gives the flag with which --portable takes GCC. It replaces an earlier --sources. */
export function withConda() {
  Object.assign(process.env, WITH_CONDA);
  return ['--sources', 'conda,debian,file,pypi'];
}

/** For the slow journeys. With BRIG_SLOW_CACHE, downloads and builds are kept for the next run. */
export const CACHE = process.env.BRIG_SLOW_CACHE ? ['--cache', join(process.env.BRIG_SLOW_CACHE, 'cache')] : [];

export const INSTALL =
  'tar xf bundle.tar configure && sh configure --from bundle.tar --prefix lab --json > installed.json';

export async function succeed(running) {
  const { code, stdout, stderr } = await running;
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

/** A user of the system in `root`, whose home is a new folder. */
export function offlineMachine(root) {
  const home = scratch();
  const run = (script, options) => succeed(runInMinimalSystem(root, home, script, options));
  return {
    home,
    run,
    read: (name) => JSON.parse(readFileSync(join(home, name), 'utf8')),
    /** Carries gather in, and returns the path of the inventory. */
    async gather(target = 'linux-x64') {
      const out = scratch();
      await succeed(brig(['configure', '--emit', out, '--target', target]));
      copyFileSync(join(out, target, 'gather'), join(home, 'gather'));
      await run('./gather -o host.json');
      return join(home, 'host.json');
    },
    /** Writes bundle.tar into the home, and returns the result. */
    async bundle(args) {
      const flags = ['--download-only', ...SOURCES, '--json', '-o', join(home, 'bundle.tar')];
      return JSON.parse(await succeed(brig(['configure', ...flags, ...args])));
    },
  };
}
