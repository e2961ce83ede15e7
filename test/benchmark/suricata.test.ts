// The real Suricata, with configurations and rules that would reach outside a run's folder.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { formatYaml, parseDump } from '../../src/benchmark/engines/suricata-config.ts';
import { confineRule, readRules, withSetters } from '../../src/benchmark/engines/suricata-rules.ts';
import { workspace } from '../support/benchmark.ts';
import { lacksTool, savedForms, scratch, sh } from '../support/index.ts';

const rule = (sid, options = 'content:"brig";') => `alert udp any any -> any any (msg:"m"; ${options} sid:${sid};)\n`;
const ruleOf = (text) => ({ file: '/none/a.rules', line: 1, sid: 1, text });

test('a rule that would send a reset only drops, and text in a message is left alone', () => {
  const options = 'tcp any any -> any any (msg:"a\\; dataset:set,x,save /y"; sid:1;)';
  expect(confineRule(ruleOf(`rejectboth ${options}`), [], scratch())).toBe(`drop ${options}`);
});

test('a rule file reads the same however it is saved', () => {
  const text = `# A comment\n${rule(7, '\\\n  content:"a";')}${rule(8)}`;
  const read = (content) => readRules(`${scratch({ 'a.rules': content })}/a.rules`).map(({ sid, text }) => [sid, text]);
  expect(read(text).map(([sid]) => sid)).toEqual([7, 8]);
  for (const [name, form] of Object.entries(savedForms(text))) expect(read(form), name).toEqual(read(text));
});

test('a rule is searched together with those that set its flowbits', () => {
  const all = ['set,a', 'isset,a; flowbits:set,b', 'isset,c|b', 'set,d'].map((bits) => ruleOf(`(flowbits:${bits};)`));
  expect(withSetters([all[2]], all)).toEqual([all[2], all[1], all[0]]);
});

describe.skipIf(lacksTool('suricata'))('Suricata', () => {
  const SURICATA = ['-r', 'trace.pcap', '-c', 'b.conf'];

  test.each([
    ['its own', undefined],
    [
      'awkward values',
      'vars:\n  a b: {c: "x: \\"y\\" = z", d: ""}\n  lines: |\n    [10.0.0.0/8,\n     a.b = c]\n  list: [1, {e: ~, f: é}]\n',
    ],
  ])('reads the same settings from the configuration that Brig writes: %s', (_, yaml) => {
    const folder = scratch({ 'given.yaml': `%YAML 1.1\n---\n${yaml}` });
    const dump = sh(`suricata ${yaml ? '-c given.yaml' : ''} --dump-config`, folder);
    writeFileSync(`${folder}/written.yaml`, formatYaml(parseDump(dump)));
    expect(sh('suricata -c written.yaml --dump-config', folder)).toBe(dump);
  });

  test("leaves the machine alone, whatever the user's configuration says", async () => {
    const space = workspace({ 'a.rules': rule(1), 'b.conf': '[scripts-base]\na.rules\n', 'logs/fast.log': 'mine\n' });
    const logs = space.path('logs');
    let connections = 0;
    const servers = [{ port: 0, host: '127.0.0.1' }, { path: space.path('eve.socket') }].map((address) =>
      createServer((socket) => socket.destroy(void connections++)).listen(address),
    );
    onTestFinished(() => void servers.map((server) => server.close()));
    await expect.poll(() => servers.every((server) => server.listening)).toBe(true);
    writeFileSync(space.path('more.yaml'), '%YAML 1.1\n---\npcap-file: {delete-when-done: true, continuous: true}\n');
    writeFileSync(
      space.path('mine.yaml'),
      `\ufeff%YAML 1.1
---
include: more.yaml
default-log-dir: ${logs}
pid-file: ${logs}/pid
run-as: {user: nobody}
stats: {enabled: no}
unix-command: {enabled: yes, filename: ${logs}/command.socket}
flow: {memcap: 77mb}
datasets: {seen: {type: string, save: ${logs}/seen.txt}}
logging: {outputs: [file: {enabled: yes, filename: ${logs}/suricata.log}]}
outputs:
  - fast: {enabled: yes, filename: ${logs}/fast.log}
  - eve-log: {enabled: yes, filename: ../../../logs/eve.json, types: [alert]}
  - eve-log: {enabled: yes, filetype: redis, redis: {server: 127.0.0.1, port: ${servers[0].address().port}}, types: [alert]}
  - eve-log: {enabled: yes, filetype: unix_stream, filename: ${space.path('eve.socket')}, types: [alert]}
  - pcap-log: {enabled: yes, filename: log.pcap, dir: ${logs}}
  - file-store: {version: 2, enabled: yes, dir: ${logs}/files}
  - lua: {enabled: yes, scripts-dir: ${logs}, scripts: [a.lua]}
`.replaceAll('\n', '\r\n'),
    );
    const { code, trials, warnings, stderr } = await space.results([
      ...SURICATA,
      '--engine-config',
      'mine.yaml',
      '--keep-logs',
    ]);
    expect(code, stderr).toBe(0);
    expect(trials[0].runs).toMatchObject([{ proven: true, counters: { alerts: 751 } }]);
    expect([existsSync(space.path('trace.pcap')), readdirSync(logs), connections]).toEqual([true, ['fast.log'], 0]);
    expect(readFileSync(`${logs}/fast.log`, 'utf8')).toBe('mine\n');
    expect(warnings).toContainEqual(expect.stringContaining('lua output'));
    const kept = (name) => readFileSync(space.path(`benchmark-results/logs/trace-1/baseline/1/${name}`), 'utf8');
    expect(kept('suricata.yaml')).toContain('"77mb"');
    expect(kept('3-eve-log').match(/"event_type":"alert"/g)).toHaveLength(751);
  });

  test("an edit to a file that the configuration names changes the configuration's hash", async () => {
    const { results, path } = workspace({
      'b.conf': '[scripts-base]',
      'mine.yaml': '%YAML 1.1\n---\nthreshold-file: limits\n',
    });
    const hashWith = async (limits) => {
      writeFileSync(path('limits'), limits);
      return (await results([...SURICATA, '--engine-config', 'mine.yaml'])).provenance.engine.config_sha256;
    };
    expect(await hashWith('')).not.toBe(await hashWith('suppress gen_id 1, sig_id 1\n'));
  });

  test('a configuration that is not YAML is refused before any run', async () => {
    const { code, stderr } = await workspace({ 'bad.yaml': 'a: [' }).run(['benchmark', '--engine-config', 'bad.yaml']);
    expect([code, stderr]).toEqual([2, expect.stringContaining("bad.yaml: can't be read")]);
  });

  test('finds datasets beside the rules and never changes them, and a skipped rule has not loaded', async () => {
    const dataset = (sid, verb, name, file) =>
      `alert ip any any -> any any (ip.src; dataset:${verb},${name},type ipv4,${file}; sid:${sid};)\n`;
    const { results, path } = workspace({
      'rules/known.txt': '10.0.0.1\n',
      'rules/state.txt': '10.0.0.1\n',
      'rules/a.rules':
        dataset(1, 'isset', 'a', 'load known.txt') +
        dataset(2, 'isset', 'b', 'state state.txt') +
        dataset(3, 'set', 'c', 'save /no/new.txt') +
        rule(4, 'requires: version >= 99;'),
      'new.rules': rule(5, 'requires: version >= 99;'),
      'b.conf': '[scripts-base]\nrules/a.rules\n[trial-1]\nnew.rules\n',
    });
    const { code, trials } = await results(SURICATA);
    expect(code).toBe(6);
    expect(trials[0].runs[0].counters).toMatchObject({ rules_loaded: 3, rules_skipped: 1, alerts: 2 * 751 + 1 });
    expect(trials[0].warnings).toEqual([expect.stringMatching(/^a\.rules: 1 of 4 rules did not load \(1 skipped/)]);
    expect(trials[1].error).toContain('none of its rules loaded');
    expect(readdirSync(path('rules'))).toEqual(['a.rules', 'known.txt', 'state.txt']);
  });

  test('runs with the number of workers asked for, and announces its start', async () => {
    const { results, path } = workspace({ 'b.conf': '[options]\nengine=suricata' });
    const { trials } = await results([...SURICATA, '--workers', '3', '--keep-logs']);
    expect(trials[0].scaling.map(({ workers, runs }) => [workers, runs.length])).toEqual([
      [1, 1],
      [3, 1],
    ]);
    expect(readFileSync(path('benchmark-results/logs/trace-1/baseline/workers-3/1/suricata.log'), 'utf8')).toContain(
      'W: 3',
    );
    expect(trials[0].runs[0].ready_wall_seconds).toBeGreaterThan(0);
  });

  test('--profile names the slow rule by its sid, also in a package', async () => {
    const idle = (sid) => rule(sid, `content:"idle${sid}";`);
    const slow = 'alert tcp any any -> any any (pcre:"/(.{1,400})[a-f]{2}.*\\1zz/s"; sid:77;)\n';
    const { run } = workspace({
      'a.rules': `# Mine\n${idle(1)}${idle(2)}${slow}${idle(3)}`,
      'b.conf': '[trial-1]\na.rules',
    });
    await run(['traces', 'make', '--size', '2M', '-o', 'made.pcap']);
    const { stdout } = await run(['run', 'made.pcap', '-c', 'b.conf', '--profile', '--runs', '1', '--warmup', '0']);
    expect(stdout).toContain('Slow rule: sid 77 (a.rules, line 4)');
    const { tables } = JSON.parse((await run(['report', 'benchmark-output.bz2', '--json'])).stdout);
    expect(tables.rules).toMatchObject([{ sid: 77, file: 'a.rules' }]);
  });
});
