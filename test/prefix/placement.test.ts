import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { verifyPrefix } from '../../src/prefix/maintain.ts';
import { checkOverlaps } from '../../src/prefix/overlaps.ts';
import { place } from '../../src/prefix/placement.ts';
import { RECORD_FORMAT } from '../../src/prefix/receipts.ts';
import { describeTree } from '../../src/prefix/tree.ts';
import { scratch, sh } from '../support/index.ts';

const many = (folder) =>
  Object.fromEntries(Array.from({ length: 600 }, (_, n) => [`${folder}/${n % 7}/${n}.py`, `${n}`]));
const receiptOf = (name, files) => ({ format: RECORD_FORMAT, name, version: '1', key: name, depends: [], files });

/** Two packages in one staged tree: `a` has a folder of 600 files and a program, and `b` one file in that folder. */
async function stagedPair() {
  const files = { ...many('env'), 'bin/a': 'a', 'env/b': 'b' };
  const root = scratch(Object.fromEntries(Object.entries(files).map(([path, text]) => [`.brig/staged/${path}`, text])));
  const tree = join(root, '.brig/staged');
  const listed = await describeTree(tree);
  const [a, b] = ['a', 'b'].map((name) =>
    receiptOf(
      name,
      listed.filter(({ path }) => (path === 'env/b') === (name === 'b')),
    ),
  );
  const staged = new Map(['a', 'b'].map((name) => [name, tree]));
  return { root, tree, a, b, placement: { root, builds: join(root, '.brig/builds'), before: [], staged } };
}

test('a large new folder that is staged is moved in whole', async () => {
  const { root, tree, a, b, placement } = await stagedPair();
  const { ino } = fs.statSync(join(tree, 'env'));
  place({ ...placement, after: [a, b] });
  expect(fs.statSync(join(root, 'env')).ino).toBe(ino);
  expect(await verifyPrefix(root, [])).toMatchObject({ ok: true, files: 602 });
});

test('a staged package that is not to be installed stays out', async () => {
  const { root, a, placement } = await stagedPair();
  place({ ...placement, after: [a] });
  expect(fs.existsSync(join(root, 'env/b'))).toBe(false);
  expect(await verifyPrefix(root, [])).toMatchObject({ ok: true, files: 601 });
});

test('a volatile file may change, and removing a package takes the bytecode that Python wrote for it', async () => {
  const { root, a, b, placement } = await stagedPair();
  b.files[0].volatile = true;
  place({ ...placement, after: [a, b] });
  sh('echo other > env/b; mkdir env/0/__pycache__; touch env/0/__pycache__/0.cpython-312.pyc', root);
  expect(await verifyPrefix(root, [])).toMatchObject({ ok: true });
  place({ ...placement, before: [a, b], after: [] });
  expect([fs.readdirSync(root), fs.existsSync(join(root, '.brig/saved'))]).toEqual([['.brig'], false]);
});

test('a file that two packages have stays until both are gone', async () => {
  const { root, a, b, placement } = await stagedPair();
  const twin = receiptOf('twin', [...b.files]);
  place({ ...placement, after: [a, b] });
  place({ ...placement, before: [a, b], after: [a, b, twin] });
  place({ ...placement, before: [a, b, twin], after: [a, twin] });
  expect([sh('cat env/b', root), fs.existsSync(join(root, '.brig/saved'))]).toEqual(['b', false]);
  place({ ...placement, before: [a, twin], after: [a] });
  expect(fs.existsSync(join(root, 'env/b'))).toBe(false);
});

test.each([
  ['lib/x', 'lib/x', 'lib/x'],
  ['lib/x', 'lib/x/y/z', 'lib/x'],
  ['lib/x/y/z', 'lib/x', 'lib/x'],
])('%s and %s overlap, whether the first is installed or comes in the same run', (first, second, path) => {
  const [a, b] = [first, second].map((each, n) => receiptOf('ab'[n], [{ path: each, type: 'link', target: `${n}` }]));
  expect(() => checkOverlaps([a, b])).toThrow(`a and b both install ${path}`);
  expect(() => checkOverlaps([b], [a])).toThrow(`a and b both install ${path}`);
});
