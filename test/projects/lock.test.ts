// What a lock holds on to when the project, its files or the machine change.
import { chmodSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { LockRun } from '../../src/project/lock-run.ts';
import { which } from '../../src/system/which.ts';
import { addRecipe } from '../support/bundle.ts';
import { condaChannel } from '../support/conda-channel.ts';
import { brig, lacksNamespaces, lacksTool, scratch, sh } from '../support/index.ts';
import { osvDatabase, runAudit } from '../support/osv.ts';
import { hostWith, succeed } from '../support/projects.ts';
import { newIndex } from '../support/python-index.ts';
import { serve } from '../support/servers.ts';

function projectOf(text, files = {}, settings = {}) {
  const cwd = scratch({ 'brig.toml': text, 'recipes/README': '', ...files });
  const [file, cache] = [join(cwd, 'brig.toml'), scratch()];
  const run = (line, env = settings, folder = '.') =>
    brig([...line.split(' '), '--cache', cache], { cwd: join(cwd, folder), env });
  const lock = () => readFileSync(join(cwd, 'brig.lock'), 'utf8');
  const edit = (from, to) => writeFileSync(file, readFileSync(file, 'utf8').replace(from, to));
  return { cwd, file, run, lock, edit, recipes: join(cwd, 'recipes') };
}

const failure = (code, message) => ({ code, stderr: expect.stringMatching(message) });

describe('data', () => {
  test('that has changed fails a dry run with --locked, and -B does not pass the project by', async () => {
    const { run, cwd } = projectOf('[files]\n"x" = "a"\n', { a: 'a' });
    await succeed(run('update'));
    await succeed(run('configure --download-only --locked --dry-run'));
    writeFileSync(join(cwd, 'a'), 'b');
    expect(await run('configure --download-only --locked --dry-run')).toMatchObject(failure(2, /out of date/));
    expect(await run('configure -B --sources file')).toMatchObject(failure(2, /does not apply to a project/));
  });

  test('whose paths look alike is all kept, under names that do not depend on the folder or the line', async () => {
    const { run, lock, edit } = projectOf('[files]\n"r/" = "a"\n"r" = "more"\n', { a: 'a', 'more/b': 'b' });
    await succeed(run('update'));
    const before = lock();
    expect(before).toMatch(/"id":"r\/a"/);
    expect(before).toMatch(/"id":"r\/b"/);
    edit('[files]', '# A comment\n[files]');
    await succeed(run('update', {}, 'more'));
    expect(lock()).toBe(before);
  });

  test.each(['"x" = "a"\n"x/y" = "a"', '"x/y" = "a"\n"x" = "a"', '"x/" = "a"\n"./x/" = "b"'])(
    'is refused if two entries have one path: %j',
    async (entries) => {
      const { run } = projectOf(`[files]\n${entries}\n`, { a: 'a', b: 'b' });
      expect(await run('update')).toMatchObject(failure(2, /x\/? is also given at brig.toml/));
    },
  );

  test('from a new URL is never the locked copy of the old one', async () => {
    const { url } = await serve((request, response) =>
      request.url === '/gone' ? response.writeHead(404).end() : response.end(`<!DOCTYPE html><html>${request.url}`),
    );
    const { run, lock, edit } = projectOf(`[files]\n"doc/" = "${url}/a%20b.html"\n`);
    await succeed(run('update'));
    expect(lock()).toMatch('"id":"doc/a b.html"');
    edit('a%20b.html', 'gone');
    expect(await run('configure --locked --prefix lab')).toMatchObject(failure(2, /not locked with this URL/));
    expect(await run('update')).toMatchObject(failure(4, /404/));
  });
});

test('brig add keeps the permissions of brig.toml, and what was typed there during a download', async () => {
  const { url } = await serve((_request, response) => {
    edit('[files]', '# Typed meanwhile\n[files]');
    response.end('feed');
  });
  const { run, file, edit, recipes } = projectOf(`recipes = "recipes"\n[files]\nfeed = "${url}/feed"\n`);
  addRecipe(recipes, 'app');
  chmodSync(file, 0o600);
  await succeed(run('add app'));
  expect(readFileSync(file, 'utf8')).toMatch(/packages = \["app"\]\n# Typed meanwhile/);
  expect(statSync(file).mode & 0o777).toBe(0o600);
});

test.skipIf(lacksNamespaces())('the run that writes the lock gives the same bundle as a later one', async () => {
  const { run, cwd, recipes } = projectOf('packages = "app"\nrecipes = "recipes"\n');
  addRecipe(recipes, 'app');
  await succeed(run('configure --download-only -o first.tar'));
  await succeed(run('configure --download-only -o ../second.tar', {}, 'recipes'));
  expect(sh('cmp first.tar second.tar && echo same', cwd)).toBe('same\n');
});

describe.skipIf(['micromamba', 'python3'].some(lacksTool))('a locked choice', () => {
  const index = newIndex();
  index.wheel('snake', '1.0', { main: 'pass' });
  const { env: conda } = condaChannel([
    { name: 'nasm', version: '2.16', files: { 'bin/nasm': '#!/bin/sh\n' } },
    { name: 'pip', version: '25.0' },
    { name: 'python', version: '3.13.1', files: { 'bin/python3': '#!/bin/sh\n' } },
  ]);

  test('holds when its range is widened, and moves when the range leaves it', async () => {
    const own = newIndex();
    for (const version of ['1.0', '2.0']) own.wheel('snake', version, { main: 'pass' });
    const { run, edit } = projectOf('packages = "pypi:snake@1"\n', {}, own.env);
    const planned = async () => /snake +(\S+)/.exec((await succeed(run('configure --dry-run'))).stdout)[1];
    await succeed(run('update'));
    edit('@1', '@>=1');
    expect(await planned()).toBe('1.0');
    edit('@>=1', '@>=2');
    expect(await planned()).toBe('2.0');
  });

  test('of Zig holds on a machine that could have GCC, until it is updated', () => {
    const lockFor = (target) => ({
      packages: [
        { name: 'zig', kind: 'source', tool: true, used_in: ['linux-x64 0123'] },
        { name: 'app', kind: 'source', tool: false, used_in: [`${target} 4567`] },
      ],
    });
    const choice = (target, update) => new LockRun(lockFor(target), { update }).lockedAs('gcc', 'linux-x64');
    expect([choice('linux-x64'), choice('linux-x64', 'all'), choice('linux-x64-musl')]).toEqual([
      'otherwise',
      undefined,
      undefined,
    ]);
  });

  // A machine that has the tool does not ask for it.
  test.skipIf(which('nasm'))('of a ready-made build tool does not fall back', async () => {
    const { run, lock, recipes } = projectOf('packages = "app"\nrecipes = "recipes"\n');
    addRecipe(recipes, 'app');
    sh(`sed -i.old 's/"install"]/"install", "nasm"]/' app-1.0.toml`, recipes);
    await succeed(run('update', conda));
    const before = lock();
    expect(before).toMatch(/"kind": "ready-made",\s+"provider": "conda",\s+"name": "nasm"/);
    expect(await run('update')).toMatchObject(failure(3, /micromamba/));
    expect(await run('add app --sources file', conda)).toMatchObject(failure(2, /does not allow conda/));
    expect(lock()).toBe(before);
  });

  test('of a Python for a host that has none holds with no micromamba', async () => {
    const host = await hostWith({ python3: null });
    const { run, lock } = projectOf(`packages = "pypi:snake"\nfor = "${host}"\n`);
    await succeed(run('update', { ...conda, ...index.env }));
    const before = lock();
    expect(before).toMatch('"name": "conda:python"');
    await succeed(run('add pypi:snake', index.env));
    expect(lock()).toBe(before);
  });

  test('of a release is what an install takes, or the install fails', async () => {
    const { run } = projectOf('packages = "pypi:snake"\n', {}, index.env);
    await succeed(run('update'));
    expect((await succeed(run('configure --locked --dry-run'))).stdout).toMatch(/snake +1.0/);
    const later = newIndex();
    later.wheel('snake', '2.0', { main: 'pass' });
    expect(await run('configure --dry-run', later.env)).toMatchObject({
      stdout: '',
      stderr: expect.stringMatching(/error: .*snake.*1\.0/),
    });
  });
});

describe.skipIf(['micromamba', 'python3'].some(lacksTool) || lacksNamespaces())("a project's own recipe", () => {
  test('is outdated if its registry has a newer release, and its audit names a host that has another', async () => {
    const index = newIndex();
    index.wheel('snake', '1.0', { main: 'pass' });
    const inventory = JSON.parse(readFileSync(await hostWith({}), 'utf8'));
    inventory.built = [{ name: 'snake', version: '0.9', kind: 'source', purl: 'pkg:pypi/snake@0.9' }];
    const files = { 'north.json': JSON.stringify(inventory) };
    const { run, cwd } = projectOf('packages = "snake"\nrecipes = "recipes"\nfor = "north.json"\n', files, index.env);
    await succeed(run('recipe new pypi:snake -o recipes'));
    await succeed(run('update'));
    index.wheel('snake', '2.0', { main: 'pass' });
    expect(await run('outdated')).toMatchObject({ code: 1, stdout: expect.stringMatching(/snake +1.0 +2.0/) });
    expect(await runAudit(['--db', osvDatabase([['TEST-1', 'PyPI', 'snake', '1.0']])], { cwd })).toMatchObject(
      failure(0, /versions that are not locked are installed on north.json/),
    );
  });
});
