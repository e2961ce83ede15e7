import { expect, test } from 'vitest';
import { lacksNamespaces, lacksTool } from '../support/index.ts';
import { archiveOf, newProjects, succeed } from '../support/projects.ts';

/** A library that installs in `folder`, with its pkg-config file. */
function addLibrary(projects, folder) {
  const steps = [
    `to="$DESTDIR$PREFIX/${folder}"; mkdir -p "$to/pkgconfig"; cc -shared -fPIC -o "$to/libwide.so" wide.c
    printf 'Name: wide\\nDescription: w\\nVersion: 1.0\\nLibs: -lwide\\n' > "$to/pkgconfig/wide.pc"`,
  ];
  return projects.add('wide', archiveOf({ 'wide.c': 'int wide(void) { return 64; }' }), {
    tools: ['cc'],
    build: { steps },
  });
}

test.skipIf(lacksTool('pkg-config')).each(['lib64', 'lib/x86_64-linux-gnu'])(
  'a dependency is found in %s',
  async (folder) => {
    const steps = [
      'mkdir -p "$DESTDIR$PREFIX/bin"; cc -o "$DESTDIR$PREFIX/bin/app" app.c $LDFLAGS $(pkg-config --libs wide)',
    ];
    const source = archiveOf({ 'app.c': 'int wide(void); int main(void) { return wide() != 64; }' });
    const projects = addLibrary(newProjects(), folder).add('app', source, {
      tools: ['cc'],
      depends: { wide: '*' },
      build: { steps },
    });
    await succeed(projects.install('app'));
    expect(projects.run('lab/bin/app; . lab/env.sh; pkg-config --modversion wide')).toBe('1.0');
  },
);

test.skipIf(lacksTool('cmake'))("CMake finds a dependency's package file in lib64", async () => {
  const steps = ['to="$DESTDIR$PREFIX/lib64/cmake/Wide"; mkdir -p "$to"; : > "$to/WideConfig.cmake"'];
  const lists = `cmake_minimum_required(VERSION 3.13)\nproject(app NONE)\nfind_package(Wide REQUIRED)
    install(FILES \${Wide_CONFIG} DESTINATION share)`;
  const projects = newProjects()
    .add('wide', archiveOf({ README: '' }), { build: { steps } })
    .add('app', archiveOf({ 'CMakeLists.txt': lists }), { depends: { wide: '*' } });
  await succeed(projects.install('app'));
  expect(projects.run('ls lab/share')).toBe('WideConfig.cmake');
});

test('a program finds the library that its own package put in lib64', async () => {
  const steps = [
    `cd "$DESTDIR$PREFIX"; mkdir lib64 bin; cc -shared -fPIC -o lib64/libwide.so "$OLDPWD/wide.c"
    cc -o bin/app "$OLDPWD/app.c" -Llib64 -lwide`,
  ];
  const files = {
    'wide.c': 'int wide(void) { return 64; }',
    'app.c': 'int wide(void); int main(void) { return wide(); }',
  };
  const projects = newProjects().add('app', archiveOf(files), { tools: ['cc'], build: { steps } });
  await succeed(projects.install('app'));
  expect(projects.run('lab/bin/app || echo $?')).toBe('64');
});

test.skipIf(lacksTool('python3')).each([
  ['bin', 'lib/python3.11/site-packages'],
  ['local/bin', 'local/lib/python3.11/dist-packages'],
])('a program in %s finds its module in %s, in a build and after env.sh', async (bin, modules) => {
  const steps = [
    `cd "$DESTDIR$PREFIX"; mkdir -p ${bin} ${modules}; echo 'print("hiss")' > ${modules}/snake.py
    printf '#!/usr/bin/env python3\\nimport snake\\n' > ${bin}/hiss; chmod +x ${bin}/hiss`,
  ];
  const source = archiveOf({ README: '' });
  const projects = newProjects()
    .add('snake', source, { build: { steps } })
    .add('app', source, { depends: { snake: '*' }, build: { steps: ['hiss > "$DESTDIR$PREFIX/heard"'] } });
  await succeed(projects.install('app'));
  expect(projects.run('cat lab/heard; . lab/env.sh; hiss')).toBe('hiss\nhiss');
});

test.skipIf(lacksTool('cmake') || lacksNamespaces())('a download by FetchContent is named as the cause', async () => {
  // CMake would retry a refused connection for over a minute, and does not retry an unknown scheme.
  const lists = `cmake_minimum_required(VERSION 3.14)\nproject(app NONE)\ninclude(FetchContent)
    FetchContent_Declare(part URL unknown://localhost/part.tar.gz)\nFetchContent_MakeAvailable(part)`;
  const source = archiveOf({ 'CMakeLists.txt': lists });
  const { code, stderr } = await newProjects().add('app', source).install('app');
  expect([code, stderr]).toEqual([6, expect.stringMatching(/reach for the network.*\[\[resource\]\]/)]);
});

test.skipIf(lacksTool('meson'))('Meson finds a dependency, and a wrap that is a resource', async () => {
  const part = archiveOf({
    'meson.build': "project('part', 'c')\ndep = declare_dependency(include_directories: '.')",
    'part.h': '#define PART 2',
  });
  const source = archiveOf({
    'meson.build': `project('app', 'c')\nexecutable('app', 'app.c', install: true,
      dependencies: [dependency('wide'), subproject('part').get_variable('dep')])`,
    'app.c': '#include <stdio.h>\n#include <part.h>\nint wide(void); int main(void) { printf("%d", wide() + PART); }',
    'subprojects/part.wrap': `[wrap-file]\ndirectory = top\nsource_url = file:///nowhere\nsource_filename = part.tar.gz\nsource_hash = ${part.sha256}\n`,
  });
  const projects = addLibrary(newProjects(), 'lib').add('app', source, {
    depends: { wide: '*' },
    resource: [{ path: 'subprojects/packagecache/part.tar.gz', unpack: false, ...part }],
    build: { system: 'meson', args: ['-Dbuildtype=debug'] },
  });
  await succeed(projects.install('app'));
  expect(projects.run('lab/bin/app')).toBe('66');
});

test.skipIf(lacksTool('perl'))('Perl distributions share a prefix, and their scripts need no env.sh', async () => {
  const alpha = archiveOf({
    'lib/Alpha.pm': 'package Alpha; sub word { "alpha" } 1;',
    'Makefile.PL': 'use ExtUtils::MakeMaker; WriteMakefile(NAME => "Alpha", VERSION => "1.0");',
  });
  const beta = archiveOf({
    'lib/Beta.pm': 'package Beta; use Alpha; sub word { Alpha::word() . " beta" } 1;',
    'bin/beta': '#!perl\nuse Beta;\nprint Beta::word(), " ", __LINE__;',
    'Build.PL': `use Alpha; use Module::Build;
      Module::Build->new(module_name => "Beta", dist_version => "1.0", dist_abstract => "b", dist_author => "b")->create_build_script;`,
  });
  const build = { system: 'perl' };
  const projects = newProjects()
    .add('alpha', alpha, { build })
    .add('beta', beta, { build, depends: { alpha: '*' } });
  await succeed(projects.install('beta'));
  expect(projects.run('lab/bin/beta')).toBe('alpha beta 3');
  expect(projects.run(". lab/env.sh; perl -MBeta -e 'print Beta::word()'")).toBe('alpha beta');
});

test('two packages that write the same index files share a prefix', async () => {
  const indexes =
    'share/info/dir lib/perl5/x/perllocal.pod .crates.toml share/icons/hicolor/icon-theme.cache share/mime/globs2';
  const projects = newProjects();
  for (const name of ['one', 'two']) {
    const steps = [
      `cd "$DESTDIR$PREFIX"; for file in ${indexes} share/mime/packages/${name}.xml; do mkdir -p "$(dirname $file)"; echo ${name} > $file; done`,
    ];
    projects.add(name, archiveOf({ README: '' }), { build: { steps } });
  }
  await succeed(projects.install('one', 'two'));
  expect(projects.run('find lab/share lab/lib -type f | sort')).toBe(
    'lab/share/mime/packages/one.xml\nlab/share/mime/packages/two.xml',
  );
});

test("a build gets those of the user's variables that its recipe names", async () => {
  const steps = ['mkdir -p "$DESTDIR$PREFIX/share"; echo "$NAMED,$OTHER" > "$DESTDIR$PREFIX/share/seen"'];
  const projects = newProjects({ env: { NAMED: 'a b', OTHER: 'c' } });
  await succeed(
    projects.add('app', archiveOf({ README: '' }), { build: { steps, pass_env: ['NAMED'] } }).install('app'),
  );
  expect(projects.run('cat lab/share/seen')).toBe('a b,');
});
