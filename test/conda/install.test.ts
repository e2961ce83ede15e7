// conda: names through the executable, on a channel of the test's own.
import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { condaChannel, PLACEHOLDER } from '../support/conda-channel.ts';
import { brig, lacksNamespaces, lacksTool, scratch, sh } from '../support/index.ts';

const script = (body) => `#!/bin/sh\n${body}\n`;
const helper = (version) => ({ name: 'helper', version, files: { 'bin/helper': script(`echo helper ${version}`) } });
const app = (version, range) => ({
  ...{ name: 'app', version, depends: [`helper ${range}`] },
  files: {
    'bin/app': script(`echo ${PLACEHOLDER} "$(helper)" "$@"`),
    'etc/app.conf': 'a = 1\n',
    [`share/app/${version}`]: '',
  },
});

function addRecipe(folder, name, { keys, step, files = { empty: '' } }) {
  const source = scratch(Object.fromEntries(Object.entries(files).map(([path, text]) => [`top/${path}`, text])));
  const hash = sh(`tar cf ${name}.tar top; sha256sum ${name}.tar`, source).slice(0, 64);
  const steps = JSON.stringify(['mkdir -p "$DESTDIR$PREFIX/bin"', step]);
  const rest = `[[source]]\nurl = "file://${source}/${name}.tar"\nsha256 = "${hash}"\n[build]\nsystem = "script"\nsteps = ${steps}`;
  writeFileSync(join(folder, 'recipes', `${name}.toml`), `name = "${name}"\nversion = "1.0"\n${keys}\n${rest}\n`);
}

function newSite(channel) {
  const folder = scratch();
  const run = (args, env) => brig(args, { cwd: folder, env: { ...channel.env, ...env } });
  const ok = async (args, env) => {
    const outcome = await run(args, env);
    expect(outcome.code, outcome.stderr).toBe(0);
    return outcome;
  };
  const installed = () => readdirSync(join(folder, 'p/.brig/receipts')).map((name) => name.replace('.json', ''));
  const configure = (...args) => ['configure', '--prefix', 'p', ...args];
  return { folder, run, ok, installed, configure, sh: (command) => sh(command, folder) };
}

describe.skipIf(lacksTool('micromamba'))('conda:', () => {
  const channel = condaChannel([
    ...[helper('1.0'), helper('2.0'), app('1.0', '1.*'), app('2.0', '2.*')],
    { name: 'old', depends: ['helper 1.*'], files: { 'bin/old': script('helper') } },
    { name: 'easy', depends: ['helper'], files: { 'bin/easy': script('helper') } },
    { name: 'rival', files: { 'sbin/app': script('') } },
    { name: 'modern', depends: ['__glibc >=2.28'] },
    {
      name: 'jdk',
      files: {
        'bin/java': script('echo "$JAVA_HOME" "$FLAVOUR" "$#"'),
        'etc/conda/activate.d/jdk.sh': 'echo noise; set -- a b c; export JAVA_HOME=$CONDA_PREFIX/jvm\n',
        'etc/conda/env_vars.d/jdk.json': '{"FLAVOUR": "it\'s $plain"}',
      },
    },
    {
      name: 'cached',
      files: {
        'bin/.cached-post-link.sh':
          'echo "$PREFIX $PKG_VERSION" > "$PREFIX/cache"; echo Done. > "$PREFIX/.messages.txt"',
      },
    },
    {
      name: 'seeded',
      files: {
        'bin/.seeded-post-link.sh':
          'mkdir -p "$PREFIX/etc"; [ -e "$PREFIX/etc/site" ] || echo new > "$PREFIX/etc/site"',
      },
    },
    {
      name: 'online',
      files: { 'bin/.online-post-link.sh': 'grep -v lo: /proc/net/dev | grep -q : || { echo no network; exit 1; }' },
    },
  ]);

  test('a signed bundle installs with no micromamba, and is updated, rolled back, mended, moved and removed', async () => {
    const { folder, ok, run, sh, configure } = newSite(channel);
    const offline = { MAMBA_EXE: '/nonexistent', XDG_CACHE_HOME: scratch() };
    await ok(['bundle', 'keygen', 'key', '--no-password']);
    const written = await ok(['configure', 'conda:app@1', '--download-only', '-o', 'one.tar', '--sign', 'key.key']);
    expect(written.stdout).toContain('with no source: conda:app 1.0, 1 package that others need.');
    await ok(['configure', 'conda:app', '--download-only', '-o', 'two.tar', '--since', 'one.tar']);
    const { components } = JSON.parse(sh('tar xOf two.tar sbom.cdx.json'));
    expect(components.find(({ name }) => name === 'helper')).toMatchObject({
      purl: 'pkg:conda/helper@2.0?build=h0_0&channel=conda-forge&subdir=linux-64&type=conda',
      licenses: [{ expression: 'MIT' }],
    });
    expect(sh('tar xOf two.tar brig.json sbom.cdx.json')).not.toContain(channel.root);

    await ok(configure('--from', 'one.tar', '--key', 'key.pub'), offline);
    expect(sh('p/bin/app "a b"')).toBe(`${folder}/p/conda helper 1.0 a b\n`);
    expect(existsSync(join(folder, 'p/bin/helper'))).toBe(false);
    sh('echo "a = 2" > p/conda/etc/app.conf; echo mine > p/conda/share/notes');
    expect((await ok(configure('--from', 'one.tar'), offline)).stdout).toContain('Nothing to do');
    await ok(configure('--from', 'two.tar'), offline);
    expect(sh('p/bin/app; ls p/conda/share/app; cat p/conda/etc/app.conf')).toContain('helper 2.0\n2.0\na = 2\n');
    await ok(configure('--from', 'one.tar'), offline);
    expect(sh('p/bin/app')).toContain('helper 1.0');

    appendFileSync(join(folder, 'p/conda/bin/helper'), 'exit 1');
    rmSync(join(folder, 'p/bin/app'));
    expect(await run(['prefix', 'verify', '--prefix', 'p'])).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('conda/bin/helper'),
    });
    await ok(configure('--from', 'one.tar'), offline);
    await ok(['prefix', 'verify', '--prefix', 'p', 'helper']);

    await ok(['prefix', 'move', '--prefix', 'p', 'q'], offline);
    expect(sh('q/bin/app; cat q/conda/etc/app.conf')).toBe(`${folder}/q/conda helper 1.0\na = 2\n`);
    await ok(['prefix', 'move', '--prefix', 'q', 'p'], offline);
    await ok(['prefix', 'remove', '--prefix', 'p', 'conda:app']);
    expect(JSON.parse((await ok(['prefix', 'list', '--prefix', 'p', '--json'])).stdout).packages).toEqual([]);
    expect(sh('find p/conda p/bin/app -type f 2>/dev/null || :')).toBe('p/conda/share/notes\n');
  });

  test('pruning keeps the archives for one rollback, and for moving what came from no bundle', async () => {
    const own = { name: 'own', files: { 'bin/own': script('echo own') } };
    const { ok, sh, configure } = newSite(condaChannel([own, ...['1', '2', '3'].map(helper)]));
    await ok(configure('conda:own'));
    for (const number of [1, 2, 3]) {
      const since = number > 1 ? ['--since', `${number - 1}.tar`] : [];
      await ok(['configure', `conda:helper@${number}`, '--download-only', '-o', `${number}.tar`, ...since]);
      await ok(configure('--from', `${number}.tar`));
    }
    expect(JSON.parse((await ok(['prefix', 'prune', 'p', '--json'])).stdout).entries).toBe(1);
    expect((await ok(configure('--from', '2.tar'))).stderr).toContain('downgrade: conda:helper 3 to 2');
    await ok(['prefix', 'move', '--prefix', 'p', 'q']);
    expect(sh('q/bin/helper; q/bin/own')).toBe('helper 2\nown\n');
  });

  test('a later install leaves what is there working', async () => {
    const { ok, run, sh, installed, configure } = newSite(channel);
    await ok(configure('conda:old'));
    await ok(configure('conda:easy'));
    expect(sh('p/bin/easy')).toBe('helper 1.0\n');
    const refused = await run(configure('conda:app@2'));
    expect(refused).toMatchObject({ code: 3, stderr: expect.stringContaining('old 1.0 needs helper 1.*, not 2.0') });
    await ok(configure('conda:helper@1'));
    expect(sh('p/bin/old; p/bin/helper')).toBe('helper 1.0\nhelper 1.0\n');
    expect(installed()).toEqual(['conda:easy', 'conda:helper', 'conda:old']);
  });

  test("activation reaches a package's own commands, and link scripts run at the real path", async () => {
    const { folder, ok, sh, configure } = newSite(channel);
    const { stderr } = await ok(configure('conda:jdk', 'conda:cached'));
    expect(stderr).toMatch(/will run .*cached-post-link.*conda:cached says: Done/s);
    expect(sh('p/bin/java one; cat p/conda/cache')).toBe(
      `${folder}/p/conda/jvm it's $plain 1\n${folder}/p/conda 1.0\n`,
    );
    expect((await ok(configure('conda:cached'))).stdout).toContain('Nothing to do');
    await ok(['prefix', 'move', '--prefix', 'p', 'q']);
    expect(sh('cat q/conda/cache')).toBe(`${folder}/q/conda 1.0\n`);
    await ok(['prefix', 'remove', '--prefix', 'q', 'cached', 'jdk']);
    expect(existsSync(join(folder, 'q/conda'))).toBe(false);
  });

  test("the user's edits stay in a setting that a link script wrote", async () => {
    const { ok, sh, configure } = newSite(channel);
    await ok(configure('conda:seeded'));
    sh('echo mine >> p/conda/etc/site');
    await ok(['prefix', 'move', '--prefix', 'p', 'q']);
    await ok(['prefix', 'remove', '--prefix', 'q', 'seeded']);
    expect(sh('cat q/conda/etc/site')).toBe('new\nmine\n');
  });

  test.skipIf(lacksNamespaces())('a script that needs the network fails the rehearsal, and each install', async () => {
    const { folder, run, configure } = newSite(channel);
    for (const args of [['configure', '--download-only', '--rehearse'], configure(), configure()])
      expect(await run([...args, 'conda:online'])).toMatchObject({
        code: 6,
        stderr: expect.stringContaining('  no network'),
      });
    expect(existsSync(join(folder, 'bundle.tar'))).toBe(false);
  });

  test.each([
    [['conda:app', 'conda:rival'], 6, 'conda:app and conda:rival both offer the command app'],
    [['conda:app', '--sources', 'debian'], 2, '--sources does not allow conda'],
    [['conda:app', '--target', 'linux-x64,linux-x64-musl'], 3, 'no packages for linux-x64-musl'],
    [['nmap', '--target', 'linux-x64,freebsd-x64'], 3, 'no packages for freebsd-x64', { MAMBA_EXE: '/nonexistent' }],
    [['nmap'], 3, 'Ready-made packages are needed by nmap.', { MAMBA_EXE: '/nonexistent' }],
    [['conda:modern'], 2, 'with --for'],
    [['conda:app=1'], 2, 'conda:app@1'],
    [['conda:app'], 3, 'needs micromamba', { MAMBA_EXE: '/nonexistent' }],
  ])('%j is refused when bundling', async (args, code, words, env) => {
    const outcome = await newSite(channel).run(['configure', '--download-only', ...args], env);
    expect(outcome).toMatchObject({ code, stderr: expect.stringContaining(words) });
  });

  test('--for solves for the host, and another host is checked against the result', async () => {
    const { folder, ok, run } = newSite(channel);
    await ok(['gather', '--only', 'toolchain,system', '-o', 'new.json']);
    const inventory = JSON.parse(readFileSync(join(folder, 'new.json'), 'utf8'));
    inventory.toolchain.libc.version = '2.17';
    writeFileSync(join(folder, 'old.json'), JSON.stringify(inventory));
    expect((await ok(['configure', '--download-only', 'conda:modern', '--for', 'new.json'])).stdout).toContain(
      'glibc 2.28 or later',
    );
    const checked = await run(['bundle', 'check', 'bundle.tar', '--for', 'old.json']);
    expect(checked).toMatchObject({
      code: 3,
      stdout: expect.stringContaining('it has 2.17, and needed by conda:modern'),
    });
  });
});

describe.skipIf(lacksTool('micromamba') || lacksTool('cc'))('a recipe on top', () => {
  const library = (major) => {
    const built = scratch({ 'a.c': `int answer(void) { return ${major}; }` });
    sh(`cc -shared -fPIC -Wl,-soname,libanswer.so.${major} -o a.so a.c`, built);
    const files = {
      [`lib/libanswer.so.${major}`]: readFileSync(join(built, 'a.so')),
      'lib/libanswer.so': { link: `libanswer.so.${major}` },
      'include/answer.h': 'int answer(void);\n',
      'etc/conda/activate.d/answer.sh': 'export ANSWER_NAME=the-answer\n',
    };
    return { name: 'libanswer', version: `${major}.0`, files };
  };
  const channel = condaChannel([
    library(1),
    library(2),
    { name: 'editor', depends: ['python'] },
    ...['3.12', '3.13'].map((version) => ({
      ...{ name: 'python', version },
      files: { 'bin/python3': script(''), [`bin/python${version}`]: script('') },
    })),
    { name: 'pip', version: '25' },
    { name: 'generator', files: { 'bin/generate': script('cat "$1"') } },
    {
      name: 'cmake',
      version: '4.1.0',
      files: { 'bin/cmake': script(`echo ready-made; ! touch ${PLACEHOLDER}/x 2>/dev/null`) },
    },
  ]);
  const withRecipes = () => {
    const site = newSite(channel);
    mkdirSync(join(site.folder, 'recipes'));
    addRecipe(site.folder, 'ask', {
      keys: 'tools = ["cc"]\n[depends]\n"conda:libanswer" = "*"\n[build_depends]\n"conda:generator" = "1"\n[test]\nrun = "ask"',
      files: {
        'ask.in': '#include <answer.h>\n#include <stdio.h>\nint main(void) { printf("%s %d\\n", NAME, answer()); }',
      },
      step: 'generate ask.in > ask.c; cc -DNAME=\\"$ANSWER_NAME\\" ask.c -lanswer -o "$DESTDIR$PREFIX/bin/ask"',
    });
    writeFileSync(join(site.folder, 'recipes/own.toml'), 'name = "own"\nversion = "1"\n[host]\nrun = "echo 1"');
    addRecipe(site.folder, 'made', {
      keys: '[build_depends]\ncmake = ">=4"\nown = "*"',
      step: 'cmake > "$DESTDIR$PREFIX/bin/made"',
    });
    return site;
  };

  test('is linked with the ready-made library, which a later install may not take away', async () => {
    const { ok, run, sh, installed, configure } = withRecipes();
    await ok(configure('ask', 'conda:libanswer@1', '--recipes', 'recipes'));
    await ok(['prefix', 'clean', '--prefix', 'p']);
    expect(sh('p/bin/ask')).toBe('the-answer 1\n');
    expect(installed()).toEqual(['ask', 'conda:libanswer']);
    expect(await run(configure('conda:libanswer@2'))).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('ask needs libanswer.so.1'),
    });
    expect(sh('p/bin/ask')).toBe('the-answer 1\n');
    await ok(configure('ask', '--recipes', 'recipes'));
    expect(sh('p/bin/ask')).toBe('the-answer 2\n');
  });

  test("keeps the series of its virtual environment's Python", async () => {
    const { folder, ok, run, configure } = withRecipes();
    addRecipe(folder, 'sniff', {
      keys: '[depends]\n"conda:python" = "3.12"',
      step: 'v=$DESTDIR$PREFIX/lib/venvs/sniff/bin; mkdir -p $v; ln -s $PREFIX/conda/bin/python3 $v/python; ln -s python $v/python3.12',
    });
    await ok(configure('sniff', '--recipes', 'recipes'));
    await ok(configure('conda:editor'));
    expect(readdirSync(join(folder, 'p/conda/bin'))).toContain('python3.12');
    expect(await run(configure('conda:python@3.13'))).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('sniff needs python3.12'),
    });
  });

  test.skipIf(lacksNamespaces())('is prebuilt with ready-made tools, which are read-only and stay behind', async () => {
    const { ok, sh, configure } = withRecipes();
    const flags = ['--recipes', 'recipes', '--download-only', '--prebuilt', '--no-sources'];
    expect((await ok(['configure', 'ask', 'made', ...flags])).stdout).not.toContain('to build');
    expect(sh('tar tf bundle.tar | grep ^conda/')).toBe('conda/libanswer-2.0-h0_0.conda\n');
    await ok(configure('--from', 'bundle.tar'));
    expect(sh('p/bin/ask; cat p/bin/made')).toBe('the-answer 2\nready-made\n');
  });

  test('gets a slow tool from its recipe where conda may not be used, or there is no micromamba', async () => {
    const { ok } = withRecipes();
    const plan = async (args, env) => {
      const { stdout, stderr } = await ok(
        ['configure', 'made', '--recipes', 'recipes', '--download-only', '--dry-run', '--json', ...args],
        env,
      );
      return [JSON.parse(stdout).packages.find(({ name }) => name === 'cmake').provider, /no micromamba/.test(stderr)];
    };
    expect(await plan([])).toEqual(['conda', false]);
    expect(await plan(['--sources', 'file,pypi'])).toEqual(['recipe', false]);
    expect(await plan([], { MAMBA_EXE: '/nonexistent' })).toEqual(['recipe', true]);
  });
});
