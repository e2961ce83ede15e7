// Keeps the `latest` field true on the documents that describe each host now, and false on all earlier ones. It uses
// only searches and bulk updates, since `_update_by_query` needs a scripting module and more privileges.
import { setTimeout as sleep } from 'node:timers/promises';
import { mayBeFiltered } from '../inventory/model.ts';
import { BrigError } from '../system/errors.ts';
import { NetworkError } from '../system/http/request.ts';
import { isRecord } from '../system/text.ts';
import { type Connection, callWithRetries, type Endpoint, failureOf, reasonOf } from './client.ts';
import { SPLIT_SECTIONS } from './mapping.ts';

/** An inventory in the index. */
export interface Indexed {
  id: string;
  uuid: string;
  name: string | undefined;
  /** Milliseconds. It is 0 if the time is not known. */
  time: number;
  /** The sections that the inventory saw in full. */
  seen: string[];
  /** The inventory is the latest version of one of several clones in a store. */
  isLatestOfClone?: boolean;
}

/** Both servers return at most this many hits by default. */
const PAGE = 10_000;
const MOST_CANDIDATES = 1000;
/** By default, new documents can be searched after one second. */
const REFRESH_INTERVAL_MS = 1100;
const LONGEST_REFRESH_MS = 90_000;
/** Each shard is refreshed by itself. This many documents very likely include a document on each shard. */
export const SAMPLE_SIZE = 50;
const CLOCK_SLACK_MS = 5 * 60_000;

/**
 * Corrects `latest` for the hosts of the `uploaded` inventories, once the documents with the ids `created` can be
 * searched. Returns how many documents were updated.
 */
export async function markLatest(
  connection: Connection,
  uploaded: readonly Indexed[],
  created: readonly string[],
): Promise<number> {
  const byHost = new Map<string, Indexed[]>();
  for (const inventory of uploaded) byHost.set(inventory.uuid, [...(byHost.get(inventory.uuid) ?? []), inventory]);
  if (byHost.size > 0) await refresh(connection, { terms: { _id: created } }, created.length);
  let updated = 0;
  for (const [uuid, own] of byHost) {
    const current = currentKinds([...own, ...(await otherCandidates(connection, uuid, own))]);
    updated += await updateHost(connection, uuid, current);
  }
  if (updated > 0) await refresh(connection);
  return updated;
}

/**
 * The kinds of document that are current, by the id of their inventory. If a host's newest inventory did not see a
 * section, that section stays current in the newest inventory that did.
 */
export function currentKinds(inventories: readonly Indexed[]): Map<string, Set<string>> {
  const newestFirst = inventories.toSorted((a, b) => b.time - a.time);
  const clones = inventories.filter(({ isLatestOfClone }) => isLatestOfClone);
  const historyOf = (clone: Indexed): Indexed[] => [
    clone,
    ...newestFirst.filter((other) => other.name === clone.name && !other.isLatestOfClone),
  ];
  const current = new Map<string, Set<string>>();
  for (const history of clones.length > 0 ? clones.map(historyOf) : [newestFirst]) {
    for (const kind of ['inventory', 'other', ...SPLIT_SECTIONS.keys()]) {
      const { id } = history.find(({ seen }) => seen.includes(kind)) ?? (history[0] as Indexed);
      current.set(id, (current.get(id) ?? new Set<string>()).add(kind));
    }
  }
  return current;
}

const term = (field: string, value: unknown): object => ({ term: { [field]: value } });

/** A benchmark's documents name their host and inventory too, but are never marked. */
function ofHost(uuid: string, filter: object[], mustNot: object[] = []): object {
  return {
    bool: {
      filter: [term('host.uuid', uuid), ...filter],
      must_not: [{ exists: { field: 'benchmark.id' } }, ...mustNot],
    },
  };
}

/** The host's other inventories that still have a document that is not marked as superseded. */
async function otherCandidates(connection: Connection, uuid: string, own: readonly Indexed[]): Promise<Indexed[]> {
  const newest = { order: { time: 'desc' }, field: 'inventory.id', size: MOST_CANDIDATES };
  const { aggregations } = await send(connection, '/_search', {
    size: 0,
    query: ofHost(uuid, [], [term('latest', false)]),
    aggs: { ids: { terms: newest, aggs: { time: { max: { field: '@timestamp' } } } } },
  });
  const buckets = (aggregations as { ids?: { buckets?: { key: string }[] } } | undefined)?.ids?.buckets ?? [];
  const ids = buckets.map(({ key }) => key).filter((id) => !own.some((inventory) => inventory.id === id));
  if (ids.length === 0) return [];
  const query = ofHost(uuid, [term('kind', 'inventory'), { terms: { 'inventory.id': ids } }]);
  const fields = ['@timestamp', 'host.name', 'inventory.id', 'inventory.privacy', 'inventory.status'];
  const hits = await search(connection, query, fields);
  return hits.map(({ _source: { '@timestamp': timestamp, host, inventory } }) => ({
    ...{ id: inventory?.id ?? '', uuid, name: host?.name, time: plausibleTime(timestamp) ?? 0 },
    seen: (inventory?.status ?? [])
      .flatMap(({ name, value }) => (value === 'ok' && /^(\w+)\.state$/.exec(name)?.[1]) || [])
      .filter((section) => !mayBeFiltered(inventory?.privacy, section)),
  }));
}

/** Undefined for a time in the future, which would otherwise stay the latest until it comes. */
export function plausibleTime(time: string | undefined): number | undefined {
  const milliseconds = Date.parse(time ?? '');
  return milliseconds <= Date.now() + CLOCK_SLACK_MS ? milliseconds : undefined;
}

async function updateHost(connection: Connection, uuid: string, current: Map<string, Set<string>>): Promise<number> {
  const anyOf = (should: object[]): object => ({ bool: { should, minimum_should_match: 1 } });
  const isCurrent = anyOf(
    [...current].map(([id, kinds]) => ({
      bool: { filter: [term('inventory.id', id), { terms: { kind: [...kinds] } }] },
    })),
  );
  const wronglyMarked = anyOf([
    ofHost(uuid, [isCurrent], [term('latest', true)]),
    ofHost(uuid, [], [isCurrent, term('latest', false)]),
  ]);
  for (let total = 0; ; ) {
    const hits = await search(connection, wronglyMarked, ['kind', 'inventory.id']);
    if (hits.length === 0) return total;
    const lines = hits.flatMap(({ _id, _index, _source: { kind = '', inventory } }) => [
      { update: { _id, _index, retry_on_conflict: 3 } },
      { doc: { latest: current.get(inventory?.id ?? '')?.has(kind) ?? false } },
    ]);
    const changed = await update(connection, lines);
    total += changed;
    // If nothing changed, another upload got there first, or the index does not map `latest`.
    if (hits.length < PAGE || changed === 0) return total;
    const lastUpdated = { terms: { _id: hits.slice(-SAMPLE_SIZE).map(({ _id }) => _id) } };
    await refresh(connection, { bool: { filter: [lastUpdated, wronglyMarked] } }, 0);
  }
}

/** Small enough for a proxy that limits request bodies. */
const LINES_PER_REQUEST = 4000;

async function update(connection: Connection, lines: readonly object[]): Promise<number> {
  let changed = 0;
  for (let first = 0; first < lines.length; first += LINES_PER_REQUEST) {
    const body = lines.slice(first, first + LINES_PER_REQUEST).map((line) => `${JSON.stringify(line)}\n`);
    const { items } = await send(connection, '/_bulk', body.join(''));
    const results = (Array.isArray(items) ? items : []).map((item) => item?.update ?? {});
    const refused = results.find(({ error }) => error);
    if (refused)
      throw new BrigError('SERVER_REFUSED', `answered ${refused.status} (${reasonOf(refused.error, connection)})`);
    changed += results.filter(({ result }) => result === 'updated').length;
  }
  return changed;
}

interface Hit {
  _id: string;
  _index: string;
  _source: {
    kind?: string;
    '@timestamp'?: string;
    host?: { name?: string };
    inventory?: { id?: string; privacy?: string; status?: { name: string; value: string }[] };
  };
}

async function search(connection: Connection, query: object, fields: string[]): Promise<Hit[]> {
  const { hits } = await send(connection, '/_search', { size: PAGE, query, _source: fields });
  if (isRecord(hits) && Array.isArray(hits.hits)) return hits.hits;
  throw new BrigError('NETWORK', `${connection.server}: did not answer a search as Elasticsearch or OpenSearch does`);
}

async function send(
  connection: Connection,
  endpoint: Endpoint,
  body: object | string,
): Promise<Record<string, unknown>> {
  const reply = await callWithRetries(
    connection,
    'POST',
    endpoint,
    typeof body === 'string' ? body : JSON.stringify(body),
  );
  if (reply instanceof NetworkError || reply.status !== 200) throw failureOf(reply, connection);
  return reply.json;
}

/**
 * Makes what was written searchable. A user who may not refresh waits for the server to do it, which is known to have
 * happened when `query` finds `count` documents.
 */
async function refresh(connection: Connection, query?: object, count?: number): Promise<void> {
  const reply = await callWithRetries(connection, 'POST', '/_refresh', '');
  if (reply instanceof NetworkError || ![200, 403].includes(reply.status)) throw failureOf(reply, connection);
  const { _shards: shards } = reply.json;
  if (reply.status === 200 && !(isRecord(shards) && shards.failed !== 0)) return;
  for (const deadline = Date.now() + LONGEST_REFRESH_MS; Date.now() < deadline; ) {
    await sleep(REFRESH_INTERVAL_MS);
    if (!query || (await search(connection, query, ['kind'])).length === count) return;
  }
  const hint = "Run the command again after the index's refresh_interval, or allow this user to refresh the index.";
  throw new BrigError('NETWORK', `${connection.server}: the new documents can't be searched yet`, hint);
}
