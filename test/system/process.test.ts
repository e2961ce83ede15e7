import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { describeEnding, run, runProbe } from '../../src/system/process.ts';
import { scratch } from '../support/index.ts';

async function isRunning(pid) {
  return /^[^Z]/.test((await run('ps', ['-o', 'stat=', '-p', String(pid).trim()])).stdout.trim());
}

test('run gives input, and collects both outputs and the exit code', async () => {
  const outcome = await run('sh', ['-c', 'cat; echo oh >&2; exit 3'], { input: 'grüß' });
  expect(outcome).toMatchObject({ ok: false, exitCode: 3, stdout: 'grüß', stderr: 'oh\n' });
  expect(describeEnding(outcome)).toBe('exited with 3');
});

test.each(['', Buffer.alloc(5e6)])('run accepts a child that reads none of its input (%#)', async (input) => {
  expect(await run('echo', ['done'], { input })).toMatchObject({ ok: true, stdout: 'done\n' });
});

describe.each([
  ['run', run],
  ['runProbe', runProbe],
])('%s', (_, run) => {
  test('gives the child only the environment and folder that it is given', async () => {
    const outcome = await run('/usr/bin/env', [], { env: { ONLY: 'this', UNSET: undefined } });
    expect(outcome.stdout).toBe('ONLY=this\n');
    expect((await run('pwd', [], { cwd: '/' })).stdout).toBe('/\n');
  });

  test('keeps a byte order mark and line ends', async () => {
    expect((await run('printf', ['\\357\\273\\277a\\r\\n\\n'])).stdout).toBe('\ufeffa\r\n\n');
  });

  test("a time-out ends the child's children too", async () => {
    const outcome = await run('sh', ['-c', 'sleep 600 & echo $!; wait'], { timeoutMs: 1500 });
    expect(describeEnding(outcome)).toBe('timed out');
    await expect.poll(() => isRunning(Number(outcome.stdout))).toBe(false);
  });

  test('a daemon that holds the pipes open does not hold the caller', async () => {
    const outcome = await run('sh', ['-c', 'sleep 600 & echo $!']);
    expect(outcome.ok).toBe(true);
    process.kill(Number(outcome.stdout));
  });

  test('endless output ends the child', async () => {
    expect(await run('yes', [], { maxOutput: 1000 })).toMatchObject({ ok: false, overflowed: true });
    expect(await run('printf', ['1234'], { maxOutput: 4 })).toMatchObject({ ok: true, stdout: '1234' });
  });

  test('a program that is missing or not executable is exit 3', async () => {
    await expect(run('no-such-program', [])).rejects.toMatchObject({
      exitCode: 3,
      message: 'no-such-program: not found',
    });
    await expect(run('/no/such/program', [])).rejects.toThrow('not found');
    await expect(run(join(scratch({ plain: '' }), 'plain'), [])).rejects.toThrow("can't be run (EACCES)");
  });
});

// This is why the timeout and the kill are Brig's own code.
test("execa's own timeout leaves the child's children running", async () => {
  const script = 'sleep 600 > /dev/null 2>&1 & echo $!; wait';
  const { stdout, timedOut } = await execa('sh', ['-c', script], { timeout: 1000, detached: true, reject: false });
  expect([timedOut, await isRunning(stdout)]).toEqual([true, true]);
  process.kill(Number(stdout));
});
