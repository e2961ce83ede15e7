// conda-forge's real packages, at more length than `npm test` has time for.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { fetchPackages } from '../../src/conda/channel/fetch.ts';
import { solve } from '../../src/conda/channel/solve.ts';
import { unpackPackages } from '../../src/conda/install/environment.ts';
import { findSignatureFault, readMachO } from '../../src/executable/macho.ts';
import { expectSameAsMicromamba } from '../support/conda.ts';
import { WITH_CONDA } from '../support/conda-channel.ts';
import { brig, lacksTool, scratch } from '../support/index.ts';
import { CACHE, succeed } from '../support/trip.ts';

describe.skipIf(lacksTool('micromamba'))('conda-forge', { timeout: 900_000 }, () => {
  test('the tree of git, Python and three more is that of micromamba', async () => {
    const bundle = join(scratch(), 'bundle.tar');
    const names = ['git', 'python@3.12', 'ripgrep', 'htop', 'jq'].map((name) => `conda:${name}`);
    await succeed(brig(['configure', ...names, '--download-only', '-o', bundle, ...CACHE], { env: WITH_CONDA }));
    await expectSameAsMicromamba(bundle, ['bin/pip', 'bin/pip3', 'bin/wheel']);
  });

  test("a Mac's programs are signed again after their paths are changed", async () => {
    vi.stubEnv('MAMBA_EXE', WITH_CONDA.MAMBA_EXE);
    const [options, folder, path] = [{ cache: CACHE[1] ?? scratch() }, scratch(), '/Users/someone/lab'];
    const records = await solve(['python'], { target: 'darwin-arm64' }, options);
    const archives = await fetchPackages(records, 'darwin-arm64', options);
    const packages = records.map((record, index) => ({ record, archive: archives[index].path }));
    const files = (await unpackPackages(packages, { folder, path })).flat().filter(({ type }) => type === 'file');
    const contents = files.map((file) => readFileSync(join(folder, file.path)));
    const changed = contents.filter((bytes) => bytes.includes(path) && readMachO(bytes));
    expect(changed.length).toBeGreaterThan(3);
    expect(changed.flatMap((bytes) => findSignatureFault(bytes) ?? [])).toEqual([]);
  });
});
