// Each portable compiler does with the cases of compiler-cases.ts what the machine's GCC does, and C++ programs outlive it.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { C_CASES, CXX_CASES, expectedOf, GCC_CASES, printedBy, recipeOfCases } from '../support/compiler-cases.ts';
import { brig, lacksNamespaces, lacksRoot, lacksTool, scratch, sh } from '../support/index.ts';
import { newLab } from '../support/lab.ts';
import { minimalDebian11 } from '../support/minimal-system.ts';
import { CACHE, INSTALL, offlineMachine, withConda } from '../support/trip.ts';

const cache = CACHE.length > 0 ? CACHE : ['--cache', scratch()];
const COMMON = { ...C_CASES, ...CXX_CASES };
const ALL = { ...COMMON, ...GCC_CASES };
const QEMU = '/usr/bin/qemu-aarch64-static -L /usr/aarch64-linux-gnu';
const HOUR = 3_600_000;

/** A C++ library, and a program in another package that catches its exception. */
function labOf(env) {
  const { files } = CXX_CASES['one-runtime'];
  const build = (folder, command) => [`mkdir -p "$DESTDIR$PREFIX/${folder}"`, command];
  return newLab()
    .add('cases', { ...recipeOfCases(ALL, env), tools: ['cc', 'c++'] })
    .add('thrower', {
      files,
      tools: ['c++'],
      steps: build('lib', 'c++ -shared -fPIC -o "$DESTDIR$PREFIX/lib/libl.so" l.cpp'),
    })
    .add('catcher', {
      ...{ files, tools: ['c++'], depends: { thrower: '*' }, test: 'catcher' },
      steps: build('bin', 'c++ -pthread -o "$DESTDIR$PREFIX/bin/catcher" m.cpp -ll'),
    });
}

/** Prebuilds the lab's packages, and unpacks them without relocation. */
async function prebuild(machine, target, flags) {
  const lab = labOf(target === 'linux-arm64' ? { EMULATOR: QEMU } : {});
  const names = target.startsWith('linux') ? ['cases', 'catcher'] : ['catcher'];
  const all = [
    ...names,
    '--recipes',
    lab.recipes,
    '--prebuilt',
    '--no-sources',
    '--target',
    target,
    ...flags,
    ...cache,
  ];
  const result = await machine.bundle(all);
  expect(result.not_prebuilt).toEqual([]);
  const folder = scratch();
  sh(
    `tar xf ${machine.home}/bundle.tar --wildcards 'prebuilt/*'; for f in prebuilt/*; do tar xf $f --strip-components=1; done`,
    folder,
  );
  return { result, folder };
}

const tools = ['debootstrap', 'pip3', 'micromamba', 'c++', 'qemu-aarch64-static', 'readelf'];

describe.skipIf(lacksRoot() || lacksNamespaces() || tools.some(lacksTool))('the same small builds', () => {
  test(
    "with the machine's GCC",
    async () => {
      const { folder } = await prebuild(offlineMachine('/'), 'linux-x64', []);
      expect(printedBy(ALL, folder)).toEqual(expectedOf(ALL));
    },
    HOUR,
  );

  test.each(['linux-x64', 'linux-arm64'])(
    "with conda-forge's GCC for %s",
    async (target) => {
      const machine = offlineMachine(await minimalDebian11());
      const { result, folder } = await prebuild(machine, target, ['--portable', ...withConda()]);
      expect(printedBy(ALL, folder)).toEqual(expectedOf(ALL));
      expect(result.compilers).toEqual([{ target, compiler: expect.stringMatching(/^gcc /) }]);
      expect(result.not_tested).toEqual([]);
      expect(result.requires.prebuilt.glibc).toMatch(/^2\.(\d|1[0-7])\b/);
      expect(result.requires.prebuilt.libraries.filter((name) => /stdc|gcc/.test(name))).toEqual([]);
      expect(sh('readelf -d bin/catcher', folder)).not.toMatch(/conda|wrappers/);
      if (target === 'linux-x64') expect(await machine.run(`${INSTALL}; lab/bin/catcher`)).toBe('11 far ff\n');
    },
    HOUR,
  );

  test(
    "with conda-forge's GCC, carried to a machine that has no compiler",
    async () => {
      const machine = offlineMachine(await minimalDebian11());
      await machine.bundle([
        'cases',
        'catcher',
        '--recipes',
        labOf({}).recipes,
        '--portable',
        ...withConda(),
        ...cache,
      ]);
      const output = await machine.run(
        `${INSTALL}; chmod -R u+w lab/.brig/tools; rm -r lab/.brig/tools; lab/bin/catcher`,
      );
      expect(output).toBe('11 far ff\n');
      expect(machine.read('lab/.brig/receipts/catcher.json').compiler).toMatch(/^gcc /);
      expect(printedBy(ALL, join(machine.home, 'lab'))).toEqual(expectedOf(ALL));
    },
    HOUR,
  );

  test.each([
    ['#include <sys/random.h>', '', 'sys/random.h was not found: it belongs to a newer system'],
    ['int main(void) { return gettid(); }', '', 'The build uses gettid'],
    ['int main(void) { return 0; }', '-fuse-ld=gold', '-fuse-ld=gold is not supported'],
  ])("conda-forge's GCC explains why it can't build %s %s", async (code, flag, said) => {
    const lab = newLab().add('new', { files: { 'm.c': `${code}\n` }, tools: ['cc'], steps: [`cc ${flag} m.c`] });
    const flags = ['--recipes', lab.recipes, '--download-only', '--prebuilt', '--portable', ...withConda(), ...cache];
    const { code: status, stderr } = await brig(['configure', 'new', ...flags], { cwd: scratch() });
    expect([status > 0, stderr]).toEqual([true, expect.stringContaining(said)]);
  });

  test.each(['linux-x64', 'linux-arm64', 'linux-x64-musl'])(
    'with Zig for %s',
    async (target) => {
      const machine = offlineMachine(await minimalDebian11());
      const { result, folder } = await prebuild(machine, target, ['--portable']);
      expect(printedBy(COMMON, folder)).toEqual(expectedOf(COMMON));
      const whenStatic = target.endsWith('musl') ? '42' : expect.stringContaining('-static is not supported');
      expect(printedBy(GCC_CASES, folder)).toEqual({
        static: whenStatic,
        'static-threads': whenStatic,
        openmp: expect.stringContaining('-fopenmp is not supported'),
        objcopy: expect.stringMatching(/objcopy.* not found/),
      });
      expect(result.not_tested).toEqual([]);
      if (target === 'linux-x64') expect(await machine.run(`${INSTALL}; lab/bin/catcher`)).toBe('11 far ff\n');
    },
    HOUR,
  );

  test(
    "with Zig, CMake finds the C library's files",
    async () => {
      const files = {
        'CMakeLists.txt': `cmake_minimum_required(VERSION 3.18)\nproject(finds C)
          find_library(M m REQUIRED)\nfind_path(H math.h REQUIRED)
          add_executable(finds m.c)\ntarget_link_libraries(finds \${M})\ninstall(TARGETS finds)\n`,
        'm.c': '#include <math.h>\nint main(int argc, char **argv) { return exp(argc) < 2; }\n',
      };
      const lab = newLab().add('finds', {
        ...{ files, tools: ['cc', 'make'], build_depends: { cmake: '*' } },
        ...{ build: { system: 'cmake' }, test: 'finds' },
      });
      const flags = ['finds', '--recipes', lab.recipes, '--prebuilt', '--portable', '--no-sources', ...cache];
      expect(await offlineMachine('/').bundle(flags)).toMatchObject({ not_prebuilt: [], not_tested: [] });
    },
    HOUR,
  );

  test(
    'with Zig for FreeBSD, as files',
    async () => {
      const { result, folder } = await prebuild(offlineMachine('/'), 'freebsd-x64', ['--portable']);
      expect(sh('readelf -dn bin/catcher', folder)).toMatch(/libc\+\+-zig\.so.*FreeBSD/s);
      expect(result.requires.prebuilt.libraries).toEqual(['libc.so.7', 'libgcc_s.so.1', 'libm.so.5', 'libthr.so.3']);
    },
    HOUR,
  );
});
