import { once } from 'node:events';
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { dirname, join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { openStore } from '../../src/fleet/store/read.ts';
import { resolveHost } from '../../src/fleet/store/resolve.ts';
import { fleetDigest } from '../../src/report/site/digest.ts';
import { cellsOffScreen, openPage, PHONE, scrollsSideways, tableRows } from '../support/browser.ts';
import { inventoryOf } from '../support/fleet.ts';
import { BIN, brig, exec, lacksTool, ROOT, scratch, sh } from '../support/index.ts';

const MARKUP = '</script><img src=x onerror=alert(1)>"\'';
const PICTURE = '<svg xmlns="http://www.w3.org/2000/svg" width="40" height="30"/>';

const server = (name, { system, ...sections } = {}) =>
  inventoryOf(name, {
    system: { os: 'Debian 12', os_id: 'debian', patch_level: '12.5', ...system },
    cpus: [{ model: 'Xeon' }, { model: 'Xeon' }],
    memory: 2 ** 34,
    packages: [{ name: 'openssl', version: '3.0.2' }],
    users: [{ name: 'root' }],
    syslog: { daemon: 'rsyslog', forwards: [{ host: '192.0.2.9', port: 514, protocol: 'udp' }] },
    ...sections,
  });

async function add(cwd, ...inventories) {
  for (const inventory of inventories) {
    const outcome = await brig(['fleet', 'add', '-', '--store', 'store'], { cwd, input: JSON.stringify(inventory) });
    expect(outcome.code, outcome.stderr).toBe(0);
  }
}

const writeSite = (cwd, ...flags) => brig(['fleet', 'site', '--store', 'store', '-o', 'site', ...flags], { cwd });

/** Each file's inode and time, of which a rewrite changes at least one. */
function filesOf(folder) {
  const entries = readdirSync(folder, { recursive: true }).map((name) => [name, statSync(join(folder, name))]);
  return new Map(
    entries.filter(([, stat]) => stat.isFile()).map(([name, { ino, mtimeMs }]) => [name, `${ino} ${mtimeMs}`]),
  );
}

const home = scratch();
const site = join(home, 'site');
const idOf = (name) => resolveHost(openStore(join(home, 'store')), name).id;

function copyOfHome() {
  const copy = scratch();
  cpSync(home, copy, { recursive: true, preserveTimestamps: true });
  return copy;
}

beforeAll(async () => {
  const system = { description: 'Shop front', serial_number: 'S-1' };
  await add(
    home,
    server('web1', { system }),
    server('web1', { system, day: 1, users: [{ name: 'root' }, { name: 'eve' }] }),
    server('web2', { memory: 2 ** 29, packages: [{ name: 'openssl', version: '3.0.1' }] }),
    server('logs', { memory: 2 ** 33, interfaces: [{ name: 'eth0', address: '192.0.2.9' }], syslog: {} }),
    server('odd', { system: { hostname: `../${MARKUP}`, description: MARKUP }, users: [{ name: MARKUP }] }),
  );
  cpSync(scratch({ 'web1/rack #2.svg': PICTURE, 'web1.txt': 'Mind the step.' }), join(home, 'store/notes'), {
    recursive: true,
  });
  expect(await writeSite(home)).toMatchObject({ code: 0, stdout: 'site/index.html\n' });
});

describe('the folder', () => {
  test('every link leads to a file of the site', () => {
    const pages = [...filesOf(site).keys()].filter((name) => name.endsWith('.html'));
    const targets = pages.flatMap((page) =>
      [...readFileSync(join(site, page), 'utf8').matchAll(/ (?:href|src|data-script)="(?!data:)([^"#]+)/g)].map(
        ([, link]) => join(site, dirname(page), decodeURIComponent(link)),
      ),
    );
    expect(pages).toHaveLength(10);
    expect(targets.filter((target) => !target.startsWith(`${site}/`) || !existsSync(target))).toEqual([]);
  });

  test('after one host changes, only its pages and the shared ones are rewritten', async () => {
    const cwd = copyOfHome();
    await writeSite(cwd);
    const before = filesOf(join(cwd, 'site'));
    const rewritten = () =>
      [...filesOf(join(cwd, 'site'))]
        .filter(([name, mark]) => before.get(name) !== mark)
        .map(([name]) => name)
        .sort();
    expect(JSON.parse((await writeSite(cwd, '--json')).stdout)).toMatchObject({ hosts: 4, written: 0, removed: 0 });
    expect(rewritten()).toEqual([]);
    await add(cwd, server('web2', { day: 2 }));
    await writeSite(cwd);
    const own = ['1.html', 'index.html', 'inventory.js'].map((name) => `hosts/${idOf('web2')}/${name}`);
    expect(rewritten()).toEqual(['.brig-site.json', 'compare.html', 'drift.html', ...own, 'index.html', 'search.js']);
  });

  test("a removed host's pages go, a lost page comes back, and the owner's own files stay", async () => {
    const cwd = copyOfHome();
    const paths = ['.htaccess', `hosts/${idOf('web1')}/1.html`, `hosts/${idOf('web2')}`].map((name) =>
      join(cwd, 'site', name),
    );
    writeFileSync(paths[0], 'Require valid-user');
    rmSync(paths[1]);
    rmSync(join(cwd, 'store/hosts', idOf('web2')), { recursive: true });
    await writeSite(cwd);
    expect(paths.map(existsSync)).toEqual([true, true, false]);
  });

  test('a damaged inventory costs only its host', async () => {
    const cwd = copyOfHome();
    writeFileSync(join(cwd, 'store/hosts', idOf('web2'), '1.json'), '{');
    const { code, stdout, stderr } = await writeSite(cwd, '--json');
    expect([code, stderr]).toEqual([7, expect.stringContaining('web2 is left out')]);
    expect(JSON.parse(stdout)).toMatchObject({ hosts: 3, failed: ['web2'] });
  });

  test.each([
    [{ 'index.html': 'mine' }, 'an index.html that Brig did not write'],
    [{ 'index.html': '' }, 'an index.html that Brig did not write'],
    [{ 'site.css': 'mine' }, 'a site.css that Brig did not write'],
    [{ '.brig-site.json': '{"format": 1, "files": {}}', 'drift.html': 'mine' }, 'a drift.html that Brig did not write'],
    [{ '.brig-site.json': '{"format": 2}' }, 'a newer Brig'],
  ])("a folder that is someone else's is left alone", async (files, message) => {
    const folder = scratch(files);
    expect(await writeSite(home, '-o', folder)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
    expect(readdirSync(folder)).toEqual(Object.keys(files));
  });

  test('every generated file says so in its first lines', () => {
    const generated = [...filesOf(site).keys()].filter((name) => /\.(html|css|js)$/.test(name));
    const isMarked = (name) =>
      /Generated by Brig \S+, do not edit/.test(readFileSync(join(site, name), 'utf8').slice(0, 80));
    expect([generated.length, generated.filter((name) => !isMarked(name))]).toEqual([17, []]);
  });

  test("a file that the owner put in the place of Brig's is neither replaced nor removed", async () => {
    const cwd = copyOfHome();
    const own = ['index.html', 'notes/web1.txt'].map((name) => join(cwd, 'site/hosts', idOf('web1'), name));
    for (const path of own) writeFileSync(path, 'mine');
    await add(cwd, server('web1', { day: 2 }));
    expect(await writeSite(cwd)).toMatchObject({ code: 2, stderr: expect.stringContaining('that Brig did not write') });
    await brig(['fleet', 'remove', 'web1', '--store', 'store'], { cwd });
    expect((await writeSite(cwd)).code).toBe(0);
    expect([...filesOf(join(cwd, 'site/hosts', idOf('web1'))).keys()].sort()).toEqual(['index.html', 'notes/web1.txt']);
    expect(own.map((path) => readFileSync(path, 'utf8'))).toEqual(['mine', 'mine']);
  });

  test.skipIf(lacksTool('strace')).each([3, 6, 8, 9, 10, 11, 14, 18])(
    'after a kill at file %i, the next run leaves nothing of a removed host',
    async (count) => {
      const cwd = copyOfHome();
      rmSync(join(cwd, 'site'), { recursive: true });
      const calls = 'rename,renameat,renameat2';
      const kill = [
        '-o',
        '/dev/null',
        '-e',
        `trace=${calls}`,
        '-e',
        `inject=${calls}:error=EIO:signal=KILL:when=${count}`,
      ];
      const killed = await exec('strace', [...kill, `${BIN}/brig`, 'fleet', 'site', '--store', 'store'], { cwd });
      expect(killed.signal).toBe('SIGKILL');
      await brig(['fleet', 'remove', 'web1', 'logs', '--store', 'store'], { cwd });
      expect((await writeSite(cwd)).code).toBe(0);
      expect(sh('grep -rl "Shop front" site || true', cwd)).toBe('');
      expect(readdirSync(join(cwd, 'site/hosts')).filter((id) => /^(web1|logs)-/.test(id))).toEqual([]);
    },
  );

  test('the store is no place for its site', async () => {
    const refusal = { code: 2, stderr: expect.stringContaining('is the store itself') };
    expect(await writeSite(home, '-o', './store/')).toMatchObject(refusal);
  });

  test('a record that names a file outside the site removes nothing there', async () => {
    const folder = scratch({ 'keep.txt': '', 'site/.brig-site.json': '{"format": 1, "files": {"../keep.txt": "x"}}' });
    expect((await writeSite(home, '-o', join(folder, 'site'))).code).toBe(0);
    expect(existsSync(join(folder, 'keep.txt'))).toBe(true);
  });
});

describe.skipIf(lacksTool('chromium'))('in a browser', () => {
  test('the overview can be searched, and sorts memory by size', async () => {
    const page = await openPage(join(site, 'index.html'));
    await page.getByRole('button', { name: 'Memory' }).click();
    expect((await tableRows(page, '#hosts')).map((row) => row[8])).toEqual(['512 MiB', '8 GiB', '16 GiB', '16 GiB']);
    await page.getByRole('searchbox').fill('SHOP xeon');
    expect(await tableRows(page, '#hosts')).toEqual([
      [
        'web1',
        'not reporting',
        'Shop front',
        '',
        'S-1',
        'Debian 12',
        '12.5',
        '2 CPUs Xeon',
        '16 GiB',
        '2024-01-02 00:00 silent',
        '2024-01-02 00:00',
      ],
    ]);
  });

  test("a host's page has its changes, notes and history, which leads to each version", async () => {
    const page = await openPage(join(site, 'hosts', idOf('web1'), 'index.html'));
    expect(await tableRows(page, '#changes')).toEqual([['new', 'users', 'eve']]);
    expect(await page.locator('#notes a').allTextContents()).toEqual(['rack #2.svg', 'web1.txt']);
    expect(await page.$eval('#notes img', (image) => image.decode().then(() => image.naturalWidth))).toBe(40);
    await page.locator('#history').getByRole('link', { name: '1', exact: true }).click();
    await page.getByRole('heading', { name: 'web1, version 1' }).waitFor();
    expect(await page.textContent('#software')).not.toContain('eve');
  });

  test('any two hosts stand side by side, and markup in them stays text', async () => {
    const page = await openPage(`file://${site}/compare.html#${idOf('web1')}/${idOf('web2')}`);
    await page.getByText('3.0.1').waitFor();
    expect(await tableRows(page, '#comparison')).toContainEqual(['packages', 'openssl: version', '3.0.2', '3.0.1']);
    await page
      .locator('select')
      .last()
      .selectOption({ label: `../${MARKUP}` });
    await page.locator('th', { hasText: MARKUP }).first().waitFor();
    expect(await tableRows(page, '#comparison')).toContainEqual(['users', MARKUP, 'absent', 'present']);
    expect(await page.locator('img').count()).toBe(0);
  });

  test('drift names the outlier, and syslog finds the receiver by its address', async () => {
    const page = await openPage(join(site, 'drift.html'));
    expect(await tableRows(page, '#system-1')).toContainEqual([
      'packages',
      'openssl',
      '3.0.2 3 hosts',
      '3.0.1 on web2',
    ]);
    await page.getByRole('link', { name: 'Syslog' }).click();
    await page.waitForSelector('#receivers');
    expect(await tableRows(page, '#receivers')).toEqual([['logs', '3', `../${MARKUP}, web1, web2`]]);
  });

  test('the overview gives the address', async () => {
    const page = await openPage(join(site, 'index.html'));
    await page.getByRole('searchbox').fill('192.0.2.9');
    expect((await tableRows(page, '#hosts')).map((row) => [row[0], row[3]])).toEqual([['logs', '192.0.2.9']]);
  });

  test('every page fits a phone, and shows no markup but its own', async () => {
    const page = await openPage(join(site, 'index.html'), PHONE);
    for (const name of [...filesOf(site).keys()].filter((file) => file.endsWith('.html'))) {
      await page.goto(`file://${site}/${name}`);
      expect([name, await scrollsSideways(page), await page.locator('img[onerror]').count()]).toEqual([name, false, 0]);
      expect([name, await cellsOffScreen(page)]).toEqual([name, []]);
    }
  });
});

test.skipIf(lacksTool('nginx') || lacksTool('openssl'))(
  "the manual's nginx settings put it behind a password",
  async () => {
    const [, location] = /```nginx\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/guides/site.md'), 'utf8'));
    const folder = scratch({ passwords: `admin:${sh('openssl passwd -6 secret')}` });
    const socketPath = join(folder, 'socket');
    const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
      .map((kind) => `${kind}_temp_path ${kind};`)
      .join(' ');
    const local = location
      .replace('/var/www/fleet', site)
      .replace('/etc/nginx/fleet.passwords', join(folder, 'passwords'));
    writeFileSync(
      join(folder, 'nginx.conf'),
      `daemon off; master_process off; pid pid; events {}
     http { access_log off; ${paths} server { listen unix:${socketPath}; ${local} } }`,
    );
    const nginx = exec('nginx', ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr']);
    const statusOf = async (path, auth) =>
      (await once(get({ socketPath, path, auth }), 'response'))[0].resume().statusCode;
    try {
      await expect.poll(() => statusOf('/fleet/'), { timeout: 60_000 }).toBe(401);
      const data = `/fleet/hosts/${idOf('web1')}/inventory.js`;
      const statuses = [
        statusOf(data),
        statusOf(data, 'admin:wrong'),
        statusOf(data, 'admin:secret'),
        statusOf('/fleet/', 'admin:secret'),
      ];
      expect(await Promise.all(statuses)).toEqual([401, 401, 200, 200]);
    } finally {
      nginx.child.kill();
      await nginx;
    }
  },
);

describe('the mail', () => {
  test('has the changes and then every host, as text and as HTML', () => {
    const { subject, text, html } = fleetDigest(openStore(join(home, 'store')), new Date(0));
    expect(subject).toBe('Brig fleet, 4 hosts: 1 changed, 4 new');
    expect(text).toMatch(/web1: 1 new user\n {2}new users\n {4}\+ eve\n\nAll hosts\nHost +Health/);
    expect(html).toContain('<td>eve</td>');
    expect(html).not.toContain('<img');
  });

  test('leaves out changes from before its period', () => {
    const { subject, text } = fleetDigest(openStore(join(home, 'store')), new Date(Date.now() + 1000));
    expect(subject).toBe('Brig fleet, 4 hosts: no changes');
    expect(text).not.toContain('+ eve');
  });
});
