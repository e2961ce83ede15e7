// The default recipes, prebuilt for four targets in one bundle, and installed at prefixes that it does not name.
import { copyFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { compareDotted } from '../../src/system/dotted.ts';
import { lacksNamespaces, lacksRoot, lacksTool, scratch, sh } from '../support/index.ts';
import { minimalDebian11, muslSystem, runOnArm64 } from '../support/minimal-system.ts';
import { CACHE, INSTALL, offlineMachine, succeed } from '../support/trip.ts';

const TARGETS = ['linux-x64', 'linux-arm64', 'linux-x64-musl', 'freebsd-x64'];
const PACKAGES = ['hwloc', 'libpcap', 'libstatgrab', 'tcpdump'];
/** In /lib and /usr/lib of FreeBSD 14. */
const FREEBSD_BASE = /^lib(c\.so\.7|m\.so\.5|thr\.so\.3|(dl|rt|execinfo)\.so\.1|util\.so\.9|(kvm|devstat)\.so\.7)$/;

const OFFLINE_STEPS = `
! command -v cc && ! command -v make || exit 1
${INSTALL}
. lab/env.sh
brig prefix verify
brig traces make --size 100K -o trace.pcap
tcpdump -nr trace.pcap | grep -q 'Flags \\[S\\]'
lstopo - | grep -q Machine
statgrab mem.total | grep -q 'mem.total = [1-9]'
test "$(pcap-config --cflags | tr -d ' ')" = -I/home/user/lab/include
for file in lab/lib/pkgconfig/*.pc; do grep -qx 'prefix="\\{0,1\\}/home/user/lab"\\{0,1\\}' "$file"; done`;

function expectUnpacked({ packages }) {
  const unpacked = packages.filter(({ action }) => action === 'prebuilt').map(({ name }) => name);
  expect(unpacked).toEqual(expect.arrayContaining(PACKAGES));
  expect(packages.filter(({ action }) => action === 'build')).toEqual([]);
}

const tools = ['debootstrap', 'pip3', 'qemu-aarch64-static', 'readelf'];

describe.skipIf(lacksRoot() || lacksNamespaces() || tools.some(lacksTool))('one prebuilt bundle', () => {
  let bundle = '';
  let result = {};
  beforeAll(async () => {
    const here = offlineMachine('/');
    result = await here.bundle(['--prebuilt', '--portable', '--target', TARGETS.join(), ...CACHE]);
    bundle = join(here.home, 'bundle.tar');
  }, 7_200_000);

  /** What readelf says of each program and shared library of a target. */
  function binariesOf(target) {
    const folder = scratch();
    sh(`tar xf ${bundle} --wildcards 'prebuilt/*-${target}.tar.gz' && mkdir files`, folder);
    sh(`for archive in prebuilt/*-${target}.tar.gz; do tar xf "$archive" -C files --strip-components=1; done`, folder);
    const paths = sh("find files -type f -exec file {} + | sed -n 's/: *ELF .*//p'", folder).trim().split('\n');
    expect(paths.length).toBeGreaterThan(10);
    const own = readdirSync(join(folder, 'files/lib'));
    return paths.map((path) => ({ path, own, text: sh(`readelf -hdnV ${path}`, folder) }));
  }

  test('has every package for every target, and says whose smoke tests did not run', () => {
    expect(result.not_prebuilt).toEqual([]);
    const untested = (target) => result.not_tested.filter((each) => each.target === target).map(({ name }) => name);
    expect(untested('freebsd-x64').sort()).toEqual(PACKAGES);
    expect([...untested('linux-x64'), ...untested('linux-arm64')]).toEqual([]);
  });

  test.each([
    ['Debian 11', minimalDebian11],
    ['musl and BusyBox', muslSystem],
  ])(
    'installs and runs on %s',
    async (_, system) => {
      const machine = offlineMachine(await system());
      copyFileSync(bundle, join(machine.home, 'bundle.tar'));
      await machine.run(OFFLINE_STEPS);
      expectUnpacked(machine.read('installed.json'));
    },
    900_000,
  );

  test('installs and runs on arm64, under qemu-user', async () => {
    const machine = offlineMachine('/');
    copyFileSync(bundle, join(machine.home, 'bundle.tar'));
    await succeed(runOnArm64(machine.home, `test "$(uname -m)" = aarch64\n${OFFLINE_STEPS}`));
    expectUnpacked(machine.read('installed.json'));
  }, 1_800_000);

  test.each(['linux-x64', 'linux-arm64'])('needs no glibc newer than 2.17 on %s', (target) => {
    const versions = binariesOf(target).flatMap(({ text }) => text.match(/(?<=GLIBC_)[\d.]+/g) ?? []);
    expect(compareDotted(versions.sort(compareDotted).at(-1), '2.17')).toBeLessThanOrEqual(0);
  });

  test("has FreeBSD programs that need only their own libraries and the base system's", () => {
    for (const { path, own, text } of binariesOf('freebsd-x64')) {
      expect(text, path).toMatch(/Name: FBSD_1\.0/);
      expect(text, path).toMatch(/Machine: +Advanced Micro Devices X86-64/);
      const needed = text.match(/(?<=Shared library: \[)[^\]]+/g);
      expect(needed, path).toContain('libc.so.7');
      expect(needed.filter((name) => !own.includes(name) && !FREEBSD_BASE.test(name))).toEqual([]);
    }
  });
});
