// Runs the same command lines with a release and with today's Brig.
import { join } from 'node:path';
import { expect } from 'vitest';
import { RECORDINGS } from '../support/benchmark.ts';
import { BIN, exec } from '../support/index.ts';
import { lostKeys, lostMeasuredKeys, lostValues } from './compare.ts';

/** A function that runs a shell line in `folder` with the executables in `bin`, and checks its exit code. */
function user(bin, folder) {
  const xdg = Object.fromEntries(['CACHE', 'DATA', 'CONFIG', 'STATE'].map((kind) => [`XDG_${kind}_HOME`, '']));
  const env = { ...xdg, HOME: folder, BRIG_STORE: '', RECORDINGS, PATH: `${bin}:${process.env.PATH}` };
  return async (line, code = 0) => {
    const outcome = await exec('sh', ['-ec', line], { cwd: folder, env });
    expect(outcome.code, `${bin}: ${line}\n${outcome.stderr}`).toBe(code);
    return outcome.stdout;
  };
}

/** One JSON document, or one on each line. */
function parse(text) {
  return /^\{.*\}\n\{/.test(text) ? text.trim().split('\n').map(JSON.parse) : JSON.parse(text);
}

/** `released` and `current` run a line in the same folder. The other functions run it with both, and compare. */
export function users(dist, folder) {
  const [released, current] = [user(join(dist, 'bin'), folder), user(BIN, folder)];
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
    sameText: async (line, code) => expect(await current(line, code), line).toBe(await released(line, code)),
  };
}
