import { copyFileSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { keptFile } from '../../src/executable/cache.ts';
import { checkExecutable } from '../../src/executable/check.ts';
import { hostTarget, selectTargets, TARGETS } from '../../src/executable/targets.ts';
import { sha256File } from '../../src/system/hash.ts';
import { BIN, brig, exec, lacksNamespaces, lacksTool, ROOT, scratch, sh } from '../support/index.ts';

describe('configure --emit', () => {
  const out = scratch();
  const gather = (target) => join(out, target, 'gather');

  beforeAll(async () => {
    const { code, stderr } = await brig(['configure', '--emit', out, '--target', 'all']);
    expect(code, stderr).toBe(0);
  }, 600_000);

  test.each([
    ['linux-x64', /ELF 64-bit.*x86-64.*ld-linux/],
    ['linux-arm64', /ELF 64-bit.*aarch64.*ld-linux/],
    ['linux-x64-musl', /ELF 64-bit.*x86-64.*ld-musl/],
    ['linux-arm64-musl', /ELF 64-bit.*aarch64.*ld-musl/],
    ['darwin-x64', /Mach-O 64-bit.*x86_64/],
    ['darwin-arm64', /Mach-O 64-bit.*arm64/],
    ['freebsd-x64', /ELF 64-bit.*x86-64.*FreeBSD 14\.4/],
    ['freebsd-arm64', /ELF 64-bit.*aarch64.*FreeBSD 14\.4/],
  ])('writes the four programs for %s, which pass for no other target', (target, description) => {
    expect(readdirSync(join(out, target)).sort()).toEqual(['benchmark', 'configure', 'gather', 'package']);
    expect(statSync(gather(target)).size).toBeLessThanOrEqual(110e6);
    expect(sh(`file -b ${gather(target)}`)).toMatch(description);
    const bytes = readFileSync(gather(target));
    for (const other of TARGETS.filter((name) => name !== target)) {
      expect(() => checkExecutable(bytes, other)).toThrow(`compiled for ${other} would not run there`);
    }
  });

  test.each(['darwin-x64', 'darwin-arm64'])('a wrongly signed %s executable is refused', (target) => {
    const bytes = readFileSync(gather(target));
    expect(() => checkExecutable(Buffer.concat([bytes, Buffer.from('x')]), target)).toThrow('does not end the file');
    bytes[5_000_000] ^= 1;
    expect(() => checkExecutable(bytes, target)).toThrow(/page \d+ of \d+ does not match its signed hash/);
  });

  test('a library or a glibc that a bare old system lacks is refused, as is a cut file', () => {
    const changed = (from, to) => {
      const bytes = readFileSync(gather('linux-x64'));
      bytes.write(to, bytes.indexOf(from));
      return () => checkExecutable(bytes, 'linux-x64');
    };
    expect(changed('libdl.so.2\0', 'libzz.so.2')).toThrow('it needs libzz.so.2');
    expect(changed('GLIBC_2.17\0', 'GLIBC_2.34')).toThrow('needs version 2.34');
    expect(() => checkExecutable(readFileSync(gather('linux-x64')).subarray(0, 4096), 'linux-x64')).toThrow(
      'cut short',
    );
  });

  test.skipIf(lacksTool('qemu-aarch64-static'))('the arm64 executable runs', async () => {
    const { code, stdout, stderr } = await exec('qemu-aarch64-static', [
      '-L',
      '/usr/aarch64-linux-gnu',
      gather('linux-arm64'),
    ]);
    expect(code, stderr).toBe(0);
    expect(JSON.parse(stdout).system.arch).toMatch(/^(aarch64|arm64)$/);
  });

  test.skipIf(lacksTool('qemu-x86_64-static'))('the x64 executable runs on a CPU without AVX2', async () => {
    const { code, stdout, stderr } = await exec('qemu-x86_64-static', ['-cpu', 'Nehalem', gather('linux-x64')]);
    expect(code, stderr).toBe(0);
    expect(JSON.parse(stdout).memory).toBeGreaterThan(0);
  });

  test.skipIf(lacksNamespaces())(
    'Node compiles the same bytes, with no network once the runtimes are cached',
    async () => {
      const [again, cache] = [scratch(), scratch()];
      sh(`cp -R "\${XDG_CACHE_HOME:-$HOME/.cache}"/brig/runtimes/bun-*-linux-x64.* ${cache}`);
      sh(
        `mkdir runtimes && mv bun-* runtimes && cp "\${XDG_CACHE_HOME:-$HOME/.cache}"/brig/runtimes/bun-*-darwin-arm64.* runtimes`,
        cache,
      );
      const args = ['--emit', again, '--cache', cache, '--target', `darwin-arm64,${hostTarget()}`];
      const { code, stderr } = await exec('unshare', [
        '-rn',
        process.execPath,
        join(ROOT, 'bin/configure.js'),
        ...args,
      ]);
      expect(code, stderr).toBe(0);
      for (const target of ['darwin-arm64', hostTarget()]) {
        expect(await sha256File(join(again, target, 'gather'))).toBe(await sha256File(gather(target)));
      }
    },
  );
});

test('an executable ignores .env and bunfig.toml in the current folder', async () => {
  const cwd = scratch({
    '.env': 'BRIG_DEBUG=1\n',
    'bunfig.toml': 'preload = ["./x.js"]\n',
    'x.js': 'console.log("preloaded")',
  });
  const { stdout, stderr } = await brig(['manual', 'no-such-topic'], { cwd });
  expect(stdout).toBe('');
  expect(stderr.trimEnd().split('\n')).toHaveLength(2);
});

test('an executable takes its command from how its file name starts', async () => {
  const folder = scratch();
  for (const [name, usage] of [
    ['gather-1.0.bin', 'gather'],
    ['tool', 'brig'],
  ]) {
    copyFileSync(join(BIN, 'brig'), join(folder, name));
    expect((await exec(join(folder, name), ['--help'])).stdout).toMatch(new RegExp(`^Usage: ${usage} `));
  }
});

test('a misspelt target gets a suggestion', () => {
  expect(selectTargets(['Darwin-X64', 'linux-x64', 'linux-x64'])).toEqual(['linux-x64', 'darwin-x64']);
  expect(() => selectTargets(['linux-amd64'])).toThrow(
    expect.objectContaining({ hint: expect.stringContaining('Did you mean') }),
  );
});

test('a kept file is made once, and again when it is damaged', async () => {
  const cache = scratch();
  let made = 0;
  const make = async (folder) => {
    made++;
    writeFileSync(join(folder, 'f'), 'whole');
    return join(folder, 'f');
  };
  const path = await keptFile(cache, 'thing', make);
  expect([await keptFile(cache, 'thing', make), made]).toEqual([path, 1]);
  writeFileSync(path, 'damaged');
  expect([readFileSync(await keptFile(cache, 'thing', make), 'utf8'), made]).toEqual(['whole', 2]);
});
