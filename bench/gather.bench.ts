// gather beside facter, ohai and systeminformation, as a watcher, and on a host with many interfaces, mounts and sockets.
// All of it runs in namespaces with no network, because the peers probe the metadata addresses of clouds.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { shellQuote } from '../src/system/process.ts';
import { which } from '../src/system/which.ts';
import { BIN, type Context, medianSeconds, ROOT, type Row, sh, usageOf } from './harness.ts';

const GATHER = shellQuote(join(BIN, 'gather'));
const NODE = shellQuote(process.execPath);

const ISOLATED = ['unshare', '-rnm', 'sh', '-ec', 'mount -t sysfs none /sys; ip link set lo up; exec "$@"', 'sh'];

function besidePeers({ folder, emptyProgram }: Context): Row[] {
  const library = JSON.stringify(join(ROOT, 'node_modules/systeminformation'));
  writeFileSync(
    join(folder, 'si.cjs'),
    `require(${library}).getStaticData().then((data) => console.log(JSON.stringify(data)));`,
  );
  // The timing ignores exit codes, since facter exits with 1 if it can't read one fact. So check ours here.
  const peak = usageOf(`${GATHER} && ${GATHER} --full`, folder).peakMB;
  const peers = { 'facter --json': 'facter --json', systeminformation: `${NODE} si.cjs`, ohai: 'ohai' };
  for (const tool of ['facter', 'ohai']) if (!which(tool)) throw new Error(`${tool} is not installed`);
  const commands = [shellQuote(emptyProgram), GATHER, `${GATHER} --full`, ...Object.values(peers)] as const;
  const [empty, shared, full, ...theirs] = medianSeconds(commands, folder, {
    runs: 11,
    within: ISOLATED,
    lenient: true,
  });
  const [facter, ...others] = Object.keys(peers).map((name, index) => ({ name, value: theirs[index] ?? Number.NaN }));
  // Both runs take a flag, so that both load the parser.
  const [withTools, without] = medianSeconds(
    [`${GATHER} --skip dmesg`, `${GATHER} --skip toolchain`] as const,
    folder,
    {
      runs: 101,
      within: ISOLATED,
    },
  );
  const floor = { name: 'empty program', value: empty };
  return [
    { subject: 'gather', unit: 's', ours: shared, peer: facter, floor, target: { atMost: 1 / 30 } },
    { subject: 'gather --full', unit: 's', ours: full, peer: facter, floor, target: { atMost: 1 / 10 } },
    {
      subject: 'gather',
      unit: 's',
      ours: withTools,
      peer: { name: 'without toolchain', value: without },
      target: { atMost: 1.2 },
    },
    ...others.map((peer): Row => ({ subject: 'gather --full', unit: 's', ours: full, peer })),
    { subject: 'gather --full, peak memory', unit: 'MB', ours: peak, target: { atMost: 100 } },
  ];
}

/** Holds listening sockets, each thousand on an address of its own, until its standard input is closed. */
const SOCKETS = `
const count = Number(process.argv[2]);
let open = 0;
for (let index = 0; index < count; index++) {
  const address = '127.0.' + process.argv[3] + '.' + (1 + Math.floor(index / 1000));
  require('net').createServer().listen(2000 + (index % 1000), address, () => ++open === count && require('fs').writeFileSync('ready', ''));
}
process.stdin.on('end', () => process.exit()).resume();`;

function crowded(parent: string, count: number): { seconds: number; peakMB: number } {
  const folder = join(parent, `crowd-${count}`);
  const ids = Array.from({ length: count }, (_, id) => id);
  for (const id of ids) mkdirSync(join(folder, `m${id}`), { recursive: true });
  const pair = (id: number): string => `link add v${id} type veth peer name v${id + 1}\n`;
  const address = (id: number): string => `address add 10.${id >> 8}.${id & 255}.1/24 dev v${id}\n`;
  writeFileSync(join(folder, 'links'), [...ids.filter((id) => id % 2 === 0).map(pair), ...ids.map(address)].join(''));
  writeFileSync(join(folder, 'fstab'), ids.map((id) => `none ${folder}/m${id} tmpfs size=1m\n`).join(''));
  writeFileSync(join(folder, 'sockets.cjs'), SOCKETS);
  // Two holders, to stay under the usual limit of open files.
  const script = `ip -batch links; mount -a -T fstab; mkfifo hold; exec 7<>hold
    for holder in 1 2; do
      rm -f ready; ${NODE} sockets.cjs ${count * 5} $holder <hold >/dev/null 2>&1 7>&- &
      until [ -e ready ]; do kill -0 $!; sleep 0.2; done
    done
    /usr/bin/time -f %M -o peak ${GATHER} --full -o host.json
    hyperfine -N --runs=3 --export-json times.json ${shellQuote(`${GATHER} --full`)}`;
  sh([...ISOLATED, 'sh', '-ec', script].map(shellQuote).join(' '), folder);
  const { interfaces, partitions, listeners } = JSON.parse(readFileSync(join(folder, 'host.json'), 'utf8'));
  if (interfaces.length < count || partitions.length < count || listeners.length < count * 10)
    throw new Error('gather missed a part of the crowd');
  return {
    seconds: JSON.parse(readFileSync(join(folder, 'times.json'), 'utf8')).results[0].median,
    peakMB: (Number(readFileSync(join(folder, 'peak'), 'utf8')) * 1024) / 1e6,
  };
}

const WATCH_SECONDS = 60;

/** A watcher beside a server that holds a port for 3 s in each 10, and changes a tracked file as often. Its start counts too. */
function watching(folder: string): Row[] {
  const rounds = WATCH_SECONDS / 10;
  const serve = "require('net').createServer().listen(8080, '127.0.0.1', () => setTimeout(process.exit, 3000))";
  const script = `/usr/bin/time -f '%U %S %e %M' -o usage ${GATHER} --watch events --config-file tracked &
    until grep -qs watch_started events; do kill -0 $!; sleep 0.1; done
    for round in $(seq ${rounds}); do ${NODE} -e "${serve}"; echo $round >tracked; sleep 7; done
    kill $(sed -n '1s/.*"pid":\\([0-9]*\\).*/\\1/p' events); wait`;
  sh([...ISOLATED, 'sh', '-ec', script].map(shellQuote).join(' '), folder);
  const events = readFileSync(join(folder, 'events'), 'utf8');
  if (events.match(/"port_opened".*"executable"/g)?.length !== rounds) throw new Error('the watcher missed a port');
  const [user = 0, system = 0, elapsed = 0, peak = 0] = readFileSync(join(folder, 'usage'), 'utf8')
    .split(' ')
    .map(Number);
  const peer = { name: 'its running time', value: elapsed };
  return [
    { subject: 'gather --watch, CPU time', unit: 's', ours: user + system, peer, target: { atMost: 0.01 } },
    { subject: 'gather --watch, peak memory', unit: 'MB', ours: (peak * 1024) / 1e6, target: { atMost: 80 } },
  ];
}

export async function measure(context: Context): Promise<Row[]> {
  const rows = besidePeers(context);
  const [tenth, whole] = [crowded(context.folder, 200), crowded(context.folder, 2000)];
  const subject = 'gather --full, 2,000 interfaces, 2,000 mounts, 20,000 sockets';
  return [
    ...rows,
    ...watching(context.folder),
    {
      subject,
      unit: 's',
      ours: whole.seconds,
      peer: { name: 'a tenth of each', value: tenth.seconds },
      target: { atMost: 10 },
    },
    { subject: `${subject}, peak memory`, unit: 'MB', ours: whole.peakMB, target: { atMost: 100 } },
  ];
}
