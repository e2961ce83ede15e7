// Build tools, and the toolchains of other systems: BSD make and lld.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { readReceipts } from '../../src/prefix/receipts.ts';
import { loadCatalogue } from '../../src/recipes/catalogue.ts';
import { resolveRecipes } from '../../src/recipes/resolve.ts';
import { which } from '../../src/system/which.ts';
import { lacksTool, scratch, sh } from '../support/index.ts';
import { actionsOf, addLibraryAndProgram, newLab, script } from '../support/lab.ts';

vi.mock('../../src/system/progress.ts', () => ({
  notice() {},
  warn() {},
  withProgress: (_title, work) => work({ update() {} }),
}));
afterEach(() => vi.unstubAllEnvs());

function putOnPath(name, body) {
  const folder = scratch();
  writeFileSync(join(folder, name), `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  vi.stubEnv('PATH', `${folder}:${process.env.PATH}`);
}

describe.each(['in a shadow prefix', 'in place'])('a build dependency, %s,', (where) => {
  const newToolLab = () => {
    if (where === 'in place') putOnPath('unshare', 'exit 1');
    return newLab()
      .add('helper')
      .add('gen', { depends: { helper: '*' }, steps: [script('gen', 'helper')], test: 'gen' })
      .add('app', { build_depends: { gen: '*' }, before: ['gen | grep helper'], test: '! command -v gen' });
  };

  test('is built once, with what it runs, and stays out of the prefix', async () => {
    const lab = newToolLab();
    const { packages } = await lab.install('app');
    expect(packages.filter(({ tool }) => tool).map(({ name }) => name)).toEqual(['helper', 'gen']);
    expect([readdirSync(join(lab.prefix, 'bin')), readReceipts(lab.prefix).length]).toEqual([['app'], 1]);
    expect(actionsOf(await lab.install('app'))).toEqual({ helper: 'skip', gen: 'skip', app: 'keep' });
    lab.built();
    await lab.add('app', { version: '2', build_depends: { gen: '*' }, before: ['gen'] }).install('app');
    expect(lab.built()).toEqual(['app']);
  });

  test('is not seen by a build that does not list it, and is installed when asked for by name', async () => {
    const lab = newToolLab().add('other', { depends: { app: '*' }, before: ['! command -v gen'] });
    await lab.install('other');
    await lab.install('gen');
    expect(lab.run('gen')).toBe('helper 1');
  });
});

test('m4 is optimised unless it is only a build tool, and has preset answers only on Linux', () => {
  const resolve = (name, target) => resolveRecipes(loadCatalogue(), [name], target);
  const flagsOf = (recipes) => recipes.find(({ name }) => name === 'm4').build.args;
  const lastLevel = (args) => args.findLast((arg) => arg.startsWith('CFLAGS'));
  expect(lastLevel(flagsOf(resolve('m4', 'linux-x64').recipes))).toContain('-O2');
  expect(lastLevel(flagsOf(resolve('libpcap', 'linux-x64').tools))).toContain('-O0');
  const hasAnswers = (target) => flagsOf(resolve('m4', target).recipes).some((arg) => arg.startsWith('gl_cv_'));
  expect(['linux-x64', 'freebsd-x64', 'darwin-arm64'].map(hasAnswers)).toEqual([true, false, false]);
});

test.skipIf(lacksTool('bmake'))('a step can call BSD make by its path, beside GNU make', async () => {
  const files = { Makefile: 'all:\n\ttouch "$$DESTDIR$$PREFIX/made"\n' };
  const lab = newLab().add('app', { files, steps: [which('bmake')] });
  await lab.install('app');
  expect(lab.has('made')).toBe(true);
});

describe.skipIf(lacksTool('cc') || lacksTool('ld.lld'))('where the linker is lld', () => {
  // This flag is the default from lld 17 on.
  const useLld = () => putOnPath('cc', `exec ${which('cc')} -fuse-ld=lld -Wl,--no-undefined-version "$@"`);

  test('a program that is linked without LDFLAGS still finds its library', async () => {
    useLld();
    const lab = addLibraryAndProgram(newLab());
    await lab.install('ask');
    expect(sh(`grep -c LLD bin/ask; env -i bin/ask`, lab.prefix)).toBe('1\n42\n');
  });

  test("a version script may name a missing symbol, as in zlib's test for shared libraries", async () => {
    useLld();
    const files = { 'a.c': 'int a;', 'a.map': 'V1 { global: absent; };' };
    const steps = ['cc -shared -o "$DESTDIR$PREFIX/a.so" -Wl,--version-script,a.map a.c'];
    const lab = newLab().add('app', { files, tools: ['cc'], steps });
    await lab.install('app');
    expect(lab.has('a.so')).toBe(true);
  });
});

describe.skipIf(lacksTool('cc'))('before anything is built', () => {
  const problemsOf = async (recipe, options) =>
    (
      await newLab()
        .add('app', recipe)
        .install('app', { dryRun: true, ...options })
    ).problems;

  test('the kernel headers are checked, for a recipe that needs them', async () => {
    const headers = scratch({ 'stdio.h': '' });
    putOnPath('cc', `exec ${which('cc')} -nostdinc -I${headers} "$@"`);
    expect(await problemsOf({ tools: ['cc'] })).toEqual([]);
    expect(await problemsOf({ tools: ['cc'], kernel_headers: true })).toEqual([
      expect.stringMatching(/^Linux kernel headers .*needed by app$/),
    ]);
  });

  test("the C library's headers are checked, and --ignore-missing builds anyway", async () => {
    putOnPath('cc', `exec ${which('cc')} -nostdinc "$@"`);
    expect(await problemsOf({ tools: ['cc'] })).toEqual([expect.stringMatching(/^C library headers/)]);
    const lab = newLab().add('app', { tools: ['cc'] });
    expect(actionsOf(await lab.install('app', { ignoreMissing: true }))).toEqual({ app: 'build' });
  });

  test('a compiler that needs a variable of the user is reported, with the flag that passes it on', async () => {
    vi.stubEnv('LD_LIBRARY_PATH', '/module/lib');
    putOnPath('cc', `[ "$LD_LIBRARY_PATH" ] && exec ${which('cc')} "$@"; echo cannot start >&2; exit 127`);
    expect(await problemsOf({ tools: ['cc'] })).toEqual([
      expect.stringMatching(/cannot start.*--pass-env LD_LIBRARY_PATH$/),
    ]);
    expect(await problemsOf({ tools: ['cc'] }, { passEnv: ['LD_LIBRARY_PATH'] })).toEqual([]);
  });
});
