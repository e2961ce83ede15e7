import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { which } from '../../../src/system/which.ts';
import { inventoryOf } from '../../support/fleet.ts';
import { BIN, brig, exec, lacksTool, ROOT, scratch, sh } from '../../support/index.ts';
import { privateAuthority } from '../../support/servers.ts';
import { answerOnTerminal } from '../../support/terminal.ts';
import { AWKWARD, hostsFolder, web } from './hosts.ts';

const PASSWORD = 'pä ss@word';
const MAP = 'name = system/hostname\nmemory = memory\nmhz = cpus/mhz\norder = system/description\n';

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

describe.skipIf(lacksTool('mariadbd') || lacksTool('openssl'))('MariaDB', () => {
  const database = {};
  const cwd = hostsFolder({
    'hosts.map': MAP,
    'more.map': `${MAP}kernel = system/kernel`,
    'renamed.json': JSON.stringify({ ...web, ...inventoryOf('www', { uuid: web.uuid, day: 1 }), memory: 1 }),
  });

  beforeAll(async () => {
    const { caFile, key, cert } = privateAuthority();
    const folder = scratch({ key, cert });
    const [port, socketPath] = [await freePort(), join(folder, 'socket')];
    const common = [
      '--no-defaults',
      `--datadir=${folder}/data`,
      `--user=${userInfo().username}`,
      '--innodb-log-file-size=4M',
    ];
    sh(
      `mariadb-install-db ${common.join(' ')} --auth-root-authentication-method=normal --skip-test-db --skip-name-resolve`,
    );
    const own = [`--socket=${socketPath}`, `--port=${port}`, '--bind-address=127.0.0.1', '--skip-name-resolve'];
    const tls = [`--ssl-key=${folder}/key`, `--ssl-cert=${folder}/cert`];
    database.server = spawn(which('mariadbd'), [...common, ...own, ...tls], { stdio: 'ignore' });
    const connect = async () => {
      database.root = await createConnection({ socketPath, user: 'root', multipleStatements: true });
    };
    await vi.waitFor(connect, { timeout: 90_000, interval: 100 });
    await database.root.query(`CREATE DATABASE assets; USE assets;
      GRANT ALL ON assets.* TO brig@'127.0.0.1' IDENTIFIED BY '${PASSWORD}'`);
    Object.assign(database, { caFile, socketPath, url: `mysql://brig@127.0.0.1:${port}/assets` });
  });

  afterAll(async () => {
    database.root?.destroy();
    if (database.server?.kill('SIGKILL')) await once(database.server, 'exit');
  });

  const env = { BRIG_MYSQL_PASSWORD: PASSWORD };
  const write = (...args) => brig(['export', '--mysql', database.url, '--map', 'hosts.map', ...args], { cwd, env });
  const rows = async (sql) => (await database.root.query(sql))[0];

  test('gets one row a host, which a second run updates', async () => {
    expect(await write('web.json', 'mac.json')).toMatchObject({
      code: 0,
      stdout: '2 rows added to hosts, 0 updated\n',
    });
    expect(await rows('SELECT * FROM hosts ORDER BY uuid')).toEqual([
      { uuid: 'uuid-mac1', name: 'mac1', memory: 17_179_869_184, mhz: '3200', order: null },
      { uuid: 'uuid-web1', name: 'web1', memory: 8_589_934_592, mhz: '2400, 3000', order: AWKWARD },
    ]);
    const second = await write('renamed.json', 'web.json', 'mac.json', '--map', 'more.map', '--json');
    expect(JSON.parse(second.stdout)).toEqual({ table: 'hosts', inserted: 0, updated: 2 });
    expect(second.stderr).toContain('web.json is left out');
    expect(await rows('SELECT name, kernel FROM hosts WHERE memory = 1')).toEqual([{ name: 'www', kernel: null }]);
  });

  test('changes no row if one is refused', async () => {
    await rows('CREATE TABLE narrow (uuid VARCHAR(40), name TEXT, memory BIGINT, mhz VARCHAR(5), `order` TEXT)');
    const outcome = await write('mac.json', 'web.json', '--table', 'narrow');
    expect(outcome).toMatchObject({ code: 4, stderr: expect.stringMatching(/row of web.json: Data too long.*mhz/) });
    expect(await rows('SELECT * FROM narrow')).toEqual([]);
  });

  test("fills the user's own table by its own key, and keeps its other columns", async () => {
    await rows(
      "CREATE TABLE own (Name VARCHAR(40), room TEXT) ENGINE=MyISAM CHARSET=utf8mb4; INSERT INTO own VALUES ('web1', 'B2')",
    );
    expect(await write('web.json', '--table', 'own')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('--key'),
    });
    expect((await write('web.json', '--table', 'own', '--key', 'name')).stderr).toContain('no transactions');
    expect(await rows('SELECT room, memory FROM own')).toEqual([{ room: 'B2', memory: 8_589_934_592 }]);
  });

  test('keeps clones in a store apart', async () => {
    for (const [day, name] of ['a', 'b', 'a', 'b'].entries()) {
      const clone = inventoryOf(name, { uuid: 'same', day, identity: { hardware: name, network: name, boot: name } });
      writeFileSync(join(cwd, 'clone.json'), JSON.stringify(clone));
      await brig(['fleet', 'add', 'clone.json', '--store', 'store'], { cwd });
    }
    await write('--store', 'store', '--table', 'clones');
    expect(await rows('SELECT name FROM clones ORDER BY name')).toEqual([{ name: 'a' }, { name: 'b' }]);
  });

  test('loads exported SQL twice through its own client, with every value intact', async () => {
    const sql = async (...args) =>
      (await brig(['export', 'web.json', 'mac.json', '--format', 'sql', ...args], { cwd })).stdout;
    const input = ((await sql('--map', 'hosts.map', '--table', 'loaded')) + (await sql())).repeat(2);
    const client = ['--no-defaults', `--socket=${database.socketPath}`, '--user=root', 'assets'];
    expect(await exec('mariadb', client, { input })).toMatchObject({ code: 0, stderr: '' });
    expect(await rows('SELECT `order` FROM loaded ORDER BY name')).toEqual([{ order: null }, { order: AWKWARD }]);
    expect(await rows("SELECT value FROM host_values WHERE path LIKE '%description'")).toEqual([{ value: AWKWARD }]);
  });

  test('is reached by its socket, under Node, with the default map', async () => {
    const args = [
      'export',
      'web.json',
      '--table',
      'plain',
      '--mysql',
      `mysql://root@localhost/assets?socket=${database.socketPath}`,
    ];
    expect((await exec(process.execPath, [join(ROOT, 'bin/brig.js'), ...args], { cwd })).code).toBe(0);
    expect(await rows('SELECT hostname, cpu_count FROM plain')).toEqual([{ hostname: 'web1', cpu_count: 2 }]);
  });

  test('takes the default map from a user who may not add its newest column', async () => {
    const send = (url) => brig(['export', 'web.json', '--table', 'older', '--mysql', url], { cwd, env });
    await send(database.url);
    await rows(`ALTER TABLE older DROP owner_serial_number;
      GRANT SELECT, INSERT, UPDATE ON assets.* TO clerk@'127.0.0.1' IDENTIFIED BY '${PASSWORD}'`);
    expect(await send(database.url.replace('brig@', 'clerk@'))).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('1 updated'),
    });
  });

  test('is reached by TLS only with a certificate that is trusted', async () => {
    const untrusted = await write('web.json', '--table', 'secure', '--mysql', `${database.url}?tls=true`);
    expect(untrusted).toMatchObject({ code: 4, stderr: expect.stringContaining('certificate') });
    expect(await write('web.json', '--table', 'secure', '--ca', database.caFile)).toMatchObject({ code: 0 });
  });

  test.skipIf(lacksTool('script'))('asks for the password on a terminal, without echo', async () => {
    const command = `${BIN}/brig export web.json --table asked --mysql ${database.url}`;
    const { code, stdout } = await answerOnTerminal(command, { 'Password for brig: ': PASSWORD }, { cwd });
    expect([code, stdout.includes(PASSWORD)]).toEqual([0, false]);
  });

  test('takes no password from the URL, and says where it comes from', async () => {
    const inUrl = await write('web.json', '--mysql', database.url.replace('brig@', 'brig:hunter2@'));
    expect([inUrl.code, inUrl.stderr.includes('hunter2')]).toEqual([2, false]);
    const without = await brig(['export', 'web.json', '--mysql', database.url], { cwd });
    expect(without).toMatchObject({ code: 4, stderr: expect.stringMatching(/Access denied.*BRIG_MYSQL_PASSWORD/s) });
  });
});
