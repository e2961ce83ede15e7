// Where the system loggers forward to.
import type { Section } from '../model.ts';
import { numberIn, settingLines } from './text.ts';

export type Forward = NonNullable<Section<'syslog'>['forwards']>[number];

/** syslog.conf and rsyslog.conf: `*.* @host`, `@@host:port`, `:omrelp:host:port`, and `action(type="omfwd" ...)`. */
export function parseSyslogConf(text: string): Forward[] {
  const settings = settingLines(text)
    .join('\n')
    .replace(/(?<=^|\s)\/\*.{0,4000}?\*\//gs, '');
  // A block's first action is joined to its condition, which says what is sent.
  const rows = settings.replace(/\s?\{\s*(?=action ?\(|@)/g, ' ').split('\n');
  return [...rows.flatMap(classicForward), ...actionForwards(rows.join('\n'))];
}

function classicForward(line: string): Forward[] {
  const match = /(?:^|\s)(@@?|:omrelp:)(?:\([^)]*\))?(?:\[([^\]]+)\]|([\w.-]+))(?::(\d+))?(?:;\S*)?$/.exec(line);
  if (!match) return [];
  const [, mark, bracketed, plain, port] = match;
  const protocol = mark === '@' ? 'udp' : mark === '@@' ? 'tcp' : 'relp';
  return [
    {
      host: bracketed ?? plain ?? '',
      port: Number(port ?? 514),
      protocol,
      selector: line.slice(0, match.index).trim() || undefined,
    },
  ];
}

function actionForwards(text: string): Forward[] {
  return [...text.matchAll(/^(.*?)\baction ?\(((?:"[^"]*"|[^)"]){0,4000})\)/gm)].flatMap(
    ([, selector = '', body = '']) => {
      const settings = new Map(
        [...body.matchAll(/([\w.]+)\s*=\s*"([^"]*)"/g)].map(([, key = '', value]) => [key.toLowerCase(), value]),
      );
      const [type, host] = [settings.get('type'), settings.get('target')];
      if (!host || (type !== 'omfwd' && type !== 'omrelp')) return [];
      const protocol = type === 'omrelp' ? 'relp' : (settings.get('protocol')?.toLowerCase() ?? 'udp');
      return [{ host, port: numberIn(settings.get('port')) ?? 514, protocol, selector: selector.trim() || undefined }];
    },
  );
}

/** The network destinations of syslog-ng that a log path uses. */
export function parseSyslogNg(text: string): Forward[] {
  const settings = settingLines(text).join(' ');
  const used = new Set([...settings.matchAll(/\bdestination ?\( ?([\w-]+)/g)].map(([, name]) => name));
  return [...settings.matchAll(/\bdestination ?([\w-]*) ?\{([^}]{0,4000})/g)].flatMap(([, name, body = '']) =>
    name && !used.has(name) ? [] : body.split(';').flatMap(driverForward),
  );
}

function driverForward(statement: string): Forward[] {
  const [, driver = '', host] = /\b(udp6?|tcp6?|network|syslog) ?\( ?["']?([\w.:-]+)/.exec(statement) ?? [];
  if (!host) return [];
  const option = (pattern: RegExp): string | undefined => pattern.exec(statement)?.[1];
  const protocol = option(/transport ?\( ?["']?(\w+)/) ?? (driver.startsWith('udp') ? 'udp' : 'tcp');
  const usual = driver !== 'syslog' || protocol === 'udp' ? 514 : protocol === 'tls' ? 6514 : 601;
  return [{ host, port: numberIn(option(/\b(?:dest)?port ?\( ?"?(\d+)/)) ?? usual, protocol }];
}
