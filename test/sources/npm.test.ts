// The real npm, against a registry on loopback that the user's own settings name.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { fetchNpmPackage } from '../../src/sources/npm.ts';
import { sha256 } from '../../src/system/hash.ts';
import { entry, tarOf } from '../support/archives.ts';
import { lacksTool, scratch, sh } from '../support/index.ts';
import { serve } from '../support/servers.ts';
import { retrieval } from '../support/sources.ts';

const witness = join(scratch(), 'script-ran');
const manifest = { name: '@lab/demo', version: '1.0.0', scripts: { prepack: `touch ${witness}` } };
const bytes = gzipSync(await tarOf([entry('package/package.json', { text: JSON.stringify(manifest) })]));
const source = { npm: '@lab/demo', version: '1.0.0', sha256: sha256(bytes) };

/** The environment of a user whose registry wants a token. */
async function userSettings() {
  const { url } = await serve((request, response) => {
    const versions = { '1.0.0': { ...manifest, dist: { tarball: `${url}/demo.tgz` } } };
    if (request.headers.authorization !== 'Bearer hunter2') response.writeHead(401).end();
    else response.end(request.url === '/demo.tgz' ? bytes : JSON.stringify({ name: manifest.name, versions }));
  });
  const home = scratch({ npmrc: `@lab:registry=${url}/\n${url.slice('http:'.length)}/:_authToken=hunter2\n` });
  return {
    npm_config_userconfig: join(home, 'npmrc'),
    NPM_CONFIG_USERCONFIG: undefined,
    npm_config_cache: join(home, 'cache'),
  };
}

describe.skipIf(lacksTool('npm'))('an npm source', () => {
  test("comes through the user's own settings, from the executable, and runs no script", async () => {
    const demo = retrieval([source]);
    const { code, stderr } = await demo.run(await userSettings());
    expect(code, stderr).toBe(0);
    expect(demo.fetched()).toBe(source.sha256);
    expect(existsSync(witness)).toBe(false);
  });

  test("is checked against its hash, and comes even where npm's own cache can't be written", async () => {
    const env = { ...(await userSettings()), npm_config_cache: join(scratch({ file: '' }), 'file/cache') };
    const outcome = await retrieval([{ ...source, sha256: '0'.repeat(64) }]).run(env);
    expect(outcome).toMatchObject({ code: 5, stderr: expect.stringContaining(source.sha256) });
  });

  test('names a version that the registry lacks', async () => {
    const outcome = await retrieval([{ ...source, version: '2.0.0' }]).run(await userSettings());
    expect(outcome).toMatchObject({ code: 4, stderr: expect.stringContaining('No matching version') });
  });
});

test('with no working npm, the message says what is needed', async () => {
  const bin = scratch({ npm: '#!/usr/bin/env node-is-not-installed\n' });
  sh('chmod +x npm', bin);
  const outcome = await retrieval([source]).run({ PATH: bin });
  expect(outcome).toMatchObject({
    code: 3,
    stderr: expect.stringMatching(/no working npm\n.*Install Node.*copy its cache/),
  });
});

test.each([
  ['--registry=x', '1.0.0'],
  ['../folder', '1.0.0'],
  ['demo', 'git+file:///repository'],
])('npm is never given %s at %s', async (name, version) => {
  await expect(fetchNpmPackage({ ...source, name, version }, { cache: scratch() })).rejects.toMatchObject({
    exitCode: 2,
  });
});
