// A rehearsal must fail here whenever the build would fail on a machine that has only what the bundle requires.
import { chownSync, cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { BIN, exec, lacksFile, lacksNamespaces, lacksRoot, lacksTool, scratch, sh } from '../support/index.ts';
import { newLab, script } from '../support/lab.ts';
import { serve } from '../support/servers.ts';

vi.mock('../../src/system/progress.ts', () => ({
  notice() {},
  warn() {},
  withProgress: (_title, work) => work({ update() {} }),
}));
afterEach(() => vi.unstubAllEnvs());

const cache = scratch();
const INSTALL = 'mkdir -p "$DESTDIR$PREFIX/bin"; cp app "$DESTDIR$PREFIX/bin"';
const ZLIB_USER = 'const char *zlibVersion(void); int main(void) { return !zlibVersion(); }';
const compiling = (source, flags = '') => ({
  tools: ['cc'],
  files: { 'app.c': source },
  steps: [`cc -o app app.c ${flags}`, INSTALL],
});
const withScript = (line) => ({ files: { app: `${line}\n` }, steps: ['chmod +x app', INSTALL] });

function failureOf(lab, name = 'app') {
  return lab.rehearse(name, { cache }).then(
    () => expect.unreachable(),
    ({ exitCode, message, hint }) => `${exitCode} ${message}\n${hint}`,
  );
}

const lacksBasics =
  lacksNamespaces() || ['cc', 'c++', 'perl', 'pkg-config'].some(lacksTool) || lacksFile('/usr/include/zlib.h');

describe.skipIf(lacksBasics)('a rehearsal', () => {
  const libz = () => sh('cc -print-file-name=libz.so').trim();

  test.each([
    [
      'a header',
      () => compiling('#include <zlib.h>\nint main(void) {}'),
      /header zlib.h .*add zlib = "\*" under \[depends\]/,
    ],
    [
      'a header by its path',
      () => compiling('#include "/usr/include/zlib.h"\nint main(void) {}'),
      /header \S*zlib.h .*add zlib/,
    ],
    ['a library', () => compiling(ZLIB_USER, '-lz'), /library libz .*add zlib = /],
    ['a library by its path', () => compiling(ZLIB_USER, libz()), /library libz .*add zlib = /],
    [
      "a library that is there for the compiler's sake",
      () => compiling(ZLIB_USER, '-l:libz.so.1'),
      /library libz.so.1, for bin\/app.*add zlib/s,
    ],
    [
      'a pkg-config file',
      () => ({ tools: ['pkg-config'], before: ['pkg-config --libs zlib'] }),
      /module zlib .*add zlib = /,
    ],
    [
      'a tool that has a recipe',
      () => ({ before: ['pkg-config --version'] }),
      /program pkg-config .*pkgconf = "\*" under \[build_depends\]/,
    ],
    ['a tool by its path', () => ({ before: ['/usr/bin/perl -e 1'] }), /program perl .*add "perl" to tools/],
    ['bash', () => ({ before: ['bash -c :'] }), /add "bash" to tools/],
    ['a C++ compiler', () => ({ tools: ['cc'], before: ['c++ --version'] }), /add "c\+\+" to tools/],
    [
      'an interpreter',
      () => withScript('#!/usr/bin/perl -w'),
      /interpreter \/usr\/bin\/perl, for bin\/app.*add "perl" to tools/s,
    ],
    [
      'an interpreter through env',
      () => withScript('#!/usr/bin/env -S python3 -u'),
      /interpreter python3, for bin\/app/,
    ],
    [
      'an interpreter at a path where it is not',
      () => ({ ...withScript('#!/opt/no/perl'), tools: ['perl'] }),
      /to \/usr\/bin\/env perl/,
    ],
    [
      'its own library at the path that it had in the build',
      () => ({
        tools: ['cc'],
        files: { 'a.c': 'int a(void) { return 0; }', 'main.c': 'int a(void); int main(void) { return a(); }' },
        steps: ['cc -shared -fPIC -o liba.so a.c && cc main.c ./liba.so && cp a.out liba.so "$DESTDIR$PREFIX"'],
      }),
      /library \.\/liba.so, for a.out.*-soname,liba.so/s,
    ],
    ['nothing, and installs no file', () => ({ steps: ['true'] }), /installed no files/],
    ["gawk's extensions", () => ({ before: [`awk 'BEGIN { print gensub(/a/, "b", 1, "a") }'`] }), /gensub/],
    ["root's right to give a file away", () => ({ before: ['touch a; chown 12345 a'] }), /chown/],
    ['a system folder to write in', () => ({ before: ['touch /usr/bin/planted'] }), /install under \$DESTDIR\$PREFIX/],
  ])('fails a recipe that needs, and does not declare, %s', async (_what, recipe, expected) => {
    const failure = await failureOf(newLab().add('app', recipe()));
    expect(failure).toMatch(/^6 app/);
    expect(failure).toMatch(expected);
  });

  test("is still sealed after the cache's copy of a program was damaged", async () => {
    const lab = newLab().add('app');
    await lab.rehearse('app');
    sh('truncate -s 0 builds/roots/*/files/*', lab.cache);
    expect(await lab.add('app', { version: '2' }).rehearse('app')).toMatchObject({ sealed: true });
  });

  test('passes what is declared, and lists it', async () => {
    const lab = newLab()
      .write('zlib', { host: { run: 'pkg-config --modversion zlib' } })
      .add('tool', { ...withScript('#!/usr/bin/perl\nuse POSIX; print "ok"'), tools: ['perl'], host: { run: 'true' } })
      .add('plus', {
        tools: ['c++'],
        files: { 'a.cc': '#include <iostream>\nint main() { std::cout << 1; }' },
        steps: ['c++ -o "$DESTDIR$PREFIX/plus" a.cc'],
      })
      .add('app', {
        ...compiling('#include <linux/types.h>\n#include <zlib.h>\nint main(void) { return !zlibVersion(); }', '-lz'),
        depends: { zlib: '*', plus: '*' },
        build_depends: { tool: '*' },
        before: ['app | grep ok'],
        test: 'test -z "$(app)"',
      });
    const { results, ...rehearsal } = await lab.rehearse('app', { cache });
    expect(rehearsal).toMatchObject({ sealed: true, tools: ['c++', 'cc', 'perl'], host_packages: [{ name: 'zlib' }] });
    const needs = Object.fromEntries([...results[0].builds.values()].map(({ name, needs }) => [name, needs]));
    expect(needs).toMatchObject({
      app: { kernelHeaders: true, libraries: ['libc.so.6', 'libz.so.1'] },
      plus: { kernelHeaders: false },
    });
  });

  test('shows a tool that belongs to no system package, with its own files, but not the programs beside it', async () => {
    const top = scratch({
      'bin/gen': '#!/bin/sh\ncat "$(dirname "$0")/../share/word"',
      'bin/other': '#!/bin/sh',
      'share/word': 'seen',
    });
    sh('chmod +x bin/*', top);
    vi.stubEnv('PATH', `${top}/bin:${process.env.PATH}`);
    const lab = newLab().add('app', { tools: ['gen'], before: ['gen | grep seen', 'other'] });
    expect(await failureOf(lab)).toMatch(/`other` exited with 127.*\| seen/s);
  });

  test('does not show a package of the plan that the recipe does not depend on', async () => {
    const lab = newLab()
      .add('base')
      .add('app', { before: ['base'] });
    await lab.rehearse('base', { cache });
    expect(await failureOf(lab, ['base', 'app'])).toMatch(/program base was not found/);
  });

  test('fails two packages that install the same file', async () => {
    const lab = newLab()
      .add('a')
      .add('b', { steps: [script('a', 'other')] });
    expect(await failureOf(lab, ['a', 'b'])).toContain('a and b both install bin/a');
  });

  test.skipIf(lacksTool('curl'))('has no network', async () => {
    const { url, requests } = await serve((_request, response) => response.end());
    expect(await failureOf(newLab().add('app', { tools: ['curl'], before: [`curl -fs ${url}`] }))).toContain('network');
    expect(requests).toEqual([]);
  });

  test('builds only what has changed since the last one', async () => {
    const lab = newLab()
      .add('base')
      .add('other')
      .add('app', { depends: { base: '*' } });
    const rehearse = async () => {
      await lab.rehearse(['app', 'other'], { cache });
      return lab.fetched.splice(0).sort();
    };
    expect([await rehearse(), await rehearse()]).toEqual([['app', 'base', 'other'], []]);
    lab.add('base', { version: '2' });
    expect(await rehearse()).toEqual(['app', 'base']);
  });

  test.skipIf(lacksRoot())('is sealed for an ordinary user too, whose prebuilt bundle is the same bytes', async () => {
    const recipe = compiling('int main(void) { return 0; }', '-g');
    const lab = newLab().add('bad', compiling(ZLIB_USER, '-lz'));
    lab.add('app', { ...recipe, steps: [...recipe.steps, '(id -un; uname -n; pwd) > "$DESTDIR$PREFIX/who"'] });
    const home = scratch();
    cpSync(lab.recipes, join(home, 'recipes'), { recursive: true });
    cpSync(join(BIN, 'brig'), join(home, 'brig'));
    const flags = ['--download-only', '--prebuilt', '--prefix', '/opt/lab', '--recipes', 'recipes', '--cache', 'cache'];
    const asRoot = await exec(join(BIN, 'brig'), ['configure', 'app', ...flags], { cwd: lab.folder });
    expect(asRoot.code, asRoot.stderr).toBe(0);
    // The packed executable is the same for both, and takes seconds to make.
    sh(`cp -r ${lab.cache} cache; rm -r cache/builds; chown -R 65534 .`, home);
    chownSync(home, 65534, 65534);
    const asUser = (name) =>
      exec('./brig', ['configure', name, ...flags], {
        cwd: home,
        uid: 65534,
        gid: 65534,
        env: { HOME: home, PATH: '/usr/bin:/bin' },
      });
    expect(await asUser('bad')).toMatchObject({ code: 6, stderr: expect.stringContaining('add zlib = ') });
    const { code, stderr } = await asUser('app');
    expect(code, stderr).toBe(0);
    expect(readFileSync(join(home, 'bundle.tar')).equals(readFileSync(join(lab.folder, 'bundle.tar')))).toBe(true);
  });
});

test('with no namespaces, as on a Mac, builds say that they are not sealed, and prebuilt packages still relocate', async () => {
  const folder = scratch();
  writeFileSync(join(folder, 'unshare'), '#!/bin/sh\nexit 1\n', { mode: 0o755 });
  vi.stubEnv('PATH', `${folder}:${process.env.PATH}`);
  const lab = newLab()
    .add('base')
    .add('app', { depends: { base: '*' }, before: ['base'], steps: ['echo "$PREFIX" > "$DESTDIR$PREFIX/at"'] });
  expect(await lab.rehearse('app')).toMatchObject({ sealed: false });
  const prebuilt = await lab.prebuild('app');
  expect(existsSync(lab.prefix)).toBe(false);
  await lab.install('app', { prebuilt });
  expect([lab.built(), readFileSync(join(lab.prefix, 'at'), 'utf8')]).toEqual([['base', 'app'], `${lab.prefix}\n`]);
  const scripted = newLab().add('app', withScript('#!/usr/bin/perl'));
  await expect(scripted.rehearse('app')).rejects.toThrow('interpreter /usr/bin/perl');
});
