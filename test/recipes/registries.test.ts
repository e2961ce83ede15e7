// `pypi:`, `cargo:` and `go:`, with the real pip, cargo and go, and registries that the tests make.
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { machine } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { parse } from 'smol-toml';
import { describe, expect, test } from 'vitest';
import { cargoRequirements } from '../../src/recipes/registries/cargo.ts';
import { fromPep440 } from '../../src/recipes/registries/pypi.ts';
import { splitRequest } from '../../src/recipes/registries/table.ts';
import { satisfies } from '../../src/recipes/versions.ts';
import { BrigError } from '../../src/system/errors.ts';
import { condaChannel } from '../support/conda-channel.ts';
import { brig, lacksFile, lacksNamespaces, lacksTool, scratch, sh } from '../support/index.ts';
import { archiveOf, hostWith, newProjects, pinned, succeed } from '../support/projects.ts';
import { newIndex, PIP_WHEELS } from '../support/python-index.ts';

const refusal = (code, text) => ({ code, stderr: expect.stringContaining(text) });
const writeNew = (name, env) => brig(['recipe', 'new', name, '-o', '-', '--cache', scratch()], { env });
const recipeFor = async (name, env) => parse((await succeed(writeNew(name, env))).stdout);

describe.skipIf(lacksTool('pip3') || lacksTool('zip') || lacksFile(PIP_WHEELS) || lacksNamespaces())('pypi:', () => {
  const index = newIndex();
  const main = 'import helper; print(WHICH, helper.WHICH)';

  test("takes the newest release that fits the host's Python, and offers only its commands", async () => {
    const about = { main, extras: ['more'], requires: ['helper; extra == "more"'] };
    index.sourceArchive('helper', '1.0', { main: 'pass' });
    index.wheel('helper', '2.0', { python: '>=3.99' });
    index.wheel('sniff', '1.0', about);
    index.wheel('sniff', '1.1', { ...about, isYanked: true });
    index.wheel('sniff', '1.2rc1', about);
    index.wheel('sniff', '2.0', { ...about, python: '>=3.99' });
    const projects = newProjects({ env: index.env });
    const { stderr } = await succeed(projects.bundle('pypi:Sniff[more]', '--for', await hostWith({})));
    expect(stderr).toMatch(/1\.0 is the newest release that fits Python 3\.\d+ .*2\.0 is for Python >=3\.99/);
    expect(projects.components().map(({ purl }) => purl)).toContain('pkg:pypi/sniff@1.0');
    await succeed(projects.installBundle());
    expect(projects.run('lab/bin/sniff; . lab/env.sh; command -v helper || echo "<$PYTHONPATH>"')).toBe(
      'sniff 1.0 helper 1.0\n<>',
    );
  }, 120_000);

  test("may be a recipe's dependency", async () => {
    for (const version of ['1.0', '2.0']) index.wheel('library', version);
    const source = index.wheel('app', '1.0', { requires: ['library'], main: 'import library; print(library.WHICH)' });
    const projects = newProjects({ env: index.env });
    projects.add('app', source, { depends: { 'pypi:library': '<2' }, build: { system: 'python' } });
    await succeed(projects.install('app'));
    expect(projects.run("lab/bin/app; . lab/env.sh; python3 -c 'import library'")).toBe('library 1.0');
    await succeed(brig(['recipe', 'check', 'recipes'], { cwd: projects.folder }));
  }, 120_000);

  test.skipIf(lacksTool('micromamba'))(
    'brings one Python that fits all names, and wheels for that, to a host that has none',
    async () => {
      const channel = condaChannel([
        ...['3.12.1', '3.13.2'].map((version) => ({ name: 'python', version })),
        { name: 'pip', version: '25' },
      ]);
      for (const abi of ['cp312', 'cp313'])
        index.wheel('fast', '1.0', { tag: `${abi}-${abi}-manylinux2014_${machine()}` });
      index.wheel('bare', '1.0', { main: 'pass', requires: ['fast==1.0'], python: '<3.13' });
      index.wheel('easy', '1.0', { main: 'pass' });
      const [projects, host] = [
        newProjects({ env: { ...index.env, ...channel.env } }),
        await hostWith({ python3: null }),
      ];
      expect(await projects.bundle('pypi:bare', '--for', host)).toMatchObject(refusal(3, 'needs Python'));
      await succeed(projects.bundle('pypi:easy', 'pypi:bare', '--for', host, '--sources', 'conda'));
      expect(
        projects
          .run('tar tf bundle.tar')
          .match(/python-3[\d.]+|fast-1.0-\w+/g)
          .sort(),
      ).toEqual(['fast-1.0-cp312', 'python-3.12.1']);
    },
    120_000,
  );

  test('never takes the place of other software of its name', async () => {
    index.wheel('codec', '3.0');
    const projects = newProjects({ env: index.env });
    const build = (name) => ({
      system: 'script',
      steps: [`mkdir -p "$DESTDIR$PREFIX"; touch "$DESTDIR$PREFIX/${name}"`],
    });
    const source = archiveOf({ README: '' });
    projects.add('codec', source, { build: build('codec') });
    projects.add('player', source, { build: build('player'), depends: { codec: '*' } });
    expect(await projects.bundle('codec', 'pypi:codec')).toMatchObject(refusal(2, 'each gives a package named codec'));
    expect(await projects.bundle('player', 'pypi:codec')).toMatchObject(refusal(2, 'which player needs'));
    await succeed(projects.install('player'));
    expect(await projects.install('pypi:codec')).toMatchObject(refusal(2, 'player needs the installed codec 1.0'));
    const other = (...words) => succeed(projects.configure('--prefix', 'other', ...words));
    await other('codec');
    expect((await other('pypi:codec', '--dry-run')).stderr).toContain('replaces the installed codec 1.0');
  }, 120_000);

  test('says what the index lacks', async () => {
    index.wheel('late', '3.0', { python: '>=3.99' });
    expect(await writeNew('pypi:absent', index.env)).toMatchObject(refusal(4, 'pip finds no package'));
    expect(await writeNew('pypi:late==2', index.env)).toMatchObject(refusal(2, 'The newest: 3.0'));
    expect(await writeNew('pypi:late', index.env)).toMatchObject(refusal(3, '3.0 is for Python >=3.99'));
  });
});

describe.skipIf(lacksTool('cargo') || lacksTool('git') || lacksTool('cc'))('cargo:', () => {
  const registry = scratch({ 'index/3/h/hex': '', 'index/3/l/lib': '' });
  const config = `[source.crates-io]\nreplace-with = "own"\n[source.own]\nregistry = "file://${registry}/index"\n`;
  const env = { CARGO_HOME: scratch({ 'config.toml': config }) };
  const publish = (name, vers, files) => {
    const top = `${name}-${vers}`;
    const all = { 'Cargo.toml': `[package]\nname = "${name}"\nversion = "${vers}"\nlicense = "MIT/Zlib"`, ...files };
    const folder = scratch(Object.fromEntries(Object.entries(all).map(([path, text]) => [`${top}/${path}`, text])));
    sh(`tar czf ${registry}/${top}.crate ${top}`, folder);
    const cksum = pinned(`${registry}/${top}.crate`).sha256;
    appendFileSync(
      `${registry}/index/3/${name[0]}/${name}`,
      `${JSON.stringify({ name, vers, deps: [], cksum, features: {} })}\n`,
    );
  };

  test("builds the newest crate of a range, without the settings of the prefix's parent folders", async () => {
    for (const version of ['1.4.0', '1.4.1', '1.5.0'])
      publish('hex', version, { 'src/main.rs': `fn main() { println!("${version}"); }` });
    publish('lib', '1.0.0', { 'src/lib.rs': '' });
    writeFileSync(
      `${registry}/index/config.json`,
      JSON.stringify({ dl: `file://${registry}/{crate}-{version}.crate` }),
    );
    sh('git init -q; git add .; git -c user.name=t -c user.email=t@example.org commit -qm all', `${registry}/index`);
    const projects = newProjects({ env });
    mkdirSync(join(projects.folder, '.cargo'));
    writeFileSync(join(projects.folder, '.cargo/config.toml'), '[target."cfg(all())"]\nlinker = "/absent"\n');
    await succeed(projects.install('cargo:hex@1.4'));
    expect(projects.run('lab/bin/hex')).toBe('1.4.1');
    await succeed(projects.bundle('cargo:hex@1.4', '--offline'));
    expect(projects.components()).toContainEqual(expect.objectContaining({ purl: 'pkg:cargo/hex@1.4.1' }));
    expect(await writeNew('cargo:hex@2', env)).toMatchObject(refusal(2, 'The newest: 1.5.0'));
    expect(await writeNew('cargo:lib', env)).toMatchObject(refusal(2, 'has no program'));
    expect(await writeNew('cargo:absent', env)).toMatchObject(refusal(4, 'cargo finds no package'));
  }, 120_000);
});

describe.skipIf(lacksTool('go') || lacksTool('zip') || lacksTool('cc'))('a Go program', () => {
  const proxy = scratch();
  const env = { GOPROXY: `file://${proxy}`, GOMODCACHE: scratch(), GOSUMDB: 'off' };
  const main = (imported = '') => `package main\n${imported && `import _ "${imported}"`}\nfunc main() {}\n`;
  const FILES = {
    'go.mod': 'module example.org/kit\ngo 1.19\n',
    'cmd/keeper/main.go': main('example.org/kit/store'),
    'cmd/plain/main.go': main(),
    'internal/gen/main.go': main(),
    'store/store.go': 'package store\nimport "C"\n',
  };
  const publish = (version) => {
    const [top, at] = [`example.org/kit@${version}`, `${proxy}/example.org/kit/@v`];
    const folder = scratch(Object.fromEntries(Object.entries(FILES).map(([path, text]) => [`${top}/${path}`, text])));
    sh(
      `mkdir -p ${at}; zip -qrD ${at}/${version}.zip .; cp ${top}/go.mod ${at}/${version}.mod; echo ${version} >> ${at}/list`,
      folder,
    );
    writeFileSync(`${at}/${version}.info`, JSON.stringify({ Version: version }));
    return `${at}/${version}.zip`;
  };

  test('is found by its path in its module, with cgo only if it uses that', async () => {
    for (const version of ['v1.2.0', 'v1.3.0']) publish(version);
    expect(await recipeFor('go:example.org/kit/cmd/keeper@1.2', env)).toMatchObject({
      ...{ name: 'keeper', version: '1.2.0', tools: ['cc'] },
      ...{ source: [{ go: 'example.org/kit' }], build: { args: ['./cmd/keeper'] } },
    });
    expect(await recipeFor('go:example.org/kit/cmd/plain', env)).not.toHaveProperty('tools');
    expect(await writeNew('go:example.org/kit', env)).toMatchObject(refusal(2, 'go:example.org/kit/cmd/keeper'));
    expect(await writeNew('go:example.org/absent', env)).toMatchObject(refusal(4, 'go finds no package'));
    expect(await writeNew('go:fzf', env)).toMatchObject(refusal(2, 'whole path'));
  });

  test("from a module's zip leaves out its developers' tools", async () => {
    expect(await recipeFor(publish('v1.0.0'), env)).toMatchObject({
      ...{ name: 'kit', version: '1.0.0', tools: ['cc'] },
      build: { system: 'go', folder: 'kit@v1.0.0', args: ['./cmd/keeper', './cmd/plain'] },
    });
  });

  test('that is built without its C code gets a warning', async () => {
    const [projects, source] = [newProjects({ env }), archiveOf(FILES)];
    projects.add('all', source, { build: { system: 'go' } });
    projects.add('plain', source, { build: { system: 'go', args: ['./cmd/plain'] } });
    const { stderr } = await succeed(projects.bundle('all', 'plain'));
    expect(stderr.match(/\w+ 1\.0: cgo is off.*example.org\/kit\/store/g)).toEqual([expect.stringMatching(/^all/)]);
  });
});

describe('a name', () => {
  test('of a registry that is no provider is refused, and host:path still goes to ssh', async () => {
    const folder = scratch({ ssh: '#!/bin/sh\necho "$*" >> "$0.log"; exit 255', 'ssh.log': '' });
    sh('chmod +x ssh', folder);
    const env = { GIT_SSH_COMMAND: join(folder, 'ssh') };
    expect(await writeNew('npm:prettier', env)).toMatchObject(refusal(2, 'npm: is not a provider'));
    expect(await brig(['configure', 'PIP:scapy', '--dry-run'])).toMatchObject(refusal(2, 'Did you mean pypi:scapy?'));
    expect(readFileSync(join(folder, 'ssh.log'), 'utf8')).toBe('');
    for (const address of ['forge:tool', 'git+npm:tool']) await writeNew(address, env);
    expect(readFileSync(join(folder, 'ssh.log'), 'utf8')).toMatch(/forge git-upload-pack.*npm git-upload-pack/s);
  });

  test('with no recipe suggests the providers, and so does --help', async () => {
    const { code, stderr } = await brig(['configure', 'unheard', '--dry-run']);
    expect([code, stderr]).toEqual([2, expect.stringMatching(/conda:unheard.*debian:unheard/)]);
    expect(await writeNew('unheard')).toMatchObject(refusal(2, 'debian:unheard'));
    expect(await writeNew('example.org/me/tool')).toMatchObject(refusal(2, 'go:example.org/me/tool'));
    expect(await brig(['configure', 'pipy:scapy', '--dry-run'])).toMatchObject(refusal(2, 'mean "pypi:"'));
    expect(await brig(['configure', 'shelf:tool', '--dry-run'])).toMatchObject(refusal(2, 'The providers are'));
    expect((await brig(['configure', '--help'])).stdout).toMatch(/conda:.*debian:.*pypi:.*cargo:.*go:/s);
  });

  test("has a range in Brig's words or pip's", () => {
    const requests = ['a', 'a@latest', 'a[b]==1.0', 'a@>=1 <2', 'a ~=1.4'];
    expect(requests.map((each) => Object.values(splitRequest('pypi', each)).join('/'))).toEqual([
      ...['a/*', 'a/*', 'a[b]/==1.0.0', 'a/>=1 <2', 'a/~=1.4'],
    ]);
    expect(['1.3', '1.4', '1.9', '2.0'].filter((each) => satisfies(each, fromPep440('~=1.4')))).toEqual(['1.4', '1.9']);
    const takenBy = (request) =>
      ['1.4', '1.4.1', '1.5'].filter((each) => satisfies(each, fromPep440(splitRequest('pypi', request).range))).join();
    const taken = {
      ...{ 'a==1.4': '1.4', 'a@==1.4': '1.4', 'a===1.4': '1.4', 'a==1.4.*': '1.4,1.4.1', 'a@1.4': '1.4,1.4.1' },
      ...{ 'a>1.4': '1.4.1,1.5', 'a!=1.4': '1.4.1,1.5', 'a<=1.4': '1.4', 'a@<=1.4': '1.4,1.4.1' },
    };
    for (const [request, versions] of Object.entries(taken)) expect(takenBy(request), request).toBe(versions);
    expect(cargoRequirements('a', '1.4.x || >= 2 <3')).toEqual(['=1.4', '>=2, <3']);
    fc.assert(
      fc.property(fc.stringMatching(/^[a@=<~.1 ![\]-]{0,12}$/), (text) => {
        try {
          expect(text).toContain(splitRequest('pypi', text).name);
        } catch (error) {
          expect(error).toBeInstanceOf(BrigError);
        }
      }),
    );
  });
});
