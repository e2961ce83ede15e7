// Which proxy the environment names for a URL, by curl's rules. Node 20 ignores these variables.
import { BlockList, isIP } from 'node:net';
import { BrigError } from '../errors.ts';
import { redactUrl } from '../redact.ts';

export function proxyFor(url: URL, env: NodeJS.ProcessEnv = process.env): URL | undefined {
  const setting = (name: string): string => (env[name] || env[name.toUpperCase()] || '').trim();
  const address = setting(`${url.protocol.slice(0, -1)}_proxy`) || setting('all_proxy');
  const exceptions =
    setting('no_proxy')
      .toLowerCase()
      .match(/[^,\s]+/g) ?? [];
  if (!address || exceptions.some((exception) => covers(exception, url))) return undefined;
  const whole = address.includes('://') ? address : `http://${address}`;
  if (/^https?:/i.test(whole) && URL.canParse(whole)) return new URL(whole);
  throw new BrigError(
    'USAGE',
    `${redactUrl(whole)}: not the address of an HTTP proxy`,
    'Set HTTPS_PROXY and HTTP_PROXY to http://HOST:PORT, or list this server in NO_PROXY.',
  );
}

/** The host name for a socket: an IPv6 address has no brackets. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}

export function portOf(url: URL): number {
  return Number(url.port || (url.protocol === 'https:' ? 443 : 80));
}

/** An exception is `*`, a domain with its sub-domains, an address or a network; the first three may have a port. */
function covers(exception: string, url: URL): boolean {
  const host = hostOf(url).replace(/\.$/, '');
  const [, network, bits] = /^(.+)\/(\d+)$/.exec(exception) ?? [];
  if (network) return inNetwork(host, network, Number(bits));
  const [, name = exception, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(exception) ?? [];
  if (port && Number(port) !== portOf(url)) return false;
  const domain = name.replace(/^(\*?\.|\[)|[.\]]$/g, '');
  return domain === '*' || host === domain || (!isIP(host) && host.endsWith(`.${domain}`));
}

function inNetwork(host: string, network: string, bits: number): boolean {
  const version = isIP(network);
  if (!version || version !== isIP(host) || bits > (version === 4 ? 32 : 128)) return false;
  const family = version === 4 ? 'ipv4' : 'ipv6';
  const networks = new BlockList();
  networks.addSubnet(network, bits, family);
  return networks.check(host, family);
}

/** The header for the user and password in a URL, if it has them. */
export function basicAuthentication(header: string, { username, password }: URL): Record<string, string> {
  if (!username && !password) return {};
  // Not decodeURIComponent, which throws on a password with a bare `%`.
  const pair = `${username}:${password}`.replace(/%([\da-f]{2})/gi, (_, hex) =>
    String.fromCharCode(Number(`0x${hex}`)),
  );
  return { [header]: `Basic ${Buffer.from(pair, 'latin1').toString('base64')}` };
}
