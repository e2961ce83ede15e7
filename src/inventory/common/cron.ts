import type { Entry } from '../model.ts';
import { parseAnacrontab, parseCrontab } from '../parsers/settings.ts';
import { baseName } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

const SYSTEM_FOLDERS = ['/etc/cron.d', '/usr/local/etc/cron.d'];
const USER_FOLDERS = [
  '/var/spool/cron/crontabs',
  '/var/spool/cron/tabs',
  '/var/spool/cron',
  '/var/cron/tabs',
  '/usr/lib/cron/tabs',
  '/etc/crontabs',
];
/** The schedule of each folder of scripts, such as /etc/cron.daily. FreeBSD's daily run starts the security checks. */
const PERIODS = new Map([
  ['15min', '*/15 * * * *'],
  ...['hourly', 'daily', 'weekly', 'monthly', 'yearly'].map((period) => [period, `@${period}`] as const),
  ['security', '@daily'],
]);
/** Cron skips hidden files, and what editors and package managers leave behind. */
const LIVE_FILE = /^(?!\.|.*(?:~|\.(?:dpkg-\w+|rpm\w+|bak|orig))$)/;

export async function cronJobs(probe: Probe): Promise<Entry<'cron'>[]> {
  const jobsIn = (file: string, owner?: string): Entry<'cron'>[] =>
    parseCrontab(probe.file(file) ?? '', owner).map((job) => ({ ...job, file }));
  const system = ['/etc/crontab', ...SYSTEM_FOLDERS.flatMap((folder) => probe.paths(folder, LIVE_FILE))];
  const spools = USER_FOLDERS.filter((folder) => probe.quiet.link(folder) === undefined);
  const personal = spools
    .flatMap((folder) => probe.paths(folder, LIVE_FILE))
    .flatMap((file) => jobsIn(file, baseName(file)));
  // A user who may not read the spool can still get their own table from `crontab -l`.
  const sawSpool =
    spools.some((folder) => folder !== '/var/spool/cron' && probe.quiet.folder(folder)) || personal.length > 0;
  const own = sawSpool ? [] : parseCrontab((await probe.quiet.command('crontab')) ?? '', '');
  const anacron = ['/etc/anacrontab', '/usr/local/etc/anacrontab'].flatMap((file) =>
    parseAnacrontab(probe.file(file) ?? '').map((job) => ({ ...job, file })),
  );
  const jobs = [...system.flatMap((file) => jobsIn(file)), ...personal, ...own, ...anacron];
  return [...jobs, ...periodicScripts(probe, jobs)];
}

/** The scripts in the usual folders, and in any other that a job gives to run-parts or periodic. */
function periodicScripts(probe: Probe, jobs: Entry<'cron'>[]): Entry<'cron'>[] {
  const folders = new Map<string, Entry<'cron'>>();
  for (const [period, schedule] of PERIODS)
    for (const start of ['/etc/cron.', '/etc/periodic/', '/usr/local/etc/periodic/'])
      folders.set(start + period, { schedule, user: 'root' });
  for (const { schedule, user, command = '' } of jobs) {
    const [, path, period] = /\brun-parts (?:-\S+ )*(\/etc\/[\w./-]*\w)|\bperiodic (\w+)/.exec(command) ?? [];
    for (const folder of path ? [path] : period ? [`/etc/periodic/${period}`, `/usr/local/etc/periodic/${period}`] : [])
      if (!folders.has(folder)) folders.set(folder, { schedule, user });
  }
  // security.functions is read by FreeBSD's checks, and is not one itself.
  return [...folders].flatMap(([folder, job]) =>
    probe
      .paths(folder, LIVE_FILE)
      .filter((file) => !file.endsWith('/security.functions'))
      .map((file) => ({ ...job, command: file, file })),
  );
}
