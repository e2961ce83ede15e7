// One --prebuilt bundle of programs in many languages, installed at prefixes that it does not name, and then moved.
import fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { FILLER } from '../../src/prefix/relocation/placeholder.ts';
import { BIN, exec, lacksNamespaces, lacksTool, scratch, sh } from '../support/index.ts';
import { newLab } from '../support/lab.ts';

const BUILD_MS = 1_200_000;
const D = '"$DESTDIR$PREFIX"';

/** Each prints the data file of its prefix. */
const PROGRAMS = {
  c: {
    tools: ['cc'],
    source: `#include <stdio.h>
      #include <string.h>
      int main(void) { char path[999], line[99]; strcpy(path, "@PREFIX@"); strcat(path, "/share/data");
        FILE *data = fopen(path, "r"); return !data || fputs(fgets(line, 99, data), stdout) < 0; }`,
    build: 'cc -O2 -x c -o program source',
  },
  cpp: {
    tools: ['c++'],
    source: `#include <fstream>
      #include <iostream>
      int main() { std::cout << std::ifstream(std::string("@PREFIX@") + "/share/data").rdbuf(); }`,
    build: 'c++ -O2 -x c++ -o program source',
  },
  rust: {
    tools: ['rustc', 'cc'],
    source: `fn main() { print!("{}", std::fs::read_to_string(format!("{}/share/data", "@PREFIX@")).unwrap()); }`,
    build: 'rustc -O -o program source',
  },
  go: {
    tools: ['go'],
    source: `package main
      import "os"
      var prefix = "@PREFIX@"
      func main() { data, _ := os.ReadFile(prefix + "/share/data"); os.Stdout.Write(data) }`,
    build: 'mv source main.go; CGO_ENABLED=0 go build -o program main.go',
  },
  shell: {
    source: '#!@PREFIX@/libexec/sh -e\ncat @PREFIX@/share/data\n',
    build: `mv source program; mkdir ${D}/libexec; ln -s /bin/sh ${D}/libexec/sh`,
  },
  python: {
    tools: ['python3'],
    source: '#!@PREFIX@/libexec/python3\nprint(open("@PREFIX@/share/data").read(), end="")\n',
    build: `mv source program; mkdir ${D}/libexec; ln -s "$(python3 -c 'import sys; print(sys.executable)')" ${D}/libexec/python3`,
  },
};

const ANSWER = 'int answer(void) { return 42; }\n';
const ASK = '#include <stdio.h>\nint answer(void);\nint main(void) { printf("%d\\n", answer()); }\n';

function addRecipes(lab) {
  lab.add('data', {
    steps: [`mkdir ${D}/share; echo found > ${D}/share/data; ln -s $PREFIX/share/data ${D}/share/link`],
  });
  for (const [name, { tools = [], source, build }] of Object.entries(PROGRAMS)) {
    lab.add(`in-${name}`, {
      ...{ tools, depends: { data: '*' }, files: { template: source }, test: `in-${name} | grep found` },
      steps: ['sed "s|@PREFIX@|$PREFIX|g" template > source', build, `install -D program ${D}/bin/in-${name}`],
    });
  }
  lab.add('by-libtool', {
    tools: ['cc', 'libtool'],
    files: { 'answer.c': ANSWER },
    steps: [
      'libtool --tag=CC --mode=compile cc -c answer.c',
      'libtool --tag=CC --mode=link cc -o libone.la answer.lo -rpath $PREFIX/lib',
      `mkdir ${D}/lib; libtool --mode=install install libone.la ${D}/lib`,
    ],
  });
  lab.add('by-cmake', {
    tools: ['cc', 'cmake', 'make'],
    build: { system: 'cmake' },
    files: {
      'answer.c': ANSWER,
      'CMakeLists.txt': `cmake_minimum_required(VERSION 3.13)
        project(two C)
        add_library(two SHARED answer.c)
        install(TARGETS two EXPORT two DESTINATION \${CMAKE_INSTALL_PREFIX}/lib)
        install(EXPORT two FILE two-config.cmake DESTINATION lib/cmake/two)`,
    },
  });
  return ['by-libtool', 'by-cmake', ...Object.keys(PROGRAMS).map((name) => `in-${name}`)];
}

function expectWorking(prefix) {
  for (const name of Object.keys(PROGRAMS)) expect(sh(`${prefix}/bin/in-${name}`), name).toBe('found\n');
  expect(fs.readlinkSync(join(prefix, 'share/link'))).toBe(`${prefix}/share/data`);
  expect(sh('grep ^libdir lib/libone.la', prefix)).toBe(`libdir='${prefix}/lib'\n`);
  const user = scratch({
    'ask.c': ASK,
    'CMakeLists.txt': `cmake_minimum_required(VERSION 3.13)
      project(ask C)
      find_package(two REQUIRED)
      add_executable(ask ask.c)
      target_link_libraries(ask two)`,
  });
  sh(`libtool --tag=CC --mode=link cc -o one ask.c ${prefix}/lib/libone.la`, user);
  sh(`cmake -DCMAKE_PREFIX_PATH=${prefix} . && make`, user);
  expect(sh('./one; ./ask', user)).toBe('42\n42\n');
  expect(sh(`grep -rlF --exclude-dir=.brig ${FILLER.slice(-12)} . || :`, prefix)).toBe('');
  sh('bin/brig prefix verify', prefix);
}

const TOOLS = ['cc', 'c++', 'rustc', 'go', 'python3', 'libtool', 'cmake', 'make'];

describe.skipIf(lacksNamespaces() || TOOLS.some(lacksTool))('prebuilt programs', () => {
  const lab = newLab();
  const configure = async (...args) => {
    const { code, stdout, stderr } = await exec(`${BIN}/configure`, [...args, '--json'], { cwd: lab.folder });
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  };
  beforeAll(async () => {
    const cache = join(process.env.BRIG_SLOW_CACHE ?? lab.folder, 'any-prefix');
    const flags = ['--recipes', 'recipes', '--sources', 'file', '--cache', cache];
    await configure(...addRecipes(lab), ...flags, '--download-only', '--prebuilt', '--no-sources');
  }, BUILD_MS);

  test('work at the longest prefix, where a #! line is past the limit, and after a move', {
    timeout: BUILD_MS,
  }, async () => {
    const [long, short] = [`${scratch()}/`.padEnd(230, 'p'), join(scratch(), 'läb')];
    const { packages } = await configure('--from', 'bundle.tar', '--prefix', long);
    expect(new Set(packages.map(({ action }) => action))).toEqual(new Set(['prebuilt']));
    expectWorking(long);
    sh(`${long}/bin/brig prefix move ${short}`);
    expect(fs.existsSync(long)).toBe(false);
    expectWorking(short);
  });
});
