// How much of a trace is inspected: with the real Suricata, whose alerts show the truth, and with Zeek's recorded logs.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { makeTrace } from '../../src/traces/make.ts';
import { RECORDINGS, workspace } from '../support/benchmark.ts';
import { lacksTool, scratch } from '../support/index.ts';
import { DAMAGE, pcapOf, readPackets } from '../traces/damage.ts';

const folder = scratch();
const traces = {};
beforeAll(async () => {
  const packets = readPackets((await makeTrace(join(folder, 'made.pcap'), { size: 300 * 1024 })).path);
  for (const [name, damage] of Object.entries(DAMAGE)) traces[`${name}.pcap`] = pcapOf(damage(packets));
});

const mainCause = ({ inspection }) => (inspection.share > 0.9 ? 'inspected' : inspection.skipped[0].cause);

describe.skipIf(lacksTool('suricata'))('Suricata', () => {
  const HOME = '[10.0.0.0/8, 2001:db8:1::/48]';
  function sensor(settings = '', home = HOME, header = '$HOME_NET any -> $EXTERNAL_NET any') {
    const space = workspace({
      ...traces,
      's.yaml': `%YAML 1.1\n---\nvars: {address-groups: {HOME_NET: "${home}", EXTERNAL_NET: "!$HOME_NET"}}\n${settings}\n`,
      'a.rules': `alert http ${header} (msg:"$HOME_NET"; http.method; content:"GET"; sid:1;)\n`,
      'b.conf': '[scripts-base]\na.rules\n',
    });
    const size = (...names) =>
      space.results([
        '-c',
        'b.conf',
        '--engine-config',
        's.yaml',
        '--line-rate',
        '10G',
        ...names.map((name) => `${name}.pcap`),
      ]);
    return { ...space, size };
  }

  test('each fault of a capture is named, and the traces that count as inspected raise every alert', async () => {
    const causes = {
      ...{ whole: 'inspected', vxlan: 'inspected', gre: 'inspected', cut: 'cut', sliced: 'cut', gaps: 'gaps' },
      ...{ noHandshakes: 'no_handshake', oneSided: 'one_sided', esp: 'unreadable', twoVlans: 'not_followed' },
      ...{ otherVxlan: 'undecoded', gtp: 'undecoded', ciscoTag: 'undecoded', looped: 'repeated' },
    };
    const names = Object.keys(causes);
    const { size, run } = sensor();
    const { trials, stderr } = await size(...names);
    expect(Object.fromEntries(trials.map((trial) => [names[trial.trace], mainCause(trial)]))).toEqual(causes);
    const alerts = trials.map(({ runs }) => runs[0].counters.alerts);
    // The looped trace has each request three times.
    expect(alerts.map((count, index) => count === alerts[0] * (names[index] === 'looped' ? 3 : 1))).toEqual(
      names.map((name) => causes[name] === 'inspected'),
    );
    expect(stderr).toMatch(/warning: gtp\.pcap: none of the traffic was inspected: 100% .* did not decode \(GTP\)/);
    expect(stderr).not.toMatch(/whole\.pcap: .*inspected/);

    await run(['package', '-o', 'out.json']);
    const { answer, tables } = JSON.parse((await run(['report', 'out.json', '--json'])).stdout);
    expect(answer.join('\n')).toMatch(/like trace-4 needs at 10 Gbit\/s are not known: .* cut short\.\nCapture whole/);
    expect(tables.inspection).toContainEqual(expect.objectContaining({ trace: 'trace-6', cause: 'gaps' }));
  });

  test.each([
    ['stream: {midstream: true}', 'noHandshakes', 'inspected'],
    ['stream: {async-oneside: true}', 'oneSided', 'internal'],
    ['stream: {reassembly: {depth: 2kb}}', 'whole', 'depth'],
    ['stream: {reassembly: {memcap: 120kb}}', 'whole', 'memcap'],
    ['flow: {memcap: 5kb, prealloc: 4, hash-size: 4}', 'whole', 'memcap'],
    ['stream: {bypass: true}\napp-layer: {protocols: {tls: {encryption-handling: bypass}}}', 'whole', 'bypassed'],
  ])('with %j, the main cause on %s is: %s', async (settings, name, cause) => {
    expect((await sensor(settings).size(name)).trials.map(mainCause)).toEqual([cause]);
  });

  test.each([
    ['192.168.77.0/24', undefined, 'outside_home'],
    ['[10.0.0.0/8, 198.18.0.0/15, 2001:db8::/32]', undefined, 'internal'],
    ['192.168.77.0/24', 'any any -> any any', 'inspected'],
  ])('with a HOME_NET of %s and the header %s, the main cause is: %s', async (home, header, cause) => {
    expect((await sensor('', home, header).size('whole')).trials.map(mainCause)).toEqual([cause]);
  });

  test('a capture that began late is inspected once it is trimmed, and loses no alert', async () => {
    const { size, run, path } = sensor();
    const { stdout } = await run(['traces', 'trim', 'someHandshakes.pcap', '-o', 'trimmed.pcap']);
    expect(stdout).toMatch(/removed \d+ partial connections/);
    const { trials } = await size('someHandshakes', 'trimmed');
    expect(trials.map(mainCause)).toEqual(['no_handshake', 'inspected']);
    expect(trials[1].runs[0].counters.alerts).toBe(trials[0].runs[0].counters.alerts);
    const again = await run(['traces', 'trim', 'someHandshakes.pcap', '-o', 'whole.pcap']);
    expect([again.code, readFileSync(path('whole.pcap'))]).toEqual([2, traces['whole.pcap']]);
  });
});

describe('Zeek', () => {
  const logOf = (name) => join(RECORDINGS, `inspection/${name}.log`);
  async function inspect(name, log) {
    const { results, path } = workspace({ ...traces, 'b.conf': '[scripts-base]\nbase/protocols/conn\n' });
    const env = { CONN_LOG: log, PACKETS: `${readPackets(path(`${name}.pcap`)).length}` };
    return (await results(['-p', 'prefix', '-c', 'b.conf', `${name}.pcap`], env)).trials[0];
  }

  test.each([
    ['whole', 'good', 'inspected'],
    ['cut', 'cut', 'cut'],
    ['noHandshakes', 'nosyn', 'no_handshake'],
    ['oneSided', 'oneway', 'one_sided'],
    // The trace shows nothing wrong here, but the log does.
    ['whole', 'nosyn', 'not_followed'],
    ['whole', 'cut', 'not_followed'],
  ])('on the trace %s, with the recorded log %s, the main cause is: %s', async (name, log, cause) => {
    const trial = await inspect(name, logOf(log));
    expect([mainCause(trial), trial.inspection.confirmed]).toEqual([cause, true]);
  });

  test('a conn.log in JSON reads as the usual one does', async () => {
    const lines = readFileSync(logOf('good'), 'utf8')
      .trimEnd()
      .split('\n')
      .map((line) => line.split('\t'));
    const [, ...fields] = lines.find(([first]) => first === '#fields');
    const entries = lines
      .filter(([first]) => !first.startsWith('#'))
      .map((values) =>
        JSON.stringify(Object.fromEntries(values.map((value, at) => [fields[at], Number(value) || value]))),
      );
    writeFileSync(join(folder, 'json.log'), entries.join('\n'));
    expect((await inspect('whole', join(folder, 'json.log'))).inspection).toEqual({
      share: 1,
      skipped: [],
      confirmed: true,
    });
  });

  test('with no conn.log, a tunnel is not taken to be decoded', async () => {
    expect((await inspect('vxlan', '')).inspection).toEqual({
      ...{ share: 0, confirmed: false },
      skipped: [{ cause: 'unconfirmed', share: 1, names: ['VXLAN'] }],
    });
  });
});
