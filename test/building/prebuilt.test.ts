import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { thisMachine, whyUnfit } from '../../src/building/prebuilt/fit.ts';
import { notice } from '../../src/system/progress.ts';
import { lacksNamespaces, lacksTool, scratch } from '../support/index.ts';
import { actionsOf, addLibraryAndProgram, newLab } from '../support/lab.ts';

vi.mock('../../src/system/progress.ts', () => ({
  notice: vi.fn(),
  warn() {},
  withProgress: (_title, work) => work({ update() {} }),
}));

const carried = ({ set, archives }) => ({ set, fetch: async (name) => archives.get(name) });

describe.skipIf(lacksNamespaces() || lacksTool('cc'))('prebuilt packages', () => {
  const lab = addLibraryAndProgram(newLab());
  let built = null;
  beforeAll(async () => {
    built = await lab.prebuild('ask');
  });

  test('record their compiler, the oldest C library and the outside libraries that they need', () => {
    expect(built.set.packages[1]).toMatchObject({
      name: 'ask',
      glibc: expect.stringMatching(/^2\./),
      libraries: ['libc.so.6'],
      compiler: expect.stringMatching(/^(gcc|clang) \d+\.\d+/),
    });
  });

  test('are the same bytes when built again elsewhere, and are not built again in the same cache', async () => {
    const again = await lab.prebuild('ask', { cache: scratch() });
    for (const [name, path] of again.archives)
      expect(readFileSync(path)).toEqual(readFileSync(built.archives.get(name)));
    lab.fetched.length = 0;
    await lab.prebuild('ask');
    expect(lab.fetched).toEqual([]);
  });

  test('install without building, at a prefix that they were not built for', async () => {
    const prefix = join(scratch(), 'other');
    const outcome = await lab.install('ask', { prebuilt: carried(built), prefix });
    expect(actionsOf(outcome)).toEqual({ libanswer: 'prebuilt', ask: 'prebuilt' });
    expect([lab.built(), lab.run(`${prefix}/bin/ask`)]).toEqual([[], '42']);
  });

  test('say why they do not fit a machine', async () => {
    const machine = await thisMachine();
    const packages = [
      { name: 'ask', glibc: '99.1', libraries: ['libc.so.6', 'libnone.so.1'], interpreters: ['sh', 'nosh'] },
    ];
    expect(whyUnfit({ ...built.set, packages }, machine).join()).toMatch(/glibc 99.1.*ask needs libnone.so.1, nosh,/);
    expect(whyUnfit({ ...built.set, target: 'darwin-x64' }, machine).join()).toContain('built for darwin-x64');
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
    const atStated = await lab.install('app', { prebuilt: carried(built) });
    expect(actionsOf(atStated)).toEqual({ base: 'prebuilt', fixed: 'prebuilt', app: 'prebuilt' });
    expect(readFileSync(join(lab.prefix, 'built-for'), 'utf8')).toBe(`${lab.prefix}\n`);
    const elsewhere = await lab.install('app', { prebuilt: carried(built), prefix: scratch() });
    expect(actionsOf(elsewhere)).toEqual({ base: 'prebuilt', fixed: 'build', app: 'build' });
    expect(notice).toHaveBeenCalledWith(expect.stringContaining(`fixed was built for --prefix ${lab.prefix}`));
  });

  test('can be for a prefix whose top folder does not exist here', async () => {
    const { set } = await newFixedLab().prebuild('app', { prefix: '/brig-no-such-folder/lab' });
    expect(set.packages.map(({ placeholder }) => placeholder === null)).toEqual([false, true, true]);
    expect(existsSync('/brig-no-such-folder')).toBe(false);
  });

  test.skipIf(lacksTool('xz'))('is noticed when a compressed file holds its prefix', async () => {
    const lab = newLab().add('a', { tools: ['xz'], steps: ['echo "$PREFIX" | xz > "$DESTDIR$PREFIX/path.xz"'] });
    await lab.install('a', { prebuilt: carried(await lab.prebuild('a')) });
    expect(lab.run(`xz -d < ${lab.prefix}/path.xz`)).toBe(lab.prefix);
  });
});
