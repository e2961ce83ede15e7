import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { diffInventories } from '../../../src/fleet/compare/diff.ts';
import { changedLines } from '../../../src/fleet/compare/lines.ts';
import { formatChanges } from '../../../src/fleet/compare/wording.ts';
import { inventoryOf } from '../../support/fleet.ts';
import { brig, scratch } from '../../support/index.ts';

const [STOCK, OPEN] = ['Port 22\n#PermitRootLogin no\n', 'Port 22\nPermitRootLogin <yes>\n'];
const fileOf = (text, rest) => ({
  ...{ path: '/etc/ssh/sshd_config', sha256: createHash('sha256').update(text).digest('hex') },
  ...{ size: text.length, mode: '0644', text, ...rest },
});
const shown = (before, after) => {
  const [was, is] = [before, after].map((file) => inventoryOf('web', { config_files: file ? [file] : [] }));
  return formatChanges(diffInventories(was, is).changes)
    .slice(1)
    .map((line) => line.trim().replace(/[\da-f]{12}/g, 'HASH'));
};

test('a changed file is one change, with its lines if both sides kept the text', () => {
  const change = '~ /etc/ssh/sshd_config: content  HASH -> HASH';
  expect(shown(fileOf(STOCK), fileOf(OPEN))).toEqual([change, '-2: #PermitRootLogin no', '+2: PermitRootLogin <yes>']);
  expect(shown(fileOf(STOCK, { text: undefined }), fileOf(OPEN))).toEqual([change]);
  expect(shown(fileOf(STOCK), fileOf(OPEN, { text: STOCK }))).toEqual([
    change,
    expect.stringContaining('masked secret'),
  ]);
  expect(shown(fileOf(STOCK, { text: undefined }), fileOf(STOCK, { mode: '0666' }))).toEqual([
    '~ /etc/ssh/sshd_config: mode  0644 -> 0666',
  ]);
  expect(shown(undefined, fileOf('a\n'))).toEqual(['+ /etc/ssh/sshd_config  size 2, mode 0644', '+1: a']);
});

test('the changed lines turn the earlier text into the later one', () => {
  const lines = fc.array(fc.constantFrom('a', 'b', '', '+1: a'));
  fc.assert(
    fc.property(lines, lines, (before, after) => {
      const edits = [
        ...changedLines(...[before, after].map((list) => list.map((line) => `${line}\n`).join(''))).matchAll(
          /^([+-])(\d+): (.*)$/gm,
        ),
      ];
      const text = before.filter(
        (_, at) => !edits.some(([, sign, number]) => sign === '-' && Number(number) === at + 1),
      );
      for (const [, sign, number, line] of edits) if (sign === '+') text.splice(number - 1, 0, line);
      expect(text).toEqual(after);
    }),
  );
});

test('drift, the site and the mail show the lines, and drift skips the files that name a host', async () => {
  const host = (name, day, text) =>
    inventoryOf(name, { day, config_files: [fileOf(text), fileOf(name, { path: '/etc/hostname' })] });
  const hosts = [host('a', 0, STOCK), host('b', 0, STOCK), host('c', 0, STOCK), host('c', 1, OPEN)];
  const cwd = scratch(Object.fromEntries(hosts.map((one, at) => [`in/${at}.json`, JSON.stringify(one)])));
  const run = async (...args) => (await brig(['fleet', ...args, '--store', 'store'], { cwd })).stdout;
  await run('add', 'in');
  expect(await run('drift')).toMatch(
    /1 item differs.* on c\n +-2: #PermitRootLogin no\n +\+2: PermitRootLogin <yes>\n$/s,
  );
  expect(await run('mail', '--dry-run')).toContain('+2: PermitRootLogin <yes>');
  await run('site');
  for (const page of ['drift.html', `hosts/${readdirSync(join(cwd, 'site/hosts'))[2]}/index.html`]) {
    expect(readFileSync(join(cwd, 'site', page), 'utf8')).toContain('+2: PermitRootLogin &lt;yes&gt;');
  }
});
