// Requests to one index. They use only what Elasticsearch 7, 8 and 9 and OpenSearch have in common, so nothing asks
// which server it is. Elastic's own client refuses OpenSearch.

import { BrigError } from '../system/errors.ts';
import { TRUST_AUTHORITY } from '../system/http/errors.ts';
import { NetworkError, readBody, request } from '../system/http/request.ts';
import { backOff, parseRetryAfter } from '../system/http/retry.ts';
import { redactUrl } from '../system/redact.ts';
import { isRecord, parseJson } from '../system/text.ts';
import type { Credentials } from './credentials.ts';
import type { Target } from './target.ts';

export interface Connection extends Target {
  credentials: Credentials | undefined;
  caFile: string | undefined;
  timeoutMs: number;
  /** How often to try again in a row, while the server is busy or away. */
  retries: number;
}

export interface Reply {
  status: number;
  /** Empty unless the body is a JSON object. */
  json: Record<string, unknown>;
  /** The server's own words, if the status is a failure. */
  reason: string;
  retryAfterMs: number;
}

export type Endpoint = '' | '/_mapping' | '/_bulk' | '/_search' | '/_refresh';

const REASON_LENGTH = 500;

/** Whether the same request may succeed later. */
export function isBusy(status: number): boolean {
  return [429, 502, 503, 504].includes(status);
}

/** Makes one request. A temporary failure is returned, and any other failure is thrown. */
export async function call(
  connection: Connection,
  method: 'PUT' | 'POST',
  endpoint: Endpoint,
  body: string | Uint8Array,
): Promise<Reply | NetworkError> {
  const { server, index, credentials, caFile, timeoutMs } = connection;
  const headers = {
    accept: 'application/json',
    'content-type': endpoint === '/_bulk' ? 'application/x-ndjson' : 'application/json',
    ...(credentials && { authorization: credentials.header }),
  };
  try {
    const url = `${server}/${encodeURIComponent(index)}${endpoint}`;
    const response = await request(url, { method, headers, body, caFile, timeoutMs, followRedirects: false });
    const { status, statusText } = response;
    // A server that refuses a body may close the connection before its answer is complete.
    const text = await readBody(response).catch((error) => (status >= 300 ? '' : Promise.reject(error)));
    if (status >= 300 && status < 400) throw redirected(server, response.headers.location);
    const json = parseObject(text);
    const words = json.error ?? json.message ?? (/^\s*</.test(text) ? '' : text);
    const reason = status >= 300 ? reasonOf(words || statusText, connection) : '';
    return { status, json, reason, retryAfterMs: parseRetryAfter(response.headers['retry-after']) };
  } catch (error) {
    if (!(error instanceof NetworkError)) throw error;
    if (error.transient) return error;
    const isUntrusted = error.hint === TRUST_AUTHORITY;
    throw isUntrusted ? new BrigError('CERTIFICATE', error.message, 'Name a private authority with --ca FILE.') : error;
  }
}

/** Like `call`, but waits and tries again while the server is busy. */
export async function callWithRetries(...request: Parameters<typeof call>): Promise<Reply | NetworkError> {
  for (let failures = 1; ; failures++) {
    const reply = await call(...request);
    if (reply instanceof NetworkError || !isBusy(reply.status) || failures > request[0].retries) return reply;
    await backOff(failures, reply.retryAfterMs);
  }
}

function parseObject(text: string): Record<string, unknown> {
  try {
    const value: unknown = parseJson(text, 'the answer');
    return isRecord(value) ? value : {};
  } catch {
    return {};
  }
}

/** An error as the server gives it, which is text or a chain of causes, on one line. */
export function reasonOf(error: unknown, { credentials }: Pick<Connection, 'credentials'>): string {
  const parts = isRecord(error) ? [] : [error];
  for (let cause = error; isRecord(cause); cause = cause.caused_by) parts.push(cause.type, cause.reason);
  let text = parts.filter((part) => typeof part === 'string').join(': ');
  for (const secret of credentials?.secrets ?? []) text = text.replaceAll(secret, '***');
  return text.replace(/\s+/g, ' ').trim().slice(0, REASON_LENGTH) || 'no reason given';
}

function redirected(server: string, location: string = 'another address'): BrigError {
  return new BrigError(
    'SERVER_REFUSED',
    `${server}: redirects to ${redactUrl(location)}`,
    'Documents and credentials go only to the server that you name. If that is the right one, give it with -u.',
  );
}

const HINTS = new Map([
  [401, 'Pass -a, or set BRIG_UPLOAD_API_KEY, or BRIG_UPLOAD_USER and BRIG_UPLOAD_PASSWORD, and check them.'],
  [
    403,
    'On this index the user needs create_index, index and read. OpenSearch also needs cluster_composite_ops on the cluster.',
  ],
]);

/** Whether the error came from the search server itself, and not from a proxy or another program. */
export function isServerRefusal({ json }: Reply): boolean {
  return isRecord(json.error) && typeof json.error.type === 'string';
}

/** The error for a failure that ends the upload. */
export function failureOf(reply: Reply | NetworkError, { server }: Target): BrigError {
  if (reply instanceof NetworkError) return reply;
  const { status, reason } = reply;
  const cause = reason ? ` (${reason})` : ', but not as Elasticsearch or OpenSearch does';
  return new BrigError('SERVER_REFUSED', `${server}: answered ${status}${cause}`, HINTS.get(status) ?? hintFor(reply));
}

function hintFor(reply: Reply): string {
  if (reply.status >= 500 || isBusy(reply.status))
    return 'Run the command again later: what has arrived is not added twice.';
  return isServerRefusal(reply)
    ? "Name another index with -i, or show this to the server's administrator."
    : 'Check that -u is the address of the server itself (usually port 9200), and not of its dashboards.';
}
