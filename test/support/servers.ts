// Servers on loopback, for the tests of everything that downloads.
import { readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { scratch, sh } from './index.ts';

const sockets = new Set();
const servers = [];
afterAll(() => {
  for (const socket of sockets) socket.destroy();
  for (const server of servers.splice(0)) server.close();
});

/** Serves `handle(request, response, count)`, with TLS if given a key and cert. `requests` keeps what was asked. */
export async function serve(handle, tls) {
  const requests = [];
  const listener = (request, response) => {
    requests.push(request);
    handle(request, response, requests.length);
  };
  const server = tls ? https.createServer(tls, listener) : http.createServer(listener);
  servers.push(server);
  server.on('connection', (socket) => sockets.add(socket));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address();
  return { url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}`, port, requests, server };
}

/** Answers with `bytes`, or with the part of them that a Range header asks for. */
export function sendRange(request, response, bytes, headers = {}) {
  const from = Number(/^bytes=(\d+)-$/.exec(request.headers.range ?? '')?.[1] ?? 0);
  if (from >= bytes.length) return response.writeHead(416).end();
  const range = from ? { 'content-range': `bytes ${from}-${bytes.length - 1}/${bytes.length}` } : {};
  response.writeHead(from ? 206 : 200, { 'content-length': bytes.length - from, ...range, ...headers });
  response.end(bytes.subarray(from));
}

/** A proxy that connects only to the servers of this test file. `credentials` and `tls` are optional. */
export async function serveProxy(credentials, tls) {
  const allowed = ({ headers }) => !credentials || headers['proxy-authorization'] === `Basic ${btoa(credentials)}`;
  const isOurs = (port) => servers.some((server) => server.address()?.port === Number(port));
  const proxy = await serve((request, response) => {
    if (!allowed(request)) return response.writeHead(407).end();
    const { port, pathname, search } = new URL(request.url);
    if (!isOurs(port)) return response.writeHead(403).end();
    const { method, headers } = request;
    const onward = http.request({ host: '127.0.0.1', port, path: pathname + search, method, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    request.pipe(onward.on('error', () => response.destroy()));
  }, tls);
  proxy.server.on('connect', (request, client) => {
    proxy.requests.push(request);
    if (!allowed(request)) return client.end('HTTP/1.1 407 Proxy Authentication Required\r\n\r\n');
    const port = Number(request.url.split(':').pop());
    if (!isOurs(port)) return client.end('HTTP/1.1 403 Forbidden\r\n\r\n');
    const onward = net.connect(port, '127.0.0.1', () => {
      client.write('HTTP/1.1 200 OK\r\n\r\n');
      client.pipe(onward).pipe(client);
    });
    for (const socket of [client, onward]) sockets.add(socket.on('error', () => {}));
  });
  return proxy;
}

/** A new certificate authority in `caFile`, and a key and certificate from it for the given names. */
export function privateAuthority(names = 'IP:127.0.0.1,DNS:localhost') {
  const folder = scratch({ names: `subjectAltName=${names}\n` });
  const newKey = '-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes';
  sh(
    `openssl req -x509 ${newKey} -keyout ca.key -out ca.pem -subj /CN=authority -days 2
     openssl req ${newKey} -keyout key.pem -out request.pem -subj /CN=server
     openssl x509 -req -in request.pem -CA ca.pem -CAkey ca.key -set_serial 1 -extfile names -days 2 -out cert.pem`,
    folder,
  );
  const read = (name) => readFileSync(join(folder, name));
  return { caFile: join(folder, 'ca.pem'), key: read('key.pem'), cert: read('cert.pem') };
}
