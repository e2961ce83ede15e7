import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { launcherTimer } from '../../src/benchmark/timers/launcher.ts';
import code from '../../src/benchmark/timers/launcher-code.json';
import { observe } from '../../src/benchmark/timers/observe.ts';
import { systemTimer } from '../../src/benchmark/timers/system-time.ts';
import { workspace } from '../support/benchmark.ts';
import { BIN, exec, lacksNamespaces, lacksTool, ROOT, scratch, sh } from '../support/index.ts';

const MB = 1e6;
/** Holds this much for a moment, just before it ends. */
const peaking = (megabytes) => `dd if=/dev/zero of=/dev/null bs=${megabytes * MB} count=1`;
const gnuPeak = (command) => Number(sh(`/usr/bin/time -f %M ${command} 2>&1 | tail -1`)) * 1024;

describe.skipIf(process.platform !== 'linux')('the launcher', () => {
  test.skipIf(lacksTool('llvm-mc'))('is what its source assembles to', () => {
    const path = join(scratch(), 'code.json');
    execFileSync(join(ROOT, 'node_modules/.bin/tsx'), [join(ROOT, 'scripts/assemble-launcher.ts'), path]);
    expect(JSON.parse(readFileSync(path, 'utf8'))).toEqual(code);
  });

  const emulators = { x64: 'qemu-x86_64-static', arm64: 'qemu-aarch64-static' };
  for (const [arch, emulator] of Object.entries(emulators)) {
    const before = arch === process.arch ? [] : [emulator];
    test.skipIf(before.length > 0 && lacksTool(emulator))(`for ${arch} passes all on, and reports`, async () => {
      const folder = scratch();
      const timer = launcherTimer(folder, arch);
      const time = async (...words) => {
        const env = { PATH: process.env.PATH, NAME: 'value' };
        return timer.read(await observe([...before, ...timer.command, ...words], { folder, env }));
      };
      const script = `echo "$NAME" "$0" >&2; test -e /dev/fd/3 || { sleep 0.2; ${peaking(60)} 2>/dev/null; exit 5; }`;
      const { ending, usage, stderr } = await time('/bin/sh', '-c', script, 'two words');
      expect({ ending, stderr }).toEqual({
        ending: { exitCode: 5, signal: null, timedOut: false },
        stderr: 'value two words\n',
      });
      expect(usage.wallSeconds).toBeGreaterThan(0.2);
      expect(usage.userSeconds + usage.systemSeconds).toBeGreaterThan(0);
      expect(usage.peakBytes / MB).toBeCloseTo(62, -1);
      expect((await time('/bin/sh', '-c', 'kill -9 $$')).ending).toMatchObject({ exitCode: null, signal: 'SIGKILL' });
      expect((await time('/no/such/program')).ending.exitCode).toBe(127);
    });
  }
});

describe.skipIf(process.platform !== 'linux' || lacksTool('time'))('peak memory', () => {
  test.each([
    ['launcher', 'sleep 0.01'],
    ['launcher', peaking(100)],
    ['time', peaking(100)],
  ])("by %s is GNU time's for `%s`, though Brig is far larger", async (timer, command) => {
    const { trials } = await workspace().results(['--command', command, '--timer', timer]);
    const [run] = trials[0].runs;
    expect(Math.abs(run.peak_rss_bytes - gnuPeak(command))).toBeLessThan(MB);
    expect(run).toMatchObject({ peak_rss_lower_bound: false, cpu_lower_bound: false });
  });

  test('that was only sampled is marked as a lower bound', async () => {
    const { trials, warnings } = await workspace().results(['--command', 'sleep 1', '--timer', 'sampling']);
    expect(trials[0].runs).toMatchObject([{ state: 'ok', peak_rss_lower_bound: true, cpu_lower_bound: true }]);
    expect(trials[0].runs[0].peak_rss_bytes).toBeLessThan(10 * MB);
    expect(warnings.join()).toContain('lower bounds');
  });

  test.skipIf(lacksNamespaces())('is still exact where nothing that Brig writes can be run', async () => {
    const script = `mount -t tmpfs -o noexec none "$PWD"; cd "$PWD"; TMPDIR=$PWD ${BIN}/benchmark --command true --runs 1 --json`;
    const { stdout, stderr } = await exec('unshare', ['-rm', 'sh', '-ec', script], { cwd: scratch() });
    expect(JSON.parse(stdout || 'null')?.provenance.timer, stderr).toBe('time');
  });
});

test.each([
  [
    'darwin',
    '        1.25 real         0.50 user         0.04 sys\n             2097152  maximum resident set size\n                   0  average shared memory size\n             1311488  peak memory footprint\n',
  ],
  [
    'freebsd',
    '        1,25 real         0,50 user         0,04 sys\n      2048  maximum resident set size\n         3  involuntary context switches\n',
  ],
])('time -l on %s is read in its own units', (platform, report) => {
  const timer = systemTimer('/usr/bin/time', platform);
  expect(timer.command).toEqual(['/usr/bin/time', '-l']);
  expect(timer.read({ ending: {}, wallSeconds: 1.257, stderr: `said\n${report}` })).toEqual({
    ending: {},
    usage: {
      wallSeconds: 1.257,
      userSeconds: 0.5,
      systemSeconds: 0.04,
      peakBytes: 2 ** 21,
      ...(platform === 'freebsd' && { peakIsSampled: true }),
    },
    stderr: 'said\n',
  });
});
