// Capturing processes, their drops, rule files, and what became of a listener's program.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { scriptIn } from '../../src/inventory/common/starter.ts';
import { parseEveStats, parseSuricataStats, parseZeekStats } from '../../src/inventory/parsers/engine-logs.ts';
import { parseSnortRuleFiles, parseSuricataSettings } from '../../src/inventory/parsers/engine-settings.ts';
import { readInventory } from '../../src/inventory/read.ts';
import { formatInventory } from '../../src/inventory/text.ts';
import { lacksNamespaces, lacksRoot, lacksTool, scratch, sh } from '../support/index.ts';
import { inOwnHost, replay } from './support.ts';

const lacksAny = (...tools) => lacksRoot() || lacksNamespaces() || tools.some((tool) => lacksTool(tool));

describe('on a real host', () => {
  test.skipIf(lacksAny('suricata', 'tcpdump', 'python3', 'setpriv'))(
    'a Suricata that drops packets, and a tcpdump',
    async () => {
      const cwd = scratch({
        'suricata.yaml': `%YAML 1.1\n---\ninclude: more.yaml\nstats: {interval: 1}\naf-packet: [{interface: a0, threads: 2, cluster-id: 9, ring-size: 200}]
outputs:\n  - stats: {enabled: yes, filename: counters.txt}\n  - eve-log: {enabled: yes, filename: eve.json, types: [stats]}\n`,
        'more.yaml': '%YAML 1.1\n---\ndefault-rule-path: rules\nrule-files:\n  - "site.rules" # ours\n  - gone.rules\n',
        'rules/site.rules': 'alert tcp any any -> any 9 (sid:1;)\n',
        'lab/.brig/prefix.json': '{}',
        'lab/share/rules/local.rules': '# none\n',
        'lab/share/polkit-1/a.rules': '',
        'flood.py': `import socket\ns = socket.socket(socket.AF_PACKET, socket.SOCK_RAW); s.bind(('a1', 0))
for _ in range(20000): s.send(b'\\xff' * 12 + b'\\x88\\xb5' + bytes(900))\n`,
      });
      await inOwnHost(
        `chmod 755 .; cp "$(command -v gather)" .; touch -d '3 days ago' rules/site.rules
      take() { gather --full --only capture_processes,rule_files --prefix lab "$@"; }
      suricata -c suricata.yaml -l . --af-packet >out 2>&1 & engine=$!
      tcpdump -p -i any -w /dev/null port 1 2>tcpdump.out &
      wait_for grep -i 'engine started' out; wait_for grep listening tcpdump.out
      kill -STOP $engine; python3 flood.py; kill -CONT $engine
      wait_for grep kernel_drops counters.txt; wait_for grep '"kernel_drops":[1-9]' eve.json
      take --record saved -o text.json; take --replay saved -o replayed.json
      setpriv --reuid 65534 ./gather --full --only capture_processes >user.json
      rm counters.txt; take -o eve.only.json; rm eve.json; take -o neither.json
      kill $engine; wait $engine; take -o after.json`,
        cwd,
      );
      const read = (name) => readInventory(join(cwd, `${name}.json`));
      const dropped = Number(/drops: (\d+)/.exec(readFileSync(join(cwd, 'out'), 'utf8'))[1]);
      expect(dropped).toBeGreaterThan(1000);
      const host = read('text');
      expect(host.capture_processes).toMatchObject([
        {
          interfaces: ['a0'],
          engine: 'suricata',
          statistics: { state: 'known', dropped, file: `${cwd}/counters.txt` },
        },
        { interfaces: ['any'], engine: 'tcpdump', executable: '/usr/bin/tcpdump', statistics: { state: 'unknown' } },
      ]);
      expect(host.capture_processes[0].statistics.packets).toBeGreaterThan(dropped);
      expect(formatInventory(host)).toMatch(/any +tcpdump .* unknown /);
      expect(read('eve.only').capture_processes[0].statistics).toMatchObject({ dropped, file: `${cwd}/eve.json` });
      expect(read('neither').capture_processes[0].statistics).toEqual({ state: 'unknown', reason: expect.any(String) });
      expect(read('after').capture_processes.map(({ engine }) => engine)).toEqual(['tcpdump']);
      expect(read('replayed').capture_processes).toEqual(host.capture_processes);
      expect(read('replayed').rule_files).toEqual(host.rule_files);

      const user = read('user');
      expect(
        user.capture_processes.map(({ interfaces, user, statistics }) => [interfaces, user, statistics.state]),
      ).toEqual([
        [['a0'], 'root', 'unknown'],
        [['any'], 'root', 'unknown'],
      ]);
      expect(user.status.capture_processes.fields).toMatchObject({ pid: 'denied' });

      const rules = host.rule_files.filter(({ path }) => path.startsWith(cwd));
      expect(rules).toMatchObject([
        { path: `${cwd}/lab/share/rules/local.rules`, in_use: false },
        { path: `${cwd}/rules/gone.rules`, in_use: true, note: expect.stringContaining('not found') },
        { path: `${cwd}/rules/site.rules`, in_use: true, sha256: sh('sha256sum rules/site.rules', cwd).slice(0, 64) },
      ]);
      expect(rules[2].age / 86400).toBeCloseTo(3, 1);
    },
  );

  test.skipIf(lacksAny('cc', 'perl', 'bash'))("a listener's program and the script that started it", async () => {
    const serve = `use IO::Socket; $s = IO::Socket::INET->new(LocalPort => $ARGV[0], Listen => 1); sleep 99`;
    const cwd = scratch({
      'l.c': `#include <netinet/in.h>\n#include <stdlib.h>\n#include <unistd.h>
        int main(int n, char **v) { int s = socket(AF_INET, SOCK_STREAM, 0); struct sockaddr_in a = {AF_INET, htons(atoi(v[1]))};
        bind(s, (void *)&a, sizeof a); listen(s, 1); fork(); pause(); }`,
      'gone.pl': serve,
      'edited.pl': serve,
      'bin/start it.sh': '#!/bin/bash -e\nhere=$PWD; cd /; timeout 99 sh -c "$here/kept 1001; :"; :\n',
      'plain.sh': './deleted 1002; :\n',
    });
    const output = await inOwnHost(
      `cc -o kept l.c; for name in deleted replaced renamed; do cp kept $name; done; chmod +x bin/*
      './bin/start it.sh' & sh -e plain.sh & ./replaced 1003 & ./renamed 1004 & perl $PWD/gone.pl 1005 & perl -w edited.pl 1006 &
      wait_for sh -c '[ $(grep -c " 0A " /proc/net/tcp) = 6 ]'
      rm deleted gone.pl; cp kept new; mv new replaced; mv renamed renamed.old; cp kept renamed; touch -d '5 seconds' edited.pl
      gather --full --only listeners`,
      cwd,
    );
    const { listeners } = JSON.parse(output);
    const states = [undefined, 'deleted', 'replaced', 'replaced', 'deleted', 'replaced'];
    expect(listeners.map(({ executable_state }) => executable_state)).toEqual(states);
    expect(listeners.map(({ parent_script }) => parent_script).filter(Boolean)).toEqual([
      `${cwd}/bin/start it.sh`,
      `${cwd}/plain.sh`,
    ]);
  });

  test.skipIf(lacksAny('python3'))("the kernel's answer about TCP listeners agrees with /proc", async () => {
    const cwd = scratch({
      'many.py': `import socket, subprocess
held = [socket.create_server((host, 2000 + n), family=family) for n in range(400)
  for host, family in [('127.0.0.9', socket.AF_INET), ('::1', socket.AF_INET6)]]
client = socket.create_connection(('127.0.0.9', 2000))
subprocess.run('gather --full --only listeners --record saved -o live.json; cp /proc/net/tcp* saved/files/proc/net', shell=True)`,
    });
    await inOwnHost('python3 many.py; gather --full --only listeners --replay saved -o table.json', cwd);
    const [live, table] = ['live', 'table'].map((name) => readInventory(join(cwd, `${name}.json`)).listeners);
    expect(live).toHaveLength(800);
    expect(live).toEqual(table);
  });
});

const BOOTED = 1714500000;
/** A host whose processes, given as [pid, command line, folder, protocol], each started 1,000 s after boot. */
function sensor(processes, files = {}, links = {}) {
  const texts = {
    '/proc/stat': `btime ${BOOTED}\n`,
    '/proc/net/igmp': 'Idx\tDevice    : Count Querier\n2\tens1f0    :     1      V3\n',
    '/proc/net/packet': 'sk RefCnt Type Proto Iface R Rmem User Inode\n',
  };
  const index = { links: { ...links }, folders: {} };
  for (const [pid, command, folder = '/', protocol = '0003'] of processes) {
    const [program] = command.split(' ');
    const name = program.split('/').at(-1);
    if (protocol) texts['/proc/net/packet'] += `0 3 3 ${protocol} 2 1 0 0 ${pid}\n`;
    Object.assign(texts, {
      [`/proc/${pid}/comm`]: name,
      [`/proc/${pid}/status`]: `Name:\t${name}\nPPid:\t1\nUid:\t0\t0\n`,
      [`/proc/${pid}/stat`]: `${pid} (${name}) S ${'0 '.repeat(18)}100000 0`,
      [`/proc/${pid}/cmdline`]: command.replaceAll(' ', '\0'),
    });
    Object.assign(index.links, {
      [`/proc/${pid}/fd/3`]: `socket:[${pid}]`,
      [`/proc/${pid}/exe`]: program,
      [`/proc/${pid}/cwd`]: folder,
    });
    index.folders[`/proc/${pid}/fd`] = ['3', '4'];
  }
  return replay('Linux', { ...texts, ...files }, index, { full: true, only: ['capture_processes', 'rule_files'] });
}

const eve = (seconds, uptime, capture) =>
  `${JSON.stringify({ timestamp: new Date((BOOTED + seconds) * 1000).toISOString().replace('Z', '000+0000'), event_type: 'stats', stats: { uptime, capture } })}\n`;
const report = (rows) =>
  `---\nDate: 5/1/2024 -- 12:00:00 (uptime: 1d, 00h 01m 02s)\n---\n${rows.map((row) => `${row.replaceAll(' ', '   | ')}\n`).join('')}`;
const ZEEK_HEADING = '#separator \\x09\n#fields\tts\tpeer\tmem\tpkts_proc\tbytes_recv\tpkts_dropped\tpkts_link\n';
const zeekRow = (seconds, peer, processed, dropped) =>
  `${BOOTED + seconds}.5\t${peer}\t1\t${processed}\t1\t${dropped}\t-\n`;

describe('from text written to the formats', () => {
  test("an earlier run's counts are not taken for this run's", async () => {
    const statisticsIn = async (log) =>
      (await sensor([[7, '/usr/bin/suricata']], { '/log/eve.json': log }, { '/proc/7/fd/4': '/log/eve.json' }))
        .capture_processes[0].statistics;
    const earlier = eve(1000, 900, { kernel_packets: 50, kernel_drops: 0 });
    expect((await statisticsIn(earlier)).state).toBe('unknown');
    const alerts = `{"event_type":"alert","x":"${'x'.repeat(999)}"}\n`.repeat(400);
    const later = earlier + eve(1100, 99, { kernel_packets: 100, kernel_drops: 5 }) + alerts;
    expect(await statisticsIn(later)).toMatchObject({ packets: 100, dropped: 5, since: '2024-04-30T18:16:40Z' });
  });

  test("each Zeek worker has its own rows of the logger's file", async () => {
    const rows = [
      [900, 'worker-1', 7, 7],
      [1300, 'worker-1', 95, 5],
      [1300, 'logger', 0, '-'],
      [1600, 'worker-1', 90, 10],
    ];
    const workers = [1, 2].map((pid) => [pid + 10, '/opt/zeek/bin/zeek -i af_packet::ens1f0', `/spool/worker-${pid}`]);
    const log = ZEEK_HEADING + rows.map((row) => zeekRow(...row)).join('');
    const { capture_processes } = await sensor(workers, { '/spool/logger-1/stats.log': log });
    expect(capture_processes).toMatchObject([
      { engine: 'zeek', interfaces: ['ens1f0'], statistics: { state: 'known', packets: 200, dropped: 15 } },
      { engine: 'zeek', statistics: { state: 'unknown' } },
    ]);
  });

  test('a Zeek that runs alone, and writes JSON', async () => {
    const log = '{"ts":"2024-04-30T19:00:00.000000Z","peer":"zeek","pkts_proc":9,"pkts_dropped":1}\n';
    const host = await sensor(
      [[7, '/bin/zeek -i ens1f0', '/a']],
      { '/logs/stats.log': log },
      { '/proc/7/fd/4': '/logs/stats.log' },
    );
    expect(host.capture_processes[0].statistics).toMatchObject({
      packets: 10,
      dropped: 1,
      until: '2024-04-30T19:00:00Z',
    });
  });

  test('network daemons are listed with no engine, and engines with no packet socket by their method', async () => {
    const { capture_processes } = await sensor(
      [
        [2, '/sbin/dhclient'],
        [3, '/bin/neighbours', '/', '88cc'],
        [4, '/opt/sniffer'],
        [5, '/bin/suricata --af-xdp=ens2', '/', null],
        [6, '/bin/zeek -i ens3', '/', null],
        [7, '/bin/suricata -r a.pcap', '/', null],
        [8, '/bin/suricata --af-packet', '/', null],
      ],
      { '/proc/net/pf_ring/6-ens3.1': 'Bound Device(s)    : ens3\nTot Packets        : 40\nTot Pkt Lost       : 2\n' },
    );
    expect(
      capture_processes.map((one) => [one.pid, one.engine, one.method, ...one.interfaces, one.statistics.dropped]),
    ).toEqual([
      [2, undefined, 'packet', 'ens1f0', undefined],
      [3, undefined, 'packet', 'ens1f0', undefined],
      [4, 'sniffer', 'packet', 'ens1f0', undefined],
      [5, 'suricata', 'xdp', 'ens2', undefined],
      [6, 'zeek', 'pf_ring', 'ens3', 2],
    ]);
  });

  test("an engine in a container has its own files, and Snort's are found through its variables", async () => {
    const { rule_files } = await sensor(
      [
        [7, '/bin/suricata -S /rules/*.rules'],
        [8, '/bin/snort -c /srv/snort.conf'],
      ],
      {
        '/proc/7/root/rules/a.rules': 'inside',
        '/rules/a.rules': 'the host',
        '/srv/snort.conf': 'var RULE_PATH ../r\ninclude $RULE_PATH/b.rules\n# include $RULE_PATH/c.rules\n',
        '/r/b.rules': 'b',
        '/etc/snort/rules/spare.rules': '',
      },
      { '/proc/7/ns/mnt': 'mnt:[2]', '/proc/self/ns/mnt': 'mnt:[1]' },
    );
    expect(rule_files.map(({ path, engine, in_use, size }) => [path, engine, in_use, size])).toEqual([
      ['/etc/snort/rules/spare.rules', 'snort', false, 0],
      ['/r/b.rules', 'snort', true, 1],
      ['/rules/a.rules', 'suricata', true, 6],
    ]);
  });

  test.each([
    [
      'FreeBSD',
      '  Pid  Netif   Flags      Recv      Drop     Match Sblen Hblen Command\n  812    ix0 p--s---      900         4       80     0     0 zeek\n',
    ],
    [
      'Darwin',
      'Device Netif Flags Recv RDrop RMatch RSize Written WDrop Command\nbpf1 ix0 p---IO------ 900 4 80 1 0 0 zeek.812\n',
    ],
  ])('BPF devices on %s', async (platform, listing) => {
    const ps = 'USER PID PPID COMMAND\nroot 811 1 /bin/sh /opt/run-zeek\nzeek 812 811 /opt/bin/zeek -i ix0\n';
    expect((await replay(platform, { 'netstat-B': listing, ps })).capture_processes).toMatchObject([
      {
        interfaces: ['ix0'],
        engine: 'zeek',
        user: 'zeek',
        started_by: 'script /opt/run-zeek',
        statistics: { packets: 80, dropped: 4 },
      },
    ]);
  });

  test("Suricata's counters by thread, with zeros left out, and of another capture method", () => {
    const threads = [
      'capture.kernel_packets W#01 5',
      'capture.kernel_drops W#01 2',
      'decoder.pkts W#01 3',
      'capture.kernel_packets W#02 6',
    ];
    expect(parseSuricataStats(report(threads))).toEqual({ packets: 11, dropped: 2, uptime: 86462 });
    expect(parseSuricataStats(report(['capture.kernel_packets Total 5', 'decoder.pkts Total 5'])).dropped).toBe(0);
    expect(parseSuricataStats(report(['capture.packets Total 5', 'decoder.pkts Total 5']))).toBeUndefined();
    expect(parseEveStats(eve(1, 1, { packets: 5 }))).toBeUndefined();
  });

  test('a log that is cut anywhere gives the true drops or none', () => {
    const logs = [
      [
        report(['capture.kernel_packets Total 999', 'capture.kernel_drops Total 123', 'decoder.pkts Total 876']),
        parseSuricataStats,
      ],
      [eve(1, 1, { kernel_packets: 999, kernel_drops: 123 }).repeat(2), parseEveStats],
      [ZEEK_HEADING + zeekRow(1, 'zeek', 876, 123), (text) => parseZeekStats(text)[0]],
    ];
    for (const [log, parse] of logs) {
      expect(parse(log)).toMatchObject({ packets: 999, dropped: 123 });
      fc.assert(
        fc.property(fc.oneof(fc.constant(0), fc.nat(log.length)), fc.nat(log.length), (start, end) => {
          expect([undefined, 123]).toContain(parse(log.slice(start, end))?.dropped);
        }),
      );
    }
  });

  test("the engines' settings in their other forms", () => {
    expect(
      parseSuricataSettings("rule-files: [a.rules,\n  'b c.rules']\nother:\n  - no\ninclude:\n- x.yaml\n"),
    ).toEqual({
      ruleFiles: ['a.rules', 'b c.rules'],
      includes: ['x.yaml'],
    });
    const lua =
      "RULE_PATH = '/r'\nips = { include = RULE_PATH .. '/a.rules',\n-- include = 'no.rules'\nrules = [[\ninclude $RULE_PATH/b.rules\n]] }";
    expect(parseSnortRuleFiles(lua)).toEqual(['/r/a.rules', '/r/b.rules']);
  });

  test.each([
    ['/bin/bash -euo pipefail run.sh a', 'run.sh'],
    ['busybox sh /a', '/a'],
    ['python3.11 -u -W ignore app.py', 'app.py'],
    ['python3 -m http.server'],
    ['sh -ec server'],
    ['-bash'],
    ['nginx a.conf'],
  ])('the script in %s', (line, script) => {
    expect(scriptIn(line.split(' '))).toBe(script);
  });
});
