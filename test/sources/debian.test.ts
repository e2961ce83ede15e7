// The real apt, against a mirror on loopback that APT_CONFIG makes the machine's own.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { upstreamVersion } from '../../src/sources/debian/fetch.ts';
import {
  chooseMirrors,
  formatSources,
  parseDeb822Sources,
  parseOneLineSources,
} from '../../src/sources/debian/mirrors.ts';
import { fetchSource } from '../../src/sources/fetch.ts';
import { sha256 } from '../../src/system/hash.ts';
import { BIN, lacksRoot, lacksTool, scratch, sh } from '../support/index.ts';
import { serve } from '../support/servers.ts';
import { filesUnder, retrieval, sampleArchive } from '../support/sources.ts';

const archive = await sampleArchive(999);

afterEach(() => vi.unstubAllEnvs());

/** The files of a mirror whose `suite` has version 1:1.0+dfsg-2 of demo. */
function mirrorFiles(suite) {
  const pool = { 'demo_1.0+dfsg.orig.tar.gz': archive.bytes, 'demo_1.0+dfsg-2.debian.tar.xz': 'packaging' };
  const sums = (files) =>
    Object.entries(files)
      .map(([name, bytes]) => ` ${sha256(bytes)} ${bytes.length} ${name}\n`)
      .join('');
  const index = `Package: demo\nBinary: demo\nVersion: 1:1.0+dfsg-2\nDirectory: pool\nChecksums-Sha256:\n${sums(pool)}\n`;
  return {
    [`/dists/${suite}/Release`]: `Suite: ${suite}\nDate: Sat, 01 Jan 2022 00:00:00 UTC\nComponents: main\nSHA256:\n${sums({ 'main/source/Sources': index })}`,
    [`/dists/${suite}/main/source/Sources`]: index,
    '/pool/demo_1.0+dfsg.orig.tar.gz': archive.bytes,
  };
}

/** The machine lists only the suite `stable`, only for binaries, and has a hook. */
async function machineWith(files) {
  const mirror = await serve((request, response) => {
    const bytes = files[decodeURIComponent(request.url)];
    response.writeHead(bytes ? 200 : 404, { 'content-length': bytes?.length ?? 0 }).end(bytes);
  });
  const etc = scratch({
    'sources.list': `deb [trusted=yes] ${mirror.url.replace('//', '//me:hunter2@')} stable main\n`,
  });
  const hook = join(etc, 'hook-ran');
  sh(
    `mkdir apt.conf.d preferences.d; echo 'Dir::Etc "${etc}"; APT::Update::Post-Invoke { "touch ${hook}"; };' > config; chmod -R a+rwX .`,
    etc,
  );
  vi.stubEnv('APT_CONFIG', join(etc, 'config'));
  return { ...mirror, hook };
}

describe.skipIf(lacksTool('apt-get'))('a Debian source', () => {
  const source = { debian: 'demo', suite: 'stable', sha256: archive.sha256 };
  const fetchFrom = (sources, version = '1.0', cache = scratch()) =>
    fetchSource({ name: 'demo', version, sources }, { cache });

  test("comes from the machine's mirror, for a suite that is not listed, leaving the system alone", async () => {
    const { hook } = await machineWith(mirrorFiles('stable-backports'));
    const cache = scratch();
    const fetched = await fetchFrom([{ ...source, suite: 'stable-backports' }], '1.0', cache);
    expect(fetched).toMatchObject({ sha256: archive.sha256, origin: 'debian:demo/1.0', kind: 'debian' });
    expect(existsSync(hook)).toBe(false);
    expect(
      filesUnder(cache)
        .map((file) => file + readFileSync(file))
        .join(),
    ).not.toContain('hunter2');
  });

  test.skipIf(lacksRoot() || lacksTool('setpriv'))('needs no root', async () => {
    await machineWith(mirrorFiles('stable'));
    const bin = scratch();
    const nobody = ['setpriv', '--reuid=65534', '--regid=65534', '--clear-groups', join(bin, 'brig')];
    const demo = retrieval([{ ...source, suite: undefined }], nobody);
    sh(`cp ${BIN}/brig ${bin}; chmod -R a+rwX ${bin} ${demo.folder}`);
    const { code, stderr } = await demo.run({ HOME: '/nonexistent' });
    expect(code, stderr).toBe(0);
    expect(demo.fetched()).toBe(archive.sha256);
  });

  test('is skipped quietly where the mirror lacks its version or its suite', async () => {
    await machineWith(mirrorFiles('stable'));
    const other = await sampleArchive(99, 'other');
    const file = { url: `file://${scratch({ a: other.bytes })}/a`, sha256: other.sha256 };
    const absent = [
      { ...source, sha256: '0'.repeat(64), version: '2.0' },
      { ...source, suite: 'unheard-of' },
    ];
    const { code, stderr } = await retrieval([...absent, file]).run();
    expect([code, stderr]).toEqual([0, expect.not.stringContaining('warning')]);
    await expect(fetchFrom([absent[0]])).rejects.toMatchObject({
      exitCode: 4,
      message: expect.stringContaining('has only 1:1.0+dfsg-2'),
      hint: expect.stringMatching(/--srcdir.*recipe new/),
    });
  });

  test('with another hash than its pin, or than the index, is refused', async () => {
    await machineWith({
      ...mirrorFiles('stable'),
      '/pool/demo_1.0+dfsg.orig.tar.gz': Buffer.alloc(archive.bytes.length),
    });
    const wrongPin = fetchFrom([{ ...source, sha256: '0'.repeat(64) }]);
    await expect(wrongPin).rejects.toMatchObject({ exitCode: 5, message: expect.stringContaining(archive.sha256) });
    await expect(fetchFrom([source])).rejects.toMatchObject({
      exitCode: 5,
      message: expect.not.stringContaining('hunter2'),
    });
  });
});

describe("apt's sources", () => {
  const mirrors = [
    ...parseOneLineSources(`# deb http://off.example/debian bookworm main
      deb cdrom:[Debian]/ bookworm main
      deb [ arch=amd64 signed-by=/keys/vendor.gpg ] https://vendor.example/apt any main # a vendor
      deb-src http://mirror.example/debian/ bookworm contrib`),
    ...parseDeb822Sources(
      'Types: deb\n# comment\nURIs: http://mirror.example/debian\nSuites: bookworm\n bookworm-updates\nComponents: main\n\n\n' +
        'types: deb\nuris: http://security.example\nsuites: bookworm-security\ncomponents: main\nSigned-By:\n KEY\n .\n MORE\n\n' +
        'Enabled: no\nTypes: deb\nURIs: http://off.example\nSuites: bookworm-backports\nComponents: main\n',
    ),
  ];
  const chosen = (suite) =>
    chooseMirrors(mirrors, suite, 'bookworm').map(({ uri, suite }) => `${new URL(uri).host} ${suite}`);

  test("give the release's own mirrors, and no vendor's", () => {
    expect(chosen(undefined)).toEqual([
      'mirror.example bookworm',
      'mirror.example bookworm-updates',
      'security.example bookworm-security',
    ]);
    expect(chosen('bookworm-backports')).toEqual(['mirror.example bookworm-backports']);
    expect(chosen('trixie')).toEqual(['mirror.example trixie']);
    expect(chosen('trixie-security')).toEqual(['security.example trixie-security']);
  });

  test("on Ubuntu, give a mirror that is listed for one of Debian's releases for the others too", () => {
    const listed = parseOneLineSources(`deb http://ubuntu.example noble main
      deb-src http://debian.example bookworm main`);
    const hostsFor = (suite) => chooseMirrors(listed, suite, 'noble').map(({ uri }) => new URL(uri).host);
    expect([hostsFor('sid'), hostsFor(undefined)]).toEqual([['ubuntu.example', 'debian.example'], ['ubuntu.example']]);
  });

  test('keep their components and their keys', () => {
    expect(formatSources(chooseMirrors(mirrors, 'bookworm', 'bookworm'))).toContain('Components: contrib main\n');
    expect(formatSources(chooseMirrors(mirrors, 'any', 'bookworm'))).toContain('signed-by: /keys/vendor.gpg\n');
    expect(formatSources(chooseMirrors(mirrors, 'bookworm-security', 'bookworm'))).toContain(
      'signed-by:\n KEY\n .\n MORE\n',
    );
  });
});

test.each([
  ['1:1.2.13.dfsg-1', '1.2.13'],
  ['1:7.0.10-1~bpo12+1', '7.0.10'],
  ['1.0-rc1-2', '1.0-rc1'],
  ['3.23+nmu1', '3.23'],
])("Debian's %s is upstream's %s", (debian, upstream) => expect(upstreamVersion(debian)).toBe(upstream));
