// Sets of IP addresses, in the notation of Suricata's address groups: `[10.0.0.0/8, !10.0.0.5, $OTHER]`.
import { isIPv4, isIPv6 } from 'node:net';

/** Whether the address of `bytes` bytes at `offset` is in the set. */
export type AddressSet = (view: DataView, offset: number, bytes: number) => boolean;

type Test = (address: bigint, bytes: number) => boolean;

const MOST_NESTED = 64;

/** Undefined if the text is no address group. `variable` gives the text of a `$NAME`. */
export function parseAddressGroup(
  text: string,
  variable: (name: string) => string | undefined,
): AddressSet | undefined {
  const test = parseGroup(text, variable, 0);
  if (!test) return undefined;
  return (view, offset, bytes) =>
    test(
      bytes === 4 ? BigInt(view.getUint32(offset)) : (view.getBigUint64(offset) << 64n) | view.getBigUint64(offset + 8),
      bytes,
    );
}

/**
 * A list holds what any of its plain items holds, or everything if it has no plain item, less what its negated items
 * name.
 */
function parseGroup(text: string, variable: (name: string) => string | undefined, depth: number): Test | undefined {
  if (depth > MOST_NESTED) return undefined;
  const [included, excluded]: [Test[], Test[]] = [[], []];
  for (const item of splitList(text.replace(/\s+/g, ''))) {
    const body = item.replace(/^!/, '');
    const inner = body.startsWith('$') ? variable(body.slice(1)) : /^\[(.*)\]$/.exec(body)?.[1];
    const test = inner === undefined ? parseRange(body) : parseGroup(inner, variable, depth + 1);
    if (!test) return undefined;
    (body === item ? included : excluded).push(test);
  }
  return (address, bytes) =>
    (included.length === 0 || included.some((test) => test(address, bytes))) &&
    !excluded.some((test) => test(address, bytes));
}

function splitList(text: string): string[] {
  const items: string[] = [];
  let [depth, start] = [0, 0];
  for (const { 0: sign, index } of `${text},`.matchAll(/[[\],]/g)) {
    if (sign !== ',') depth += sign === '[' ? 1 : -1;
    else if (depth === 0) {
      items.push(text.slice(start, index));
      start = index + 1;
    }
  }
  return depth === 0 ? items.filter(Boolean) : [''];
}

/** `any`, an address, `FIRST-LAST`, or a network with a prefix length or a mask. */
function parseRange(text: string): Test | undefined {
  if (text.toLowerCase() === 'any') return () => true;
  const [, start = '', sign, rest = ''] = /^([^/-]*)(?:([/-])(.*))?$/.exec(text) ?? [];
  const [first, size] = [numberOf(start), isIPv4(start) ? 4 : 16];
  if (first === undefined) return undefined;
  if (sign !== '/') {
    const last = sign ? numberOf(rest) : first;
    return last === undefined ? undefined : (address, bytes) => bytes === size && address >= first && address <= last;
  }
  const mask =
    /^\d{1,3}$/.test(rest) && Number(rest) <= size * 8 ? -1n << BigInt(size * 8 - Number(rest)) : numberOf(rest);
  return mask === undefined ? undefined : (address, bytes) => bytes === size && ((address ^ first) & mask) === 0n;
}

function numberOf(address: string): bigint | undefined {
  if (isIPv4(address)) return address.split('.').reduce((sum, part) => (sum << 8n) | BigInt(part), 0n);
  if (!isIPv6(address) || address.includes('%')) return undefined;
  // URL writes a final IPv4 address as two groups.
  const halves = new URL(`http://[${address}]`).hostname.slice(1, -1).split('::');
  const [head = [], tail = []] = halves.map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return groups.reduce((sum, group) => (sum << 16n) | BigInt(`0x${group}`), 0n);
}
