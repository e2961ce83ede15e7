// ~/.netrc, where curl and git also look for a password, so that a recipe need not hold one.
import { homedir } from 'node:os';
import { join } from 'node:path';
import { unescape as percentDecode } from 'node:querystring';
import { statOf } from '../system/files.ts';
import { hostOf } from '../system/http/proxy.ts';
import { readText } from '../system/text.ts';

export interface Login {
  login?: string;
  password?: string;
}

const WORD = /"(?:[^"\\\n]|\\.)*"|\S+/g;
const KEYS_WITH_VALUE = ['machine', 'login', 'password', 'account'];

/** Each keyword with its value. A `#` starts a comment only where a keyword is due, so a password may begin with one. */
function* settingsOf(netrc: string): Generator<[key: string, value: string]> {
  let key: string | undefined;
  for (const line of netrc.replace(/^[ \t]*macdef\b.*(\n.+)*/gm, '').split('\n')) {
    for (const word of line.match(WORD) ?? []) {
      if (key) yield [key, /^"(.*)"$/.exec(word)?.[1]?.replace(/\\(.)/g, '$1') ?? word];
      else if (word.startsWith('#')) break;
      else if (word.toLowerCase() === 'default') yield ['default', ''];
      key = key ? undefined : KEYS_WITH_VALUE.find((known) => known === word.toLowerCase());
    }
  }
}

/**
 * The first entry for `host`, and for `user` if one is given. A `default` entry is ignored, since it would go to every
 * server that a recipe names.
 */
export function findLogin(netrc: string, host: string, user: string = ''): Login | undefined {
  const entries: Login[] = [];
  let entry: Login = {};
  for (const [key, value] of settingsOf(netrc)) {
    if (key === 'machine' || key === 'default') entry = {};
    if (key === 'machine' && value.toLowerCase() === host) entries.push(entry);
    if (key === 'login' || key === 'password') entry[key] = value;
  }
  return entries.find(({ login = user }) => !user || login === user);
}

/** A URL that has no password, with the one that ~/.netrc, or the file that NETRC names, has for it. */
export function withLogin(address: string): string {
  const file = process.env.NETRC || join(homedir(), '.netrc');
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url || url.password || !statOf(file)?.isFile()) return address;
  const user = percentDecode(url.username);
  const { login = user, password = '' } = findLogin(readText(file), hostOf(url), user) ?? {};
  return Object.assign(url, { username: encodeURIComponent(login), password: encodeURIComponent(password) }).href;
}
