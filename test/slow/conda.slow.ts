// conda-forge's real packages, at more length than `npm test` has time for.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { fetchPackages } from '../../src/conda/channel/fetch.ts';
import { solve } from '../../src/conda/channel/solve.ts';
import { unpackPackages } from '../../src/conda/install/environment.ts';
import { findSignatureFault, readMachO } from '../../src/executable/macho.ts';
import { expectSameAsMicromamba } from '../support/conda.ts';
import { WITH_CONDA } from '../support/conda-channel.ts';
import { brig, lacksNamespaces, lacksRoot, lacksTool, scratch, sh } from '../support/index.ts';
import { newLab } from '../support/lab.ts';
import { minimalDebian11 } from '../support/minimal-system.ts';
import { CACHE, INSTALL, offlineMachine, succeed, withConda } from '../support/trip.ts';

describe.skipIf(lacksTool('micromamba'))('conda-forge', { timeout: 900_000 }, () => {
  test('the tree of git, Python and three more is that of micromamba', async () => {
    const bundle = join(scratch(), 'bundle.tar');
    const names = ['git', 'python@3.12', 'ripgrep', 'htop', 'jq'].map((name) => `conda:${name}`);
    await succeed(brig(['configure', ...names, '--download-only', '-o', bundle, ...CACHE], { env: WITH_CONDA }));
    await expectSameAsMicromamba(bundle, ['bin/pip', 'bin/pip3', 'bin/wheel']);
  });

  /** Unpacks Python for another machine, and returns the contents of the files that hold `path`. */
  async function unpackPython(target, folder, path) {
    vi.stubEnv('MAMBA_EXE', WITH_CONDA.MAMBA_EXE);
    const options = { cache: CACHE[1] ?? scratch() };
    const records = await solve(['python'], { target }, options);
    const archives = await fetchPackages(records, target, options);
    const packages = records.map((record, index) => ({ record, archive: archives[index].path }));
    const files = (await unpackPackages(packages, { folder, path })).flat().filter(({ type }) => type === 'file');
    return files.map((file) => readFileSync(join(folder, file.path))).filter((bytes) => bytes.includes(path));
  }

  test.each(['darwin-arm64', 'darwin-x64'])(
    'programs for %s have their paths changed, and no broken signature',
    async (target) => {
      const changed = (await unpackPython(target, scratch(), '/Users/someone/lab')).filter((bytes) => readMachO(bytes));
      expect(changed.length).toBeGreaterThan(3);
      // macOS runs unsigned programs on x86-64.
      const allowed = target === 'darwin-x64' ? [undefined, 'it has no code signature'] : [undefined];
      expect(changed.map(findSignatureFault).filter((fault) => !allowed.includes(fault))).toEqual([]);
    },
  );

  test.skipIf(lacksTool('qemu-aarch64-static'))('Python for arm64 runs under qemu-user', async () => {
    const folder = scratch();
    await unpackPython('linux-arm64', folder, folder);
    const script =
      'import platform, sqlite3, ssl; print(platform.machine(), ssl.get_default_verify_paths().openssl_cafile)';
    expect(sh(`qemu-aarch64-static -L /usr/aarch64-linux-gnu conda/bin/python3 -B -c '${script}'`, folder)).toBe(
      `aarch64 ${folder}/conda/ssl/cert.pem\n`,
    );
  });

  test.skipIf(lacksRoot() || lacksNamespaces())(
    'the portable GCC links a library that needs a newer glibc than its own',
    async () => {
      const files = {
        'main.c': 'void *udev_new(void); int main(void) { return !udev_new(); }',
        'CMakeLists.txt': `cmake_minimum_required(VERSION 3.13)
        project(app C)
        find_path(MATH_HEADER math.h REQUIRED)
        find_library(MATH m REQUIRED)
        add_executable(app main.c)
        target_link_libraries(app -l:libudev.so.1)
        install(TARGETS app)`,
      };
      const lab = newLab().add('app', {
        files,
        tools: ['cc'],
        build: { system: 'cmake' },
        depends: { 'conda:libudev1': '>=260' },
      });
      const machine = offlineMachine(await minimalDebian11());
      const flags = ['--for', await machine.gather(), '--prebuilt', '--no-sources', ...withConda(), ...CACHE];
      await machine.bundle(['app', '--recipes', lab.recipes, ...flags]);
      expect(await machine.run(`${INSTALL}; lab/bin/app; ldd lab/bin/app`)).toContain('lab/conda/lib/libudev.so.1');
    },
  );

  test.skipIf(lacksRoot() || lacksNamespaces())(
    'a machine with no Rust builds a crate whose script runs rustc',
    async () => {
      const files = {
        'Cargo.toml': '[package]\nname = "app"\nversion = "1.0.0"\nedition = "2021"',
        'build.rs': `fn main() {
        assert!(std::process::Command::new(std::env::var("RUSTC").unwrap()).arg("-V").status().unwrap().success());
      }`,
        'src/main.rs': 'fn main() { println!("{}", 6 * 7); }',
      };
      const steps = ['cargo build', 'mkdir -p "$DESTDIR$PREFIX/bin"; cp target/debug/app "$DESTDIR$PREFIX/bin"'];
      const lab = newLab().add('app', { files, steps, tools: ['cc', 'cargo', 'rustc'] });
      const machine = offlineMachine(await minimalDebian11());
      const flags = ['--for', await machine.gather(), '--rehearse', ...withConda(), ...CACHE];
      const { carried_tools } = await machine.bundle(['app', '--recipes', lab.recipes, ...flags]);
      expect(carried_tools.map(({ name }) => name)).toContain('rust');
      expect(await machine.run(`${INSTALL}; lab/bin/app`)).toBe('42\n');
    },
  );
});
