// The site of a fleet of sensors, as its keeper uses it.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { render } from '../../src/report/page/html.ts';
import { syslogOf, syslogPage } from '../../src/report/site/syslog.ts';
import { openPage, PHONE, tableRows } from '../support/browser.ts';
import { inventoryOf, listed } from '../support/fleet.ts';
import { brig, exec, lacksFile, lacksTool, scratch } from '../support/index.ts';
import { sensorOf } from '../support/sensors.ts';

const NAMES = ['south-01', 'south-02', 'south-03', 'north-02'].map((name) => `ids-${name}.example.net`);
const cwd = scratch();
const site = join(cwd, 'site');
const fleet = (...args) => brig(['fleet', ...args, '--store', 'store'], { cwd });
const firstCells = async (page, selector) => (await tableRows(page, selector)).map(([first]) => first);
let ids = [];

beforeAll(async () => {
  const equip = (number) => (host, night) => {
    const time = host.gathered_at
      .replace('00:00', '02:10')
      .replace(/^.{10}/, (day) => new Date(Date.parse(day) - 86_400_000).toISOString().slice(0, 10));
    const version = ['1:3.0.7-1', '3.0.14-1', '3.0.9-1', '3.0.14-1'][number];
    Object.assign(host, {
      ...{ gathered_at: time, memory: 2 ** (30 + number) },
      packages: [
        { name: 'openssl', version },
        { name: 'libxmlsec1-openssl', version: '1.2' },
        ...Array.from({ length: 30 }, (_, index) => ({ name: `lib${index}` })),
      ],
      listeners: [22, 2200 + number].map((port) => ({ protocol: 'tcp', address: '::', port, process: 'sshd' })),
      prefixes: [
        {
          path: '/lab',
          project: 'lab',
          bundle: `${number === 1}`,
          bundle_created_at: `2024-0${number === 1 ? 1 : 2}-01T00:00:00Z`,
        },
      ],
    });
    if (number === 2) host.partitions[0].available = 1e9;
    if (number === 0 && night === 2) host.events = [{ time, event: 'login', user: 'eve' }];
  };
  const files = NAMES.flatMap((name, number) =>
    [0, 1, 2].map((night) => [`${number}-${night}.json`, JSON.stringify(sensorOf(name, night, equip(number)))]),
  );
  await fleet('add', scratch(Object.fromEntries(files)));
  await fleet('collect', '--fetched', scratch({ [`${NAMES[3]}.failed`]: 'Connection refused' }));
  expect((await fleet('site')).code).toBe(0);
  const hosts = await listed(join(cwd, 'store'));
  ids = NAMES.map((name) => hosts.find((host) => host.name === name).id);
});

describe.skipIf(lacksTool('chromium'))('in a browser', () => {
  test('the overview starts with health, keeps its search and order after Back, and breaks no name', async () => {
    const page = await openPage(join(site, 'index.html'), { viewport: { width: 1280, height: 800 } });
    expect((await tableRows(page, 'section:first-of-type')).map((row) => row.slice(0, 2))).toEqual([
      [NAMES[3], 'not reporting'],
      [NAMES[2], 'disk nearly full'],
    ]);
    const lines = await page.$$eval('.host', (links) => links.map((link) => Math.round(link.offsetHeight / 20)));
    expect(new Set(lines)).toEqual(new Set([1]));
    await page.getByRole('searchbox').fill('south 02');
    expect(await firstCells(page, '#hosts')).toEqual([NAMES[1]]);
    await page.getByRole('searchbox').fill('behind 02:10');
    expect(await firstCells(page, '#hosts')).toEqual([NAMES[1]]);
    await page.getByRole('searchbox').fill('south');
    await page.getByRole('button', { name: 'Memory' }).click({ clickCount: 2 });
    await page.locator('#hosts').getByRole('link', { name: NAMES[0] }).click();
    await page.waitForSelector('#health');
    for (const come of ['goBack', 'reload']) {
      await page[come]();
      expect(await page.getByRole('searchbox').inputValue()).toBe('south');
      expect(await firstCells(page, '#hosts')).toEqual([NAMES[2], NAMES[1], NAMES[0]]);
    }
  });

  test('side by side marks what differs, warns of a stale host, and says when one is gone', async () => {
    const page = await openPage(`file://${site}/compare.html#${ids[0]}/gone-12345678`);
    expect(await page.locator('.cautions').textContent()).toContain('gone-12345678 is not in this site');
    expect(await page.locator('table').count()).toBe(0);
    await page.locator('select').last().selectOption(ids[3]);
    await page.waitForSelector('#glance');
    expect(await page.locator('.cautions').textContent()).toMatch(/north-02.* is stale since .*Connection refused/);
    expect(await firstCells(page, '#glance')).toEqual(['Memory differs']);
    await page.getByRole('link', { name: NAMES[3] }).click();
    await page.getByRole('heading', { name: NAMES[3] }).waitFor();
  });

  test('packages and ports are searched across the fleet', async () => {
    const page = await openPage(join(site, 'search.html'));
    await page.getByRole('searchbox').fill('OpenSSL < 3.0.14');
    await page.reload();
    expect((await tableRows(page, '#packages')).map((row) => [row[1], row[4]])).toEqual([
      ['1:3.0.7-1', NAMES[0]],
      ['3.0.9-1', NAMES[2]],
    ]);
    await page.getByRole('searchbox').fill('22');
    expect((await tableRows(page, '#ports')).map((row) => row.slice(0, 5))).toEqual([
      ['22', 'tcp', 'sshd', 'all addresses', '4'],
    ]);
    await page.getByRole('searchbox').fill('2201/tcp');
    await page.getByRole('link', { name: NAMES[1] }).click();
    expect(await page.locator('#listeners').textContent()).toContain('2201');
  });

  test("on a phone, a host's versions can be tapped and stepped through, and its contents lead to the packages", async () => {
    const page = await openPage(join(site, 'hosts', ids[0], 'index.html'), PHONE);
    expect((await tableRows(page, '#changes'))[0].join()).toMatch(/^event,.*eve logged in/);
    expect(await page.locator('nav.contents a').allTextContents()).toEqual(
      expect.arrayContaining(['Listeners', 'Events']),
    );
    await page.locator('nav.contents').getByRole('link', { name: 'Packages' }).click();
    await page.getByRole('cell', { name: 'openssl', exact: true }).waitFor();
    const first = page.locator('#history').getByRole('link', { name: '1', exact: true });
    const { width, height } = await first.boundingBox();
    expect(Math.min(width, height)).toBeGreaterThanOrEqual(24);
    await first.click();
    for (const name of [/Next: version 2/, /Next: version 3/, /Previous: version 2/])
      await page.getByRole('link', { name }).click();
    await page.getByRole('heading', { name: /version 2$/ }).waitFor();
  });
});

test('an event reaches the mail', async () => {
  expect((await fleet('mail', '--dry-run')).stdout).toMatch(/new events\n +\+ \S+ {2}eve logged in/);
});

describe('syslog', () => {
  test.each([
    ['logs-01.other.example', 'logs-01.example.net', {}, false],
    ['logs-01.other.example', 'logs-01', {}, false],
    ['logs-01', 'logs-01.example.net', { search: ['other.example'] }, false],
    ['logs-01', 'logs-01.example.net', { hosts: ['198.51.100.1 logs-01'] }, false],
    ['LOGS-01.example.net.', 'logs-01.example.net', {}, true],
    ['logs-01', 'logs-01.example.net', {}, true],
    ['logs-01', 'logs-01.example.net', { search: ['other.example', 'example.net'] }, true],
    ['logs-01.example.net', 'logs-01', { search: ['example.net'] }, true],
    ['loghost', 'logs-01', { hosts: ['192.0.2.9 loghost'] }, true],
  ])('%s, beside %s, from a sender with %j', (host, name, name_services, isCredited) => {
    const hosts = [
      syslogOf('sender', inventoryOf('sender', { name_services, syslog: { forwards: [{ host }] } }), []),
      syslogOf('receiver', inventoryOf(name, { interfaces: [{ address: '192.0.2.9' }] }), []),
    ];
    const [receivers] = syslogPage(hosts, (label) => `(${label})`).sections;
    expect(render(receivers.body).includes('(receiver)')).toBe(isCredited);
  });

  test.skipIf(lacksFile('/usr/sbin/rsyslogd'))(
    "Debian's rsyslog.conf, with rules that rsyslog accepts, reaches the page",
    async () => {
      const server = createSocket('udp4');
      await once(server.bind(0, '127.0.0.1'), 'listening');
      const local = `if $msg contains "hello" then {\n  action(type="omfwd"\n    Target="127.0.0.1" Port="${server.address().port}")\n}\n`;
      const remote = `auth,authpriv.*  @@(o)logs-01.example.net:6514;RSYSLOG_SyslogProtocol23Format  # the archive
      #*.* @old.example.net
      /* *.* @older.example.net
      */
      local5.* action(type="omfwd" target="logs-01.other.example" protocol="tcp" queue.type="LinkedList")\n`;
      const folder = scratch({
        'sender/recording.json': '{"platform": "Linux"}',
        'sender/commands/uname.txt': 'Linux sender 6.1.0 #1 SMP x86_64',
        'sender/files/etc/rsyslog.conf': readFileSync('/etc/rsyslog.conf'),
        'sender/files/etc/rsyslog.d/local.conf': local,
        'sender/files/etc/rsyslog.d/remote.conf': remote,
        'logs.json': JSON.stringify(inventoryOf('logs-01.example.net')),
        'log.txt': 'hello\n',
      });
      const check = await exec('/usr/sbin/rsyslogd', [
        '-N1',
        '-f',
        join(folder, 'sender/files/etc/rsyslog.d/remote.conf'),
      ]);
      expect(check.code, check.stderr).toBe(0);
      // Only the rule for this test's own server is run.
      const input = `global(workDirectory="${folder}")\nmodule(load="imfile")\ninput(type="imfile" file="${folder}/log.txt" tag="t")\n`;
      writeFileSync(join(folder, 'run.conf'), input + local);
      const daemon = exec('/usr/sbin/rsyslogd', ['-n', '-f', join(folder, 'run.conf'), '-i', join(folder, 'pid')]);
      try {
        expect(String((await once(server, 'message', { signal: AbortSignal.timeout(60_000) }))[0])).toContain('hello');
      } finally {
        daemon.child.kill();
        server.close();
        await daemon;
      }
      await brig(['gather', '--full', '--replay', 'sender', '-o', 'sender.json'], { cwd: folder });
      for (const args of [['add', 'sender.json', 'logs.json'], ['site']])
        await brig(['fleet', ...args, '--store', 's'], { cwd: folder });
      const page = await openPage(join(folder, 'site/syslog.html'));
      expect((await firstCells(page, '#receivers')).sort()).toEqual([
        'logs-01.example.net',
        'logs-01.other.example not in the fleet',
        'sender',
      ]);
      expect((await tableRows(page, '#rules')).map((row) => row.slice(2)).sort()).toEqual([
        ['auth,authpriv.*', 'logs-01.example.net', 'tcp 6514'],
        ['if $msg contains "hello" then', '127.0.0.1', expect.stringMatching(/^udp \d+$/)],
        ['local5.*', 'logs-01.other.example', 'tcp 514'],
      ]);
    },
  );
});
