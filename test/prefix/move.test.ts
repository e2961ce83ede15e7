// Prebuilt packages at other prefixes, and `brig prefix move`, through the compiled executable.
import fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { BIN, brig, exec, lacksNamespaces, lacksTool, scratch, sh } from '../support/index.ts';
import { newLab, script } from '../support/lab.ts';
import { pathWithoutNamespaces, stateOf } from '../support/prefix.ts';

describe.skipIf(lacksNamespaces() || lacksTool('cc') || lacksTool('strace'))('a prefix of prebuilt packages', () => {
  const lab = newLab().add('app', {
    tools: ['cc'],
    files: {
      'app.c': `#include <stdio.h>
        int main(void) { char line[99]; FILE *data = fopen(PREFIX "/share/data", "r"); return !data || fputs(fgets(line, 99, data), stdout) < 0; }`,
    },
    steps: [
      'D=$DESTDIR$PREFIX; mkdir -p $D/bin $D/share $D/etc $D/var/empty; cc -DPREFIX="\\"$PREFIX\\"" -o $D/bin/app app.c',
      'cd $DESTDIR$PREFIX; echo "data" > share/data; echo "path=$PREFIX" | tee etc/edited > etc/stock; ln -s $PREFIX/bin/app bin/alias',
    ],
    test: 'app',
  });
  const bundle = join(lab.folder, 'bundle.tar');
  beforeAll(async () => {
    const flags = ['--recipes', lab.recipes, '--sources', 'file', '--download-only', '--prebuilt', '-o', bundle];
    expect(await brig(['configure', 'app', ...flags])).toMatchObject({ code: 0 });
  });

  /** A prefix that has been used, and a path beside it. */
  function used() {
    const folder = scratch();
    const [from, to] = [join(folder, 'old'), join(folder, 'deeper/néw')];
    sh(`${BIN}/brig configure --from ${bundle} --prefix ${from}; cd ${from}; echo mine >> etc/edited; mkdir -m 700 notes
      echo note > notes/a; ln -s ${from}/notes/a absolute; echo out > ../outside; ln -s ../outside relative
      mkdir .brig/tools .brig/compiler-cache; touch .brig/tools/x`);
    return { folder, from, to };
  }

  const USE = 'bin/alias; cat etc/stock absolute relative; tail -1 etc/edited; bin/brig prefix verify || :';
  const working = (prefix) => new RegExp(`^data\npath=${prefix}\nnote\nout\nmine\nchanged +app +etc/edited\n$`);

  test('is refused at a path that is too long, before anything is written', async () => {
    const folder = scratch();
    const outcome = await brig(['configure', '--from', bundle, '--prefix', join(folder, 'a'.repeat(230))]);
    expect([outcome.code, outcome.stderr, fs.readdirSync(folder)]).toEqual([
      2,
      expect.stringContaining('too long'),
      [],
    ]);
  });

  test('can be prebuilt where there are no namespaces, as on a Mac', async () => {
    const folder = scratch();
    const flags = `--recipes ${lab.recipes} --sources file --download-only --prebuilt --no-sources`;
    sh(
      `PATH=${pathWithoutNamespaces()}; ${BIN}/configure app ${flags}; ${BIN}/configure --from bundle.tar -p lab`,
      folder,
    );
    expect(sh('bin/alias; cat etc/stock', join(folder, 'lab'))).toBe(`data\npath=${folder}/lab\n`);
  });

  test("moves with the user's files, and moves again", async () => {
    const { folder, from, to } = used();
    const { stdout } = await exec(`${from}/bin/brig`, ['prefix', 'move', to, '--json']);
    expect(JSON.parse(stdout)).toMatchObject({ prefix: to, mention_old_path: ['etc/edited'], files_left: false });
    expect(sh(USE, to)).toMatch(working(to));
    expect([fs.existsSync(from), fs.existsSync(`${to}/.brig/tools`), stateOf(to).notes]).toEqual([
      false,
      false,
      '40700',
    ]);
    expect(sh(`. ${to}/env.sh; command -v app`)).toBe(`${to}/bin/app\n`);
    expect(JSON.parse(sh(`bin/configure --from ${bundle} --json`, to)).changed).toBe(false);
    sh(`mkdir third; ${to}/bin/brig prefix move third`, folder);
    expect(sh(USE, join(folder, 'third'))).toMatch(working(join(folder, 'third')));
  });

  test('moves to another file system, and stays whole if that is too small', async () => {
    const { folder } = used();
    const lines = `mkdir disk; mount -t tmpfs -o size=5m none disk; old/bin/brig prefix move disk/p || echo $?; ls -A disk; old/bin/app
      mount -o remount,size=1g disk; old/bin/brig prefix move disk >&2; test ! -e old; disk/bin/app; stat -c %h disk/bin/brig`;
    const { stdout, stderr } = await exec('unshare', ['-rm', 'sh', '-ec', lines], { cwd: folder });
    expect(stdout, stderr).toBe('3\ndata\ndata\n5\n');
    expect(stderr).toMatch(/error: \S*\/disk\/p\S*: no space left/);
  });

  test('is not moved onto files, into itself, or with a package that would have to be built again', async () => {
    const { folder, from, to } = used();
    const local = newLab()
      .add('plain')
      .add('pinned', { steps: [script('pinned', ''), 'echo $PREFIX > $DESTDIR$PREFIX/bin/pinned'] });
    await local.install(['plain', 'pinned'], { prefix: from });
    const before = stateOf(folder);
    const refusal = async (path) => {
      const { code, stderr } = await brig(['prefix', 'move', path, '--prefix', from]);
      expect([code, stateOf(folder)]).toEqual([2, before]);
      return stderr;
    };
    expect(await refusal(folder)).toContain('is not an empty folder');
    expect(await refusal(`${from}/inner`)).toContain('inside it');
    expect(await refusal(join(folder, 'a b'))).toContain("can't have a space");
    expect(await refusal(join(folder, 'a'.repeat(230)))).toContain('too long');
    expect(await refusal(to)).toMatch(/built again:\n {2}- pinned 1: bin\/pinned holds this path\n(?! {2}-)/);
    expect(sh(`bin/brig prefix remove pinned >&2; bin/brig prefix move ${to} >&2; ${to}/bin/plain`, from)).toBe(
      'plain 1\n',
    );
  });

  test.each([
    ['rename', 12],
    ['rename', 25],
    ['unlink', 12],
  ])('works at one path after kill -9 at %s number %i, and the same command finishes the move', async (call, count) => {
    const { from, to } = used();
    const calls = `/^${call}`;
    const move = [`${BIN}/brig`, 'prefix', 'move', to, '--prefix', from];
    const killed = await exec('strace', [
      '-o',
      '/dev/null',
      '-e',
      `trace=${calls}`,
      '-e',
      `inject=${calls}:signal=KILL:when=${count}`,
      ...move,
    ]);
    expect(killed.signal).toBe('SIGKILL');
    const whole = fs.existsSync(`${to}/.brig/prefix.json`) ? to : from;
    expect(sh(USE, whole)).toMatch(working(whole));
    sh(move.join(' '));
    expect([sh(USE, to), fs.existsSync(from)]).toEqual([expect.stringMatching(working(to)), false]);
  });
});
