import { chmodSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { fetchSource, fetchSources, parseSourceKinds } from '../../src/sources/fetch.ts';
import { fetchUrl } from '../../src/sources/url.ts';
import { sha256 as hashOf } from '../../src/system/hash.ts';
import { scratch } from '../support/index.ts';
import { privateAuthority, sendRange, serve, serveProxy } from '../support/servers.ts';
import { filesUnder, retrieval, sampleArchive } from '../support/sources.ts';

const { bytes, sha256 } = await sampleArchive();
const authority = privateAuthority();
const whole = (request, response) => sendRange(request, response, bytes);
const LOGIN_PAGE = '<!DOCTYPE html>\n<html><form>Sign in</form></html>';

/** Sends the first half, and then closes the connection or stops sending. */
function half(response, { close, of = bytes, headers = {} }) {
  response.writeHead(200, { 'content-length': of.length, ...headers });
  response.write(of.subarray(0, of.length >> 1), () => close && response.socket.end());
}

// Bun's networking is not Node's, so these drive the executable, and those further down run on Node.
describe('a download', () => {
  const from = (...urls) => retrieval(urls.map((url) => ({ url, sha256 })));

  async function expectFetched(demo, env) {
    const { code, stderr } = await demo.run(env);
    expect(code, stderr).toBe(0);
    expect(demo.fetched()).toBe(sha256);
    return stderr;
  }

  test('keeps the bytes as sent, despite Content-Encoding, and follows redirects', async () => {
    const target = await serve((request, response) =>
      sendRange(request, response, bytes, { 'content-encoding': 'gzip' }),
    );
    const { url } = await serve((request, response) =>
      response.writeHead(request.url === '/a' ? 301 : 307, { location: request.url === '/a' ? 'b' : target.url }).end(),
    );
    await expectFetched(from(`${url}/a`));
  });

  test.each([
    ['closes', true],
    ['stalls', false],
  ])('resumes where the server %s halfway', async (_, close) => {
    const { url, requests } = await serve((request, response, count) =>
      count === 1 ? half(response, { close }) : whole(request, response),
    );
    await expectFetched(from(url), { BRIG_TIMEOUT: close ? '' : '1' });
    expect(requests[1].headers.range).toMatch(/^bytes=[1-9]\d*-$/);
  });

  test('starts over where the server ignores Range', async () => {
    const { url } = await serve((_, response, count) =>
      count === 1 ? half(response, { close: true }) : response.end(bytes),
    );
    await expectFetched(from(url));
  });

  test('starts over where a server that states no length closes halfway', async () => {
    const { url } = await serve((request, _, count) =>
      request.socket.end(
        Buffer.concat([Buffer.from('HTTP/1.0 200 OK\r\n\r\n'), bytes.subarray(0, count > 1 ? undefined : 999)]),
      ),
    );
    await expectFetched(from(url));
  });

  test('follows a redirect that has raw UTF-8 and large cookies', async () => {
    const { url, requests } = await serve((request, response, count) =>
      count > 1
        ? whole(request, response)
        : request.socket.end(`HTTP/1.0 302 Found\r\nLocation: /café\r\nSet-Cookie: a=${'b'.repeat(30_000)}\r\n\r\n`),
    );
    await expectFetched(from(url));
    expect(requests[1].url).toBe('/caf%C3%A9');
  });

  test('says that a web page came, and keeps it out of the cache', async () => {
    const demo = from((await serve((_, response) => response.end(LOGIN_PAGE))).url);
    expect(await demo.run()).toMatchObject({ code: 5, stderr: expect.stringContaining('a web page came') });
    expect(filesUnder(demo.cache)).toEqual([]);
  });

  test('goes through a proxy with a password, to a server of a private authority', async () => {
    const [origin, proxy] = [await serve(whole, authority), await serveProxy('me:p@ss')];
    const HTTPS_PROXY = proxy.url.replace('//', '//me:p%40ss@');
    await expectFetched(from(origin.url), { HTTPS_PROXY, SSL_CERT_FILE: authority.caFile });
    expect(proxy.requests.map(({ method, url }) => `${method} ${url}`)).toEqual([`CONNECT 127.0.0.1:${origin.port}`]);
    await expectFetched(from(origin.url), {
      HTTPS_PROXY,
      NO_PROXY: '127.0.0.1',
      NODE_EXTRA_CA_CERTS: authority.caFile,
    });
    expect(proxy.requests).toHaveLength(1);
  });

  test('refuses a certificate that is not trusted, or is for another name', async () => {
    const other = privateAuthority('DNS:other.invalid');
    const [unknown, misnamed] = [await serve(whole, authority), await serve(whole, other)];
    const { code, stderr } = await from(unknown.url, misnamed.url).run({ SSL_CERT_FILE: other.caFile });
    expect(code).toBe(4);
    expect(stderr).toMatch(/certificate is not trusted.*certificate is for another name/s);
    expect([...unknown.requests, ...misnamed.requests]).toEqual([]);
  });

  test('sends credentials to their own server alone, and never shows or stores them', async () => {
    const elsewhere = await serve(whole);
    const proxy = await serveProxy();
    const origin = await serve((request, response) =>
      response.writeHead(request.url.startsWith('/gone') ? 404 : 302, { location: elsewhere.url }).end(),
    );
    const secret = origin.url.replace('//', '//me:hunter2@');
    const demo = from(`${secret}/gone?id=7&private_token=hunter2`, `${secret}/moved`);
    const stderr = await expectFetched(demo, { HTTP_PROXY: proxy.url.replace('//', '//me:hunter2@') });
    expect(stderr).toContain(`${origin.url}/gone?id=7`);
    expect(stderr + filesUnder(demo.cache).map((file) => file + readFileSync(file))).not.toContain('hunter2');
    expect(origin.requests[1].headers.authorization).toBe(`Basic ${btoa('me:hunter2')}`);
    expect(elsewhere.requests[0].headers.authorization).toBeUndefined();
    expect(proxy.requests).toHaveLength(3);
  });
});

describe('a run that is stopped', () => {
  test.each(['SIGKILL', 'SIGINT'])('by %s is resumed by the next, and blocks nobody', async (signal) => {
    const large = await sampleArchive(3e6);
    const { url, requests } = await serve((request, response, count) =>
      count === 1 ? half(response, { close: false, of: large.bytes }) : sendRange(request, response, large.bytes),
    );
    const demo = retrieval([{ url, sha256: large.sha256 }]);
    const first = demo.run();
    const received = () => filesUnder(demo.cache).some((file) => statSync(file).size === large.bytes.length >> 1);
    await vi.waitUntil(received, { timeout: 60_000 });
    first.child.kill(signal);
    await first;
    expect((await demo.run()).code).toBe(0);
    expect(demo.fetched()).toBe(large.sha256);
    expect(requests[1].headers.range).toBe(`bytes=${large.bytes.length >> 1}-`);
    expect(readdirSync(join(demo.cache, 'sources/partial'))).toEqual([]);
  });
});

test('two runs on one cache download once', async () => {
  const { url, requests } = await serve((request, response) => setTimeout(whole, 700, request, response));
  const demo = retrieval([{ url, sha256 }]);
  expect((await Promise.all([demo.run(), demo.run()])).map(({ code }) => code)).toEqual([0, 0]);
  expect(requests).toHaveLength(1);
});

describe('fetchSource', () => {
  const demo = (...urls) => ({ name: 'demo', version: '1.0', sources: urls.map((url) => ({ url, sha256 })) });
  const failure = (exitCode, text) => ({ exitCode, message: expect.stringContaining(text) });

  test('tries the next source after one that was recompressed, and else gives both hashes and the URL', async () => {
    const other = gzipSync(gunzipSync(bytes), { level: 0 });
    const [bad, good] = [await serve((_, response) => response.end(other)), await serve(whole)];
    const missing = await serve((_, response) => response.writeHead(404).end());
    const cache = scratch();
    const error = await fetchSource(demo(missing.url, bad.url), { cache }).catch((thrown) => thrown);
    expect(error.exitCode).toBe(5);
    for (const part of [bad.url, sha256, hashOf(other), '404']) expect(error.message).toContain(part);
    expect(filesUnder(cache)).toEqual([]);
    const fetched = { sha256, size: bytes.length, origin: good.url, kind: 'http', fileName: 'demo-1.0.tar.gz' };
    expect(await fetchSource(demo(bad.url, good.url), { cache })).toMatchObject(fetched);
    // From the cache, it is still said to come from the same place.
    expect(await fetchSource(demo(bad.url, good.url), { cache })).toMatchObject(fetched);
    expect([missing, bad, good].map(({ requests }) => requests.length)).toEqual([1, 2, 1]);
  });

  test('keeps the bytes as sent, through a proxy', async () => {
    const proxy = await serveProxy();
    const { url } = await serve((request, response) =>
      sendRange(request, response, bytes, { 'content-encoding': 'gzip' }),
    );
    vi.stubEnv('HTTP_PROXY', proxy.url);
    expect((await fetchSource(demo(url), { cache: scratch() })).sha256).toBe(sha256);
    vi.unstubAllEnvs();
    expect(proxy.requests).toHaveLength(1);
  });

  test('retries a busy server with growing pauses, as long as it asks', async () => {
    const times = [];
    const { url } = await serve((request, response, count) => {
      times.push(Date.now());
      if (count === 4) whole(request, response);
      else response.writeHead(count === 3 ? 429 : 503, count === 3 ? { 'retry-after': '2' } : {}).end();
    });
    await fetchSource(demo(url), { cache: scratch() });
    for (const [index, least] of [190, 390, 1990].entries())
      expect(times[index + 1] - times[index]).toBeGreaterThan(least);
  });

  test('gives up on a server that never answers, or redirects for ever or to a file', async () => {
    vi.stubEnv('BRIG_TIMEOUT', '0.2');
    const silent = await serve(() => {});
    await expect(fetchSource(demo(silent.url), { cache: scratch() })).rejects.toMatchObject(failure(4, 'timed out'));
    vi.unstubAllEnvs();
    for (const location of ['/again', pathToFileURL(join(scratch({ a: bytes }), 'a')).href]) {
      const { url } = await serve((_, response) => response.writeHead(302, { location }).end());
      await expect(fetchSource(demo(url), { cache: scratch() })).rejects.toMatchObject(failure(4, 'redirects'));
    }
  });

  test('starts over where the first part was of another file', async () => {
    const { url } = await serve((request, response, count) =>
      count === 1 ? half(response, { close: true, of: Buffer.alloc(bytes.length) }) : whole(request, response),
    );
    expect((await fetchSource(demo(url), { cache: scratch() })).sha256).toBe(sha256);
  });

  test('fetches again what has changed in the cache', async () => {
    const request = demo((await serve(whole)).url);
    const cache = scratch();
    const { path } = await fetchSource(request, { cache });
    writeFileSync(path, 'rotten');
    await expect(fetchSource(request, { cache, offline: true })).rejects.toMatchObject(failure(4, 'offline'));
    expect(hashOf(readFileSync((await fetchSource(request, { cache })).path))).toBe(sha256);
  });

  test('tries only the allowed kinds, and offline only files', async () => {
    const { url, requests } = await serve(whole);
    const file = pathToFileURL(join(scratch({ 'with space': bytes }), 'with space')).href;
    const kinds = parseSourceKinds(['Debian', 'file']);
    expect((await fetchSource(demo(url, file), { cache: scratch(), kinds })).origin).toBe(file);
    expect((await fetchSource(demo(url, file), { cache: scratch(), offline: true })).origin).toBe(file);
    await expect(fetchSource(demo(url), { cache: scratch(), kinds })).rejects.toMatchObject(failure(2, '--sources'));
    expect(requests).toEqual([]);
    expect(() => parseSourceKinds(['fiel'])).toThrow('fiel is not a kind of source');
  });

  test('removes what a killed run left', async () => {
    const cache = scratch({ 'sources/partial/.brig-99999999-abcdef/copy': 'left' });
    await fetchSource(demo((await serve(whole)).url), { cache });
    expect(readdirSync(join(cache, 'sources/partial'))).toEqual([]);
  });

  test.each([
    ['', 'me:a b%'],
    ['you@', 'you:#1'],
    ['nobody@', 'nobody:'],
  ])('takes a password from a netrc file, for %j', async (user, sent) => {
    const netrc = `machine other login a password b # not this machine
      machine 127.0.0.1\n  login me\n  password "a b%"\nMACHINE 127.0.0.1 login you password #1\ndefault password c`;
    vi.stubEnv('NETRC', join(scratch({ netrc }), 'netrc'));
    const { url, requests } = await serve(whole);
    await fetchSource(demo(url.replace('//', `//${user}`)), { cache: scratch() });
    vi.unstubAllEnvs();
    expect(requests[0].headers.authorization).toBe(`Basic ${btoa(sent)}`);
  });
});

test('downloads run in parallel', async () => {
  const archives = await Promise.all(['a', 'b', 'c'].map((seed) => sampleArchive(99, seed)));
  const waiting = [];
  // Nobody is answered until all have asked.
  const { url } = await serve((request, response, count) => {
    waiting.push(() => response.end(archives[request.url.slice(1)].bytes));
    if (count === archives.length) for (const answer of waiting) answer();
  });
  const requests = archives.map(({ sha256 }, n) => ({
    name: `p${n}`,
    version: '1',
    sources: [{ url: `${url}/${n}`, sha256 }],
  }));
  const fetched = await fetchSources(requests, { cache: scratch() });
  expect(fetched.map(({ sha256 }) => sha256)).toEqual(archives.map(({ sha256 }) => sha256));
});

test('with no hash, a download is resumed only if the server confirms that the file is the same', async () => {
  for (const headers of [{ etag: '"one"' }, {}]) {
    const { url, requests } = await serve((request, response, count) =>
      count === 1 ? half(response, { close: true, headers }) : whole(request, response),
    );
    expect((await fetchUrl(url, { cache: scratch() })).sha256).toBe(sha256);
    expect(requests[1].headers['if-range']).toBe(headers.etag);
    expect('range' in requests[1].headers).toBe('etag' in headers);
  }
});

describe('the source folder', () => {
  test('gets each source, which -R then uses under any name, with no cache and no server', async () => {
    const { url, requests } = await serve(whole);
    const demo = retrieval([{ url, sha256 }]);
    expect((await demo.run({}, ['-R'])).code).toBe(4);
    expect((await demo.run()).code).toBe(0);
    rmSync(demo.cache, { recursive: true });
    rmSync(join(demo.folder, 'src/demo-1.0.tar.gz'));
    writeFileSync(join(demo.folder, 'src/v1.0.tgz'), bytes);
    chmodSync(join(demo.folder, 'src/v1.0.tgz'), 0o444);
    expect((await demo.run({}, ['-R'])).code).toBe(0);
    expect(requests).toHaveLength(1);
  });

  test('has a changed file refused under -R, and otherwise put aside', async () => {
    const request = { name: 'demo', version: '1.0', sources: [{ url: (await serve(whole)).url, sha256 }] };
    const options = { cache: scratch(), srcdir: scratch({ 'demo-1.0.tar.gz': 'changed' }) };
    await expect(fetchSource(request, { ...options, offline: true })).rejects.toMatchObject({ exitCode: 5 });
    await fetchSource(request, options);
    expect(filesUnder(options.srcdir).map((file) => hashOf(readFileSync(file)))).toEqual([sha256, hashOf('changed')]);
  });
});
