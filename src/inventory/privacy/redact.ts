// For free text that leaves the host, such as a command line or a log.
import { hostname, userInfo } from 'node:os';
import type { Inventory } from '../model.ts';
import { maskSecrets } from './secrets.ts';
import { hostNameForms, nameKey, wholeWords } from './words.ts';

/** Texts to hide, each with what takes its place: `{ '/srv/traces/payroll.pcap': '[trace]' }`. */
export type Replacements = ReadonlyMap<string, string>;

const HEX = '[0-9a-f]';
const OCTET = String.raw`(?:25[0-5]|2[0-4]\d|1?\d?\d)`;
const GROUPS = `(?:${HEX}{1,4}(?::${HEX}{1,4}){0,6})`;

const PATTERNS: [RegExp, string][] = [
  [/(\/(?:home|Users))\/[^/\s:'"]+/g, '$1/[user]'],
  [/(?<![\w.+-])[\w.+-]{1,64}@[a-z][a-z\d-]*(?:\.[a-z\d-]+)+/gi, '[mail]'],
  [new RegExp(String.raw`(?<![\d.])${OCTET}(?:\.${OCTET}){3}(?!\d)`, 'g'), '[address]'],
  [new RegExp(String.raw`(?<!\w)(?:${HEX}{1,4}:){7}${HEX}{1,4}(?!\w)`, 'gi'), '[address]'],
  // A digit is required, so that C++ names such as `Face::Add` do not match.
  [new RegExp(String.raw`(?<![\w:])(?=[a-f:]{0,39}\d)${GROUPS}?::${GROUPS}?(?![\w:])`, 'gi'), '[address]'],
  [new RegExp(String.raw`(?<!\w)${HEX}{2}(?:[:-]${HEX}{2}){5}(?!\w)`, 'gi'), '[address]'],
];

/** Names that say nothing about a host, and are common words besides. */
const COMMON_USERS = new Set(['root', 'nobody', 'user', 'admin', 'unknown']);

/** The names of this host and this user, and those in `inventory`, which should be an unfiltered one. */
export function identifyingNames(inventory?: Inventory): Map<string, string> {
  const people = (inventory?.users ?? []).filter(({ uid = 0 }) => uid >= 500 && uid < 65534).map(({ name }) => name);
  const users = [...people, currentUser(), process.env.SUDO_USER].filter((name) => name && !COMMON_USERS.has(name));
  const { hostname: named, serial_number, owner_serial_number, hardware_uuid } = inventory?.system ?? {};
  const labelled = (label: string, texts: (string | undefined)[]): [string, string][] =>
    texts.flatMap((text): [string, string][] => (text ? [[text, label]] : []));
  return new Map([
    ...labelled('[user]', users),
    ...labelled('[host]', [...hostNameForms(hostname()), ...hostNameForms(named ?? '')]),
    ...labelled('[serial]', [serial_number, owner_serial_number, hardware_uuid]),
  ]);
}

function currentUser(): string | undefined {
  try {
    return userInfo().username;
  } catch {
    return process.env.USER;
  }
}

/** A function that masks the given texts, as `wholeWords` finds them, and nothing else. */
export function createNameMask(names: Replacements): (text: string) => string {
  const labels = new Map([...names].map(([text, label]) => [nameKey(text), label]));
  const hostNames = [...names].filter(([, label]) => label === '[host]' || label === '[serial]').map(([text]) => text);
  const known = wholeWords([...names.keys()], hostNames);
  return (text) => text.replace(known, (found) => labels.get(nameKey(found)) ?? '[host]');
}

/**
 * A function that masks secrets, the given texts, home folders, and mail, IP and hardware addresses. A version of four
 * numbers looks like an address, so use `createNameMask` for versions.
 */
export function createRedactor(names: Replacements = identifyingNames()): (text: string) => string {
  const maskNames = createNameMask(names);
  return (text) => {
    const unnamed = maskNames(maskSecrets(text));
    return PATTERNS.reduce((redacted, [pattern, label]) => redacted.replace(pattern, label), unnamed);
  };
}
