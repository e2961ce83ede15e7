// Every HTTP request starts here. It is built on node:http, since `fetch` unzips bodies, and since the `fetch` of
// Node 20 takes no proxy and no certificate authority.
import { type ClientRequest, request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { isIP, type Socket, connect as tcpConnect } from 'node:net';
import { connect as tlsConnect } from 'node:tls';
import { BrigError } from '../errors.ts';
import { redactUrl } from '../redact.ts';
import { formatBytes } from '../units.ts';
import { VERSION } from '../version.ts';
import { explainNetworkError, NetworkError, timedOut } from './errors.ts';
import { basicAuthentication, hostOf, portOf, proxyFor } from './proxy.ts';
import { secureContextFor } from './trust.ts';

export { NetworkError };

export interface RequestOptions {
  method?: string;
  headers?: Record<string, string>;
  body?: string | Uint8Array;
  /** A PEM file of certificate authorities to trust, beside the system's and those that the environment names. */
  caFile?: string | undefined;
  /** The idle timeout, while connecting, waiting or reading. By default BRIG_TIMEOUT seconds, or 30. */
  timeoutMs?: number | undefined;
  /** Follow redirects. By default only GET and HEAD do. Credentials are never sent to another origin. */
  followRedirects?: boolean;
}

export interface Response {
  status: number;
  statusText: string;
  headers: IncomingHttpHeaders;
  /** The bytes as sent, never unzipped. Read them to the end, or call `discard`. */
  body: AsyncIterable<Buffer>;
  discard(): void;
}

const REDIRECTS = [301, 302, 303, 307, 308];
const MAX_REDIRECTS = 20;
/** As in curl. The runtimes allow 16 KiB, and single sign-on cookies can be larger. */
const MAX_HEADERS = 300 * 1024;
const MAX_TEXT = 256 * 2 ** 20;

export function defaultTimeoutMs(): number {
  const seconds = Number(process.env.BRIG_TIMEOUT);
  return seconds > 0 ? Math.min(seconds, 86400) * 1000 : 30_000;
}

/**
 * Makes one request, through the proxy that the environment names. Any status is a response, and only a failure to
 * get one is a NetworkError. A user and password in the URL are sent as basic authentication.
 */
export async function request(address: string, options: RequestOptions = {}): Promise<Response> {
  const { method = 'GET', followRedirects = method === 'GET' || method === 'HEAD' } = options;
  const first = httpUrl(address);
  if (!first) throw new BrigError('USAGE', `${redactUrl(address)}: not an http or https URL`, 'Check the address.');
  const given = Object.entries(options.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]);
  const trusted = { ...basicAuthentication('authorization', first), ...Object.fromEntries(given) };
  const { authorization: _authorization, cookie: _cookie, ...anonymous } = trusted;
  let url = first;
  for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
    const headers = mayShareCredentials(first, url) ? trusted : anonymous;
    const response = await send(url, { ...options, method, headers }, redactUrl(address));
    const { location } = response.headers;
    if (!followRedirects || !location || !REDIRECTS.includes(response.status)) return response;
    response.discard();
    const next = httpUrl(escapeBytes(location), url);
    if (!next) throw badRedirect(address, 'redirects to something that is not an http or https URL');
    url = next;
  }
  throw badRedirect(address, `redirects more than ${MAX_REDIRECTS} times`);
}

/** The whole body, as text. */
export async function readBody(response: Response): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response.body) {
    size += chunk.length;
    if (size > MAX_TEXT) {
      throw new NetworkError(
        'NETWORK',
        `a response is larger than ${formatBytes(MAX_TEXT)}`,
        'Check the address.',
        'E2BIG',
        false,
      );
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

function httpUrl(address: string, base?: URL): URL | undefined {
  const url = URL.canParse(address, base?.href) ? new URL(address, base) : undefined;
  return url?.protocol === 'http:' || url?.protocol === 'https:' ? url : undefined;
}

/** A header comes as one character for each byte, and some servers put raw UTF-8 in a Location. */
function escapeBytes(header: string): string {
  return header.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}

function badRedirect(address: string, cause: string): NetworkError {
  return new NetworkError(
    'SERVER_REFUSED',
    `${redactUrl(address)}: ${cause}`,
    'Check the address in a browser.',
    'EREDIRECT',
    false,
  );
}

function mayShareCredentials(first: URL, url: URL): boolean {
  return url.origin === first.origin || (url.protocol === 'https:' && !first.port && url.host === first.host);
}

async function send(url: URL, options: RequestOptions, address: string): Promise<Response> {
  const { method, body, caFile, timeoutMs = defaultTimeoutMs() } = options;
  const proxy = proxyFor(url);
  const subject = proxy ? `${address} (through the proxy ${proxy.host})` : address;
  const forwarded = proxy && url.protocol === 'http:';
  const headers = {
    host: url.host,
    'user-agent': `brig/${VERSION}`,
    accept: '*/*',
    'accept-encoding': 'identity',
    ...(body === undefined ? {} : { 'content-length': Buffer.byteLength(body) }),
    ...(forwarded ? basicAuthentication('proxy-authorization', proxy) : {}),
    ...basicAuthentication('authorization', url),
    ...options.headers,
  };
  const path = `${forwarded ? url.origin : ''}${url.pathname}${url.search}`;
  try {
    const tunnel =
      proxy && !forwarded
        ? await (await import('./tunnel.ts')).openTunnel(proxy, url, { caFile, timeoutMs }, subject)
        : undefined;
    const socket = connect(forwarded ? proxy : url, caFile, tunnel);
    const outgoing = httpRequest({ method, path, headers, maxHeaderSize: MAX_HEADERS, createConnection: () => socket });
    const incoming = await responseTo(outgoing.end(body), socket, timeoutMs);
    return {
      status: incoming.statusCode ?? 0,
      statusText: incoming.statusMessage ?? '',
      headers: incoming.headers,
      body: readWithTimeout(incoming, socket, timeoutMs, subject),
      discard: () => socket.destroy(),
    };
  } catch (error) {
    throw explainNetworkError(error, subject);
  }
}

function connect(url: URL, caFile: string | undefined, tunnel?: Socket): Socket {
  const [host, port] = [hostOf(url), portOf(url)];
  if (url.protocol === 'http:') return tcpConnect({ host, port });
  const secureContext = secureContextFor(caFile);
  return tlsConnect({ host, port, secureContext, socket: tunnel, servername: isIP(host) ? undefined : host });
}

async function responseTo(outgoing: ClientRequest, socket: Socket, timeoutMs: number): Promise<IncomingMessage> {
  try {
    return await new Promise((resolve, reject) => {
      outgoing.on('response', resolve).on('error', reject);
      socket.on('error', reject).setTimeout(timeoutMs, () => reject(timedOut()));
    });
  } catch (error) {
    socket.destroy();
    throw error;
  } finally {
    socket.setTimeout(0);
  }
}

/** The timeout counts only time spent waiting for the server, not time that a slow consumer takes. */
async function* readWithTimeout(
  incoming: IncomingMessage,
  socket: Socket,
  timeoutMs: number,
  subject: string,
): AsyncGenerator<Buffer> {
  const wait = (): NodeJS.Timeout => setTimeout(() => incoming.destroy(timedOut()), timeoutMs);
  let timer = wait();
  try {
    for await (const chunk of incoming) {
      clearTimeout(timer);
      yield chunk;
      timer = wait();
    }
  } catch (error) {
    throw explainNetworkError(error, subject);
  } finally {
    clearTimeout(timer);
    socket.destroy();
  }
}
