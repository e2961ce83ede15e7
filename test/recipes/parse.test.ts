import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { catalogueOf, filesOf, loadCatalogue, loadRecipe } from '../../src/recipes/catalogue.ts';
import { resolveRecipes } from '../../src/recipes/resolve.ts';
import { savedForms, scratch } from '../support/index.ts';

const HASH = 'ab'.repeat(32);
const RECIPE = `name = "example"
version = "1.4.2"
tools = ["cc"]

[[source]]
debian = "example"
sha256 = "${HASH}"

[[source]]
url = "https://example.org/example-1.4.2.tar.gz"
sha256 = "${HASH}"

[depends]
libpcap = ">=1.10"

[build]
system = "autotools"
before = ['''
args = "not a key"
''']
args = ["--général"]
`;

function load(text, files = {}) {
  return loadRecipe(join(scratch({ 'example.toml': text, ...files }), 'example.toml'));
}

function failure(text) {
  try {
    load(text);
  } catch (error) {
    expect(error.exitCode).toBe(2);
    return `${error.message.replace(/^\S*\//gm, '')}\n${error.hint}`;
  }
  throw new Error('the recipe was accepted');
}

describe('a mistake is reported with its file, line and remedy', () => {
  test.each([
    ['version = "1.4.2"', 'version = 1.4', /^example.toml:2: version must be text in quotes\n.*version = "1.4.2"/],
    ['version = ', 'verison = ', /^example.toml:2: verison is not a key.*\nDid you mean "version"/],
    ['version = "1.4.2"', '', /^example.toml:1: version is missing\nAdd version/],
    ['"example"\nv', '"../up"\nv', /^example.toml:1: name is not a valid name/],
    ['["cc"]', '"cc"', /^example.toml:3: tools must be a list/],
    ['["cc"]', '["cc]', /^example.toml:3: not valid TOML/],
    [`gz"\nsha256 = "${HASH}"`, 'gz"', /^example.toml:9: source.sha256 is missing\n.*sha256sum/],
    [`gz"\nsha256 = "ab`, 'gz"\nsha256 = "', /^example.toml:11: source.sha256 must be 64/],
    ['tools =', 'tools\u00a0=', /^example.toml:3: not valid TOML.*\n.*no-break space/],
    ['"cc"', '“cc”', /^example.toml:3: not valid TOML.*\n.*curly quotes/],
    ['name', '```toml\nname', /^example.toml:1: not valid TOML.*\nRemove the lines of ```/],
    ['https:', 'ftp:', /^example.toml:10: source.url has a scheme/],
    ['debian = "example"', 'debian = "example"\nref = "v1"', /^example.toml:7: source.ref does not go with debian/],
    ['">=1.10"', '"newest"', /^example.toml:14: depends.libpcap is not a range/],
    ['[depends]', '[depend]', /^example.toml:13: depend is not a key.*\nDid you mean "depends"/],
    ['"autotools"', '"autotool"', /^example.toml:17: .*not a build system\nDid you mean "autotools"/],
    ['["--général"]', '[1]', /^example.toml:21: build.args must be text/],
    ['args = [', 'steps = [', /^example.toml:21: build.steps does not go with autotools/],
    ['tools', 'patches = ["gone.patch"]\ntools', /^example.toml:3: patch .*gone.patch: no such file/],
    ['tools', 'patches = ["../up.patch"]\ntools', /^example.toml:3: patches leads out/],
    ['name', 'format = 4\nfuture = 1\nname', /^example.toml:1: format needs a newer Brig/],
    ['[depends]', '[[resource]]\npath = "../up"\ngit = "a"\n[depends]', /^example.toml:14: resource.path leads out/],
    ['[depends]', '[[resource]]\npath = "./"\ngit = "a"\n[depends]', /^example.toml:14: resource.path is the top/],
    ['[depends]', '[[resource]]\npath = "a"\nurl = "a"\n[depends]', /^example.toml:13: resource.sha256 is missing/],
    ['[depends]', `${'[[resource]]\npath = "a"\ngit = "a"\n'.repeat(2)}[depends]`, /^example.toml:17: .*would replace/],
    ['args = [', 'requirements = [', /^example.toml:21: build.requirements is only for a Python build/],
    ['args = [', 'pass_env = [', /^example.toml:21: build.pass_env is not the name of a variable/],
    ['[depends]', '[os.macos.depends]', /^example.toml:13: os.macos is not a key of \[os\]\n.*darwin/],
  ])('%s as %s', (right, wrong, expected) => {
    expect(failure(RECIPE.replace(right, wrong))).toMatch(expected);
  });

  test('nothing to install', () => {
    expect(failure('name = "a"\nversion = "1"')).toMatch(/neither a source nor dependencies/);
  });
});

test('a build system may be written in any letter case', () => {
  expect(load(RECIPE.replace('"autotools"', '"CMake"')).on.linux.build.system).toBe('cmake');
});

test.each(Object.entries(savedForms(RECIPE)))('a recipe reads the same with %s', (_form, bytes) => {
  const withoutPath = ({ on: { linux } }) => ({ ...linux, file: linux.file.text });
  expect(withoutPath(load(bytes))).toEqual(withoutPath(load(RECIPE)));
});

test("an operating system's tables are merged, and its lists replace", () => {
  const overrides = `[os.darwin]\ntools = ["clang"]\npatches = ["p/mac.patch"]\n[os.darwin.build]\nargs = ["--mac"]
[os.freebsd.depends]\nzlib = "*"\n[os.freebsd.build]\nsystem = "script"\nsteps = ["true"]`;
  const { linux, darwin, freebsd } = load(RECIPE + overrides, { 'p/mac.patch': 'text' }).on;
  expect(linux).toMatchObject({ tools: ['cc', 'make'], patches: [], build: { args: ['--général'] } });
  expect(darwin).toMatchObject({ tools: ['clang', 'cc', 'make'], build: { system: 'autotools', args: ['--mac'] } });
  expect(darwin.patches.map(({ path }) => path)).toEqual(['p/mac.patch']);
  expect(freebsd).toMatchObject({ depends: { libpcap: '>=1.10', zlib: '*' }, build: { system: 'script', args: [] } });
});

test('the files that a bundle carries give the same plan again, without credentials', () => {
  const text = `patches = ["./fix.patch"]\n${RECIPE.replace('https://', 'https://me:secret@')}`;
  const plan = resolveRecipes(
    loadCatalogue([scratch({ 'a/b.toml': text, 'a/fix.patch': 'x' })]),
    ['example'],
    'darwin',
  );
  const files = filesOf([...plan.tools, ...plan.recipes]);
  const summary = ({ recipes }) =>
    recipes.map(({ name, version, patches, file }) => [name, version, patches, file.text]);
  expect(summary(resolveRecipes(catalogueOf(files), plan.requests, 'darwin'))).toEqual(summary(plan));
  expect(Buffer.concat([...files.values()]).toString()).not.toContain('secret');
});
