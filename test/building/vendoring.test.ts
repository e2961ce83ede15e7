// The real cargo, go and pip, with registries that the tests make. test/slow/ecosystems.slow.ts uses the public ones.
import { readFileSync, writeFileSync } from 'node:fs';
import { machine } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { glibcNeededBy, platformTags } from '../../src/sources/ecosystems/python/platform.ts';
import { vendorWheels } from '../../src/sources/ecosystems/python/wheels.ts';
import { sha256 } from '../../src/system/hash.ts';
import { brig, lacksFile, lacksNamespaces, lacksTool, scratch, sh } from '../support/index.ts';
import { archiveOf, hostWith, newProjects, pinned, succeed } from '../support/projects.ts';
import { withGit } from '../support/sources.ts';

const PIP_WHEELS = '/usr/share/python-wheels';
const registries = scratch({ 'wheels/README': '', 'cargo-home/README': '' });
const env = {
  CARGO_HOME: join(registries, 'cargo-home'),
  GOPROXY: `file://${registries}/proxy`,
  GOMODCACHE: join(registries, 'go-cache'),
  GOFLAGS: '-modcacherw',
  GOSUMDB: 'off',
  PIP_NO_INDEX: '1',
  PIP_FIND_LINKS: `${registries}/wheels ${PIP_WHEELS}`,
};
const withEnv = (script) =>
  `export ${Object.entries(env)
    .map(([name, value]) => `${name}='${value}'`)
    .join(' ')}; ${script}`;
const manifest = (name, rest = '') => `[package]\nname = "${name}"\nversion = "1.0.0"\nlicense = "MIT"\n${rest}`;

/** A private registry with the crate `answer`, and two git repositories with a crate `word`. One is a workspace's member. */
function publishCrates() {
  const crate = scratch({
    'answer-1.0.0/Cargo.toml': manifest('answer'),
    'answer-1.0.0/src/lib.rs': 'pub const N: u8 = 42;',
  });
  sh(`tar czf ${registries}/answer.crate answer-1.0.0`, crate);
  const { sha256: cksum } = pinned(join(registries, 'answer.crate'));
  const folder = scratch({
    'index/config.json': JSON.stringify({ dl: `file://${registries}/{crate}.crate` }),
    'index/an/sw/answer': JSON.stringify({ name: 'answer', vers: '1.0.0', deps: [], cksum, features: {} }),
    'word/Cargo.toml': '[workspace]\nmembers = ["rust"]\n[workspace.package]\nversion = "1.0.0"\n',
    'word/rust/Cargo.toml': '[package]\nname = "word"\nversion.workspace = true\n[lib]\npath = "../common/lib.rs"\n',
    'word/common/lib.rs': 'pub const W: &str = include_str!("../text");',
    'word/text': 'ru',
    'twin/Cargo.toml': manifest('word'),
    'twin/src/lib.rs': 'pub const W: &str = "st";',
  });
  withGit('(new index; commit); (new twin; commit); new word; commit; git tag v1', folder);
  writeFileSync(join(env.CARGO_HOME, 'config.toml'), `[registries.own]\nindex = "file://${folder}/index"\n`);
  const dependencies = `[dependencies]\nanswer = { version = "1", registry = "own" }\nword = { git = "file://${folder}/word", tag = "v1" }\ntwin = { package = "word", git = "file://${folder}/twin" }`;
  return {
    'Cargo.toml': '[workspace]\nmembers = ["cli"]\n',
    'cli/Cargo.toml': manifest('rusty', dependencies),
    'cli/src/main.rs': 'fn main() { println!("{}{} {}", word::W, twin::W, answer::N); }',
  };
}

function publishModule() {
  const [top, at] = ['example.org/Word@v1.0.0', `${registries}/proxy/example.org/!word/@v`];
  const folder = scratch({
    [`${top}/go.mod`]: 'module example.org/Word\n',
    [`${top}/word.go`]: 'package word\nconst W = "go"\n',
  });
  sh(`mkdir -p '${at}'; zip -qrD '${at}/v1.0.0.zip' example.org; cp ${top}/go.mod '${at}/v1.0.0.mod'`, folder);
  writeFileSync(`${at}/v1.0.0.info`, '{"Version":"v1.0.0"}');
  return {
    'go.mod': 'module example.org/app\n\ngo 1.19\n\nrequire example.org/Word v1.0.0\n',
    'cmd/gopher/main.go': 'package main\nimport word "example.org/Word"\nfunc main() { println(word.W) }\n',
  };
}

/** A wheel whose module says which wheel it is. If `program` is set, it has a program that prints what `shared` says. */
function publishWheel(name, version, { tag = 'py3-none-any', requires = [], program } = {}) {
  const info = `${name}-${version}.dist-info`;
  const lines = [
    'Metadata-Version: 2.1',
    `Name: ${name}`,
    `Version: ${version}`,
    ...requires.map((each) => `Requires-Dist: ${each}`),
  ];
  const folder = scratch({
    [`${name}.py`]: `WHICH = "${name} ${version}"\ndef main():\n    import shared\n    print(shared.WHICH)\n`,
    [`${info}/METADATA`]: `${lines.join('\n')}\n`,
    [`${info}/WHEEL`]: `Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: ${tag}\n`,
    [`${info}/RECORD`]: '',
    [`${info}/entry_points.txt`]: program ? `[console_scripts]\n${name} = ${name}:main\n` : '',
  });
  const wheel = join(registries, `wheels/${name}-${version}-${tag}.whl`);
  sh(`zip -qr ${wheel} .`, folder);
  return pinned(wheel);
}

const lacksAny = [...['cargo', 'go', 'pip3', 'zip'].map(lacksTool), lacksFile(PIP_WHEELS), lacksNamespaces()].some(
  Boolean,
);

describe.skipIf(lacksAny)('vendored dependencies', () => {
  const cache = scratch();
  const fresh = () => newProjects({ env, cache });
  const python = (more) => ({ build: { system: 'python', ...more } });
  let [rust, go, snake] = [{}, {}, {}];
  beforeAll(() => {
    [rust, go] = [publishCrates(), publishModule()];
    for (const version of ['1.0', '2.0']) publishWheel('shared', version);
    snake = publishWheel('snake', '1.0', { requires: ['shared'], program: true });
  });

  test('are carried, listed, reproducible, and built with no network', async () => {
    const projects = fresh()
      .add('rusty', archiveOf(rust, withEnv('cargo generate-lockfile -q')), { build: { system: 'cargo' } })
      .add('gopher', archiveOf(go, withEnv('go mod tidy')), { build: { system: 'go' } })
      .add('snake', snake, python({ requirements: ['shared==1.0'] }))
      .add('adder', publishWheel('adder', '1.0', { requires: ['shared==2.0'], program: true }), python());
    const all = ['rusty', 'gopher', 'snake', 'adder'];
    expect((await succeed(projects.bundle(...all))).stdout).toMatch(/to build .*cargo 1[.\d]+ or later/);
    // Go first compiles its own runtime, so only the slow journey builds it.
    await succeed(projects.installBundle('bundle.tar', 'rusty', 'snake', 'adder'));
    expect(projects.run('cd lab/bin; ./rusty; ./snake; ./adder')).toBe('rust 42\nshared 1.0\nshared 2.0');
    expect(projects.run(". lab/env.sh; python3 -c 'import adder; print(adder.WHICH)'")).toBe('adder 1.0');

    const listed = (start) => projects.components().find(({ purl }) => purl?.startsWith(start));
    expect(listed('pkg:cargo/answer@1.0.0?repository_url=')).toMatchObject({
      licenses: [{ expression: 'MIT' }],
      hashes: [{ content: sha256(readFileSync(join(registries, 'answer.crate'))) }],
    });
    for (const purl of [
      'pkg:cargo/word@1.0.0?vcs_url=',
      'pkg:golang/example.org/Word@v1.0.0',
      'pkg:pypi/shared@1.0',
      'pkg:pypi/shared@2.0',
    ]) {
      expect(listed(purl)?.hashes, purl).toHaveLength(1);
    }
    expect([listed('pkg:pypi/pip@').scope, listed('pkg:pypi/shared@').scope]).toEqual(['excluded', 'required']);
    const references = projects.components().map((component) => component['bom-ref']);
    expect(references).toEqual([...new Set(references)]);

    await succeed(projects.bundle(...all, '--offline', '-o', 'offline.tar'));
    projects.run(`rm -r ${cache}/sources`);
    await succeed(projects.bundle(...all, '-o', 'again.tar'));
    projects.run('cmp bundle.tar offline.tar; cmp bundle.tar again.tar');

    projects.add('snake', snake, python({ requirements: ['shared==2.0'] }));
    await succeed(projects.bundle(...all, '--since', 'bundle.tar', '-o', 'next.tar'));
    expect(projects.run('tar tf next.tar')).not.toMatch(/\.(crate|whl|zip)$/m);
    await succeed(projects.installBundle('next.tar', 'snake'));
    expect(projects.run('lab/bin/snake')).toBe('shared 2.0');
  }, 400_000);

  test('with no Cargo.lock are resolved here, with a warning, and built without the settings above the prefix', async () => {
    const projects = fresh().add('rusty', archiveOf(rust), { build: { system: 'cargo', folder: 'cli' } });
    projects.run(`mkdir .cargo; echo 'build.target = "absent"' > .cargo/config.toml`);
    expect((await succeed(projects.install('rusty'))).stderr).toContain('has no Cargo.lock');
    expect(projects.run('lab/bin/rusty')).toBe('rust 42');
  });

  test('are read from a requirements.txt as PowerShell saves it', async () => {
    const text = Buffer.from('\ufeff# Frozen\r\n\r\nShared==1.0\r\n', 'utf16le');
    const projects = fresh().add('app', archiveOf({ 'requirements.txt': text }), python());
    expect((await succeed(projects.bundle('app'))).stderr).not.toContain('nothing fixes');
    expect(projects.run('tar tf bundle.tar').match(/shared-[\d.]+/g)).toEqual(['shared-1.0']);
  });

  test('that another recipe installs are left to it', async () => {
    const projects = fresh()
      .add('python-shared', publishWheel('shared', '0.5'), { version: '0.5', ...python() })
      .add('snake', snake, { depends: { 'python-shared': '*' }, ...python() });
    await succeed(projects.install('snake'));
    expect(projects.run('lab/bin/snake')).toBe('shared 0.5');
    expect(projects.run('cd lab/lib/venvs; find . -name shared.py')).toMatch(/^\.\/python-shared\/\S*$/);
  });

  test('are chosen for the target and its Python, and not for this machine', async () => {
    const requires = [
      'fast',
      'old; python_version < "3.9"',
      'mac; sys_platform == "darwin"',
      'arm; platform_machine == "aarch64"',
    ];
    for (const name of ['old', 'mac', 'arm']) publishWheel(name, '1.0');
    for (const tag of [
      'cp38-cp38-manylinux_2_28_aarch64',
      'cp38-cp38-manylinux2014_x86_64',
      'cp311-cp311-manylinux2014_aarch64',
    ]) {
      publishWheel('fast', '1.0', { tag });
    }
    const tree = scratch({ 'requirements.txt': 'app' });
    publishWheel('app', '1.0', { requires });
    const { resources, warnings } = await vendorWheels({
      ...{ subject: 'app', cache, tree, folder: tree, scratch: scratch(), env: { ...process.env, ...env } },
      ...{ machine: { target: 'linux-arm64', python: '3.8' }, python: { buildRequirements: [] }, provided: [] },
    });
    expect(warnings.join()).toContain('need glibc 2.28');
    expect(resources.flatMap(({ id }) => /run\/.*/.exec(id) ?? [])).toEqual([
      'run/app-1.0-py3-none-any.whl',
      'run/arm-1.0-py3-none-any.whl',
      'run/fast-1.0-cp38-cp38-manylinux_2_28_aarch64.whl',
      'run/old-1.0-py3-none-any.whl',
    ]);
  });

  test('are carried for each Python that --for reports, and prebuilt for the commonest', async () => {
    for (const abi of ['cp38', 'cp39'])
      publishWheel('quick', '1.0', { tag: `${abi}-${abi}-manylinux2014_${machine()}` });
    const projects = fresh().add('app', publishWheel('app', '1.0', { requires: ['quick==1.0'] }), {
      ...python(),
      test: { run: 'false' },
    });
    const hosts = await Promise.all(['3.8.10', '3.9.2', '3.9.18'].map((python3) => hostWith({ python3 })));
    await succeed(projects.bundle('app', '--prebuilt', ...hosts.flatMap((host) => ['--for', host])));
    expect(projects.run('tar tf bundle.tar').match(/quick-1.0-cp\d+/g)).toEqual(['quick-1.0-cp38', 'quick-1.0-cp39']);
    expect(JSON.parse(projects.run('tar xOf bundle.tar brig.json')).prebuilt.packages).toMatchObject([
      { interpreters: ['python3.9'], tested: false },
    ]);
    expect(
      projects.run("tar xOf bundle.tar --wildcards 'prebuilt/*' | tar xzO --wildcards '*/quick-*/WHEEL'"),
    ).toContain('cp39');
    const other = await hostWith({ python3: '3.12.1' });
    expect(await brig(['bundle', 'check', 'bundle.tar', '--for', other], { cwd: projects.folder })).toMatchObject({
      code: 3,
      stdout: expect.stringContaining('it has python3 3.12.1, and app needs 3.8 or 3.9, for its wheels'),
    });
  }, 120_000);

  test("are refused for a host whose cargo, rustc or go is older than the source's", async () => {
    const crate = { 'Cargo.toml': manifest('rusty', 'edition = "2021"\nrust-version = "1.60"'), 'src/main.rs': '' };
    const projects = fresh()
      .add('rusty', archiveOf(crate), { build: { system: 'cargo' } })
      .add('gopher', archiveOf({ 'go.mod': 'module a\ngo 1.21\n', 'vendor/modules.txt': '' }), {
        build: { system: 'go' },
      });
    const host = await hostWith({ cargo: '1.48.0', rustc: '1.48.0', go: '1.15.15' });
    const { code, stderr } = await projects.bundle('rusty', 'gopher', '--for', host);
    expect(code).toBe(3);
    expect(stderr).toContain('has rustc 1.48.0, and rusty needs 1.60 or later, for the crate rusty 1.0.0');
    expect(stderr).toContain('has go 1.15.15, and gopher needs 1.21 or later');
    expect(stderr).toMatch(/has cargo 1.48.0, and rusty needs 1.(56|78)/);
  });

  test.each([
    [
      'a Cargo.lock that is out of date',
      () => archiveOf({ ...rust, 'Cargo.lock': 'version = 3\n' }),
      'cargo',
      2,
      'Cargo.lock does not match',
    ],
    ['no go.sum', () => archiveOf(go), 'go', 2, 'go mod tidy'],
    [
      'a wrong go.sum',
      () => archiveOf(go, withEnv("go mod tidy; sed -i '1s/h1:..../h1:AAAA/' go.sum")),
      'go',
      5,
      'checksum mismatch',
    ],
    [
      'a wrong --hash',
      () => archiveOf({ 'requirements.txt': `shared==1.0 --hash=sha256:${'0'.repeat(64)}` }),
      'python',
      5,
      'hash',
    ],
    [
      'a wheel that differs from the lock file',
      () =>
        archiveOf({
          'requirements.txt': 'shared',
          'uv.lock':
            '[[package]]\nname = "shared"\nversion = "1.0"\nwheels = [{ url = "shared-1.0-py3-none-any.whl", hash = "sha256:00" }]',
        }),
      'python',
      5,
      'lock file',
    ],
    [
      'a newer Python',
      () => archiveOf({ 'pyproject.toml': '[project]\nrequires-python = ">=3.99"' }),
      'python',
      2,
      'different Python',
    ],
    ['a package with no wheel', () => archiveOf({ 'requirements.txt': 'absent' }), 'python', 2, 'found for absent'],
  ])('are refused while bundling for %s', async (_, source, system, code, message) => {
    expect(await fresh().add('app', source(), { build: { system } }).bundle('app')).toMatchObject({
      code,
      stderr: expect.stringContaining(message),
    });
  });
});

test('a wheel fits each glibc from the one in its name', () => {
  expect(platformTags({ target: 'linux-x64', glibc: '2.17' }).slice(0, 3)).toEqual([
    'manylinux_2_17_x86_64',
    'manylinux2014_x86_64',
    'manylinux_2_16_x86_64',
  ]);
  expect(
    ['a-manylinux_2_28_x86_64.manylinux2014_x86_64.whl', 'a-manylinux1_x86_64.whl', 'a-any.whl'].map(glibcNeededBy),
  ).toEqual([17, 5, 0]);
});
