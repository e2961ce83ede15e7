import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { fetchPackages } from '../../src/conda/channel/fetch.ts';
import { newerReleases } from '../../src/conda/channel/releases.ts';
import { solve } from '../../src/conda/channel/solve.ts';
import { warn } from '../../src/system/progress.ts';
import { condaChannel, mirrorAt } from '../support/conda-channel.ts';
import { lacksTool, scratch } from '../support/index.ts';

vi.mock('../../src/system/progress.ts', () => ({ warn: vi.fn(), withProgress: (_, work) => work() }));
afterEach(() => {
  vi.unstubAllEnvs();
  vi.clearAllMocks();
});

const LINUX = { target: 'linux-x64' };
const versionsOf = (packages) => packages.map(({ name, version }) => `${name} ${version}`);

function use(channel) {
  for (const [name, value] of Object.entries(channel.env)) vi.stubEnv(name, value);
  return { cache: scratch() };
}

/** Serves a channel on loopback until the test ends, and returns the host and port. */
async function serve({ root }, allows = (_headers) => true) {
  const server = createServer(({ url, headers }, response) => {
    const file = join(root, url);
    if (allows(headers) && existsSync(file)) response.end(readFileSync(file));
    else response.writeHead(404).end();
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close());
  return `127.0.0.1:${server.address().port}`;
}

describe.skipIf(lacksTool('micromamba'))('with micromamba', () => {
  const channel = condaChannel([
    { name: 'lib', version: '1.0' },
    { name: 'lib', version: '2.0' },
    { name: 'app', version: '1.0', depends: ['lib', '__glibc >=2.17'] },
    { name: 'app', version: '2.0', depends: ['lib', '__glibc >=2.28'] },
    { name: 'app', version: '3.0', depends: ['lib', '__glibc >=2.28', '__archspec 1 x86_64_v3'] },
    { name: 'app', version: '1.0', subdir: 'osx-arm64', depends: ['__osx >=11'] },
    { name: 'app', version: '2.0', subdir: 'osx-arm64', depends: ['__osx >=14'] },
    { name: 'abase', version: '1.0' },
    { name: 'abase', version: '2.0' },
    { name: 'db', version: '1.0', year: 2019, depends: ['abase'] },
    { name: 'db', version: '2.0', depends: ['abase <2'] },
  ]);

  test.each([
    [LINUX, ['lib 2.0', 'app 1.0']],
    [{ ...LINUX, glibc: '2.31' }, ['lib 2.0', 'app 2.0']],
    [{ ...LINUX, glibc: '2.31', level: 3 }, ['lib 2.0', 'app 3.0']],
    [{ target: 'darwin-arm64' }, ['app 1.0']],
    [{ target: 'darwin-arm64', macos: '15.1' }, ['app 2.0']],
  ])('the solve is for the offline machine, %j', async (machine, expected) => {
    expect(versionsOf(await solve(['app'], machine, use(channel)))).toEqual(expected);
  });

  test('a package far behind is asked for again, or else warned of', async () => {
    expect(versionsOf(await solve(['abase', 'db'], LINUX, use(channel)))).toEqual(['abase 1.0', 'db 2.0']);
    expect(versionsOf(await solve(['db 1.*'], LINUX, use(channel)))).toContain('db 1.0');
    expect(warn).not.toHaveBeenCalled();
    expect(versionsOf(await solve(['abase 2.*', 'db'], LINUX, use(channel)))).toContain('db 1.0');
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('conda:db is 1.0, far behind the newest, 2.0'));
  });

  test.each([
    [['app3'], LINUX, 'NO_RECIPE', 'Did you mean conda:app?'],
    [['app 2.*'], LINUX, 'VERSION_CONFLICT', '--for'],
    [['db 2.*', 'abase 2.*'], LINUX, 'VERSION_CONFLICT', 'Widen a range'],
    [['app'], { target: 'linux-x64-musl' }, 'WRONG_TARGET', 'from source'],
    [['app'], { target: 'freebsd-x64' }, 'WRONG_TARGET', 'from source'],
  ])('%j for %j is refused', async (specs, machine, kind, hint) => {
    await expect(solve(specs, machine, use(channel))).rejects.toMatchObject({
      kind,
      hint: expect.stringContaining(hint),
    });
  });

  test('a mirror that is down is not blamed on the packages', async () => {
    const options = use({ env: mirrorAt(`file://${scratch()}/absent`) });
    await expect(solve(['app'], LINUX, options)).rejects.toMatchObject({ kind: 'NETWORK' });
  });

  test("after a change of mirror, the earlier one's index is not used", async () => {
    const options = use(channel);
    await solve(['lib'], LINUX, options);
    use({ env: mirrorAt(`http://${await serve(condaChannel([{ name: 'lib', version: '7.0' }]))}`) });
    expect(versionsOf(await solve(['lib'], LINUX, options))).toEqual(['lib 7.0']);
  });

  test('what is in the cache needs no micromamba, and what is not says how to get it', async () => {
    const options = use(channel);
    const packages = await solve(['app'], LINUX, options);
    const files = await fetchPackages(packages, 'linux-x64', options);
    vi.stubEnv('MAMBA_EXE', '/nonexistent');
    expect(await solve(['app'], LINUX, { ...options, offline: true })).toEqual(packages);
    expect(await fetchPackages(packages, 'linux-x64', options)).toEqual(files);
    await expect(solve(['db'], LINUX, { ...options, offline: true })).rejects.toMatchObject({ kind: 'NOT_CACHED' });
    await expect(solve(['db'], LINUX, options)).rejects.toMatchObject({
      exitCode: 3,
      hint: expect.stringContaining('PATH'),
    });
  });

  test('stored records fetch the same files after the channel has moved on', async () => {
    const own = condaChannel([
      { name: 'a', depends: ['b'] },
      { name: 'b', format: 'tar.bz2' },
    ]);
    const locked = JSON.parse(JSON.stringify(await solve(['a'], LINUX, use(own))));
    const hashes = async () => (await fetchPackages(locked, 'linux-x64', use(own))).map(({ sha256 }) => sha256);
    own.add({ name: 'b', version: '2.0' });
    own.add({ name: 'a', build: 'h0_1', build_number: 1 });
    const expected = own.packages.map(({ record }) => record.sha256).reverse();
    expect(await hashes()).toEqual(expected);
    const ofTool = { name: 'b', version: '2.0', build_number: 0 };
    expect(await newerReleases([...locked, ofTool], LINUX, use(own))).toMatchObject([
      [{ version: '2.0' }],
      [{ version: '1.0', build_number: 1 }],
      [],
    ]);
    own.withdraw('b-1.0-h0_0.tar.bz2');
    expect(await hashes()).toEqual(expected);
    writeFileSync(own.packages[1].archive, readFileSync(own.add({ name: 'c', format: 'tar.bz2' }).archive));
    await expect(hashes()).rejects.toMatchObject({ kind: 'CHECKSUM' });
  });

  test("a mirror's password is used, and is in no record or message", async () => {
    let refuses = false;
    const address = await serve(
      channel,
      ({ authorization }) => !refuses && authorization === `Basic ${btoa('user:s3cret')}`,
    );
    const env = mirrorAt(`http://user:s3cret@${address}`);
    const packages = await solve(['app'], LINUX, use({ env }));
    expect(await fetchPackages(packages, 'linux-x64', use({ env }))).toHaveLength(2);
    refuses = true;
    const failure = await solve(['app'], LINUX, use({ env })).catch((error) => error);
    expect(failure.kind).toBe('NETWORK');
    expect(JSON.stringify(packages)).not.toContain('127.0.0.1');
    expect(JSON.stringify([packages, failure.message])).not.toContain('s3cret');
  });
});
