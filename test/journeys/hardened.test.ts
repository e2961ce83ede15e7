// The round trip to an old, hardened machine. test/slow/fapolicyd.slow.ts adds the real fapolicyd.
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { hardenedMachine } from '../support/hardened.ts';
import { BIN, brig, lacks, lacksNamespaces, lacksRoot, lacksTool, sh } from '../support/index.ts';
import { newLab } from '../support/lab.ts';
import { lacksDebian } from '../support/minimal-system.ts';
import { SOURCES, succeed } from '../support/trip.ts';

const files = {
  'size.c': '#include <sys/stat.h>\nlong size(char *path) { struct stat s; return stat(path, &s) ? -1 : s.st_size; }',
  'app.c':
    '#include <stdio.h>\nlong size(char *);\nint main(int n, char **words) { printf("%ld\\n", size(words[1])); }',
};
const steps = [
  'mkdir -p $DESTDIR$PREFIX/bin $DESTDIR$PREFIX/lib; cc -shared -fPIC -o $DESTDIR$PREFIX/lib/libsize.so size.c',
  'cc -o $DESTDIR$PREFIX/bin/app app.c -L$DESTDIR$PREFIX/lib -lsize',
];
const isX64 = process.platform === 'linux' && process.arch === 'x64';
const lacksAny = lacks('Linux on x86-64', isX64) || lacksRoot() || lacksNamespaces() || lacksDebian();

describe.skipIf(lacksAny || ['micromamba', 'cc', 'pip3'].some(lacksTool))('on a hardened machine', () => {
  let [machine, lab] = [];
  const run = (script) => succeed(machine.run(script));
  const inRoot = (path) => join(machine.root, path);
  const bundleFor = (host, ...more) => {
    const flags = ['--download-only', '--prebuilt', '--for', inRoot(host), '-o', inRoot('media/bundle.tar')];
    return brig(['configure', 'app', '--recipes', lab.recipes, ...SOURCES, ...flags, ...more]);
  };

  beforeAll(async () => {
    machine = hardenedMachine();
    lab = newLab().add('app', { files, steps, tools: ['cc'], test: 'app /' });
    copyFileSync(join(BIN, 'gather'), inRoot('opt/lab/gather'));
    await run('/opt/lab/gather -o home.json; /opt/lab/gather --prefix /opt/lab -o host.json');
  }, 600_000);

  test('gather reports what the machine lacks', async () => {
    const { toolchain } = JSON.parse(readFileSync(inRoot('home/user/host.json'), 'utf8'));
    expect(toolchain).toMatchObject({ libc: { version: '2.17' }, temp: { noexec: true }, prefix: { noexec: false } });
    expect(toolchain.tools.filter(({ present }) => !present).map(({ name }) => name)).toEqual(
      expect.arrayContaining(['tar', 'gzip', 'cc']),
    );
    const { stderr } = await machine.run('cp /usr/bin/true .; ./true');
    expect(stderr).toContain('Permission denied');
  });

  test('a bundle for a prefix that is mounted noexec is refused here', async () => {
    expect(await bundleFor('home/user/home.json')).toMatchObject({
      code: 3,
      stderr: expect.stringContaining('noexec'),
    });
  });

  test("a prebuilt bundle installs by the summary's line, and runs", async () => {
    const summary = await succeed(bundleFor('home/user/host.json', '--prefix', '/opt/lab'));
    const [, line] = /There, run:\n(.*)\n$/.exec(summary);
    const { code, stderr } = await machine.run('sh /media/bundle.tar');
    expect([code, stderr]).toEqual([3, expect.stringMatching(/noexec.*--prefix/s)]);
    await run(`cd /media; ${line}`);
    expect(await run('. /opt/lab/env.sh; printf 12345 > five; app five; brig prefix verify >&2')).toBe('5\n');
  }, 600_000);

  test('gather, benchmark and package work', async () => {
    const output = await run(`. /opt/lab/env.sh; brig traces make trace.pcap --size 100K >&2
      benchmark --command 'app {trace}' -r trace.pcap --runs 2 >&2; package >&2; gather --full --only built`);
    expect(JSON.parse(output).built).toMatchObject([{ name: 'app' }]);
    const { trials } = JSON.parse(sh('bzip2 -dc benchmark-output.bz2', inRoot('home/user')));
    expect(trials[0].runs).toHaveLength(2);
    for (const { wall_seconds, peak_rss_bytes } of trials[0].runs)
      expect(wall_seconds * peak_rss_bytes).toBeGreaterThan(0);
  });

  test("the administrator's list has each program and library, with its size and hash", async () => {
    const listed = (await run('/opt/lab/bin/brig prefix hashes')).trim().split('\n');
    const real = await run(`for path in /opt/lab/bin/app /opt/lab/bin/brig /opt/lab/lib/*; do
      echo $path $(wc -c < $path) $(sha256sum < $path | cut -c 1-64); done`);
    expect(listed).toEqual(expect.arrayContaining(real.trim().split('\n')));
  });
});
