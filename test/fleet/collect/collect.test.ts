import { once } from 'node:events';
import { appendFileSync, readdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { which } from '../../../src/system/which.ts';
import { sampleBundle } from '../../support/bundle.ts';
import { listed, shown } from '../../support/fleet.ts';
import { brig, lacksNamespaces, lacksRoot, lacksTool, scratch, sh } from '../../support/index.ts';
import { freePort, Lab, type Machine, USER } from '../../support/sshd.ts';

describe.skipIf(lacksTool('sshd') || lacksRoot() || lacksNamespaces())('over SSH', () => {
  let lab: Lab;
  let web: Machine;
  beforeAll(async () => {
    lab = new Lab(scratch());
    web = await lab.start('web');
  });
  afterAll(() => lab.stop());

  const start = (args, lines, config = lab.config) =>
    brig(['fleet', ...args, '--hosts', '-', '-F', config], {
      input: lines.map((line) => line.line ?? line).join('\n'),
    });

  async function collect(lines, { store = scratch(), flags = [], config } = {}) {
    const result = await start(['collect', '--json', '--store', store, ...flags], lines, config);
    return { ...result, store, hosts: result.stdout && JSON.parse(result.stdout).hosts };
  }

  const posingAs = (uname) =>
    lab.start('odd', {
      files: { uname: `#!/bin/sh\necho ${uname}` },
      setup: 'chmod +x $home/uname; mount --bind $home/uname /bin/uname',
    });

  /** For machines that need no copy of their own. */
  const sharedCopy = () => ['--remote-dir', join(web.home, '.cache/brig/collect')];
  const configWith = (text) => join(scratch({ config: `${text}\n${readFileSync(lab.config)}` }), 'config');

  it('copies the executable once, and again only when the copy is damaged', async () => {
    const first = await collect([web]);
    expect(first).toMatchObject({ code: 0, hosts: [{ name: 'web', outcome: 'new', copied: true }] });
    expect((await shown(first.store, 'web')).privacy).toBe('none');
    expect((await collect([web], first)).hosts).toMatchObject([{ version: 2, copied: false }]);
    const folder = join(web.home, '.cache/brig/collect');
    const [name] = readdirSync(folder);
    truncateSync(join(folder, name), 1000);
    for (const other of ['brig-linux-x64-0123456789abcdef', 'brig-linux-x64-musl-0123456789abcdef'])
      writeFileSync(join(folder, other), '');
    expect((await collect([web], first)).hosts).toMatchObject([{ version: 3, copied: true }]);
    expect(readdirSync(folder)).toEqual([name, 'brig-linux-x64-musl-0123456789abcdef']);
  });

  it('lets a dead or silent host cost only itself, and marks it stale until it is back', async () => {
    const db = await lab.start('db');
    const { store } = await collect([web, db], { flags: sharedCopy() });
    await db.stop();
    expect(await collect([db, web], { store })).toMatchObject({
      code: 7,
      hosts: [{ outcome: 'stale' }, { version: 2 }],
    });
    expect(await listed(store)).toMatchObject([
      { name: 'db', stale: true, versions: 1, error: expect.stringContaining('Connection refused') },
      { name: 'web', stale: false },
    ]);
    const silent = createServer().listen(db.port, '127.0.0.1');
    await once(silent, 'listening');
    const slow = await collect([db], { store, flags: ['--timeout', '0.5'] });
    silent.close();
    expect(slow.hosts).toMatchObject([{ outcome: 'stale', error: 'timed out after 500 ms' }]);
    await collect([await lab.start('db-renamed', { id: 'db', port: db.port })], { store, flags: sharedCopy() });
    expect((await listed(store))[0]).toMatchObject({ name: 'db-renamed', stale: false, versions: 2 });
  });

  it('keeps clones and hosts with one name apart, night after night', async () => {
    const machines = [web, await lab.start('web', { id: 'other' }), await lab.start('copy', { id: 'web' })];
    const { store } = await collect(machines, { flags: sharedCopy() });
    await collect(machines.reverse(), { store, flags: sharedCopy() });
    expect((await listed(store)).map(({ name, versions }) => `${name} ${versions}`)).toEqual([
      'copy 2',
      'web 2',
      'web 2',
    ]);
  });

  it('marks a host stale when another machine takes its place', async () => {
    const old = await lab.start('old');
    const { store } = await collect([old], { flags: sharedCopy() });
    await old.stop();
    await collect([await lab.start('new', { port: old.port })], { store, flags: sharedCopy() });
    expect(await listed(store)).toMatchObject([
      { stale: false },
      { name: 'old', error: expect.stringContaining('another machine') },
    ]);
  });

  it.each(['tcsh', 'fish', 'zsh', 'bash'].filter((shell) => !lacksTool(shell)))(
    'works under %s, with a banner and a noisy profile',
    async (shell) => {
      const noise = `echo '{"uuid": "noise"}'; printf 'no line end'; ls /none\n`;
      const files = Object.fromEntries(
        ['.cshrc', '.config/fish/config.fish', '.zshenv', '.bashrc'].map((name) => [name, noise]),
      );
      const machine = await lab.start(shell, { shell: which(shell), files, config: 'Banner /etc/passwd' });
      expect((await collect([machine], { flags: sharedCopy() })).hosts).toMatchObject([
        { name: shell, outcome: 'new' },
      ]);
    },
  );

  it.skipIf(lacksTool('busybox'))("needs only BusyBox's shell and tools", async () => {
    const setup =
      'mkdir $home/bin; busybox --install -s $home/bin; mount --bind $(command -v busybox) $(readlink -f /bin/sh)';
    const machine = await lab.start('small', {
      setup: `${setup}; ln -s $home/bin /run/bin`,
      config: 'SetEnv PATH=/run/bin',
    });
    expect((await collect([machine])).hosts).toMatchObject([{ name: 'small', copied: true }]);
  });

  it.each([
    ['noexec', 'mount -t tmpfs -o noexec,mode=777,uid=61234 none $home'],
    ['read-only', 'mount -t tmpfs -o ro none $home'],
    ['full', 'mount -t tmpfs -o size=1m,uid=61234 none $home'],
  ])('finds another folder when the home is %s', async (name, setup) => {
    const machine = await lab.start(name, { setup });
    const first = await collect([machine]);
    expect([first.hosts, (await collect([machine], first)).hosts]).toMatchObject([
      [{ copied: true }],
      [{ copied: false }],
    ]);
    await machine.stop();
  });

  it.each([
    ['breaks off', 'head -c 100000', /could not be written whole/],
    ['fails', 'false', /could not be written whole/],
    ['stalls', 'sleep 2', /timed out|could not be written whole/],
  ])('leaves no part of a copy that %s', async (_, cat, cause) => {
    const setup = 'chmod +x $home/cat; mount --bind $home/cat /bin/cat';
    const machine = await lab.start('cut', { files: { cat: `#!/bin/sh\n${cat}` }, setup });
    const { hosts } = await collect([machine], { flags: cat.startsWith('sleep') ? ['--timeout=1.5'] : [] });
    expect(hosts[0].error).toMatch(cause);
    // On a busy machine the time may run out before the folder is even made.
    const isTidy = () => !readdirSync(machine.home, { recursive: true }).some((path) => path.includes('collect/'));
    await vi.waitUntil(isTidy, 30_000);
  });

  it("never uses another user's folder", async () => {
    const { hosts } = await collect([web], { flags: ['--remote-dir', '/var/tmp'] });
    expect(hosts[0].error).toContain('name one with --remote-dir');
  });

  it.skipIf(lacksTool('sudo'))('gathers as root with --sudo, and says when sudo refuses', async () => {
    const setup = `mount -t tmpfs -o mode=755 none /etc/sudoers.d; echo '${USER} ALL=(root) NOPASSWD: ALL' > /etc/sudoers.d/test`;
    const admin = await lab.start('admin', { setup });
    const { store, hosts } = await collect([admin, web], { flags: ['--sudo', ...sharedCopy()] });
    expect(hosts[1].error).toBe('sudo: a password is required');
    const [server] = (await shown(store, 'admin')).listeners.filter(({ port }) => port === admin.port);
    expect(server.executable).toBe('/usr/sbin/sshd');
  });

  it('checks host keys, and logs in as --user', async () => {
    const [unknown, changed] = [await lab.start('unknown'), await lab.start('changed')];
    const keys = join(
      scratch({ keys: `[127.0.0.1]:${changed.port} ${readFileSync(join(lab.folder, 'user_key.pub'))}` }),
      'keys',
    );
    appendFileSync(keys, `[127.0.0.1]:${web.port} ${lab.hostKey}\n`);
    const flags = ['--ssh-option', `UserKnownHostsFile=${keys}`, '--user', 'nobody-here'];
    const { hosts, stderr } = await collect([unknown, changed, web], { flags });
    expect(hosts.map(({ error }) => error)).toEqual([
      'Host key verification failed',
      expect.stringContaining('has changed'),
      expect.stringMatching(/^nobody-here@.*Permission denied/),
    ]);
    expect(stderr).toContain('StrictHostKeyChecking=accept-new');
  });

  it("follows the user's configuration through a jump host, whatever it sets for logins", async () => {
    const jump = await lab.start('jump', { config: 'LogLevel VERBOSE' });
    const forLogins = 'RemoteCommand tmux\nRequestTTY force\nControlMaster auto\nControlPersist 1';
    const config = configWith(
      `Host inner\nHostName 127.0.0.1\nPort ${web.port}\nProxyJump ${jump.line}\nControlPath ${scratch()}/c\n${forLogins}`,
    );
    expect((await collect(['inner'], { config })).hosts).toMatchObject([{ host: 'inner', name: 'web' }]);
    await jump.stop();
    await vi.waitUntil(async () => (await collect(['inner'], { config })).code === 7, {
      interval: 1500,
      timeout: 60_000,
    });
  });

  it('takes the address from an /etc/hosts line, and the settings and key from its alias', async () => {
    const machine = await lab.start('aliased', { address: '127.0.0.2' });
    const keys = join(scratch({ keys: `[aliased.invalid]:${machine.port} ${lab.hostKey}\n` }), 'keys');
    const config = configWith(`Host short\nPort ${machine.port}\nUserKnownHostsFile ${keys}`);
    const { hosts } = await collect(['127.0.0.1 localhost', '127.0.0.2 aliased.invalid short'], {
      config,
      flags: sharedCopy(),
    });
    expect(hosts).toMatchObject([{ host: 'aliased.invalid', name: 'aliased' }]);
  });

  it('tries again when a busy server drops a login, and stores one machine once', async () => {
    const busy = await lab.start('busy', { config: 'MaxStartups 1' });
    const config = configWith(`Host h*\nHostName 127.0.0.1\nPort ${busy.port}`);
    const { code, store } = await collect(['h1', 'h2'], { config, flags: sharedCopy() });
    expect([code, await listed(store)]).toMatchObject([0, [{ name: 'busy', versions: 1 }]]);
  });

  it.each([
    ['has no executable', 'SunOS sun4v', /no executable for SunOS on sun4v/],
    ['is of a target that is not at hand', 'Darwin arm64', /no executable for darwin-arm64/],
  ])('names a host that %s', async (_, uname, cause) => {
    const machine = await posingAs(uname);
    const { code, hosts } = await collect([machine, web], { flags: ['--offline', '--cache', scratch()] });
    expect([code, hosts]).toMatchObject([7, [{ error: expect.stringMatching(cause) }, { outcome: 'new' }]]);
  });

  it("gives a host its own target's executable from a bundle, and names a target that the bundle lacks", async () => {
    const { path } = await sampleBundle('bundle.tar', { targets: ['freebsd-x64', 'darwin-arm64'] });
    const [machine, cache] = [await posingAs('FreeBSD amd64'), scratch()];
    const { hosts } = await collect([machine, web], { flags: ['--from', path, '--cache', cache] });
    const folder = join(machine.home, '.cache/brig/collect');
    // The sample's executables only print their target.
    expect(readdirSync(folder).map((name) => sh(join(folder, name)))).toEqual([expect.stringMatching(/^freebsd-x64/)]);
    expect(hosts.map(({ error }) => error)).toEqual([
      expect.stringContaining('its answer: not valid JSON'),
      expect.stringMatching(/no executable for linux.*it has: .*freebsd-x64/),
    ]);
    expect(readdirSync(cache)).toEqual([]);
  });

  it('cuts off a host that never stops talking', async () => {
    const machine = await lab.start('chatty', { config: 'ForceCommand yes' });
    expect((await collect([machine])).hosts[0].error).toBe('it sent more than 64 MiB');
  });

  it.each([
    ['--ssh-option', 'NoSuchThing=1', 'nosuchthing'],
    ['--identity', 'no-such-key', 'no-such-key not accessible'],
  ])('refuses %s %s once, not for each host', async (flag, value, cause) => {
    const result = await collect([web], { flags: [flag, value] });
    expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  });

  it("doesn't ask in a window about a jump host", async () => {
    const folder = scratch({ askpass: '#!/bin/sh\ntouch "$0.asked"\n' });
    sh('chmod +x askpass', folder);
    const jump = `Host jump\nHostName 127.0.0.1\nPort ${web.port}\nHostKeyAlias unseen\nStrictHostKeyChecking ask`;
    const config = configWith(`${jump}\nHost inner\nProxyJump jump`);
    const env = { DISPLAY: 'none', SSH_ASKPASS: join(folder, 'askpass') };
    const { stderr } = await brig(['fleet', 'collect', '-', '-F', config, '--store', scratch()], {
      input: 'inner',
      env,
    });
    expect(stderr).toContain('inner: Host key verification failed');
    expect(readdirSync(folder)).toEqual(['askpass']);
  });

  it('ends its connections on Ctrl-C', async () => {
    const silent = createServer().listen(0, '127.0.0.1');
    await once(silent, 'listening');
    const running = start(['collect', '--store', scratch()], [`127.0.0.1:${silent.address().port}`]);
    const [socket] = await once(silent, 'connection');
    running.child.kill('SIGINT');
    await once(socket.resume(), 'close');
    silent.close();
    expect((await running).code).toBe(130);
  });

  it('maps folders across hosts', async () => {
    const path = `/var/tmp/it's $here!\\n`;
    const holding = (name, script) =>
      lab.start(name, { files: { path }, setup: `mkdir "$(cat $home/path)"; cd "$(cat $home/path)"; ${script}` });
    const one = await holding(
      'one',
      'mkdir -p a/deep b only; printf 123 > a/deep/f; printf 1 > b/f; printf 1 > only/f',
    );
    const two = await holding(
      'two',
      'mkdir -p a b/closed disk; printf 123 > a/f; printf 12 > b/f; chmod 700 b/closed; mount -t tmpfs none disk',
    );
    const dead = `127.0.0.1:${await freePort()}`;
    const { code, stdout } = await start(
      ['dirs', path, '--depth', '1', '--json', ...sharedCopy()],
      [one, two, web, dead],
    );
    expect(code).toBe(7);
    expect(JSON.parse(stdout)).toMatchObject({
      absent: [web.line],
      failed: [{ host: dead }],
      folders: [
        {
          path: '.',
          hosts: [
            { files: 3, size: 5 },
            { files: 2, size: 5 },
          ],
        },
        { path: 'a', spread: 'doubled' },
        {
          path: 'b',
          spread: 'scattered',
          hosts: [
            { host: one.line, size: 1 },
            { size: 2, unreadable: 1 },
          ],
        },
        { path: 'disk', hosts: [{ mount: true }] },
        { path: 'only', spread: 'single' },
      ],
    });
    const { store } = await collect([one], { flags: sharedCopy() });
    const fromStore = await brig(['fleet', 'dirs', path, '--store', store, '-F', lab.config, ...sharedCopy()]);
    expect(fromStore.stdout).toMatch(/\/only +one +1 +1 B\n/);
  });
});
