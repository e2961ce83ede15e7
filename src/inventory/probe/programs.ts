// Starts the programs of a live probe. A default run on Linux seldom starts any, and then never loads this file.
import { writeFileSync } from 'node:fs';
import { networkInterfaces, tmpdir } from 'node:os';
import { join } from 'node:path';
import { withScratchFolder } from '../../system/files.ts';
import { type Outcome, runProbe } from '../../system/process.ts';
import { SYSTEM_PATH, which } from '../../system/which.ts';
import type { Platform } from '../model.ts';
import { type CommandName, commandLine, ETHTOOL_OPTIONS } from './commands.ts';
import { ABSENT, type Answer, type CommandOptions, isMiss } from './source.ts';

interface Setting extends CommandOptions {
  platform: Platform;
  prefix: string;
  allPrefixes: boolean;
}

/** These programs exit with an error when one item of many fails, and the rest of their output is good. */
const PARTLY_USEFUL: readonly CommandName[] = [
  'sysctl',
  'df',
  'facter',
  'lsof',
  'rpm-file',
  'rpm-tools',
  'pkg-which',
  'pkgutil',
  'pkgutil-file',
  'procstat',
  'procstat-files',
  'lsof-files',
];
/** Programs that Brig may have built. */
const FROM_PREFIX: readonly CommandName[] = ['statgrab', 'lstopo', 'tcpdump'];

/** Facts that ask a cloud's metadata server, and the one that accesses every mount. */
const FACTER_BLOCKLIST = ['EC2', 'GCE', 'ec2_metadata', 'ec2_userdata', 'az_metadata', 'gce', 'cloud', 'mountpoints'];

export async function runCommand(name: CommandName, setting: Setting): Promise<Answer<string>> {
  if (name === 'getifaddrs') return listAddresses();
  if (name === 'built' || name === 'prefixes') return (await import('./prefixes.ts')).listPrefixes(name, setting);
  return name === 'ethtool' ? runEthtool(setting) : runProgram(name, setting);
}

/** ethtool takes one option and one interface at a time, and fails when the driver lacks that kind of setting. */
async function runEthtool(setting: Setting): Promise<Answer<string>> {
  let report = '';
  for (const name of setting.args.filter((word) => !word.startsWith('-'))) {
    const answers = await Promise.all(
      ETHTOOL_OPTIONS.map((option) => runProgram('ethtool', { ...setting, args: [...option, name] })),
    );
    if (answers.includes(ABSENT)) return ABSENT;
    report += `Driver for ${name}:\n${answers.filter((answer) => !isMiss(answer)).join('')}`;
  }
  return report;
}

async function runProgram(name: CommandName, setting: Setting): Promise<Answer<string>> {
  const [program, ...args] = [...(commandLine(name, setting.platform) ?? []), ...setting.args];
  if (!commandLine(name, setting.platform) && !name.startsWith('version-')) return ABSENT;
  const own = FROM_PREFIX.includes(name) ? [join(setting.prefix, 'bin')] : [];
  const folders = [...own, ...(process.env.PATH ?? '').split(':'), ...SYSTEM_PATH.split(':')];
  const path = folders.filter((folder) => folder.startsWith('/') && !setting.avoid(folder)).join(':');
  const file = program && (which(program, path) ?? (name === 'lstopo' && which('lstopo-no-graphics', path)));
  if (!file) return ABSENT;
  const home = process.env.HOME ?? '/';
  const start = async (more: readonly string[]): Promise<Answer<string>> => {
    // Without HWLOC_COMPONENTS=-gl, lstopo looks for graphics cards by connecting to X servers.
    const env = {
      PATH: path,
      HOME: setting.avoid(home) ? '/' : home,
      LC_ALL: 'C',
      TZ: 'UTC',
      COLUMNS: '1000',
      HWLOC_COMPONENTS: '-gl',
      // These variables stop Go and rustup from downloading a toolchain.
      GOTOOLCHAIN: 'local',
      RUSTUP_AUTO_INSTALL: '0',
    };
    const options = { cwd: '/', env, timeoutMs: setting.timeoutMs, maxOutput: 64 * 2 ** 20 };
    return answerOf(name, await runProbe(file, [...args, ...more], options));
  };
  try {
    return await (name === 'facter' ? withFacterSettings(start) : start([]));
  } catch {
    return { miss: 'failed' };
  }
}

function answerOf(name: CommandName, { ok, timedOut, overflowed, stdout, stderr }: Outcome): Answer<string> {
  if (timedOut) return { miss: 'timeout' };
  // Some programs, such as older versions of tcpdump, print their version on standard error with a usage message.
  if (name === 'tcpdump' || name.startsWith('version-')) return stdout + stderr;
  if (ok || (PARTLY_USEFUL.includes(name) && stdout !== '' && !overflowed)) return stdout;
  const denied = /permission denied|not permitted|must be (?:run as )?root|use sudo/i.test(stderr);
  return { miss: denied ? 'denied' : 'failed' };
}

function withFacterSettings<T>(start: (args: string[]) => Promise<T>): Promise<T> {
  return withScratchFolder(tmpdir(), (folder) => {
    const settings = join(folder, 'facter.conf');
    writeFileSync(settings, JSON.stringify({ facts: { blocklist: FACTER_BLOCKLIST } }));
    return start(['--config', settings]);
  });
}

/** Lines of `NAME ADDRESS/PREFIX HWADDR`, for the interfaces that are up and have a link. */
function listAddresses(): Answer<string> {
  try {
    const lines = Object.entries(networkInterfaces()).flatMap(([name, addresses = []]) =>
      addresses.map(({ address, cidr, mac }) => `${name} ${cidr ?? address} ${mac}\n`),
    );
    return lines.join('');
  } catch {
    return { miss: 'failed' };
  }
}

/** Lines of name, version, time, bundle id and bundle name, with tabs between. */
