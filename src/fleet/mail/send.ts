import { hostname, userInfo } from 'node:os';
import { buffer } from 'node:stream/consumers';
import addressparser from 'nodemailer/lib/addressparser';
import MailComposer from 'nodemailer/lib/mail-composer';
import { BrigError } from '../../system/errors.ts';
import { describeEnding, run } from '../../system/process.ts';
import { which } from '../../system/which.ts';
import { type Envelope, parseServer, sendBySmtp } from './smtp.ts';

export interface Message {
  subject: string;
  text: string;
  html?: string;
  /** Keep this user's and host's names out of the headers. */
  anonymous?: boolean;
  attachments?: { filename: string; contentType: string; content: Buffer }[];
}

export interface Route {
  to: readonly string[];
  from?: string;
  /** An SMTP server. With none here or in $BRIG_SMTP, mail goes to sendmail. */
  smtp?: string;
}

export type Send = (message: Message) => Promise<void>;

const SENDMAIL_TIMEOUT_MS = 120_000;

/**
 * Returns a function that sends mail. The settings are checked now, so that a mistake is reported before any work is
 * done.
 */
export function mailer(route: Route): Send {
  const envelope = envelopeOf(route);
  const named = route.smtp ?? (process.env.BRIG_SMTP || undefined);
  if (named !== undefined) {
    const server = parseServer(named);
    return async (message) => sendBySmtp(server, envelope, await compose(message, route, 'windows'));
  }
  const sendmail = which('sendmail') ?? which('/usr/lib/sendmail');
  if (!sendmail) {
    throw new BrigError('NO_PROGRAM', 'sendmail: not found', 'Name a mail server with --smtp HOST[:PORT].');
  }
  return async (message) => {
    const args = ['-i', ...(route.from ? ['-f', envelope.from] : []), '--', ...envelope.to];
    const outcome = await run(sendmail, args, { input: await compose(message, route), timeoutMs: SENDMAIL_TIMEOUT_MS });
    if (outcome.ok) return;
    const cause = `${sendmail} ${describeEnding(outcome)}\n${outcome.stderr}`.trim();
    throw new BrigError('NETWORK', cause, "See the system's mail log, or name a mail server with --smtp.");
  };
}

export function envelopeOf({ to, from }: Route): Envelope {
  return {
    from: from === undefined ? ownAddress() : parseAddress(from).address,
    to: to.map((text) => parseAddress(text).address),
  };
}

/** The message as it is sent. */
export function compose(
  { anonymous, ...message }: Message,
  route: Route,
  newline: 'unix' | 'windows' = 'unix',
): Promise<Buffer> {
  const composer = new MailComposer({
    ...message,
    from:
      route.from === undefined
        ? { name: 'Brig', address: anonymous ? 'brig@localhost' : ownAddress() }
        : parseAddress(route.from),
    to: route.to.map(parseAddress),
    headers: { 'Auto-Submitted': 'auto-generated' },
    newline,
  });
  return buffer(composer.compile().createReadStream());
}

/** `ops@example.org`, `Name <ops@example.org>`, or a local user such as `root`. */
function parseAddress(text: string): { name: string; address: string } {
  const [first, second] = addressparser(text, { flatten: true });
  const { name, address } = first?.address ? first : { name: '', address: text.trim() };
  // Sendmail would read a leading `-`, `|` or `/` as a flag, a program or a file.
  const isPlain = /^[^-|/\s@<>,;:"][^\s@<>,;:"]*(?:@[^\s@<>,;"]+)?$/.test(address) && !/\p{Cc}/u.test(text);
  if (isPlain && !second) return { name, address };
  throw new BrigError('USAGE', `${JSON.stringify(text)} is not a mail address`, 'Write one as name@example.org.');
}

function ownAddress(): string {
  const domain = hostname().replace(/[^\w.-]/g, '-');
  try {
    return `${userInfo().username}@${domain}`;
  } catch {
    // A container may run under a user id that has no name.
    return `brig@${domain}`;
  }
}
