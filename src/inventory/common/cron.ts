import type { Entry } from '../model.ts';
import { parseCrontab } from '../parsers/settings.ts';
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
const PERIODS = ['hourly', 'daily', 'weekly', 'monthly', 'yearly'];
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
  const periodic = PERIODS.flatMap((period) =>
    [`/etc/cron.${period}`, `/etc/periodic/${period}`, `/usr/local/etc/periodic/${period}`]
      .flatMap((folder) => probe.paths(folder, LIVE_FILE))
      .map((file) => ({ schedule: `@${period}`, user: 'root', command: file, file })),
  );
  // A user who may not read the spool can still get their own table from `crontab -l`.
  const sawSpool =
    spools.some((folder) => folder !== '/var/spool/cron' && probe.quiet.folder(folder)) || personal.length > 0;
  const own = sawSpool ? [] : parseCrontab((await probe.quiet.command('crontab')) ?? '', '');
  return [...system.flatMap((file) => jobsIn(file)), ...personal, ...own, ...periodic];
}
