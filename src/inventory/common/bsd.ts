// What macOS and FreeBSD have in common.
import type { Collectors } from '../collector.ts';
import type { Entry, Section } from '../model.ts';
import { IFCONFIG_HEADING, parseIfconfig, parseNetstatInterfaces, withMainAddresses } from '../parsers/interfaces.ts';
import { parseNetstatRoutes, parseRouteGet } from '../parsers/routes.ts';
import { parseBsdSysctl } from '../parsers/sysctl.ts';
import { parseLoad, parseUname, parseUptime } from '../parsers/system.ts';
import { blocks, isoTime, lines, numberIn, parsed } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import { COMMON_COLLECTORS } from './collectors.ts';
import { recentMessages } from './extras.ts';

export type Settings = Map<string, string>;

/** All of sysctl, which is empty if the command failed. */
export async function kernelSettings(probe: Probe): Promise<Settings> {
  const text = await probe.command('sysctl');
  return probe.once(kernelSettings, () => parseBsdSysctl(text ?? ''));
}

/** The keys of `system` that come from the kernel. */
export async function kernelFacts(probe: Probe): Promise<Section<'system'>> {
  const [settings, unameText] = await Promise.all([kernelSettings(probe), probe.quiet.command('uname')]);
  const uname = parseUname(unameText ?? '');
  const booted = numberIn(/sec = (\d+)/.exec(settings.get('kern.boottime') ?? '')?.[1]);
  const rough = booted ? {} : parseUptime((await probe.quiet.command('uptime')) ?? '');
  const now = Math.floor(probe.time.getTime() / 1000);
  return {
    hostname: settings.get('kern.hostname') || uname.hostname,
    platform: probe.platform,
    kernel: settings.get('kern.osrelease') ?? uname.kernel,
    kernel_version: uname.kernel_version ?? lines(settings.get('kern.version'))[0],
    arch: uname.arch ?? settings.get('hw.machine'),
    boot_time: isoTime(booted ?? (rough.uptime === undefined ? undefined : now - rough.uptime)),
    uptime: booted ? now - booted : rough.uptime,
    load: parseLoad(settings.get('vm.loadavg')) ?? rough.load,
  };
}

/** FreeBSD's pseudo-devices, which sysctl does not list, and its common network drivers. */
const FREEBSD_DRIVER =
  /^(?:lo|bridge|epair|vlan|lagg|tap|tun|gif|gre|stf|vxlan|wg|enc|pflog|pfsync|wlan|ue|em|igb|igc|ix|ixl|ixv|iavf|ice|bge|bce|bxe|bnxt|re|rl|fxp|msk|alc|cxgbe?|cxl|cc|mce|mlxen|oce|sfxge|vtnet|vmx|hn|xn|ena|gve|genet|dwc|awg)$/;

/** FreeBSD names an interface after its driver, but the administrator may rename it. */
export function freebsdDriver(name: string, block: string, settings: Settings): string | undefined {
  const original = /\bdrivername: (\S+)/.exec(block)?.[1];
  const [, driver = '', unit] = /^([a-z\d]*[a-z])(\d+)$/.exec(original ?? name) ?? [];
  const exists = original || settings.has(`dev.${driver}.${unit}.%driver`) || FREEBSD_DRIVER.test(driver);
  return (exists && driver) || undefined;
}

export async function interfaces(probe: Probe): Promise<Entry<'interfaces'>[] | undefined> {
  const [listing, settings] = await Promise.all([probe.command('ifconfig'), kernelSettings(probe.quiet)]);
  const listed = parsed(listing, parseIfconfig) ?? parsed(await probe.command('netstat-i'), parseNetstatInterfaces);
  const byName = new Map(blocks(listing, IFCONFIG_HEADING).map((block) => [block.split(': ', 1)[0], block]));
  const driver = (name: string): string | undefined =>
    probe.platform === 'FreeBSD' ? freebsdDriver(name, byName.get(name) ?? '', settings) : undefined;
  return listed?.map((entry) => withMainAddresses({ ...entry, driver: driver(entry.name) }));
}

export async function addressesOf(probe: Probe, isPhysical: (name: string) => boolean): Promise<string[]> {
  return ((await interfaces(probe.quiet)) ?? []).flatMap(({ name = '', hwaddr }) =>
    hwaddr && isPhysical(name) ? [hwaddr] : [],
  );
}

export const BSD_COLLECTORS: Collectors = {
  ...COMMON_COLLECTORS,
  interfaces,
  routes: async (probe) =>
    parsed(await probe.command('netstat-r'), parseNetstatRoutes) ??
    parsed(await probe.command('route-get'), parseRouteGet),
  pcap_version: async (probe) => /libpcap version \S+/.exec((await probe.command('tcpdump')) ?? '')?.[0],
  async sysctl(probe) {
    const settings = await kernelSettings(probe);
    return settings.size > 0 ? Object.fromEntries(settings) : undefined;
  },
  dmesg: async (probe) =>
    recentMessages(parsed((await probe.command('dmesg')) ?? probe.quiet.file('/var/run/dmesg.boot'), lines)),
};
