// What starts at boot and on timers, from the links that enable it. No service manager needs to be running.
import { inetdServices } from '../common/daemons.ts';
import type { Entry } from '../model.ts';
import { unitValues } from '../parsers/settings.ts';
import { baseName } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

const LOCAL_UNITS = '/etc/systemd/system';
const UNIT_FOLDERS = [LOCAL_UNITS, '/usr/local/lib/systemd/system', '/usr/lib/systemd/system', '/lib/systemd/system'];
/** The targets through which a package enables a unit without the administrator. */
const VENDOR_TARGETS = /^(?:multi-user|graphical|sockets|timers)\.target\.wants$/;

interface Unit {
  name: string;
  file?: string;
  text?: string;
}

function enabledUnits(probe: Probe): string[] {
  const folders = UNIT_FOLDERS.flatMap((folder) =>
    probe.paths(folder, folder === LOCAL_UNITS ? /\.(?:wants|requires)$/ : VENDOR_TARGETS),
  );
  const names = new Set(folders.flatMap((folder) => probe.folder(folder) ?? []));
  return [...names].sort().filter((name) => probe.quiet.link(`${LOCAL_UNITS}/${name}`) !== '/dev/null');
}

/** An instance, such as getty@tty1.service, is defined by its template. */
function readUnit(probe: Probe, name: string): Unit {
  for (const file of UNIT_FOLDERS.flatMap((folder) =>
    [...new Set([name, name.replace(/@.*\./, '@.')])].map((form) => `${folder}/${form}`),
  )) {
    const text = probe.file(file);
    if (text !== undefined) return { name, file, text };
  }
  return { name };
}

export function services(probe: Probe): Entry<'services'>[] {
  const units = enabledUnits(probe).filter((name) => /\.(?:service|socket|path)$/.test(name));
  const started = [2, 3, 5, 'S']
    .flatMap((level) => probe.paths(`/etc/rc${level}.d`, /^S\d/))
    .map((path) => baseName(path).replace(/^S\d+/, ''));
  const openrc = ['sysinit', 'boot', 'default'].flatMap((level) => probe.folder(`/etc/runlevels/${level}`) ?? []);
  const script =
    (manager: string) =>
    (name: string): Entry<'services'> => ({ name, manager, file: `/etc/init.d/${name}` });
  return [
    ...units.map((name) => ({ name, manager: 'systemd', file: readUnit(probe.for('file'), name).file })),
    ...[...new Set(started)].filter((name) => !units.includes(`${name}.service`)).map(script('sysv')),
    ...openrc.map(script('openrc')),
    ...inetdServices(probe),
  ];
}

export function timers(probe: Probe): Entry<'cron'>[] {
  const names = enabledUnits(probe).filter((name) => name.endsWith('.timer'));
  return names.map((name) => {
    const { file, text } = readUnit(probe, name);
    const service = readUnit(probe, unitValues(text, /^Unit$/)[0]?.[1] ?? name.replace(/timer$/, 'service'));
    const commands = unitValues(service.text, /^ExecStart$/).map(([, command]) => command);
    return {
      schedule: unitValues(text, /^On(?:\w+Sec|Calendar)$/)
        .map((pair) => pair.join('='))
        .join(', '),
      user: unitValues(service.text, /^User$/)[0]?.[1] ?? 'root',
      command: commands.join('; ') || service.name,
      file: file ?? name,
    };
  });
}
