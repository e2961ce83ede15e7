import { EventEmitter } from 'node:events';
import type { ClientRequest } from 'node:http';
import type { Socket } from 'node:net';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { NetworkError, timedOut } from './errors.ts';
import { basicAuthentication, hostOf, portOf } from './proxy.ts';
import { secureContextFor } from './trust.ts';

/**
 * A plain connection to the server, through the proxy. The caller adds TLS to it, because the library would check
 * the certificate of a server that is given by IP address against the wrong name.
 */
export async function openTunnel(
  proxy: URL,
  url: URL,
  { caFile, timeoutMs }: { caFile: string | undefined; timeoutMs: number },
  subject: string,
): Promise<Socket> {
  const timeout = new AbortController();
  const timer = setTimeout(() => timeout.abort(), timeoutMs);
  // The password goes in a header. In the URL, the library would fail on a bare `%`, and print it under DEBUG=*.
  const agent = new HttpsProxyAgent(proxy.origin, {
    headers: basicAuthentication('proxy-authorization', proxy),
    signal: timeout.signal,
    ...(proxy.protocol === 'https:' && { secureContext: secureContextFor(caFile) }),
  });
  let reply = { statusCode: 0, statusText: '' };
  const events = new EventEmitter().once('proxyConnect', (response) => (reply = response));
  const socket = await agent
    .connect(events as ClientRequest, { host: hostOf(url), port: portOf(url), secureEndpoint: false })
    .catch((error) => Promise.reject(timeout.signal.aborted ? timedOut() : error))
    .finally(() => clearTimeout(timer));
  const { statusCode, statusText } = reply;
  if (statusCode === 200) return socket;
  throw new NetworkError(
    'NETWORK',
    `${subject}: the proxy answered ${statusCode} ${statusText}`,
    statusCode === 407
      ? 'Give the proxy a user and password, as in HTTPS_PROXY=http://USER:PASSWORD@HOST:PORT.'
      : 'Check that the proxy allows this server, or list the server in NO_PROXY.',
    'EPROXY',
    statusCode >= 500,
  );
}
