// Open ports, from each tool that lists them. Connected sockets are left out.
import type { Entry } from '../model.ts';
import { addressFromWords, withoutZone } from './addresses.ts';
import { lines, numberIn, pairs, words } from './text.ts';

export type Socket = Entry<'listeners'> & { inode?: string; uid?: number };

/** For output that was saved without -n. Brig itself always asks for numbers. */
const PORT_NAMES = pairs(
  `ftp:21 ssh:22 telnet:23 smtp:25 domain:53 bootps:67 bootpc:68 http:80 sunrpc:111 ntp:123 snmp:161 ldap:389 https:443
  syslog:514 ipp:631 nfs:2049 mysql:3306 mdns:5353 postgresql:5432 irdmi:8000 http-alt:8080`.replaceAll(' ', '\n'),
);

/** `*:22`, `[::1]:123`, `127.0.0.53%lo:53`, or netstat's `127.0.0.1.25`. Undefined without a port number. */
function endpoint(text: string | undefined, isSix: boolean): { address: string; port: number } | undefined {
  const [suffix, name = ''] = /[:.]([\w-]{1,32})$/.exec(text ?? '') ?? [];
  const port = /^\d{1,5}$/.test(name) ? Number(name) : numberIn(PORT_NAMES.get(name));
  if (!text || !suffix || port === undefined) return undefined;
  const address = withoutZone(text.slice(0, -suffix.length).replace(/[[\]]/g, ''));
  return { address: address === '*' ? (isSix ? '::' : '0.0.0.0') : address, port };
}

/** A TCP socket in the state LISTEN, or a UDP socket with no peer. */
const PROC_SOCKET = /^ *\d+: ([\dA-F]+):([\dA-F]{4}) 0+:0000 (0A|07) \S+ \S+ \S+ +(\d+) +\S+ (\d+)/gm;

/** /proc/net/tcp, tcp6, udp and udp6. */
export function parseProcSockets(text: string, protocol: 'tcp' | 'udp'): Socket[] {
  const sockets: Socket[] = [];
  const addresses = new Map<string, string>();
  for (const [, hex = '', port = '', state, uid, inode] of text.matchAll(PROC_SOCKET)) {
    if (protocol === 'tcp' && state !== '0A') continue;
    const address = addresses.get(hex) ?? addressFromWords(hex);
    addresses.set(hex, address);
    sockets.push({
      protocol,
      address,
      port: Number.parseInt(port, 16),
      uid: Number(uid),
      inode,
      pid: undefined,
      process: undefined,
    });
  }
  return sockets;
}

/** `ss -tulpen` */
export function parseSs(text: string): Socket[] {
  return lines(text).flatMap((line) => {
    const [, protocol, rest] = /^(tcp|udp)\s*(?:LISTEN|UNCONN)\s(.*)/.exec(line) ?? [];
    const local = endpoint(words(rest)[2], line.includes('v6only'));
    if (!protocol || !local) return [];
    // It lists a server's workers before the process that started them.
    const [, process, pid] = [...line.matchAll(/\("([^"]*)",(?:pid=)?(\d+)/g)].at(-1) ?? [];
    return [{ protocol, ...local, pid: numberIn(pid), process, uid: numberIn(/ uid:(\d+)/.exec(line)?.[1]) }];
  });
}

/** `netstat -an` of any of the three systems. */
export function parseNetstatSockets(text: string): Socket[] {
  return lines(text).flatMap((line) => {
    const [kind = '', , , address, peer = '', ...rest] = words(line);
    const protocol = /^(tcp|udp)[46]*$/.exec(kind)?.[1];
    const local = endpoint(address, kind.endsWith('6'));
    const open = protocol === 'tcp' ? rest[0] === 'LISTEN' : peer.endsWith('*');
    const [, pid, process] = /\s(\d+)\/(\S+)/.exec(line) ?? [];
    return protocol && local && open ? [{ protocol, ...local, pid: numberIn(pid), process }] : [];
  });
}

/** FreeBSD's `sockstat -46l`. A socket that the kernel holds has `?` for its owner. */
export function parseSockstat(text: string): Socket[] {
  return lines(text).flatMap((line) => {
    const row = words(line);
    const at = row.findIndex((word, index) => index >= 4 && /^(?:tcp|udp)[46]*$/.test(word));
    const [kind = '', address, peer = '*:*'] = at < 0 ? [] : row.slice(at);
    const local = endpoint(address, kind.endsWith('6'));
    if (!local || peer !== '*:*') return [];
    const pid = numberIn(row[at - 2]);
    const owner = pid === undefined ? {} : { pid, process: row.slice(1, at - 2).join(' '), user: row[0] };
    return [{ protocol: kind.slice(0, 3), ...local, ...owner }];
  });
}

/** `lsof -i`, as fields (`-F`) or as a table. */
export function parseLsof(text: string): Socket[] {
  return text.trimStart().startsWith('COMMAND') ? parseLsofTable(text) : parseLsofFields(text);
}

function parseLsofTable(text: string): Socket[] {
  return lines(text).flatMap((line) => {
    const row = words(line);
    const at = row.findLastIndex((word) => word === 'TCP' || word === 'UDP');
    const [kind = '', name = '', state] = at < 0 ? [] : row.slice(at);
    const local = endpoint(name, row.includes('IPv6'));
    if (!local || name.includes('->') || (kind === 'TCP' && state !== '(LISTEN)')) return [];
    return [
      {
        protocol: kind.toLowerCase(),
        ...local,
        pid: numberIn(row[1]),
        process: row[0]?.replaceAll('\\x20', ' '),
        user: row[2],
      },
    ];
  });
}

function parseLsofFields(text: string): Socket[] {
  const sockets: Socket[] = [];
  let fields = new Map<string, string>();
  let last: Socket | undefined;
  for (const line of lines(text)) {
    const [key, value] = [line.charAt(0), line.slice(1).trimEnd()];
    if (key === 'p') fields = new Map();
    fields.set(key, value);
    if (last && line.startsWith('TST=') && value !== 'ST=LISTEN') sockets.pop();
    if (key !== 'T' || line.startsWith('TST=')) last = undefined;
    const protocol = fields.get('P')?.toLowerCase();
    const local = key === 'n' && !value.includes('->') ? endpoint(value, fields.get('t') === 'IPv6') : undefined;
    if (!local || (protocol !== 'tcp' && protocol !== 'udp')) continue;
    last = { protocol, ...local, pid: numberIn(fields.get('p')), process: fields.get('c'), user: fields.get('L') };
    sockets.push(last);
  }
  return sockets;
}
