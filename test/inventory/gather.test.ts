// The compiled executable, on this machine.
import { chmodSync, existsSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { hostname, release, totalmem } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseInventory } from '../../src/inventory/read.ts';
import { BIN, exec, lacksFile, lacksNamespaces, lacksRoot, lacksTool, scratch, sh } from '../support/index.ts';
import { recording, replay, SERVER, SERVER_INDEX } from './support.ts';

const GATHER = join(BIN, 'gather');
const gather = (args, options) => exec(GATHER, args, { cwd: scratch(), ...options });

async function inventoryOf(running) {
  const { code, stdout, stderr } = await running;
  expect(code, stderr).toBe(0);
  return parseInventory(stdout, 'the output');
}

/** Runs a script that ends in gather, in namespaces of its own. */
const isolated = (flags, script, cwd = scratch()) =>
  inventoryOf(exec('unshare', [flags, 'sh', '-ec', script], { cwd, env: { GATHER } }));

function programs(scripts) {
  const folder = scratch(
    Object.fromEntries(Object.entries(scripts).map(([name, text]) => [name, `#!/bin/sh\n${text}\n`])),
  );
  for (const name of Object.keys(scripts)) chmodSync(join(folder, name), 0o755);
  return { PATH: `${folder}:${process.env.PATH}` };
}

describe.skipIf(process.platform !== 'linux')('on Linux', () => {
  test('the default output describes this machine, in a bare environment too', async () => {
    const host = await inventoryOf(exec('env', ['-i', GATHER], { cwd: scratch() }));
    expect([host.memory, host.system.kernel]).toEqual([totalmem(), release()]);
    expect(host.cpus).toHaveLength(Number(sh('getconf _NPROCESSORS_ONLN')));
    expect(host.system).not.toHaveProperty('hostname');
  });

  test('--full agrees with df, and gives the same in a German locale', async () => {
    const [host, german] = await Promise.all(
      [{}, { LC_ALL: 'de_DE.UTF-8' }].map((env) => inventoryOf(gather(['--full'], { env }))),
    );
    expect(host.system.hostname).toBe(hostname());
    expect(host.partitions.find(({ mountpoint }) => mountpoint === '/').size).toBe(
      Number(sh('df -B1 --output=size / | tail -1')),
    );
    for (const section of ['uuid', 'users', 'memory', 'pci', 'name_services', 'lstopo'])
      expect(german[section]).toEqual(host[section]);
  });

  test.skipIf(lacksTool('sysctl'))('settings are named as sysctl names them', async () => {
    const { sysctl } = await inventoryOf(gather(['--full', '--only', 'sysctl']));
    const names = sh('sysctl -a 2>/dev/null | cut -d" " -f1 | grep -vE "_key$|secret$"').trim().split('\n');
    expect(names.filter((name) => !(name in sysctl))).toEqual([]);
  });

  test('a listener is traced to its process', async () => {
    const server = createServer().listen(0, '127.0.0.1');
    await new Promise((resolve) => server.once('listening', resolve));
    const { listeners } = await inventoryOf(gather(['--full', '--only', 'listeners']));
    const expected = {
      protocol: 'tcp',
      address: '127.0.0.1',
      port: server.address().port,
      pid: process.pid,
      executable: process.execPath,
    };
    server.close();
    expect(listeners).toContainEqual(expect.objectContaining(expected));
  });

  test("a listener's working folder, configuration files and logs", async () => {
    const cwd = scratch({ 'app.yaml': '', settings: '', 'input.log': '', data: '' });
    const server = `const fs = require('fs'); fs.openSync('app.log', 'a'); fs.openSync('input.log'); fs.openSync('data', 'w');
      require('net').createServer().listen(0, '127.0.0.1', () => console.log('ready'))`;
    const script = `exec "$0" -e "$1" -- app.yaml --config=settings data 2>errors`;
    const { child } = exec('sh', ['-c', script, process.execPath, server], { cwd });
    await new Promise((resolve) => child.stdout.once('data', resolve));
    const { listeners } = await inventoryOf(gather(['--full', '--only', 'listeners'])).finally(() => child.kill());
    expect(listeners.find(({ pid }) => pid === child.pid)).toMatchObject({
      working_folder: cwd,
      config_files: [`${cwd}/app.yaml`, `${cwd}/settings`],
      logs: [`${cwd}/app.log`, `${cwd}/errors`],
    });
  });

  test('a program that hangs costs only its own section', async () => {
    const env = programs({ lstopo: 'sleep 600', statgrab: 'echo "Permission denied: /home/eve" >&2; exit 1' });
    const { status, memory } = await inventoryOf(
      gather(['--full', '--only', 'memory,lstopo,statgrab', '--timeout', '2'], { env }),
    );
    expect([status.lstopo.state, status.statgrab.state, memory]).toEqual(['timeout', 'denied', totalmem()]);
    expect(JSON.stringify(status)).not.toMatch(/\beve\b/);
  });

  test('a replay gives what the recorded run gave', async () => {
    const cwd = scratch();
    const first = await gather(['--full', '--record', 'saved'], { cwd });
    expect(first.stderr).toContain('unfiltered');
    expect(statSync(join(cwd, 'saved')).mode & 0o777).toBe(0o700);
    expect((await gather(['--full', '--replay', 'saved'], { cwd })).stdout).toBe(first.stdout);
    expect(await gather(['--record', 'saved'], { cwd })).toMatchObject({ code: 2, stdout: '' });
  });

  test.skipIf(lacksTool('strace'))(
    'a default run starts no program, opens no network socket and reads nothing private',
    async () => {
      const { stderr } = await exec('strace', ['-f', '-e', 'trace=execve,socket,connect,openat', GATHER], {
        cwd: scratch(),
        env: { PATH: '/usr/bin:/bin' },
      });
      expect(stderr.match(/execve\(/g)).toHaveLength(1);
      expect(stderr).toContain('/proc/meminfo');
      expect(stderr).not.toMatch(
        /socket\((?!AF_UNIX)|connect\(|\/etc\/(?:passwd|hosts)|\/proc\/cmdline|\/proc\/sys\/net\/ipv4/,
      );
    },
  );
});

describe.skipIf(lacksRoot() || lacksNamespaces() || lacksTool('ip'))('in namespaces', () => {
  const LINKS =
    'ip link add v0 type veth peer name v1; ip addr add 192.0.2.7/24 dev v0; ip addr add 192.0.2.8/24 dev v0';

  test.each([
    ["the host's /sys", 'true'],
    ['its own /sys', 'mount -t sysfs none /sys'],
  ])('an interface that is down has its addresses, with %s', async (_, prepare) => {
    const { interfaces } = await isolated('-nm', `${prepare}; ${LINKS}; "$GATHER" --full --only interfaces`);
    expect(interfaces.find(({ name }) => name === 'v0')).toMatchObject({
      up: false,
      address: '192.0.2.7',
      addresses: ['192.0.2.7/24', '192.0.2.8/24'],
      mtu: 1500,
    });
    expect(interfaces.map(({ name }) => name)).not.toContain('eth0');
  });

  test.skipIf(lacksFile('/dev/fuse'))(
    'a dead FUSE mount is listed and not touched, nor a home or PATH on it',
    async () => {
      const script = `mkdir dead big; exec 7<>/dev/fuse
      mount -i -t fuse.sshfs -o fd=7,rootmode=40000,user_id=0,group_id=0 far:/ dead
      mount -t tmpfs -o size=100T none big
      echo "far:x:1000:1000::$PWD/dead/far:/bin/sh" >passwd; mount --bind passwd /etc/passwd
      timeout -s KILL 25 env PATH="$PWD/dead/bin:$PATH" "$GATHER" --full --timeout 100 7>&-`;
      const { partitions, status } = await isolated('-m', script);
      expect(partitions.find(({ device }) => device === 'far:/')).toMatchObject({ fstype: 'fuse.sshfs', remote: true });
      expect(partitions.find(({ mountpoint }) => mountpoint.endsWith('/big')).size).toBe(100 * 2 ** 40);
      expect(status.trust.state).toBe('denied');
    },
  );

  test.skipIf(lacksFile('/dev/fuse')).each([
    ['dead/me', '', 'withheld'],
    ['link/me', '--full', 'denied'],
  ])("the user's own home %s, where the prefix is by default, is not touched either", async (home, flags, state) => {
    const script = `mkdir dead; ln -s dead link; exec 7<>/dev/fuse
      mount -i -t fuse -o fd=7,rootmode=40000,user_id=0,group_id=0 far dead
      timeout -s KILL 25 env -u XDG_DATA_HOME HOME="$PWD/${home}" "$GATHER" ${flags} --timeout 100 7>&-`;
    const { status } = await isolated('-m', script);
    expect([status.pcap_version.state, status.built.state]).toEqual(['ok', state]);
  });

  test.skipIf(lacksFile('/dev/fuse'))('a link into a dead mount ends at the deadline', async () => {
    const script = `mkdir dead; ln -s dead/far home; exec 7<>/dev/fuse
      mount -i -t fuse -o fd=7,rootmode=40000,user_id=0,group_id=0 far dead
      echo "far:x:1000:1000::$PWD/home:/bin/sh" >passwd; mount --bind passwd /etc/passwd
      timeout -s KILL 25 "$GATHER" --full --timeout 3 7>&-`;
    const { status, partitions } = await isolated('-m', script);
    expect(status.trust.state).toBe('timeout');
    expect(partitions.find(({ mountpoint }) => mountpoint === '/').size).toBeGreaterThan(0);
  });

  test.skipIf(lacksTool('setpriv') || lacksTool('ssh-keygen'))(
    'what only root may read is denied to others',
    async () => {
      const cwd = scratch();
      sh(
        `chmod 755 .; cp ${GATHER} .; mkdir -m 700 .ssh; ssh-keygen -q -t ed25519 -N "" -f key; cp key.pub .ssh/authorized_keys`,
        cwd,
      );
      const prepare = `mount -t tmpfs none /sys/class; mkdir -p /sys/class/dmi/id; (umask 077; echo S1 >/sys/class/dmi/id/product_serial)
      echo "root:x:0:0::$PWD:/bin/sh" >passwd; mount --bind passwd /etc/passwd`;
      const root = await isolated('-m', `${prepare}; ./gather --full`, cwd);
      const user = await isolated(
        '-m',
        `${prepare}; setpriv --reuid=65534 --regid=65534 --clear-groups ./gather --full`,
        cwd,
      );
      expect([root.system.serial_number, root.trust.at(-1).fingerprint]).toEqual([
        'S1',
        sh('ssh-keygen -lf key', cwd).split(' ')[1],
      ]);
      expect([user.system.serial_number, user.status.system.fields.serial_number, user.status.trust.state]).toEqual([
        undefined,
        'denied',
        'denied',
      ]);
      expect(user.uuid).toBe(root.uuid);
    },
  );

  test.skipIf(lacksTool('facter') || lacksTool('strace'))(
    'facter runs when asked, and tries no metadata server',
    async () => {
      const cwd = scratch();
      const { facter } = await isolated(
        '-n',
        'strace -f --seccomp-bpf -o calls -e trace=connect "$GATHER" --full --only facter --timeout 100',
        cwd,
      );
      expect(facter.kernelrelease).toBe(release());
      expect(facter).not.toHaveProperty('mountpoints');
      expect(readFileSync(join(cwd, 'calls'), 'utf8')).not.toContain('169.254');
    },
    120_000,
  );
});

describe('the command', () => {
  const saved = recording('Linux', SERVER, SERVER_INDEX);

  test('writes a file that only its owner can read, over one that others could', async () => {
    const cwd = scratch({ 'host.json': 'old' });
    expect(await gather(['--replay', saved, '-o', 'host.json'], { cwd })).toMatchObject({ code: 0, stdout: '' });
    expect(statSync(join(cwd, 'host.json')).mode & 0o777).toBe(0o600);
  });

  test('finds the privacy file of the OS in the current folder, and explains by file and line', async () => {
    const cwd = scratch({ 'Linux.privacy.conf': '[modules.include]\n.*:.*\n[modules.exclude]\nixgbe:.*\n' });
    expect((await inventoryOf(gather(['--replay', saved], { cwd }))).modules).toEqual(['ext4']);
    const { stdout } = await gather(['--replay', saved, '--explain'], { cwd });
    expect(stdout).toMatch(/^withheld +modules +ixgbe +Linux\.privacy\.conf:4: ixgbe:\.\*$/m);
    expect(stdout).toMatch(/^kept +sysctl +vm\.swappiness +default/m);
  });

  test('gives no output under a bad privacy file, or a broken link to one', async () => {
    const cwd = scratch({ bad: '[sysctl.include]\n(:.*\n' });
    expect(await gather(['--privacy', 'bad', '-o', 'out'], { cwd })).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining('bad:2:'),
    });
    expect(existsSync(join(cwd, 'out'))).toBe(false);
    symlinkSync('gone', join(cwd, 'Linux.privacy.conf'));
    expect(await gather(['--replay', saved], { cwd })).toMatchObject({ code: 2, stdout: '' });
  });

  test('--only picks sections and groups, and does not lift the filter', async () => {
    const host = await inventoryOf(gather(['--replay', saved, '--full', '--only', 'Kernel,users', '--skip', 'dmesg']));
    expect(Object.keys(host.status).filter((section) => section in host)).toEqual(['sysctl', 'modules', 'users']);
    const { stdout, stderr } = await gather(['--replay', saved, '--only', 'users']);
    expect(stdout).not.toContain('deploy');
    expect(stderr).toContain('add --full');
  });

  test.each([
    [['--only', 'pakages'], 'Did you mean "packages"?'],
    [['--replay', 'nowhere'], 'nowhere: no such folder'],
    [['--replay', '.'], 'not a recording'],
    [['--replay', recording('Linux', {}, { format: 2 })], 'newer than this Brig'],
    [['--full', '--privacy', 'x'], 'cannot be used with'],
    [['--format', 'yaml'], 'json, text, html'],
  ])('refuses bad usage %#', async (args, message) => {
    expect(await gather(args)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
  });

  test('prints a page, and the schema', async () => {
    expect((await gather(['--replay', saved, '--full', '--format', 'html'])).stdout).toMatch(
      /^<!doctype html>.*PowerEdge/is,
    );
    expect(JSON.parse((await gather(['--schema'])).stdout).properties.memory.type).toBe('number');
  });

  test('a recording is never a way to read this host', async () => {
    const folder = recording('Linux', { '/etc/group': '' });
    const outside = join(scratch(), 'passwd');
    writeFileSync(outside, 'private:x:1:1::/:/bin/sh\n');
    symlinkSync(outside, join(folder, 'files/etc/passwd'));
    expect((await replay('Linux', {}, {}, { full: true, replay: folder })).users).toBeUndefined();
  });
});
