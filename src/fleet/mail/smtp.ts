import { createTransport } from 'nodemailer';
import { BrigError, errorCode, errorMessage } from '../../system/errors.ts';

import { formatBytes } from '../../system/units.ts';

export interface Envelope {
  from: string;
  to: string[];
}

export interface Server {
  host: string;
  port: number;
  /** TLS from the first byte, and not by STARTTLS. */
  secure: boolean;
  /** `plain` never starts TLS, for a relay whose certificate can't be checked. */
  plain: boolean;
  auth?: { user: string; pass: string };
}

/** The port for TLS from the first byte (RFC 8314). A server there never sends a greeting in plain text. */
const TLS_PORT = 465;
const SCHEMES = ['smtp:', 'smtps:', 'smtp+plain:'];
const FORMS = 'Write it as HOST[:PORT], or smtp://[USER@]HOST[:PORT], with smtps:// for TLS from the start.';

export function parseServer(text: string): Server {
  const address = text.includes('://') ? text : `smtp://${text}`;
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url?.hostname || !SCHEMES.includes(url.protocol)) {
    throw new BrigError('USAGE', `"${text.replace(/[^/]*@/, '')}" is not a mail server's address`, FORMS);
  }
  const secure = url.protocol === 'smtps:' || (url.protocol === 'smtp:' && Number(url.port) === TLS_PORT);
  const user = decodePart(url.username) || process.env.BRIG_SMTP_USER;
  const pass = decodePart(url.password) || process.env.BRIG_SMTP_PASSWORD;
  if (user && !pass) {
    throw new BrigError('USAGE', `no password for ${user} at ${url.hostname}`, 'Set BRIG_SMTP_PASSWORD.');
  }
  return {
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port) || (secure ? TLS_PORT : 25),
    secure,
    plain: url.protocol === 'smtp+plain:',
    auth: user && pass ? { user, pass } : undefined,
  };
}

function decodePart(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

export async function sendBySmtp(server: Server, envelope: Envelope, raw: Buffer): Promise<void> {
  const { host, port, secure, plain, auth } = server;
  // Mail to this machine crosses no network, and a local server's certificate is nearly always self-signed.
  const ignoreTLS = plain || (!auth && isLoopback(host));
  const transport = createTransport({
    ...{ host, port, secure, auth, ignoreTLS },
    requireTLS: auth !== undefined && !plain && !isLoopback(host),
    ...{ connectionTimeout: 30_000, greetingTimeout: 30_000, socketTimeout: 120_000 },
  });
  const subject = `mail server ${host}:${port}`;
  const { rejectedErrors = [] } = await transport
    .sendMail({ envelope: { ...envelope }, raw })
    .catch((error: Refusal) => {
      const refusals = error.rejectedErrors ?? [error];
      throw new BrigError('NETWORK', `${subject}: ${describeRefusals(refusals)}`, hintsFor(refusals, server, raw));
    })
    .then((result) => result as { rejectedErrors?: Refusal[] })
    .finally(() => transport.close());
  if (rejectedErrors.length === 0) return;
  const hint = `The others got the message. ${hintsFor(rejectedErrors, server, raw)}`;
  throw new BrigError('PARTIAL', `${subject}: ${describeRefusals(rejectedErrors)}`, hint);
}

/** An error from nodemailer. */
interface Refusal extends Error {
  /** The server's reply, which starts with its code. */
  response?: string;
  responseCode?: number;
  /** What the server was answering, such as `RCPT TO`. */
  command?: string;
  recipient?: string;
  rejectedErrors?: Refusal[];
}

const REFUSED: Record<string, string> = { 'MAIL FROM': 'the sender', DATA: 'the message', CONN: 'the connection' };

function describeRefusals(refusals: readonly Refusal[]): string {
  const describe = (error: Refusal): string => {
    const what = error.recipient ?? REFUSED[error.command ?? ''];
    return what && error.responseCode ? `refused ${what} (${error.response})` : errorMessage(error);
  };
  return refusals.map(describe).join('; ').replace(/\s+/g, ' ');
}

function hintsFor(refusals: readonly Refusal[], server: Server, raw: Buffer): string {
  return [...new Set(refusals.map((error) => replyHint(error, raw) ?? connectionHint(error, server)))].join(' ');
}

function isLoopback(host: string): boolean {
  return /^(?:localhost|127(?:\.\d+){3}|::1)$/i.test(host);
}

/** The reply codes are those of RFC 5321, and the dotted ones of RFC 3463. */
function replyHint(error: Refusal, raw: Buffer): string | undefined {
  const { responseCode: code = 0, response = '', command } = error;
  if (code >= 400 && code < 500)
    return 'The refusal is temporary, as with greylisting or a busy server. Send it again later.';
  if (errorCode(error) === 'EAUTH') return 'Check the user name, and BRIG_SMTP_PASSWORD.';
  if (code === 530) return 'The server wants a login or TLS: write smtp://USER@HOST, and set BRIG_SMTP_PASSWORD.';
  if (/\b5\.2\.2\b/.test(response) || (code === 552 && /quota|full/i.test(response)))
    return "The recipient's mailbox is full.";
  if (code === 552 || /\b5\.(3\.4|2\.3)\b/.test(response)) {
    return `The message (${formatBytes(raw.length)}) is too large for the server or the mailbox. Raise that limit, or send less.`;
  }
  if (command === 'MAIL FROM') return 'Set a sender that the server accepts with --from.';
  if (code >= 500 && /\b5\.7\.\d|relay/i.test(response))
    return "The server's policy forbids this mail. It may need a login, or another --from.";
  if (errorCode(error) === 'EENVELOPE') return 'Check the addresses; --from sets the sender.';
  return code >= 500 ? "Show this reply to the mail server's administrator." : undefined;
}

function connectionHint(error: Refusal, { secure }: Server): string {
  if (/greeting never received/i.test(errorMessage(error)) && !secure) {
    return 'If this port expects TLS from the start, write smtps://HOST:PORT.';
  }
  if (/wrong.version.number/i.test(errorMessage(error)))
    return 'This port does not start with TLS. Write smtp://HOST:PORT.';
  if (/certificate|TLS/i.test(errorMessage(error))) {
    return "Name your CA's file in NODE_EXTRA_CA_CERTS, or send unencrypted with smtp+plain://HOST.";
  }
  return 'Check its name and port, and that it takes mail from this host.';
}
