// Runs the same command lines with a release and with today's Brig.
import { homedir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { defaultCache } from '../../src/system/locations.ts';
import { RECORDINGS } from '../support/benchmark.ts';
import { BIN, exec, sh } from '../support/index.ts';
import { lostKeys, lostMeasuredKeys, lostValues } from './compare.ts';

/** A function that runs a shell line in `folder` with the executables in `bin`. */
function shell(bin, folder, variables) {
  const xdg = Object.fromEntries(['CACHE', 'DATA', 'CONFIG', 'STATE'].map((kind) => [`XDG_${kind}_HOME`, '']));
  const env = { ...xdg, HOME: folder, BRIG_STORE: '', RECORDINGS, PATH: `${bin}:${process.env.PATH}` };
  env.RUSTUP_HOME = process.env.RUSTUP_HOME ?? join(homedir(), '.rustup');
  return (line) => exec('sh', ['-ec', line], { cwd: folder, env: { ...env, ...variables } });
}

/** A function that runs a line, checks its exit code, and returns its output. */
function user(name, run) {
  return async (line, code = 0) => {
    const outcome = await run(line);
    expect(outcome.code, `${name}: ${line}\n${outcome.stderr}`).toBe(code);
    return outcome.stdout;
  };
}

/** Compressing an executable takes seconds, so every test's cache shares the results, which are named by hash. */
function sharePackedExecutables(folder) {
  const packed = join(defaultCache(), 'test-releases/packed');
  sh(
    `mkdir -p '${packed}' .cache/brig; find '${packed}' -type f -mtime +0 -delete; ln -s '${packed}' .cache/brig`,
    folder,
  );
}

/** One JSON document, or one on each line. */
function parse(text) {
  return /^\{.*\}\n\{/.test(text) ? text.trim().split('\n').map(JSON.parse) : JSON.parse(text);
}

/** What `configure --json` did to each package. */
export function actionsIn(output) {
  return Object.fromEntries(JSON.parse(output).packages.map(({ name, action }) => [name, action]));
}

/** `released` and `current` run a line in the same folder. The other functions run it with both, and compare. */
export function users(dist, folder, variables = {}) {
  sharePackedExecutables(folder);
  const shells = [join(dist, 'bin'), BIN].map((bin) => shell(bin, folder, variables));
  const [released, current] = [user('released', shells[0]), user('current', shells[1])];
  const compare = (findLost) => async (line, code) => {
    // WHO gives each of the two its own output file.
    const before = parse(await released(line.replaceAll('WHO', 'released'), code));
    const now = parse(await current(line.replaceAll('WHO', 'current'), code));
    expect(Object.keys(before), line).not.toEqual([]);
    expect(findLost(before, now), line).toEqual([]);
    return now;
  };
  return {
    released,
    current,
    sameKeys: compare(lostKeys),
    sameMeasuredKeys: compare(lostMeasuredKeys),
    sameValues: compare(lostValues),
    /** Returns the error's code. */
    async sameError(line) {
      const errorOf = ({ code, stderr }) => [code, /brig manual (ERR_BRIG_\w+)/.exec(stderr)?.[1] ?? stderr];
      const [before, now] = [await shells[0](line), await shells[1](line)];
      expect(errorOf(now), now.stderr).toEqual(errorOf(before));
      return errorOf(now)[1];
    },
    /** Installs with today's Brig. Returns the packages whose steps ran, which the recipes note in the file `built`. */
    async install(bundle, prefix) {
      const built = await current(`: > built; configure --from ${bundle} --prefix ${prefix} >&2; sort built`);
      return built.split('\n').filter(Boolean);
    },
    sameText: async (line, code) => expect(await current(line, code), line).toBe(await released(line, code)),
  };
}
