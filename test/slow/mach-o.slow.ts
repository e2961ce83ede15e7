// A second opinion on the ad-hoc signatures that macOS requires. sigtool, with which conda-forge and Nix sign programs for
// Macs, hashes each file's pages itself, and the file's own signature must hold the same hashes.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { fetchPackages } from '../../src/conda/channel/fetch.ts';
import { solve } from '../../src/conda/channel/solve.ts';
import { unpackPackages } from '../../src/conda/install/environment.ts';
import { condaPrograms } from '../support/conda.ts';
import { WITH_CONDA } from '../support/conda-channel.ts';
import { brig, lacksTool, scratch } from '../support/index.ts';
import { succeed } from '../support/trip.ts';

const PREFIX = '/Users/someone/lab';

/** What a code directory says: the page size, how many bytes are signed, and the hash of each page. */
function directoryAt(bytes, start) {
  const field = (offset) => bytes.readUInt32BE(start + offset);
  const hashes = bytes.subarray(start + field(16), start + field(16) + field(28) * bytes[start + 36]);
  return { pageSize: 2 ** bytes[start + 39], signedBytes: field(32), hashes: hashes.toString('hex') };
}

function agreesWithSigtool(file) {
  const flags = ['-f', file, '-i', 'brig', 'generate'];
  const theirs = execFileSync(join(condaPrograms('sigtool'), 'sigtool'), flags, { maxBuffer: 2 ** 26 });
  const magic = Buffer.from('fade0c02', 'hex');
  const [expected, bytes] = [directoryAt(theirs, theirs.indexOf(magic)), readFileSync(file)];
  const own = directoryAt(bytes, bytes.indexOf(magic, expected.signedBytes));
  expect([own.pageSize, own.signedBytes], file).toEqual([expected.pageSize, expected.signedBytes]);
  return own.hashes === expected.hashes;
}

describe.skipIf(lacksTool('micromamba'))('sigtool agrees with the signature', () => {
  test.each(['darwin-arm64', 'darwin-x64'])(
    'of the executable for %s, until a byte changes',
    async (target) => {
      const out = scratch();
      await succeed(brig(['configure', '--emit', out, '--target', target]));
      const file = join(out, target, 'gather');
      expect(agreesWithSigtool(file)).toBe(true);
      writeFileSync(file, readFileSync(file).fill(1, 5_000_000, 5_000_008));
      expect(agreesWithSigtool(file)).toBe(false);
    },
    600_000,
  );

  test('of each program and library from conda-forge that Brig has relocated', async () => {
    vi.stubEnv('MAMBA_EXE', WITH_CONDA.MAMBA_EXE);
    const [cache, folder, target] = [scratch(), scratch(), 'darwin-arm64'];
    const records = await solve(['python'], { target }, { cache });
    const archives = await fetchPackages(records, target, { cache });
    const packages = records.map((record, index) => ({ record, archive: archives[index].path }));
    const files = (await unpackPackages(packages, { folder, path: PREFIX }))
      .flat()
      .filter(({ type }) => type === 'file');
    const isRelocated = (bytes) => bytes.toString('hex', 0, 4) === 'cffaedfe' && bytes.includes(PREFIX);
    const relocated = files.map(({ path }) => join(folder, path)).filter((file) => isRelocated(readFileSync(file)));
    console.log(`${relocated.length} relocated Mach-O files`);
    expect(relocated.length).toBeGreaterThan(5);
    expect(relocated.filter((file) => !agreesWithSigtool(file))).toEqual([]);
  }, 600_000);
});
