import { inetdServices } from '../common/daemons.ts';
import type { ProcessLookup } from '../common/holders.ts';
import { describeListeners } from '../common/listeners.ts';
import { holderFromTable, processTable } from '../common/processes.ts';
import type { Entry } from '../model.ts';
import { parseProcstat, parseProcstatFiles } from '../parsers/processes.ts';
import { parseNetstatSockets, parseSockstat } from '../parsers/sockets.ts';
import { assignments, baseName, parsed } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

function rcScripts(probe: Probe): string[] {
  return ['/etc/rc.d', '/usr/local/etc/rc.d'].flatMap((folder) => probe.paths(folder));
}

/** Settings that end in `_enable`, but have no script of their own. */
const NOT_A_SERVICE = /(?:^|_)gateway$|^(?:crashinfo|fsck_y|ipv6|linux_mounts|moused_nondefault|firewall_\w+)$/;

/** The services whose `NAME_enable` setting is on, once later files have overridden earlier ones. */
export function services(probe: Probe): Entry<'services'>[] {
  const drops = ['/etc/rc.conf.d', '/usr/local/etc/rc.conf.d']
    .flatMap((folder) => probe.paths(folder))
    .flatMap((path) => [path, ...probe.paths(path)]);
  const files = ['/etc/defaults/rc.conf', '/etc/defaults/vendor.conf', '/etc/rc.conf', '/etc/rc.conf.local', ...drops];
  const settings = assignments(files.map((file) => probe.file(file)).join('\n'));
  const isOn = (name: string): boolean => /^(?:yes|true|on|1)$/i.test(settings.get(`${name}_enable`) ?? '');
  const scripts = scriptsBySetting(probe);
  const isService = (name: string): boolean => {
    if (name.startsWith('sendmail_')) return sendmailParts(settings.get('sendmail_enable'), isOn).includes(name);
    if (scripts.has(name)) return true;
    // With no script to go by, a setting that extends another service's name is taken as an option of that service.
    const isOption = [...name.matchAll(/_/g)].some(({ index }) => settings.has(`${name.slice(0, index)}_enable`));
    return !scripts.has('cron') && !isOption && !NOT_A_SERVICE.test(name);
  };
  const enabled = [...settings.keys()]
    .flatMap((key) => /^(\w+)_enable$/.exec(key)?.[1] ?? [])
    .filter((name) => isOn(name) && isService(name));
  const started = enabled
    .sort()
    .map((name) => ({ name, manager: 'rc', file: scripts.get(name.replace(/^sendmail_.*/, 'sendmail')) }));
  return [...started, ...(enabled.includes('inetd') ? inetdServices(probe) : [])];
}

/**
 * A script names its setting in `rcvar`. Most scripts use their file's name, but ipfw, for example, uses
 * `firewall_enable`.
 */
function scriptsBySetting(probe: Probe): Map<string, string> {
  return new Map(
    rcScripts(probe).flatMap((path) => {
      const text = probe.quiet.file(path) ?? '';
      const stated = [...text.matchAll(/^(?:name=["']?(\w+)|rcvar=["']?(\w+)_enable)/gm)];
      const names = [baseName(path).replaceAll('-', '_'), ...stated.map(([, name, setting]) => name ?? setting ?? '')];
      return names.map((name) => [name, path] as const);
    }),
  );
}

/** The daemons that /etc/rc.d/sendmail starts beside or in place of the main daemon. NONE turns them all off. */
function sendmailParts(main: string = '', isOn: (name: string) => boolean): string[] {
  if (/^none$/i.test(main)) return [];
  const listener = ['sendmail', 'sendmail_submit', 'sendmail_outbound'].find(isOn) ?? '';
  return [listener, 'sendmail_msp_queue'];
}

export async function listeners(probe: Probe): Promise<Entry<'listeners'>[] | undefined> {
  const [listed, lookup] = await Promise.all([probe.quiet.command('sockstat'), processLookup(probe)]);
  const sockets = parsed(listed, parseSockstat) ?? parsed(await probe.command('netstat-an'), parseNetstatSockets);
  return sockets && describeListeners(probe, sockets, lookup);
}

export async function processLookup(probe: Probe): Promise<ProcessLookup> {
  const [processes, programs] = await Promise.all([processTable(probe), probe.for('executable').command('procstat')]);
  const executables = parseProcstat(programs ?? '');
  return {
    holder: async (pid) => holderFromTable(processes, pid, executables.get(pid)),
    openFiles: async (pids) =>
      parsed(await probe.for('working_folder', 'logs').command('procstat-files', pids.map(String)), parseProcstatFiles),
    async owners(paths) {
      const answers = (await probe.quiet.command('pkg-which', paths))?.matchAll(
        /^(.+) was installed by package (\S+)-[^-\s]+$/gm,
      );
      return new Map([...(answers ?? [])].map(([, path = '', name = '']) => [path, name]));
    },
    initScripts: [...rcScripts(probe.quiet), '/etc/rc.local'],
  };
}
