import { chmodSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { hostTarget } from '../../src/executable/targets.ts';
import { liveSource } from '../../src/inventory/probe/live.ts';
import { parseToolVersion } from '../../src/inventory/toolchain/versions.ts';
import { which } from '../../src/system/which.ts';
import { BIN, exec, lacksNamespaces, lacksRoot, lacksTool, scratch, sh } from '../support/index.ts';
import { replay, SERVER, SERVER_INDEX } from './support.ts';

const GATHER = join(BIN, 'gather');
/** Each path is a program, or with ` -> ` a link to one. */
const stats = (...paths) =>
  Object.fromEntries(
    paths.map((entry) => entry.split(' -> ')).map(([path, target], size) => [path, { path: target, size }]),
  );
const found = ({ tools }) =>
  Object.fromEntries(tools.filter(({ present }) => present).map(({ name, version }) => [name, version]));
const toolchainOf = async (platform, texts, index) => (await replay(platform, texts, index, {})).toolchain;

describe.skipIf(process.platform !== 'linux')('on this machine', () => {
  const live = async (env) => JSON.parse((await exec(GATHER, [], { env, cwd: scratch() })).stdout).toolchain;

  test('the tools are those of PATH, with the versions that they print, and no path is named', async () => {
    const toolchain = await live();
    expect(toolchain.target).toBe(hostTarget());
    expect(JSON.stringify(toolchain)).not.toContain('/');
    for (const { name, present } of toolchain.tools) expect([name, present]).toEqual([name, Boolean(which(name))]);
    for (const [name, version] of Object.entries(found(toolchain)).filter(([, known]) => known))
      expect(sh(`${which(name)} ${name === 'go' ? 'version' : '--version'}`)).toContain(version);
    expect(sh('ldd --version 2>&1 || true')).toContain(toolchain.libc.version);
    expect(toolchain.tools.find(({ name }) => name === 'sed')).toEqual({ name: 'sed', present: true, version: null });
  });

  test('a tool outside the package database is asked, but not a shim', async () => {
    const folder = scratch({
      'bin/meson': '#!/bin/sh\necho 9.8.7\n',
      'bin/ninja': 'not executable',
      'shims/bison': '#!/bin/sh\necho 1.2.3\n',
    });
    for (const file of ['bin/meson', 'shims/bison']) chmodSync(join(folder, file), 0o755);
    symlinkSync('gone', join(folder, 'bin/clang'));
    const tools = found(await live({ PATH: `${folder}/bin:${folder}/shims` }));
    expect(tools).toMatchObject({ meson: '9.8.7', bison: null });
    for (const name of ['ninja', 'clang']) expect(name in tools).toBe(Boolean(which(name, '/usr/local/bin:/usr/bin')));
  });

  test.skipIf(lacksRoot() || lacksNamespaces() || lacksTool('rpmbuild'))("rpm's database is read without rpm", () => {
    const cwd = scratch({
      spec: 'Name: make\nVersion: 7.7.1\nRelease: 2.el9\nSummary: x\nLicense: x\nBuildArch: noarch\n%description\n%files\n',
    });
    const script = `rpmbuild --quiet -bb --define "_topdir $PWD" spec >&2; rpm --dbpath $PWD/db -i RPMS/noarch/*.rpm
      unshare -m sh -ec 'mount -t tmpfs none /var/lib; cp -r db /var/lib/rpm; mount --bind /bin/false /usr/bin/rpm; ${GATHER}'`;
    expect(found(JSON.parse(sh(script, cwd)).toolchain).make).toBe('7.7.1');
  });

  test.skipIf(lacksRoot() || lacksNamespaces() || lacksTool('setpriv'))(
    'a small noexec temp folder, and a user who may not create namespaces',
    () => {
      const script = `chmod 755 .; cp ${GATHER} .; mkdir small; unshare -rm sh -ec '
        mount -t tmpfs -o size=1m,noexec none small
        TMPDIR=$PWD/small ./gather --prefix small/not/yet >first
        echo 0 >/proc/sys/user/max_user_namespaces
        setpriv --bounding-set=-all ./gather >second'; printf "[%s,%s]" "$(cat first)" "$(cat second)"`;
      const [first, second] = JSON.parse(sh(script, scratch())).map(({ toolchain }) => toolchain);
      const small = { free_bytes: 2 ** 20, noexec: true };
      expect(first).toMatchObject({ temp: small, prefix: small, namespaces: true });
      expect(second.namespaces).toBe(false);
    },
  );
});

test("dpkg's versions lose their epoch and revision, and removed packages don't count", async () => {
  const entry = (name, version, state = 'installed') =>
    `Package: ${name}\nStatus: install ok ${state}\nArchitecture: arm64\nVersion: ${version}\n\n`;
  const toolchain = await toolchainOf(
    'Linux',
    {
      uname: 'Linux x 6.1.0 #1 aarch64',
      '/var/lib/dpkg/status':
        entry('cargo', '0.66.0+ds1-1') +
        entry('gcc-10', '10.2.1-6') +
        entry('libc6', '2.31-13+deb11u5') +
        entry('m4', '1:1.5+really1.4.19-3') +
        entry('make', '3.81-1', 'config-files') +
        entry('make-guile', '4.3-4.1'),
    },
    {
      stats: stats(
        ...['/usr/bin', '/usr/bin/cargo', '/usr/bin/m4', '/usr/bin/make', '/usr/include/stdio.h'],
        '/usr/bin/cc -> /usr/bin/aarch64-linux-gnu-gcc-10',
      ),
    },
  );
  expect(found(toolchain)).toEqual({ cc: '10.2.1', cargo: '1.65.0', m4: '1.4.19', make: '4.3' });
  expect(toolchain).toMatchObject({ target: 'linux-arm64', libc: { name: 'glibc', version: '2.31' } });
  expect([toolchain.c_headers, toolchain.cxx_headers, toolchain.kernel_headers]).toEqual([true, false, false]);
});

test.each([
  ['apk', { '/lib/apk/db/installed': 'C:x\nP:musl\nV:1.2.5-r0\n\nC:y\nP:gcc\nV:13.2.1_git20240309-r0\n\n' }, 'musl'],
  [
    'pacman',
    { '/var/lib/pacman/local/gcc-13.2.1-3/desc': '', '/var/lib/pacman/local/glibc-1.2.5-1/desc': '' },
    'glibc',
  ],
  ['rpm', { 'rpm-tools': 'glibc 1.2.5\npackage clang is not installed\ngcc 13.2.1\n' }, 'glibc'],
])('versions from %s', async (_, texts, name) => {
  const loader = name === 'musl' ? { '/lib/ld-musl-x86_64.so.1': '' } : {};
  const toolchain = await toolchainOf(
    'Linux',
    { uname: 'Linux x 6.1.0 #1 x86_64', ...loader, ...texts },
    { stats: stats('/usr/bin', '/usr/bin/rpm', '/usr/bin/gcc', '/usr/bin/patch -> /bin/busybox') },
  );
  expect(found(toolchain)).toEqual({ gcc: '13.2.1', patch: undefined });
  expect(toolchain.libc).toEqual({ name, version: '1.2.5' });
  expect(toolchain.target).toBe(name === 'musl' ? 'linux-x64-musl' : 'linux-x64');
});

test("a Mac's stubs count only with the Command Line Tools behind them", async () => {
  const texts = {
    uname: 'Darwin x 23.1.0 Darwin Kernel Version arm64',
    sw_vers: 'ProductVersion: 14.5',
    'version-cc': 'Apple clang version 15.0.0 (clang-1500.3.9.4)',
    'version-perl': '5.34.1',
  };
  const stubs = ['/usr/bin', '/usr/bin/cc', '/usr/bin/m4', '/usr/bin/perl'];
  const bare = await toolchainOf('Darwin', texts, { stats: stats(...stubs) });
  expect(found(bare)).toEqual({ perl: '5.34.1' });
  expect(bare).toMatchObject({ target: 'darwin-arm64', libc: { name: 'darwin', version: '14.5' }, c_headers: false });
  const inside = ['', '/usr/bin/cc', '/SDKs/MacOSX.sdk/usr/include', '/SDKs/MacOSX.sdk/usr/include/stdio.h'];
  const tools = inside.map((path) => `/Library/Developer/CommandLineTools${path}`);
  const ready = await toolchainOf('Darwin', texts, { stats: stats(...stubs, ...tools) });
  expect([found(ready), ready.c_headers]).toEqual([{ cc: '15.0.0', perl: '5.34.1' }, true]);
});

test('FreeBSD has its own make, and GNU make from pkg', async () => {
  const toolchain = await toolchainOf(
    'FreeBSD',
    { uname: 'FreeBSD x 14.4-RELEASE GENERIC amd64', pkg: 'gmake 4.4.1_1 x FreeBSD\n', 'version-make': '20220208\n' },
    { stats: stats('/usr/bin', '/usr/local/bin', '/usr/bin/make', '/usr/local/bin/gmake') },
  );
  expect(found(toolchain)).toEqual({ make: '20220208', gmake: '4.4.1' });
  expect(toolchain).toMatchObject({ target: 'freebsd-x64', libc: { version: '14.4' }, namespaces: false });
});

test.each([
  ['gcc (Ubuntu 11.4.0-1ubuntu1~22.04) 11.4.0\nCopyright (C) 2021', '11.4.0'],
  ['GNU ld (GNU Binutils for Debian) 2.40', '2.40'],
  ['/opt/bison-3.0/bin/yacc 3.8.2', '3.8.2'],
  ['go version go1.22.1 linux/amd64', '1.22.1'],
  ['ar: illegal option -- -\nusage:  ar -d [-TLsv] archive file ...', undefined],
])('the version in %j', (text, version) => {
  expect(parseToolVersion(text)).toBe(version);
});

test('a recording of the first release has no toolchain, and says so', async () => {
  const { toolchain, status } = await replay('Linux', SERVER, { ...SERVER_INDEX, prefix: '/usr/local', misses: {} });
  expect([toolchain, status.toolchain]).toEqual([undefined, { state: 'withheld', reason: 'not in the recording' }]);
});

test.each([
  [{}, { fapolicyd: false, selinux: 'disabled', fips: false, namespaces: true }],
  [
    { '/sys/fs/selinux/enforce': '1', '/proc/sys/crypto/fips_enabled': '1\n' },
    { selinux: 'enforcing', fips: true },
  ],
  [{ '/sys/fs/selinux/enforce': '0' }, { selinux: 'permissive' }],
  [
    { '/proc/sys/user/max_user_namespaces': '0' },
    { namespaces: false, namespaces_banned_by: 'user.max_user_namespaces' },
  ],
  [
    { '/proc/sys/kernel/apparmor_restrict_unprivileged_userns': '1' },
    { namespaces: false, namespaces_banned_by: 'kernel.apparmor_restrict_unprivileged_userns' },
  ],
  [{ '/run/fapolicyd.pid': '7\n', '/proc/7/comm': 'fapolicyd\n' }, { fapolicyd: true }],
  [{ '/run/fapolicyd.pid': '7\n', '/proc/7/comm': 'bash\n' }, { fapolicyd: false }],
  [
    { '/run/fapolicyd.pid': '7\n', '/proc/7/comm': 'fapolicyd\n', '/etc/fapolicyd/fapolicyd.conf': 'permissive = 1\n' },
    { fapolicyd: false },
  ],
])('the shareable output has the restrictions of %j', async (files, expected) => {
  const host = {
    '/proc/self/status': 'CapEff:\t0000000000000000\n',
    '/proc/self/mountinfo': SERVER['/proc/self/mountinfo'],
    '/proc/1/comm': 'systemd\n',
    '/etc/fapolicyd/fapolicyd.conf': 'permissive = 0\n',
  };
  const links = { '/proc/self/ns/net': 'net:[1]', '/proc/self/ns/user': 'user:[2]' };
  const index = { links, stats: stats('/usr/bin', '/usr/bin/make') };
  expect(await toolchainOf('Linux', { ...host, ...files }, index)).toMatchObject(expected);
});

test.skipIf(process.platform !== 'linux')('a large database is read in pieces that are whole paragraphs', () => {
  const text = Array.from({ length: 3000 }, (_, id) => `Package: ${id}\n${'x'.repeat(id % 97)}.\n`).join('\n');
  const pieces = [];
  liveSource().paragraphs(join(scratch({ status: text }), 'status'), (piece) => pieces.push(piece.toString()));
  expect(pieces.length).toBeGreaterThan(1);
  expect(pieces.filter((piece) => !piece.startsWith('Package: '))).toEqual([]);
  expect(pieces.join('\n')).toBe(text);
});
