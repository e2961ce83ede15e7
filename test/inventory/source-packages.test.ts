import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseApk, parseRpm } from '../../src/inventory/parsers/packages.ts';
import { commandLine } from '../../src/inventory/probe/commands.ts';
import { BIN, exec, lacksTool, scratch, sh } from '../support/index.ts';
import { replay } from './support.ts';

test.skipIf(lacksTool('dpkg-query'))('source packages are those that dpkg-query gives', async () => {
  const { packages } = JSON.parse((await exec(join(BIN, 'gather'), ['--full', '--only', 'packages'])).stdout);
  const ours = packages.map((one) => `${one.name} ${one.source} ${one.source_version}`);
  const theirs = sh(`dpkg-query -Wf '\${db:Status-Abbrev}\${Package} \${source:Package} \${source:Version}\\n'`);
  const installed = theirs.split('\n').flatMap((line) => (line[1] === 'i' ? line.slice(3) : []));
  expect(installed.length).toBeGreaterThan(50);
  expect(installed.filter((line) => !ours.includes(line))).toEqual([]);
});

test.skipIf(lacksTool('rpmbuild'))("a subpackage's source, from the real rpm in both forms", async () => {
  const cwd = scratch({
    spec: `Name: open-ssl\nEpoch: 1\nVersion: 3.0.7\nRelease: 2.el9\nSummary: x\nLicense: x\nBuildArch: noarch\n%description
%package libs\nSummary: x\n%description libs\n%files libs\n`,
  });
  sh('rpmbuild --quiet -bb --define "_topdir $PWD" spec; rpm --dbpath $PWD/db --justdb -i RPMS/noarch/*.rpm', cwd);
  for (const args of [commandLine('rpm', 'Linux').slice(1), ['-qai']]) {
    const { stdout } = await exec('rpm', ['--dbpath', `${cwd}/db`, ...args]);
    expect(parseRpm(stdout)).toMatchObject([
      { name: 'open-ssl-libs', source: 'open-ssl', source_version: '1:3.0.7-2.el9' },
    ]);
  }
});

test("apk's origin is the source package", () => {
  expect(parseApk('P:libssl3\nV:3.1.4-r5\no:openssl\n')).toMatchObject([
    { source: 'openssl', source_version: '3.1.4-r5' },
  ]);
});

test('the shareable output names the release exactly', async () => {
  const release = 'ID="rocky"\nID_LIKE="rhel centos"\nVERSION_CODENAME=onyx\nCPE_NAME="cpe:/o:rocky:rocky:9::baseos"\n';
  expect((await replay('Linux', { '/etc/os-release': release }, {}, {})).system).toMatchObject({
    os_codename: 'onyx',
    os_like: 'rhel centos',
    os_cpe: 'cpe:/o:rocky:rocky:9::baseos',
  });
});
