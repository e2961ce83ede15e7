// The settings of services: schedules, clocks, printers, name look-up and the owner's notes.
import type { Entry } from '../model.ts';
import { blocks, lines, settingLines, splitPair, words, wordsThenRest } from './text.ts';

/** A crontab. Without `owner` it is a system one, whose lines name a user. Variables are left out. */
export function parseCrontab(text: string, owner?: string): Entry<'cron'>[] {
  return lines(text).flatMap((line) => {
    if (!/^\s*-?[\d*@~]/.test(line)) return [];
    const timeFields = line.trimStart().startsWith('@') ? 1 : 5;
    const count = timeFields + Number(owner === undefined);
    const row = wordsThenRest(line, count);
    const command = row[count];
    return command
      ? [{ schedule: row.slice(0, timeFields).join(' '), user: (owner ?? row[timeFields]) || undefined, command }]
      : [];
  });
}

/** anacron's lines of period, delay, name and command. The period is a number of days, or a word such as `@monthly`. */
export function parseAnacrontab(text: string): Entry<'cron'>[] {
  return lines(text).flatMap((line) => {
    const [period = '', , , command] = wordsThenRest(line, 3);
    if (!command || !/^(?:\d+|@\w+)$/.test(period)) return [];
    const named = period === '1' ? '@daily' : period === '7' ? '@weekly' : `every ${period} days`;
    return [{ schedule: period.startsWith('@') ? period : named, user: 'root', command }];
  });
}

/** Every value of a key in a systemd unit or a file of its form. */
export function unitValues(text: string | undefined, key: RegExp): [key: string, value: string][] {
  return lines(text).flatMap((line) => {
    const pair = splitPair(line, '=');
    return pair && key.test(pair[0]) && pair[1] !== '' ? [pair] : [];
  });
}

/** The services of inetd.conf, by their names or ports. */
export function parseInetd(text: string): string[] {
  return settingLines(text).flatMap((line) => (words(line).length >= 6 ? words(line).slice(0, 1) : []));
}

/** The services that a file of xinetd does not disable. */
export function parseXinetd(text: string): string[] {
  return blocks(settingLines(text).join('\n'), /^service\s/).flatMap((block) =>
    /^disable\s*=\s*yes/m.test(block) ? [] : words(block).slice(1, 2),
  );
}

/** The `server`, `pool` and `peer` lines of ntp.conf and chrony.conf. */
export function parseTimeServers(text: string): string[] {
  return settingLines(text).flatMap((line) => /^(?:server|pool|peer)\s+(?:-[46]\s+)?(\S+)/.exec(line)?.[1] ?? []);
}

/** `ntpq -p`. The first column marks the selected peer. Rows for a pool or a broadcast address are not servers. */
export function parseNtpq(text: string): { peers: string[]; synchronized_to?: string } {
  // With -w, a long name has a line to itself.
  const all = lines(text.replace(/^(.\S+)\n {2,}/gm, '$1 '));
  const rows = all
    .slice(all.findIndex((line) => line.startsWith('===')) + 1)
    .filter((line) => /^[ *#ox.+-]\S/.test(line) && !/\s\.(?:POOL|[ABM]CST)\.\s/.test(line));
  const peer = (line: string): string => words(line.slice(1))[0] ?? '';
  return { peers: rows.map(peer), synchronized_to: rows.filter((line) => /^[*o]/.test(line)).map(peer)[0] };
}

/** CUPS's printers.conf. */
export function parseCupsPrinters(text: string): Entry<'printers'>[] {
  return blocks(text, /^<(?:Default)?Printer /).map((block) => ({
    name: /Printer ([^>]*)/.exec(block)?.[1] ?? '',
    device: /^DeviceURI (.*)/m.exec(block)?.[1],
    description: /^Info (.*)/m.exec(block)?.[1],
  }));
}

export function parsePrintcap(text: string): Entry<'printers'>[] {
  return lines(settingLines(text).join('\n').replaceAll('\\\n', '')).map((line) => {
    const [names = '', ...capabilities] = line.split(':');
    const value = (name: string): string | undefined =>
      capabilities.find((entry) => entry.startsWith(`${name}=`))?.slice(3);
    const [name = '', ...aliases] = names.split('|');
    const device = value('rm') ? `lpd://${value('rm')}/${value('rp') ?? 'lp'}` : value('lp');
    return { name, device, description: aliases.at(-1) };
  });
}

export function parseResolver(text: string | undefined): { nameservers: string[]; search: string[] } {
  const rows = settingLines(text).map(words);
  return {
    nameservers: rows.flatMap(([key, server]) => (key === 'nameserver' && server ? [server] : [])),
    search: rows.findLast(([key]) => key === 'search' || key === 'domain')?.slice(1) ?? [],
  };
}

/** The owner's notes in the comments of /etc/hosts. */
export function parseHostsNotes(text: string | undefined): { description?: string; serial?: string } {
  const note = (label: RegExp): string | undefined =>
    lines(text)
      .map((line) => (line.trimStart().startsWith('#') ? splitPair(line.replace(/^[\s#]+/, ''), ':') : undefined))
      .find((pair) => pair && label.test(pair[0]) && pair[1] !== '')?.[1];
  return {
    description: note(/^(?:description|beschreibung)$/i),
    serial: note(/^(?:serial(?: ?number)?|seriennummer)$/i),
  };
}
