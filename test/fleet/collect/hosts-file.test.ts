import { describe, expect, it } from 'vitest';
import { formatDestination, parseHostsFile } from '../../../src/fleet/collect/hosts-file.ts';
import { targetOf } from '../../../src/fleet/collect/session.ts';
import { decodeText } from '../../../src/system/text.ts';
import { savedForms } from '../../support/index.ts';

const read = (text) =>
  parseHostsFile(text, 'hosts').map((entry) => [formatDestination(entry), ...entry.names].join(' '));

const ETC_HOSTS = `#Description: the gateway
127.0.0.1\tlocalhost gateway
127.0.1.1 gateway.example.org gateway
255.255.255.255 broadcasthost
::1 localhost ip6-localhost ip6-loopback
fe80::1%lo0 localhost
fe00::0 ip6-localnet
ff02::1 ip6-allnodes
0.0.0.0 ads.example.com

  192.0.2.1   web1.example.org web1  # rack 3
192.0.2.1 www
2001:db8::1 web1.example.org
192.0.2.2 db#old
192.0.2.2 DB
192.0.2.3 db
127.0.0.2 jail
web1
`;
const MACHINES = ['192.0.2.1 web1.example.org web1', '192.0.2.2 db', '192.0.2.3 db', '127.0.0.2 jail'];

describe('a hosts file', () => {
  it('gives each machine of an /etc/hosts once', () => expect(read(ETC_HOSTS)).toEqual(MACHINES));

  it.each(Object.entries(savedForms(ETC_HOSTS)))('reads the same with %s', (_, bytes) => {
    expect(read(decodeText(bytes))).toEqual(MACHINES);
  });

  it('gives roles by a word on the line, in a comment, or by a heading', () => {
    const text = 'a\nb role=IDS\n192.0.2.1 c # rack 3, Role = "logs"\n[ Sensor ] # all\nd\ne role=\n[::1]\n#f role=x\n';
    const roles = (file) => parseHostsFile(file, 'hosts').map(({ role }) => role);
    for (const bytes of Object.values(savedForms(text)))
      expect(roles(decodeText(bytes))).toEqual(['', 'ids', 'logs', 'sensor', '', 'sensor']);
    expect(roles('a')).toEqual([undefined]);
    expect(() => roles('a\n[two words]')).toThrow('hosts:2: "two words" can\'t be a role');
  });

  it('takes a plain list, where loopback is meant', () => {
    const list = [
      'web1',
      'ops@web2:2222',
      'web2',
      'localhost',
      '127.0.0.1:2201',
      '[2001:db8::1]:22',
      '2001:db8::2',
      'a@ad.example@web3',
    ];
    expect(read([...list, 'WEB1', 'web1:22', 'ssh://web2:2222/'].join('\n'))).toEqual([...list, 'web1:22']);
  });

  it.each([
    '-oProxyCommand=x',
    'a;b',
    'web$(id)',
    '-l@web',
    'web:0',
    'web:70000',
    'web:ssh',
    'web1 web2',
    '[servers',
    '@web',
    '192.0.2.1 192.0.2.2',
  ])('refuses %j with its line', (line) => expect(() => read(`web\n${line}\n`)).toThrow(/^hosts:2: /));

  it('refuses one that names no host', () => expect(() => read('127.0.0.1 localhost\n')).toThrow(/names no host/));
});

describe("a host's target", () => {
  it.each([
    ['Linux x86_64 gnu', 'linux-x64'],
    ['Linux aarch64 musl', 'linux-arm64-musl'],
    ['Darwin arm64 gnu', 'darwin-arm64'],
    ['FreeBSD amd64 gnu', 'freebsd-x64'],
  ])('%s is %s', (words, target) => expect(targetOf(words.split(' '))).toBe(target));

  it('may be none', () => expect(() => targetOf(['Linux', 'armv7l'])).toThrow('no executable for Linux on armv7l'));
});
