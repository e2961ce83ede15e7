// Uploads to a real OpenSearch, as a user with just the privileges that the docs name, and runs the docs' queries.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { describeReleases } from '../released/releases.ts';
import { workspace } from '../support/benchmark.ts';
import { inventoryOf } from '../support/fleet.ts';
import { BIN, exec, lacksTool, ROOT, scratch } from '../support/index.ts';
import { PASSWORD, role, startOpenSearch } from '../support/opensearch.ts';
import { testLatest } from '../upload/latest-cases.ts';
import { testRejections } from '../upload/rejections.ts';

const QUERIES = [...readFileSync(join(ROOT, 'docs/guides/upload.md'), 'utf8').matchAll(/```json\n(\{\n.*?)```/gs)].map(
  ([, text]) => JSON.parse(text),
);
/** More than the ten buckets that an aggregation gives by default. */
const MANY = 12;
const many = (make) => Array.from({ length: MANY }, (_, index) => make(index));

describe.skipIf(lacksTool('mvn') || lacksTool('javac') || lacksTool('tcpdump'))('OpenSearch', () => {
  const server = {};
  const space = workspace({
    // It takes time only on a trace that has packets, so all of its cost is on packets.
    tool: '#!/bin/sh\n[ "$(wc -c < "$1")" -lt 20000 ] || sleep "0.$(($2 + 20))"',
    'slow.conf': many((index) => `[trial-${index + 1}]\n${index + 15}\n`).join(''),
  });
  const call = (...request) => server.call(...request);
  const search = async (index, body) => {
    await call('POST', `/${index}/_refresh`);
    const answer = await call('POST', `/${index}/_search`, { track_total_hits: true, ...body });
    expect(answer.error).toBeUndefined();
    return answer;
  };
  const count = async (index, query) => (await search(index, { size: 0, query })).hits.total.value;
  const send = async (args, index, { user = 'uploader', bin = BIN } = {}) => {
    const env = { BRIG_UPLOAD_USER: user, BRIG_UPLOAD_PASSWORD: PASSWORD };
    const flags = ['-e', '--json', '-u', server.url, '-i', index];
    const outcome = await exec(join(bin, 'brig'), ['upload', ...flags, ...args], { cwd: space.folder, env });
    return { ...outcome, ...JSON.parse(outcome.stdout || '{}') };
  };
  const addNight = async (store, inventories) => {
    const folder = scratch(Object.fromEntries(inventories.map((one, at) => [`${at}.json`, JSON.stringify(one)])));
    expect((await space.run(['fleet', 'add', folder, '--store', store])).code).toBe(0);
  };
  const results = {};

  beforeAll(async () => {
    const roles = {
      uploader: role(['cluster_composite_ops'], ['create_index', 'index', 'read']),
      writer: role(['cluster_composite_ops'], ['index']),
      reader: role([], ['read']),
    };
    Object.assign(server, await startOpenSearch(roles));
    await space.run(['gather', '--full', '--skip', 'extras', '-o', 'host.json']);
    results.zeek = await space.results(['-p', 'prefix', '-r', 'trace.pcap', '--profile', '-s', 'zeek']);
    const traces = many((index) => `${index}.pcap`);
    for (const [index, trace] of traces.entries())
      await space.run(['traces', 'make', '--size', `${20 + index}K`, '-o', trace]);
    writeFileSync(space.path('one.conf'), '[trial-1]\n-v\n');
    const flags = ['--engine', 'tcpdump', '-c', 'one.conf', '--runs', '3', '-s', 'tcpdump'];
    results.tcpdump = await space.results([...traces.flatMap((trace) => ['-r', trace]), ...flags]);
    results.sleep = await space.results([
      '--command',
      './tool {trace}',
      '-r',
      'trace.pcap',
      '-c',
      'slow.conf',
      '--runs',
      '6',
      '-s',
      'sleep',
    ]);
    await space.run(['package', '-t', 'tcpdump', '-o', 'tcpdump.bz2']);
  }, 900_000);

  afterAll(() => server.stop?.());

  test.each([
    ['a package', ['tcpdump.bz2']],
    ['Zeek results', ['-t', 'zeek']],
    ["a command's results", ['-t', 'sleep']],
    ['a full inventory', ['host.json']],
  ])('takes %s whole, and only once', async (_, args) => {
    const { documents } = JSON.parse((await space.run(['upload', '--json', ...args])).stdout);
    const before = (await call('GET', '/benchmark/_count')).count ?? 0;
    const first = await send(args, 'benchmark');
    expect(first).toMatchObject({ code: 0, refused: [], stderr: expect.not.stringContaining('warning') });
    expect([first.created + first.existing, await count('benchmark')]).toEqual([documents, before + first.created]);
    expect(await send(args, 'benchmark')).toMatchObject({ code: 0, created: 0, existing: documents, updated: 0 });
  });

  test('indexes every value, with times as dates', async () => {
    expect(await count('benchmark', { exists: { field: '_ignored' } })).toBe(0);
    const fields = [
      'inventory.gathered_at',
      'inventory.system.boot_time',
      'benchmark.started',
      'benchmark.finished',
      'run.started',
    ];
    for (const field of fields) {
      const { aggregations } = await search('benchmark', {
        size: 0,
        aggs: { years: { date_histogram: { field, calendar_interval: 'year' } } },
      });
      expect(aggregations.years.buckets.length, field).toBeGreaterThan(0);
    }
    const functions = results.zeek.trials.flatMap(({ function_profile: { functions, summaries } }) => [
      ...functions,
      ...summaries,
    ]);
    expect(await count('benchmark', { term: { kind: 'function' } })).toBe(functions.length);
    const odd = scratch({
      'odd.json': '{"uuid": "odd", "gathered_at": "yesterday", "sysctl": {"a.b": "1", "a.b.c": "2"}}',
    });
    expect(await send([join(odd, 'odd.json')], 'odd')).toMatchObject({ code: 0, created: 3 });
  });

  test("the docs' first query lists every trial that costs more, the costliest first", async () => {
    const costs = Object.values(results).flatMap(({ trials }) =>
      trials.flatMap(({ cost }) => cost?.steady?.wall_seconds ?? []),
    );
    const expected = costs.filter(({ verdict }) => verdict === 'higher').sort((a, b) => b.difference - a.difference);
    const { hits } = await search('benchmark', QUERIES[0]);
    expect(expected.length).toBeGreaterThan(0);
    expect(hits.hits.map(({ _source }) => _source.trial.cost.steady.wall_seconds)).toEqual(expected);
  });

  test("the docs' second query gives the baseline's median on every trace", async () => {
    const { buckets } = (await search('benchmark', QUERIES[1])).aggregations.traces;
    const baselines = results.tcpdump.trials.filter(({ name }) => name === 'baseline');
    expect(baselines).toHaveLength(MANY);
    for (const { trace, statistics } of baselines) {
      const [version] = buckets.find(({ key }) => key === results.tcpdump.traces[trace].sha256).versions.buckets;
      expect(version.key).toBe(results.tcpdump.provenance.engine.version);
      expect(version.median.values['50.0']).toBeCloseTo(statistics.wall_seconds.median, 6);
    }
  });

  test("the docs' third query gives the hosts that have a package now, after a store is uploaded twice", async () => {
    const having = (day, index, version) =>
      inventoryOf(`web${index}`, { day, packages: version ? [{ name: 'openssl', version }] : [] });
    await addNight('store', [
      ...many((index) => having(0, index, `3.0.${index}`)),
      having(0, 98, '1.1'),
      having(0, 99, '1.1'),
    ]);
    expect(await send(['--store', 'store'], 'hosts')).toMatchObject({ code: 0, created: 28, updated: 0 });
    await addNight('store', [having(1, 98, '3.0.0'), having(1, 99)]);
    expect(await send(['--store', 'store'], 'hosts')).toMatchObject({ code: 0, created: 3, existing: 24, updated: 4 });
    const { buckets } = (await search('hosts', QUERIES[2])).aggregations.versions;
    const answer = Object.fromEntries(buckets.map(({ key, hosts }) => [key, hosts.buckets.map((host) => host.key)]));
    expect(answer).toEqual({
      ...Object.fromEntries(many((index) => [`3.0.${index}`, [`web${index}`]])),
      '3.0.0': ['web0', 'web98'],
    });
    expect(QUERIES).toHaveLength(3);
  });

  testLatest(send, async (index) => {
    const query = { bool: { filter: [{ term: { kind: 'packages' } }, { term: { latest: true } }] } };
    return (await search(index, { size: 100, query })).hits.hits.map(({ _source }) => _source);
  });

  test('an inventory of more documents than one search returns is superseded whole', async () => {
    const packages = Array.from({ length: 10_500 }, (_, index) => ({ name: `package${index}` }));
    for (const inventory of [inventoryOf('big', { packages }), inventoryOf('big', { day: 1, packages: [] })]) {
      await addNight('big', [inventory]);
      // Unlike the others, this user may refresh the index.
      await send(['--store', 'big'], 'big', { user: 'everything' });
    }
    expect([await count('big'), await count('big', { term: { latest: true } })]).toEqual([10_502, 1]);
  });

  test('a user who may only write gets warnings, and one who may not is told what is needed', async () => {
    const file = join(scratch({ 'db.json': JSON.stringify(inventoryOf('db')) }), 'db.json');
    const written = await send([file], 'odd', { user: 'writer' });
    expect(written).toMatchObject({
      code: 0,
      created: 1,
      updated: null,
      stderr: expect.stringContaining('marked as latest'),
    });
    const refused = await send([file], 'odd', { user: 'reader' });
    expect(refused).toMatchObject({ code: 4, stderr: expect.stringContaining('cluster_composite_ops') });
    expect(await send([file], 'odd', { user: 'nobody' })).toMatchObject({
      code: 4,
      stderr: expect.stringContaining('401'),
    });
  });

  describeReleases((dist) => {
    test('its index takes uploads, and gets no document twice', async () => {
      const bin = join(dist, 'bin');
      const released = (program, ...args) => exec(join(bin, program), args, { cwd: space.folder });
      await released('gather', '--full', '--skip', 'extras', '-o', 'old.json');
      await released('benchmark', '-r', '0.pcap', '--engine', 'tcpdump', '--runs', '2', '-s', 'old');
      await released('package', '-t', 'old', '-o', 'old.bz2');
      const { code, created, existing } = await send(['old.json', 'old.bz2'], 'released', { bin });
      expect(code).toBe(0);
      const again = await send(['old.json', 'old.bz2'], 'released');
      expect(again).toMatchObject({
        code: 0,
        created: 0,
        existing: created + existing,
        stderr: expect.not.stringContaining('warning'),
      });
      expect(await send(['host.json', '-t', 'sleep'], 'released')).toMatchObject({ code: 0, refused: [] });
      for (const field of [
        'trial.startup.wall_seconds',
        'trial.steady.bits_per_second',
        'inventory.toolchain.target',
      ]) {
        expect(await count('released', { exists: { field } }), field).toBeGreaterThan(0);
      }
      const inventories = (...filter) =>
        count('released', { bool: { filter: [{ term: { kind: 'inventory' } }, ...filter] } });
      expect([await inventories({ term: { latest: true } }), await inventories({ term: { latest: false } })]).toEqual([
        1, 3,
      ]);
    });
  });

  describe('refuses what the stand-in refuses', () => testRejections(call));
});
