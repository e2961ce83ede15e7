import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { beforeAll, describe, expect, test } from 'vitest';
import { createRedactor, identifyingNames } from '../../src/inventory/privacy/redact.ts';
import { maskArguments, maskCommand } from '../../src/results/mask.ts';
import { readResults } from '../../src/results/read.ts';
import { pcap, recorded, workspace } from '../support/benchmark.ts';
import { BIN, exec, lacksNamespaces, lacksTool, sh } from '../support/index.ts';

describe('a package of Zeek results', () => {
  const TRACE = 'carol/payroll-breach.pcap';
  const trials = Array.from({ length: 23 }, (_, index) => `[trial-${index + 2}]\nprotocols/p${index}/detect\n`);
  const planted = (text) =>
    text
      .replace('ssh.trace', '/home/carol/payroll-breach.pcap')
      .replace(/conn\/Log::WRITER_ASCII/, '/home/carol/payroll.dat/Input::READER_ASCII')
      .concat('\n1420860283.029061 Peer: 10.9.8.7 at intranet.example.org since 1420860283.029061\n');
  const space = workspace({
    [TRACE]: pcap(1797, 1324071333.493287, 1421041299),
    'carol/mine.zeek': '',
    'b.conf': `[trial-1]\ncarol/mine\n${trials.join('')}`,
    'recordings/version/stdout.txt': recorded('version/stdout.txt'),
    ...Object.fromEntries(
      ['local', 'functions'].flatMap((name) => [
        [`recordings/${name}/fifo.txt`, recorded('local/fifo.txt')],
        [`recordings/${name}/packets.txt`, '1797\n'],
        [`recordings/${name}/prof.log`, planted(recorded('local/prof.log'))],
        [
          `recordings/${name}/stderr.txt`,
          '1324071336.780906 error in /home/carol/mine.zeek, line 3: no such index (payroll)\n',
        ],
      ]),
    ),
    'recordings/functions/scripts.prof': recorded('functions/scripts.prof').replace(
      '/opt/zeek/share/zeek/base/utils/conn-ids',
      '/home/carol/ids',
    ),
  });
  let review = '';

  beforeAll(async () => {
    const env = { RECORDINGS: space.path('recordings'), RECORDING: 'local' };
    expect((await space.results(['-p', 'prefix', '-r', TRACE, '-c', 'b.conf', '--profile', '--full'], env)).code).toBe(
      0,
    );
    review = (await space.run(['package', '--review'])).stdout;
  });

  test('says nothing of the host, its users or the traffic, though the results folder does', async () => {
    const whole = (await space.run(['package', '--review', '--full'])).stdout;
    const secrets = [
      'carol',
      'payroll',
      '10.9.8.7',
      'intranet',
      '1420860283',
      '2011-12-16',
      space.folder,
      `"${hostname()}"`,
    ];
    expect(secrets.filter((secret) => !whole.includes(secret))).toEqual([]);
    expect([...secrets, '1324071'].filter((secret) => review.includes(secret))).toEqual([]);
  });

  test("keeps the trace's hash and counts, the names of scripts, and the profiles", () => {
    const { traces, trials, redacted, inventory } = JSON.parse(review);
    expect(redacted).toBe(true);
    expect(traces).toMatchObject([
      { name: 'trace-1', packets: 1797, sha256: sh(`sha256sum ${TRACE}`, space.folder).slice(0, 64) },
    ]);
    expect(trials.slice(0, 3).map(({ label }) => label)).toEqual(['baseline', 'mine.zeek', 'protocols/p0/detect']);
    expect(trials[1].warnings).toEqual(['zeek said: error in mine.zeek, line 3: [withheld]']);
    expect(trials[24].profile_log.blocks.length).toBeGreaterThan(25);
    expect(trials[24].function_profile.functions).toHaveLength(155);
    expect(inventory.cpus.length).toBeGreaterThan(0);
  });

  test.each([
    ['benchmark-output.bz2', 'bzip2 -dc'],
    ['out.ZIP', 'unzip -p'],
    ['out.json', 'cat'],
  ])('as %s holds exactly what --review showed', async (name, unpack) => {
    const { code, stdout } = await space.run(['package', '--json', ...(name.endsWith('bz2') ? [] : ['-o', name])]);
    expect([code, JSON.parse(stdout).bytes]).toEqual([0, statSync(space.path(name)).size]);
    if (!lacksTool(unpack.split(' ')[0])) expect(sh(`${unpack} ${name}`, space.folder) === review).toBe(true);
    expect(await readResults(space.path(name))).toEqual(JSON.parse(review));
    if (unpack !== 'cat') expect(JSON.parse(stdout).bytes).toBeLessThan(400_000);
  });

  test('obeys a privacy file', async () => {
    writeFileSync(space.path('p.conf'), '[output.enabled]\ncpus:false\n');
    const { inventory } = JSON.parse((await space.run(['package', '--review', '--privacy', 'p.conf'])).stdout);
    expect([inventory.cpus, inventory.status.cpus.state]).toEqual([undefined, 'withheld']);
  });

  test.each([
    ['newer', (text) => text.replace('"format": 1', '"format": 2'), 'written by a newer Brig'],
    ['damaged', (text) => text.replace('"wall_seconds":', '"wall":'), 'damaged at trials.0.runs.0.wall_seconds'],
    ['cut', (text) => text.slice(0, 999), 'not valid JSON'],
    ['something else', () => '[]', 'holds no benchmark results'],
  ])('that is %s is refused', async (_, change, message) => {
    writeFileSync(space.path('changed.json'), change(review));
    await expect(readResults(space.path('changed.json'))).rejects.toThrow(message);
  });
});

test("a command's arguments and its complaints are masked", async () => {
  const { results, run } = workspace({
    'carol/tool': '#!/bin/sh\ncase "$*" in *fail) echo "bad record: payroll" >&2; exit 1 ;; esac',
    'b.conf': '[trial-1]\n--level 9 --list carol/x\n[trial-2]\nfail\n',
  });
  await results(['--command', 'carol/tool {trace} --to payroll.example.org', '-r', 'trace.pcap', '-c', 'b.conf']);
  const { stdout } = await run(['package', '--review']);
  const { settings, trials } = JSON.parse(stdout);
  expect(stdout).not.toMatch(/carol|payroll/);
  expect([settings.command, trials[1].label]).toEqual(['tool {trace} --to [name]', '--level 9 --list [path]']);
  expect(trials[2].error).toBe('exited with 1; command said: [withheld]');
});

test.each([
  ['-vv tcp port 80 and tcp[13] & 2 != 0', '-vv tcp port 80 and tcp[13] & 2 != 0'],
  ['host alpha or beta and port 22', 'host [name] or [name] and port 22'],
  ["'src net 10.1/16 and not (dst gamma)'", "'src net [name] and not (dst [name])'"],
  ['-Zcarol ~carol carol:secret -h db7 -v', '-Z[name] [name] [name] -h [name] -v'],
  ['-pSECRET -v -vphunter2 -p=abc -pa=b,c!d', '-p[name] -v -vp[name] -p[name] -p[name]'],
  [`-p hunter2 x -P'a b,c' --password="a -b tcp" -n`, '-p [name] x -P[name] --password=[name] -n'],
  ['-uadmin -hdb7 -aS3cret -cPub1icKey', '-u[name] -h[name] -a[name] -c[name]'],
  ['sh -c "mysql -pabc db"', 'sh -c "mysql -p[name] db"'],
  ['-p 8080 -j4 -s96 -nnvv -XX -threads 4 -m512M', '-p 8080 -j4 -s96 -nnvv -XX -threads 4 -m512M'],
  ['ip[12:4] = 0x0a010203', 'ip[12:4] = [name]'],
  ['--token=abc --ratio 0.5 -o "/srv/my files/x"', '--token=[name] --ratio 0.5 -o [path]'],
  ['https://wiki/page carol@mail secret.pcap', '[path] [name] [name]'],
])('%s leaves as %s', (line, masked) => {
  expect(maskArguments(line)).toBe(masked);
});

test("tcpdump's own -p takes no password, and its -M does", () => {
  expect(maskCommand('tcpdump -pn -p tcp -Avv -Msecret')).toBe('tcpdump -pn -p tcp -Avv -M[name]');
});

test.each([
  ['zebrahost', 'zebrahost01 01zebrahost myZebraHostLog', '[host]01 01[host] my[host]Log'],
  ['zebra-host.example.org', 'zebra_host2 zebrahost', '[host]2 [host]'],
  ['zebrahost01', 'zebrahost02 zebrahost-7', '[host] [host]'],
  ['owl', 'owl2 owl_log slowly', '[host]2 [host]_log slowly'],
])('on the host %s, "%s" leaves as "%s"', (name, text, masked) => {
  expect(createRedactor(identifyingNames({ system: { hostname: name } }))(text)).toBe(masked);
});

test.skipIf(lacksNamespaces())(
  "a package has neither the host's name before digits nor a joined password",
  async () => {
    const { folder } = workspace({ 'b.conf': '[trial-1]\nzebrahost02 -pSECRET2\n' });
    const script = `hostname zebrahost
    ${BIN}/benchmark --command 'true zebrahost01 -pSECRET1' -c b.conf --runs 1 --warmup 0 >&2
    ${BIN}/package --review`;
    const { stdout } = await exec('unshare', ['-ru', 'sh', '-ec', script], { cwd: folder });
    expect(JSON.parse(stdout).settings.command).toBe('true [host]01 -p[name]');
    expect(stdout).not.toMatch(/zebrahost|SECRET/);
  },
);

test('a program keeps its name and loses its folder', () => {
  expect(maskCommand("'/home/a b/scan.sh' -x")).toBe('scan.sh -x');
  expect(maskCommand('DIR=/home/carol prog')).toBe('DIR=[path] prog');
});

test('a folder that is missing, or holds no results, is named, and no package appears', async () => {
  const { run, path } = workspace();
  for (const [args, message] of [
    [[], 'benchmark-results: no such results folder'],
    [['-t', 'prefix'], 'prefix: not a results folder'],
  ]) {
    const { code, stderr } = await run(['package', ...args]);
    expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
  }
  expect(() => readFileSync(path('benchmark-output.bz2'))).toThrow('ENOENT');
});
