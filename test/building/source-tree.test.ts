import { statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { moveTimesBefore } from '../../src/building/source/times.ts';
import { fullCpe } from '../../src/bundle/format/sbom.ts';
import { lacksTool, scratch } from '../support/index.ts';
import { archiveOf, newProjects, pinned, succeed } from '../support/projects.ts';

const COPY_ALL = { steps: ['mkdir -p "$DESTDIR$PREFIX/share"; cp -R . "$DESTDIR$PREFIX/share/tree"'] };
/** Shared, so that the executable is compressed only once. */
const cache = scratch();
const fileOf = (name, content) => pinned(join(scratch({ [name]: content }), name));

describe('a resource', () => {
  test('is unpacked or copied to its path, replaces what was there, and is patched', async () => {
    const part = archiveOf({ 'part.h': 'new\n' });
    const fix = '--- a/lib/part/part.h\n+++ b/lib/part/part.h\n@@ -1 +1 @@\n-new\n+patched\n';
    const projects = newProjects().add('app', archiveOf({ 'lib/part/old.h': '', README: '' }), {
      resource: [
        { path: 'lib/part/', source: [{ ...part, url: '/nowhere.tar.gz', sha256: '0'.repeat(64) }, part] },
        { path: 'cache/part.tar.gz', unpack: false, ...part },
        { path: 'data/words.gz', ...fileOf('words.gz', gzipSync('words')) },
        { path: 'fix.patch', ...fileOf('fix.patch', fix) },
      ],
      source_patches: ['fix.patch'],
      build: COPY_ALL,
    });
    await succeed(projects.install('app'));
    const inTree = (script) => projects.run(`cd lab/share/tree; ${script}`);
    expect(inTree('ls lib/part; cat lib/part/part.h; gzip -dc data/words.gz')).toBe('part.h\npatched\nwords');
    expect(inTree('sha256sum cache/part.tar.gz')).toContain(part.sha256);
  });

  test('is not written through a link that leads out of the tree', async () => {
    const outside = scratch({ 'part/kept': '' });
    const source = archiveOf({ README: '' }, `ln -s ${outside} lib`);
    const projects = newProjects().add('app', source, { resource: [{ path: 'lib/part', ...source }], build: COPY_ALL });
    expect(await projects.install('app')).toMatchObject({ code: 5, stderr: expect.stringContaining('symbolic link') });
    expect(projects.run(`ls ${outside}/part`)).toBe('kept');
  });

  test.skipIf(lacksTool('cmake'))('is what FetchContent finds, from a build in a sub-folder', async () => {
    const lists = `cmake_minimum_required(VERSION 3.14)\nproject(app NONE)\ninclude(FetchContent)
      FetchContent_Declare(Part URL file:///nowhere.tar.gz)\nFetchContent_MakeAvailable(Part)`;
    const part = archiveOf({ 'CMakeLists.txt': 'install(FILES part.h DESTINATION include)', 'part.h': 'part' });
    const projects = newProjects().add('app', archiveOf({ 'build/cmake/CMakeLists.txt': lists, README: '' }), {
      resource: [{ path: 'third_party/part', ...part }],
      build: { system: 'cmake', folder: 'build/cmake' },
    });
    await succeed(projects.install('app'));
    expect(projects.run('cat lab/include/part.h')).toBe('part');
  });
});

test('a source that is one file keeps its name, and can be run if it is a script', async () => {
  const steps = ['mkdir -p "$DESTDIR$PREFIX/bin"; cp -p "solo 1.sh" "$DESTDIR$PREFIX/bin/solo"'];
  const jar = archiveOf({ README: '' });
  const projects = newProjects()
    .add('solo', fileOf('solo 1.sh', '#!/bin/sh\necho solo\n'), { build: { steps } })
    .add('jar', jar, { build: { unpack: false, ...COPY_ALL } });
  await succeed(projects.install('solo', 'jar'));
  expect(projects.run('lab/bin/solo; ls lab/share/tree')).toBe('solo\nsource.tar.gz');
});

describe('writing a bundle refuses', () => {
  const source = archiveOf({
    Makefile: '',
    'sub/meson.build': '',
    'bad.patch': '--- a/x\n+++ b/x\n@@ -1 +1 @@\n-a\n+b\n',
  });
  test.each([
    ['a patch that does not apply', source, { source_patches: ['bad.patch'] }, 'has no x'],
    ['a folder that is not there', source, { build: { folder: 'gone' } }, 'has no folder gone'],
    ['the wrong build system', source, { build: { system: 'cmake' } }, 'has no CMakeLists.txt at the top'],
    ['a build system that must be named', source, { build: { folder: 'sub' } }, 'system = "meson"'],
    ['one file with no steps', fileOf('solo.sh', '#!/bin/sh\n'), {}, 'has no configure'],
    [
      'a damaged archive',
      fileOf('cut.tar.gz', gzipSync('x'.repeat(9999)).subarray(0, 20)),
      { build: COPY_ALL },
      'the source of app',
    ],
  ])('%s', async (_, given, table, message) => {
    const projects = newProjects().add('app', given, table);
    const { code, stderr } = await projects.bundle('app');
    expect(stderr).toContain(message);
    expect([code === 0, projects.run('ls')]).toEqual([false, 'recipes']);
  });
});

describe('a source that is dated after the clock', () => {
  test('is not rebuilt without end', async () => {
    const Makefile = `Makefile: input ; false\nall: ;\ninstall: ; touch new && test new -nt Makefile && mkdir -p $(DESTDIR)$(PREFIX)/ok`;
    const source = archiveOf({ Makefile, input: '' }, 'touch -t 209901010000 input; touch -t 209901020000 Makefile');
    await succeed(newProjects().add('app', source).install('app'));
  });

  test('keeps the order of its times, whatever the clock says', () => {
    const tree = scratch({ a: '', b: '', 'c/d': '', e: '' });
    const paths = ['a', 'b', 'c/d', 'e', 'c'].map((name) => join(tree, name));
    const order = (times) => times.map((a) => times.map((b) => Math.sign(a - b)));
    const second = fc.oneof(fc.integer({ min: 60, max: 70 }), fc.integer({ min: 60, max: 2 ** 31 - 1 }));
    const property = fc.property(fc.array(second, { minLength: 5, maxLength: 5 }), second, (before, now) => {
      for (const [index, path] of paths.entries()) utimesSync(path, before[index], before[index]);
      moveTimesBefore(tree, now * 1000);
      const after = paths.map((path) => statSync(path).mtimeMs / 1000);
      expect(order(after)).toEqual(order(before));
      expect(Math.max(...after)).toBeLessThanOrEqual(now);
    });
    fc.assert(property);
  });
});

test('the bill of materials has the CPE name and each resource', async () => {
  const part = archiveOf({ 'part.h': '' });
  const table = {
    version: '1.0+b',
    cpe: 'cpe:2.3:a:me:app',
    resource: [{ path: 'lib/part', ...part }],
    build: COPY_ALL,
  };
  const projects = newProjects({ cache }).add('app', archiveOf({ README: '' }), table);
  await succeed(projects.bundle('app'));
  const named = (name) => projects.components().find((component) => component.name === name);
  expect(named('app').cpe).toBe('cpe:2.3:a:me:app:1.0\\+b:*:*:*:*:*:*:*');
  expect(named('part').hashes).toEqual([{ alg: 'SHA-256', content: part.sha256 }]);
  expect(fullCpe('cpe:2.3:a:me:a\\:b:2.1:p1', '2.1p1')).toBe('cpe:2.3:a:me:a\\:b:2.1:p1:*:*:*:*:*:*');
});

test('a bundle with a source that is one file says that the first release cannot install it', async () => {
  const projects = newProjects({ cache }).add('solo', fileOf('solo.sh', '#!/bin/sh\n'), { build: COPY_ALL });
  await succeed(projects.bundle('solo'));
  expect(JSON.parse(projects.run('tar xOf bundle.tar brig.json')).format).toBe(2);
});
