// The compiled executable, on machines that misbehave.
import { appendFileSync, existsSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { BIN, brig, exec, lacksNamespaces, lacksRoot, lacksTool, scratch, sh } from '../support/index.ts';
import { newLab } from '../support/lab.ts';
import { serve } from '../support/servers.ts';

const WAIT = { timeout: 100_000, interval: 50 };
const configure = (lab, ...words) => brig(['configure', ...lab.flags, ...words]);

function withoutNamespaces() {
  const tools = scratch();
  writeFileSync(join(tools, 'unshare'), '#!/bin/sh\nexit 1\n', { mode: 0o755 });
  return { env: { PATH: `${tools}:${process.env.PATH}` } };
}

describe('brig prefix', () => {
  const lab = newLab()
    .add('base')
    .add('app', { depends: { base: '*' }, license: 'MIT' })
    .write('all', { depends: { app: '*' } });
  const prefix = (...words) => brig(['prefix', ...words, '--prefix', lab.prefix]);
  beforeAll(async () => {
    await lab.install('all');
    await lab.add('base', { version: '2' }).install('all');
  });

  test('list', async () => {
    expect((await brig(['prefix', 'list', lab.prefix])).stdout).toMatch(/^base +2 +1 /m);
    const { packages } = JSON.parse((await prefix('list', '--json')).stdout);
    expect(packages[1]).toMatchObject({ name: 'app', version: '1', license: 'MIT', depends: ['base'], files: 1 });
    expect(await brig(['prefix', 'list', lab.folder])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('installed nothing'),
    });
  });

  test('verify finds a change that keeps the size and the time', async () => {
    expect((await prefix('verify')).code).toBe(0);
    const file = join(lab.prefix, 'bin/app');
    const { mtime } = statSync(file);
    writeFileSync(file, readFileSync(file, 'utf8').replace('1', '9'));
    utimesSync(file, mtime, mtime);
    const { code, stdout } = await prefix('verify', '--json');
    expect([code, JSON.parse(stdout).differences]).toEqual([
      1,
      [{ package: 'app', path: 'bin/app', difference: 'changed' }],
    ]);
    expect((await prefix('verify', 'base')).code).toBe(0);
    await lab.install('all');
    expect(lab.run('app')).toBe('app 1');
  });

  test('clean keeps what is installed', async () => {
    expect(JSON.parse((await prefix('clean', '--json')).stdout).deleted).toEqual(['all', 'app', 'base']);
    expect(await lab.install('all')).toMatchObject({ changed: false });
  });

  test("remove keeps what is needed, and the user's files", async () => {
    expect(await prefix('remove', 'base')).toMatchObject({ code: 2, stderr: expect.stringContaining('needed by app') });
    expect((await prefix('remove', 'bsae')).stderr).toContain('Did you mean "base"?');
    appendFileSync(join(lab.prefix, 'bin/mine'), '');
    expect((await prefix('remove', 'app')).stdout).toBe('Removed app 1, all 1.\n');
    expect(sh('ls bin', lab.prefix)).toBe('base\nmine\n');
  });
});

describe.skipIf(lacksNamespaces())('an upgrade that is ended midway', () => {
  test.each([
    ['SIGKILL', 'aside'],
    ['SIGINT', 'aside'],
    ['SIGINT', 'in place'],
  ])(
    'by %s, building %s, leaves the old prefix and no build running, and the next run finishes',
    async (signal, where) => {
      const lab = newLab()
        .add('base')
        .add('app', { depends: { base: '*' } });
      await lab.install('app');
      const pidFile = join(lab.folder, 'pid');
      const hang = `if [ ! -e ${pidFile} ]; then echo $$ > ${pidFile}.new; mv ${pidFile}.new ${pidFile}; exec sleep 600; fi`;
      lab.add('base', { version: '2' }).add('app', { version: '2', depends: { base: '*' }, before: [hang] });
      const running = brig(['configure', 'app', ...lab.flags], where === 'aside' ? {} : withoutNamespaces());
      await vi.waitUntil(() => existsSync(pidFile), WAIT);
      running.child.kill(signal);
      await running;
      await vi.waitUntil(() => !/^[^Z]/.test(sh(`ps -o stat= -p $(cat ${pidFile}) || :`).trim()), WAIT);
      expect(lab.run('base; app')).toBe('base 1\napp 1');
      lab.built();
      expect((await configure(lab, 'app')).code).toBe(0);
      expect([lab.built(), lab.run('base; app')]).toEqual([['app'], 'base 2\napp 2']);
      expect(sh('ls -A .brig', lab.prefix)).not.toMatch(/\.brig-|work/);
    },
  );
});

test('of two runs on one prefix, one waits and then has nothing to do', async () => {
  const lab = newLab().add('app', { before: ['sleep 1'] });
  const runs = await Promise.all([configure(lab, 'app'), configure(lab, 'app')]);
  expect([runs.map(({ code }) => code), lab.built()]).toEqual([[0, 0], ['app']]);
});

test('where builds cannot be cut off from the network, a notice says so', async () => {
  const { code, stderr } = await brig(['configure', 'app', ...newLab().add('app').flags], withoutNamespaces());
  expect([code, stderr]).toEqual([0, expect.stringContaining('no way to cut builds off from the network')]);
});

describe.skipIf(lacksRoot() || lacksNamespaces() || lacksTool('curl') || lacksTool('setpriv'))(
  'on a hostile machine',
  () => {
    const lab = newLab();
    const inside = (lines) => exec('unshare', ['-m', 'sh', '-ec', lines], { cwd: lab.folder });
    const install = './brig configure --from bundle.tar';
    beforeAll(async () => {
      const { url } = await serve((_request, response) => response.end());
      const steps = [
        'printf "#!/bin/sh\\n" > "$TMPDIR/t"; chmod +x "$TMPDIR/t"; "$TMPDIR/t"; touch "$HOME/h"',
        'head -c 60000000 /dev/zero > "$TMPDIR/big"; rm "$TMPDIR/big"',
        `(id -u; curl -fs ${url} || echo offline) > "$DESTDIR$PREFIX/seen"`,
      ];
      lab.add('app', { steps });
      expect((await configure(lab, 'app', '--download-only', '-o', join(lab.folder, 'bundle.tar'))).code).toBe(0);
      sh(`cp ${BIN}/brig .; mkdir disk home; chmod -R a+rwX .; chmod a-w home`, lab.folder);
    });

    test('an ordinary user, with a read-only home and a tiny noexec temporary folder, builds with no network', async () => {
      const { stdout, stderr } = await inside(`mount -t tmpfs -o size=64k,noexec none disk
      setpriv --reuid 65534 --regid 65534 --clear-groups env -i HOME=$PWD/home TMPDIR=$PWD/disk ${install} --prefix mine >&2
      cat mine/seen`);
      expect(stdout, stderr).toBe('65534\noffline\n');
    });

    test('a prefix on a noexec disk is refused up front', async () => {
      const outcome = await inside(`mount -t tmpfs -o noexec none disk; ${install} --prefix disk/p`);
      expect(outcome).toMatchObject({ code: 3, stderr: expect.stringContaining('noexec') });
    });

    test('a disk that fills is named, and with more space the next run finishes', async () => {
      const size = statSync(join(BIN, 'brig')).size + statSync(join(lab.folder, 'bundle.tar')).size + 30e6;
      const { stdout, stderr } = await inside(`mount -t tmpfs -o size=${size} none disk
      ${install} --prefix disk/p >&2 || echo $?; test ! -e disk/p/seen
      mount -o remount,size=1g disk; ${install} --prefix disk/p >&2; cat disk/p/seen`);
      expect(stdout, stderr).toBe('3\n0\noffline\n');
      expect(stderr).toMatch(/The disk of \S+ is full/);
    });
  },
);
