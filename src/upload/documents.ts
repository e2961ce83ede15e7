// Results and inventories as small, flat documents, made one at a time.

import { createHash, type Hash } from 'node:crypto';
import type { Trial } from '../benchmark/model.ts';
import { type Inventory, mayBeFiltered } from '../inventory/model.ts';
import { inventory as inventorySchema } from '../inventory/schema.ts';
import type { Results } from '../results/model.ts';
import { isRecord } from '../system/text.ts';
import { type Indexed, plausibleTime } from './latest.ts';
import { DOCUMENT_FORMAT, DOCUMENT_SHAPE, SPLIT_SECTIONS } from './mapping.ts';
import { type Pair, pairsOf } from './shape.ts';

export interface Document {
  /** A hash of its content, without `latest`, so the same content always has the same id. */
  id: string;
  kind: string;
  /** Its name in messages. */
  label: string;
  json: string;
  /** On the document of kind `inventory`: what decides whether it is the host's latest. */
  inventory?: Indexed;
}

/** What a store knows of one of its versions. */
export interface Standing {
  /** The store's time for it, which allows for a wrong clock. */
  time: string;
  isLatest: boolean;
  /** Another host in the store has the same uuid. */
  isClone: boolean;
}

/** The fields that identify the host, benchmark or trial that a record belongs to. */
type Context = Record<string, unknown>;

const LABEL_LENGTH = 80;

function documentOf(kind: string, record: unknown, context: Context, owner: string): Document {
  const extra: Pair[] = [];
  const fields = { format: DOCUMENT_FORMAT, kind, ...context, [kind]: record };
  const fitted = DOCUMENT_SHAPE.fit(fields, '', extra) as Context;
  const json = JSON.stringify(extra.length > 0 ? { ...fitted, extra: extra } : fitted);
  const name = isRecord(record) ? (record.name ?? record.number ?? context.position) : record;
  return {
    id: createHash('sha256').update(json).digest('base64url').slice(0, 32),
    kind,
    label: `${kind}${name === undefined ? '' : ` "${String(name).slice(0, LABEL_LENGTH)}"`} of ${owner}`,
    json,
  };
}

function* documentsOfList(
  kind: string,
  list: readonly unknown[],
  context: Context,
  owner: string,
): Generator<Document> {
  for (const [position, record] of list.entries()) yield documentOf(kind, record, { ...context, position }, owner);
}

/** Undefined for a time that the server would refuse. */
function timestamp(time: string | undefined, laterSeconds: number = 0): string | undefined {
  const milliseconds = Date.parse(time ?? '') + laterSeconds * 1000;
  return milliseconds >= 0 && milliseconds < Date.UTC(10_000, 0) ? new Date(milliseconds).toISOString() : undefined;
}

interface HostContext extends Context {
  host: { uuid: string; name: string | undefined };
  inventory: { id: string };
}

/** Hashes the tree piece by piece, since an inventory may be large. */
function hashTree(hash: Hash, tree: unknown): void {
  if (Array.isArray(tree)) for (const item of tree) hashTree(hash, item);
  else if (isRecord(tree)) for (const key of Object.keys(tree).sort()) hashTree(hash.update(key), tree[key]);
  else hash.update(String(tree));
  hash.update('\0');
}

function hostContext(inventory: Inventory): HostContext {
  const host = { uuid: inventory.uuid, name: inventory.system?.hostname };
  const hash = createHash('sha256');
  hashTree(hash, inventory);
  return { host, inventory: { id: hash.digest('hex').slice(0, 16) } };
}

export function* inventoryDocuments(inventory: Inventory, standing?: Standing): Generator<Document> {
  const context = { '@timestamp': timestamp(inventory.gathered_at), ...hostContext(inventory) };
  const indexed: Indexed = {
    ...{ id: context.inventory.id, ...context.host },
    time: plausibleTime(standing?.time ?? inventory.gathered_at) ?? Date.now(),
    seen: Object.keys(inventory.status ?? {}).filter(
      (section) => inventory.status[section]?.state === 'ok' && !mayBeFiltered(inventory.privacy, section),
    ),
    isLatestOfClone: standing?.isClone && standing.isLatest,
  };
  const ending = `,"latest":${standing?.isLatest ?? true}}`;
  for (const document of sectionDocuments(inventory, context)) {
    document.json = document.json.slice(0, -1) + ending;
    if (document.kind === 'inventory') document.inventory = indexed;
    yield document;
  }
}

function* sectionDocuments(inventory: Inventory, context: HostContext): Generator<Document> {
  const owner = context.host.name ?? context.host.uuid;
  const entries = Object.entries<unknown>(inventory);
  const isWhole = ([name]: [string, unknown]): boolean =>
    Object.hasOwn(inventorySchema.shape, name) && !SPLIT_SECTIONS.has(name);
  yield documentOf(
    'inventory',
    { ...context.inventory, ...Object.fromEntries(entries.filter(isWhole)) },
    context,
    owner,
  );
  for (const [name, section] of entries.filter((entry) => !isWhole(entry))) {
    const [kind, prefix] = SPLIT_SECTIONS.has(name) ? [name, ''] : ['other', name];
    if (prefix === '' && Array.isArray(section)) yield* documentsOfList(kind, section, context, owner);
    else for (const pair of pairsOf(section, prefix)) yield documentOf(kind, pair, context, owner);
  }
}

/** `results` must have been redacted. `host` is its inventory, once checked. */
export function* resultsDocuments(results: Results, host: Inventory | undefined): Generator<Document> {
  const { kind: _kind, inventory: _inventory, traces, trials, ...benchmark } = results;
  const { name, version } = results.provenance.engine;
  const owner = `benchmark ${results.id}`;
  const context = {
    '@timestamp': timestamp(results.started),
    ...(host && hostContext(host)),
    benchmark: { id: results.id },
    engine: { name, version },
  };
  const withTrace = (index: number): Context => ({
    ...context,
    trace: { name: traces[index]?.name, sha256: traces[index]?.sha256 },
  });
  yield documentOf('benchmark', benchmark, context, results.id);
  for (const [index, { buckets, ...trace }] of traces.entries()) {
    yield documentOf('trace', trace, context, owner);
    yield* documentsOfList('bucket', buckets, withTrace(index), trace.name);
  }
  for (const trial of trials) yield* trialDocuments(trial, withTrace(trial.trace), owner);
  if (host) yield* inventoryDocuments(host);
}

function* trialDocuments(trial: Trial, outer: Context, benchmark: string): Generator<Document> {
  const { runs, samples, profile_log, function_profile, ...summary } = trial;
  const context = { ...outer, trial: { name: trial.name, label: trial.label } };
  const owner = `${trial.name} in ${benchmark}`;
  yield documentOf('trial', summary, outer, benchmark);
  for (const run of runs) yield documentOf('run', run, { ...context, '@timestamp': timestamp(run.started) }, owner);

  const sampled = runs.find(({ number }) => number === trial.sampled_run);
  const during = { ...context, run: { number: trial.sampled_run } };
  for (const [position, sample] of samples.entries()) {
    const time = timestamp(sampled?.started, sample.elapsed) ?? outer['@timestamp'];
    yield documentOf('sample', sample, { ...during, '@timestamp': time, position }, owner);
  }
  yield* documentsOfList('profile', profile_log?.blocks ?? [], during, owner);

  const { functions = [], summaries = [] } = function_profile ?? {};
  for (const [position, { stacks, ...figures }] of [...functions, ...summaries].entries()) {
    const record = { ...figures, is_summary: position >= functions.length };
    yield documentOf('function', record, { ...context, position }, owner);
    const caller = { ...context, function: { name: figures.name, location: figures.location } };
    yield* documentsOfList('stack', stacks, caller, `${figures.name} in ${owner}`);
  }
}
