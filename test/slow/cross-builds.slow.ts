// Small programs of each build system, prebuilt here for all six Linux and FreeBSD targets.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { lacksNamespaces, lacksRoot, lacksTool, scratch, sh } from '../support/index.ts';
import { newLab } from '../support/lab.ts';
import { muslSystem } from '../support/minimal-system.ts';
import { CACHE, INSTALL, offlineMachine } from '../support/trip.ts';

/** What `file` says of a program for each target. */
const TARGETS = {
  'linux-x64': /x86-64.*ld-linux-x86-64/,
  'linux-arm64': /aarch64.*ld-linux-aarch64/,
  'linux-x64-musl': /x86-64.*ld-musl-x86_64/,
  'linux-arm64-musl': /aarch64.*ld-musl-aarch64/,
  'freebsd-x64': /x86-64.*ld-elf\.so.*FreeBSD/,
  'freebsd-arm64': /aarch64.*ld-elf\.so.*FreeBSD/,
};
const SYSTEMS = ['autotools', 'cmake', 'meson', 'make'];
/** It uses the C library's variables, which must each have their own address. */
const MAIN = `#include <answer.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
int main(void) { optarg = 0; fprintf(stdout, "%d\\n", getenv("PATH") && optind == 1 && stdout != stderr ? answer() : 0); }
`;
const program = (name) => ({ depends: { libanswer: '*' }, test: `test "$(${name})" = 42` });

/** A libtool library, as its maintainer would release it. */
function libraryFiles() {
  const tree = scratch({
    'answer.c': 'int answer(void) { return 42; }\n',
    'answer.h': 'int answer(void);\n',
    'main.c': MAIN,
    'configure.ac':
      'AC_INIT([answer], [1])\nAM_INIT_AUTOMAKE([foreign])\nAC_PROG_CC\nLT_INIT([disable-static])\nAC_CONFIG_FILES([Makefile answer.pc])\nAC_OUTPUT\n',
    'answer.pc.in': 'Name: answer\nDescription: answer\nVersion: 1\nLibs: -L@prefix@/lib -lanswer\n',
    'Makefile.am': `lib_LTLIBRARIES = libanswer.la\nlibanswer_la_SOURCES = answer.c\ninclude_HEADERS = answer.h
pcdir = $(libdir)/pkgconfig\npc_DATA = answer.pc
bin_PROGRAMS = by-autotools\nby_autotools_SOURCES = main.c\nby_autotools_LDADD = libanswer.la\n`,
  });
  const names = sh('autoreconf -fi >&2 && rm -r autom4te.cache && ls', tree).trim().split('\n');
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(tree, name), 'utf8')]));
}

function labOfPrograms() {
  const lab = newLab().add('libanswer', {
    files: libraryFiles(),
    tools: ['cc', 'make'],
    before: ['chmod +x compile config.guess config.sub depcomp install-sh missing'],
    build: { system: 'autotools' },
    test: program('by-autotools').test,
  });
  lab.add('by-cmake', {
    ...program('by-cmake'),
    tools: ['cc', 'make', 'cmake'],
    files: {
      'main.c': MAIN,
      'CMakeLists.txt': `cmake_minimum_required(VERSION 3.13)\nproject(app C)\nfind_library(ANSWER answer REQUIRED)
        add_executable(by-cmake main.c)\ntarget_link_libraries(by-cmake \${ANSWER})\ninstall(TARGETS by-cmake)\n`,
    },
    build: { system: 'cmake' },
  });
  lab.add('by-meson', {
    ...program('by-meson'),
    tools: ['cc', 'meson', 'ninja', 'pkg-config'],
    files: {
      'main.c': MAIN,
      'meson.build': `project('app', 'c')\nexecutable('by-meson', 'main.c', dependencies: dependency('answer'), install: true)\n`,
    },
    build: { system: 'meson' },
  });
  // This build runs a program that it has compiled.
  return lab.add('by-make', {
    ...program('by-make'),
    tools: ['cc', 'make'],
    files: {
      'main.txt': MAIN,
      'copy.c': '#include <stdio.h>\nint main(void) { for (int c; (c = getchar()) != EOF; ) putchar(c); }\n',
      Makefile: `by-make: ; $(CC_FOR_BUILD) -o copy copy.c && ./copy < main.txt > main.c && $(CC) -o $@ main.c -lanswer
install: ; mkdir -p $(DESTDIR)$(PREFIX)/bin && cp by-make $(DESTDIR)$(PREFIX)/bin && echo $(BRIG_TARGET) $(NOTE) > $(DESTDIR)$(PREFIX)/target\n`,
    },
    build: { system: 'make' },
    target: { 'freebsd-arm64': { build: { extra_args: ['NOTE=overridden'] } } },
  });
}

const tools = ['pip3', 'debootstrap', 'qemu-aarch64-static', 'autoreconf', 'libtoolize', 'cmake', 'meson', 'file'];

describe.skipIf(lacksRoot() || lacksNamespaces() || tools.some(lacksTool))('--prebuilt --portable', () => {
  const flagsFor = (lab, targets) => ['--recipes', lab.recipes, '--prebuilt', '--portable', '--target', targets];

  test('builds with autotools, CMake, Meson and make for every target', async () => {
    const machine = offlineMachine(await muslSystem());
    const flags = [...flagsFor(labOfPrograms(), Object.keys(TARGETS).join()), '--no-sources', ...CACHE];
    const result = await machine.bundle(['by-cmake', 'by-meson', 'by-make', ...flags]);
    expect(result.not_prebuilt).toEqual([]);
    expect(result.not_tested.filter(({ target }) => target === 'linux-arm64')).toEqual([]);
    expect(sh('tar tf bundle.tar', machine.home)).not.toContain('sources/');
    for (const [target, description] of Object.entries(TARGETS)) {
      const folder = scratch();
      sh(`tar xf ${machine.home}/bundle.tar --wildcards 'prebuilt/*-${target}.tar.gz'`, folder);
      sh(`for archive in prebuilt/*-${target}.tar.gz; do tar xf "$archive" --strip-components=1; done`, folder);
      for (const system of SYSTEMS) expect(sh(`file bin/by-${system}`, folder)).toMatch(description);
      expect(sh('cat target', folder).trim()).toBe(target === 'freebsd-arm64' ? `${target} overridden` : target);
    }
    const output = await machine.run(`${INSTALL}; ${SYSTEMS.map((system) => `lab/bin/by-${system}`).join('; ')}`);
    expect(output).toBe('42\n'.repeat(SYSTEMS.length));
  }, 3_600_000);

  test("names a package that can't be cross-built, and carries what the offline machine needs to build it", async () => {
    const lab = newLab().add('native', {
      tools: ['cc'],
      files: { 'main.c': '#include <stdio.h>\nint main(void) { puts("built"); }\n' },
      steps: ['test -z "$CROSS_COMPILING"', 'mkdir "$DESTDIR$PREFIX/bin"', 'cc -o "$DESTDIR$PREFIX/bin/native" main.c'],
    });
    const machine = offlineMachine(await muslSystem());
    const result = await machine.bundle(['native', ...flagsFor(lab, 'linux-x64-musl'), ...CACHE]);
    expect(result.not_prebuilt).toMatchObject([{ name: 'native', target: 'linux-x64-musl' }]);
    expect(result.carried_tools.map(({ name }) => name)).toContain('zig');
    expect(await machine.run(`${INSTALL}; lab/bin/native`)).toBe('built\n');
  }, 3_600_000);
});
