import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { findPrefixes, rememberPrefix } from '../../src/prefix/known.ts';
import { brig, scratch } from '../support/index.ts';

afterEach(() => vi.unstubAllEnvs());

function makePrefix(path, name) {
  mkdirSync(join(path, '.brig/receipts'), { recursive: true });
  const bundle = { id: 'abc', name: 'lab.tar', project: 'lab', created_at: '2024-01-01T00:00:00Z' };
  writeFileSync(join(path, '.brig/prefix.json'), JSON.stringify({ format: 1, prefix: path, bundle }));
  const receipt = { format: 1, name, version: '1', files: [], depends: [], bundle };
  writeFileSync(join(path, `.brig/receipts/${name}.json`), JSON.stringify(receipt));
  return path;
}

test('an inventory lists the prefixes that were noted, and those in the usual places', async () => {
  const [home, disk] = [scratch(), scratch()];
  vi.stubEnv('HOME', home);
  const [near, far, gone] = [join(home, 'lab'), join(disk, 'a/b/c'), join(disk, 'gone')];
  makePrefix(near, 'near');
  rememberPrefix(makePrefix(gone, 'gone'));
  rmSync(gone, { recursive: true });
  rememberPrefix(makePrefix(far, 'far'));
  expect(readdirSync(join(home, '.local/state/brig/prefixes'))).toHaveLength(1);
  const gather = async (...flags) =>
    JSON.parse((await brig(['gather', '--full', '--only', 'built,prefixes', ...flags])).stdout);
  const own = ({ built }) => built.filter(({ prefix }) => [near, far].includes(prefix)).map(({ name }) => name);
  const all = await gather();
  expect(own(all)).toEqual(['far', 'near']);
  expect(all.prefixes).toContainEqual({
    ...{ path: far, project: 'lab', bundle: 'abc' },
    ...{ bundle_name: 'lab.tar', bundle_created_at: '2024-01-01T00:00:00Z', installed_at: expect.any(String) },
  });
  expect(own(await gather('--prefix', near))).toEqual(['near']);
  expect(findPrefixes(near, (path) => path.startsWith(disk))).not.toContain(far);

  writeFileSync(join(far, '.brig/receipts/far.json'), '{');
  const damaged = await gather();
  expect([own(damaged), damaged.status.built.state]).toEqual([['near'], 'failed']);
});
