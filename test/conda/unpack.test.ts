import { readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { checkPackages } from '../../src/conda/install/check.ts';
import { unpackPackages } from '../../src/conda/install/environment.ts';
import { inspectPackages } from '../../src/conda/install/inspect.ts';
import { Replacer } from '../../src/conda/install/replace.ts';
import { describeTree } from '../../src/prefix/tree.ts';
import { condaChannel, PLACEHOLDER } from '../support/conda-channel.ts';
import { exec, lacksTool, scratch, sh } from '../support/index.ts';

const byPath = (files) => Object.fromEntries(files.map((file) => [file.path, file]));

async function unpack(packages, folder = scratch()) {
  const archives = condaChannel(packages).packages;
  const files = await unpackPackages(archives, { folder, path: folder });
  await checkPackages(archives, scratch());
  return { folder, files };
}

test('a placeholder is replaced the same, wherever the stream is cut', () => {
  const text = fc
    .array(fc.constantFrom('/old/path', '/old', '/', 'x', '\0', 'é'), { maxLength: 30 })
    .map((parts) => parts.join(''));
  fc.assert(
    fc.property(text, fc.integer({ min: 1, max: 40 }), fc.constantFrom('text', 'binary'), (given, step, mode) => {
      const [bytes, replacer, output] = [Buffer.from(given), new Replacer('/old/path', '/new', mode), []];
      for (let at = 0; at < bytes.length; at += step) output.push(replacer.push(bytes.subarray(at, at + step)));
      const swap = (string) => string.replaceAll('/old/path', '/new');
      const expected =
        mode === 'text' ? swap(given) : given.replace(/[^\0]+/g, (string) => swap(string).padEnd(string.length, '\0'));
      expect(Buffer.concat([...output, replacer.push()]).toString()).toBe(expected);
    }),
    { numRuns: 1000 },
  );
});

describe.skipIf(lacksTool('micromamba'))('beside micromamba', () => {
  test('the tree is the same, and is as listed', async () => {
    const channel = condaChannel([
      { name: 'pip', noarch: 'generic' },
      {
        name: 'python',
        version: '3.13.1',
        python_site_packages_path: 'lib/python3.13t/site-packages',
        files: { 'bin/python3.13': 'p' },
      },
      {
        ...{ name: 'module', noarch: 'python', depends: ['python'] },
        files: { 'site-packages/m/__init__.py': 'x = 1', 'python-scripts/tool': `#!${PLACEHOLDER}/bin/python\n` },
      },
      {
        name: 'program',
        files: {
          'bin/program': `\x7fELF\0${PLACEHOLDER}/lib:${PLACEHOLDER}/lib64\0rest\0`,
          'bin/twin': { hardLink: 'bin/program' },
          'etc/é.conf': `root = ${PLACEHOLDER}/var\n`,
          'share/unmarked': { content: PLACEHOLDER, entry: { prefix_placeholder: undefined } },
          'share/text-with-nul': { content: `\0${PLACEHOLDER}/a\0`, entry: { file_mode: 'text' } },
          'lib/other': { link: '../share/old' },
        },
        unlisted: { 'share/unlisted': 'x' },
      },
      { name: 'old', format: 'tar.bz2', files: { 'share/old/data': `${PLACEHOLDER}\n` } },
    ]);
    const [folder, theirs] = [scratch(), scratch()];
    const flags = ['-y', '--no-pyc', '--override-channels', '-c', 'conda-forge', '-p', join(folder, 'conda')];
    const created = await exec('micromamba', ['create', ...flags, 'module', 'program', 'old'], {
      env: { ...channel.env, HOME: scratch() },
    });
    expect(created.code, created.stderr).toBe(0);
    renameSync(join(folder, 'conda'), join(theirs, 'conda'));
    const files = await unpackPackages(channel.packages, { folder, path: folder });
    const list = "find . ! -path '*/conda-meta/*' -printf '%m %y %p %l\\n' | sort";
    expect(sh(list, folder)).toBe(sh(list, theirs));
    sh(`diff -r --no-dereference -x conda-meta ${folder} ${theirs}`);
    expect(byPath(files.flat())).toEqual(byPath(await describeTree(folder)));
    const listed = await exec('micromamba', ['list', '--no-pip', '-p', join(folder, 'conda')], channel);
    expect(listed.stdout).toMatch(/module +1.0 .*old .*program .*python +3.13.1/s);
  });
});

test('an entry point runs, also where the path is too long for an interpreter line', async () => {
  const packages = [
    { name: 'python', version: '3.11.2', files: { 'bin/python3.11': { link: sh('command -v python3').trim() } } },
    { name: 'tool', noarch: 'python', entryPoints: ['tool = platform:sys.getdefaultencoding [extra]'] },
    { name: 'script', files: { 'bin/sh': { link: '/bin/sh' }, 'bin/script': `#!${PLACEHOLDER}/bin/sh\necho "$1"` } },
  ];
  for (const name of ['short', 'long'.repeat(40)]) {
    const { folder, files } = await unpack(packages, join(scratch(), name));
    expect(await exec(join(folder, 'conda/bin/tool'))).toMatchObject({ stderr: 'utf-8\n' });
    expect(sh('conda/bin/script word', folder)).toBe('word\n');
    expect(byPath(files.flat())).toEqual(byPath(await describeTree(folder)));
  }
});

test("a file under another package's link goes where the link leads", async () => {
  const { folder, files } = await unpack([
    { name: 'gcc', files: { 'root/lib/gcc/libgomp.so.1': 'g', 'root/lib/libgomp.so': { link: 'gcc/libgomp.so.1' } } },
    { name: 'sysroot', files: { 'root/lib': { link: 'lib64' }, 'root/lib64/libc.so': 'c' } },
  ]);
  expect(readFileSync(join(folder, 'conda/root/lib/libgomp.so'), 'utf8')).toBe('g');
  expect(byPath(files.flat())).toEqual(byPath(await describeTree(folder)));
});

test.each([
  ['files', 'one', 'two'],
  ['links', { link: 'one' }, { link: 'two' }],
  ['a file and a link', 'one', { link: 'two' }],
])('two owners of %s must agree, and that is found before installing', async (_, first, second) => {
  const inspect = (a, b) =>
    inspectPackages(
      condaChannel([
        { name: 'a', files: { 'lib/x': a } },
        { name: 'b', files: { 'lib/x': b } },
      ]).packages,
      scratch(),
    );
  await expect(inspect(first, second)).rejects.toThrow('conda:a 1.0 and conda:b 1.0 both install conda/lib/x');
  expect(await inspect(second, second)).toHaveLength(2);
});

test.each([
  ['a wrong hash', [{ files: { a: { content: 'x', entry: { sha256: '0'.repeat(64) } } } }], 'a has the wrong checksum'],
  ['a missing file', [{ files: { a: { content: 'x', entry: { _path: 'b' } } } }], 'it lacks b'],
  ['a path that leads out', [{ files: { a: { content: 'x', entry: { _path: '../a' } } } }], 'leads out of the tree'],
  ['a record of its own', [{ files: { 'conda-meta/history': 'x' } }], 'among the records'],
  [
    'a link that leads out',
    [{ files: { a: { link: '../..' } } }, { files: { 'a/b': 'x' } }],
    'through a symbolic link',
  ],
  [
    'a short placeholder',
    [{ files: { a: { content: '/p\0', entry: { prefix_placeholder: '/p', file_mode: 'binary' } } } }],
    'too long',
  ],
  ['site-packages outside', [{ name: 'python', python_site_packages_path: '../x' }, { noarch: 'python' }], 'leads out'],
  ['a bad entry point', [{ name: 'python' }, { noarch: 'python', entryPoints: ['../a = b:c'] }], 'not an entry point'],
])('a package with %s is refused', async (_, packages, message) => {
  await expect(unpack(packages.map((each, index) => ({ name: `p${index}`, ...each })))).rejects.toThrow(message);
});
