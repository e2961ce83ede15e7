// A site's life, with packages from the real registries and three hosts behind real SSH servers.
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { listed } from '../support/fleet.ts';
import { BIN, brig, exec, lacksNamespaces, lacksRoot, lacksTool, scratch, sh } from '../support/index.ts';
import { osvDatabase, runAudit } from '../support/osv.ts';
import { Lab } from '../support/sshd.ts';
import { succeed, withConda } from '../support/trip.ts';

const MINUTES = 60_000;

describe.skipIf(lacksRoot() || lacksNamespaces() || ['sshd', 'micromamba'].some(lacksTool))(
  'a site',
  { timeout: 20 * MINUTES },
  () => {
    const [cwd, cache, lab] = [scratch({ 'rules/local.rules': 'week 1\n' }), scratch(), new Lab(scratch())];
    const [, sources] = withConda();
    let hosts = [];
    const run = (line) =>
      brig(line.split(' '), { cwd, env: { XDG_CACHE_HOME: cache, BRIG_STORE: join(cwd, 'store') } });
    const json = async (line) => JSON.parse(await succeed(run(`${line} --json`)));
    const fleet = (line) => run(`fleet ${line} --hosts hosts.txt -F ${lab.config} --json`);
    const on = ({ home }, script) => sh(`PATH=${home}/lab/bin; ${script}`, home).trim();
    const edit = (change) =>
      writeFileSync(join(cwd, 'brig.toml'), change(readFileSync(join(cwd, 'brig.toml'), 'utf8')));
    const behind = async () => (await listed(join(cwd, 'store'))).filter((host) => host.behind).map(({ name }) => name);
    const rules = ({ home }) => readFileSync(join(home, 'lab/share/rules/local.rules'), 'utf8');

    beforeAll(async () => {
      for (const name of ['north', 'south', 'west']) hosts = [...hosts, await lab.start(name)];
      writeFileSync(join(cwd, 'hosts.txt'), hosts.map(({ line }) => `${line}\n`).join(''));
      await succeed(fleet('collect'));
    }, 10 * MINUTES);
    afterAll(() => lab.stop());

    test('gets a fitted and rehearsed bundle with no flags', async () => {
      await succeed(run('init --for store --name lab'));
      edit(
        (text) =>
          `sources = ${JSON.stringify(sources.split(','))}\n${text}[files]\n"share/rules/local.rules" = "rules/local.rules"\n`,
      );
      await succeed(run('add bzip2 conda:ripgrep@14 conda:fzf pypi:pygments@2.14'));
      const { hosts: fitted, rehearsal } = await json('configure --download-only');
      expect([fitted.map(({ problems }) => problems), rehearsal.sealed]).toEqual([[[], [], []], true]);
    });

    test('is installed on the hosts that are up, and a second run finishes the other', async () => {
      await hosts[2].stop();
      const first = await fleet('install bundle.tar --prefix lab');
      expect([first.code, await behind()], first.stderr).toEqual([7, ['west']]);
      hosts[2] = await lab.start('west', { port: hosts[2].port });
      const second = JSON.parse(await succeed(fleet('install bundle.tar --prefix lab')));
      expect([second.hosts.map(({ outcome }) => outcome), await behind()]).toEqual([
        ['unchanged', 'unchanged', 'installed'],
        [],
      ]);
      for (const host of hosts) {
        expect(
          on(host, 'echo x = 1 | bzip2 | bzip2 -d | fzf -f x | pygmentize -l python -f html | rg -o "mi.>1"'),
        ).toBe('mi">1');
      }
    });

    test('gets a changed rule file in under 1 MB', async () => {
      writeFileSync(join(cwd, 'rules/local.rules'), 'week 2\n');
      await succeed(run('configure --download-only --since bundle.tar -o rules.tar'));
      expect(statSync(join(cwd, 'rules.tar')).size).toBeLessThan(1e6);
      await succeed(fleet('install rules.tar --prefix lab'));
      expect(hosts.map(rules)).toEqual(Array(3).fill('week 2\n'));
    });

    test('is told which hosts have a vulnerable package, with no network', async () => {
      await succeed(fleet('collect'));
      const db = osvDatabase([['TEST-1', 'PyPI', 'pygments', '2.15.0']]);
      for (const subject of [[], ['store']]) {
        expect(await runAudit([...subject, '--db', db], { cwd })).toMatchObject({
          code: 1,
          vulnerable: [{ name: 'pygments', version: '2.14.0', hosts: ['north', 'south', 'west'] }],
        });
      }
    });

    test('gives the same bundle again with no registry and no cache', async () => {
      await succeed(run('configure --download-only -o whole.tar'));
      const later = scratch();
      sh(`cp -R brig.toml brig.lock rules store bundle.tar rules.tar ${later}`, cwd);
      const line = ['-n', join(BIN, 'brig'), 'configure', '--download-only', '-o', 'again.tar'];
      await succeed(exec('unshare', line, { cwd: later, env: { XDG_CACHE_HOME: scratch() } }));
      expect(sh('sha256sum < again.tar', later)).toBe(sh('sha256sum < whole.tar', cwd));
    });

    test('updates one package, drops another, and is rolled back', async () => {
      const { code, stdout } = await run('outdated --json');
      expect([code, JSON.parse(stdout).outdated.map(({ name }) => name)]).toEqual([
        1,
        expect.arrayContaining(['conda:ripgrep', 'pygments']),
      ]);
      edit((text) => text.replace('pygments@2.14', 'pygments@2'));
      expect((await json('update pygments')).changes.map(({ name }) => name)).toEqual(['pygments']);
      await succeed(run('remove conda:fzf'));
      await succeed(run('configure --download-only --since whole.tar -o next.tar'));
      expect((await run('bundle diff whole.tar next.tar')).stdout).toMatch(/pygments +2\.14\.0 -> /);

      const [north] = hosts;
      writeFileSync(join(north.home, 'lab/bin/mine'), 'my own');
      const state = () => [
        /2\.14\.0/.test(on(north, 'pygmentize -V')),
        ...['fzf', 'mine'].map((name) => existsSync(join(north.home, 'lab/bin', name))),
      ];
      await succeed(fleet('install next.tar --prefix lab'));
      expect(state()).toEqual([false, false, true]);
      await succeed(fleet('install whole.tar --prefix lab'));
      expect(state()).toEqual([true, true, true]);
    });
  },
);
