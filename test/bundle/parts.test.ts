import { copyFileSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { withBundle } from '../../src/bundle/read/read.ts';
import { checkDestination, writeBundle } from '../../src/bundle/write/write.ts';
import { sampleBundle } from '../support/bundle.ts';
import { scratch, sh } from '../support/index.ts';

const SIZE = 20_000;
const idOf = (location) => withBundle(location, {}, async (bundle) => bundle.id);
const refusal = (text) => ({ exitCode: 5, message: expect.stringMatching(text) });

function swap(one, other) {
  renameSync(one, `${one}~`);
  renameSync(other, one);
  renameSync(`${one}~`, other);
}

test('parts are plain pieces, with the start script and their hashes beside them', async () => {
  const { folder, files, entries } = await sampleBundle('bundle.tar', { split: SIZE });
  expect(files.slice(0, -1).map((file) => statSync(file).size)).toEqual(files.slice(1).map(() => SIZE));
  const whole = join(scratch(), 'bundle.tar');
  await writeBundle(entries, { output: whole });
  sh(`cat bundle.tar.* | cmp - ${whole}; sha256sum -c parts-bundle.tar.sha256; test -x configure`, folder);
  expect(readFileSync(join(folder, 'configure'), 'utf8')).toBe(sh(`tar xOf ${whole} configure`));
});

test.each(['bundle.tar', 'bundle.tar.gz', 'bundle.zip'])('any part of %s finds the rest', async (name) => {
  const { id, path, files } = await sampleBundle(name, { split: SIZE });
  for (const location of [path, ...files]) expect(await idOf(location)).toBe(id);
});

test('a whole bundle may have a name that ends in a number', async () => {
  const { id, path, folder } = await sampleBundle();
  renameSync(path, join(folder, 'lab.2024'));
  expect(await idOf(join(folder, 'lab.2024'))).toBe(id);
});

test('writing again leaves no part of the earlier bundle', async () => {
  const { folder, path, entries } = await sampleBundle('bundle.tar', { split: SIZE });
  await writeBundle(entries, { output: path, split: 10 * SIZE });
  expect(readdirSync(folder).sort()).toEqual(['bundle.tar.001', 'configure', 'parts-bundle.tar.sha256']);
});

test("someone else's configure is not overwritten", () => {
  const output = join(scratch({ configure: '#!/bin/sh\n# Made by autoconf\n' }), 'bundle.tar');
  expect(() => checkDestination({ output, split: SIZE })).toThrow('configure: is in the way');
});

describe.each([true, false])('with the list of parts there: %s', (listed) => {
  async function split() {
    const bundle = await sampleBundle('bundle.tar', { split: SIZE });
    if (!listed) rmSync(join(bundle.folder, 'parts-bundle.tar.sha256'));
    return bundle.files;
  }

  test.each([0, 2, -1])('a missing part (%i) is named', async (index) => {
    const files = await split();
    rmSync(files.at(index));
    await expect(idOf(files[1])).rejects.toMatchObject(
      refusal(`tar${files.at(index).slice(-4)}: this part is missing`),
    );
  });

  test('a cut part is named', async () => {
    const files = await split();
    writeFileSync(files[2], readFileSync(files[2]).subarray(0, 100));
    await expect(idOf(files[0])).rejects.toMatchObject(refusal('bundle.tar.003: this part is'));
  });

  test.each([
    [0, 1],
    [2, 3],
  ])('swapped parts (%i and %i) are refused', async (one, other) => {
    const files = await split();
    swap(files[one], files[other]);
    const named = `00${one + 1}: swapped \\(it holds what belongs in bundle.tar.00${other + 1}`;
    await expect(idOf(files[0])).rejects.toMatchObject(refusal(listed ? named : 'swapped'));
  });
});

test('a part of another bundle is named', async () => {
  const { files } = await sampleBundle('bundle.tar', { split: SIZE });
  const other = await sampleBundle('bundle.tar', { split: SIZE, appVersion: '2.0' });
  copyFileSync(other.files[2], files[2]);
  await expect(idOf(files[0])).rejects.toMatchObject(
    refusal('003: this part is damaged, or belongs to another bundle'),
  );
});

test('parts that the command has read are not replaced', async () => {
  const { id, path, files, entries } = await sampleBundle('bundle.tar', { split: SIZE });
  await idOf(files[0]);
  await expect(writeBundle(entries, { output: path, split: 2 * SIZE })).rejects.toThrow('would replace this file');
  expect(await idOf(files[0])).toBe(id);
});
