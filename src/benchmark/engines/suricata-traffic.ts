// What Suricata does with a trace's traffic, by its configuration, its rules and its counters.
import * as z from 'zod';
import { type AddressSet, parseAddressGroup } from '../../traces/flows/addresses.ts';
import { Mark, type SurveyOptions } from '../../traces/flows/survey.ts';
import type { TraceSummary } from '../../traces/summary.ts';
import type { Account } from '../inspection.ts';
import type { Rule } from './engine.ts';
import { type ConfigNode, find, isTrue } from './suricata-config.ts';

const count = z.number().default(0);

/** A counter is absent while it is zero, or if this Suricata doesn't have it. */
export const trafficCounters = z.object({
  decoder: z.object({ tcp: count, udp: count }),
  tcp: z.object({ ssn_memcap_drop: count, segment_memcap_drop: count, insert_data_normal_fail: count }).prefault({}),
  flow: z.object({ memcap: count, get_used: count, get_used_failed: count }).prefault({}),
  http: z.object({ memcap: count }).prefault({}),
  flow_bypassed: z.object({ local_bytes: count }).prefault({}),
  app_layer: z.object({ flow: z.record(z.string(), z.number()).default({}) }).optional(),
});

const UDP_PROTOCOL = /_udp$|^(ntp|tftp|ike(v2)?|quic|dhcp|snmp|sip|bittorrent-dht|mdns)$/;
const ADDRESS_GROUPS = 'vars.address-groups';

/** The numbers are Suricata's own defaults, for a configuration that lacks the setting. */
export function surveyOptions(config: ConfigNode | undefined): SurveyOptions {
  const timeout = (protocol: string, state: string, standard: number): number =>
    numberAt(config, `flow-timeouts.${protocol}.${state}`) ?? standard;
  const variable = (name: string): string | undefined => textOf(find(config, `${ADDRESS_GROUPS}.${name}`));
  const addresses = (name: string): AddressSet | undefined => parseAddressGroup(`$${name}`, variable);
  return {
    timeouts: {
      tcp: {
        unanswered: timeout('tcp', 'new', 30),
        open: timeout('tcp', 'established', 300),
        closed: timeout('tcp', 'closed', 10),
      },
      udp: { unanswered: timeout('udp', 'new', 30), open: timeout('udp', 'established', 300) },
    },
    depth: numberAt(config, 'stream.reassembly.depth') || undefined,
    home: addresses('HOME_NET'),
    external: addresses('EXTERNAL_NET'),
  };
}

/** The size of the ring in which a worker's packets wait, in bytes of the trace's file. */
export function captureBuffer(config: ConfigNode | undefined, { packets, captured_bytes }: TraceSummary): number {
  const rings = [...(find(config, 'af-packet')?.children.values() ?? [])].flatMap(
    (item) => numberAt(item, 'ring-size') ?? [],
  );
  const slots = rings.length > 0 ? Math.min(...rings) : 2 * (numberAt(config, 'max-pending-packets') ?? 1024);
  return (slots * captured_bytes) / Math.max(packets, 1);
}

export function accountOf(
  config: ConfigNode | undefined,
  rules: readonly Rule[],
  counters: z.infer<typeof trafficCounters> | undefined,
): Account {
  const variables = rules.map(({ text }) =>
    Array.from(text.slice(0, text.indexOf('(')).matchAll(/\$(\w+)/g), ([, name]) => name).filter((name) =>
      find(config, `${ADDRESS_GROUPS}.${name}`),
    ),
  );
  // The groups of servers and clients are parts of the home network.
  const namesHome = variables.some((names) => names.some((name) => name !== 'EXTERNAL_NET'));
  const mostNameExternal = 2 * variables.filter((names) => names.includes('EXTERNAL_NET')).length > rules.length;
  const tolerates =
    (namesHome ? 0 : Mark.outside) |
    (mostNameExternal ? 0 : Mark.internal) |
    (isTrue(find(config, 'stream.midstream')) ? Mark.noHandshake : 0) |
    (isTrue(find(config, 'stream.async-oneside')) ? Mark.oneSided : 0);
  return { tolerates, ...(counters?.app_layer && { counts: countsOf(counters) }) };
}

function countsOf(counters: z.infer<typeof trafficCounters>): Account['counts'] {
  const { decoder, tcp, flow, http, flow_bypassed, app_layer } = counters;
  const reached = {
    'flow.memcap': Math.max(flow.memcap, flow.get_used_failed) + flow.get_used,
    'stream.memcap': tcp.ssn_memcap_drop,
    'stream.reassembly.memcap': tcp.segment_memcap_drop + tcp.insert_data_normal_fail,
    'app-layer.protocols.http.memcap': http.memcap,
  };
  const overTcp = Object.entries(app_layer?.flow ?? {}).filter(([name]) => !UDP_PROTOCOL.test(name));
  return {
    headers: decoder.tcp + decoder.udp,
    connections: overTcp.reduce((sum, [, flows]) => sum + flows, 0),
    memcaps: Object.entries(reached).flatMap(([setting, times]) => (times > 0 ? setting : [])),
    droppedPackets: Object.values(reached).reduce((sum, times) => sum + times),
    bypassedBytes: flow_bypassed.local_bytes,
  };
}

/** An address group may be written as a YAML list. */
function textOf(node: ConfigNode | undefined): string | undefined {
  return node?.children.size ? `[${[...node.children.values()].map(textOf).join()}]` : (node?.value ?? undefined);
}

/** Suricata's `kb`, `mb` and `gb` are powers of 1024. */
function numberAt(node: ConfigNode | undefined, path: string): number | undefined {
  const [, amount, prefix = ' '] = /^\s*([\d.]+)\s*(?:([kmg])i?b)?\s*$/i.exec(find(node, path)?.value ?? '') ?? [];
  const value = Number(amount) * 1024 ** ' kmg'.indexOf(prefix.toLowerCase());
  return Number.isFinite(value) ? value : undefined;
}
