// Parsers for uname, uptime, firmware, memory, kernel modules and boot messages.
import { blocks, byteCount, lines, numberIn, pairs, splitPair, words } from './text.ts';

export interface Uname {
  hostname?: string;
  kernel?: string;
  kernel_version?: string;
  arch?: string;
}

/** `uname -a`. GNU's ends with up to two more words for the architecture, and then `GNU/Linux`. */
export function parseUname(text: string): Uname {
  const [platform, hostname, kernel, ...rest] = words(text);
  if (/Linux$|^Android$/.test(rest.at(-1) ?? '')) rest.pop();
  const isArch = (word: string | undefined): boolean =>
    /^(?:x86_64|i\d86|aarch64|arm\w*|ppc\w*|s390x?|riscv\d+|unknown|athlon)$/.test(word ?? '');
  let arch = rest.pop();
  while (platform === 'Linux' && isArch(rest.at(-1))) arch = rest.pop();
  return { hostname, kernel, kernel_version: rest.join(' ') || undefined, arch };
}

export function parseUptime(text: string): { uptime?: number; load?: number[] } {
  const span = /\bup (.*?)(?:\d+ users?|load av)/.exec(text)?.[1];
  const amount = (pattern: RegExp): number => Number(pattern.exec(span ?? '')?.[1] ?? 0);
  const hours = amount(/\b(\d+) day/) * 24 + amount(/\b(\d+)(?::| hr)/);
  const minutes = amount(/:(\d+)/) + amount(/\b(\d+) min/);
  return {
    uptime: span === undefined ? undefined : numberIn(String(hours * 3600 + minutes * 60 + amount(/\b(\d+) sec/))),
    load: parseLoad(/load averages?:(.*)/.exec(text)?.[1]),
  };
}

export function parseLoad(text: string | undefined): number[] | undefined {
  const found = text?.match(/\b\d{1,9}[.,]\d+/g)?.slice(0, 3);
  return found?.length === 3 ? found.map((value) => Number(value.replace(',', '.'))) : undefined;
}

const DMI_PREFIXES = new Map([
  ['BIOS Information', 'bios'],
  ['Platform Firmware Information', 'bios'],
  ['System Information', 'product'],
  ['Base Board Information', 'board'],
  ['Chassis Information', 'chassis'],
]);

const DMI_NAMES = new Map([
  ['Vendor', 'vendor'],
  ['Manufacturer', 'vendor'],
  ['Product Name', 'name'],
  ['Version', 'version'],
  ['Release Date', 'date'],
  ['Serial Number', 'serial'],
  ['UUID', 'uuid'],
  ['SKU Number', 'sku'],
  ['Family', 'family'],
  ['Asset Tag', 'asset_tag'],
]);

/** `dmidecode`, under the names that Linux gives the same values in /sys/class/dmi/id. */
export function parseDmidecode(text: string): Map<string, string> {
  const values = new Map<string, string>();
  for (const block of blocks(text, /^\s*Handle 0x/)) {
    const prefix = DMI_PREFIXES.get(
      lines(block)
        .map((line) => line.trim())
        .find((line) => DMI_PREFIXES.has(line)) ?? '',
    );
    for (const [label, value] of prefix ? pairs(block) : []) {
      const name = `${prefix}_${DMI_NAMES.get(label)}`.replace('product_vendor', 'sys_vendor');
      if (DMI_NAMES.has(label) && !values.has(name)) values.set(name, value);
    }
  }
  return values;
}

/** The `"name" = value` lines of one object of macOS's `ioreg`, with the marks around text and data removed. */
export function parseIoreg(text: string): Map<string, string> {
  const rows = lines(text).map((line) => /^[ |]*"([^"]+)" = (.*)/.exec(line));
  return new Map(
    rows.flatMap((row) => (row ? [[row[1] ?? '', row[2]?.trimEnd().replace(/^<?"?|"?>?$/g, '') ?? ''] as const] : [])),
  );
}

/** `nvram -p` */
export function parseNvram(text: string): Map<string, string> {
  return new Map(lines(text).map((line) => splitPair(line, '\t') ?? [line.trim(), '']));
}

/** macOS's `vm_stat`, in bytes. */
export function parseVmStat(text: string): { free?: number; available?: number } {
  const pageSize = Number(/page size of (\d+)/.exec(text)?.[1] ?? 4096);
  const counts = pairs(text);
  const bytes = (name: string): number | undefined => byteCount(counts.get(`Pages ${name}`), pageSize);
  const free = bytes('free');
  return {
    free,
    available: free === undefined ? undefined : free + (bytes('inactive') ?? 0) + (bytes('speculative') ?? 0),
  };
}

/** The free bytes in FreeBSD's `vmstat -H`. */
export function parseVmstatFree(text: string): number | undefined {
  const rows = lines(text).map(words);
  const at = rows.findIndex((row) => row.includes('fre'));
  return byteCount(rows[at + 1]?.[rows[at]?.indexOf('fre') ?? -1], 1024);
}

/** The names in /proc/modules or `lsmod`. */
export function parseModules(text: string): string[] {
  return lines(text).flatMap((line) => /^(\S+)\s+\d/.exec(line)?.[1] ?? []);
}

/** The names in `kextstat` or `kldstat`: what follows the last column of numbers. */
export function parseLoadedExtensions(text: string): string[] {
  return lines(text).flatMap((line) => {
    const row = words(line);
    const isKext = /^0(?:x|$)/.test(row[4] ?? '');
    return /^\d+$/.test(row[0] ?? '') ? (row[isKext ? 5 : 4]?.replace(/\.ko$/, '') ?? []) : [];
  });
}

/** The records of /dev/kmsg, as dmesg would print them. */
export function parseKernelLog(text: string): string[] {
  return lines(text).flatMap((line) => {
    const [, microseconds, message] = /^\d+,\d+,(\d+),[^;]*;(.*)/.exec(line) ?? [];
    return message === undefined ? [] : [`[${(Number(microseconds) / 1e6).toFixed(6).padStart(12)}] ${message}`];
  });
}

export interface BootMessages {
  model?: string;
  vendor?: string;
  mhz?: number;
  cpus?: number;
  sockets?: number;
  threads?: number;
  memory?: number;
  features: string[];
}

/** FreeBSD's /var/run/dmesg.boot, which may hold earlier boots before the last. */
export function parseBootMessages(text: string): BootMessages {
  const boot = text.slice(Math.max(text.lastIndexOf('\nCPU: '), 0));
  const first = (pattern: RegExp): string | undefined => pattern.exec(boot)?.[1];
  const features = [...boot.matchAll(/^ +[\w ]*Features\d?=0x\w+<([^>]*)>/gm)].flatMap(([, list = '']) =>
    list.split(','),
  );
  return {
    model: first(/^CPU: (.*)/m)
      ?.replace(/ \([^(]*-class CPU\)/, '')
      .trim(),
    vendor: first(/Origin ?= ?"([^"]*)"/),
    mhz: numberIn(first(/\((\d+\.\d+)-MHz/)),
    cpus: numberIn(first(/Multiprocessor System Detected: (\d+)/)),
    sockets: numberIn(first(/SMP: (\d+) package/)),
    threads: numberIn(first(/SMP: .* x (\d+) (?:hardware|SMT|HTT) threads/)),
    memory: numberIn(first(/real memory += (\d+)/)),
    features: [...new Set(features)],
  };
}
