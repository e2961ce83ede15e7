import { spawn } from 'node:child_process';
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { procProbe } from '../../src/benchmark/recorder/proc.ts';
import { psProbe } from '../../src/benchmark/recorder/ps.ts';
import { workspace } from '../support/benchmark.ts';
import { BIN, exec, lacksTool, ROOT, scratch, sh } from '../support/index.ts';

const patiently = { timeout: 60_000 };
const RUNTIMES = { 'the executable': [join(BIN, 'brig')], Node: [process.execPath, join(ROOT, 'bin/brig.js')] };

async function recorder([program, ...before], ...flags) {
  const cwd = scratch();
  const running = exec(program, [...before, 'record', '-r', 'fifo', '-f', 'out.json', ...flags], { cwd });
  onTestFinished(() => running.child.kill('SIGKILL'));
  await expect.poll(() => existsSync(join(cwd, 'out.json')), patiently).toBe(true);
  const samples = (trigger) =>
    JSON.parse(readFileSync(join(cwd, 'out.json'), 'utf8')).data.filter((sample) => sample.trigger === trigger);
  return { cwd, running, samples, send: (text) => appendFileSync(join(cwd, 'fifo'), text) };
}

describe.each(Object.entries(RUNTIMES))('under %s', (_, runtime) => {
  test('it survives writers that come and go, split lines and nonsense', async () => {
    const { cwd, running, samples, send } = await recorder(runtime);
    const now = Date.now() / 1000;
    const pieces = [
      'record 1 1\ninit\nrec',
      `ord 10.5 ${now}\r\n`,
      'record x y\nrecord 1\n\n',
      Buffer.from([0, 255, 10]),
    ];
    for (const piece of [...pieces, 'x'.repeat(200_000), `\nrecord ${process.pid} 11 ${now - 100}\n`]) send(piece);
    send(`record 999999999 12 ${now}\nclose\nexit`);
    const { code, stderr } = await running;
    expect(code).toBe(0);
    expect(stderr.match(/ignored a line/g)).toHaveLength(4);
    const [first, second, third] = samples('request');
    expect([first, second, third].map(({ network_time }) => network_time)).toEqual([10.5, 11, 12]);
    expect(first.system.memory_total_bytes).toBeGreaterThan(first.system.memory_available_bytes);
    expect(second.process.rss_bytes).toBeGreaterThan(1e7);
    expect(second.lag).toBeGreaterThanOrEqual(100);
    expect(third.process).toBeNull();
    expect(existsSync(join(cwd, 'fifo'))).toBe(false);
  });

  test('it samples a whole tree at the interval, and Ctrl-C leaves the file whole', async () => {
    const tree = spawn('sh', ['-c', 'sleep 600 & sleep 600 & wait'], { detached: true, stdio: 'ignore' });
    onTestFinished(() => process.kill(-tree.pid, 'SIGKILL'));
    const { running, samples } = await recorder(runtime, '--interval', '0.02', '--pid', `${tree.pid}`);
    await expect
      .poll(() => samples('interval').filter(({ process }) => process.processes === 3).length, patiently)
      .toBeGreaterThan(2);
    running.child.kill('SIGINT');
    expect((await running).code).toBe(130);
    expect(samples('interval').at(-1).pid).toBe(tree.pid);
  });
});

test.skipIf(process.platform !== 'linux')('a request with no id is about the process that writes it', async () => {
  const { cwd, running, samples, send } = await recorder(RUNTIMES['the executable']);
  const writer = spawn('sh', ['-c', 'exec >fifo; echo record 1 1; exec sleep 600'], { cwd, stdio: 'ignore' });
  onTestFinished(() => writer.kill());
  await expect.poll(() => samples('request')[0]?.pid, patiently).toBe(writer.pid);
  send('exit\n');
  await running;
});

test('swapped arguments harm neither file', async () => {
  const { run, folder, path } = workspace({ 'out.json': 'mine' });
  sh('mkfifo fifo', folder);
  for (const args of [
    ['-r', 'out.json', '-f', 'fifo'],
    ['-r', 'out.json', '-f', 'new.json'],
  ]) {
    expect((await run(['record', ...args])).code).toBe(2);
  }
  expect(readFileSync(path('out.json'), 'utf8')).toBe('mine');
});

test('/proc is read without its lists of children, whatever a process is called', async () => {
  const stat = (pid, parent) => `${pid} (a) b (c) S ${parent} 0 0 0 0 0 0 0 0 0 150 25 100 5 20 0 1\n`;
  const status =
    'VmSize:\t 8 kB\nVmHWM:\t 6 kB\nVmRSS:\t 4 kB\nThreads:\t1\nvoluntary_ctxt_switches:\t7\nnonvoluntary_ctxt_switches:\t2\n';
  const processes = [
    [10, 1],
    [11, 10],
    [12, 11],
    [13, 1],
  ].flatMap(([pid, parent]) => [
    [`${pid}/stat`, stat(pid, parent)],
    [`${pid}/status`, status],
  ]);
  const probe = procProbe(
    scratch({
      ...Object.fromEntries(processes),
      '12/io': 'rchar: 30\nwchar: 40\n',
      stat: 'cpu  100 20 300 400 50 6 4 0 0 0\n',
      meminfo: 'MemTotal: 100 kB\nMemFree: 10 kB\nSwapTotal: 8 kB\nSwapFree: 6 kB\n',
      vmstat: 'pgpgin 3\npgpgout 5\n',
    }),
  );
  expect(await probe.tree({ pid: 10, skipRoot: true })).toEqual({
    processes: 2,
    threads: 2,
    user_seconds: 5,
    system_seconds: 0.6,
    rss_bytes: 8192,
    virtual_bytes: 16384,
    read_bytes: 30,
    write_bytes: 40,
    voluntary_switches: 14,
    involuntary_switches: 4,
    peak_rss_bytes: 6144,
  });
  expect(Object.values(await probe.system())).toEqual([1.2, 3.1, 4, 0.5, 102400, 10240, 8192, 2048, 3072, 5120]);
});

test.each([
  ['darwin', 'utime=', '- - 61:01.50', { threads: null, voluntary_switches: null }],
  ['freebsd', 'nlwp=', '5 3 61:01.50 4', { threads: 8, voluntary_switches: 10 }],
])('ps on %s gives the tree', async (system, lastColumn, rest, expected) => {
  const rows = [
    [7, 1],
    [8, 7],
    [9, 1],
  ].map(([pid, parent]) => `  ${pid} ${parent} 100 2000 61:02.00 ${rest}`);
  const { path } = workspace({
    'bin/ps': `#!/bin/sh\ncase "$*" in *"-o ${lastColumn}") echo '${rows.join('\n')}' ;; esac`,
  });
  expect(await psProbe(system, path('bin')).tree({ pid: 7, skipRoot: false })).toMatchObject({
    processes: 2,
    user_seconds: 7323,
    system_seconds: 1,
    rss_bytes: 204800,
    read_bytes: null,
    ...expected,
  });
});

test.skipIf(process.platform !== 'linux' || lacksTool('statgrab'))('statgrab agrees with /proc', async () => {
  const [{ memory_total_bytes, swap_total_bytes }, statgrab] = [
    await procProbe().system(),
    await psProbe('freebsd').system(),
  ];
  expect(statgrab).toMatchObject({ memory_total_bytes, swap_total_bytes, disk_read_bytes: expect.any(Number) });
});

test("FreeBSD's CPU time is read in ticks of its statistics clock, and is null if it can't be read", async () => {
  const { path } = workspace({
    'bin/sysctl': `#!/bin/sh
echo 'kern.cp_time: 127 254 508 127 12700'; echo 'kern.clockrate: { hz = 100, tick = 10000, profhz = 8128, stathz = 127 }'`,
    'broken/sysctl': '#!/bin/sh\nexit 1',
  });
  const times = (user, system, idle) => ({
    cpu_user_seconds: user,
    cpu_system_seconds: system,
    cpu_idle_seconds: idle,
  });
  expect(await psProbe('freebsd', path('bin')).system()).toMatchObject(times(3, 5, 100));
  expect(await psProbe('freebsd', path('broken')).system()).toMatchObject(times(null, null, null));
});
