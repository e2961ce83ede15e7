// Exports to a stock MySQL 8: its own certificates, and caching_sha2_password logins.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { AWKWARD, hostsFolder } from '../fleet/export/hosts.ts';
import { condaPrograms } from '../support/conda.ts';
import { brig, exec, lacksTool, ROOT, scratch, sh } from '../support/index.ts';
import { privateAuthority } from '../support/servers.ts';
import { freePort } from '../support/sshd.ts';

const PASSWORD = 'pä ss@word';
const RUNTIMES = {
  Bun: brig,
  Node: (args, options) => exec(process.execPath, [join(ROOT, 'bin/brig.js'), ...args], options),
};

describe.skipIf(lacksTool('micromamba') || lacksTool('openssl'))('MySQL 8', () => {
  const [cwd, data] = [hostsFolder({}), join(scratch(), 'data')];
  const database = {};
  const rows = async (sql) => (await database.root.query(sql))[0];

  beforeAll(async () => {
    const mysqld = join(condaPrograms('mysql-server=8'), 'mysqld');
    const [port, socketPath] = [await freePort(), join(data, '../socket')];
    const common = ['--no-defaults', `--datadir=${data}`, `--user=${userInfo().username}`];
    sh(`${mysqld} ${common.join(' ')} --initialize-insecure`);
    const own = [
      `--socket=${socketPath}`,
      `--port=${port}`,
      '--bind-address=127.0.0.1',
      '--mysqlx=OFF',
      '--skip-name-resolve',
    ];
    database.server = spawn(mysqld, [...common, ...own], { stdio: 'ignore' });
    const connect = async () => {
      database.root = await createConnection({ socketPath, user: 'root', multipleStatements: true });
    };
    await vi.waitFor(connect, { timeout: 120_000, interval: 200 });
    await rows(`CREATE DATABASE assets; USE assets;
      CREATE USER brig@'127.0.0.1' IDENTIFIED BY '${PASSWORD}'; GRANT ALL ON assets.* TO brig@'127.0.0.1'`);
    database.url = `mysql://brig@127.0.0.1:${port}/assets`;
  }, 600_000);

  afterAll(async () => {
    database.root?.destroy();
    if (database.server?.kill('SIGKILL')) await once(database.server, 'exit');
  });

  // After one login the server remembers the password, and no longer needs TLS or its key.
  beforeEach(() => rows('FLUSH PRIVILEGES; DROP TABLE IF EXISTS hosts'));

  describe.each(Object.entries(RUNTIMES))('under %s', (_, run) => {
    const write = (query = '', flags = [], password = PASSWORD) =>
      run(['export', 'web.json', 'mac.json', '--mysql', database.url + query, ...flags], {
        cwd,
        env: { BRIG_MYSQL_PASSWORD: password },
      });
    const failure = (pattern) => ({ code: 4, stderr: expect.stringMatching(pattern) });

    test('a plain URL is enough, and a second run updates the rows', async () => {
      expect(await write()).toMatchObject({ code: 0, stdout: '2 rows added to hosts, 0 updated\n' });
      expect(await write()).toMatchObject({ code: 0, stdout: '0 rows added to hosts, 2 updated\n' });
      expect(await rows('SELECT hostname, description, memory FROM hosts ORDER BY uuid')).toEqual([
        { hostname: 'mac1', description: null, memory: 17_179_869_184 },
        { hostname: 'web1', description: AWKWARD, memory: 8_589_934_592 },
      ]);
      expect(await write('', [], 'wrong')).toMatchObject(failure(/Access denied.*BRIG_MYSQL_PASSWORD/s));
    });

    test("its own ca.pem is accepted, and another authority's is not", async () => {
      const [own, other] = [join(data, 'ca.pem'), privateAuthority().caFile];
      expect(await write('', ['--ca', own])).toMatchObject({ code: 0 });
      expect(await write('?tls=verify-ca', ['--ca', other])).toMatchObject(failure(/certificate/));
      expect(await write('?tls=true')).toMatchObject(failure(/--ca FILE.*ca\.pem/));
      expect(await write('?tls=verify-identity', ['--ca', own])).toMatchObject(failure(/tls=verify-ca/));
    });

    test("without TLS it needs the server's key, and the hint names Brig's own option", async () => {
      const refused = await write('?tls=false');
      expect(refused).toMatchObject(failure(/server-key=FILE/));
      expect(refused.stderr).not.toMatch(/allowPublicKeyRetrieval|serverPublicKey/);
      expect(await write(`?tls=false&server-key=${data}/public_key.pem`)).toMatchObject({ code: 0 });
    });
  });

  test('it loads exported SQL twice, with every value intact', async () => {
    const { stdout } = await brig(['export', 'web.json', 'mac.json', '--format', 'sql'], { cwd });
    await rows(stdout.repeat(2));
    expect(await rows("SELECT value FROM host_values WHERE path LIKE '%description'")).toEqual([{ value: AWKWARD }]);
  });
});
