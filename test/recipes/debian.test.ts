// Debian as a catalogue, with the real apt and compiler, against a mirror on loopback.
import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'smol-toml';
import { describe, expect, test } from 'vitest';
import { nearbyReleases } from '../../src/recipes/debian/releases.ts';
import { WITH_CONDA } from '../support/conda-channel.ts';
import { machineListing, mirrorOf } from '../support/debian-mirror.ts';
import { brig, lacks, lacksTool, scratch, sh } from '../support/index.ts';

const COMPILED = '\x7fELF';
const MAKEFILE = { Makefile: 'all:\n' };

async function machineWith(files) {
  const [env, cwd] = [await machineListing(['stable', files]), scratch()];
  const run = (...args) => brig([...args, '--cache', 'cache'], { cwd, env });
  return {
    cwd,
    run,
    write: (name, ...flags) => run('recipe', 'new', `debian:${name}`, '-o', 'recipes/', ...flags),
    recipe: (name) => parse(readFileSync(join(cwd, `recipes/${name}.toml`), 'utf8')),
    written: () => readdirSync(join(cwd, 'recipes')).map((file) => file.replace('.toml', '')),
  };
}

/** A library with nothing in it, as far as a plan needs. */
function library(name, ...needed) {
  const depends = needed.map((each) => `${each}1`).join(', ') || 'libc6';
  return { files: MAKEFILE, binaries: { [`${name}1`]: { depends }, [`${name}-dev`]: { depends: `${name}1` } } };
}

const GREET = {
  // Upstream's source doesn't compile, its makefile can't install and ends by making a manual, and its data is in /usr.
  greet: {
    files: {
      'src/greet.c': `#include <stdio.h>\n#include <word.h>\nmain(void) {\n  char text[20];\n  BROKEN\n  fgets(text, 20, fopen("/usr/share/greet/text", "r"));\n  printf("%s %s %s", word(), MARK, text);\n  exit(0);\n}\n`,
      'src/Makefile':
        'CC = gcc\nall: greet.1 hello\nhello: greet.c\n\t$(CC) -Werror -Wall $(EXTRA) greet.c -o hello -lword\ngreet.1:\n\thelp2man -o $@ hello\n\tcp absent $@\n',
      'data/text': 'world\n',
    },
    debian: {
      'patches/series': '# Fixes\nfix.patch -p1\n',
      'patches/fix.patch':
        'Description: Compile\n--- a/src/greet.c\n+++ b/src/greet.c\n@@ -4,3 +4,2 @@\n   char text[20];\n-  BROKEN\n   fgets(text, 20, fopen("/usr/share/greet/text", "r"));\n',
      rules: `ifeq ($(DEB_HOST_ARCH_OS),linux)\nMARK = dear\nendif\n%:\n\tdh $@ --sourcedirectory=src\noverride_dh_auto_build:\n\tdh_auto_build -- EXTRA='-DMARK=\\"$(MARK)\\"'\noverride_dh_auto_install:\n\tinstall -o root src/hello debian/greet/usr/bin/greet\n`,
      copyright: 'Files: *\nCopyright: 2020\nLicense: GPL-2+\n',
    },
    buildDepends: 'debhelper-compat (= 13), help2man, libword-dev, libtested-dev <!nocheck>, libtested-dev [hurd-any]',
    binaries: {
      greet: {
        depends: 'libc6, libword1 (>= 1), adduser',
        files: {
          'usr/bin/greet': COMPILED,
          'usr/bin/hi': { link: 'greet' },
          'usr/lib/greet/run': { link: '../../bin/greet' },
          'usr/share/greet/text': 'world\n',
        },
      },
    },
  },
  // It is in source format 1.0, and its makefile ignores the prefix.
  word: {
    files: {
      'word.c': 'const char *word(void) { return "helo"; }\n',
      'word.h': 'const char *word(void);\n',
      Makefile:
        'libword.so.1: word.c\n\t$(CC) -shared -fPIC -Wl,-soname,$@ word.c -o $@\ninstall:\n\tmkdir -p $(DESTDIR)/usr/local/lib $(DESTDIR)/usr/include\n\tinstall -s -o bin -g bin libword.so.1 $(DESTDIR)/usr/local/lib\n\tcp word.h $(DESTDIR)/usr/include\n',
    },
    diff: '--- word-1.0.orig/word.c\n+++ word-1.0/word.c\n@@ -1 +1 @@\n-const char *word(void) { return "helo"; }\n+const char *word(void) { return "hello"; }\n',
    binaries: {
      libword1: { files: { 'usr/lib/x86_64-linux-gnu/libword.so.1': COMPILED } },
      'libword-dev': {
        depends: 'libword1',
        files: { 'usr/lib/x86_64-linux-gnu/libword.so': { link: 'libword.so.1' } },
      },
    },
  },
  tested: library('libtested'),
};

describe.skipIf(lacksTool('apt-get') || lacksTool('dpkg-deb'))('debian:NAME', () => {
  test.skipIf(lacksTool('cc'))('goes into a bundle with its library, and installs from that alone', async () => {
    const { cwd, run, write, recipe } = await machineWith(mirrorOf(GREET));
    const bundled = await run('configure', 'debian:greet', '--download-only');
    expect(bundled.code, bundled.stderr).toBe(0);
    expect(bundled.stderr).toMatch(/From Debian: 2 packages, .* of source\n +greet +1\.0-1.*\n +word .* for greet/);
    const offline = { cwd, env: { APT_CONFIG: '/dev/null' } };
    const installed = await brig(['configure', '--from', 'bundle.tar', '-p', 'lab', '--cache', 'empty'], offline);
    expect(installed.code, installed.stderr).toBe(0);
    expect(sh('lab/bin/hi; lab/lib/greet/run', cwd)).toBe('hello dear world\n'.repeat(2));

    expect((await write('greet')).code).toBe(0);
    const greet = recipe('greet');
    expect(greet).toMatchObject({
      license: 'GPL-2.0-or-later',
      source_patches: ['debian/patches/fix.patch'],
      resource: [{ path: 'debian', debian: 'greet', version: '1.0-1' }],
      test: { run: expect.stringContaining('greet') },
    });
    expect(greet.depends).toEqual({ word: '*' });
    expect(sh("tar xOf bundle.tar --wildcards '*greet.toml'", cwd)).toBe(sh('cat recipes/greet.toml', cwd));
    const bill = sh("tar xOf bundle.tar --wildcards '*cdx.json'", cwd);
    expect(bill).toContain('debian/patches/fix.patch');
    expect(bill).toContain(greet.resource[0].sha256);
    expect((await run('configure', 'debian:greet', '--offline', '--dry-run', '-p', 'other')).code).toBe(0);
  });

  test('uses existing recipes, and leaves out a system service that the build can do without', async () => {
    const tool = {
      files: {
        configure: '# Generated by GNU Autoconf\n  --enable-systemd  notify\n',
        'Makefile.in': 'all:\n\t./build.sh\n',
        'build.sh': '#!/bin/bash\n',
        'doc/Makefile.am': 'info_TEXINFOS = tool.texi\n',
      },
      debian: {
        rules:
          'export USE_SYSTEMD = yes\nexecute_before_dh_autoreconf:\n\techo Wait\n\techo 1 > version\nexport OPTIONS = $(CFLAGS) -DHAVE_SYSTEMD -DOTHER\n%:\n\tdh $@\noverride_dh_auto_configure:\n\tdh_auto_configure -- --enable-systemd --with-x=/usr\n',
      },
      binaries: { tool: { depends: 'zlib1g, libsystemd1', files: { 'usr/sbin/tool': `${COMPILED} --version` } } },
    };
    const zlib = { files: MAKEFILE, binaries: { zlib1g: {} } };
    const { write, recipe, written } = await machineWith(mirrorOf({ tool, zlib, systemd: library('libsystemd') }));
    expect(await write('tool')).toMatchObject({ code: 0, stderr: expect.stringContaining('built without systemd') });
    expect(written()).toEqual(['tool']);
    expect(recipe('tool').depends).toEqual({ zlib: '*' });
    expect(recipe('tool').build.steps[0]).toBe('./configure --prefix="$PREFIX" --with-x=$PREFIX --disable-systemd');
    expect(recipe('tool').build.env).toEqual({ OPTIONS: '-O2  -DOTHER', CFLAGS: '-O2', CXXFLAGS: '-O2' });
    expect(recipe('tool').build.before[0]).toBe('echo 1 > version || true');
    expect(recipe('tool').tools).toContain('bash');
    expect(recipe('tool').build.stubs).toEqual(['makeinfo']);
    expect(recipe('tool').test.run).toContain(' tool --version');
    expect((await write('tool', '--with', 'systemd', '--force')).code).toBe(0);
    expect(recipe('tool').depends).toEqual({ systemd: '*', zlib: '*' });
  });

  test.skipIf(lacksTool('c++'))(
    "builds old C++ afresh, with Debian's flags, where upstream left a program",
    async () => {
      const old = {
        files: {
          'old.cc': '#include <stdio.h>\nvoid say() throw(int) { puts(WORD); }\nint main() { say(); }\n',
          Makefile: 'clean:\nall: old\nold:\n\t`which g++` $(FLAGS) old.cc -o old\n',
          old: COMPILED,
        },
        debian: { rules: `build:\n\t$(MAKE) FLAGS='$(CXXFLAGS) -DWORD=\\"new\\"' clean all\n` },
        binaries: { old: { depends: 'libc6, libstdc++6', files: { 'usr/bin/old': COMPILED } } },
      };
      const { cwd, run } = await machineWith(mirrorOf({ old }));
      const built = await run('configure', 'debian:old', '-p', 'lab');
      expect(built.code, built.stderr).toBe(0);
      expect(sh('lab/bin/old', cwd)).toBe('new\n');
    },
  );

  test('only copies a script that is in the source as it is, with the Perl that it needs', async () => {
    const body = 'print "warnings: $^W\\n";\n';
    const say = {
      files: { 'say.pl': `#!/usr/local/bin/perl -w\n${body}`, Makefile: 'all:\n\tmaker\n' },
      buildDepends: 'maker',
      binaries: { say: { depends: 'perl', files: { 'usr/bin/say': `#!/usr/bin/perl -w\n${body}` } } },
    };
    const maker = { files: MAKEFILE, binaries: { maker: {} } };
    const { cwd, run, write, recipe, written } = await machineWith(mirrorOf({ say, maker, perl: { files: MAKEFILE } }));
    expect((await write('say')).code).toBe(0);
    expect(written()).toEqual(['say']);
    expect(recipe('say')).toMatchObject({ depends: { perl: '*' }, build: { collect: ['bin/say=say.pl'] } });
    const built = await run('configure', 'say', '--recipes', 'recipes', '-p', 'lab', '--sources', 'debian');
    expect(built.code, built.stderr).toBe(0);
    expect(sh('lab/bin/say', cwd)).toBe('warnings: 1\n');
  });

  test("fails if it lacks a data file of Debian's package, though make ends well", async () => {
    const certs = {
      files: { update: '#!/bin/sh\n', Makefile: 'all:\n\t-absent > /dev/null\ninstall:\n\t-cp root.crt $(DESTDIR)\n' },
      debian: {
        rules:
          '%:\n\tdh $@\noverride_dh_auto_build:\n\tdh_auto_build -- CROSS=$(DEB_HOST_GNU_TYPE)- CHOST=$(DEB_HOST_GNU_TYPE)\n',
      },
      binaries: {
        certs: { depends: 'adduser', files: { 'usr/sbin/update': '#!/bin/sh\n', 'usr/share/certs/root.crt': 'made' } },
      },
    };
    const { cwd, run, write } = await machineWith(mirrorOf({ certs }));
    expect(await run('configure', 'debian:certs', '-p', 'lab')).toMatchObject({
      code: 6,
      stderr: expect.stringContaining('did not make share/certs/root.crt'),
    });
    await write('certs');
    expect(sh('cat recipes/certs.toml', cwd)).not.toContain('linux-gnu');
  });

  test('leaves dependency tracking on where turning it off breaks config.status', async () => {
    const made = (line) => ({
      files: {
        'Makefile.am': '',
        'Makefile.in': '',
        configure: `#!/bin/sh\n# am__dep\ntest x"$AMDEP_TRUE" != x"" || ${line}\n`,
      },
    });
    const { write, recipe } = await machineWith(mirrorOf({ sound: made('{'), broken: made('# Autoconf 2.62') }));
    for (const name of ['sound', 'broken']) await write(name);
    expect(JSON.stringify(recipe('sound').build)).toContain('--disable-dependency-tracking');
    expect(JSON.stringify(recipe('broken').build)).not.toContain('--disable-dependency-tracking');
  });

  test('names the update that the mirror lists and does not serve', async () => {
    const update = mirrorOf({ web: { files: { ...MAKEFILE, fix: '' }, version: '1.1' } }, { suite: 'stable-security' });
    delete update['/pool/web_1.1.orig.tar.gz'];
    const env = await machineListing(['stable', mirrorOf({ web: { files: MAKEFILE } })], ['stable-security', update]);
    const { stderr } = await brig(['recipe', 'new', 'debian:web', '--cache', 'cache'], { cwd: scratch(), env });
    expect(stderr).toContain('It is 1.0-1, and lacks the fixes of 1.1-1');
  });

  test.skipIf(lacksTool('micromamba'))('takes large libraries and build tools ready-made, if it may', async () => {
    const tool = {
      files: { Makefile: 'all:\n\tgperf x\n' },
      buildDepends: 'gperf',
      binaries: { tool: { depends: 'libprotobuf1' } },
    };
    const protobuf = { ...library('libprotobuf'), version: '3.21' };
    const env = await machineListing([
      'stable',
      mirrorOf({ tool, protobuf, gperf: { files: MAKEFILE, binaries: { gperf: {} } } }),
    ]);
    const recipeWith = async (more) => {
      const args = ['recipe', 'new', 'debian:tool', '--cache', 'cache', '-o', '-'];
      const { stdout, stderr } = await brig(args, { cwd: scratch(), env: { ...env, ...more } });
      return { ...parse(stdout), stderr };
    };
    expect(await recipeWith(WITH_CONDA)).toMatchObject({
      depends: { 'conda:libprotobuf': '<4' },
      build_depends: { 'conda:gperf': '*' },
      stderr: expect.stringContaining('built on the ready-made conda:libprotobuf'),
    });
    expect(await recipeWith({})).toMatchObject({ depends: { protobuf: '*' }, build_depends: { gperf: '*' } });
  });

  test('shows the plan before a long download, and refuses a huge one before it starts', async () => {
    const big = { ...library('libbig'), files: { data: randomBytes(6e6) } };
    const files = mirrorOf({ liba: library('liba', 'libbig'), libbig: big });
    const { cwd, write } = await machineWith(files);
    expect((await write('liba', '--max-recipes', '1')).code).toBe(2);
    expect(sh('find cache -type f -size +1000k', cwd)).toBe('');
    expect((await write('liba')).stderr).toMatch(/2 packages, 5\.7 MiB of source.*Reading Debian's source of libbig/s);
  });

  test.skipIf(lacks('a Debian release', nearbyReleases().length > 0))(
    'takes a source that is not served from the next release',
    async () => {
      const [suite] = nearbyReleases();
      const own = mirrorOf({
        liba: library('liba', 'libb'),
        libb: { ...library('libb'), files: { old: '' } },
        libnew: library('libnew'),
      });
      delete own['/pool/libb_1.0.orig.tar.gz'];
      const binaries = {
        libb2: { depends: 'libnew1', files: { 'usr/lib/libb.so.2': COMPILED } },
        'libb-dev': { depends: 'libb2' },
      };
      const next = mirrorOf(
        { libb: { files: MAKEFILE, version: '2.0', binaries }, libnew: library('libnew') },
        { suite },
      );
      const { write, recipe } = await machineWith({ ...own, ...next });
      expect(await write('liba')).toMatchObject({ code: 0, stderr: expect.stringContaining(`taken from ${suite}`) });
      expect(recipe('libb')).toMatchObject({
        source: [{ suite, version: '2.0-1' }],
        depends: { libnew: '*' },
        build: { collect: ['lib/libb.so.2'] },
      });
    },
  );

  test('explains a cycle and a huge closure, and the advice works', async () => {
    const packages = {
      liba: library('liba', 'libb'),
      libb: library('libb', 'libc-x'),
      'libc-x': library('libc-x', 'libb'),
    };
    const { cwd, write, written } = await machineWith(mirrorOf(packages));
    const cycle = await write('liba');
    expect(cycle).toMatchObject({ code: 2, stderr: expect.stringContaining('cycle: libb -> libc-x -> libb') });
    const without = /--without \S+/.exec(cycle.stderr)[0].split(' ');
    const huge = await write('liba', ...without, '--max-recipes', '2');
    expect(huge).toMatchObject({ code: 2, stderr: expect.stringMatching(/libb brings 2.*--max-recipes 3/s) });
    expect(existsSync(join(cwd, 'recipes'))).toBe(false);
    expect((await write('liba', ...without)).code).toBe(0);
    expect(written()).toEqual(['liba', 'libb', 'libc-x']);
  });

  test('says what the mirror lacks, and what to do', async () => {
    const go = { files: MAKEFILE, buildDepends: 'dh-golang' };
    const liba = { ...library('liba', 'libb'), debian: { note: 'Unlike that of libb' } };
    const files = mirrorOf({ liba, libb: library('libb'), go });
    delete files['/pool/libb_1.0.orig.tar.gz'];
    delete files['/pool/liba_1.0-1.debian.tar.gz'];
    const { write } = await machineWith(files);
    const failure = (code, pattern) => ({ code, stderr: expect.stringMatching(pattern) });
    // With a suite, no other release is searched.
    expect(await write('liba', '--suite', 'stable')).toMatchObject(
      failure(4, /liba -> libb.*does not serve.*--without libb/s),
    );
    expect(await write('liba', '--suite', 'stable', '--no-depends')).toMatchObject(
      failure(0, /does not serve Debian's patches/),
    );
    expect(await write('libaa')).toMatchObject(failure(4, /no package of this name.*liba/s));
    expect(await write('go')).toMatchObject(failure(2, /written in Go.*go\.sum/s));
    expect(await write('-oAPT::X=1')).toMatchObject(failure(2, /not the name of a Debian package/));
  });

  test('works from a mirror that has only source packages', async () => {
    const tool = { files: MAKEFILE, buildDepends: 'debhelper, libx-dev' };
    const { write, recipe } = await machineWith(
      mirrorOf({ tool, libx: { files: MAKEFILE, names: ['libx1', 'libx-dev'] } }),
    );
    expect((await write('tool')).code).toBe(0);
    expect(recipe('tool').depends).toEqual({ libx: '*' });
    expect(recipe('libx').name).toBe('libx');
  });

  test.each([
    ["the machine's release", sh('. /etc/os-release; echo $VERSION_CODENAME').trim(), 'stable', []],
    ['the wanted suite', 'testing', 'testing', ['--suite', 'testing']],
  ])("is not hidden by a vendor's repository that is named after %s", async (_, vendorSuite, suite, flags) => {
    const vendor = mirrorOf({ tool: { files: MAKEFILE, version: '9' } }, { suite: vendorSuite, origin: 'Vendor' });
    const debian = mirrorOf({ tool: { files: MAKEFILE } }, { suite });
    const [env, cwd] = [await machineListing([vendorSuite, vendor], ['stable', debian]), scratch()];
    const made = await brig(['recipe', 'new', 'debian:tool', '--cache', 'cache', '--json', ...flags], { cwd, env });
    expect(JSON.parse(made.stdout).version).toBe('1.0');
    const checked = await brig(['recipe', 'check', 'tool.toml', '--fetch', '--cache', 'other'], { cwd, env });
    expect(checked.code, checked.stderr).toBe(0);
  });
});
