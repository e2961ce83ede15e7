// Services that are detected by their configuration files, which are in similar places on all three systems.
import type { Entry, Section } from '../model.ts';
import {
  parseCupsPrinters,
  parseInetd,
  parseNtpq,
  parsePrintcap,
  parseResolver,
  parseTimeServers,
  parseXinetd,
  unitValues,
} from '../parsers/settings.ts';
import { type Forward, parseSyslogConf, parseSyslogNg } from '../parsers/syslog.ts';
import { numberIn, pairs, parsed, settingLines, words } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

/** The joined text of those that exist, or undefined. `FOLDER/*.EXT` stands for the files of a folder. */
function readSettings(probe: Probe, ...places: string[]): string | undefined {
  const paths = places.flatMap((place) => {
    const [folder = '', ending] = place.split('/*');
    return ending === undefined ? [place] : probe.paths(folder).filter((path) => path.endsWith(ending));
  });
  const texts = paths.map((path) => probe.file(path)).filter((text) => text !== undefined);
  return texts.length > 0 ? texts.join('\n') : undefined;
}

export function nameServices(probe: Probe): Section<'name_services'> {
  const sources = pairs(settingLines(probe.file('/etc/nsswitch.conf')).join('\n'));
  const own = parseResolver(probe.file('/etc/resolv.conf'));
  // With systemd-resolved, /etc/resolv.conf names only the local stub. This file has the upstream servers.
  const upstream = parseResolver(probe.quiet.file('/run/systemd/resolve/resolv.conf')).nameservers;
  const domain = probe.quiet.value('/proc/sys/kernel/domainname')?.replace('(none)', '');
  return {
    nameservers: [...new Set([...own.nameservers, ...upstream])],
    search: own.search,
    nis_domain: domain || probe.quiet.value('/etc/defaultdomain'),
    sources: Object.fromEntries(sources),
    hosts: settingLines(probe.file('/etc/hosts')).map((line) => words(line).join(' ')),
  };
}

export function printers(probe: Probe): Entry<'printers'>[] {
  const cups = parseCupsPrinters(
    readSettings(probe, '/etc/cups/printers.conf', '/usr/local/etc/cups/printers.conf') ?? '',
  );
  return cups.length > 0 ? cups : parsePrintcap(probe.file('/etc/printcap') ?? '');
}

export async function timeService(probe: Probe): Promise<Section<'time_service'>> {
  const zoneLink = probe.quiet.link('/etc/localtime')?.split('zoneinfo/')[1];
  const timezone = zoneLink ?? probe.quiet.value('/etc/timezone') ?? probe.quiet.value('/var/db/zoneinfo');
  const chronyFiles = ['/etc/chrony.conf', '/etc/chrony/chrony.conf', '/usr/local/etc/chrony.conf'];
  const chrony = readSettings(probe, ...chronyFiles, '/etc/chrony/conf.d/*.conf', '/etc/chrony/sources.d/*.sources');
  if (chrony !== undefined) return { service: 'chrony', timezone, servers: parseTimeServers(chrony) };
  const ntp = readSettings(probe, '/etc/ntp.conf', '/etc/ntpsec/ntp.conf');
  const peers = parsed(await probe.for('peers', 'synchronized_to').command('ntpq'), parseNtpq);
  if (ntp !== undefined || peers) {
    const service = probe.platform === 'Darwin' && !peers ? 'timed' : 'ntpd';
    return { service, timezone, servers: parseTimeServers(ntp ?? ''), ...peers };
  }
  const timesyncd = readSettings(probe, '/etc/systemd/timesyncd.conf', '/etc/systemd/timesyncd.conf.d/*.conf');
  const servers = unitValues(timesyncd, /^NTP$/).flatMap(([, value]) => words(value));
  return { service: timesyncd === undefined ? undefined : 'timesyncd', timezone, servers };
}

const MAIL_SERVERS: [name: string, files: string[], relay: RegExp][] = [
  ['postfix', ['/etc/postfix/main.cf', '/usr/local/etc/postfix/main.cf'], /^relayhost[ \t]*=[ \t]*(\S+)/gm],
  [
    'exim',
    ['/etc/exim4/update-exim4.conf.conf', '/etc/exim/exim.conf', '/usr/local/etc/exim/configure'],
    /^(?:dc_smarthost='|ROUTER_SMARTHOST ?= ?)([^'\n]+)/gm,
  ],
  [
    'opensmtpd',
    ['/etc/smtpd.conf', '/etc/smtpd/smtpd.conf', '/usr/local/etc/mail/smtpd.conf'],
    /\brelay host "?([^"\s]+)/g,
  ],
  ['sendmail', ['/etc/mail/sendmail.cf'], /^DS(\S+)/gm],
  ['dma', ['/etc/dma/dma.conf'], /^SMARTHOST[ \t]+(\S+)/gm],
  ['nullmailer', ['/etc/nullmailer/remotes'], /^(\S+)/g],
  ['ssmtp', ['/etc/ssmtp/ssmtp.conf'], /^mailhub=(\S+)/gim],
  ['msmtp', ['/etc/msmtprc'], /^host[ \t]+(\S+)/gm],
];

export function mailServer(probe: Probe): Section<'mail_server'> {
  // FreeBSD ships the settings of several, and names the one in use here.
  const chosen = settingLines(probe.quiet.file('/etc/mail/mailer.conf')).map((line) => words(line)[1] ?? '')[0];
  const named = MAIL_SERVERS.filter(([name]) => chosen?.includes(`/${name}/`) || chosen?.endsWith(`/libexec/${name}`));
  for (const [name, files, relay] of [...named, ...MAIL_SERVERS]) {
    const text = readSettings(probe, ...files);
    if (text !== undefined) return { name, relay: [...settingLines(text).join('\n').matchAll(relay)].at(-1)?.[1] };
  }
  return {};
}

const LOGGERS: [daemon: string, files: string[], parse: (text: string) => Forward[]][] = [
  ['rsyslog', ['/etc/rsyslog.conf', '/etc/rsyslog.d/*.conf', '/usr/local/etc/rsyslog.conf'], parseSyslogConf],
  [
    'syslog-ng',
    ['/etc/syslog-ng/syslog-ng.conf', '/etc/syslog-ng/conf.d/*.conf', '/usr/local/etc/syslog-ng.conf'],
    parseSyslogNg,
  ],
  ['syslogd', ['/etc/syslog.conf', '/etc/syslog.d/*.conf', '/usr/local/etc/syslog.d/*.conf'], parseSyslogConf],
  ['journald', ['/etc/systemd/journald.conf', '/etc/systemd/journal-upload.conf'], journalUploads],
];

function journalUploads(text: string): Forward[] {
  return unitValues(text, /^URL$/).map(([, url]) => {
    const [, protocol = 'https', host = '', port] = /^(?:(\w+):\/\/)?([^:/]*)(?::(\d+))?/.exec(url) ?? [];
    return { host, port: numberIn(port) ?? 19532, protocol };
  });
}

export function syslog(probe: Probe): Section<'syslog'> {
  const present = LOGGERS.flatMap(([daemon, files, parse]) => {
    const forwards = parsed(readSettings(probe, ...files), parse);
    return forwards ? [{ daemon, forwards }] : [];
  });
  // Other packages drop files into rsyslog.d, so prefer a logger whose main file exists.
  const main = LOGGERS.find(([, files]) =>
    files.some((file) => !file.includes('*') && probe.quiet.file(file) !== undefined),
  );
  return {
    daemon: main?.[0] ?? present.find(({ forwards }) => forwards.length > 0)?.daemon,
    forwards: present.flatMap(({ forwards }) => forwards),
  };
}

export function inetdServices(probe: Probe): Entry<'services'>[] {
  const listed = (file: string, parse: (text: string) => string[]): Entry<'services'>[] =>
    parse(probe.file(file) ?? '').map((name) => ({ name, manager: 'inetd', file }));
  return [
    ...listed('/etc/inetd.conf', parseInetd),
    ...probe.paths('/etc/xinetd.d').flatMap((file) => listed(file, parseXinetd)),
  ];
}
