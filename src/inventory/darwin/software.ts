import { parsePlist } from '../../system/plist.ts';
import { PROCESS_FIELDS, type ProcessLookup } from '../common/holders.ts';
import { describeListeners } from '../common/listeners.ts';
import { holderFromTable, processTable, withAncestors } from '../common/processes.ts';
import type { Entry } from '../model.ts';
import { type Package, parseReceipts } from '../parsers/packages.ts';
import { parseLaunchctl, parseLsofFiles, parsePs } from '../parsers/processes.ts';
import { parseLsof, parseNetstatSockets, type Socket } from '../parsers/sockets.ts';
import { baseName, parsed } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

const HOMEBREW_FOLDERS = ['/opt/homebrew', '/usr/local'].flatMap((prefix) => [
  `${prefix}/Cellar`,
  `${prefix}/Caskroom`,
]);

export async function packages(probe: Probe): Promise<Package[] | undefined> {
  const receipts = parsed(await probe.command('pkgutil'), parseReceipts);
  const brewed = HOMEBREW_FOLDERS.flatMap((folder) => probe.paths(folder)).flatMap((keg) =>
    probe
      .paths(keg)
      .map((path) => ({ name: baseName(keg), version: baseName(path), manager: 'homebrew', third_party: true })),
  );
  return receipts || brewed.length > 0 ? [...(receipts ?? []), ...brewed] : undefined;
}

interface Job {
  file: string;
  settings: Record<string, unknown>;
}

/** The jobs that were added to this Mac. For a job in a binary plist, only the name is known, from the file name. */
function addedJobs(probe: Probe): Job[] {
  const files = ['/Library/LaunchDaemons', '/Library/LaunchAgents'].flatMap((folder) =>
    probe.paths(folder, /\.plist$/),
  );
  return files.map((file) => {
    try {
      return { file, settings: parsePlist(probe.file(file) ?? '', file) as Job['settings'] };
    } catch {
      return { file, settings: {} };
    }
  });
}

export async function launchdServices(probe: Probe): Promise<Entry<'services'>[]> {
  const added = addedJobs(probe).filter(({ settings }) => settings.Disabled !== true);
  const files = new Map(
    added.map(({ file, settings }) => [String(settings.Label ?? baseName(file).replace(/\.plist$/, '')), file]),
  );
  // launchd lists open applications too, under names that change with each start.
  const loaded = parseLaunchctl((await probe.command('launchctl-list')) ?? '').filter(
    ({ label }) => !/^application\.|^0x|\.[\dA-F-]{36}$/.test(label),
  );
  const names = new Set([...files.keys(), ...loaded.map(({ label }) => label)]);
  return [...names].sort().map((name) => ({ name, manager: 'launchd', file: files.get(name) }));
}

export function launchdTimers(probe: Probe): Entry<'cron'>[] {
  return addedJobs(probe).flatMap(({ file, settings }) => {
    const { StartInterval: interval, StartCalendarInterval: calendar, ProgramArguments, Program, UserName } = settings;
    const times = ([calendar ?? []].flat() as Record<string, unknown>[]).map((time) =>
      ['Minute', 'Hour', 'Day', 'Month', 'Weekday'].map((field) => time[field] ?? '*').join(' '),
    );
    const schedule = [...times, ...(interval ? [`StartInterval=${interval}`] : [])].join(', ');
    const user = UserName ? String(UserName) : file.includes('/LaunchDaemons/') ? 'root' : undefined;
    return schedule ? [{ schedule, user, command: [ProgramArguments ?? Program].flat().join(' '), file }] : [];
  });
}

/** netstat sees every port, but not who holds it; lsof sees only the ports of processes that this user may look into. */
async function openPorts(probe: Probe): Promise<Socket[] | undefined> {
  const [files, table] = await Promise.all([probe.for(...PROCESS_FIELDS).command('lsof'), probe.command('netstat-an')]);
  if (files === undefined && table === undefined) return undefined;
  const held = parseLsof(files ?? '');
  const known = new Set(held.map(({ protocol, port }) => `${protocol} ${port}`));
  const others = parseNetstatSockets(table ?? '').filter(({ protocol, port }) => !known.has(`${protocol} ${port}`));
  if (others.length > 0) probe.for(...PROCESS_FIELDS).report('denied', "other users' processes can't be looked into");
  return [...held, ...others];
}

export async function listeners(probe: Probe): Promise<Entry<'listeners'>[] | undefined> {
  const [sockets, lookup] = await Promise.all([openPorts(probe), processLookup(probe)]);
  return sockets && describeListeners(probe, sockets, lookup);
}

export async function processLookup(probe: Probe): Promise<ProcessLookup> {
  const [processes, programs, jobs] = await Promise.all([
    processTable(probe),
    probe.quiet.command('ps-executable'),
    probe.for('started_by').command('launchctl-list'),
  ]);
  const executables = new Map(
    parsePs(programs ?? '').flatMap(({ pid, command }) => (command.startsWith('/') ? [[pid, command] as const] : [])),
  );
  const labels = new Map(parseLaunchctl(jobs ?? '').map(({ pid, label }) => [pid, label]));
  const jobOf = (pid: number): string | undefined => {
    const label = [pid, ...withAncestors(processes, pid).map((entry) => entry.pid)]
      .map((id) => labels.get(id))
      .find(Boolean);
    return pid === 1 ? 'launchd socket' : label && `launchd ${label}`;
  };
  return {
    holder: async (pid) => ({ ...holderFromTable(processes, pid, executables.get(pid)), managedBy: jobOf(pid) }),
    openFiles: async (pids) =>
      parsed(await probe.for('working_folder', 'logs').command('lsof-files', [pids.join(',')]), parseLsofFiles),
    owners: (paths) => packageOwners(probe.quiet, paths),
    initScripts: [],
  };
}

async function packageOwners(probe: Probe, paths: string[]): Promise<Map<string, string>> {
  const answers = await probe.command(
    'pkgutil-file',
    paths.flatMap((path) => ['--file-info', path]),
  );
  const owners = new Map(
    [...(answers ?? '').matchAll(/^path: (.*)\n+pkgid: (.*)/gm)].map(([, path = '', id = '']) => [path, id]),
  );
  for (const path of paths) {
    const formula = /^\/(?:opt\/homebrew|usr\/local)\/(?:Cellar|opt)\/([^/]+)/.exec(path)?.[1];
    if (formula) owners.set(path, formula);
  }
  return owners;
}
