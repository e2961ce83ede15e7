// Each Python package has a virtual environment of its own. The real pip, with a folder as its index.
import { realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readLock } from '../../src/sources/ecosystems/python/lock.ts';
import { markersOf, platformTags, uncheckedNeedOf } from '../../src/sources/ecosystems/python/platform.ts';
import { directReferenceIn, flatten } from '../../src/sources/ecosystems/python/requirements.ts';
import { lacksFile, lacksTool, scratch, sh } from '../support/index.ts';
import { archiveOf, newProjects, succeed } from '../support/projects.ts';
import { newIndex, PIP_WHEELS, projectFiles } from '../support/python-index.ts';

const python = (more = {}) => ({ build: { system: 'python' }, ...more });

describe.skipIf(lacksTool('pip3') || lacksTool('zip') || lacksFile(PIP_WHEELS))('a Python package', () => {
  const index = newIndex();
  const fresh = () => newProjects({ env: index.env });

  test('reads its .pth and data files, sees its plugins and no other package, and survives a move', async () => {
    index.wheel('layers', '1.0', { files: { 'inner/strata.py': 'DEPTH = 4', 'layers.pth': 'inner\n' } });
    const atlas = index.wheel('atlas', '1.0', {
      requires: ['layers==1.0'],
      main: `import importlib.metadata as m, importlib.util as u, strata, subprocess, sys
    subprocess.check_call([sys.executable, "-c", "import strata"])
    print(strata.DEPTH, open(sys.prefix + "/share/theme").read(), u.find_spec("other"), u.find_spec("mine") is not None)
    print([each.name for each in m.distributions() if any(p.group == "atlas" for p in each.entry_points)])`,
      files: { 'atlas-1.0.data/data/share/theme': 'fancy', 'atlas-1.0.data/data/share/man/man1/atlas.1': 'manual' },
    });
    const points = '[atlas]\nx = plugin:main\n';
    const projects = fresh()
      .add('atlas', atlas, python())
      .add('other', index.wheel('other', '1.0', { points }), python())
      .add('plugin', index.wheel('plugin', '1.0', { points }), python({ depends: { atlas: '*' } }));
    await succeed(projects.bundle('atlas', 'other', 'plugin', '--prebuilt', '--no-sources'));
    await succeed(projects.configure('--from', 'bundle.tar', '--prefix', 'lab'));
    writeFileSync(join(projects.folder, 'mine.py'), '');
    const output = "4 fancy None True\n['plugin']";
    expect(projects.run('export PYTHONPATH=$PWD; . lab/env.sh; atlas')).toBe(output);
    expect(projects.run(". lab/env.sh; python3 -c 'import other'; cat lab/share/man/man1/atlas.1")).toBe('manual');
    projects.run('lab/bin/brig prefix move "$PWD/moved"');
    expect(projects.run('PYTHONPATH=$PWD moved/bin/atlas')).toBe(output);
    expect(realpathSync(join(projects.folder, 'moved/lib/venvs/atlas/bin/python'))).toBe(
      sh("python3 -c 'import os, sys; print(os.path.realpath(sys.executable))'").trim(),
    );
  }, 120_000);

  test("gets what its backend asks for, its lock's path source to build and to run, and the recipe's version", async () => {
    index.wheel('stamp', '1.0');
    index.wheel('rates', '2.0', { files: { 'origin.py': 'NAME = "index"', 'rates.py': 'raise SystemExit("index")' } });
    const copy = projectFiles('rates', '"2.0"', { modules: { 'origin.py': 'NAME = "patched"' } });
    const source = archiveOf({
      ...projectFiles('ledger', 'os.environ["SETUPTOOLS_SCM_PRETEND_VERSION"]', {
        ...{ requires: ['rates'], asksFor: ['stamp', 'rates'] },
        main: 'import importlib.metadata as m, origin; print(origin.NAME, m.version("ledger"))',
      }),
      ...Object.fromEntries(Object.entries(copy).map(([path, text]) => [`copy/${path}`, text])),
      'uv.lock': `[[package]]\nname = "rates"\nversion = "2.0"\nsource = { directory = "copy" }
        [[package]]\nname = "for-tests"\nversion = "1"\nsource = { editable = "../absent" }`,
    });
    const projects = fresh().add('ledger', source, python());
    await succeed(projects.bundle('ledger'));
    expect(projects.components().map(({ purl }) => purl)).toContain('pkg:generic/rates@2.0');
    await succeed(projects.installBundle());
    expect(projects.run('lab/bin/ledger')).toBe('patched 1.0');
  }, 120_000);

  test('is made again when its Python is gone', async () => {
    const folder = scratch();
    sh(`cp -L /usr/bin/python3 ${folder}`);
    const source = index.wheel('small', '1.0', { main: 'print(WHICH)' });
    const projects = newProjects({ env: { ...index.env, PATH: `${folder}:/usr/bin:/bin` } }).add(
      'small',
      source,
      python(),
    );
    await succeed(projects.install('small'));
    expect(projects.run(`rm ${folder}/python3; lab/bin/small 2>&1 || true`)).toContain('Run configure again');
    await succeed(projects.install('small'));
    expect(projects.run('lab/bin/small')).toBe('small 1.0');
  }, 120_000);

  test('is refused if the source that its lock names is not there, though the index has that name', async () => {
    index.wheel('rates', '2.0');
    const lock = '[[package]]\nname = "rates"\nversion = "2.0"\n[package.source]\ntype = "directory"\nurl = "../gone"';
    const projects = fresh().add('app', archiveOf({ 'requirements.txt': 'rates', 'poetry.lock': lock }), python());
    expect(await projects.bundle('app')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('takes rates from path:../gone'),
    });
  });
});

test.each([
  ['uv.lock', 'package', 'source = { git = "https://example.org/r?subdirectory=s&tag=v1#abc" }'],
  [
    'poetry.lock',
    'package',
    'source = { type = "git", url = "https://example.org/r", resolved_reference = "abc", subdirectory = "s" }',
  ],
  ['pdm.lock', 'package', 'git = "https://example.org/r"\nref = "v1"\nrevision = "abc"\nsubdirectory = "s"'],
  [
    'pylock.toml',
    'packages',
    'vcs = { type = "git", url = "https://example.org/r", commit-id = "abc", subdirectory = "s" }',
  ],
])('a git source in %s is not a pin on the index', (file, table, origin) => {
  const entry = (name) => `[[${table}]]\nname = "${name}"\nversion = "1"\n`;
  const folder = scratch({ [file]: `${entry('plain')}${entry('Forked_One')}${origin}` });
  expect(readLock({ subject: 'app', tree: folder, folder })).toMatchObject({
    pins: ['plain==1'],
    direct: [{ name: 'forked-one', location: 'git+https://example.org/r@abc#subdirectory=s' }],
  });
});

test('a Pipfile.lock gives versions and sources', () => {
  const packages = {
    plain: { version: '==1', index: 'pypi' },
    own: { version: '==2', index: 'site' },
    Forked_One: { git: 'https://example.org/r', ref: 'abc', version: '==1' },
    copy: { path: './copy', editable: true },
    packed: { file: 'https://example.org/p.tar.gz' },
  };
  const folder = scratch({ 'Pipfile.lock': `\ufeff${JSON.stringify({ _meta: {}, default: packages })}` });
  expect(readLock({ subject: 'app', tree: folder, folder })).toMatchObject({
    pins: ['plain==1', 'own==2'],
    fromOwnIndex: ['own'],
    direct: [
      { name: 'forked-one', location: 'git+https://example.org/r@abc' },
      { name: 'copy', location: join(folder, 'copy') },
      { name: 'packed', location: 'https://example.org/p.tar.gz' },
    ],
  });
});

test.each([
  ['-e .', '.'],
  ['.[all]', '.'],
  ['libs/x ; os_name == "posix"', 'libs/x'],
  ['x[a] @ git+https://example.org/x@v1', 'git+https://example.org/x@v1'],
  ['-e git+https://example.org/x#egg=x', 'git+https://example.org/x#egg=x'],
  ['x>=1.0', undefined],
  ['--index-url https://example.org/simple', undefined],
  ['--find-links=wheels/', undefined],
])('the requirement %s has the location %s', (line, location) => {
  expect(directReferenceIn(line)?.location).toBe(location);
});

test('comments, blank lines and continued lines change no requirement', () => {
  const requirement = fc.stringMatching(/^[a-z]{1,8}==\d\.\d$/);
  const dress = fc.constantFrom(
    (line) => `  ${line} # why`,
    (line) => `# -r x\n\n${line}`,
    (line) => `\\\n${line}`,
  );
  fc.assert(
    fc.property(fc.array(fc.tuple(requirement, dress)), (pairs) => {
      const lines = pairs.flatMap(([line, change]) => change(line).split('\n'));
      expect(flatten(lines, '/')).toEqual(pairs.map(([line]) => line));
    }),
  );
});

test("a Mac's wheels and markers are for its own version", () => {
  const mac = { target: 'darwin-arm64', python: '3.12' };
  expect(platformTags({ ...mac, macos: '15.2' })).toEqual(['macosx_15_0_arm64']);
  expect(markersOf({ ...mac, macos: '15.2' }).platform_release).toBe('24.0.0');
  expect(markersOf({ target: 'linux-x64', python: '3.9', kernel: '5.14.0-1.el9' }).platform_release).toBe('5.14.0');
  const wheels = ['a-1-cp312-cp312-macosx_14_0_arm64.whl'];
  expect([mac, { ...mac, macos: '15' }].map((each) => uncheckedNeedOf(wheels, each))).toEqual(['macOS 14', undefined]);
});
