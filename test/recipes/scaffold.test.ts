import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'smol-toml';
import { describe, expect, test } from 'vitest';
import { guessBuild } from '../../src/recipes/scaffold/build.ts';
import { identityIn } from '../../src/recipes/scaffold/names.ts';
import { scaffoldRecipe } from '../../src/recipes/scaffold/scaffold.ts';
import { formatScaffold } from '../../src/recipes/scaffold/toml.ts';
import { readTree } from '../../src/recipes/scaffold/tree.ts';
import { entry, tarOf, zipOf } from '../support/archives.ts';
import { BIN, brig, lacksTool, scratch, sh } from '../support/index.ts';
import { serve } from '../support/servers.ts';
import { sampleArchive, withGit } from '../support/sources.ts';

const PROGRAM = '#include <stdio.h>\nint main(void) { return puts("hello") < 0; }\n';

/** The recipe, as data, for an archive of these files. */
async function recipeFor(fileName, files, options) {
  const entries = Object.entries(files).map(([path, file]) =>
    entry(path, typeof file === 'string' ? { text: file } : file),
  );
  const path = join(scratch({ [fileName]: await tarOf(entries) }), fileName);
  return parse(formatScaffold(await scaffoldRecipe(path, { cache: scratch(), ...options })));
}

test.each([
  ['hwloc-2.9.0.tar.bz2', 'hwloc', '2.9.0'],
  ['zlib_1.2.13.dfsg.orig.tar.bz2', 'zlib', '1.2.13'],
  ['lua5.4_5.4.4.orig.tar.gz', 'lua5.4', '5.4.4'],
  ['pcre2-10.42.zip', 'pcre2', '10.42'],
  ['font-8x8-1.0-rc1-src.tgz', 'font-8x8', '1.0-rc1'],
  ['boost_1_81_0.tar.zst', 'boost', '1.81.0'],
  ['tmux-3.1b.tar.gz', 'tmux', '3.1b'],
  ['less-590.tar.gz', 'less', '590'],
  ['tzdata2024a.tar.gz', 'tzdata', '2024a'],
  ['My Tool v2.0.zip', 'my-tool', '2.0'],
  ['v1.4.2.tar.gz', undefined, '1.4.2'],
  ['x264.tar', 'x264', undefined],
])('%s names %s %s', (file, name, version) => expect(identityIn(file)).toEqual({ name, version }));

describe('a new recipe', () => {
  test('takes its name and version from the file, the top folder or the build files, unless they are given', async () => {
    const identity = async (...args) => recipeFor(...args).then(({ name, version }) => `${name} ${version}`);
    expect(await identity('a-1.0.tar', { 'b-2.0/Makefile': '' })).toBe('a 1.0');
    expect(await identity('v1.0.tar', { 'b-1.0/Makefile': '' })).toBe('b 1.0');
    expect(await identity('download', { 'b-2.0/Makefile': '' })).toBe('b 2.0');
    expect(await identity('main.tar', { 'b-main/CMakeLists.txt': 'project(Tool\n VERSION 3.1)' })).toBe('tool 3.1');
    expect(await identity('tool.tar', { Makefile: '' })).toBe('tool 0.20010909');
    expect(await identity('a-1.0.tar', { Makefile: '' }, { name: 'c', version: '4' })).toBe('c 4');
    await expect(identity('a-1.0.tar', { Makefile: '' }, { name: '../c' })).rejects.toMatchObject({ exitCode: 2 });
  });

  test('names the build system, its tools and the licence', async () => {
    const LICENSE =
      ' * Permission is hereby granted, free of charge, to any person\n * obtaining a copy of this software';
    const both = await recipeFor('a-1.tar', { configure: '', 'CMakeLists.txt': '', 'a.cpp': '', LICENSE });
    expect(both).toMatchObject({ license: 'MIT', tools: ['cc', 'c++', 'make'], build: { system: 'autotools' } });
    expect(both.build.before).toBeUndefined();
    expect(await recipeFor('a-1.tar', { 'configure.ac': 'LT_INIT' })).toMatchObject({
      tools: ['make', 'autoreconf', 'libtoolize'],
      build: { before: ['autoreconf -fi'] },
    });
  });

  test.each([
    [
      'configure.ac',
      'AC_CHECK_LIB([pcap], [pcap_open_live])\nAC_CHECK_LIB(m, sin)\nPKG_CHECK_MODULES([Z], [zlib >= 1.2])',
    ],
    ['CMakeLists.txt', 'find_package(ZLIB REQUIRED)\nfind_package(Jansson)\npkg_check_modules(P REQUIRED libpcap)'],
    ['meson.build', "dependency('zlib')\ndependency('jansson', required: false)\ncc.find_library('pcap')"],
    ['Makefile', '# -ljansson\nLIBS = -lz -lm -lpthread `pkg-config --libs libpcap`'],
  ])('depends on the libraries that %s requires', async (file, text) => {
    expect((await recipeFor('a-1.tar', { [file]: text })).depends).toEqual({ libpcap: '*', zlib: '*' });
  });

  test('says how to get a library that has no recipe', async () => {
    const path = join(scratch({ 'a-1.tar': await tarOf([entry('Makefile', { text: 'LIBS = -lrare' })]) }), 'a-1.tar');
    const text = formatScaffold(await scaffoldRecipe(path, { cache: scratch() }));
    expect(text).toContain('# rare = "*"  # no recipe; try `brig recipe new debian:librare-dev`');
  });

  test.each([
    ['prints its help and exits with 1', 'echo usage; exit 1', 0],
    ['prints nothing', 'true', 1],
    ['crashes', 'echo usage; kill -SEGV $$', 1],
    ["can't be loaded", 'echo no library; exit 127', 1],
  ])('has a smoke test that judges a program which %s', async (_, script, status) => {
    const files = { configure: '', 'Makefile.am': 'sbin_PROGRAMS = serve', 'serve.8': '.B \\-\\-help' };
    const { run } = (await recipeFor('a-1.tar', files)).test;
    const prefix = scratch({ 'sbin/serve': `#!/bin/sh\n[ "$1" = --help ] || exit 0\n${script}\n`, 'test.sh': run });
    const command = 'chmod +x sbin/serve; PREFIX=$PWD PATH=$PWD/sbin:$PATH sh -e test.sh >/dev/null; echo $?';
    expect(sh(`set +e; ${command}`, prefix)).toBe(`${status}\n`);
  });

  test('keeps make from calling automake in a tree whose times are out of order', async () => {
    const files = { configure: '', 'Makefile.in': '', 'Makefile.am': { mtime: 2e9 } };
    expect((await recipeFor('a-1.tar', files)).build.before).toEqual([expect.stringContaining('touch -r configure')]);
  });

  test.skipIf(lacksTool('git'))("pins a repository's highest release, or the ref that is given", async () => {
    const root = scratch();
    const script = `new tool; for tag in v1.9.0 v1.10.0 v2.0.0-rc1 build-77; do echo $tag > Makefile; commit; git tag -am x $tag; done`;
    const [release, head] = withGit(`${script}; git rev-parse v1.10.0^{} HEAD`, root).split('\n');
    const git = `file://${root}/tool`;
    expect(await scaffoldRecipe(git, { cache: scratch() })).toMatchObject({
      name: 'tool',
      version: '1.10.0',
      source: { git, ref: 'v1.10.0', commit: release },
    });
    expect((await scaffoldRecipe(`git+${git}#main`, { cache: scratch() })).source).toEqual({
      git,
      ref: 'main',
      commit: head,
    });
  });
});

describe.skipIf(lacksTool('cc'))('what brig recipe new writes', () => {
  const install = (folder) => `hello: hello.c\ninstall: hello\n\tmkdir -p ${folder}\n\tcp hello ${folder}\n`;
  const makefiles = {
    usual: `PREFIX = /usr/local\n${install('$(DESTDIR)$(PREFIX)/bin')}`,
    unstaged: `BINDIR = /usr/local/bin\n${install('$(BINDIR)')}\tln -s $(BINDIR)/hello $(BINDIR)/alias\n`,
    fixed: `BINDIR = /usr/bin\n${install('$(DESTDIR)$(BINDIR)')}`,
    bare: 'hello: hello.c\n',
  };

  test('builds and installs, whatever conventions the makefile has', async () => {
    const cwd = scratch();
    for (const [name, makefile] of Object.entries(makefiles)) {
      const files = {
        [`${name}-1.0/Makefile`]: makefile.replaceAll('hello', name),
        [`${name}-1.0/${name}.c`]: PROGRAM,
      };
      writeFileSync(join(cwd, `${name}.zip`), await zipOf(files));
      expect((await brig(['recipe', 'new', `${name}.zip`, '-o', 'recipes', '--cache', 'cache'], { cwd })).code).toBe(0);
    }
    const names = Object.keys(makefiles);
    const { code, stderr } = await brig(
      ['configure', ...names, '--recipes', 'recipes', '-p', 'prefix', '--cache', 'cache'],
      { cwd },
    );
    expect(code, stderr).toBe(0);
    expect(sh([...names, 'alias'].map((name) => `prefix/bin/${name}`).join(';'), cwd)).toBe(
      'hello\n'.repeat(names.length + 1),
    );
  });
});

describe('brig recipe', () => {
  const inFolder =
    (cwd) =>
    (...args) =>
      brig(['recipe', ...args], { cwd, env: { XDG_CACHE_HOME: join(cwd, '.cache') } });

  test('new saves and shows the recipe without its password, and replaces none unasked', async () => {
    const { bytes, sha256 } = await sampleArchive(9);
    const { url } = await serve((_, response) => response.end(bytes));
    const cwd = scratch();
    const recipe = inFolder(cwd);
    const made = await recipe('new', `${url.replace('//', '//me:hunter2@')}/demo-1.0.tar.gz`);
    expect(made.stdout + made.stderr).not.toContain('hunter2');
    expect(parse(made.stdout).source).toEqual([{ url: `${url}/demo-1.0.tar.gz`, sha256 }]);
    const again = ['new', `${url}/demo-1.0.tar.gz`, '--version', '2.0'];
    expect(await recipe(...again)).toMatchObject({ code: 2, stderr: expect.stringContaining('--force') });
    expect(readFileSync(join(cwd, 'demo.toml'), 'utf8')).toBe(made.stdout);
    expect(JSON.parse((await recipe(...again, '--force', '--json')).stdout)).toMatchObject({
      file: 'demo.toml',
      version: '2.0',
    });
    sh(`${BIN}/brig recipe new .cache/brig/sources/sha256/${sha256} --name other --cache .cache > mine.toml`, cwd);
    expect(readdirSync(cwd).sort()).toEqual(['.cache', 'demo.toml', 'mine.toml']);
  });

  test('new writes nothing for a web page', async () => {
    const { url } = await serve((_, response) => response.end('<html>'));
    const cwd = scratch();
    expect(await inFolder(cwd)('new', `${url}/demo`)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('is a web page'),
    });
    expect(existsSync(join(cwd, 'demo.toml'))).toBe(false);
  });

  test('new says how to pin a folder that is no repository', async () => {
    const result = await inFolder(scratch({ 'demo-1/Makefile': '' }))('new', 'demo-1');
    expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining('tar czf demo-1.tar.gz demo-1') });
  });

  test('a recipe in a code page is read with one warning', async () => {
    const text = 'name = "a"\nversion = "1"\ndescription = "caf\xe9"\n[depends]\nzlib = "*"\n';
    const { code, stderr } = await inFolder(scratch({ 'a.toml': Buffer.from(text, 'latin1') }))('check', 'a.toml');
    expect([code, stderr.match(/a\.toml:3: not UTF-8/g)?.length]).toEqual([0, 1]);
  });

  test('check and list tell good recipes from bad', async () => {
    const { bytes, sha256 } = await sampleArchive(9);
    const source = (url) => `[[source]]\nurl = "${url}"\nsha256 = "${sha256}"\n`;
    const recipe = inFolder(
      scratch({
        'r/demo.tar.gz': bytes,
        'r/good.toml': `name = "good"\nversion = "1"\n${source('demo.tar.gz')}${source('dead.tar.gz')}`,
        'r/lost.toml': 'name = "lost"\nversion = "1"\n[depends]\ngood = ">=2"\n',
        'r/typo.toml': 'name = "typo"\nverison = "1"\n',
      }),
    );
    const checked = await recipe('check', 'r', '--json');
    expect(JSON.parse(checked.stdout).map(({ ok }) => ok)).toEqual([true, false, false]);
    expect(checked).toMatchObject({ code: 2, stderr: expect.stringMatching(/>=2.*typo\.toml:2/s) });
    expect((await recipe('check', 'good', '--recipes', 'r')).code).toBe(0);
    expect(await recipe('check', 'r/good.toml', '--fetch')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('dead.tar.gz'),
    });
    expect((await recipe('check')).code).toBe(0);
    const listed = JSON.parse((await recipe('list', '--recipes', 'r', '--json')).stdout);
    expect(listed.map(({ name }) => name)).toEqual(expect.arrayContaining(['good', 'lost', 'default']));
  });
});

test.each([
  ['my_tool-1.0-py3-none-any.whl', 'my-tool', '1.0'],
  ['tool-2.1rc1-1-cp312-abi3-linux_x86_64.whl', 'tool', '2.1rc1'],
  ['tool-1.0-x86_64-unknown-linux-musl.tar.gz', 'tool', '1.0'],
  ['finder@v1.2.3', 'finder', '1.2.3'],
])('%s is %s %s', (text, name, version) => {
  expect(identityIn(text)).toEqual({ name, version });
});

test("a workspace's own tools are not built, and a Python project with a crate is Python", () => {
  const crate = (name) => ({ [`${name}/Cargo.toml`]: `[package]\nname = "${name}"`, [`${name}/src/main.rs`]: '' });
  const workspace = { 'Cargo.toml': '[workspace]', ...crate('cli'), ...crate('xtask') };
  expect(guessBuild(readTree(scratch(workspace))).args).toEqual(['--workspace', '--exclude=xtask']);
  const pyproject = '[build-system]\nrequires = ["maturin>=1"]';
  expect(guessBuild(readTree(scratch({ ...workspace, 'pyproject.toml': pyproject })))).toMatchObject({
    system: 'python',
    vendor: { cargo: '.' },
  });
});
