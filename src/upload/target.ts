import { BrigError } from '../system/errors.ts';
import { redactUrl } from '../system/redact.ts';

/** Where documents go. */
export interface Target {
  /** With any path prefix, and no final slash. */
  server: string;
  index: string;
}

/** Checks what the user typed, with no connection made. An address with no scheme is taken as http. */
export function parseTarget(address: string, index: string): Target {
  return { server: parseServer(address.trim()), index: checkIndexName(index) };
}

function parseServer(address: string): string {
  const whole = address.includes('://') ? address : `http://${address}`;
  const url = URL.canParse(whole) ? new URL(whole) : undefined;
  if (url ? url.username || url.password : whole.includes('@')) {
    throw new BrigError(
      'USAGE',
      "the server's address holds a user or password, which others on this machine can see",
      'Leave them out, and pass -a or set BRIG_UPLOAD_USER and BRIG_UPLOAD_PASSWORD.',
    );
  }
  if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash) {
    const hint = 'Give one such as https://search.example.org:9200.';
    throw new BrigError('USAGE', `${redactUrl(address)}: not the address of a server`, hint);
  }
  return url.href.replace(/\/+$/, '');
}

function checkIndexName(name: string): string {
  const faults: [boolean, string][] = [
    [['', '.', '..'].includes(name), 'be empty, "." or ".."'],
    [name !== name.toLowerCase(), 'hold capitals'],
    [/[\\/*?"<>|,#:\s\p{Cc}]/u.test(name), 'hold a space or any of \\ / * ? " < > | , # :'],
    [/^[-_+]/.test(name), 'start with -, _ or +'],
    [Buffer.byteLength(name) > 255, 'be longer than 255 bytes'],
  ];
  const [, fault] = faults.find(([applies]) => applies) ?? [];
  if (fault) throw new BrigError('USAGE', `"${name}": an index name can't ${fault}`, 'Give another with -i.');
  return name;
}
