import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { readPrefixRecord, readReceipts } from '../../src/prefix/receipts.ts';
import { warn } from '../../src/system/progress.ts';
import { exec, lacksNamespaces, lacksTool, scratch, sh } from '../support/index.ts';
import { actionsOf, addLibraryAndProgram, newLab, script } from '../support/lab.ts';
import { serve } from '../support/servers.ts';

vi.mock('../../src/system/progress.ts', () => ({
  notice() {},
  warn: vi.fn(),
  withProgress: (_title, work) => work({ update() {} }),
}));
afterEach(() => vi.unstubAllEnvs());

function putOnPath(name, body) {
  const folder = scratch();
  writeFileSync(join(folder, name), `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  vi.stubEnv('PATH', `${folder}:${process.env.PATH}`);
}

function failureOf(promise) {
  return promise.then(
    () => expect.unreachable(),
    (error) => error,
  );
}

describe.each(['aside', 'in place'])('building %s', (where) => {
  beforeEach(() => {
    if (where === 'in place') putOnPath('unshare', 'exit 1');
  });

  test('a second run does nothing, and a changed recipe rebuilds itself and its dependants', async () => {
    const lab = newLab()
      .add('base')
      .add('other')
      .add('app', { depends: { base: '*' }, before: ['base'], test: 'app' });
    await lab.install(['app', 'other']);
    expect(lab.built().sort()).toEqual(['app', 'base', 'other']);
    expect(await lab.install(['app', 'other'])).toMatchObject({ changed: false });
    expect(lab.fetched).toHaveLength(3);
    await lab.add('base', { before: ['true'] }).install(['app', 'other']);
    expect(lab.built()).toEqual(['base', 'app']);
    expect(readdirSync(join(lab.prefix, '.brig')).sort()).toEqual([
      'builds',
      'history.json',
      'lock',
      'logs',
      'prefix.json',
      'receipts',
    ]);
  });

  test('a failure shows the end of its log, and the next run goes on from there', async () => {
    const lab = newLab().add('base');
    lab.add('app', { depends: { base: '*' }, before: [`seq 1000; test -e ${lab.folder}/fixed`] });
    const { exitCode, message } = await failureOf(lab.install('app'));
    expect(exitCode).toBe(6);
    expect(message).toMatch(/^app 1: the build failed.*\| 1000\n/s);
    expect(message).not.toContain('| 900\n');
    expect(readFileSync(/log is in (.*)/.exec(message)[1], 'utf8')).toContain('\n900\n');
    expect([lab.run('base'), lab.has('bin/app')]).toEqual(['base 1', false]);
    writeFileSync(join(lab.folder, 'fixed'), '');
    await lab.install('app');
    expect(lab.built()).toEqual(['base', 'app', 'app']);
  });

  test('an upgrade whose last smoke test fails leaves the old versions, all of them', async () => {
    const lab = newLab()
      .add('base')
      .add('app', { depends: { base: '*' } });
    await lab.install('app');
    lab.add('base', { version: '2' }).add('app', { version: '2', depends: { base: '2' }, test: 'app | grep 3' });
    expect(await failureOf(lab.install('app'))).toMatchObject({ exitCode: 6, message: /smoke test/ });
    expect(lab.run('base; app')).toBe('base 1\napp 1');
    expect(readReceipts(lab.prefix).map(({ version }) => version)).toEqual(['1', '1']);
    lab.built();
    await lab.add('app', { version: '2', depends: { base: '2' } }).install('app');
    expect([lab.built(), lab.run('base; app')]).toEqual([['app'], 'base 2\napp 2']);
  });

  test('rolling back and forth builds nothing, and leaves nothing of the other version', async () => {
    const lab = newLab().add('extra');
    const first = () => lab.add('app').install('app');
    const second = () =>
      lab.add('app', { version: '2', depends: { extra: '*' }, steps: [script('app2', '')] }).install('app');
    await first();
    await second();
    lab.built();
    expect(actionsOf(await first())).toEqual({ app: 'restore' });
    expect(readdirSync(join(lab.prefix, 'bin'))).toEqual(['app']);
    await second();
    expect([lab.built(), readdirSync(join(lab.prefix, 'bin')).sort()]).toEqual([[], ['app2', 'extra']]);
  });

  test.skipIf(lacksTool('cc'))(
    'a program finds its library with no LD_LIBRARY_PATH, in a prefix with non-ASCII letters',
    async () => {
      const lab = addLibraryAndProgram(newLab('préfixe-日本'));
      await lab.install('ask');
      expect(sh(`env -i '${lab.prefix}/bin/ask'`)).toBe('42\n');
    },
  );
});

describe('a build', () => {
  test("has a clean environment, in which rustup's shims still find their toolchain", async () => {
    const home = scratch({ '.rustup/toolchain': 'stable' });
    for (const [name, value] of Object.entries({ HOME: home, RUSTUP_HOME: '', CFLAGS: '-bad', SECRET: 'x' }))
      vi.stubEnv(name, value);
    putOnPath('cargo', `cat "\${RUSTUP_HOME:-$HOME/.rustup}/toolchain"`);
    const steps = ['touch "$HOME/a" "$TMPDIR/b"; (env; cargo) > "$DESTDIR$PREFIX/seen"'];
    const lab = newLab().add('a', { tools: ['cargo'], steps, build: { env: { OWN: '$PREFIX/own' } } });
    await lab.install('a');
    const seen = readFileSync(join(lab.prefix, 'seen'), 'utf8');
    expect(seen).not.toMatch(/SECRET|-bad/);
    expect(seen).toContain(`OWN=${lab.prefix}/own\n`);
    expect(seen).toMatch(/stable$/);
  });

  test.skipIf(lacksNamespaces() || lacksTool('curl'))('has no network, and its failure says so', async () => {
    const { url, requests } = await serve((_request, response) => response.end());
    const lab = newLab().add('a', { files: { fetch: `curl -fsS ${url}` }, before: ['sh fetch'] });
    expect(await failureOf(lab.install('a'))).toMatchObject({ exitCode: 6, hint: expect.stringContaining('network') });
    expect(requests).toEqual([]);
  });

  test.skipIf(lacksTool('cmake'))('is done by each system, with its arguments, after its patches', async () => {
    const Makefile = 'all:\ninstall:\n\techo "$(WORD)" $$(cat note) > $(DESTDIR)$(PREFIX)/$(OUT)\n';
    const configure =
      'printf "PREFIX=%s\\nWORD=%s\\nOUT=auto\\n" "$(echo "$1" | cut -d= -f2)" "$2" | cat - rules > Makefile';
    const lists =
      'cmake_minimum_required(VERSION 3.13)\nproject(c NONE)\ninstall(FILES note DESTINATION . RENAME $CACHE{OUT})';
    const lab = newLab();
    writeFileSync(join(lab.recipes, 'fix.patch'), '--- a/note\n+++ b/note\n@@ -1 +1 @@\n-old\n+new\n');
    const add = (name, files, build) =>
      lab.add(name, { files: { note: 'old\n', ...files }, patches: ['fix.patch'], build });
    add('a', { configure, rules: Makefile }, { system: 'autotools', args: ['$PREFIX and *'] });
    add('m', { Makefile }, { system: 'make', args: ['OUT=make', 'WORD=two words'] });
    add('c', { 'CMakeLists.txt': lists }, { system: 'cmake', args: ['-DOUT=cmake'] });
    await lab.install(['a', 'm', 'c']);
    expect(sh('cat auto make cmake', lab.prefix)).toBe(`${lab.prefix} and * new\ntwo words new\nnew\n`);
  });

  test.skipIf(lacksNamespaces()).each([
    ['mkdir -p "$DESTDIR/usr/bin"; touch "$DESTDIR/usr/bin/b"', 'installs outside the prefix: /usr/bin/b'],
    ['touch "$PREFIX/bin/b"', 'installs without DESTDIR: bin/b'],
    [`touch "$DESTDIR$PREFIX/$(printf 'caf\\351')"`, 'installs a file whose name is not UTF-8: caf'],
    [script('a', 'other'), 'a and b both install bin/a'],
    [script('gather', ''), 'Brig and b both install bin/gather'],
  ])('may not install just anywhere: %s', async (step, cause) => {
    const lab = newLab()
      .add('a')
      .add('b', { depends: { a: '*' }, steps: [step] });
    expect((await failureOf(lab.install('b'))).message).toContain(cause);
    expect(lab.run('a')).toBe('a 1');
  });

  test('may install a program that its owner could run but not read', async () => {
    const lab = newLab().add('a', { steps: [script('a', 'a 1'), 'chmod 111 "$DESTDIR$PREFIX/bin/a"'] });
    await lab.install('a');
    expect(readReceipts(lab.prefix)[0].files).toMatchObject([{ path: 'bin/a', mode: 0o511 }]);
  });
});

describe("the machine's own copy", () => {
  const withTool = (range) =>
    newLab()
      .add('helper')
      .add('tool', { version: '3', depends: { helper: '*' }, host: { run: 'tool' } })
      .add('app', { depends: { tool: range }, before: ['tool'] });

  test('stands in when it is good enough, and what the carried one needs is not built', async () => {
    putOnPath('tool', 'echo tool 2.5');
    expect(actionsOf(await withTool('>=2').install('app'))).toEqual({ helper: 'skip', tool: 'host', app: 'build' });
  });

  test('does not when it is too old, or when the package is asked for by name', async () => {
    putOnPath('tool', 'echo tool 2.5');
    expect(actionsOf(await withTool('>=2.10').install('app'))).toMatchObject({ helper: 'build', tool: 'build' });
    expect(actionsOf(await withTool('*').install('tool', { dryRun: true }))).toMatchObject({ tool: 'build' });
  });
});

test('one message lists all that is missing, before anything is fetched or built', async () => {
  const lab = newLab()
    .write('libhost', { version: '2', host: { run: 'echo 1.0', hint: 'Install libhost-dev.' } })
    .add('a', { tools: ['no-such-one'], depends: { libhost: '>=2' }, build: { space: '900T' } })
    .add('b', { tools: ['no-such-one', 'no-such-two'] });
  const { exitCode, message } = await failureOf(
    lab.install(['a', 'b'], { needs: [{ kind: 'target', targets: ['freebsd-arm64'] }] }),
  );
  expect(exitCode).toBe(3);
  expect(message).toMatch(
    /the target.*\n.*no-such-one.*a, b\n.*no-such-two.*\n.*libhost >=2: this machine has 1.0.*libhost-dev.\n.*disk space/,
  );
  expect([lab.fetched, lab.built()]).toEqual([[], []]);
});

test.each(['two words', 'a:b', 'a,b', 'a$b'])('the prefix "%s" is refused up front, with the reason', async (name) => {
  const lab = newLab(name).add('a');
  expect(await failureOf(lab.install('a'))).toMatchObject({ exitCode: 2, message: expect.stringContaining('misread') });
  expect(existsSync(lab.prefix)).toBe(false);
});

test('a dry run changes nothing', async () => {
  const lab = newLab().add('a', { tools: ['no-such-tool'] });
  expect(await lab.install('a', { dryRun: true })).toMatchObject({
    changed: true,
    problems: [expect.stringContaining('no-such-tool')],
  });
  expect(existsSync(lab.prefix)).toBe(false);
});

test("damaged files are put back without building, edits under etc/ stay, and nothing of the user's is lost", async () => {
  const steps = [
    script('a', 'echo a'),
    script('b', 'echo b'),
    'cd "$DESTDIR$PREFIX"; mkdir -p etc var/log; echo shipped > etc/a',
  ];
  const lab = newLab().add('a', { steps });
  mkdirSync(join(lab.prefix, 'bin'), { recursive: true });
  writeFileSync(join(lab.prefix, 'bin/a'), 'mine\n');
  await lab.install('a');
  sh('echo edited | tee bin/a > etc/a; rm bin/b; rmdir var/log', lab.prefix);
  await lab.install('a');
  expect([lab.built(), lab.run('a; b'), lab.has('var/log')]).toEqual([['a'], 'a\nb', true]);
  expect(sh('cat etc/a .brig/saved/*/bin/a', lab.prefix)).toBe('edited\nmine\nedited\n');
});

test("Brig's executable is placed only when it has changed, and the bundle is recorded", async () => {
  const lab = newLab().add('a');
  const fetch = vi.fn(async () => join(scratch({ brig: 'program' }), 'brig'));
  const install = (id, name) => lab.install('a', { executable: { id, fetch }, bundle: { id: 'hash', name } });
  await install('one', 'bundle.tar');
  expect(await install('one', 'renamed.tar')).toMatchObject({ changed: false });
  await install('two', 'bundle.tar');
  rmSync(join(lab.prefix, 'bin/gather'));
  await install('two', 'bundle.tar');
  expect([fetch.mock.calls.length, lab.has('bin/gather')]).toEqual([3, true]);
  expect(readPrefixRecord(lab.prefix).bundle).toEqual({ id: 'hash', name: 'bundle.tar' });
});

test('env.sh puts the prefix on PATH, and a moved prefix gets a plain message', async () => {
  const lab = newLab().add('a');
  await lab.install('a');
  expect(readFileSync(join(lab.prefix, 'env.sh'), 'utf8')).toMatch(/^# Generated/);
  expect(sh(`set -u; . ${lab.prefix}/env.sh; a`)).toBe('a 1\n');
  const moved = join(lab.folder, 'moved');
  renameSync(lab.prefix, moved);
  expect(await exec('sh', ['-c', `. ${moved}/env.sh`])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('has been moved'),
  });
  expect((await failureOf(lab.install('a', { prefix: moved }))).message).toContain(
    `built at ${lab.prefix} and has been moved`,
  );
});

test('a prefix of a newer Brig is refused', async () => {
  const lab = newLab().add('a');
  const prefix = scratch({ '.brig/prefix.json': '{"format": 2}' });
  await expect(lab.install('a', { prefix })).rejects.toThrow('newer Brig');
});

test('going back to an earlier bundle is called a downgrade even if no version changes, and going forward is not', async () => {
  const lab = newLab();
  const warnings = [];
  for (const id of ['one', 'two', 'one', 'two']) {
    warn.mockClear();
    await lab.add('a', { files: { rules: id } }).install('a', { bundle: { id, name: id } });
    warnings.push(warn.mock.calls.join());
  }
  expect(warnings).toEqual(['', '', 'this is a downgrade: one is older than two, which was installed last', '']);
});

test("a project's earlier bundle is a downgrade even after another project's", async () => {
  const lab = newLab().add('a');
  for (const [project, created_at] of [
    ['lab', '2'],
    ['other', '3'],
    ['lab', '1'],
  ])
    await lab.install('a', { bundle: { id: created_at, name: created_at, project, created_at } });
  expect(warn).toHaveBeenLastCalledWith('this is a downgrade: 1 is older than 2, which was installed last');
});
