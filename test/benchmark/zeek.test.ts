import { readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { isRunning } from '../../src/system/files.ts';
import { pcap, recorded, workspace } from '../support/benchmark.ts';
import { fixture, lacksFixture } from '../support/index.ts';

const ZEEK = ['-p', 'prefix', '-r', 'trace.pcap'];

test('by default the trials are what local.zeek loads, run as the recordings were', async () => {
  const { results, calls, path } = workspace();
  const { code, provenance, trials } = await results([...ZEEK, '--keep-logs']);
  expect(code).toBe(0);
  expect(provenance.engine).toMatchObject({ name: 'zeek', version: '8.0.10' });
  expect(trials.map(({ label }) => label)).toEqual(['baseline', 'misc/loaded-scripts', 'protocols/ssh/geo-data']);
  expect(calls().at(-1)).toBe(
    `-b -C -D -r ${path('trace.pcap')} base/init-default misc/loaded-scripts protocols/ssh/geo-data ./inject.zeek`,
  );
  expect(readFileSync(path('benchmark-results/logs/trace-1/baseline/1/injected.txt'), 'utf8')).toBe(
    `${recorded('inject.zeek').replace('5secs', '0.175secs')}\nredef Log::default_logdir = ".";\n`,
  );
  const [{ runs, samples, profile_log }] = trials;
  expect(runs).toMatchObject([{ state: 'ok', packets: 751, proven: true }]);
  const asked = samples.filter(({ trigger }) => trigger === 'request').map(({ network_time }) => network_time);
  expect(asked).toEqual([0, 5.578417, 11.355673, 17.352895, 17.492054]);
  expect(profile_log.blocks.map(({ network_time }) => network_time)).toEqual([null, ...asked]);
});

test('the logs, which hold traffic, are gone unless asked for, and so is all scratch', async () => {
  const { results, path } = workspace();
  await results(ZEEK);
  const left = readdirSync(path('benchmark-results'), { recursive: true });
  expect(left.filter((name) => /\.log$|\.brig-/.test(name))).toEqual([]);
  expect(readdirSync(path('tmp'))).toEqual(['.keep']);
});

describe.skipIf(lacksFixture('pybrig'))("PyBrIG's benchmark.conf", () => {
  test('runs, less the six scripts that are gone', async () => {
    const { results, calls } = workspace();
    const { code, trials, stderr, gaps } = await results([...ZEEK, '-c', fixture('pybrig/benchmark.conf')]);
    expect({ code, gaps }).toEqual({ code: 0, gaps: [] });
    expect(trials.map(({ name }) => name)).toEqual([
      'baseline',
      ...Array.from({ length: 24 }, (_, n) => `trial-${n + 1}`),
    ]);
    expect(trials.flatMap(({ skipped }) => skipped)).toHaveLength(6);
    expect(trials.filter(({ state }) => state === 'skipped').map(({ name }) => name)).toEqual([
      'trial-2',
      'trial-3',
      'trial-4',
    ]);
    expect(trials[5].cost.over).toBe('trial-1');
    expect(stderr).toContain('trial-3: skipped misc/scan');
    expect(calls().at(-1).split(' ')).toHaveLength(5 + 70 + 1);
  });

  test('names the capture that is missing', async () => {
    const { code, stderr } = await workspace().run([
      'benchmark',
      '-p',
      'prefix',
      '-c',
      fixture('pybrig/benchmark.conf'),
    ]);
    expect(code).toBe(2);
    expect(stderr).toMatch(/2009-M57-day11-18.trace: no such trace\n.*-r/);
  });
});

test('trials that fail in any way leave the others whole', async () => {
  const lines = ['broken', 'lazy', 'dies', 'misc/scan', '@load good'];
  const { results, calls } = workspace({ 'b.conf': lines.map((line, n) => `[trial-${n + 1}]\n${line}\n`).join('') });
  const { code, trials } = await results([...ZEEK, '-c', 'b.conf', '--warmup', '1']);
  expect(code).toBe(6);
  expect(trials.map(({ state }) => state)).toEqual(['ok', 'failed', 'failed', 'failed', 'skipped', 'ok']);
  expect(trials[1].error).toContain('syntax error');
  expect(trials[2].runs).toMatchObject([{ state: 'failed', exit_code: 0, packets: 12, proven: false }]);
  expect(trials[2].error).toBe("exited with 0, but read 12 of the trace's 751 packets");
  expect(trials[3].error).toContain('truncated dump file');
  expect(trials[5].cost.over).toBe('baseline');
  expect(calls().at(-1)).toMatch(/trace\.pcap good \.\/inject\.zeek$/);
});

test('a Zeek that hangs and ignores SIGTERM is killed at the time-out', async () => {
  const { results, path } = workspace({ 'b.conf': '[scripts-base]\nhangs\n' });
  const { code, trials } = await results([...ZEEK, '-c', 'b.conf', '--timeout', '3']);
  expect(code).toBe(6);
  expect(trials[0].runs).toMatchObject([{ state: 'timeout', peak_rss_lower_bound: true }]);
  await expect.poll(() => isRunning(Number(readFileSync(path('calls.txt.pid')))), { timeout: 20_000 }).toBe(false);
});

test('errors in scripts are kept as warnings of a run that counts', async () => {
  const { results } = workspace({ 'trace.pcap': pcap(1797), 'b.conf': '[options]\nbare_mode=no\n' });
  const { code, trials, stderr } = await results([...ZEEK, '-c', 'b.conf'], { RECORDING: 'local' });
  expect(code).toBe(0);
  expect(trials[0].warnings).toEqual([expect.stringContaining('line 30: Zeek was not configured for GeoIP')]);
  expect(stderr).toContain('GeoIP');
});

test('without bare_mode and additive, each trial is the base and itself', async () => {
  const config = '[options]\nbare_mode=false\nadditive=false\n[scripts-base]\nb\n[trial-1]\none\n[trial-2]\n"mine"\n';
  const { results, calls, path } = workspace({ 'conf/b.conf': config, 'conf/mine.zeek': '' });
  const { trials } = await results([...ZEEK, '-c', 'conf/b.conf']);
  expect(calls().at(-1)).toBe(`-C -D -r ${path('trace.pcap')} b ${path('conf/mine.zeek')} ./inject.zeek`);
  expect(trials[2].cost.over).toBe('baseline');
});

test("a user's own scripts are found without their ending, as packages, and along a relative ZEEKPATH", async () => {
  const { results, calls, path } = workspace({
    'site/local.zeek': '@load ./mine\n@load ./package\n@load on-path\n',
    'site/mine.zeek': '',
    'site/package/__load__.zeek': '',
    'site/on-path.zeek': '',
  });
  const { trials } = await results(ZEEK, { ZEEKPATH: 'site:.' });
  expect(trials.map(({ state }) => state)).toEqual(['ok', 'ok', 'ok', 'ok']);
  expect(calls().at(-1)).toContain(` ${path('site/mine.zeek')} ${path('site/package')} on-path `);
});

test('functions are profiled in a run of their own, on a gzipped trace, under the name bro', async () => {
  const { results, calls, path } = workspace({ 'trace.pcap': gzipSync(pcap()), 'b.conf': '[scripts-base]\n' });
  renameSync(path('prefix/bin/zeek'), path('prefix/bin/bro'));
  const { trials } = await results([...ZEEK, '--engine', 'bro', '-c', 'b.conf', '--profile', '--runs', '2']);
  expect(
    calls()
      .slice(1)
      .map((call) => call.includes('--profile-script-call-stacks')),
  ).toEqual([false, false, false, false, true]);
  expect(trials[0].runs).toHaveLength(2);
  expect(trials[0].function_profile.functions).toHaveLength(155);
});

test('the start-up is the same command on one packet, and --workers says that Zeek has none', async () => {
  const { results, calls } = workspace({ 'b.conf': '[scripts-base]\none\n' });
  const { trials, warnings } = await results([...ZEEK, '-c', 'b.conf', '--workers', '1,2']);
  const [startup, whole] = calls()
    .slice(-2)
    .map((call) => call.split(' '));
  expect(startup.toSpliced(4, 1)).toEqual(whole.toSpliced(4, 1));
  expect(startup[4]).toMatch(/startup\.pcap$/);
  expect(trials[0].startup.runs).toHaveLength(1);
  expect(warnings).toContain('zeek has no workers when it reads a trace, so only one process was measured');
});

test('an edit to a script that a trial loads indirectly changes its hash', async () => {
  const { results, path } = workspace({
    'prefix/share/zeek/site/mine/__load__.zeek': '@load ./main\n',
    'prefix/share/zeek/site/mine/main.zeek': '',
    'b.conf': '[scripts-base]\nmine\n',
  });
  const hash = async () => (await results([...ZEEK, '-c', 'b.conf'])).trials[0].contents[0].sha256;
  const before = await hash();
  writeFileSync(path('prefix/share/zeek/site/mine/main.zeek'), 'print 1;');
  expect(await hash()).not.toBe(before);
});

test.each([
  ['base/protocols/conn', 'zeek'],
  ['local', 'zeek'],
  ['-vv', 'tcpdump'],
  ['tcp port 80', 'tcpdump'],
])('the trial %s is for %s, and is never given to another engine', async (line, engine) => {
  const { run } = workspace({ 'other/bin/suricata': '#!/bin/sh', 'b.conf': `[trial-1]\n${line}\n` });
  const { stderr } = await run(['benchmark', '-p', 'other', '-c', 'b.conf', '-r', 'gone.pcap']);
  expect(stderr).toContain(`b.conf is written for ${engine}`);
});

test('an engine that was named for the trials of another gets a warning', async () => {
  const { run } = workspace({ 'b.conf': '[trial-1]\nlocal.rules\n' });
  const { stderr } = await run(['benchmark', '-p', 'prefix', '--engine', 'zeek', '-c', 'b.conf', '-r', 'gone.pcap']);
  expect(stderr).toContain('b.conf seems to be written for suricata, but the engine is zeek');
});
