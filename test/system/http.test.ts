import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { proxyFor } from '../../src/system/http/proxy.ts';
import { readBody, request } from '../../src/system/http/request.ts';
import { redactText, redactUrl } from '../../src/system/redact.ts';
import { privateAuthority, serve, serveProxy } from '../support/servers.ts';

afterEach(() => vi.unstubAllEnvs());

describe('request', () => {
  test('sends a method, headers and a body through a proxy, trusting the given authority', async () => {
    const authority = privateAuthority();
    const { url } = await serve(async (asked, response) => {
      response.writeHead(400).end(`${asked.method} ${asked.headers['content-type']} ${await buffer(asked)}`);
    }, authority);
    const proxy = await serveProxy();
    vi.stubEnv('HTTPS_PROXY', proxy.url);
    const options = { method: 'PUT', headers: { 'Content-Type': 'text/plain' }, body: 'café' };
    const response = await request(url, { ...options, caFile: authority.caFile });
    expect([response.status, await readBody(response)]).toEqual([400, 'PUT text/plain café']);
    await expect(request(url, options)).rejects.toMatchObject({ exitCode: 4, transient: false });
    expect(proxy.requests).toHaveLength(2);
  });

  test('checks the certificate of an IP address through a proxy, which https-proxy-agent alone does not', async () => {
    const authority = privateAuthority('DNS:localhost');
    const { url } = await serve((_, response) => response.end(), authority);
    const proxy = await serveProxy();
    const options = { ca: readFileSync(authority.caFile), agent: new HttpsProxyAgent(proxy.url) };
    expect((await once(https.get(url, options), 'response'))[0].statusCode).toBe(200);
    vi.stubEnv('HTTPS_PROXY', proxy.url);
    await expect(request(url, { caFile: authority.caFile })).rejects.toThrow('is for another name');
  });

  test('tunnels through a proxy that uses TLS and a password with a bare %', async () => {
    const authority = privateAuthority();
    const { url } = await serve((_, response) => response.end('text'), authority);
    const proxy = await serveProxy('me:100%', authority);
    vi.stubEnv('HTTPS_PROXY', proxy.url.replace('//', '//me:100%@'));
    expect(await readBody(await request(url, { caFile: authority.caFile }))).toBe('text');
  });

  test('times out when the proxy is silent, and closes the connection', async () => {
    const proxy = await serve(() => {});
    const closed = once(proxy.server, 'connect').then(([, socket]) => once(socket.resume(), 'end'));
    vi.stubEnv('HTTPS_PROXY', proxy.url);
    const asking = request(proxy.url.replace('http', 'https'), { timeoutMs: 500 });
    await expect(asking).rejects.toMatchObject({ exitCode: 4, code: 'ETIMEDOUT' });
    await closed;
  });

  test('does not follow a redirect of a POST', async () => {
    const { url, requests } = await serve((_, response) => response.writeHead(302, { location: '/login' }).end());
    expect((await request(url, { method: 'POST', body: '' })).status).toBe(302);
    expect(requests).toHaveLength(1);
  });

  test('does not time out while a slow consumer pauses', async () => {
    const { url } = await serve((_, response) => response.write('a', () => setTimeout(() => response.end('b'), 50)));
    let text = '';
    for await (const chunk of (await request(url, { timeoutMs: 1000 })).body)
      text += await sleep(text ? 0 : 1200, chunk);
    expect(text).toBe('ab');
  });

  test('says that the proxy wants a password, without showing the wrong one', async () => {
    vi.stubEnv('HTTPS_PROXY', (await serveProxy('me:right')).url.replace('//', '//me:wrong@'));
    const error = await request((await serve(() => {})).url.replace('http', 'https')).catch((thrown) => thrown);
    expect(error.message).toMatch(/the proxy answered 407/);
    expect(error.message + error.hint).not.toContain('wrong');
  });
});

describe('proxyFor', () => {
  test.each([
    ['example.org', 'https://example.org', false],
    ['example.org', 'https://www.example.org', false],
    ['a.test, .Example.org', 'https://example.org', false],
    ['*.example.org', 'https://a.example.org:8443', false],
    ['example.org', 'https://badexample.org', true],
    ['example.org:8443', 'https://example.org', true],
    ['example.org:443', 'https://example.org', false],
    ['*', 'https://example.org', false],
    ['10.0.0.0/8', 'https://10.1.2.3', false],
    ['10.0.0.0/8,fd00::/8,x/99', 'https://11.1.2.3', true],
    ['2.3', 'https://10.1.2.3', true],
    ['::1', 'https://[::1]:8443', false],
    ['[::1]:8443', 'https://[::1]:8443', false],
  ])('with NO_PROXY=%s, %s is proxied: %s', (NO_PROXY, url, proxied) => {
    expect(proxyFor(new URL(url), { HTTPS_PROXY: 'proxy:3128', NO_PROXY })?.href).toBe(
      proxied ? 'http://proxy:3128/' : undefined,
    );
  });

  test('goes by the scheme, and refuses SOCKS by name', () => {
    expect(proxyFor(new URL('http://example.org'), { HTTPS_PROXY: 'proxy:1' })).toBeUndefined();
    expect(() => proxyFor(new URL('http://example.org'), { all_proxy: 'socks5://me:pw@proxy:1' })).toThrow(
      /^socks5:\/\/proxy:1: not/,
    );
  });
});

test.each([
  ['https://me:p@ss@host/a@b?x=1', 'https://host/a@b?x=1'],
  ['https://token@host/', 'https://host/'],
  ['https://me:pa/ss@host/file', 'https://host/file'],
  ['https://host/f?X-Amz-Signature=s&v=2&api_key=k#part', 'https://host/f?v=2#part'],
  ['https://host/@scope/name?keyword=a', 'https://host/@scope/name?keyword=a'],
  ['git@host:group/app.git', 'git@host:group/app.git'],
])('%s is shown as %s', (url, shown) => expect(redactUrl(url)).toBe(shown));

test('every URL in a text is redacted, and its quotes are kept', () => {
  const text = `url = "https://me:it's@host/a?token=t" # or 'http://u:p@host/b', me@example.org`;
  expect(redactText(text)).toBe(`url = "https://host/a" # or 'http://host/b', me@example.org`);
});
