// Builds for another machine are for the baseline processor, or record what they need. QEMU stands for an old machine.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { check } from '../../src/check/check.ts';
import { unknownMachine } from '../../src/check/machine.ts';
import { describeExtensions, levelOf, machineExtensions } from '../../src/system/processor.ts';
import { BIN, brig, exec, lacks, lacksNamespaces, lacksRoot, lacksTool } from '../support/index.ts';
import { newLab } from '../support/lab.ts';
import { succeed } from '../support/trip.ts';

const V2 = 'sse2 pni ssse3 sse4_1 sse4_2 popcnt cx16';

test.each([
  ['Linux on a Core 2', 'fpu sse sse2 pni ssse3 cx16', 1, 'pni, ssse3 and cx16'],
  ['Linux on Sandy Bridge', `${V2} avx aes`, 2, 'x86-64-v2, avx and aes'],
  ['Linux on Haswell', `${V2} avx avx2 bmi1 bmi2 f16c fma abm movbe`, 3, 'x86-64-v3'],
  [
    'FreeBSD',
    'SSE2 SSE3 SSSE3 SSE4.1 SSE4.2 POPCNT CX16 AESNI AVX AVX2 BMI1 BMI2 F16C FMA ABM MOVBE',
    3,
    'x86-64-v3 and aes',
  ],
  ['macOS', 'SSE2 SSE3 SSSE3 SSE4.1 SSE4.2 POPCNT CX16 AVX1.0 AVX2 BMI1 BMI2 F16C FMA LZCNT MOVBE', 3, 'x86-64-v3'],
])('the level of %s is read from its flags', (_, flags, level, words) => {
  const extensions = machineExtensions(flags.split(' '), 'linux-x64');
  expect([levelOf(extensions), describeExtensions(extensions)]).toEqual([level, words]);
});

test('flags that are absent or in unknown words say nothing of the processor', () => {
  expect(machineExtensions(undefined, 'linux-x64')).toBeUndefined();
  expect(machineExtensions(['FEAT_LSE'], 'darwin-arm64')).toBeUndefined();
  expect(machineExtensions(['fp', 'asimd', 'crc32', 'atomics'], 'linux-arm64')).toEqual(['atomics', 'crc32']);
});

test("FreeBSD 15 lacks 14's libutil", () => {
  const needs = ['libutil.so.9', 'libexecinfo.so.1'].map((name) => ({ kind: 'library', name, user: 'tmux' }));
  const statesOn = (libc) => check(needs, { ...unknownMachine('freebsd-x64'), libc }).map(({ state }) => state);
  expect(['14.3', '15.0', undefined].map(statesOn)).toEqual([
    ['met', 'met'],
    ['missing', 'met'],
    ['unknown', 'unknown'],
  ]);
});

const files = {
  'half.c': 'double half(double x) { return x * 0.5; }',
  'main.c': '#include <stdio.h>\ndouble half(double);\nint main(int n, char **v) { printf("%.1f\\n", half(n) + n); }',
  'asks.c': `#include <stdio.h>\ndouble half(double);
    int main(int n, char **v) { printf("%.1f\\n", (__builtin_cpu_supports("avx2") ? half(n) : 0.5) + n); }`,
  flags: '-march=haswell',
  'main.rs': 'fn main() { println!("{:.1}", std::env::args().count() as f64 * 1.5) }',
};
const V3 = expect.arrayContaining(['avx2', 'fma', 'bmi2']);
/** Each package's tools, its command, and the extensions that it must be found to need. */
const BUILDS = {
  native: [['cc'], 'cc -O2 -march=native -mtune=native -o app main.c half.c'],
  triple: [['cc'], 'x86_64-linux-gnu-gcc-$(cc -dumpversion) -O2 -march=native -o app main.c half.c'],
  path: [['cc'], '/usr/bin/cc -O2 -o app main.c half.c'],
  tuned: [['cc'], 'cc -O2 -mtune=haswell -o app main.c half.c'],
  chooses: [['cc'], 'cc -O2 -mavx2 -c half.c && cc -O2 -s -o app asks.c half.o'],
  rustnative: [['rustc', 'cc'], 'rustc -O -C target-cpu=native -o app main.rs'],
  named: [['cc'], 'cc -O2 @flags -s -o app main.c half.c', V3],
  whole: [['cc'], 'cc -O2 -march=x86-64-v3 -o app asks.c half.c', V3],
  part: [['cc'], 'cc -O2 -mavx -c half.c && cc -o app main.c half.o', expect.arrayContaining(['avx', 'sse4_2'])],
  rustnamed: [['rustc', 'cc'], 'rustc -O -Ctarget-feature=+avx2,+fma,+bmi2 -o app main.rs', V3],
};
const lacksNewProcessor = () =>
  lacks(
    'a processor with AVX2',
    process.platform === 'linux' && /\bavx2\b/.test(readFileSync('/proc/cpuinfo', 'utf8')),
  );

describe.skipIf(
  lacksNewProcessor() || lacksRoot() || lacksNamespaces() || ['qemu-x86_64-static', 'rustc'].some(lacksTool),
)("with the machine's compilers", () => {
  const lab = newLab();
  const bundle = join(lab.folder, 'bundle.tar');
  let written = { code: -1, stdout: '', stderr: '' };
  beforeAll(async () => {
    for (const [name, [tools, command]] of Object.entries(BUILDS))
      lab.add(name, { files, tools, steps: [command, `install -D app "$DESTDIR$PREFIX/bin/${name}"`] });
    const flags = ['--download-only', '--prebuilt', '--no-sources', '-o', bundle];
    written = await brig(['configure', ...Object.keys(BUILDS), ...lab.flags, ...flags]);
    expect(written.code, written.stderr).toBe(0);
    await succeed(brig(['configure', '--from', bundle, '--prefix', lab.prefix]));
  }, 300_000);

  test.each(Object.keys(BUILDS))('%s runs on an old processor, or its need is recorded', async (name) => {
    const needed = BUILDS[name][2];
    const manifest = JSON.parse((await exec('tar', ['xOf', bundle, 'brig.json'])).stdout);
    expect(manifest.prebuilt_sets[0].packages.find((each) => each.name === name).processor).toEqual(needed);
    expect(written.stderr.includes(`${name} for linux-x64 needs a processor with`)).toBe(!!needed);
    expect(written.stderr.includes(`${name} for linux-x64: Brig can't tell which processor`)).toBe(name === 'path');
    const old = await exec('sh', ['-c', `ulimit -c 0; qemu-x86_64-static -cpu core2duo ${lab.prefix}/bin/${name}`]);
    expect(old.stdout).toBe(needed ? '' : '1.5\n');
  });

  test('the need is checked against an inventory', async () => {
    const inventory = JSON.parse(await succeed(brig(['gather', '--only', 'system,toolchain,cpu_features'])));
    const checked = (changes) => {
      writeFileSync(join(lab.folder, 'host.json'), JSON.stringify({ ...inventory, ...changes }));
      return brig(['bundle', 'check', bundle, '--for', join(lab.folder, 'host.json')]);
    };
    expect(written.stdout).toMatch(/to use what is prebuilt .* a processor with x86-64-v3/);
    expect(await checked({})).toMatchObject({ code: 0, stdout: expect.not.stringContaining('processor') });
    const lacking = expect.stringMatching(/a processor with x86-64-v3: it lacks avx, avx2, .* needed by whole/);
    expect(await checked({ cpu_features: V2.split(' ') })).toMatchObject({ code: 3, stdout: lacking });
    const unknown = expect.stringContaining('a processor with x86-64-v3');
    expect(await checked({ cpu_features: undefined })).toMatchObject({ code: 0, stdout: unknown });
  });

  test('the need is checked on the machine that installs', async () => {
    const cpuinfo = join(lab.folder, 'cpuinfo');
    writeFileSync(cpuinfo, readFileSync('/proc/cpuinfo', 'utf8').replaceAll(' avx2', ''));
    const install = `${BIN}/configure --from ${bundle} --prefix ${lab.folder}/old`;
    const { code, stderr } = await exec('unshare', [
      '-m',
      'sh',
      '-c',
      `mount --bind ${cpuinfo} /proc/cpuinfo && ${install}`,
    ]);
    expect([code, stderr]).toEqual([3, expect.stringContaining('this machine lacks avx2')]);
  });
});
