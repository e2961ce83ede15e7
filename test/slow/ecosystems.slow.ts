// Small programs with real dependencies, from this machine's own cargo, go and pip set-ups, built with no network.
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { lacksNamespaces, lacksRoot, lacksTool, scratch } from '../support/index.ts';
import { minimalDebian11 } from '../support/minimal-system.ts';
import { archiveOf, newProjects, succeed } from '../support/projects.ts';
import { withGit } from '../support/sources.ts';
import { CACHE, INSTALL, offlineMachine } from '../support/trip.ts';

const RUST = {
  'Cargo.toml': '[package]\nname = "rusty"\nversion = "1.0.0"\n[dependencies]\nserde_json = "1"\ncrc32fast = "1"\n',
  'src/main.rs': 'fn main() { println!("{}", serde_json::json!({ "crc": crc32fast::hash(b"123456789") })); }',
};
const GO = {
  'go.mod':
    'module example.org/gopher\n\ngo 1.19\n\nrequire (\ngithub.com/BurntSushi/toml v1.4.0\ngithub.com/google/uuid v1.6.0\n)\n',
  'main.go': `package main
import ("fmt"; "github.com/BurntSushi/toml"; "github.com/google/uuid")
func main() {
  var keys map[string]string
  toml.Decode("name = 'python.org'", &keys)
  fmt.Println(uuid.NewSHA1(uuid.NameSpaceDNS, []byte(keys["name"])))
}`,
};
/** MarkupSafe's _speedups is compiled, and docopt has no wheel. */
const PYTHON = {
  'setup.py': `from setuptools import setup
setup(name="snake", version="1.0", py_modules=["snake"], install_requires=["markupsafe==2.1.5", "docopt==0.6.2"],
      entry_points={"console_scripts": ["snake = snake:main"]})`,
  'snake.py': `import docopt
from markupsafe import _speedups
def main(): print(_speedups.escape(docopt.docopt("Usage: snake TEXT")["TEXT"]))`,
};

const MESON = {
  'meson.build': "project('mason', 'c')\nexecutable('mason', 'mason.c', install: true)",
  'mason.c': '#include <stdio.h>\nint main(void) { puts("meson"); }',
};
const PERL = {
  'Makefile.PL': 'use ExtUtils::MakeMaker; WriteMakefile(NAME => "Camel", VERSION => "1.0", EXE_FILES => ["camel"]);',
  'lib/Camel.pm': 'package Camel; sub word { "perl" } 1;',
  camel: '#!perl\nuse Camel; print Camel::word(), "\\n";',
};
const XS = {
  'Makefile.PL': 'use ExtUtils::MakeMaker; WriteMakefile(NAME => "Xs", VERSION => "1.0");',
  'Xs.pm': 'package Xs; require XSLoader; XSLoader::load("Xs"); 1;',
  'Xs.xs': `#include "EXTERN.h"\n#include "perl.h"\n#include "XSUB.h"\nMODULE = Xs PACKAGE = Xs\n
int\nn()\n  CODE:\n    RETVAL = 7;\n  OUTPUT:\n    RETVAL\n`,
};
const FROM_GIT = {
  'pyproject.toml': `[build-system]\nrequires = ["setuptools", "setuptools-scm"]
[project]\nname = "scm"\ndynamic = ["version"]\nscripts = { scm = "scm:main" }\n[tool.setuptools_scm]\n`,
  'scm.py': 'import importlib.metadata\ndef main(): print(importlib.metadata.version("scm"))\n',
};
/** The name of each program, how it is run, and what it prints. */
const RUNS = {
  rusty: ['', '{"crc":3421780262}'],
  gopher: ['', '886313e1-3b8a-5372-9b90-0c9aee199e5d'],
  snake: ["'<a>'", '&lt;a&gt;'],
  mason: ['', 'meson'],
  camel: ['', 'perl'],
};
const ALL = Object.keys(RUNS);
const commandsFor = (names) => names.map((name) => `lab/bin/${name} ${RUNS[name][0]}`).join('; ');
const outputOf = (names) => names.map((name) => RUNS[name][1]).join('\n');

const lacksAny = [...['cargo', 'go', 'pip3', 'meson', 'instmodsh'].map(lacksTool), lacksNamespaces()].some(Boolean);

describe.skipIf(lacksAny)('Rust, Go, Python, Meson and Perl programs', { timeout: 1_200_000 }, () => {
  const projects = newProjects({ cache: CACHE[1] });
  beforeAll(() => {
    const add = (name, system, source) =>
      projects.add(name, source, { build: { system }, test: { run: `${name} ${RUNS[name][0]}` } });
    add('rusty', 'cargo', archiveOf(RUST, 'cargo generate-lockfile -q'));
    add('gopher', 'go', archiveOf(GO, 'go mod tidy'));
    add('snake', 'python', archiveOf(PYTHON));
    add('mason', 'meson', archiveOf(MESON));
    add('camel', 'perl', archiveOf(PERL));
  }, 300_000);

  test('are rehearsed, listed in the bill of materials, and built with no network', async () => {
    await succeed(projects.bundle(...ALL, '--rehearse'));
    await succeed(projects.installBundle());
    expect(projects.run(commandsFor(ALL))).toBe(outputOf(ALL));
    expect(projects.components().map(({ purl }) => purl?.replace(/@[^@]*$/, ''))).toEqual(
      expect.arrayContaining(['pkg:cargo/itoa', 'pkg:golang/github.com/google/uuid', 'pkg:pypi/markupsafe']),
    );
  });

  test('are prebuilt, and installed with no sources', async () => {
    projects.run('rm -rf lab');
    await succeed(projects.bundle(...ALL, '--prebuilt', '--no-sources'));
    await succeed(projects.installBundle());
    expect(projects.run(commandsFor(ALL))).toBe(outputOf(ALL));
  });

  test("are sealed with all of the system's own Python and Perl, and a version from git reaches the build", async () => {
    const folder = scratch(FROM_GIT);
    withGit('git init -q; commit; git tag v2.5', folder);
    const own = newProjects({ cache: CACHE[1], env: { PATH: '/usr/bin:/bin' } })
      .add('scm', { git: folder, ref: 'v2.5' }, { build: { system: 'python' } })
      .add('xs', archiveOf(XS), { tools: ['cc'], build: { system: 'perl' } });
    await succeed(own.bundle('scm', 'xs', '--prebuilt'));
    const { packages } = JSON.parse(own.run('tar xOf bundle.tar brig.json')).prebuilt;
    expect(packages.find(({ name }) => name === 'xs').interpreters.join()).toMatch(/perl5\.\d+/);
    await succeed(own.installBundle());
    expect(own.run("lab/bin/scm; . lab/env.sh; perl -MXs -e 'print Xs::n()'")).toBe('2.5\n7');
  });

  test.skipIf(lacksRoot())('are refused for a minimal Debian 11, and run there if they are prebuilt', async () => {
    const machine = offlineMachine(await minimalDebian11());
    const [host, compiled] = [await machine.gather(), ['rusty', 'gopher']];
    const refused = await projects.bundle(...ALL, '--for', host);
    expect(refused.code).toBe(3);
    for (const tool of ['cargo', 'go', 'python3', 'instmodsh']) expect(refused.stderr).toContain(`: ${tool}`);
    const flags = ['--recipes', join(projects.folder, 'recipes'), ...CACHE];
    await machine.bundle([...compiled, ...flags, '--for', host, '--prebuilt']);
    await machine.run(INSTALL);
    expect((await machine.run(commandsFor(compiled))).trim()).toBe(outputOf(compiled));
  });
});
