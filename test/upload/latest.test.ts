import { expect, test } from 'vitest';
import { inventoryOf } from '../support/fleet.ts';
import { brig, scratch } from '../support/index.ts';
import { serve } from '../support/servers.ts';
import { testLatest } from './latest-cases.ts';
import { standIn } from './stand-in.ts';

const server = standIn();
const { url } = await serve(server.handle);

testLatest(
  (args, index) => brig(['upload', '-e', '-u', url, '-i', index, ...args]),
  (index) => server.documents(index).filter(({ kind, latest }) => kind === 'packages' && latest),
);

test('a user who may not search gets a warning, and the documents arrive', async () => {
  const limited = await serve(standIn({ forbidden: /_search$/ }).handle);
  const cwd = scratch({ 'web.json': JSON.stringify(inventoryOf('web')) });
  const { code, stdout, stderr } = await brig(['upload', 'web.json', '-e', '--json', '-u', limited.url], { cwd });
  expect([code, JSON.parse(stdout)]).toMatchObject([0, { created: 1, updated: null }]);
  expect(stderr).toMatch(/may still be marked as latest.*403.*read/);
});

test('a user who may not refresh waits until a slow server shows the new documents', async () => {
  const slow = standIn({ forbidden: /_refresh$/ });
  let searches = 0;
  const served = await serve((request, response) => {
    const index = slow.indices.get('benchmark');
    if (request.url.endsWith('/_search') && ++searches === 2) index.searchable = new Map(index.documents);
    return slow.handle(request, response);
  });
  const cwd = scratch({ 0: JSON.stringify(inventoryOf('web')), 1: JSON.stringify(inventoryOf('web', { day: 1 })) });
  const { stdout } = await brig(['upload', '0', '1', '-e', '--json', '-u', served.url], { cwd });
  expect(JSON.parse(stdout)).toMatchObject({ created: 2, updated: 1 });
});
