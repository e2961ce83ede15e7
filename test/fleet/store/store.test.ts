import { chmodSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { createStore } from '../../../src/fleet/store/commit.ts';
import { versionPath } from '../../../src/fleet/store/layout.ts';
import { readNotes } from '../../../src/fleet/store/notes.ts';
import { listHosts, openStore, readVersion } from '../../../src/fleet/store/read.ts';
import { resolveVersion } from '../../../src/fleet/store/resolve.ts';
import { markStale } from '../../../src/fleet/store/stale.ts';
import { withAdder } from '../../../src/fleet/store/write.ts';
import { inventoryOf, listed } from '../../support/fleet.ts';
import { brig, scratch } from '../../support/index.ts';

async function put(store, ...inventories) {
  const outcomes = [];
  for (const inventory of inventories) outcomes.push((await withAdder(store, (add) => add({ inventory }))).outcome);
  return outcomes;
}

const days = (count, name = 'web') => Array.from({ length: count }, (_, day) => inventoryOf(name, { day }));
const asFiles = (inventories) =>
  scratch(Object.fromEntries(inventories.map((one, at) => [`${at + 1000}.json`, JSON.stringify(one)])));

describe('versions', () => {
  it('keeps 30, then as many as it was last told', async () => {
    const folder = scratch();
    await put(await createStore(folder), ...days(33));
    const [host] = listHosts(openStore(folder));
    expect([host.versions.length, host.versions[0].number]).toEqual([30, 4]);
    await createStore(folder, 2);
    expect(await put(await createStore(folder), inventoryOf('web', { day: 40 }), inventoryOf('web'))).toEqual([
      'unchanged',
      'expired',
    ]);
    expect(readdirSync(join(folder, 'hosts', host.id)).sort()).toEqual(['33.json', '34.json', 'host.json']);
  });

  it('tells a change from what always moves, and remembers it past the versions kept', async () => {
    const store = await createStore(scratch(), 2);
    const on = (day, memory) => inventoryOf('web', { day, memory, system: { uptime: day } });
    const outcomes = await put(store, on(0, 1e9), on(1, 2e9), on(1, 2e9), on(2, 2e9), on(3, 2e9));
    expect(outcomes).toEqual(['new', 'changed', 'duplicate', 'unchanged', 'unchanged']);
    expect(listHosts(store)[0]).toMatchObject({ changed: on(1).gathered_at, last_seen: on(3).gathered_at });
  });

  it('puts a late arrival in its place', async () => {
    const store = await createStore(scratch());
    await put(
      store,
      ...[
        [0, 1e9],
        [2, 2e9],
        [1, 2e9],
      ].map(([day, memory]) => inventoryOf('web', { day, memory })),
    );
    const { versions } = listHosts(store)[0];
    expect(versions.map(({ number, changed }) => [number, changed])).toEqual([
      [1, false],
      [3, true],
      [2, false],
    ]);
  });

  it("isn't held back by a clock that was once far ahead", async () => {
    const store = await createStore(scratch());
    await put(store, inventoryOf('web', { day: 90_000 }));
    await put(store, { ...inventoryOf('web', { memory: 7 }), gathered_at: new Date().toISOString() });
    expect(readVersion(store, listHosts(store)[0]).memory).toBe(7);
  });

  it('marks a host stale until a newer inventory comes', async () => {
    const store = await createStore(scratch());
    await put(store, inventoryOf('web', { day: 5 }));
    await markStale(store, [{ source: 'web', name: 'web', reason: 'down' }]);
    const { since } = listHosts(store)[0].stale;
    await markStale(store, [{ source: 'web', name: 'web', reason: 'still down' }]);
    await put(store, inventoryOf('web', { day: 1 }));
    expect(listHosts(store)[0].stale).toEqual({ since, reason: 'still down' });
    await put(store, inventoryOf('web', { day: 6 }));
    expect(listHosts(store)[0].stale).toBeNull();
  });
});

describe('what a user types', async () => {
  const store = await createStore(scratch({ 'notes/web/rack.jpg': '', 'notes/OLD.txt': '', 'notes/db.md': '' }));
  await put(
    store,
    inventoryOf('old', { uuid: 'u' }),
    ...[1, 2].map((day) => inventoryOf('web.example.org', { uuid: 'u', day })),
  );
  await put(store, inventoryOf('db', { uuid: '1' }), inventoryOf('db', { uuid: '2' }));

  it.each(
    Object.entries({
      WEB: 3,
      u: 3,
      old: 3,
      'web@2': 2,
      'web@previous': 2,
      'web@-2': 1,
      'web~1': 2,
      'web@first': 1,
      'web@2024-01-02': 2,
      'web@2024-01-01T12:00': 1,
    }),
  )('%s is version %i', (typed, number) => expect(resolveVersion(store, typed).version.number).toBe(number));

  it.each([
    ['db', /could mean 2 hosts/],
    ['web@9', /no version "9"/],
    ['web@2023-01-01', /no version/],
    ['__proto__', /no host/],
  ])('%s is refused', (typed, cause) => expect(() => resolveVersion(store, typed)).toThrow(cause));

  it('finds notes under a short or former name', () => {
    const notes = readNotes(store, listHosts(store))(resolveVersion(store, 'web').host);
    expect(notes.map(({ name }) => name)).toEqual(['web/rack.jpg', 'OLD.txt']);
  });

  it('lists a history, and removes a host only by its present name or id', async () => {
    const fleet = (...args) => brig(['fleet', ...args, '--store', store.folder]);
    expect((await fleet('history', 'web')).stdout).toMatch(/1 +2024-01-01 00:00 +old +-\n +2 .* web.example.org +yes/);
    expect((await fleet('remove', 'old')).code).toBe(2);
    expect((await fleet('remove', listHosts(store)[0].id)).code).toBe(0);
    expect((await listed(store.folder)).map(({ name }) => name)).toEqual(['db', 'web.example.org']);
  });
});

describe('the folder', () => {
  it('is private, but for a group that it is shared with', async () => {
    const modeIn = async (folder) => {
      const store = await createStore(folder);
      await put(store, inventoryOf('web'));
      return statSync(versionPath(store, listHosts(store)[0], { number: 1 })).mode & 0o777;
    };
    const [open, shared] = [join(scratch(), 'open'), scratch()];
    mkdirSync(open, 0o755);
    chmodSync(shared, 0o2770);
    expect([await modeIn(open), await modeIn(shared)]).toEqual([0o600, 0o660]);
  });

  it('refuses a newer format, and a folder that is no store', () => {
    expect(() => openStore(scratch({ 'store.json': '{"format": 2}' }))).toThrow(/newer Brig/);
    expect(() => openStore(scratch())).toThrow(/no store here/);
  });

  it('works around a damaged host and a damaged version', async () => {
    const store = await createStore(scratch());
    await put(store, inventoryOf('a'), inventoryOf('b'));
    const [a, b] = listHosts(store);
    writeFileSync(join(store.folder, 'hosts', a.id, 'host.json'), '{"na');
    writeFileSync(versionPath(store, b, { number: 1 }), '');
    expect(await put(store, inventoryOf('b', { day: 1 }))).toEqual(['changed']);
    const both = asFiles([inventoryOf('a', { day: 2 }), inventoryOf('b', { day: 2 })]);
    expect((await brig(['fleet', 'add', both, '--store', store.folder])).code).toBe(7);
    const { stdout, stderr } = await brig(['fleet', 'list', '--store', store.folder]);
    expect([stdout, stderr]).toEqual([expect.stringMatching(/^b /m), expect.stringMatching(/host.json: damaged/)]);
  });

  it('loses nothing to several writers at once', async () => {
    const store = join(scratch(), 'store');
    const all = days(28);
    const shares = [0, 1, 2, 3].map((writer) => asFiles(all.filter((_, day) => day % 4 === writer)));
    const runs = await Promise.all(shares.map((share) => brig(['fleet', 'add', share, '--store', store])));
    expect(runs.map(({ code }) => code)).toEqual([0, 0, 0, 0]);
    const [host, ...others] = listHosts(openStore(store));
    expect(others).toEqual([]);
    expect(host.versions.map((version) => readVersion(openStore(store), host, version))).toEqual(all);
  });

  it('is whole after each kill, and the next run finishes the job and tidies up', async () => {
    const store = await createStore(scratch(), 3);
    const files = asFiles(['a', 'b', 'c', 'd'].flatMap((name) => days(60, name)));
    const progress = () => listHosts(store).reduce((sum, host) => sum + host.last_number, 0);
    for (let round = 0; round < 5; round++) {
      const [before, running] = [progress(), brig(['fleet', 'add', files, '--store', store.folder])];
      await vi.waitUntil(() => progress() > before || running.child.exitCode !== null, {
        interval: 2,
        timeout: 60_000,
      });
      running.child.kill('SIGKILL');
      await running;
      for (const host of listHosts(store)) {
        for (const version of host.versions) expect(readVersion(store, host, version).uuid).toBe(host.uuid);
      }
    }
    expect((await brig(['fleet', 'add', files, '--store', store.folder])).code).toBe(0);
    const left = listHosts(store).map(({ id }) => readdirSync(join(store.folder, 'hosts', id)).sort());
    expect(left).toEqual(Array(4).fill(['58.json', '59.json', '60.json', 'host.json']));
    expect(JSON.parse(readFileSync(join(store.folder, 'store.json'), 'utf8'))).toEqual({ format: 1, keep: 3 });
  });
});
