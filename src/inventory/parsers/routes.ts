import type { Entry } from '../model.ts';
import { addressFromWords, ipv6FromHex, prefixOfMask } from './addresses.ts';
import { blocks, lines, numberIn, pairs, words } from './text.ts';

type Route = Entry<'routes'>;

function network(address: string, prefix: number): string {
  return prefix === 0 ? 'default' : `${address}/${prefix}`;
}

/** /proc/net/route */
export function parseProcRoutes(text: string): Route[] {
  return lines(text)
    .slice(1)
    .map(words)
    .map(([name, destination = '', gateway = '', , , , metric, mask = '']) => ({
      destination: network(addressFromWords(destination), prefixOfMask(mask)),
      gateway: /^0*$/.test(gateway) ? undefined : addressFromWords(gateway),
      interface: name,
      family: 'ipv4',
      metric: numberIn(metric),
    }));
}

/** The kernel's flags for its own addresses, anycast, cached routes, and the route of last resort that rejects. */
const NOT_MAIN_TABLE = 0x80000000 | 0x00100000 | 0x01000000 | 0x0200;

/** /proc/net/ipv6_route, which mixes all tables. */
export function parseProcRoutes6(text: string): Route[] {
  return lines(text)
    .map(words)
    .filter(
      (row) => row.length === 10 && !(Number.parseInt(row[8] ?? '', 16) & NOT_MAIN_TABLE) && !row[0]?.startsWith('ff'),
    )
    .map(([destination = '', prefix = '', , , gateway = '', metric = '', , , , name]) => ({
      destination: network(ipv6FromHex(destination), Number.parseInt(prefix, 16)),
      gateway: /^0*$/.test(gateway) ? undefined : ipv6FromHex(gateway),
      interface: name,
      family: 'ipv6',
      metric: numberIn(String(Number.parseInt(metric, 16))),
    }));
}

const ROUTE_TYPE = /^(?:unicast|blackhole|unreachable|prohibit|throw|local|broadcast|multicast|anycast)$/;

/** `ip route`. A multipath route gives an entry for each next hop. Cached routes and other tables are left out. */
export function parseIpRoute(text: string): Route[] {
  return blocks(text, /^\S/).flatMap((block) => {
    const [own = [], ...hops] = block.split(/\bnexthop /).map(words);
    const after = (row: string[], word: string): string | undefined =>
      row.includes(word) ? row[row.indexOf(word) + 1] : undefined;
    if (own.includes('cache') || (after(own, 'table') ?? 'main') !== 'main') return [];
    const destination = own[ROUTE_TYPE.test(own[0] ?? '') ? 1 : 0] ?? '';
    return (hops.length > 0 ? hops : [own]).map((hop) => {
      // An IPv4 route may have an IPv6 next hop, which is written `via inet6 ADDRESS`.
      const via = after(hop, 'via');
      const isSix = `${destination}${via}`.includes(':') || own.includes('pref');
      return {
        destination: withPrefixLength(destination),
        gateway: via === 'inet6' || via === 'inet' ? after(hop, via) : via,
        interface: after(hop, 'dev'),
        family: isSix ? 'ipv6' : 'ipv4',
        metric: numberIn(after(own, 'metric')),
      };
    });
  });
}

/** Tools print the route to one host without its prefix length. */
function withPrefixLength(destination: string): string {
  if (/^\d+(?:\.\d+){3}$/.test(destination)) return `${destination}/32`;
  return /::|^(?:\w+:){7}/.test(destination) && !destination.includes('/') ? `${destination}/128` : destination;
}

/** In place of a next hop, the BSDs print the link, the interface, or a hardware address. */
const NO_GATEWAY = /^(?:link#.*|0\.0\.0\.0|::|\*|[\da-f]{1,2}(?:[:.][\da-f]{1,2}){5})$/;

/** `netstat -r` of macOS, FreeBSD and Linux. The neighbours that macOS lists among its routes are left out. */
export function parseNetstatRoutes(text: string): Route[] {
  let heading: string[] = [];
  let family = 'ipv4';
  return lines(text).flatMap((line) => {
    const row = words(line);
    if (/^Internet6?:/.test(line)) family = line.startsWith('Internet6') ? 'ipv6' : 'ipv4';
    if (row[0] === 'Destination') heading = row;
    if (row === heading || heading.length === 0 || row.length < 4) return [];
    const cell = (name: string): string | undefined => row[heading.indexOf(name)];
    const [destination = '', gateway = ''] = row;
    if (/W/.test(cell('Flags') ?? '')) return [];
    const mask = cell('Genmask');
    // A column before it may be blank, but only it starts with a letter.
    const name = row.slice(3).findLast((word) => /^[a-z]/i.test(word));
    return {
      destination: mask
        ? network(destination, prefixOfMask(mask))
        : spellOut(destination, /H/.test(cell('Flags') ?? '')),
      gateway: NO_GATEWAY.test(gateway) || gateway === name ? undefined : gateway,
      interface: name,
      family,
      metric: numberIn(cell('Metric')),
    };
  });
}

/** macOS writes 192.168.1.0/24 as `192.168.1`, and later versions of FreeBSD write the default route in numbers. */
function spellOut(destination: string, isHost: boolean): string {
  if (/^(?:0\.0\.0\.0(?:\/0)?|::\/0)$/.test(destination)) return 'default';
  if (!/^\d+(?:\.\d+){0,2}(?:\/\d+)?$/.test(destination)) {
    // Without -n, netstat cuts off the end of a long destination, and its prefix length with it.
    return isHost ? withPrefixLength(destination) : destination;
  }
  const [address = '', prefix] = destination.split('/');
  const bytes = address.split('.');
  return `${[...bytes, 0, 0, 0].slice(0, 4).join('.')}/${prefix ?? bytes.length * 8}`;
}

/** `route -n get default` */
export function parseRouteGet(text: string): Route[] {
  const fields = pairs(text);
  const [destination, gateway] = [fields.get('destination'), fields.get('gateway')];
  if (!destination) return [];
  const family = `${destination}${gateway}`.includes('::') || (gateway?.split(':').length ?? 0) > 6 ? 'ipv6' : 'ipv4';
  const mask = /^[\d.]+$/.exec(fields.get('mask') ?? '')?.[0];
  return [
    {
      destination: mask
        ? network(destination, prefixOfMask(mask))
        : spellOut(destination.replace(/^::$/, '::/0'), true),
      gateway: NO_GATEWAY.test(gateway ?? '') ? undefined : gateway,
      interface: fields.get('interface'),
      family,
    },
  ];
}
