import type { Entry } from '../model.ts';
import { ipv6FromHex } from '../parsers/addresses.ts';
import { type Interface, parseIfconfig, parseIpAddress, withMainAddresses } from '../parsers/interfaces.ts';
import { parseIpRoute, parseNetstatRoutes, parseProcRoutes, parseProcRoutes6 } from '../parsers/routes.ts';
import { baseName, lines, numberIn, parsed, words } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

const NET = '/sys/class/net';
const IFA_F_TEMPORARY = 1;
/** Above this many interfaces use `ip`, since `os.networkInterfaces()` takes quadratic time. */
const LISTING_LIMIT = 500;

export async function interfaces(probe: Probe): Promise<Entry<'interfaces'>[] | undefined> {
  const names = parsed(probe.file('/proc/net/dev'), (text) =>
    lines(text).flatMap((line) => /^ *([^\s:|]+):/.exec(line)?.[1] ?? []),
  );
  const inSys = new Set(probe.quiet.folder(NET)?.filter((name) => name !== 'bonding_masters'));
  // After `unshare -n`, /sys still shows the interfaces of the namespace that mounted it.
  const sysIsOurs = !names || (names.length === inSys.size && names.every((name) => inSys.has(name)));
  const direct = names && names.length <= LISTING_LIMIT && sysIsOurs ? await fromKernel(probe, names, true) : undefined;
  const listed =
    (direct && hasEveryAddress(probe, direct) ? direct : undefined) ??
    parsed(await probe.command('ip-address'), parseIpAddress) ??
    parsed(await probe.command('ifconfig'), parseIfconfig) ??
    (names && withoutTools(probe, direct ?? (await fromKernel(probe, names, sysIsOurs))));
  return listed?.map((entry) =>
    withMainAddresses({ ...entry, ...(sysIsOurs && linkDetails(probe.quiet, entry.name)) }),
  );
}

function withoutTools(probe: Probe, found: Interface[]): Interface[] {
  const reason = 'the IPv4 addresses of an interface that is down are known only to ip or ifconfig';
  if (!hasEveryAddress(probe, found)) probe.report('unsupported', reason);
  return found;
}

async function fromKernel(probe: Probe, names: string[], useSys: boolean): Promise<Interface[]> {
  const found = new Map(
    names.map((name): [string, Interface] => [
      name,
      { name, addresses: [], ...(useSys && linkState(probe.quiet, name)) },
    ]),
  );
  for (const [label = '', address = '', hwaddr] of lines(await probe.quiet.command('getifaddrs')).map(words)) {
    // A further address may carry a label, such as eth0:1.
    const entry = found.get(label.split(':')[0] ?? '');
    if (!entry) continue;
    if (!address.includes(':')) entry.addresses.push(address);
    if (!useSys) Object.assign(entry, { hwaddr, up: true });
  }
  for (const [hex = '', , prefix = '', , flags = '', name = ''] of lines(probe.quiet.file('/proc/net/if_inet6')).map(
    words,
  )) {
    const [entry, address] = [found.get(name), `${ipv6FromHex(hex)}/${Number.parseInt(prefix, 16)}`];
    entry?.addresses.push(address);
    if (entry && Number.parseInt(flags, 16) & IFA_F_TEMPORARY)
      entry.temporary_addresses = [...(entry.temporary_addresses ?? []), address];
  }
  return [...found.values()];
}

/** The runtime leaves out interfaces with no link. fib_trie lists every address, but not its interface. */
function hasEveryAddress(probe: Probe, found: Interface[]): boolean {
  if (found.every(({ carrier }) => carrier)) return true;
  const known = new Set(found.flatMap(({ addresses }) => addresses.map((address) => address.split('/')[0])));
  const local = probe.quiet
    .file('/proc/net/fib_trie')
    ?.matchAll(/-- ([\d.]+)\n(?: +\/\d+ \w+ \w+\n)*? +\/32 host LOCAL/g);
  return local !== undefined && [...local].every(([, address]) => known.has(address));
}

function linkState(probe: Probe, name: string): Partial<Interface> {
  const value = (file: string): string | undefined => probe.value(`${NET}/${name}/${file}`);
  return {
    hwaddr: value('address'),
    up: (Number(value('flags')) & 1) === 1,
    carrier: value('carrier') === '1',
    mtu: numberIn(value('mtu')),
  };
}

function linkDetails(probe: Probe, name: string): Partial<Interface> {
  const speed = numberIn(probe.value(`${NET}/${name}/speed`)) ?? 0;
  const duplex = speed > 0 ? probe.value(`${NET}/${name}/duplex`) : undefined;
  return {
    // Older kernels write an unknown speed as an unsigned -1.
    speed: speed > 0 && speed < 2 ** 32 - 1 ? speed : undefined,
    duplex: duplex === 'unknown' ? undefined : duplex,
    driver: parsed(probe.link(`${NET}/${name}/device/driver`), baseName),
  };
}

export async function routes(probe: Probe): Promise<Entry<'routes'>[] | undefined> {
  const four = parsed(probe.file('/proc/net/route'), parseProcRoutes);
  if (four) {
    // /proc/net/route has only the first next hop of a multipath route, and none that is an IPv6 address.
    const listed = four.length > 0 ? parsed(await probe.quiet.command('ip-route'), parseIpRoute) : [];
    if (!listed) probe.report('ok', 'without ip, an IPv4 multipath route shows only its first next hop');
    const whole = listed?.length ? listed.map((route) => ({ ...route, metric: route.metric ?? 0 })) : four;
    return [...whole, ...parseProcRoutes6(probe.file('/proc/net/ipv6_route') ?? '')];
  }
  return (
    parsed(await probe.command('ip-route'), parseIpRoute) ??
    parsed(await probe.command('netstat-r'), parseNetstatRoutes)
  );
}
