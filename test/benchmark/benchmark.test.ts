import { appendFileSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { isRunning } from '../../src/system/files.ts';
import { pcap, workspace } from '../support/benchmark.ts';
import { BIN, lacksTool, sh } from '../support/index.ts';

/** Logs its call, and hangs at the call whose number is in the file `stop`. */
const PROGRAM = `#!/bin/sh
echo "call$*" >>"$CALLS"
if [ -f stop ] && [ $(wc -l <"$CALLS") = $(cat stop) ]; then echo $$ >pid.new; mv pid.new pid; exec sleep 600; fi
`;
const FILES = { program: PROGRAM, 'b.conf': '[options]\nadditive=no\n[trial-1]\n1\n[trial-2]\n2\n' };
const THREE_RUNS = ['--command', './program', '-c', 'b.conf', '--runs', '3', '--warmup', '1'];
const patiently = { timeout: 60_000 };

/** Starts a benchmark, and ends it by `signal` during the second trial of the second round. */
async function interrupted(signal) {
  const space = workspace({ ...FILES, stop: '8' });
  const running = space.run(['benchmark', ...THREE_RUNS]);
  await expect.poll(() => existsSync(space.path('pid')), patiently).toBe(true);
  running.child.kill(signal);
  const { code } = await running;
  await expect.poll(() => isRunning(Number(readFileSync(space.path('pid')))), patiently).toBe(false);
  rmSync(space.path('calls.txt'));
  rmSync(space.path('stop'));
  return { ...space, code };
}

test('trials are warmed up, then run in turns, and the folder gets the document', async () => {
  const { results, calls, path } = workspace(FILES);
  const { code, stderr, ...document } = await results(THREE_RUNS);
  expect(calls()).toEqual(Array(4).fill(['call', 'call1', 'call2']).flat());
  expect(document.trials.map(({ runs }) => runs.map(({ number }) => number))).toEqual(Array(3).fill([1, 2, 3]));
  expect(stderr).toMatch(/Round 2 of 3, about .* left/);
  expect(JSON.parse(readFileSync(path('benchmark-results/results.json'), 'utf8'))).toEqual(document);
});

test.each(process.platform === 'linux' ? ['SIGINT', 'SIGKILL'] : ['SIGINT'])(
  'after %s the engine is gone, and the benchmark resumes',
  async (signal) => {
    const { results, calls, path } = await interrupted(signal);
    const { trials, finished, stderr } = await results(THREE_RUNS);
    expect(stderr).toContain('Resuming');
    expect(calls()).toEqual(['call', 'call1', 'call2', 'call1', 'call2', 'call', 'call1', 'call2']);
    expect(trials.map(({ runs }) => runs.length)).toEqual([3, 3, 3]);
    expect(finished).not.toBeNull();
    expect(readdirSync(path('benchmark-results')).sort()).toEqual(['.lock', 'benchmark.json', 'results.json', 'runs']);
    if (signal === 'SIGINT') expect(readdirSync(path('tmp'))).toEqual(['.keep']);
  },
);

test('an unfinished folder is packaged with its gaps marked, a damaged run among them', async () => {
  const { run, code, path } = await interrupted('SIGINT');
  expect(code).toBe(130);
  writeFileSync(path('benchmark-results/runs/trace-1/trial-2/1.json'), '{"run": ');
  const { finished, gaps } = JSON.parse((await run(['package', '--review'])).stdout);
  expect(finished).toBeNull();
  expect(gaps.map(({ subject, reason }) => `${subject} ${reason}`)).toEqual([
    'baseline unfinished: it has 2 of 3 runs',
    'trial-1 unfinished: it has 1 of 3 runs',
    'trial-2 unfinished: it has 0 of 3 runs',
  ]);
});

test('runs of a changed program are never mixed with the old, which are kept', async () => {
  const { results, calls, path } = await interrupted('SIGINT');
  writeFileSync(path('program'), `${PROGRAM}# changed\n`);
  await results(THREE_RUNS);
  expect(calls()).toHaveLength(12);
  const [earlier] = readdirSync(path('benchmark-results/earlier'));
  expect(existsSync(path(`benchmark-results/earlier/${earlier}/runs/trace-1/baseline/2.json`))).toBe(true);
});

test('the table names the cost, and what is unproven', async () => {
  const { run } = workspace({ 'b.conf': '[trial-1]\n0.2' });
  const { stdout } = await run(['benchmark', '--command', 'sleep 0', '-c', 'b.conf', '--runs', '1', '--warmup', '0']);
  expect(stdout).toMatch(/^0\.2 \* .* [+-]\d.*; noise unknown$/m);
  expect(stdout).toContain('* Unproven');
});

test('a command is measured on one packet and with more workers, after its timed runs', async () => {
  const { results, calls } = workspace({ count: '#!/bin/sh\necho $2 $(wc -c <$1) >>"$CALLS"' });
  const args = ['--command', './count {trace} {workers}', '-r', 'trace.pcap', '--workers', '2', '--runs', '2'];
  const { trials } = await results(args);
  expect(calls()).toEqual(['1 46586', '2 46586', '1 46586', '2 46586', '1 86', '2 86', '1 86', '2 86']);
  expect(trials[0].scaling.map(({ startup }) => startup.runs.length)).toEqual([2, 2]);
});

test('a command that fails on one packet keeps its other figures', async () => {
  const { code, trials } = await workspace().results(['--command', 'cmp {trace} trace.pcap', '-r', 'trace.pcap']);
  expect([code, trials[0]]).toMatchObject([0, { state: 'ok', startup: null, steady: null }]);
  expect(trials[0].warnings).toEqual([expect.stringContaining('to measure the start-up, failed')]);
});

test('--time ends a benchmark that has runs left, and it counts as finished', async () => {
  const { run } = workspace();
  const { stdout, stderr } = await run(['benchmark', '--command', 'sleep 0.2', '--time', '0.1', '--json']);
  expect(JSON.parse(stdout)).toMatchObject({
    settings: { runs: 1, precision: 0.05 },
    gaps: [],
    trials: [{ state: 'ok' }],
  });
  expect(stderr).toContain('not every cost is known to 5%');
});

test('with no --runs, a time that varies gets more than the first six', async () => {
  // The seventh run fails, which ends the test without a wait for the time limit.
  const program = '#!/bin/sh\necho call >>"$CALLS"; n=$(wc -l <"$CALLS"); sleep 0.$((n % 2)); test $n -lt 7';
  const { run, calls } = workspace({ program });
  await run(['benchmark', '--command', './program', '--warmup', '0']);
  expect(calls()).toHaveLength(7);
});

test("a comparison names the scripts of a command and its trials that changed, and not the command's output", async () => {
  const { run, results, path } = workspace({
    'job.sh': 'date +%N >"$1"',
    'a.rules': '1',
    'b.conf': '[trial-1]\n--rules=a.rules\n[trial-2]\nout.txt',
  });
  const measure = (folder) => results(['--command', 'sh job.sh out.txt', '-c', 'b.conf', '-s', folder]);
  await measure('before');
  for (const name of ['job.sh', 'a.rules']) appendFileSync(path(name), '\n');
  await measure('after');
  const { tables } = JSON.parse((await run(['report', 'before', 'after', '--json'])).stdout);
  expect(tables.differences.filter(({ section }) => section === 'files').map(({ item }) => item)).toEqual([
    "the command's scripts",
    '--rules=a.rules',
  ]);
});

test.skipIf(lacksTool('tmux') || process.platform !== 'linux')(
  'a long first run shows how much of the trace it has read, and the time left',
  async () => {
    const { folder } = workspace({ 'trace.pcap': pcap(20_000), 'job.sh': 'head -c 600000 "$1" >/dev/null; sleep 600' });
    const tmux = (command) => sh(`tmux -S tmux.socket -f /dev/null ${command}`, folder);
    const line = `HOME=$PWD ${BIN}/benchmark --command "sh job.sh {trace}" -r trace.pcap --runs 3`;
    tmux(`new-session -d -x 200 -y 20 '${line}'`);
    onTestFinished(() => tmux('kill-server'));
    await expect
      .poll(() => tmux('capture-pane -p'), patiently)
      .toMatch(/Warming up 1 trial: baseline \(1 of 1\), [45]\d% read, about \d.* left/);
  },
);

test('a process that the engine leaves behind is ended', async () => {
  const { results, path } = workspace();
  await results(['--command', 'sleep 600 & echo $! >pid']);
  await expect.poll(() => isRunning(Number(readFileSync(path('pid')))), patiently).toBe(false);
});

test.skipIf(lacksTool('taskset'))('--cpus pins the engine', async () => {
  const { results, path } = workspace();
  const first = /Cpus_allowed_list:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];
  await results(['--command', 'grep Cpus_allowed_list /proc/self/status >cpus', '--cpus', first]);
  expect(readFileSync(path('cpus'), 'utf8')).toBe(`Cpus_allowed_list:\t${first}\n`);
});

test.each([
  [['--engine', 'surikata'], 2, 'Did you mean "suricata"?'],
  [['--engine', 'command'], 2, '--command'],
  [['--engine', 'zeek', '--command', 'true'], 2, "doesn't go with"],
  [['--command', 'no-such-program {trace}'], 3, 'no-such-program: not found'],
  [['--command', "echo 'a"], 2, 'quote'],
  [['--command', 'true', '--runs', '0'], 2, '1 or more'],
  [['--command', 'true', '--profile'], 2, '--engine zeek'],
  [['--command', 'true', '--time', '5ms'], 2, '90s, 10m or 1h'],
  [['--command', 'true', '--workers', '1,0'], 2, '1,2,4'],
  [['--command', 'true', '--line-rate', '10'], 2, '10G'],
  [['--command', 'true', '--engine-config', 'b.conf'], 2, 'is for Suricata'],
  [['--command', 'true', '--cpus', 'first'], 2, '--cpus'],
  [['--command', 'true', '-r', 'gone.pcap'], 2, 'gone.pcap: no such file'],
  [['--command', 'true', '-r', 'b.conf'], 2, 'b.conf'],
  [['--command', 'true', '-c', 'trace.pcap'], 2, 'trace.pcap'],
  [['--command', 'true', '-s', 'b.conf'], 2, 'b.conf'],
  [['--command', 'true', '-s', 'mine'], 2, 'not a results folder'],
])('%j is refused', async (args, exitCode, message) => {
  const { run, path } = workspace({ ...FILES, 'mine/results.json': 'mine' });
  const { code, stderr } = await run(['benchmark', ...args]);
  expect([code, stderr]).toEqual([exitCode, expect.stringContaining(message)]);
  expect(readFileSync(path('mine/results.json'), 'utf8')).toBe('mine');
  expect(existsSync(path('benchmark-results'))).toBe(false);
});
