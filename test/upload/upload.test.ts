import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { PROPERTIES } from '../../src/upload/mapping.ts';
import { inventoryOf } from '../support/fleet.ts';
import { BIN, brig, exec, lacksTool, ROOT, scratch } from '../support/index.ts';
import { privateAuthority, serve } from '../support/servers.ts';
import { answerOnTerminal } from '../support/terminal.ts';
import { fieldsOf, mergeMapping, Rejection } from './mappings.ts';
import { standIn } from './stand-in.ts';

const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const small = inventoryOf('web1', { sysctl: { fine: '1', busy: '2', bad: '3' } });
const large = inventoryOf('web2', {
  cpus: many(4, () => ({ model: 'the same' })),
  sysctl: { 'a.b': '1', 'a.b.c': 'two', ...Object.fromEntries(many(1200, (index) => [`net.key${index}`, '0'])) },
  packages: many(1200, (index) => ({ name: `package${index}`, version: '1.0' })),
});
const LARGE_DOCUMENTS = 1 + 4 + 1202 + 1200;
const cwd = scratch({
  'small.json': JSON.stringify(small),
  'large.json': JSON.stringify(large),
  'huge.json': JSON.stringify({ ...small, sysctl: { before: '1', huge: 'x'.repeat(200_000), after: '2' } }),
  'other.json': '{"name": "x"}',
});

async function server(options, tls) {
  const state = standIn(options);
  const { url, requests } = await serve(state.handle, tls);
  const upload = (args, env) => brig(['upload', '-u', url, ...args], { cwd, env });
  const send = async (args, env) => {
    const outcome = await upload(['-e', '--json', ...args], env);
    return { ...outcome, ...JSON.parse(outcome.stdout || '{}') };
  };
  return { ...state, url, requests, upload, send };
}

test('listing and dumping make no connection, and show what is then sent', async () => {
  const { upload, send, requests, documents } = await server();
  const listed = await upload(['large.json']);
  expect(listed.stdout).toMatch(/packages +1,200/);
  expect(JSON.parse((await upload(['large.json', '--json'])).stdout).documents).toBe(LARGE_DOCUMENTS);
  const dumped = (await upload(['large.json', '-d'])).stdout.trimEnd().split('\n');
  expect(requests).toEqual([]);
  await send(['large.json']);
  expect(documents().map((document) => JSON.stringify(document))).toEqual(dumped);
});

test.each(['Elasticsearch', 'OpenSearch'])(
  '%s takes dotted and countless names as pairs, and only once',
  async (product) => {
    const { send, documents, indices, unmapped, requests } = await server({ product });
    expect(await send(['large.json'])).toMatchObject({ code: 0, created: LARGE_DOCUMENTS, existing: 0, refused: [] });
    expect(await send(['large.json'])).toMatchObject({ code: 0, created: 0, existing: LARGE_DOCUMENTS, refused: [] });
    expect(documents()).toHaveLength(LARGE_DOCUMENTS);
    expect(documents()).toContainEqual(
      expect.objectContaining({ host: { uuid: 'uuid-web2', name: 'web2' }, sysctl: { name: 'a.b.c', value: 'two' } }),
    );
    expect([...unmapped]).toEqual([]);
    // The servers allow 1,000 fields by default. Leave room for later releases.
    expect(fieldsOf(indices.get('benchmark').mapping).length).toBeLessThan(900);
    expect(requests.filter(({ method }) => method === 'DELETE')).toEqual([]);
  },
);

test('keys that Brig does not know, and very long values, are kept without new fields', async () => {
  const odd = `{"uuid": "u", "gathered_at": "yesterday", "future": {"_id": [1, {"": true}]}, "dmesg": ["${'é'.repeat(40_000)}"],
    "system": {"__proto__": "x"}, "cpus": [{"mhz": 1e300, "new": {"a": 1}}], "facter": {"os": {"name": "Debian"}}}`;
  const { send, documents, unmapped } = await server();
  expect(await send([join(scratch({ odd }), 'odd')])).toMatchObject({ code: 0, refused: [] });
  expect([...unmapped]).toEqual([]);
  expect(documents().flatMap(({ extra, other, facter }) => extra ?? other ?? facter ?? [])).toEqual([
    { name: 'inventory.system.__proto__', value: 'x' },
    { name: 'future._id.0', value: '1' },
    { name: 'future._id.1.', value: 'true' },
    { name: 'cpus.new.a', value: '1' },
    { name: 'os.name', value: 'Debian' },
  ]);
});

test("a store's latest inventories are sent, and the older ones on request", async () => {
  const folder = scratch({
    a: JSON.stringify(small),
    b: JSON.stringify({ ...small, ...inventoryOf('web1', { day: 1 }) }),
  });
  await brig(['fleet', 'add', 'a', 'b', join(cwd, 'large.json'), '--store', 'store'], { cwd: folder });
  const { send, documents } = await server();
  const store = ['--store', join(folder, 'store'), '-i', 'hosts'];
  expect(await send(store)).toMatchObject({ code: 0, created: LARGE_DOCUMENTS + 4 });
  expect(await send([...store, '--all-versions', 'large.json'])).toMatchObject({ code: 0, created: 4 });
  expect(documents('hosts').filter(({ kind }) => kind === 'inventory')).toHaveLength(3);
});

test.skipIf(lacksTool('tcpdump'))(
  'a results folder and its package give the same documents, with no name in them',
  async () => {
    const folder = scratch();
    const run = async (...args) => expect(await brig(args, { cwd: folder })).toMatchObject({ code: 0 });
    await run('traces', 'make', '--size', '100K', '-o', 'secret-merger.pcap');
    await run('benchmark', '-r', 'secret-merger.pcap', '--engine', 'tcpdump', '--runs', '2', '-s', 'results');
    await run('package', '-t', 'results');
    const { send, documents, unmapped } = await server();
    const { created } = await send(['-t', join(folder, 'results')]);
    expect(await send([join(folder, 'benchmark-output.bz2')])).toMatchObject({
      code: 0,
      created: 0,
      existing: created,
    });
    expect(documents().map(({ kind }) => kind)).toEqual(
      expect.arrayContaining(['benchmark', 'trace', 'bucket', 'trial', 'run', 'inventory']),
    );
    expect(documents().find(({ kind }) => kind === 'run')).toMatchObject({
      engine: { name: 'tcpdump' },
      run: { proven: true },
    });
    expect([...unmapped, ...documents().flatMap(({ extra }) => extra ?? [])]).toEqual([]);
    expect(JSON.stringify(documents())).not.toMatch(/secret-merger|brig-test-/);
  },
);

test('of the items 201, 429 and 400 in a 200, the 429 is sent again and the 400 named', async () => {
  let busyTurns = 2;
  const { send, documents, bulkSizes } = await server({
    onItem({ sysctl }) {
      if (sysctl?.name === 'bad') return new Rejection(400, 'mapper_parsing_exception', 'not this one');
      if (sysctl?.name === 'busy' && busyTurns-- > 0)
        return new Rejection(429, 'es_rejected_execution_exception', 'full');
    },
  });
  const outcome = await send(['small.json']);
  expect(outcome).toMatchObject({ code: 7, created: 3, existing: 0, refused: [{ kind: 'sysctl', status: 400 }] });
  expect(outcome.stderr).toMatch(/sysctl "bad" of web1 \(.{32}\): mapper_parsing_exception: not this one/);
  expect([documents().at(-1).sysctl.name, bulkSizes.length]).toEqual(['busy', 3]);
});

test('a document that is refused every time with 429 is named in the end', async () => {
  const { send } = await server({
    onItem: ({ sysctl }) => sysctl?.name === 'busy' && new Rejection(429, 'cluster_block_exception', 'disk'),
  });
  const outcome = await send(['small.json', '--retries', '1']);
  expect(outcome).toMatchObject({
    code: 7,
    created: 3,
    refused: [{ status: 429, reason: 'cluster_block_exception: disk' }],
  });
});

test('a busy server is given as long as it asks, and a dropped connection is tried again', async () => {
  const times = [];
  const { send } = await server({
    onBulk(number, response) {
      times.push(Date.now());
      if (number === 1) return response.writeHead(429, { 'retry-after': '1' }).end();
      if (number === 2) return response.writeHead(503).end('<html>down</html>');
      return number === 3 && response.destroy();
    },
  });
  expect(await send(['small.json'])).toMatchObject({ code: 0, created: 4 });
  expect(times[1] - times[0]).toBeGreaterThanOrEqual(950);
});

test('a server that fails half way is exit 7, and a second run sends the rest', async () => {
  const { send } = await server({
    onBulk: (number, response) => number === 2 && response.writeHead(500).end('broken'),
  });
  const first = await send(['large.json', '--batch-size', '100K']);
  expect(first).toMatchObject({ code: 7, error: expect.stringContaining('500 (broken)') });
  expect(await send(['large.json'])).toMatchObject({
    code: 0,
    existing: first.created,
    created: LARGE_DOCUMENTS - first.created,
  });
});

describe.each([
  ['answers 413', false],
  ['closes the connection', true],
])('a server that %s above a size', (_, hangUp) => {
  test('gets smaller batches', async () => {
    const { send, bulkSizes } = await server({ maxBytes: 50_000, hangUp });
    expect(await send(['large.json'])).toMatchObject({ code: 0, created: LARGE_DOCUMENTS });
    expect(bulkSizes.filter((size) => size > 50_000).length).toBeLessThan(6);
  });

  test('costs only the one document that is over it', async () => {
    const outcome = await (await server({ maxBytes: 50_000, hangUp })).send(['huge.json']);
    expect(outcome).toMatchObject({ code: 7, created: 3, refused: [{ document: 'sysctl "huge" of web1' }] });
    expect(outcome.stderr).toContain('too large at 196 KiB');
  });

  test('is given up on if that size is less than any document', async () => {
    const outcome = await (await server({ maxBytes: 10, hangUp })).send(['large.json', '--retries', '0']);
    expect(outcome).toMatchObject({ code: 4, stderr: expect.stringContaining('takes no document at all') });
  });
});

describe('an index that is already there', () => {
  test.each([
    [{ kind: { type: 'long' } }, 'mapper [kind]'],
    [{ extra: { properties: {} } }, 'non-nested to nested'],
  ])('is left alone if its mapping conflicts, as %j does', async (properties, reason) => {
    const { send, indices, bulkSizes } = await server();
    const mapping = mergeMapping(undefined, { properties });
    indices.set('benchmark', { mapping, documents: new Map() });
    expect(await send(['small.json'])).toMatchObject({ code: 4, stderr: expect.stringContaining(reason) });
    expect(bulkSizes).toEqual([]);
  });

  test('can be filled by a user who may only add documents', async () => {
    const outcome = await (await server({ forbidden: /benchmark(\/_mapping)?$/ })).send(['small.json']);
    expect(outcome).toMatchObject({
      code: 0,
      created: 4,
      stderr: expect.stringContaining('could not set the mapping'),
    });
  });
});

test("the server's refusal to make the index is not blamed on its address", async () => {
  const outcome = await (await server()).send(['small.json', '-i', 'logs-brig-default']);
  expect(outcome).toMatchObject({ code: 4, stderr: expect.stringMatching(/data streams.*another index with -i/s) });
});

describe('credentials', () => {
  const password = 'pä55:wörd';
  const basic = `Basic ${Buffer.from(`brig:${password}`).toString('base64')}`;
  const env = { BRIG_UPLOAD_USER: 'brig', BRIG_UPLOAD_PASSWORD: password };

  test.each([
    [basic, env],
    ['ApiKey aWQ6a2V5', { BRIG_UPLOAD_API_KEY: 'aWQ6a2V5\n' }],
    ['ApiKey aWQ6a2V5', { BRIG_UPLOAD_API_KEY: 'id:key' }],
  ])('come from the environment as %s', async (authorization, variables) => {
    expect(await (await server({ authorization })).send(['small.json'], variables)).toMatchObject({
      code: 0,
      created: 4,
    });
  });

  test.skipIf(lacksTool('script'))('are asked for with -a, without echo', async () => {
    const { url, documents } = await server({ authorization: basic });
    const answers = { 'User: ': 'brig', 'Password: ': password };
    const { code, stdout } = await answerOnTerminal(`${BIN}/brig upload small.json -e -a -u ${url}`, answers, { cwd });
    expect([code, documents().length]).toEqual([0, 4]);
    expect(stdout).not.toContain(password);
  });

  test('are not shown, even if the server repeats them', async () => {
    const { code, stderr } = await (await server({ authorization: 'Basic other' })).send(['small.json'], env);
    expect([code, stderr]).toEqual([
      4,
      expect.stringContaining('401 (security_exception: unable to authenticate with [Basic ***])'),
    ]);
  });

  test('do not follow a redirect', async () => {
    const elsewhere = await server();
    const { url } = await serve((request, response) =>
      response.writeHead(307, { location: elsewhere.url + request.url }).end(),
    );
    const { code, stderr } = await brig(['upload', 'small.json', '-e', '-u', url], { cwd, env });
    expect([code, stderr, elsewhere.requests]).toEqual([4, expect.stringContaining('redirects to'), []]);
  });

  test('are refused in the address', async () => {
    const { url, requests } = await server();
    const { code, stderr } = await brig(['upload', 'small.json', '-e', '-u', url.replace('//', '//brig:hunter2@')], {
      cwd,
    });
    expect([code, requests]).toEqual([2, []]);
    expect(stderr).not.toContain('hunter2');
  });
});

test.skipIf(lacksTool('openssl'))('a private authority is trusted only when named, under Node too', async () => {
  const { caFile, key, cert } = privateAuthority();
  const { send, url } = await server({}, { key, cert });
  expect(await send(['small.json'])).toMatchObject({ code: 4, stderr: expect.stringContaining('--ca FILE') });
  expect(await send(['small.json', '--ca', caFile])).toMatchObject({ code: 0, created: 4 });
  const args = [join(ROOT, 'bin/brig.js'), 'upload', 'small.json', '-e', '-u', url, '--ca', caFile];
  expect((await exec(process.execPath, args, { cwd })).stdout).toContain('4 already there');
});

test.each([
  ['a web page', '<html>Sign in</html>'],
  ['a reply with no items', '{"acknowledged": true, "errors": false, "items": []}'],
])('%s is not taken for success', async (_, body) => {
  const { url } = await serve((request, response) => request.resume().on('end', () => response.end(body)));
  const outcome = await brig(['upload', 'small.json', '-e', '-u', url], { cwd });
  expect(outcome).toMatchObject({
    code: 4,
    stderr: expect.stringContaining('not as Elasticsearch or OpenSearch does'),
  });
});

test.each([
  [['small.json', '-i', 'Bench'], 'capitals'],
  [['small.json', '-i', 'a/_delete_by_query'], 'a space or any of'],
  [['small.json', '-a'], 'BRIG_UPLOAD_PASSWORD'],
  [['small.json', '-d'], 'cannot be used with'],
  [['small.json', 'other.json'], 'neither benchmark results nor an inventory'],
  [['missing.json'], 'no such file'],
])('%j is refused before any request', async (args, cause) => {
  const { upload, requests } = await server();
  expect(await upload(['-e', ...args])).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  expect(requests).toEqual([]);
});

test("the queries in the docs name only the mapping's fields", () => {
  const queries = [...readFileSync(join(ROOT, 'docs/guides/upload.md'), 'utf8').matchAll(/```json\n(\{\n.*?)```/gs)];
  expect(queries).toHaveLength(3);
  for (const [, query] of queries) {
    expect(JSON.parse(query)).toHaveProperty('query');
    for (const [, path] of query.matchAll(/"([a-z_]+(?:\.[a-z_]+)+)"/g)) {
      expect(
        path.split('.').reduce((field, name) => field?.properties?.[name], { properties: PROPERTIES }),
        path,
      ).toBeDefined();
    }
  }
});
