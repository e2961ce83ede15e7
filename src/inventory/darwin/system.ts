import type { HostNames } from '../collector.ts';
import { addressesOf, kernelFacts, kernelSettings, type Settings } from '../common/bsd.ts';
import { describeIdentity, ownerNotes } from '../common/identity.ts';
import { hypervisorIn, nameHypervisor } from '../common/virtualization.ts';
import type { Section } from '../model.ts';
import { parseIoreg } from '../parsers/system.ts';
import { blocks, pairs } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import { unlessPlaceholder } from '../pseudonym.ts';

/** The hardware overview of system_profiler, which is slow, so it is only a fallback. */
export async function hardwareOverview(probe: Probe): Promise<Map<string, string>> {
  const report = (await probe.quiet.command('system_profiler')) ?? '';
  // A saved report may have other parts with the same labels, such as the cores of a graphics chip.
  const parts = blocks(report, /^\S.*:\s*$/);
  return pairs(parts.length > 0 ? parts.find((part) => part.startsWith('Hardware')) : report);
}

/** Under Rosetta, uname and some settings describe the emulated Intel processor. These don't. */
export function isAppleSilicon(
  settings: Settings,
  kernelVersion: string = settings.get('kern.version') ?? '',
): boolean {
  const isSet = (name: string): boolean => settings.get(name) === '1';
  return isSet('hw.optional.arm64') || isSet('sysctl.proc_translated') || kernelVersion.includes('RELEASE_ARM64');
}

async function machine(probe: Probe): Promise<Section<'system'> & { firmware?: string }> {
  const registry = parseIoreg((await probe.quiet.command('ioreg')) ?? '');
  const overview = registry.size > 0 ? undefined : await hardwareOverview(probe);
  const isOthers = (hypervisorIn(overview?.get('Model Identifier')) ?? 'apple') !== 'apple';
  return {
    vendor: registry.get('manufacturer') ?? (isOthers ? undefined : 'Apple Inc.'),
    model: registry.get('model') ?? overview?.get('Model Identifier'),
    serial_number: unlessPlaceholder(
      registry.get('IOPlatformSerialNumber') ??
        overview?.get('Serial Number (system)') ??
        overview?.get('Serial Number'),
    ),
    hardware_uuid: unlessPlaceholder(registry.get('IOPlatformUUID') ?? overview?.get('Hardware UUID')),
    firmware: overview?.get('Boot ROM Version'),
  };
}

export async function identify(probe: Probe): Promise<HostNames> {
  const [{ hostname }, { hardware_uuid }] = await Promise.all([kernelFacts(probe), machine(probe)]);
  return { hostname, machineId: hardware_uuid, hardwareAddresses: () => addressesOf(probe, (name) => name === 'en0') };
}

export async function identity(probe: Probe): Promise<Section<'identity'>> {
  const [names, { hardware_uuid, serial_number }, settings] = await Promise.all([
    identify(probe),
    machine(probe),
    kernelSettings(probe),
  ]);
  // Wi-Fi takes a new address on each network, so it can't tell a Mac from its clone.
  const marks = { uuid: hardware_uuid, serial: serial_number, bootId: settings.get('kern.bootsessionuuid') };
  return describeIdentity(hardware_uuid ? { ...names, hardwareAddresses: () => [] } : names, marks);
}

export async function system(probe: Probe): Promise<Section<'system'>> {
  const [settings, kernel, { firmware, ...made }, versions] = await Promise.all([
    kernelSettings(probe),
    kernelFacts(probe),
    machine(probe),
    probe.quiet.command('sw_vers'),
  ]);
  const product = pairs(versions);
  const os_version = product.get('ProductVersion') ?? settings.get('kern.osproductversion');
  const model = made.model ?? settings.get('hw.model');
  const isGuest =
    settings.get('kern.hv_vmm_present') === '1' || /\bVMM\b/.test(settings.get('machdep.cpu.features') ?? '');
  return {
    ...kernel,
    ...ownerNotes(probe),
    os: [product.get('ProductName') ?? 'macOS', os_version, product.get('ProductVersionExtra')]
      .filter(Boolean)
      .join(' '),
    arch: isAppleSilicon(settings, kernel.kernel_version) ? 'arm64' : kernel.arch,
    os_id: 'macos',
    os_version,
    patch_level: product.get('BuildVersion') ?? settings.get('kern.osversion'),
    boot_options: settings.get('kern.bootargs') || undefined,
    virtualization: nameHypervisor({ firmware: `${made.vendor} ${model} ${firmware}`, isGuest }),
    container: 'none',
    ...made,
    model,
  };
}
