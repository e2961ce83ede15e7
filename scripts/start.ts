// npm start [-- ARGS]: the main job from end to end, in out/. ARGS go to `configure --download-only`.
import { copyFileSync, mkdirSync, statSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { removeTree } from '../src/system/files.ts';
import { formatTable, print } from '../src/system/output.ts';
import { describeEnding, run, shellQuote, start } from '../src/system/process.ts';
import { notice } from '../src/system/progress.ts';
import { formatBytes } from '../src/system/units.ts';
import { SYSTEM_PATH, which } from '../src/system/which.ts';

const root = fileURLToPath(new URL('..', import.meta.url));
const out = resolve(process.env.BRIG_OUT ?? join(root, 'out'));

/** Runs a command line in out/, and shows it as the user would type it. */
async function step(title: string, line: string, wrapper: string[] = [], env?: NodeJS.ProcessEnv): Promise<void> {
  notice(`\n== ${title}\n$ ${line}`);
  const [program = '', ...args] = [...wrapper, 'sh', '-c', line];
  const child = await start(program, args, {
    cwd: out,
    env,
    stdio: ['ignore', 'inherit', 'inherit'],
    interactive: true,
  });
  // Ctrl-C reaches the child from the terminal, and it needs a moment to clean up.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.removeAllListeners(signal).on(signal, () => child.kill(signal));
  }
  const ending = await child.ended;
  if (ending.exitCode === 0) return;
  notice(`\nThat step ${describeEnding(ending)}. Run npm start again to continue from here.`);
  process.exit(ending.exitCode ?? 130);
}

/** A command prefix that cuts the network off, or none where this machine allows no network namespace. */
async function airGap(): Promise<string[]> {
  const unshare = which('unshare');
  for (const flags of [['--net'], ['--net', '--map-current-user'], ['--net', '--map-root-user']]) {
    if (unshare && (await run(unshare, [...flags, 'true'])).ok) return [unshare, ...flags];
  }
  notice('\nThis machine allows no network namespace, so the next steps run with the network still there.');
  return [];
}

function summarise(): void {
  const shown = (name: string): string => shellQuote(relative(process.env.INIT_CWD ?? root, join(out, name)));
  const sized = (name: string, what: string): string[] => [
    `  ${shown(name)}`,
    `${what} (${formatBytes(statSync(join(out, name)).size)})`,
  ];
  const made = [
    sized('bundle.tar', 'the sources and Brig itself, to carry in'),
    [`  ${shown('prefix')}`, 'what was built and installed from it'],
    sized('inventory.json', "this host's inventory, safe to share"),
    sized('benchmark-output.bz2', 'the results, to carry out'),
  ];
  const next = [
    [`  . ${shown('prefix/env.sh').replace(/^(?=\w)/, './')}`, '# put brig and tcpdump on PATH'],
    [`  brig report ${shown('benchmark-output.bz2')} -o report.html`, '# draw the results'],
    [`  brig bundle inspect ${shown('bundle.tar')}`, '# see what the bundle holds'],
    ['  gather --full --format text', '# the whole host, unfiltered'],
  ];
  print(`\nMade:\n${formatTable(made)}\n\nTry next:\n${formatTable(next)}`);
}

mkdirSync(out, { recursive: true });
const configure = ['node', relative(out, join(root, 'bin/configure.js')), '--download-only', ...process.argv.slice(2)];
await step('1/5 Networked machine: write the bundle', configure.map(shellQuote).join(' '));

// The offline machine gets nothing from this environment but the system's tools and the terminal.
const { TERM, NO_COLOR, TMPDIR } = process.env;
const bare = { PATH: SYSTEM_PATH, HOME: join(out, 'home'), TERM, NO_COLOR, TMPDIR };
const gap = await airGap();
const offline = (title: string, line: string): Promise<void> => step(title, line, gap, bare);
mkdirSync(bare.HOME, { recursive: true });
await offline(
  '2/5 Offline machine: verify and build it',
  'tar xf bundle.tar configure && sh configure --from bundle.tar --prefix prefix',
);

mkdirSync(join(out, 'alone'), { recursive: true });
copyFileSync(join(out, 'prefix/bin/gather'), join(out, 'alone/gather'));
await offline(
  '3/5 Describe this host, with gather copied away alone',
  'alone/gather -o inventory.json && alone/gather --format text --skip sysctl',
);

for (const earlier of ['alone', 'results']) removeTree(join(out, earlier));
await offline(
  '4/5 Time the new tcpdump on a generated trace',
  'prefix/bin/brig traces make --size 45M -o trace.pcap && ' +
    'prefix/bin/benchmark -r trace.pcap --engine tcpdump --runs 3 --warmup 0 --time 12 -s results',
);
await offline('5/5 Pack the results', 'prefix/bin/package -t results');
summarise();
