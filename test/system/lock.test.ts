import { once } from 'node:events';
import { readdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { withLock } from '../../src/system/lock.ts';
import { exec, ROOT, scratch } from '../support/index.ts';

test('holders take turns', async () => {
  const folder = scratch();
  let count = 0;
  const add = async () => {
    const before = count;
    await sleep(5);
    count = before + 1;
  };
  await Promise.all(Array.from({ length: 8 }, () => withLock(folder, 'the count', add)));
  expect(count).toBe(8);
  expect(readdirSync(folder)).toEqual([]);
});

test('another process holds the lock until it is killed', async () => {
  const folder = scratch();
  const script = `const { withLock } = await import('./src/system/lock.ts');
    await withLock(process.argv[1], 'it', () => new Promise(() => { console.log('held'); setTimeout(() => {}, 60000); }));`;
  const holder = exec(process.execPath, ['--import=tsx', '--input-type=module', '-e', script, folder], { cwd: ROOT });
  await once(holder.child.stdout, 'data');
  const ours = withLock(folder, 'it', async () => 'ours');
  expect(await Promise.race([ours, sleep(200, 'waiting')])).toBe('waiting');
  holder.child.kill('SIGKILL');
  expect(await ours).toBe('ours');
});

test("another machine's ticket counts until it is no longer touched", async () => {
  const folder = scratch({ 'elsewhere.1.2.x': '' });
  const ours = withLock(folder, 'it', async () => 'ours');
  expect(await Promise.race([ours, sleep(200, 'waiting')])).toBe('waiting');
  utimesSync(join(folder, 'elsewhere.1.2.x'), 0, 0);
  expect(await ours).toBe('ours');
});
