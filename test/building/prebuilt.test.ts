import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { notice, warn } from '../../src/system/progress.ts';
import { lacksNamespaces, lacksTool, scratch } from '../support/index.ts';
import { actionsOf, addLibraryAndProgram, newLab } from '../support/lab.ts';
import { pathWithoutNamespaces } from '../support/prefix.ts';

vi.mock('../../src/system/progress.ts', () => ({
  notice: vi.fn(),
  warn: vi.fn(),
  withProgress: (_title, work) => work({ update() {} }),
}));

describe.skipIf(lacksNamespaces() || lacksTool('cc'))('prebuilt packages', () => {
  const lab = addLibraryAndProgram(newLab());
  let built = null;
  beforeAll(async () => {
    built = await lab.prebuild('ask');
  });

  test('record their compiler, the oldest C library and the outside libraries that they need', () => {
    expect(built.packages[1].built).toMatchObject({
      name: 'ask',
      glibc: expect.stringMatching(/^2\./),
      libraries: ['libc.so.6'],
      compiler: expect.stringMatching(/^(gcc|clang) \d+\.\d+/),
    });
  });

  test('are the same bytes when built again elsewhere, and are not built again in the same cache', async () => {
    const again = await lab.prebuild('ask', { cache: scratch() });
    const bytesOf = ({ packages }) => packages.map(({ archive }) => readFileSync(archive.path));
    expect(bytesOf(again)).toEqual(bytesOf(built));
    lab.fetched.length = 0;
    await lab.prebuild('ask');
    expect(lab.fetched).toEqual([]);
  });

  test('install without building, at a prefix that they were not built for', async () => {
    const prefix = join(scratch(), 'other');
    const outcome = await lab.install('ask', { prebuilt: built, prefix });
    expect(actionsOf(outcome)).toEqual({ libanswer: 'prebuilt', ask: 'prebuilt' });
    expect([lab.built(), lab.run(`${prefix}/bin/ask`)]).toEqual([[], '42']);
  });

  test('say why they do not fit a machine', async () => {
    const needs = { glibc: '99.1', libraries: ['libc.so.6', 'libnone.so.1'], interpreters: ['sh', 'nosh'] };
    const packages = built.packages.map((each) => ({ ...each, built: { ...each.built, ...needs } }));
    const outcome = await lab.install('ask', { prebuilt: { ...built, packages }, prefix: scratch(), dryRun: true });
    expect(actionsOf(outcome)).toEqual({ libanswer: 'build', ask: 'build' });
    const reasons =
      /glibc 99.1 or later: this machine has 2.*\n.*libnone.so.1: not found.*\n.*nosh: not found, and needed by libanswer, ask$/;
    expect(notice).toHaveBeenCalledWith(expect.stringMatching(reasons));
  });
});

describe.skipIf(lacksNamespaces())('a package that is not relocatable', () => {
  const record = 'echo "$PREFIX" > "$DESTDIR$PREFIX/built-for"';
  const newFixedLab = () =>
    newLab('offline/prefix')
      .add('base')
      .add('fixed', { relocatable: false, depends: { base: '*' }, steps: [record] })
      .add('app', { depends: { fixed: '*' } });

  test('is built for the stated prefix, which is not touched, and elsewhere only it and its dependants are built', async () => {
    const lab = newFixedLab();
    const built = await lab.prebuild('app');
    expect(existsSync(join(lab.folder, 'offline'))).toBe(false);
    const atStated = await lab.install('app', { prebuilt: built });
    expect(actionsOf(atStated)).toEqual({ base: 'prebuilt', fixed: 'prebuilt', app: 'prebuilt' });
    expect(readFileSync(join(lab.prefix, 'built-for'), 'utf8')).toBe(`${lab.prefix}\n`);
    const elsewhere = await lab.install('app', { prebuilt: built, prefix: scratch() });
    expect(actionsOf(elsewhere)).toEqual({ base: 'prebuilt', fixed: 'build', app: 'build' });
    expect(notice).toHaveBeenCalledWith(expect.stringContaining(`fixed was built for --prefix ${lab.prefix}`));
  });

  test('can be for a prefix whose top folder does not exist here', async () => {
    const { packages } = await newFixedLab().prebuild('app', { prefix: '/brig-no-such-folder/lab' });
    expect(packages.map(({ built }) => built.placeholder === null)).toEqual([false, true, true]);
    expect(existsSync('/brig-no-such-folder')).toBe(false);
  });

  test.skipIf(lacksTool('xz'))('is noticed when a compressed file holds its prefix', async () => {
    const lab = newLab().add('a', { tools: ['xz'], steps: ['echo "$PREFIX" | xz > "$DESTDIR$PREFIX/path.xz"'] });
    await lab.install('a', { prebuilt: await lab.prebuild('a') });
    expect(lab.run(`xz -d < ${lab.prefix}/path.xz`)).toBe(lab.prefix);
  });
});

describe.skipIf(lacksNamespaces() || lacksTool('cc'))('compiled code that holds the prefix', () => {
  const cache = scratch();
  /** The program prints its prefix, and fails where that does not pass `condition`. */
  const holding = (condition) => ({
    tools: ['cc'],
    files: {
      'a.c': `#include <stdio.h>\n#include <string.h>\nint main(void) { const char *volatile p = P; puts(p); return !(${condition}); }`,
    },
    steps: ['mkdir "$DESTDIR$PREFIX/bin"; cc -DP="\\"$PREFIX\\"" -o "$DESTDIR$PREFIX/bin/a" a.c'],
  });

  test('is named as padded, unless every package is built for the exact prefix', async () => {
    const lab = newLab()
      .add('a', { ...holding('1'), test: 'a' })
      .add('text');
    expect((await lab.prebuild(['a', 'text'], { cache })).padded).toEqual([{ name: 'a', files: ['bin/a'] }]);
    const exact = await lab.prebuild(['a', 'text'], { cache, exactPrefix: true });
    expect([exact.padded, exact.packages.map(({ built }) => built.placeholder)]).toEqual([[], [null, null]]);
    await lab.install('a', { prebuilt: exact });
    expect(lab.run('a')).toBe(lab.prefix);
  });

  test.each([
    ['a long path', 'strlen(p) < 108'],
    ['the slashes of a relocated one', "p[1] != '/'"],
  ])("is built for the stated prefix if a dependant's test fails with %s", async (_, condition) => {
    const lab = newLab()
      .add('a', holding(condition))
      .add('app', { depends: { a: '*' }, test: 'a' });
    const built = await lab.prebuild('app', { cache });
    expect(actionsOf(await lab.install('app', { prebuilt: built }))).toEqual({ a: 'prebuilt', app: 'prebuilt' });
    expect([built.padded, lab.run('a')]).toEqual([[], lab.prefix]);
  });

  test('is not the only cause: so is a path that no search can find, if a smoke test does', async () => {
    const hides = `mkdir "$DESTDIR$PREFIX/share"; printf %s "$PREFIX" | base64 > "$DESTDIR$PREFIX/share/path"`;
    const lab = newLab()
      .add('a', { steps: [hides] })
      .add('app', { depends: { a: '*' }, test: 'test "$(base64 -d "$PREFIX/share/path")" = "$PREFIX"' });
    const built = await lab.prebuild('app', { cache });
    expect(actionsOf(await lab.install('app', { prebuilt: built }))).toEqual({ a: 'prebuilt', app: 'prebuilt' });
  });

  test('does not excuse a test that fails at any prefix', async () => {
    const lab = newLab().add('a', { ...holding('0'), test: 'a' });
    await expect(lab.prebuild('a', { cache })).rejects.toThrow('the smoke test failed');
  });

  test('is relocated, with a warning, where an exact prefix is asked for and there are no namespaces', async () => {
    vi.stubEnv('PATH', pathWithoutNamespaces());
    const lab = newLab().add('a', { ...holding('1'), test: 'a' });
    const { padded } = await lab.prebuild('a', { exactPrefix: true }).finally(() => vi.unstubAllEnvs());
    expect(padded).toEqual([{ name: 'a', files: ['bin/a'] }]);
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('will be relocated'));
  });
});

test('a prebuilt package installs with a warning where a dependency that only the machine can have is absent', async () => {
  const lab = newLab()
    .write('sdk', { host: { run: 'test -n "$SDK"' } })
    .add('app', { depends: { sdk: '*' }, build: { pass_env: ['SDK'] } });
  vi.stubEnv('SDK', 'yes');
  const prebuilt = await lab.prebuild('app').finally(() => vi.unstubAllEnvs());
  expect(actionsOf(await lab.install('app', { prebuilt }))).toEqual({ sdk: 'skip', app: 'prebuilt' });
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('as much of sdk as app needs to run'));
});
