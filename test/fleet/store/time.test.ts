// Hosts that stop reporting, hosts whose clocks are wrong, and long histories.
import { describe, expect, test, vi } from 'vitest';
import { createStore } from '../../../src/fleet/store/commit.ts';
import { stateOf } from '../../../src/fleet/store/health.ts';
import { listHosts, readVersion } from '../../../src/fleet/store/read.ts';
import { withAdder } from '../../../src/fleet/store/write.ts';
import { fleetDigest } from '../../../src/report/site/digest.ts';
import * as files from '../../../src/system/files.ts';
import { inventoryOf } from '../../support/fleet.ts';
import { brig, scratch } from '../../support/index.ts';

const DAY_MS = 86_400_000;
const daysAgo = (days) => new Date(Date.now() - days * DAY_MS).toISOString();
/** `memory` tells the inventories apart. */
const at = (gathered_at, memory, rest) => ({ ...inventoryOf('web', { memory, ...rest }), gathered_at });

async function storeOf(inventories, keep) {
  const store = await createStore(scratch(), keep);
  const added = [];
  for (const inventory of inventories) added.push(await withAdder(store, (add) => add({ inventory })));
  const [host, ...others] = listHosts(store);
  expect(others).toEqual([]);
  return { store, host, added, order: host.versions.map((version) => readVersion(store, host, version).memory) };
}

describe('a host is silent after three of its usual intervals', () => {
  test.each([
    ['nightly, and missed one', [3.5, 2.5, 1.5], 'ok'],
    ['nightly, and missed four', [6, 5, 4], 'silent'],
    ['weekly, and missed one', [24, 17, 10], 'ok'],
    ['yearly', [800, 435, 70], 'silent'],
    ['once, lately', [5], 'ok'],
    ['once, years ago', [1100], 'silent'],
  ])('%s', async (_, ages, state) => {
    expect(stateOf((await storeOf(ages.map((age) => at(daysAgo(age), 1)))).host)).toBe(state);
  });

  test('the list and the mail name it', async () => {
    const { store } = await storeOf([at(daysAgo(1100), 1)]);
    const list = async (...flags) =>
      JSON.parse((await brig(['fleet', 'list', '--stale', '--json', '--store', store.folder, ...flags])).stdout);
    expect([await list(), await list('--silent-after=200w')]).toMatchObject([[{ state: 'silent' }], []]);
    const { subject, text } = fleetDigest(store, new Date(), { silentAfter: -1 });
    expect([subject, text]).toEqual([
      expect.stringContaining('1 silent'),
      expect.stringContaining('web is silent since'),
    ]);
  });
});

describe('a wrong clock', () => {
  const inBoot = (uptime) => ({ identity: { boot: 'b' }, system: { uptime } });

  test.each([
    ['falls to 1970', [at(daysAgo(2), 1), at(daysAgo(1), 2), at('1970-01-01T00:10:00Z', 3)]],
    ['falls to 2001, and is then corrected', [at(daysAgo(3), 1), at('2001-01-01T00:10:00Z', 2), at(daysAgo(1), 3)]],
    ['is ahead, and is then corrected', [at(daysAgo(3), 1), at(daysAgo(-900), 2), at(daysAgo(1), 3)]],
    ['is ahead, and its files come in any order', [at(daysAgo(-30), 3), at(daysAgo(-10), 1), at(daysAgo(-20), 2)]],
    [
      'is set back during one boot',
      [at(daysAgo(2), 1, inBoot(10)), at(daysAgo(1), 2, inBoot(20)), at(daysAgo(400), 3, inBoot(30))],
    ],
  ])('that %s keeps the order, with a warning', async (_, inventories) => {
    const { order, added } = await storeOf(inventories);
    expect(order).toEqual([1, 2, 3]);
    expect(added.some(({ clock_warning }) => clock_warning?.includes("can't be right"))).toBe(true);
  });

  test('does not make the same file a new version', async () => {
    const [ahead, behind] = [at('2099-01-01T00:00:00Z', 1), at('1970-01-01T00:00:00Z', 2)];
    const { order, added } = await storeOf([ahead, behind, at(daysAgo(0), 3), ahead, behind]);
    expect([order, added.slice(3).map(({ outcome }) => outcome)]).toEqual([
      [1, 2, 3],
      ['duplicate', 'duplicate'],
    ]);
  });

  test('that could be right is named, and --ignore-clock overrides it', async () => {
    const { store } = await storeOf([at(daysAgo(2), 1), at(daysAgo(1), 2)], 2);
    const add = (...flags) =>
      brig(['fleet', 'add', '-', '--store', store.folder, ...flags], { input: JSON.stringify(at(daysAgo(700), 3)) });
    expect((await add()).stderr).toMatch(/warning: .*not stored.*--ignore-clock/);
    expect((await add('--ignore-clock')).stdout).toMatch(/web +changed +3/);
    expect(readVersion(store, listHosts(store)[0]).memory).toBe(3);
  });
});

test("a host's record is written once for a whole history, even among another host's", async () => {
  const store = await createStore(scratch(), 100);
  const write = vi.spyOn(files, 'writeFileAtomic');
  await withAdder(store, async (add) => {
    for (let day = 0; day < 20; day++)
      for (const name of ['a', 'b']) await add({ inventory: inventoryOf(name, { day }) });
  });
  expect(write.mock.calls.filter(([path]) => path.endsWith('host.json'))).toHaveLength(2);
  expect(listHosts(store).map(({ versions }) => versions.length)).toEqual([20, 20]);
});
