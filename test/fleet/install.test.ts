import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { addRecipe } from '../support/bundle.ts';
import { condaChannel, PLACEHOLDER } from '../support/conda-channel.ts';
import { listed } from '../support/fleet.ts';
import { brig, lacksNamespaces, lacksRoot, lacksTool, scratch, sh } from '../support/index.ts';
import { Lab, type Machine, USER } from '../support/sshd.ts';

describe.skipIf(lacksTool('sshd') || lacksRoot() || lacksNamespaces())('fleet install', () => {
  const cwd = scratch({ 'recipes/.keep': '' });
  const recipes = join(cwd, 'recipes');
  let lab: Lab;
  let [a, b, c]: Machine[] = [];

  async function writeBundle(name, packages, ...flags) {
    const args = ['--download-only', '--recipes', 'recipes', '--sources', 'file', '-o', name, ...flags];
    const { code, stderr } = await brig(['configure', ...packages, ...args], { cwd });
    expect(code, stderr).toBe(0);
  }

  async function fleet(args, hosts) {
    const input = hosts.map(({ line }) => `${line} role=sensor\n`).join('');
    const result = await brig(['fleet', ...args, '--hosts', '-', '-F', lab.config, '--store', 'store', '--json'], {
      cwd,
      input,
    });
    const all = result.stdout ? JSON.parse(result.stdout).hosts : [];
    return { ...result, hosts: all, outcomes: all.map(({ outcome }) => outcome) };
  }

  const install = (bundle, hosts, ...flags) => fleet(['install', bundle, '--prefix', 'deep/lab', ...flags], hosts);
  const prefixOf = ({ home }) => join(home, 'deep/lab');
  const says = (machine) => sh(`${prefixOf(machine)}/bin/tool`).trim();
  const behind = async () => (await listed(join(cwd, 'store'))).filter((host) => host.behind).map(({ name }) => name);

  beforeAll(async () => {
    lab = new Lab(scratch());
    [a, b, c] = [await lab.start('a'), await lab.start('b', { shell: '/bin/bash' }), await lab.start('c')];
    addRecipe(recipes, 'tool');
    addRecipe(recipes, 'large', { ballast: 2e6 });
    await writeBundle('first.tar', ['tool', 'large']);
  });
  afterAll(() => lab.stop());

  test('a host that is down is behind, and a second run finishes it', async () => {
    const inventory = { format: 1, uuid: 'x', system: { hostname: 'other' } };
    await brig(
      ['fleet', 'collect', '--store', 'store', '--fetched', scratch({ [`${a.line}.json`]: JSON.stringify(inventory) })],
      { cwd },
    );
    await a.stop();
    const first = await install('first.tar', [a, b, c]);
    expect([first.code, first.outcomes], first.stderr).toEqual([7, ['unreachable', 'installed', 'installed']]);
    expect([says(b), says(c), await behind()]).toEqual(['tool 1.0', 'tool 1.0', ['other']]);
    expect(statSync(join(prefixOf(b), 'bin')).mode & 0o055).toBe(0o055);
    expect(readdirSync(join(b.home, '.cache/brig/collect'))).toEqual([expect.stringMatching(/^brig-linux/)]);
    await brig(['fleet', 'remove', 'other', '--store', 'store'], { cwd });

    a = await lab.start('a', { port: a.port });
    const second = await install('first.tar', [a, b, c]);
    expect([second.code, second.outcomes], second.stderr).toEqual([0, ['installed', 'unchanged', 'unchanged']]);
    expect(second.hosts.map(({ bytes_sent }) => bytes_sent > 1e6)).toEqual([true, false, false]);
    const { stdout } = await brig(['fleet', 'list', '--store', 'store'], { cwd });
    expect(stdout.match(/sensor +first\.tar \d{4}-\d\d-\d\d \d\d:\d\d {2}/g)).toHaveLength(3);
  }, 400_000);

  test('an update sends only what is new or damaged, and the hosts without it are behind', async () => {
    addRecipe(recipes, 'tool', { version: '2.0' });
    await writeBundle('second.tar.gz', ['tool', 'large']);
    const store = join(prefixOf(a), '.brig/store');
    const large = readdirSync(store).find((name) => Math.abs(statSync(join(store, name)).size - 2e6) < 1e5);
    writeFileSync(join(store, large), readFileSync(join(store, large)).reverse());
    const planned = await install('second.tar.gz', [a, b], '--dry-run');
    expect([planned.hosts.map(({ bytes_sent }) => Math.round(bytes_sent / 1e6)), says(a)]).toEqual([
      [2, 0],
      'tool 1.0',
    ]);
    const { outcomes, hosts, stderr } = await install('second.tar.gz', [a]);
    expect([outcomes, hosts[0].bytes_sent, says(a)], stderr).toEqual([
      ['installed'],
      planned.hosts[0].bytes_sent,
      'tool 2.0',
    ]);
    expect(await behind()).toEqual(['b', 'c']);
  }, 400_000);

  test('if the first host fails, it stays as it was and the rest are not touched', async () => {
    addRecipe(recipes, 'extra');
    addRecipe(recipes, 'tool', { version: '3.0', depends: { extra: '*' }, steps: ['echo no such header; false'] });
    await writeBundle('broken.tar', ['tool', 'large']);
    const files = () =>
      sh('find . -path ./.brig -prune -o -type f -printf "%p %i %T@\\n"; cat .brig/prefix.json', prefixOf(b));
    const before = files();
    const { code, outcomes, stderr } = await install('broken.tar', [b, c]);
    expect([code, outcomes, files()], stderr).toEqual([7, ['failed', 'skipped'], before]);
    expect(stderr).toMatch(/no such header.*--all-at-once/s);
    expect([existsSync(join(prefixOf(c), '.brig/logs/extra.log')), await behind()]).toEqual([false, ['b', 'c']]);
  }, 400_000);

  test('a prefix that trusts a key refuses an unsigned bundle, and a downgrade is named', async () => {
    await brig(['bundle', 'keygen', '--no-password'], { cwd });
    await brig(['prefix', 'trust', 'brig.pub', '--prefix', prefixOf(c)], { cwd });
    sh(`chown -R --reference=. .`, c.home);
    const { outcomes, hosts, stderr } = await install('first.tar', [a, c], '--no-collect');
    expect([outcomes, says(a)], stderr).toEqual([['installed', 'failed'], 'tool 1.0']);
    expect([hosts[0].warnings.join(), hosts[1].error]).toEqual([
      expect.stringContaining('downgrade'),
      expect.stringContaining('not signed'),
    ]);
  }, 400_000);

  test.skipIf(lacksTool('micromamba'))(
    'conda packages are sent once, and tools that no host needs never',
    async () => {
      const greet = { name: 'greet', files: { 'bin/greet': `#!/bin/sh\necho ${PLACEHOLDER}\n` } };
      const args = ['configure', 'conda:greet', '--download-only', '-o', 'conda.tar'];
      const written = await brig(args, { cwd, env: condaChannel([greet]).env });
      expect(written.code, written.stderr).toBe(0);
      sh('mkdir -p conda/tools; cd conda; tar xf ../conda.tar; head -c 3000000 /dev/urandom > tools/compiler', cwd);
      const folder = join(cwd, 'conda');
      const manifest = JSON.parse(readFileSync(join(folder, 'brig.json'), 'utf8'));
      const sha256 = sh('sha256sum tools/compiler', folder).slice(0, 64);
      manifest.entries.push({ path: 'tools/compiler', size: 3e6, sha256, carried: true });
      writeFileSync(join(folder, 'brig.json'), JSON.stringify(manifest, null, 2));
      sh('sed -i "/ brig.json$/d" SHA256SUMS; sha256sum brig.json tools/compiler >> SHA256SUMS', folder);
      // In a zip, the deflated entries are read after the stored ones.
      sh('zip -qrD -n .gz:.conda:compiler ../conda.zip *', folder);

      const { outcomes, hosts, stderr } = await install('conda.zip', [b], '--no-collect');
      expect([outcomes, hosts[0].bytes_sent < 1e6], stderr).toEqual([['installed'], true]);
      expect(sh(`${prefixOf(b)}/bin/greet`)).toContain(prefixOf(b));
      const again = await install('conda.zip', [b], '--dry-run');
      expect(again.hosts[0].files_sent).toBe(hosts[0].files_sent - 1);
      sh('rm -r tools', folder);
      const lacking = await brig(['configure', '--from', 'conda', '--prefix', 'here', '--dry-run'], { cwd });
      expect([lacking.code, lacking.stderr]).toEqual([5, expect.stringContaining('tools/compiler: missing')]);
    },
    400_000,
  );

  test.skipIf(lacksTool('sudo'))(
    '--sudo installs as root, and a bundle written with --since needs its base',
    async () => {
      const rule = `echo '${USER} ALL=(root) NOPASSWD: ALL' > /etc/sudoers.d/test`;
      const opt = scratch();
      const mounts = `for folder in /etc/sudoers.d /root; do mount -t tmpfs -o mode=755 none $folder; done; mount --bind ${opt} /opt`;
      const admin = await lab.start('admin', { setup: `${mounts}; chmod 755 /opt; ${rule}` });
      const prefix = '/opt/lab';
      const asRoot = (bundle, hosts) => fleet(['install', bundle, '--prefix', prefix, '--sudo'], hosts);
      addRecipe(recipes, 'tool', { version: '4.0' });
      await writeBundle('update.tar', ['tool', 'large'], '--since', 'first.tar');
      expect((await asRoot('update.tar', [admin])).hosts[0].error).toContain('needs its base, first.tar');
      expect((await asRoot('first.tar', [admin])).outcomes).toEqual(['installed']);
      const { outcomes, hosts, stderr } = await asRoot('update.tar', [admin, c]);
      expect([outcomes, hosts[1].error], stderr).toEqual([['installed', 'failed'], 'sudo: a password is required']);
      expect([sh(`${opt}/lab/bin/tool`), statSync(join(opt, 'lab/bin/tool')).uid]).toEqual(['tool 4.0\n', 0]);
      const { bundles } = (await listed(join(cwd, 'store'))).find(({ name }) => name === 'admin');
      expect(bundles).toContainEqual(
        expect.objectContaining({ path: prefix, bundle_name: 'update.tar', behind: false }),
      );
    },
    400_000,
  );

  test('a bundle that is damaged, or lacks the signature, reaches no host', async () => {
    const bytes = readFileSync(join(cwd, 'first.tar'));
    bytes[bytes.length >> 1] ^= 1;
    writeFileSync(join(cwd, 'damaged.tar'), bytes);
    expect(await install('damaged.tar', [b])).toMatchObject({ code: 5, stdout: '' });
    expect(await install('first.tar', [b], '--key', 'brig.pub')).toMatchObject({ code: 5, stdout: '' });
  });
});
