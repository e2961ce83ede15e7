// The errors of fetching a source.
import { isWebPage } from '../archive/formats.ts';
import { BrigError } from '../system/errors.ts';
import { describeEnding, type Outcome } from '../system/process.ts';
import { redactText } from '../system/redact.ts';

/** A source that doesn't apply on this machine. It is skipped quietly, and named only if no other source works. */
export class Inapplicable extends BrigError {}

/** No source of a package could be reached, or none has the file any more. */
export class Unavailable extends BrigError {
  readonly request: { name: string; version: string };

  constructor({ kind, message, hint }: BrigError, request: Unavailable['request']) {
    super(kind, message, hint);
    this.request = request;
  }
}

export const MAX_ATTEMPTS = 5;

export function wrongHash(origin: string, expected: string, actual: string, file?: string): BrigError {
  const hashes = `\n  expected SHA-256 ${expected}\n  received SHA-256 ${actual}`;
  if (file && isWebPage(file)) {
    const hint = 'It may be the login page of the server or of a proxy. Open the address in a browser to see.';
    return new BrigError('CHECKSUM', `${origin}: a web page came in place of the file${hashes}`, hint);
  }
  const hint = 'The file was changed or compressed again. Change the sha256 only once you trust what was received.';
  return new BrigError('CHECKSUM', `${origin}: has the wrong checksum${hashes}`, hint);
}

export function notCached(origin: string): BrigError {
  return new BrigError(
    'NOT_CACHED',
    `${origin}: is not in the cache, and this run is offline`,
    'Run it once with a network, without --offline and --no-retrieve.',
  );
}

/** The last lines of a failed tool's error output, on one line and with no credentials. */
export function complaintOf(outcome: Outcome, relevant: RegExp = /./): string {
  const lines = redactText(outcome.stderr).split(/\s*[\r\n]\s*/);
  const chosen = lines.filter((line) => relevant.test(line));
  return (chosen.length > 0 ? chosen : lines.filter(Boolean)).slice(-3).join('; ') || describeEnding(outcome);
}
