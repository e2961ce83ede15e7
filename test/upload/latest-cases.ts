// Cases for the `latest` field, run against both the stand-in and a real OpenSearch.
import { expect, test } from 'vitest';
import { inventoryOf } from '../support/fleet.ts';
import { brig, scratch } from '../support/index.ts';

const having = (name, day, packages, rest) =>
  inventoryOf(name, { day, packages: packages.map((each) => ({ name: each })), ...rest });
const timedOut = (day) => ({
  ...inventoryOf('web', { day }),
  status: { system: { state: 'ok' }, packages: { state: 'timeout' } },
});
const clone = (name, day, packages) => having(name, day, packages, { uuid: 'same', identity: { hardware: name } });

const CASES = [
  ['a removed package', [[having('web', 0, ['a', 'b'])], [having('web', 1, ['a'])]], ['web a']],
  ['an older inventory that comes later', [[having('web', 1, ['a'])], [having('web', 0, ['b'])]], ['web a']],
  [
    'two in one upload',
    [[having('web', 1, ['a']), having('web', 0, ['b']), having('db', 0, ['c'])]],
    ['db c', 'web a'],
  ],
  ['no packages at all', [[having('web', 0, ['a'])], [having('web', 1, [])]], []],
  ['a section that timed out', [[having('web', 0, ['a'])], [timedOut(1)], [timedOut(2)]], ['web a']],
  [
    'a privacy filter',
    [[having('web', 0, ['a', 'b'])], [having('web', 1, ['a'], { privacy: 'custom' })], [timedOut(2)]],
    ['web a', 'web b'],
  ],
  ['the end of such a gap', [[having('web', 0, ['a'])], [timedOut(1)], [having('web', 2, ['b'])]], ['web b']],
  ['a clock that was far ahead', [[having('web', 30_000, ['a'])], [having('web', 1, ['b'])]], ['web b']],
  ['a renamed host', [[having('old', 0, ['a'], { uuid: 'u' })], [having('new', 1, ['a'], { uuid: 'u' })]], ['new a']],
];

/** `send(args, index)` uploads, and `latestPackages(index)` gives the documents of packages that are marked latest. */
export function testLatest(send, latestPackages) {
  let count = 0;
  const listed = async (index) =>
    (await latestPackages(index)).map(({ host, packages }) => `${host.name} ${packages.name}`).sort();
  const folderOf = (inventories) =>
    scratch(Object.fromEntries(inventories.map((one, at) => [`${at}.json`, JSON.stringify(one)])));

  test.each(CASES)('latest is right after %s', async (_, uploads, expected) => {
    const index = `latest-${++count}`;
    for (const inventories of uploads) {
      const folder = folderOf(inventories);
      const outcome = await send(
        inventories.map((_, at) => `${folder}/${at}.json`),
        index,
      );
      expect(outcome.stderr).not.toContain('warning');
    }
    expect(await listed(index)).toEqual(expected);
  });

  test("each clone in a store is latest, and the store's order counts for a wrong clock", async () => {
    const store = scratch();
    const nights = [
      [clone('one', 0, ['a']), clone('two', 0, ['b']), having('web', 0, ['c'])],
      [clone('one', 1, ['d']), having('web', -19_700, ['e'])],
    ];
    for (const inventories of nights) {
      await brig(['fleet', 'add', folderOf(inventories), '--store', store]);
      await send(['--store', store], 'clones');
    }
    expect(await listed('clones')).toEqual(['one d', 'two b', 'web e']);
    await send(['--store', store, '--all-versions'], 'clones-at-once');
    expect(await listed('clones-at-once')).toEqual(['one d', 'two b', 'web e']);
  });
}
