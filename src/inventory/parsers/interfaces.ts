// Network interfaces as ifconfig, ip and netstat list them.
import type { Entry } from '../model.ts';
import { maskOfPrefix, prefixOfMask, withoutZone } from './addresses.ts';
import { blocks, lines, numberIn, words } from './text.ts';

export type Interface = Entry<'interfaces'> & { name: string; addresses: string[] };

/** The kinds of IPv6 address, best first: global, unique local, any other, loopback, and link-local. */
const SCOPES = [/^[23]\w{3}:/, /^f[cd]\w\w:/i, /^(?!::1(?:\/|$)|fe[89ab]\w:)/i, /^::1/, /^fe/i];

function unlessNone(addresses: string[]): string[] | undefined {
  return addresses.length > 0 ? addresses : undefined;
}

/** Adds the keys that PyBrIG had, from the list of all addresses. */
export function withMainAddresses({ name, hwaddr, addresses, ...rest }: Interface): Interface {
  const [address, prefix] = addresses.find((entry) => !entry.includes(':'))?.split('/') ?? [];
  const sixes = addresses.filter((entry) => entry.includes(':'));
  const rank = (entry: string): number =>
    rest.temporary_addresses?.includes(entry) ? SCOPES.length : SCOPES.findIndex((scope) => scope.test(entry));
  const address6 = sixes.sort((one, other) => rank(one) - rank(other))[0]?.split('/')[0];
  const netmask = prefix ? maskOfPrefix(Number(prefix)) : undefined;
  return { name, hwaddr, address, netmask, address6, addresses, ...rest };
}

export const IFCONFIG_HEADING: RegExp = /^\S+(?:: flags=|\s+Link )/;

/** `ifconfig -a` of macOS, FreeBSD, BusyBox and old and new net-tools. The old one's labels may be translated. */
export function parseIfconfig(text: string): Interface[] {
  return blocks(text, IFCONFIG_HEADING).map((block) => {
    const flags = /flags=\w+<([^>]*)>/.exec(block)?.[1] ?? lines(block).find((line) => line.includes('MTU:')) ?? '';
    const status = /\bstatus: (\w+)/.exec(block)?.[1];
    const media = /(?<!supported )media: (.*)/.exec(block)?.[1] ?? '';
    const [, rate, giga] = /\b(\d{1,6}(?:\.\d)?)(G?)base/i.exec(media) ?? [];
    return {
      name: words(block)[0]?.replace(/:$/, '') ?? '',
      hwaddr: /\b(?:ether|lladdr|infiniband|HWaddr|Adresse|direcciónHW) ((?:[\da-f]{2}:){5,}[\da-f]{2})/i
        .exec(block)?.[1]
        ?.toLowerCase(),
      addresses: lines(block).flatMap(ifconfigAddress),
      temporary_addresses: unlessNone(
        lines(block)
          .filter((line) => / temporary\b/.test(line))
          .flatMap(ifconfigAddress),
      ),
      up: /\bUP\b/.test(flags),
      carrier: status ? ['active', 'associated', 'running'].includes(status) : /\bRUNNING\b/.test(flags),
      mtu: numberIn(/\bmtu[ :](\d+)/i.exec(block)?.[1]),
      speed: rate ? Number(rate) * (giga ? 1000 : 1) : undefined,
      duplex: /\b(full|half)-duplex/.exec(media)?.[1],
    };
  });
}

function ifconfigAddress(line: string): string[] {
  if (!/^\s*(?:\S+ )?inet6?\b/.test(line) || /^\s*tunnel/.test(line)) return [];
  const found = words(line)
    .map((word) => withoutZone(word.replace(/^(?:add?r|Adresse|inet):(?=\d)/i, '')))
    .find((word) => /^(?:\d+\.\d+\.\d+\.\d+|[\da-f]*:[\da-f]*:[\da-f:.]*)(?:\/\d+)?$/i.test(word));
  if (!found) return [];
  const mask = /(?:netmask |\bM[aá]s\w*:)(\S+)/.exec(line)?.[1];
  const prefix = /prefixlen (\d+)/.exec(line)?.[1] ?? (mask && prefixOfMask(mask));
  return [found.includes('/') || prefix === undefined ? found : `${found}/${prefix}`];
}

export function parseIpAddress(text: string): Interface[] {
  return blocks(text, /^\d+: /).map((block) => {
    const flags = /<([^>]*)>/.exec(block)?.[1]?.split(',') ?? [];
    const addresses = [...block.matchAll(/^ +inet6? ([^\s/]+)(?: peer [^\s/]+)?(\/\d+)?(.*)/gm)];
    const spelt = ([, address, prefix = '']: string[]): string => address + prefix;
    return {
      name: words(block)[1]?.replace(/(?:@.*)?:$/, '') ?? '',
      hwaddr: /link\/\S+ ((?:[\da-f]{2}:){3,}[\da-f]{2})/.exec(block)?.[1],
      addresses: addresses.map(spelt),
      temporary_addresses: unlessNone(addresses.filter(([, , , flags = '']) => / temporary\b/.test(flags)).map(spelt)),
      up: flags.includes('UP'),
      carrier: flags.includes('LOWER_UP'),
      mtu: numberIn(/ mtu (\d+)/.exec(block)?.[1]),
    };
  });
}

/** `netstat -i` of the BSDs. It cuts long addresses short, so only those of IPv4 are taken. */
export function parseNetstatInterfaces(text: string): Interface[] {
  const found = new Map<string, Interface>();
  for (const [label = '', mtu, network = '', address = ''] of lines(text).slice(1).map(words)) {
    const name = label.replace(/\*$/, '');
    const entry = found.get(name) ?? { name, addresses: [], up: name === label, mtu: numberIn(mtu) };
    found.set(name, entry);
    if (network.startsWith('<Link') && address.includes(':')) entry.hwaddr = address;
    if (/^\d+\.\d+\.\d+\.\d+$/.test(address)) entry.addresses.push(address + (/\/\d+$/.exec(network)?.[0] ?? ''));
  }
  return [...found.values()];
}
