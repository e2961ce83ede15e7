import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { pcap, workspace } from '../support/benchmark.ts';
import { BIN, exec, fixture, lacksFixture, lacksNamespaces, lacksRoot, lacksTool, sh } from '../support/index.ts';

const trialsOf = (...lines) => lines.map((line, index) => `[trial-${index + 1}]\n${line}\n`).join('');
const counts = (trials) => trials.map(({ runs: [run] }) => [run.packets, run.proven]);

describe.skipIf(lacksTool('tcpdump'))('tcpdump', () => {
  const TCPDUMP = ['--engine', 'tcpdump', '-r', 'trace.pcap'];

  test('proves each default trial, and really decodes', async () => {
    const { results, path } = workspace();
    const { trials, traces } = await results([...TCPDUMP, '--keep-logs']);
    expect(counts(trials)).toEqual(Array(5).fill([751, true]));
    expect(trials[0].bits_per_second).toBe(Math.round((traces[0].bytes * 8) / trials[0].runs[0].wall_seconds));
    expect(readFileSync(path('benchmark-results/logs/trace-1/trial-2/1/stdout.txt'), 'utf8')).toContain('ttl 64');
  });

  test('is unproven with a filter, and filters add up', async () => {
    const { results } = workspace({ 'b.conf': trialsOf('-s 96 -T domain', 'tcp', "-q 'udp port 12345'", 'and tcp') });
    const { code, trials } = await results([...TCPDUMP, '-c', 'b.conf']);
    expect(code).toBe(0);
    expect(counts(trials)).toEqual([
      [751, true],
      [751, true],
      [null, false],
      [null, false],
      [null, false],
    ]);
    expect(trials.slice(2, 4).map(({ runs }) => runs[0].counters.matched)).toEqual([0, 751]);
  });

  test.skipIf(lacksNamespaces())('works in a user namespace', async () => {
    const { folder } = workspace({ 'b.conf': '[options]' });
    const args = ['-r', `${BIN}/benchmark`, ...TCPDUMP, '-c', 'b.conf', '--runs', '1', '--json'];
    const { stdout } = await exec('unshare', args, { cwd: folder });
    expect(counts(JSON.parse(stdout).trials)).toEqual([[751, true]]);
  });

  test.skipIf(lacksRoot() || lacksNamespaces())('as root, leaves the owner of /dev/null as it is', () => {
    const { folder } = workspace({ 'b.conf': '[options]' });
    // The test has a null device of its own, so that a failure does not change the machine's.
    const script = `mkdir dev; mount -t tmpfs none dev; mknod -m 666 dev/null c 1 3; mount --bind dev/null /dev/null
      ${BIN}/benchmark ${TCPDUMP.join(' ')} -c b.conf --runs 1 >out 2>&1; stat -c %U /dev/null`;
    expect(sh(`unshare -m sh -ec '${script}'`, folder)).toBe('root\n');
  });

  test('writes a capture only in its own folder, and gets a trace from outside hidden folders', async () => {
    const { results, path } = workspace({ '.cache/a.pcap': pcap() });
    writeFileSync(path('b.conf'), `[options]\nadditive=no\n${trialsOf(`-w ${path('one')}`, `-qw${path('two')}`)}`);
    const { code } = await results(['--engine', 'tcpdump', '-r', '.cache/a.pcap', '-c', 'b.conf', '--keep-logs']);
    expect([code, existsSync(path('one')), existsSync(path('two'))]).toEqual([0, false, false]);
    const said = readFileSync(path('benchmark-results/logs/trace-1/baseline/1/stderr.txt'), 'utf8');
    expect(said).toMatch(/reading from file \S+\/trace-1\/trace\.pcap/);
  });

  test('gets a cut or gzipped trace in a form that it reads', async () => {
    const { results } = workspace({
      'cut.pcap': pcap().subarray(0, -9),
      'a.gz': gzipSync(pcap(40)),
      'b.conf': '[options]',
    });
    const { code, trials, stderr } = await results([
      '--engine',
      'tcpdump',
      '-r',
      'cut.pcap',
      '-f',
      'a.gz',
      '-c',
      'b.conf',
    ]);
    expect(code).toBe(0);
    expect(counts(trials)).toEqual([
      [750, true],
      [40, true],
    ]);
    expect(stderr).toMatch(/warning: cut.pcap: /);
  });
});

test('a tcpdump that exits 0 without counting has failed, but one too old to count is only unproven', async () => {
  const { results } = workspace({
    'old/bin/tcpdump': '#!/bin/sh\necho "tcpdump version $VERSION" >&2',
    'b.conf': '[options]',
  });
  const runOf = async (VERSION) =>
    (await results(['-p', 'old', '-r', 'trace.pcap', '-c', 'b.conf'], { VERSION })).trials[0].runs[0];
  expect(await runOf('4.99.3')).toMatchObject({ state: 'failed', error: 'exited with 0, but gave no packet count' });
  expect(await runOf('4.9.3')).toMatchObject({ state: 'ok', packets: null, proven: false });
});

describe.skipIf(lacksTool('suricata'))('Suricata', () => {
  const rule = (sid) => `alert udp any any -> any any (msg:"brig"; \\\n content:"brig"; sid:${sid};)\n`;

  test('loads the rule files of each trial, and fails one with none that load', async () => {
    const { results } = workspace({
      'one.rules': `\ufeff# A comment\r\n${rule(1)}`,
      'bad.rules': 'alert nonsense\n',
      'mixed.rules': `alert nonsense\n${rule(2)}`,
      'b.conf': trialsOf('one.rules', 'bad.rules', 'gone.rules', 'mixed.rules'),
    });
    const { code, trials } = await results(['--engine', 'suricata', '-r', 'trace.pcap', '-c', 'b.conf']);
    expect(code).toBe(6);
    expect(trials.map(({ state }) => state)).toEqual(['ok', 'ok', 'failed', 'failed', 'ok']);
    // The packets' checksums are wrong, as offloading leaves them.
    expect(trials[1].runs).toMatchObject([{ packets: 751, proven: true, counters: { rules_loaded: 1, alerts: 751 } }]);
    expect(trials[2].error).toContain('none of its rules loaded');
    expect(trials[3].error).toBe('gone.rules: no such rule file');
    expect(trials[4].runs[0].counters).toMatchObject({ rules_loaded: 2, rules_failed: 1 });
    expect(trials[4].warnings).toEqual(['mixed.rules: 1 of 2 rules did not load']);
  });

  test.skipIf(lacksFixture('traces'))('reads a capture of `any`, of which it would skip every packet', async () => {
    const { results } = workspace({ 'b.conf': '[options]\nengine=suricata' });
    const { trials } = await results(['-r', fixture('traces/linux_dlt_sll2.pcap'), '-c', 'b.conf']);
    expect(counts(trials)).toEqual([[6, true]]);
  });

  test('is not started on an empty trace, where it would hang for a minute', async () => {
    const { code, stderr } = await workspace({ 'trace.pcap': pcap(0) }).run([
      'benchmark',
      '--engine',
      'suricata',
      'trace.pcap',
    ]);
    expect([code, stderr]).toEqual([2, expect.stringContaining('has no packets')]);
  });

  test('has default trials that --init writes out, and never over a file', async () => {
    const { run, path } = workspace();
    expect((await run(['benchmark', '--engine', 'suricata', '--init'])).code).toBe(0);
    expect(readFileSync(path('benchmark.conf'), 'utf8')).toMatch(/engine=suricata\n.*\[trial-1\]\n\S+\.rules\n/s);
    expect((await run(['benchmark', '--engine', 'suricata', '--init'])).code).toBe(2);
  });
});

describe('a command', () => {
  test.each([
    'cmp {trace} trace.pcap',
    'cmp "{trace}" trace.pcap && true',
    "cat '{trace}' | cmp - trace.pcap",
    "sh -c 'cmp {trace} trace.pcap'",
  ])('gets the trace, whatever its name, in `%s`', async (command) => {
    const name = `it's "$(touch made)" $& a.pcap`;
    const { results, path } = workspace({ [name]: pcap() });
    const { code, trials } = await results(['--command', command, '-r', name]);
    expect(code).toBe(0);
    expect(counts(trials)).toEqual([[null, false]]);
    expect(existsSync(path('made'))).toBe(false);
  });

  test('needs no trace, and takes the lines of trials as arguments', async () => {
    const { results, calls } = workspace({
      log: '#!/bin/sh\necho "$#: $*" >>"$CALLS"',
      'b.conf': `[scripts-base]\nbase\n${trialsOf("'a b' c", '--d')}`,
    });
    const { traces, trials } = await results(['--command', './log', '-c', 'b.conf']);
    expect(calls()).toEqual(['1: base', '3: base a b c', '4: base a b c --d']);
    expect([traces, trials[0].packets_per_second]).toEqual([[], null]);
  });
});
