// Removes the volatile parts from the entries of a section. Each function returns undefined for a temporary entry.
// This also runs in the browser, so it imports nothing from Node.
import type { Entry, Inventory } from '../../inventory/model.ts';
import {
  CONTAINER_BRIDGE,
  firstEphemeralPort,
  RANDOM_PORT_PROGRAM,
  TEMPORARY_INTERFACE,
  TEMPORARY_MOUNT,
} from './volatile.ts';

export type Fields = Record<string, unknown>;

export function without(entry: Fields, ...fields: string[]): Fields {
  return Object.fromEntries(Object.entries(entry).filter(([field]) => !fields.includes(field)));
}

/** `2001:db8::7` from `2001:db8::7/64` or `2001:db8::7%en0`. */
function bareAddress(address: string): string {
  return address.replace(/[%/].*/s, '');
}

function isLinkLocal(address: string): boolean {
  return /^fe80:/i.test(address);
}

/** Whether the address is one of the host's rotating IPv6 privacy addresses (RFC 8981). */
function isTemporaryAddress(address: string, { interfaces = [] }: Inventory): boolean {
  return address.includes(':') && interfaces.some((entry) => temporaryAddresses(entry).includes(bareAddress(address)));
}

function temporaryAddresses(entry: Entry<'interfaces'>): string[] {
  return (entry.temporary_addresses ?? []).map(bareAddress);
}

/** macOS opens and closes `utun` tunnels for its own services. Those of a VPN have a routable address. */
function isSystemTunnel(name: string, { interfaces = [] }: Inventory): boolean {
  if (!/^utun\d+$/.test(name)) return false;
  const { address, addresses = [] } = interfaces.find((entry) => entry.name === name) ?? {};
  return address === undefined && addresses.every(isLinkLocal);
}

export function isTemporaryInterface(name: string, inventory: Inventory): boolean {
  return TEMPORARY_INTERFACE.test(name) || isSystemTunnel(name, inventory);
}

export function stableInterface(fields: Fields, inventory: Inventory, other: Inventory): Fields | undefined {
  const { name = '', addresses, address6 } = fields as Entry<'interfaces'>;
  if (isTemporaryInterface(name, inventory)) return undefined;
  // A container bridge gets its link, speed and hardware address from whichever containers are running.
  const isBridge = CONTAINER_BRIDGE.test(name);
  const lasts = (address: string): boolean =>
    !(isBridge && isLinkLocal(address)) && ![inventory, other].some((host) => isTemporaryAddress(address, host));
  const volatile = [
    ...(isBridge ? ['carrier', 'speed', 'duplex', 'hwaddr'] : []),
    ...(/^wl/.test(name) ? ['speed'] : []),
  ];
  const lasting = addresses?.filter(lasts).sort();
  return {
    ...without(fields, 'temporary_addresses', ...volatile),
    addresses: lasting,
    address6: address6 === undefined || lasts(address6) ? address6 : undefined,
  };
}

export function stableRoute(fields: Fields, inventory: Inventory): Fields | undefined {
  const { destination, gateway = '', interface: name = '' } = fields as Entry<'routes'>;
  // macOS lists its ARP and neighbour caches as routes, with a hardware address as the gateway.
  const isNeighbour = /^[\da-f]{1,2}([:.][\da-f]{1,2}){5}$/i.test(gateway);
  const isBridgeLocal = CONTAINER_BRIDGE.test(name) && /^(fe80|ff0)/i.test(destination);
  const isTemporary = isTemporaryInterface(name, inventory) || isTemporaryAddress(destination, inventory);
  return isNeighbour || isBridgeLocal || isTemporary ? undefined : fields;
}

export function stablePartition(fields: Fields): Fields | undefined {
  const { mountpoint = '', fstype = '', remote } = fields as Entry<'partitions'>;
  if (TEMPORARY_MOUNT.test(mountpoint)) return undefined;
  // The size of these file systems is their own use plus what is free in a pool, in memory, or on a server.
  const hasNoFixedSize = remote || ['zfs', 'devfs'].includes(fstype);
  return without(fields, 'used', 'available', ...(hasNoFixedSize ? ['size'] : []));
}

export function stableListener(fields: Fields, inventory: Inventory): Fields | undefined {
  const { address = '', port, process = '' } = fields as Entry<'listeners'>;
  // ntpd and named open a socket on every address, including the temporary ones.
  const zone = /%(.*)/.exec(address)?.[1] ?? '';
  if (isTemporaryAddress(address, inventory) || isTemporaryInterface(zone, inventory)) return undefined;
  const isX11Forwarding = /^sshd/.test(process) && /^(127\.0\.0\.1|::1)$/.test(address) && port >= 6010 && port < 6100;
  return isX11Forwarding ? undefined : stableProcess(fields);
}

/** These programs open a packet socket only while they renew a lease. */
const DHCP_CLIENTS = /^(?:NetworkManager|systemd-network\w*|configd)$/;

export function stableCapture(fields: Fields, inventory: Inventory): Fields | undefined {
  const { process = '', interfaces = [] } = fields as Entry<'capture_processes'>;
  const isTemporary = interfaces.length > 0 && interfaces.every((name) => isTemporaryInterface(name, inventory));
  if (isTemporary || DHCP_CLIENTS.test(process)) return undefined;
  return stableProcess(without(fields, 'started_at', 'statistics'));
}

function stableProcess(fields: Fields): Fields {
  const { command = '', started_by = '' } = fields as Entry<'listeners'>;
  // Daemons such as sshd overwrite their command line with their state: `sshd: [listener] 3 of 10-100 startups`.
  const isTitle = /^\S+: /.test(command);
  const starter = started_by
    .replace(/session-\w+\.scope/, 'session.scope')
    .replace(
      /-[\da-f]{64}\.scope|(?<=\brun)-[\w-]+(?=\.(?:scope|service))|(?<=launchd application\.\S+?)(?:\.\d+)+\b.*/,
      '',
    );
  return { ...without(fields, 'pid', 'logs', ...(isTitle ? ['command'] : [])), started_by: starter || undefined };
}

/** Whether the kernel picked the port, so that the same program gets another port at each start. */
export function hasRandomPort(fields: Fields, { system }: Inventory): boolean {
  const { protocol, port, process = '' } = fields as Entry<'listeners'>;
  if (RANDOM_PORT_PROGRAM.test(process))
    return port >= firstEphemeralPort(system?.platform) || (port >= 600 && port < 1024);
  return protocol === 'udp' && port >= firstEphemeralPort(system?.platform);
}

/** An interface of the `capture` section, with each offload and coalescing setting as a field of its own. */
export function stableCaptureInterface(fields: Fields, inventory: Inventory): Fields | undefined {
  const name = String(fields.name ?? '');
  if (isTemporaryInterface(name, inventory)) return undefined;
  const { counters, interrupts, index, master_index, parent_index, offloads_fixed, ...rest } = fields;
  const { offloads_on = [], offloads_off = [], coalescing = {}, ...settings } = rest;
  const offloads = (names: unknown, state: string): [string, string][] =>
    (names as string[]).map((offload) => [`offload ${offload}`, state]);
  // With adaptive coalescing, the driver changes the values as the traffic changes.
  const fixedCoalescing = Object.entries(coalescing as Fields).filter(
    ([key]) => !(coalescing as Fields)[`adaptive_${key.slice(0, 2)}`],
  );
  return {
    ...without(settings, ...(CONTAINER_BRIDGE.test(name) ? ['carrier', 'speed'] : /^wl/.test(name) ? ['speed'] : [])),
    ...Object.fromEntries([...offloads(offloads_on, 'on'), ...offloads(offloads_off, 'off'), ...fixedCoalescing]),
  };
}
