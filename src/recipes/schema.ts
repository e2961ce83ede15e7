// The schema of a recipe file. Each message ends with its remedy, after a line break.
import { posix } from 'node:path';
import { z } from 'zod';
import { TARGETS } from '../executable/targets.ts';
import { ECOSYSTEMS } from '../sources/model.ts';
import { didYouMean } from '../system/suggest.ts';
import { parseSize } from '../system/units.ts';
import { expecting, flag, leadsOut, list, table, tables, text, treePath } from './fields.ts';
import { BUILD_SYSTEMS } from './model.ts';
import { isRange } from './versions.ts';

const DEPENDENCY = /^([A-Za-z0-9][\w.+-]{0,99}|conda:[a-z0-9_][a-z0-9_.-]{0,99}|(debian|pypi|cargo|go):[^\s@]{1,200})$/;
export const NAME: RegExp = /^[A-Za-z0-9][\w.+-]{0,99}$/;

function range(example: string): z.ZodString {
  return z
    .string(expecting('a range in quotes', example))
    .refine(isRange, 'is not a range of versions\nWrite one such as ">=1.10", "^2", "1.4.x" or "*".');
}

const SOURCE_KEYS = {
  url: ['url', 'sha256'],
  debian: ['debian', 'sha256', 'version', 'suite'],
  git: ['git', 'ref', 'commit'],
  npm: ['npm', 'sha256', 'version'],
  pypi: ['pypi', 'sha256', 'version', 'platform', 'file'],
  cargo: ['cargo', 'sha256', 'version'],
  go: ['go', 'sha256', 'version'],
};

const sourceKeys = {
  url: text('url = "https://example.org/example-1.4.2.tar.gz"')
    .regex(
      /^(?:(?:https?|file):|(?![a-z][\w+.-]*:\/\/))/i,
      'has a scheme that Brig cannot fetch\nUse http, https or file, or git = "..." for a repository.',
    )
    .optional(),
  debian: text('debian = "example"')
    .regex(
      /^[a-z0-9][a-z0-9+.-]+$/,
      'is not the name of a Debian source package\nUse the name that `apt-cache showsrc` takes.',
    )
    .optional(),
  git: text('git = "https://example.org/example.git"').optional(),
  npm: text('npm = "example"').optional(),
  pypi: text('pypi = "example"').optional(),
  cargo: text('cargo = "example"').optional(),
  go: text('go = "example.org/example"').optional(),
  file: text('file = "example-1.4.2.tar.gz"').optional(),
  platform: text('platform = "manylinux2014_x86_64"').optional(),
  sha256: text('sha256 = "..."')
    .trim()
    .toLowerCase()
    .regex(/^[0-9a-f]{64}$/, 'must be 64 hexadecimal digits\nCopy it from the output of `sha256sum FILE`.')
    .optional(),
  version: text('version = "1.4.2"').optional(),
  suite: text('suite = "bookworm"').optional(),
  ref: text('ref = "v1.4.2"').optional(),
  commit: text('commit = "..."')
    .toLowerCase()
    .regex(/^[0-9a-f]{7,64}$/, 'is not a commit\nCopy it from the output of `git rev-parse REF^{commit}`.')
    .optional(),
};

function checkSource(given: Record<string, unknown>, context: z.RefinementCtx): void {
  const complain = (path: string[], message: string): void => context.addIssue({ code: 'custom', path, message });
  const [kind, keys] = Object.entries(SOURCE_KEYS).find(([key]) => key in given) ?? [];
  const stray = Object.keys(given).find((key) => !keys?.includes(key));
  if (!keys) complain([], 'does not say where the source is\nAdd one of url, debian, git, npm, pypi, cargo or go.');
  else if (stray)
    complain(
      [stray],
      `does not go with ${kind}\nA ${kind} source has ${keys.join(', ')}. Give each alternative a [[source]] of its own.`,
    );
  else if (keys.includes('sha256') && !given.sha256)
    complain(['sha256'], 'is missing\nAdd sha256 = "...", from the output of `sha256sum FILE`.');
}

const source = table('[[source]]', sourceKeys).superRefine(checkSource);

const resource = table('[[resource]]', {
  path: treePath('path = "third_party/example"').refine(
    (path) => /[^./]/.test(path),
    'is the top of the source tree\nName a folder or file in it, as in path = "third_party/example"',
  ),
  name: text('name = "example"').regex(NAME, 'is not a valid name\nUse letters, digits and . _ + -.').optional(),
  unpack: flag('unpack = false'),
  source: tables('[[resource.source]]', source),
  ...sourceKeys,
}).superRefine(({ path, name, unpack, source: alternatives = [], ...given }, context) => {
  const [stray] = Object.keys(given);
  if (alternatives.length === 0) checkSource(given, context);
  else if (stray) {
    const message = 'does not go with [[resource.source]]\nGive each alternative a [[resource.source]] of its own.';
    context.addIssue({ code: 'custom', path: [stray], message });
  }
});

/** `PATH`, `PATH=SOURCE` or `PATH->TARGET`. A link's target starts at the link's folder. */
const collectEntry = text('collect = ["bin/example"]').refine((entry) => {
  const [, path = '', source = '', target = ''] = /^(.*?)(?:=(.*)|->(.*))?$/s.exec(entry) ?? [];
  return !target.startsWith('/') && ![path, source, posix.join(posix.dirname(path), target)].some(leadsOut);
}, 'leads out of the prefix or the source tree\nGive a path from the top of each, as in collect = ["bin/example=src/main"]');

const VARIABLE = /^[A-Za-z_]\w*$/;

const build = table('[build]', {
  system: text('system = "cmake"')
    .toLowerCase()
    .pipe(
      z.enum(BUILD_SYSTEMS, {
        error: ({ input }) =>
          `"${String(input)}" is not a build system\n${didYouMean(String(input), BUILD_SYSTEMS) ?? ''} The systems are ${BUILD_SYSTEMS.join(', ')}.`,
      }),
    )
    .optional(),
  folder: treePath('folder = "build/cmake"').optional(),
  unpack: flag('unpack = false'),
  args: list('args = ["--disable-static"]').optional(),
  extra_args: list('extra_args = ["--with-pcap=bpf"]').optional(),
  steps: list(`steps = ['make', 'make install']`).optional(),
  before: list(`before = ['./autogen.sh']`).optional(),
  after: list(`after = ['make install-extras']`).optional(),
  env: z
    .record(
      z.string().regex(VARIABLE),
      z.string(expecting('text in quotes', 'CFLAGS = "-O2"')),
      expecting('a table of variables', 'env = { CFLAGS = "-O2" }'),
    )
    .optional(),
  pass_env: z
    .array(
      text('pass_env = ["LM_LICENSE_FILE"]').regex(VARIABLE, 'is not the name of a variable\nGive only its name.'),
      expecting('a list', 'pass_env = ["LM_LICENSE_FILE"]'),
    )
    .optional(),
  collect: z.array(collectEntry, expecting('a list', 'collect = ["bin/example"]')).optional(),
  stubs: z
    .array(
      text('stubs = ["help2man"]').regex(NAME, 'is not the name of a program\nGive its name, with no folder.'),
      expecting('a list', 'stubs = ["help2man"]'),
    )
    .optional(),
  lenient: flag('lenient = true'),
  vendor: table(
    '[build.vendor]',
    Object.fromEntries(ECOSYSTEMS.map((name) => [name, treePath(`vendor = { ${name} = "." }`).optional()])),
  ).optional(),
  python: text('python = "3.12"')
    .regex(/^3\.\d+(\.\d+)?$/, 'is not a version of Python 3\nWrite it as in python = "3.12"')
    .optional(),
  requirements: list('requirements = ["requests==2.32.3", "-r requirements/server.txt"]').optional(),
  build_requirements: list('build_requirements = ["cython"]').optional(),
  importable: flag('importable = false'),
  seconds: z
    .number(expecting('a number', 'seconds = 60'))
    .positive('must be above 0\nGive the rough CPU time of the build.')
    .optional(),
  space: text('space = "500M"').refine(parseSize, 'is not a size\nWrite it as in space = "500M"').optional(),
});

function ranges(heading: string, example: string): z.ZodOptional<z.ZodRecord<z.ZodString, z.ZodString>> {
  const kind = expecting('a table of names and ranges', `${heading} and then ${example}`);
  return z.record(z.string().regex(DEPENDENCY), range(example), kind).optional();
}

/** What `[os.NAME]` and `[target.NAME]` may override. */
const overridable = {
  tools: list('tools = ["cc", "make"]').optional(),
  source: tables('[[source]]', source),
  resource: tables('[[resource]]', resource),
  depends: ranges('[depends]', 'libpcap = ">=1.10"'),
  build_depends: ranges('[build_depends]', 'flex = ">=2.6"'),
  kernel_headers: flag('kernel_headers = true'),
  relocatable: flag('relocatable = false'),
  patches: z
    .array(
      text('patches = ["fix.patch"]').refine(
        (path) => !leadsOut(path),
        "leads out of the recipe's folder\nKeep the patch beside the recipe, or in a folder there.",
      ),
      expecting('a list', 'patches = ["fix.patch"]'),
    )
    .optional(),
  source_patches: z
    .array(treePath('source_patches = ["fix.patch"]'), expecting('a list', 'source_patches = ["fix.patch"]'))
    .optional(),
  build: build.optional(),
  test: table('[test]', { run: text('run = "example --version"') }).optional(),
  host: table('[host]', {
    run: text('run = "example --version"'),
    version: range('version = ">=1.4"').optional(),
    hint: text('hint = "Install libexample-dev."').optional(),
    files: list('files = ["/opt/example"]').optional(),
  }).optional(),
};

const overrides = table('[os.NAME]', overridable);
const targetOverrides = table('[target.NAME]', overridable).optional();

export const recipeSchema = table('a recipe', {
  format: z.literal([1, 2, 3], 'needs a newer Brig\nThis Brig reads recipes of formats 1 to 3: upgrade it.').optional(),
  name: text('name = "example"').regex(
    NAME,
    'is not a valid name\nUse letters, digits and . _ + -, starting with a letter or digit.',
  ),
  version: text('version = "1.4.2"').regex(
    /^[A-Za-z0-9][\w.+~:-]{0,99}$/,
    'is not a valid version\nUse letters, digits and . _ + ~ -, as in "1.4.2".',
  ),
  description: text('description = "What it is"').optional(),
  license: text('license = "MIT"').optional(),
  homepage: text('homepage = "https://example.org"').optional(),
  cpe: text('cpe = "cpe:2.3:a:vendor:product"')
    .regex(
      /^cpe:2\.3:[aoh](:(?:[\w.*-]|\\\W)+){2,10}$/,
      'is not a CPE 2.3 name\nWrite it as in cpe = "cpe:2.3:a:vendor:product".',
    )
    .optional(),
  provides: list('provides = ["pkg-config", "example.h", "libexample"]').optional(),
  ...overridable,
  target: table('[target]', Object.fromEntries(TARGETS.map((target) => [target, targetOverrides]))).optional(),
  cross: table('[cross]', {
    supported: flag('supported = false'),
    tools: overridable.tools,
    build_depends: overridable.build_depends,
    build: overridable.build,
  }).optional(),
  as_tool: table('[as_tool]', { build: overridable.build }).optional(),
  os: table('[os]', {
    linux: overrides.optional(),
    darwin: overrides.optional(),
    freebsd: overrides.optional(),
  }).optional(),
});

export type Overrides = z.infer<typeof overrides>;
export type RecipeTable = z.infer<typeof recipeSchema>;
