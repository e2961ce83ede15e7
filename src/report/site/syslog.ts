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
  /** The names and addresses that other hosts may use for it. */
  aliases: string[];
  state: string;
  daemon: string;
  forwards: Forward[];
}

export function syslogOf(label: string, inventory: Inventory): SyslogHost {
  const name = inventory.system?.hostname?.toLowerCase() ?? '';
  const addresses = (inventory.interfaces ?? []).flatMap(({ address, address6, addresses = [] }) => [
    address ?? '',
    address6 ?? '',
    ...addresses.map((withPrefix) => withPrefix.replace(/\/\d+$/, '')),
  ]);
  return {
    label,
    aliases: [...new Set([name, shortName(name), ...addresses])].filter(Boolean),
    state: visibilityOf(inventory, 'syslog').unseen.includes('forwards') ? 'withheld' : coverageOf(inventory, 'syslog'),
    daemon: inventory.syslog?.daemon ?? '',
    forwards: inventory.syslog?.forwards ?? [],
  };
}

function shortName(name: string): string {
  return /^[\d.]+$/.test(name) ? name : (name.split('.')[0] ?? name);
}

/** Finds the host that a syslog destination names, if exactly one host has that name or address. */
function receiverFinder(hosts: readonly SyslogHost[]): (sender: SyslogHost, forward: Forward) => string | undefined {
  const owners = new Map<string, string | undefined>();
  for (const { label, aliases } of hosts) {
    for (const alias of aliases) owners.set(alias, owners.has(alias) ? undefined : label);
  }
  return (sender, { host }) => {
    const name = host.toLowerCase();
    if (/^(localhost|127\.[\d.]+|::1)$/.test(name)) return sender.label;
    return owners.get(name) ?? owners.get(shortName(name));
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
