// Which host sends its log messages where.
import { coverageOf, visibilityOf } from '../../fleet/compare/visibility.ts';
import type { Inventory, Section } from '../../inventory/model.ts';
import { plural } from '../../system/units.ts';
import { joinParts } from '../page/format.ts';
import { type Content, html } from '../page/html.ts';
import type { Page } from '../page/layout.ts';
import { answer } from '../page/parts.ts';
import { figure, tableHtml, tableOf } from '../page/table.ts';
import type { HostLink } from './paths.ts';

type Forward = NonNullable<Section<'syslog'>['forwards']>[number];

export interface SyslogHost {
  label: string;
  /** The host's name, in lower case, with or without a domain. */
  name: string;
  /** The full names and the addresses that other hosts may use for this host. */
  aliases: string[];
  /** The domains in which the host looks up a short name. */
  domains: string[];
  /** The lines of the host's /etc/hosts, each an address and its names. */
  hostsFile: string[][];
  state: string;
  daemon: string;
  forwards: Forward[];
}

/** `sources` are the `[user@]host[:port]` at which the host was collected. */
export function syslogOf(label: string, inventory: Inventory, sources: readonly string[]): SyslogHost {
  const name = normalName(inventory.system?.hostname ?? '');
  const { search = [], hosts = [] } = inventory.name_services ?? {};
  const hostsFile = hosts.map((line) => line.trim().split(/\s+/).map(normalName));
  const reachedAs = sources.map((source) => normalName(source.replace(/^.*@|:\d+$/g, '')));
  const known = [name, ...hostsFile.filter((line) => line.includes(name)).flat(), ...reachedAs];
  const stated = known.filter((other) => other.startsWith(`${shortName(name)}.`));
  const domains = [...stated.map((full) => full.slice(full.indexOf('.') + 1)), ...search.map(normalName)];
  // A host that has no full name is taken to be in the first domain that it searches.
  const fullNames = stated.length > 0 ? stated : domains.slice(0, 1).map((domain) => `${name}.${domain}`);
  const addresses = (inventory.interfaces ?? []).flatMap(({ address, address6, addresses = [] }) => [
    address ?? '',
    address6 ?? '',
    ...addresses.map((withPrefix) => withPrefix.replace(/\/\d+$/, '')),
  ]);
  return {
    ...{ label, name, domains, hostsFile: inventory.syslog?.forwards?.length ? hostsFile : [] },
    aliases: [...new Set([...fullNames, ...addresses.map(normalName)])].filter(Boolean),
    state: visibilityOf(inventory, 'syslog').unseen.includes('forwards') ? 'withheld' : coverageOf(inventory, 'syslog'),
    daemon: inventory.syslog?.daemon ?? '',
    forwards: inventory.syslog?.forwards ?? [],
  };
}

function shortName(name: string): string {
  return /^[\d.]+$/.test(name) ? name : (name.split('.')[0] ?? name);
}

function normalName(name: string): string {
  return name.toLowerCase().replace(/\.$/, '');
}

/**
 * Finds the one host that a destination means to its sender. The first part of a name is enough only where no domain
 * says otherwise.
 */
function receiverFinder(hosts: readonly SyslogHost[]): (sender: SyslogHost, forward: Forward) => string | undefined {
  const index = (keysOf: (host: SyslogHost) => string[]): Map<string, SyslogHost | undefined> => {
    const owners = new Map<string, SyslogHost | undefined>();
    for (const host of hosts) for (const key of keysOf(host)) owners.set(key, owners.has(key) ? undefined : host);
    return owners;
  };
  const [byAlias, byShortName] = [index(({ aliases }) => aliases), index(({ name }) => [shortName(name)])];
  return (sender, { host }) => {
    const name = normalName(host);
    const listed = sender.hostsFile.find((line) => line.indexOf(name) > 0)?.[0];
    if (/^(localhost|127\.[\d.]+|::1)$/.test(listed ?? name)) return sender.label;
    const isShort = !/[.:]/.test(name);
    const fullNames = isShort ? sender.domains.map((domain) => `${name}.${domain}`) : [name];
    const exact = [listed ?? '', ...fullNames].map((alias) => byAlias.get(alias)).find(Boolean);
    const namesake = byShortName.get(shortName(name));
    if (exact || !namesake || listed) return exact?.label;
    const isInSendersDomain = isShort || sender.domains.some((domain) => name === `${shortName(name)}.${domain}`);
    const hasNoDomain = namesake.domains.length === 0 || (isShort && sender.domains.length === 0);
    return isInSendersDomain && hasNoDomain ? namesake.label : undefined;
  };
}

export function syslogPage(hosts: readonly SyslogHost[], link: HostLink): Page {
  const findReceiver = receiverFinder(hosts);
  const routes = hosts.flatMap((sender) =>
    sender.forwards.map((forward) => ({ sender, forward, receiver: findReceiver(sender, forward) })),
  );
  const receivers = new Map<string, { inFleet: boolean; senders: Set<string> }>();
  for (const { sender, forward, receiver } of routes) {
    const name = receiver ?? forward.host;
    const entry = receivers.get(name) ?? { inFleet: receiver !== undefined, senders: new Set() };
    receivers.set(name, entry);
    entry.senders.add(sender.label);
  }
  const links = (labels: Iterable<string>): Content =>
    [...labels].map((label, index) => [index > 0 && ', ', link(label)]);
  const receiverTable = tableOf(
    [...receivers].sort(([, a], [, b]) => b.senders.size - a.senders.size),
    [
      {
        label: 'Receiver',
        cell: ([name, { inFleet }]) => ({
          text: name,
          html: inFleet ? link(name) : html`${name} <small>not in the fleet</small>`,
        }),
      },
      { label: 'Hosts', cell: ([, { senders }]) => figure(senders.size, String), numeric: true },
      { label: 'Senders', cell: ([, { senders }]) => ({ text: [...senders].join(', '), html: links(senders) }) },
    ],
  );
  const routeTable = tableOf(routes, [
    { label: 'Host', cell: ({ sender }) => ({ text: sender.label, html: link(sender.label) }) },
    { label: 'Daemon', cell: ({ sender }) => sender.daemon },
    { label: 'Sends', cell: ({ forward }) => forward.selector },
    { label: 'To', cell: ({ forward }) => forward.host },
    { label: 'By', cell: ({ forward }) => joinParts([forward.protocol, forward.port?.toString()], ' ') },
  ]);
  const silent = hosts.filter(({ forwards }) => forwards.length === 0);
  const local = silent.filter(({ state }) => state === 'ok').map(({ label }) => label);
  const unknown = silent.filter(({ state }) => state !== 'ok').map(({ label }) => label);
  return {
    kind: 'Fleet',
    title: 'Syslog',
    lead: answer([
      `Logs are forwarded by ${hosts.length - silent.length} of ${plural(hosts.length, 'host')}.`,
      ...(unknown.length > 0 ? [`It is not known for ${plural(unknown.length, 'host')}.`] : []),
    ]),
    sections: [
      routes.length > 0 && { id: 'receivers', title: 'Receivers', body: tableHtml(receiverTable) },
      routes.length > 0 && { id: 'rules', title: 'Forwarding rules', body: tableHtml(routeTable) },
      local.length > 0 && { id: 'local', title: 'Forwarding nothing', body: links(local) },
      unknown.length > 0 && {
        id: 'unknown',
        title: 'Not known',
        note: 'Their syslog settings were unreadable, or removed by a privacy filter.',
        body: links(unknown),
      },
    ],
  };
}
