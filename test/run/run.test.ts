import { existsSync, readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { readResults } from '../../src/results/read.ts';
import { sha256 } from '../../src/system/hash.ts';
import { workspace } from '../support/benchmark.ts';
import { BIN, lacksTool, sh } from '../support/index.ts';

const QUICK = ['--runs', '1', '--warmup', '0'];
const ENGINE = '#!/bin/sh\necho "tcpdump version 4.99.9" >&2; echo 751 packets\n';

test.each([
  'run trace.pcap -o trace.pcap',
  'benchmark -c b.conf -o b.conf',
  'package -o trace.pcap',
  'export a.json -o a.json',
])('brig %s leaves the file alone', async (line) => {
  const { run } = workspace({ 'b.conf': '[trial-1]', 'a.json': '{"uuid": "a"}' });
  expect(await run(line.split(' '))).toMatchObject({ code: 2, stderr: expect.stringContaining('would replace') });
});

test('from a bundle to a package that names it, and the second time without the bundle', async () => {
  const { run, folder, path } = workspace({ 'source/tcpdump': ENGINE });
  sh('tar czf source.tar.gz source; mkdir recipes', folder);
  const recipe = `name = "monitor"
version = "1.0"
tools = ["cc"]
[[source]]
url = "file://${path('source.tar.gz')}"
sha256 = "${sha256(readFileSync(path('source.tar.gz')))}"
[build]
system = "script"
steps = ['mkdir -p "$DESTDIR$PREFIX/bin"', 'cp tcpdump "$DESTDIR$PREFIX/bin"']
`;
  sh(`cat >recipes/monitor.toml <<'END'\n${recipe}END`, folder);
  const bundled = await run(['configure', 'monitor', '--recipes', 'recipes', '--download-only']);
  expect(bundled.code, bundled.stderr).toBe(0);

  const args = ['run', 'trace.pcap', '--from', 'bundle.tar', '-p', 'new', ...QUICK];
  const { code, stdout, stderr } = await run(args);
  expect(code, stderr).toBe(0);
  expect(stdout).toMatch(/^tcpdump 4\.99\.9 on trace\.pcap.*^baseline .*benchmark-output\.bz2\n$/ms);
  const { provenance, inventory } = await readResults(path('benchmark-output.bz2'));
  expect(provenance).toMatchObject({
    engine: { package: 'monitor', sha256: sha256(ENGINE), compiler: expect.stringMatching(/^(gcc|clang) \d/) },
    bundle: { sha256: sha256(sh('tar xOf bundle.tar brig.json', folder)) },
    packages: [{ name: 'monitor', version: '1.0' }],
  });
  expect(inventory.memory).toBeGreaterThan(0);

  sh('rm bundle.tar', folder);
  expect((await run(args)).code).toBe(0);
});

test('a failed trial is packaged too', async () => {
  const { run, path } = workspace({ 'b.conf': '[trial-1]\nbroken' });
  const { code, stdout } = await run([
    'run',
    'trace.pcap',
    '-p',
    'prefix',
    '-c',
    'b.conf',
    '-o',
    'out.json',
    '--json',
    ...QUICK,
  ]);
  expect(code).toBe(6);
  expect(JSON.parse(stdout).package).toMatchObject({ path: path('out.json'), gaps: [{ subject: 'trial-1' }] });
});

test.each([
  [[], 'brig run TRACE'],
  [['gone.pcap'], 'gone.pcap: no such file'],
  [['prefix/bin/zeek', '--from', 'gone.tar'], 'not a pcap or pcapng trace'],
  [['trace.pcap', '-o', 'prefix'], 'prefix: is a folder'],
])('%j is refused before any work', async (args, message) => {
  const { run, calls } = workspace();
  const { code, stderr } = await run(['run', '-p', 'prefix', ...args]);
  expect([code, stderr, calls()]).toEqual([2, expect.stringContaining(message), []]);
});

test.skipIf(lacksTool('tmux'))('on a terminal it asks for a trace', async () => {
  const { folder, path } = workspace();
  const tmux = (command) => sh(`tmux -S tmux.socket -f /dev/null ${command}`, folder);
  const shown = (pattern) => expect.poll(() => tmux('capture-pane -p -J'), { timeout: 60_000 }).toMatch(pattern);
  const brig = `HOME=$PWD ${BIN}/brig run --command "wc -c {trace}" ${QUICK.join(' ')}; echo "ended $?"`;
  tmux(`new-session -d -x 200 -y 100 '${brig}; ${brig}; sleep 600'`);
  onTestFinished(() => tmux('kill-server'));
  const steps = [
    ['lsit', /Did you mean "list"\?\nbrig>/],
    ['list', /Name +Size +Here.*\ntrace\.pcap .*In this folder.*brig>/s],
    ['fetch no-such-trace', /no trace of that name.*brig>/s],
    ['prefix/bin/zeek', /not a pcap.*brig>/s],
    ['exit', /ended 0.*brig>/s],
    ['make 100K', /baseline.*benchmark-output\.bz2\nended 0/s],
  ];
  await shown(/fetch NAME.*brig>/s);
  tmux("send-keys 'prefix/sh' Tab");
  await shown(/brig> prefix\/share\/$/m);
  tmux('send-keys C-u');
  for (const [line, answer] of steps) {
    tmux(`send-keys '${line}' Enter`);
    await shown(answer);
  }
  expect(existsSync(path('generated.pcap')) && existsSync(path('benchmark-output.bz2'))).toBe(true);
});
