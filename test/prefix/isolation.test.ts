import fs from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { verifyPrefix } from '../../src/prefix/maintain.ts';
import { warn } from '../../src/system/progress.ts';
import { brig, lacksNamespaces, sh } from '../support/index.ts';
import { newLab, script } from '../support/lab.ts';
import { pathWithoutNamespaces, pathWithoutOverlay, stateOf } from '../support/prefix.ts';

vi.mock('../../src/system/progress.ts', () => ({
  notice() {},
  warn: vi.fn(),
  withProgress: (_title, work) => work({ update() {} }),
}));
afterEach(() => {
  vi.unstubAllEnvs();
  warn.mockClear();
});

function labWith(setUp) {
  const lab = newLab();
  fs.mkdirSync(lab.prefix);
  sh(setUp, lab.prefix);
  return lab;
}

describe.skipIf(lacksNamespaces()).each(['in a shadow prefix', 'in place'])('building %s', (where) => {
  beforeEach(() => {
    if (where === 'in place') vi.stubEnv('PATH', pathWithoutNamespaces());
  });

  test('a recipe that ignores DESTDIR fails, even while another builds, and leaves nothing', async () => {
    const lab = newLab();
    lab.add('a', {
      steps: [
        `mkdir -p $PREFIX/bin; touch $PREFIX/bin/a ${lab.folder}/wrote; until [ -e ${lab.folder}/done ]; do sleep 0.02; done`,
      ],
    });
    lab.add('b', {
      before: [`until [ -e ${lab.folder}/wrote ]; do sleep 0.02; done`],
      test: `touch ${lab.folder}/done`,
    });
    await expect(lab.install(['a', 'b'])).rejects.toThrow('a: installs without DESTDIR: bin/a');
    expect([lab.has('bin/a'), lab.has('bin/b')]).toEqual([false, true]);
  });

  test("a step's change to the user's file is reported, and its test sees the user's", async () => {
    const lab = labWith('mkdir etc; echo mine > etc/my.conf');
    lab.add('a', {
      before: ['grep mine $PREFIX/etc/my.conf; echo stock > $PREFIX/etc/my.conf'],
      test: 'grep mine $PREFIX/etc/my.conf',
    });
    await lab.install('a');
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('a: installs without DESTDIR: etc/my.conf'));
    expect(sh('cat etc/my.conf', lab.prefix)).toBe('mine\n');
  });

  test.each(['rm -rf $PREFIX', 'find $PREFIX -type f ! -name a.log -exec sed -i s/e/X/ {} +'])(
    "after `%s`, the user's files and Brig's records are as they were",
    async (step) => {
      const lab = labWith('mkdir etc; echo mine > etc/my.conf');
      await lab.add('base').install('base');
      const state = () => ['', '.brig/receipts', '.brig/builds'].map((folder) => stateOf(join(lab.prefix, folder)));
      const [before, beside] = [state(), fs.readdirSync(lab.folder)];
      await expect(lab.add('a', { before: [`${step}; false`] }).install('a')).rejects.toThrow('the build failed');
      expect([state(), fs.readdirSync(lab.folder)]).toEqual([before, beside]);
    },
  );

  test("in a linked bin, the user's file is saved, and the package's relative link still works", async () => {
    const lab = labWith('mkdir -p ../dot/files/bin; ln -s ../dot/files/bin bin; echo mine > bin/a');
    const link = 'mkdir ../libexec; mv b ../libexec; ln -s ../libexec/b b';
    await lab
      .add('a', { steps: [script('a', 'echo a'), `${script('b', 'echo b')}; ${link}`], test: 'a; b' })
      .install('a');
    expect([lab.run('a; b'), sh('cat .brig/saved/*/bin/a', lab.prefix)]).toEqual(['a\nb', 'mine\n']);
    expect(await verifyPrefix(lab.prefix, [])).toMatchObject({ ok: true });
    await lab.add('a', { version: '2' }).install('a');
    expect(sh('ls ../dot/files/bin; readlink bin', lab.prefix)).toBe('a\n../dot/files/bin\n');
  });

  test('a program that the user has linked into bin finds its own files', async () => {
    const lab = labWith(`mkdir bin ../tool; echo data > ../tool/data; ln -s ../../tool/run bin/tool
      printf '#!/bin/sh\\ncat "$(dirname "$(readlink -f "$0")")/data"; basename "$0"' > ../tool/run; chmod +x ../tool/run`);
    await lab.add('a', { steps: ['tool > "$DESTDIR$PREFIX/seen"'] }).install('a');
    expect(sh('cat seen', lab.prefix)).toBe('data\ntool\n');
  });

  test('a log that a running program writes is left alone when a build fails', async () => {
    const lab = labWith('mkdir -p var/log');
    const log = fs.openSync(join(lab.prefix, 'var/log/daemon'), 'a');
    lab.add('a', {
      before: [`touch ${lab.folder}/began; until [ -e ${lab.folder}/logged ]; do sleep 0.02; done; false`],
    });
    const failing = expect(lab.install('a')).rejects.toThrow('the build failed');
    await vi.waitUntil(() => fs.existsSync(join(lab.folder, 'began')), { timeout: 60_000 });
    fs.writeSync(log, 'event');
    fs.writeFileSync(join(lab.folder, 'logged'), '');
    await failing;
    fs.closeSync(log);
    expect(sh('cat var/log/daemon', lab.prefix)).toBe('event');
  });
});

test('in a home folder, what other programs write during a build in place stays', async () => {
  const lab = labWith('mkdir -p share/mail Documents');
  vi.stubEnv('PATH', pathWithoutNamespaces());
  vi.stubEnv('HOME', lab.prefix);
  lab.add('a', { before: ['cd $PREFIX; mkdir bin; touch Documents/new share/mail/new new bin/stray; false'] });
  await expect(lab.install('a')).rejects.toThrow('the build failed');
  expect(['Documents/new', 'share/mail/new', 'new', 'bin/stray'].map(lab.has)).toEqual([true, true, true, false]);
});

test.skipIf(lacksNamespaces()).each(['in a shadow prefix', 'in place, with no overlay'])(
  'builds %s can use the rest of a home folder, and files too large to copy, but not change them',
  async (where) => {
    if (where !== 'in a shadow prefix') vi.stubEnv('PATH', pathWithoutOverlay());
    const lab = labWith(`mkdir -p bin lib .tools share/doc; echo mine > share/doc/mine; truncate -s 251M lib/large
    printf '#!/bin/sh\necho tool' > .tools/tool; chmod +x .tools/tool; ln -s ../.tools/tool bin/tool`);
    vi.stubEnv('HOME', lab.prefix);
    const uses = 'cd $PREFIX; tool; cat share/doc/mine; wc -c < lib/large';
    const damage = 'for file in .tools/tool .tools/new share/doc/mine lib/large; do (: > $file) || :; done';
    lab.add('a', {
      steps: [`D=$DESTDIR$PREFIX/share/doc; mkdir -p $D; (${uses}; ${damage}) > $D/a`],
      test: `(${uses}) | cmp - $PREFIX/share/doc/a; cd $PREFIX; ${damage}`,
    });
    await lab.install('a');
    expect(sh('cat share/doc/a share/doc/mine; ls .tools', lab.prefix)).toBe(
      `tool\nmine\n${251 * 2 ** 20}\nmine\ntool\n`,
    );
    expect(sh('.tools/tool; wc -c < lib/large', lab.prefix)).toBe(`tool\n${251 * 2 ** 20}\n`);
  },
);

test.skipIf(lacksNamespaces())('a shadow prefix shows the new version of a dependency, and not the old', async () => {
  const lab = newLab();
  const base = (version) =>
    lab.add('base', { version, steps: [`cd $DESTDIR$PREFIX; mkdir lib; touch lib/${version}`] });
  await base('1').install('base');
  base('2').add('app', {
    depends: { base: '*' },
    steps: [`(ls $PREFIX/lib; ls -A $PREFIX/.brig) > $DESTDIR$PREFIX/seen`],
  });
  await lab.install('app');
  expect(sh('cat seen', lab.prefix)).toBe('2\nwork\n');
});

test('a build in place copies no file that a kept build has', async () => {
  vi.stubEnv('PATH', pathWithoutNamespaces());
  const lab = newLab().add('base', { steps: ['seq 77777 > $DESTDIR$PREFIX/base'] });
  await lab.install('base');
  const count = `find ${lab.folder} -type f -size $(seq 77777 | wc -c)c | wc -l > $DESTDIR$PREFIX/copies`;
  await lab.add('a', { steps: [count] }).install('a');
  expect(sh('cat copies', lab.prefix)).toBe('2\n');
});

test('after kill -9 during a build in place, the next command puts back every file, but keeps later edits', async () => {
  const lab = labWith('mkdir etc; echo mine > etc/damaged; echo mine > etc/edited');
  await lab
    .add('base')
    .add('app', { depends: { base: '*' } })
    .install('app');
  const before = stateOf(lab.prefix);
  const hang = `echo stock > $PREFIX/etc/damaged; touch $PREFIX/stray ${lab.folder}/began; sleep 600`;
  lab.add('base', { version: '2' }).add('app', { depends: { base: '*' }, before: [hang] });
  const running = brig(['configure', 'app', ...lab.flags], { env: { PATH: pathWithoutNamespaces() } });
  await vi.waitUntil(() => fs.existsSync(join(lab.folder, 'began')), { timeout: 100_000 });
  running.child.kill('SIGKILL');
  await running;
  await new Promise((resolve) => setTimeout(resolve, 2100));
  sh('echo later > etc/edited', lab.prefix);
  expect((await brig(['prefix', 'verify', lab.prefix])).code).toBe(0);
  expect(stateOf(lab.prefix)).toEqual({ ...before, 'etc/edited': expect.any(String) });
  expect(sh('cat etc/edited .brig/saved/*/etc/damaged; bin/base', lab.prefix)).toBe('later\nstock\nbase 1\n');
});
