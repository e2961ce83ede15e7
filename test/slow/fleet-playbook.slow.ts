import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, it } from 'vitest';
import { addRecipe } from '../support/bundle.ts';
import { listed } from '../support/fleet.ts';
import { BIN, brig, exec, lacksNamespaces, lacksRoot, lacksTool, scratch, sh } from '../support/index.ts';
import { Lab } from '../support/sshd.ts';

describe.skipIf(lacksTool('ansible-playbook') || lacksTool('sshd') || lacksRoot() || lacksNamespaces())(
  'the playbook',
  () => {
    let lab: Lab;
    afterEach(() => lab.stop());

    const environment = (cwd) => ({
      PATH: `${BIN}:${process.env.PATH}`,
      PWD: cwd,
      HOME: cwd,
      LC_ALL: 'C.UTF-8',
      ANSIBLE_SSH_ARGS: `-F ${lab.config}`,
      ANSIBLE_PIPELINING: '1',
    });

    it('feeds the store, copies the executable once, and marks hosts that are down', async () => {
      lab = new Lab(scratch());
      const cwd = scratch();
      const db = await lab.start('db');
      const web = await lab.start('web', { id: 'db' });
      writeFileSync(
        join(cwd, 'inventory'),
        [db, web]
          .map(({ name, port }) => `${name} ansible_host=127.0.0.1 ansible_port=${port} brig_role=${name}s\n`)
          .join(''),
      );
      await brig(['fleet', 'playbook', '-o', 'book/collect.yml'], { cwd });
      const env = environment(cwd);
      const play = () =>
        exec('ansible-playbook', ['-i', 'inventory', 'book/collect.yml', '-e', 'brig_store=store'], { cwd, env });
      const store = join(cwd, 'store');
      const copies = () => {
        const folder = join(web.home, '.cache/brig/collect');
        return readdirSync(folder).map((name) => statSync(join(folder, name)).ino);
      };

      const first = await play();
      expect(first.code, first.stdout).toBe(0);
      expect(await listed(store)).toMatchObject([
        { name: 'db', stale: false, role: 'dbs' },
        { name: 'web', stale: false },
      ]);
      const [copy] = copies();

      await db.stop();
      const second = await play();
      expect(await listed(store), second.stdout).toMatchObject([
        { name: 'db', stale: true, versions: 1, error: expect.stringContaining('Connection refused') },
        { name: 'web', stale: false, versions: 2 },
      ]);
      expect([second.code, copies()]).toEqual([2, [copy]]);

      await web.stop();
      await play();
      expect(await listed(store)).toMatchObject([{ stale: true }, { stale: true }]);
    }, 600_000);

    it('installs on one host and then the rest, sends only what is lacking, and stops if the first fails', async () => {
      lab = new Lab(scratch());
      const cwd = scratch({ 'recipes/.keep': '' });
      const machines = [await lab.start('down'), await lab.start('first'), await lab.start('second')];
      await machines[0].stop();
      const lines = machines.map(({ name, port }) => `${name} ansible_host=127.0.0.1 ansible_port=${port}\n`);
      writeFileSync(join(cwd, 'inventory'), lines.join(''));
      await brig(['fleet', 'playbook', 'install', '-o', 'book/install.yml'], { cwd });
      const play = async (recipe) => {
        addRecipe(join(cwd, 'recipes'), 'tool', recipe);
        await brig(['configure', 'tool', '--download-only', '--recipes', 'recipes', '--sources', 'file'], { cwd });
        const args = ['-i', 'inventory', 'book/install.yml', '-e', 'brig_bundle=bundle.tar', '-e', 'brig_prefix=lab'];
        const { code, stdout } = await exec('ansible-playbook', args, { cwd, env: environment(cwd) });
        const versions = machines.slice(1).map(({ home }) => sh(`${home}/lab/bin/tool || true`).trim());
        return { code, stdout, versions };
      };

      const first = await play({});
      expect([first.code, first.versions], first.stdout).toEqual([4, ['tool 1.0', 'tool 1.0']]);
      expect(first.stdout).toContain('item=bin/brig-');
      const update = await play({ version: '2.0' });
      expect(update.versions, update.stdout).toEqual(['tool 2.0', 'tool 2.0']);
      expect(update.stdout).not.toContain('item=bin/brig-');
      const broken = await play({ version: '3.0', steps: ['echo no such header; false'] });
      expect([broken.versions, broken.stdout]).toEqual([update.versions, expect.stringContaining('no such header')]);
      expect(broken.stdout).toMatch(/^second +: ok=2 +changed=0/m);
    }, 900_000);
  },
);
