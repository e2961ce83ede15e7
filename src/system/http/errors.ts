import { BrigError, type ErrorKind, errorCode, errorMessage } from '../errors.ts';

/** A request that got no complete response. Its exit code is 4. */
export class NetworkError extends BrigError {
  /** Such as ECONNREFUSED, ECONNRESET, EPIPE or ETIMEDOUT. */
  readonly code: string;
  /** Whether trying again may help. A retry can't help with a certificate that isn't trusted. */
  readonly transient: boolean;

  constructor(kind: ErrorKind, message: string, hint: string, code: string, transient: boolean) {
    super(kind, message, hint);
    this.code = code;
    this.transient = transient;
  }
}

const CHECK_ADDRESS = 'Check the address and the network. Behind a proxy, set HTTPS_PROXY and HTTP_PROXY.';
const TRY_AGAIN = 'Check the server and the network, then run the command again.';
export const TRUST_AUTHORITY = "For a private certificate authority, set SSL_CERT_FILE to the authority's PEM file.";
const CHECK_CLOCK = "Check this machine's date and time. If they are right, tell the server's owner.";
const USE_ITS_NAME = 'Use a host name that the certificate lists.';

const CERTIFICATE_CODE = /CERT|SIGNATURE|ISSUER/;

const KNOWN: Record<string, [cause: string, hint: string, transient: boolean]> = {
  ECONNREFUSED: ['the connection was refused', CHECK_ADDRESS, true],
  ECONNRESET: ['the connection closed early', TRY_AGAIN, true],
  EPIPE: ['the connection closed early', TRY_AGAIN, true],
  ETIMEDOUT: ['timed out', CHECK_ADDRESS, true],
  EAI_AGAIN: ['no name server answered', CHECK_ADDRESS, true],
  ENOTFOUND: ['no such host', CHECK_ADDRESS, false],
  EHOSTUNREACH: ['the host is unreachable', CHECK_ADDRESS, true],
  ENETUNREACH: ['the network is unreachable', CHECK_ADDRESS, false],
  CERT_HAS_EXPIRED: ["the server's certificate has expired", CHECK_CLOCK, false],
  CERT_NOT_YET_VALID: ["the server's certificate is not valid yet", CHECK_CLOCK, false],
  ERR_TLS_CERT_ALTNAME_INVALID: ["the server's certificate is for another name", USE_ITS_NAME, false],
};

/** Turns a socket error into a message and a hint. */
export function explainNetworkError(error: unknown, subject: string): BrigError {
  if (error instanceof BrigError) return error;
  const code = errorCode(error) ?? 'EUNKNOWN';
  const [cause, hint, transient] = KNOWN[code] ?? describeUnknown(code, errorMessage(error));
  return new NetworkError(
    CERTIFICATE_CODE.test(code) ? 'CERTIFICATE' : 'NETWORK',
    `${subject}: ${cause}`,
    hint,
    code,
    transient,
  );
}

function describeUnknown(code: string, message: string): [cause: string, hint: string, transient: boolean] {
  if (CERTIFICATE_CODE.test(code)) {
    return [`the server's certificate is not trusted (${message})`, TRUST_AUTHORITY, false];
  }
  if (/^(EPROTO|ERR_SSL|HPE_)/.test(code)) {
    return [`the server speaks another protocol (${code})`, 'Check the port, and http:// against https://.', false];
  }
  return [message || code, TRY_AGAIN, true];
}

export function timedOut(): Error {
  return Object.assign(new Error('timed out'), { code: 'ETIMEDOUT' });
}
