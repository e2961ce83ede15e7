// An installed or cached build is reused only if all that went into it is the same.
import { readFileSync, renameSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { prunePrefix } from '../../src/prefix/prune.ts';
import { readReceipts } from '../../src/prefix/receipts.ts';
import { notice } from '../../src/system/progress.ts';
import { lacksNamespaces, scratch, sh } from '../support/index.ts';
import { actionsOf, newLab } from '../support/lab.ts';

vi.mock('../../src/system/progress.ts', () => ({
  notice: vi.fn(),
  warn() {},
  withProgress: (_title, work) => work({ update() {} }),
}));

afterEach(() => vi.unstubAllEnvs());

const writes = (command) => [`${command} > "$DESTDIR$PREFIX/made"`];
const made = (lab) => readFileSync(join(lab.prefix, 'made'), 'utf8').trim();
const edit = (path, change) => writeFileSync(path, change(readFileSync(path, 'utf8')));

/** Changes a file's first byte, and leaves its size and time. */
function damage(path) {
  const [{ atime, mtime }, bytes] = [statSync(path), readFileSync(path)];
  bytes[0] ^= 1;
  writeFileSync(path, bytes);
  utimesSync(path, atime, mtime);
}

/** Puts a program on PATH, and returns a function that gives it another body. */
function program(name, body) {
  const path = join(scratch({ 'bin/README': '' }), 'bin', name);
  const write = (text) => writeFileSync(path, `#!/bin/sh\n${text}\n`, { mode: 0o755 });
  write(body);
  vi.stubEnv('PATH', `${join(path, '..')}:${process.env.PATH}`);
  return { path, write };
}

describe('an installed build', () => {
  test('stays when a comment, the licence or an estimate changes, and its receipt follows the recipe', async () => {
    const lab = newLab()
      .add('lib')
      .add('app', { depends: { lib: '*' } });
    await lab.install('app');
    edit(
      join(lab.recipes, 'lib.toml'),
      (text) => `# Reworded.\nlicense = "ISC"\n${text.replace('[build]', '[build]\nseconds = 7')}`,
    );
    edit(join(lab.recipes, 'app.toml'), (text) => text.replace('lib = "*"', 'lib = ">=1"'));
    expect(actionsOf(await lab.install('app'))).toEqual({ lib: 'keep', app: 'keep' });
    const { sha256 } = lab.plan('lib').packages[0].recipe.sources[0];
    expect(readReceipts(lab.prefix)[1]).toMatchObject({ license: 'ISC', provider: 'recipe', inputs: [{ sha256 }] });
    expect((await lab.install('app')).changed).toBe(false);
  });

  test('is made again, with its dependants, for another value of a passed variable, and restored for the first', async () => {
    const lab = newLab()
      .add('lib', { steps: writes('echo $FLAVOUR'), build: { pass_env: ['FLAVOUR'] } })
      .add('app', { depends: { lib: '*' } });
    const installWith = async (value) => {
      vi.stubEnv('FLAVOUR', value);
      return [actionsOf(await lab.install('app')), made(lab)];
    };
    await installWith('plain');
    expect(await installWith('salted')).toEqual([{ lib: 'build', app: 'build' }, 'salted']);
    expect(notice).toHaveBeenCalledWith('lib 1 must be built again, for a change in the variables that it gets.');
    expect(await installWith('plain')).toEqual([{ lib: 'restore', app: 'restore' }, 'plain']);
  });

  test('is made again when a tool is replaced, but not when that is touched or removed', async () => {
    const tool = program('mycc', 'echo one');
    const lab = newLab()
      .add('gen', { tools: ['mycc'] })
      .add('app', { tools: ['mycc'], build_depends: { gen: '*' }, steps: writes('mycc') });
    await lab.install('app');
    tool.write('echo two');
    expect([actionsOf(await lab.install('app')), made(lab)]).toEqual([{ gen: 'build', app: 'build' }, 'two']);
    utimesSync(tool.path, 1, 1);
    await prunePrefix(lab.prefix, { clean: true });
    expect(actionsOf(await lab.install('app'))).toEqual({ gen: 'skip', app: 'keep' });
    renameSync(tool.path, `${tool.path}.gone`);
    expect(actionsOf(await lab.install('app'))).toEqual({ gen: 'skip', app: 'keep' });
  });

  test('follows a tool that only the prefix has, and so do its dependants', async () => {
    const lab = newLab();
    const lib = (version) =>
      lab.add('lib', { version, tools: ['gen'], steps: [`(gen; echo ${version}) > "$DESTDIR$PREFIX/lib.a"`] });
    lib('1').add('app', { depends: { lib: '*' }, steps: writes('cat "$PREFIX/lib.a"') });
    for (const name of ['gen', 'app']) await lab.add('gen').install(name);
    await lib('2').install('app');
    expect(made(lab)).toBe('gen 1\n2');
    for (const name of ['gen', 'app']) await lab.add('gen', { version: '3' }).install(name);
    expect(made(lab)).toBe('gen 3\n2');
  });

  test('is made again with a dependency that is built in spite of a missing tool', async () => {
    const lab = newLab().add('app', { depends: { lib: '*' } });
    await lab.add('lib').install('app');
    lab.add('lib', { version: '2', tools: ['absent'] });
    expect(actionsOf(await lab.install('app', { ignoreMissing: true }))).toEqual({ lib: 'build', app: 'build' });
  });

  test('is made again when a launcher such as rustup starts another version', async () => {
    const version = join(scratch({ version: '1.70' }), 'version');
    program('rustc', `cat ${version}`);
    const lab = newLab().add('app', { tools: ['rustc'], steps: writes('rustc') });
    await lab.install('app');
    writeFileSync(version, '1.80');
    await lab.install('app');
    expect(made(lab)).toBe('1.80');
  });

  test('is not restored from a kept copy that is damaged', async () => {
    const lab = newLab().add('app', { steps: writes('echo one') });
    const first = readFileSync(join(lab.recipes, 'app.toml'));
    await lab.install('app');
    const kept = sh(`echo ${lab.prefix}/.brig/builds/app@*/files/made`).trim();
    await lab.add('app', { steps: writes('echo two') }).install('app');
    damage(kept);
    writeFileSync(join(lab.recipes, 'app.toml'), first);
    expect([actionsOf(await lab.install('app')), made(lab)]).toEqual([{ app: 'build' }, 'one']);
  });
});

describe.skipIf(lacksNamespaces())('a build in the cache', () => {
  test("is made again when the machine's copy of a dependency changes, and then replaces the installed one", async () => {
    const sdk = scratch({ version: '1.0', header: 'old' });
    const lab = newLab()
      .write('sdk', { host: { run: `cat ${sdk}/version`, files: [sdk] } })
      .add('app', { depends: { sdk: '*' }, steps: writes(`cat ${sdk}/version ${sdk}/header`) });
    const installed = async () => {
      await lab.install('app', { prebuilt: await lab.prebuild('app') });
      return made(lab);
    };
    expect(await installed()).toBe('1.0old');
    writeFileSync(join(sdk, 'version'), '2.0');
    expect(await installed()).toBe('2.0old');
    writeFileSync(join(sdk, 'header'), 'new');
    expect(await installed()).toBe('2.0new');
  });

  test('is checked by hash: its archive, its files and its tools', async () => {
    const lab = newLab()
      .add('gen')
      .add('app', { build_depends: { gen: '*' }, steps: writes('gen') });
    const hash = async () => (await lab.prebuild('app')).packages[0].archive.sha256;
    const [first, find] = [await hash(), (pattern) => sh(`find ${lab.cache}/builds -path '${pattern}'`).trim()];
    lab.fetched.length = 0;
    damage(find('*/files.tar.gz'));
    expect([await hash(), lab.fetched]).toEqual([first, []]);
    damage(find('*/files/made'));
    damage(find('*/tools/gen-*/bin/gen'));
    expect([await hash(), lab.fetched]).toEqual([first, ['gen', 'app']]);
  });

  test('installs where its smoke test lacks a build tool, even in a pipeline', async () => {
    const tool = program('mycc', 'echo 42');
    const lab = newLab().add('app', { tools: ['mycc'], steps: writes('mycc'), test: 'mycc | grep -q 42' });
    const prebuilt = await lab.prebuild('app');
    renameSync(tool.path, `${tool.path}.gone`);
    expect(actionsOf(await lab.install('app', { prebuilt }))).toEqual({ app: 'prebuilt' });
    expect(notice).toHaveBeenCalledWith('app: its smoke test was skipped, because it needs mycc.');
  });
});
