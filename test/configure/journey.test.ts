// The compiled executable, from recipes to a bundle, across a network namespace, and into a prefix.
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { hostTarget } from '../../src/executable/targets.ts';
import { defaultCache } from '../../src/system/locations.ts';
import { addRecipe, flipByte } from '../support/bundle.ts';
import { BIN, brig, exec, lacksNamespaces, lacksTool, ROOT, scratch, sh } from '../support/index.ts';

const cache = scratch();
const recipes = addRecipe(addRecipe(scratch(), 'lib', { ballast: 50_000 }), 'app', { depends: { lib: '>=1' } });
const configure = (args, options) => exec(join(BIN, 'configure'), args, options);

async function succeed(running) {
  const { code, stdout, stderr } = await running;
  expect(code, stderr).toBe(0);
  return stdout;
}

/** Writes a bundle of `app` in a new folder, and returns the result with its `path`. */
async function write(flags = [], { name = 'bundle.tar', from = recipes, ...options } = {}) {
  const path = join(scratch(), name);
  const args = ['app', '--download-only', '--recipes', from, '--cache', cache, '-o', path, '--json', ...flags];
  return { ...JSON.parse(await succeed(configure(args, options))), path };
}

async function install(bundle, prefix, flags = [], options = {}) {
  const result = JSON.parse(
    await succeed(configure(['--from', bundle, '--prefix', prefix, '--json', ...flags], options)),
  );
  return { ...result, actions: Object.fromEntries(result.packages.map(({ name, action }) => [name, action])) };
}

const newPrefix = () => join(scratch(), 'lab');
const versionIn = (prefix) => sh(`'${prefix}/bin/app'`).trim();
const newer = () =>
  addRecipe(addRecipe(scratch(), 'lib', { ballast: 50_000 }), 'app', { version: '2.0', depends: { lib: '>=1' } });
const plain = await write();

test.skipIf(lacksNamespaces())('the start script installs with no network, no Node and a read-only home', async () => {
  const [cwd, temporary] = [scratch(), scratch()];
  const script = `mkdir home; mount -t tmpfs -o ro none home; cp ${plain.path} .
    tar xf bundle.tar configure && env -i HOME=$PWD/home TMPDIR=${temporary} PATH=/usr/bin:/bin ./configure --from bundle.tar -p lab`;
  expect(await succeed(exec('unshare', ['-rnm', 'sh', '-ec', script], { cwd }))).toContain(`. ${cwd}/lab/env.sh`);
  expect(versionIn(join(cwd, 'lab'))).toBe('app 1.0');
  expect(readdirSync(join(cwd, 'lab/bin')).sort()).toEqual([
    'app',
    'benchmark',
    'brig',
    'configure',
    'gather',
    'lib',
    'package',
  ]);
  expect(readdirSync(temporary)).toEqual([]);

  const again = () => exec(join(cwd, 'lab/bin/configure'), ['--from', 'bundle.tar'], { cwd });
  expect(await succeed(again())).toContain('Nothing to do');
  flipByte(join(cwd, 'bundle.tar'), readFileSync(plain.path).indexOf('sources/lib-1.0.tar.gz\0') + 9000);
  expect(await again()).toMatchObject({ code: 5, stderr: expect.stringContaining('sources/lib-1.0.tar.gz: changed') });
  const refused = await configure(['--from', 'bundle.tar', '--prefix', 'other'], { cwd });
  expect([refused.code, existsSync(join(cwd, 'other'))]).toEqual([5, false]);
});

describe('the same inputs give the same bytes', () => {
  test.each(['b.tar', 'b.zip', ...(lacksTool('xorriso') ? [] : ['b.iso'])])(
    '%s, in another zone, umask and folder',
    async (name) => {
      const elsewhere = scratch();
      const here = await write([], { name });
      const script = `umask 077; cp ${recipes}/* .; ${BIN}/configure app --download-only --recipes . --cache ${cache} -o ${name}`;
      await succeed(
        exec('sh', ['-ec', script], {
          cwd: elsewhere,
          env: { TZ: 'Pacific/Kiritimati', LC_ALL: 'de_DE.UTF-8', USER: 'other' },
        }),
      );
      expect(sh(`cmp ${here.path} ${name} && echo same`, elsewhere)).toBe('same\n');
    },
  );

  test('from Node and from the executable, signed', async () => {
    const cwd = scratch();
    await succeed(brig(['bundle', 'keygen', '-W'], { cwd }));
    // Only the runtime is shared, so that each compiles and compresses for itself.
    sh(`mkdir cache; ln -s '${defaultCache()}/runtimes' cache`, cwd);
    const args = [
      'app',
      '--download-only',
      '--recipes',
      recipes,
      '--sign',
      'brig.key',
      '--cache',
      'cache',
      '--offline',
    ];
    await succeed(exec(process.execPath, [join(ROOT, 'bin/configure.js'), ...args], { cwd }));
    const compiled = await write(['--sign', join(cwd, 'brig.key')]);
    expect(sh(`cmp ${compiled.path} bundle.tar && echo same`, cwd)).toBe('same\n');
    expect((await configure(['--from', plain.path, '--key', 'brig.pub', '-n'], { cwd })).code).toBe(5);
    await install('bundle.tar', newPrefix(), ['--key', 'brig.pub', '--dry-run'], { cwd });
  });
});

test('a newer bundle upgrades, leaving out what the base has, and the older one rolls back', async () => {
  const manifest = join(scratch(), 'brig.json');
  writeFileSync(manifest, `\ufeff${sh(`tar xOf ${plain.path} brig.json`).replaceAll('\n', '\r\n')}`);
  const from = newer();
  const update = await write(['--since', plain.path], { from, name: 'update.tar' });
  expect(sh(`tar tf ${update.path}`).match(/^(bin|sources)\/.*/gm)).toEqual(['sources/app-2.0.tar.gz']);
  expect((await write(['--since', manifest], { from })).requires.base.id).toBe(plain.id);

  const prefix = newPrefix();
  const alone = await configure(['--from', update.path, '--prefix', prefix]);
  expect([alone.code, alone.stderr]).toEqual([3, expect.stringContaining(`bundle.tar (id ${plain.id.slice(0, 12)})`)]);
  await install(plain.path, prefix);
  sh(`tar xf ${update.path} configure && sh configure --from ${update.path} --prefix ${prefix}`, scratch());
  expect(versionIn(prefix)).toBe('app 2.0');
  expect((await install(plain.path, prefix)).actions).toEqual({ lib: 'keep', app: 'restore' });
  expect(versionIn(prefix)).toBe('app 1.0');

  // A changed recipe is built from the source that the base left in the prefix.
  addRecipe(from, 'lib', { ballast: 50_000, steps: ['true'] });
  const recipeOnly = await write(['--since', plain.path], { from });
  expect((await install(recipeOnly.path, prefix)).actions).toEqual({ lib: 'build', app: 'build' });

  const compared = await brig(['bundle', 'diff', manifest, update.path, '--json']);
  const change = {
    kind: 'package',
    name: 'app',
    change: 'changed',
    old: '1.0',
    new: '2.0',
    parts: ['version', 'source', 'recipe'],
  };
  expect([compared.code, JSON.parse(compared.stdout).differences]).toEqual([1, [change]]);
  expect(await succeed(brig(['bundle', 'diff', manifest, plain.path]))).toBe('No differences.\n');
});

test('from parts, standard input and a URL', async () => {
  const { files, id } = await write(['--split', '16M']);
  const server = createServer((request, response) => response.end(readFileSync(join(files[0], '..', request.url))));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const [spool, prefix] = [scratch(), newPrefix()];
  try {
    expect((await install('-', prefix, ['--cache', spool], { input: readFileSync(plain.path) })).changed).toBe(true);
    for (const from of [files[1], `http://127.0.0.1:${server.address().port}/bundle.tar.002`]) {
      const result = await install(from, prefix, ['--cache', spool], { env: { NO_PROXY: '127.0.0.1' } });
      expect(result).toMatchObject({ changed: false, bundle: { id } });
    }
    expect(readdirSync(spool)).toEqual([]);
  } finally {
    server.close();
  }
});

test('traces are installed where `brig traces` finds them, and inspect lists all', async () => {
  const trace = join(scratch(), 'my läb.pcap');
  await succeed(brig(['traces', 'make', '--size', '100K', '-o', trace]));
  const [{ path }, prefix] = [await write(['--trace', trace]), newPrefix()];
  const { traces } = await install(path, prefix);
  expect(readFileSync(traces[0]).equals(readFileSync(trace))).toBe(true);
  flipByte(traces[0], 1000);
  expect((await install(path, prefix)).changed).toBe(true);
  expect(readFileSync(traces[0]).equals(readFileSync(trace))).toBe(true);
  expect(await succeed(exec(join(prefix, 'bin/brig'), ['traces', 'list', '--json']))).toContain(traces[0]);
  const inspected = JSON.parse(await succeed(brig(['bundle', 'inspect', path, '--json'])));
  expect(inspected).toMatchObject({
    targets: [hostTarget()],
    requires: { tools: ['install'] },
    traces: [{ name: 'my läb.pcap' }],
  });
  expect(inspected.entries).toContainEqual(
    expect.objectContaining({ path: 'traces/my_l_b.pcap', size: statSync(trace).size }),
  );
});

describe.skipIf(lacksNamespaces())('building on the networked machine', () => {
  test('prebuilt packages are used at any prefix', async () => {
    const prefix = newPrefix();
    const { path, rehearsal } = await write(['--prebuilt', '--rehearse', '--prefix', prefix]);
    expect([existsSync(prefix), rehearsal.tools]).toEqual([false, expect.arrayContaining(['install'])]);
    expect((await install(path, prefix)).actions).toEqual({ lib: 'prebuilt', app: 'prebuilt' });
    expect((await install(path, newPrefix(), ['--dry-run'])).actions).toEqual({ lib: 'prebuilt', app: 'prebuilt' });
  });

  test('a failed rehearsal leaves no bundle', async () => {
    const cwd = addRecipe(scratch(), 'app', { steps: ['cat forgotten.h'] });
    const outcome = await configure(['app', '--download-only', '--rehearse', '--recipes', '.', '--cache', cache], {
      cwd,
    });
    expect([outcome.code, outcome.stderr]).toEqual([6, expect.stringContaining('forgotten.h')]);
    expect(existsSync(join(cwd, 'bundle.tar'))).toBe(false);
  });
});

test("PyBrIG's flags", async () => {
  const cwd = addRecipe(scratch(), 'app');
  const run = (flags) => succeed(configure(['app', '--recipes', '.', ...flags.split(' ')], { cwd }));
  await run('-B -s src -p lab --cache first');
  expect([readdirSync(join(cwd, 'src')), existsSync(join(cwd, 'lab'))]).toEqual([['app-1.0.tar.gz'], false]);
  rmSync(join(cwd, 'app-1.0.tar.gz'));
  await run('-R -s src -p lab --cache second');
  expect(versionIn(join(cwd, 'lab'))).toBe('app 1.0');
  await run(`-R -s src -P app.tar --cache ${cache}`);
  await run('-S app.tar -B -s again');
  expect(readdirSync(join(cwd, 'again'))).toEqual(['app-1.0.tar.gz']);
  expect(await run('-S app.tar -p lab')).toMatch(/app +1.0 +up to date/);
});

test('--emit writes the executables, from a bundle too', async () => {
  for (const flags of [[], ['--from', plain.path]]) {
    const out = scratch();
    await succeed(configure(['--emit', out, '--cache', cache, ...flags]));
    expect(sh(`cmp */gather ${BIN}/brig; ls -A . *`, out).split(/\s+/).filter(Boolean)).toEqual([
      ...['.:', hostTarget(), `${hostTarget()}:`],
      ...['benchmark', 'configure', 'gather', 'package'],
    ]);
  }
});

describe('faults', () => {
  test('after kill -9 while writing, the old bundle is whole, and the next run clears up', async () => {
    const cwd = scratch({ 'b.tar.bz2': 'the old one' });
    const args = ['app', '--download-only', '--recipes', recipes, '--cache', cache, '-o'];
    const running = configure([...args, 'b.tar.bz2'], { cwd });
    while (readdirSync(cwd).length < 2 && running.child.exitCode === null) await sleep(10);
    running.child.kill('SIGKILL');
    expect((await running).signal).toBe('SIGKILL');
    expect(readFileSync(join(cwd, 'b.tar.bz2'), 'utf8')).toBe('the old one');
    await succeed(configure([...args, 'b.tar'], { cwd }));
    expect(readdirSync(cwd).sort()).toEqual(['b.tar', 'b.tar.bz2']);
  });

  test('after kill -9 while unpacking, the next run finishes and clears up', async () => {
    const [cwd, temporary, prefix] = [scratch(), scratch(), newPrefix()];
    sh(`tar xf ${plain.path} configure`, cwd);
    const start = () => exec('./configure', ['--from', plain.path, '-p', prefix], { cwd, env: { TMPDIR: temporary } });
    const running = start();
    while (!existsSync(join(prefix, '.brig/store')) && running.child.exitCode === null) await sleep(5);
    running.child.kill('SIGKILL');
    await running;
    await succeed(start());
    expect(versionIn(prefix)).toBe('app 1.0');
    expect([readdirSync(temporary), sh('find . -name "*.tmp"', prefix)]).toEqual([[], '']);
  });

  test
    .skipIf(lacksNamespaces())
    .each([
      `app --download-only --recipes ${recipes} --cache ${cache} -o small/b.tar`,
      `app --download-only --recipes ${recipes} --cache ${cache} -o small/b.zip --split 1M`,
      `--from ${plain.path} --prefix small/lab`,
    ])('a full disk is named, and no file is left on it: %#', async (args) => {
    const script = `mkdir small; mount -t tmpfs -o size=8m none small; ${BIN}/configure ${args}; echo $?; find small -type f`;
    const { stdout, stderr } = await exec('unshare', ['-rm', 'sh', '-c', script], { cwd: scratch() });
    expect([stdout, stderr]).toEqual(['3\n', expect.stringContaining('space')]);
  });
});
