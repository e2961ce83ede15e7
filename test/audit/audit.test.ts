// `brig audit`, with the real osv-scanner, on inventories and on advisories that are written here.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { componentOf } from '../../src/audit/components.ts';
import { brig, lacksNamespaces, lacksTool, scratch, sh } from '../support/index.ts';
import { osvDatabase, runAudit } from '../support/osv.ts';

const base = JSON.parse((await brig(['gather', '--full', '--only', 'system,packages,built'])).stdout);
const deb = (name, version, source = name, more = {}) => ({
  name,
  version,
  manager: 'dpkg',
  source,
  source_version: version,
  ...more,
});
const rpm = (name, version, source) => ({ ...deb(name, version, source), manager: 'rpm' });

/** A folder of inventories. Each host is `[os_id, os_version, packages, built]`. */
function hosts(described) {
  const files = Object.entries(described).map(([name, [os_id, os_version, packages, built = []]]) => {
    const status = { ...base.status, packages: { state: 'ok' }, built: { state: 'ok' } };
    return [
      `hosts/${name}.json`,
      JSON.stringify({ ...base, system: { ...base.system, os_id, os_version }, packages, built, status }),
    ];
  });
  return scratch(Object.fromEntries(files));
}

const found = ({ vulnerable }) =>
  vulnerable.map(({ name, hosts, advisories }) => `${name} ${advisories.map(({ id }) => id)} ${hosts}`).sort();
const reasons = ({ unchecked }) => Object.fromEntries(unchecked.map(({ name, reason }) => [name, reason]));

describe.skipIf(lacksNamespaces() || lacksTool('micromamba'))('an audit', () => {
  test("finds a system's packages by their source and release, and names the hosts", async () => {
    const cwd = hosts({
      old: ['debian', '12', [deb('libssl3', '3.0.11-1~deb12u2', 'openssl'), deb('openssl', '3.0.11-1~deb12u2')]],
      fixed: ['debian', '12', [deb('libssl3', '3.0.14-1~deb12u1', 'openssl'), deb('tar', '1.34')]],
      ubuntu: ['ubuntu', '22.04', [deb('libcurl4', '7.81.0-1ubuntu1.2', 'curl')]],
      rhel: ['rhel', '9.4', [rpm('openssl-libs', '1:3.0.7-6.el9', 'openssl')]],
    });
    const db = osvDatabase([
      ['TEST-1', 'Debian:12', 'openssl', '3.0.14-1~deb12u1'],
      ['TEST-2', 'Debian:13', 'tar', '9'],
      ['TEST-3', 'Ubuntu:22.04:LTS', 'curl', '7.81.0-1ubuntu1.10'],
      ['TEST-4', 'Red Hat:enterprise_linux:9::baseos', 'openssl-libs', '1:3.0.7-27.el9'],
    ]);
    const result = await runAudit(['hosts', '--db', db], { cwd });
    expect([result.code, result.checked, result.unchecked]).toEqual([1, 5, []]);
    expect(found(result)).toEqual([
      'curl TEST-3 hosts/ubuntu.json',
      'openssl TEST-1 hosts/old.json',
      'openssl-libs TEST-4 hosts/rhel.json',
    ]);
    expect(result.vulnerable.find(({ name }) => name === 'openssl')).toMatchObject({
      part_of: ['libssl3'],
      advisories: [{ severity: 9.8, fixed: ['3.0.14-1~deb12u1'] }],
    });
    expect(result.databases[0].age_days).toBe(Math.floor((Date.now() - Date.UTC(2026, 0)) / 86_400_000));
  });

  test('gives the reason for each package that it could not check', async () => {
    const built = [
      { name: 'conda:git', version: '2.50', kind: 'ready-made', purl: 'pkg:conda/git@2.50' },
      { name: 'older', version: '1' },
      {
        name: 'scapy',
        version: '2.6',
        kind: 'source',
        purl: 'pkg:pypi/scapy@2.6',
        components: ['pkg:cargo/itoa@1.0.1'],
      },
    ];
    const cwd = hosts({
      a: [
        'debian',
        '11',
        [
          deb('tar', '1.34'),
          deb('vendor', '1', 'vendor', { third_party: true }),
          { name: 'bare', version: '1', manager: 'dpkg' },
        ],
        built,
      ],
      b: ['arch', '1', [{ name: 'zsh', version: '5', manager: 'pacman' }]],
      c: ['rocky', '9.3', [rpm('curl', '7-1.el9', 'curl')]],
    });
    writeFileSync(join(cwd, 'hosts/shareable.json'), (await brig(['gather'])).stdout);
    const db = osvDatabase(
      [
        ['TEST-1', 'Debian:12', 'tar', '9'],
        ['TEST-2', 'crates.io', 'itoa', '1.0.1'],
        ['TEST-3', 'Rocky Linux:9', 'curl', '7-2.el9'],
      ],
      { layout: 'osv-scalibr' },
    );
    const result = await runAudit(['hosts', '--db', db], { cwd });
    // A later osv-scanner may support Rocky Linux. Either way its package must not pass as clean.
    expect(`${found(result)}${reasons(result).curl}`).toMatch(/curl TEST-3|osv-scanner failed/);
    expect(reasons(result)).toMatchObject({
      tar: 'the database has no advisories for Debian:11',
      scapy: 'the database has no advisories for PyPI',
      vendor: 'it does not come from Debian',
      bare: expect.stringContaining('source package'),
      'conda:git': expect.stringContaining('conda'),
      older: expect.stringContaining('earlier Brig'),
      zsh: expect.stringContaining('pacman'),
      "the system's packages": expect.stringContaining('gather --full'),
    });
    expect([reasons(result).itoa, result.code]).toEqual([undefined, reasons(result).curl ? 7 : 1]);
    const { stdout } = await runAudit(['hosts/b.json', '--db', db], { cwd, json: false });
    expect(stdout).toMatch(/zsh 5\n.*days old.*Get a newer one.*nothing was checked; 1 could not be checked/s);
  });

  test('refuses a database that is absent or damaged', async () => {
    const cwd = hosts({ a: ['debian', '12', [deb('tar', '1')]] });
    const db = osvDatabase([['TEST-1', 'Debian:12', 'tar', '9']]);
    expect(await runAudit(['hosts', '--db', 'hosts'], { cwd })).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('holds no OSV database'),
    });
    sh(`echo '{' > TEST-2.json; zip -q ${db}/osv-scanner/Debian/all.zip TEST-2.json`, cwd);
    expect(await runAudit(['hosts', '--db', db], { cwd })).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('TEST-2.json: not valid JSON'),
    });
  });
});

test('a purl gives back its name and version, and any text gives some component', () => {
  const word = fc.string({ minLength: 1, unit: 'grapheme' }).filter((text) => !text.includes('\ufffd'));
  fc.assert(
    fc.property(word, word, (name, version) => {
      expect(componentOf(`pkg:pypi/${encodeURIComponent(name)}@${encodeURIComponent(version)}`)).toMatchObject({
        name,
        version,
      });
      expect(componentOf(name).lookup).toBeDefined();
    }),
  );
  expect(componentOf('pkg:deb/debian/tar@1%3A1.34%2Bdfsg-1?arch=source&distro=bookworm').lookup).toEqual({
    ecosystem: 'Debian',
    release: '12',
    names: [{ name: 'tar', version: '1:1.34+dfsg-1' }],
  });
});
