// The hypervisor and the container, found from files. systemd-detect-virt also asks the CPU, which JavaScript can't do,
// so this reads the kernel's clock sources instead: each hypervisor offers a clock of its own.
import { hypervisorIn, nameHypervisor } from '../common/virtualization.ts';
import type { Probe } from '../probe/probe.ts';
import { cpuReport } from './cpus.ts';

const CONTAINERS = /^(?:systemd-nspawn|lxc-libvirt|lxc|openvz|docker|podman|rkt|wsl|proot|pouch)$/;
/** The kernel gives its first PID namespace this number. */
const HOST_PID_NAMESPACE = 'pid:[4026531836]';
const XEN_DOM0_FEATURE = 1 << 11;

export async function virtualization(probe: Probe, firmware: string): Promise<string> {
  const report = await cpuReport(probe);
  const xen = probe.value('/sys/hypervisor/type') ?? (probe.stat('/proc/xen') && 'xen');
  if (xen && isXenHost(probe)) return 'none';
  const [first] = report?.processors ?? [];
  const tree = probe.stat('/proc/device-tree') && '/proc/device-tree';
  const treeHypervisor = tree && probe.file(`${tree}/hypervisor/compatible`);
  const signs = [
    xen,
    report?.hypervisor,
    probe.value('/sys/devices/system/clocksource/clocksource0/available_clocksource'),
    treeHypervisor,
    /Control Program: *(.*)/.exec(probe.file('/proc/sysinfo') ?? '')?.[1],
  ];
  const guessed = hypervisorIn(firmware)
    ? undefined
    : guessFromCpu(probe, report?.machine, `${first?.vendor} ${first?.model}`, tree);
  const hasX86Flags = report?.features.includes('fpu');
  return nameHypervisor({
    firmware,
    detected: signs.map(hypervisorIn).find(Boolean) ?? guessed,
    isGuest:
      treeHypervisor || report?.hypervisor || report?.features.includes('hypervisor')
        ? true
        : hasX86Flags
          ? false
          : undefined,
  });
}

/** For machines with no DMI: POWER, mainframes, ARM boards and User Mode Linux. */
function guessFromCpu(probe: Probe, machine: string = '', cpu: string, tree: string | undefined): string | undefined {
  const named = hypervisorIn(`${machine} ${cpu}`);
  if (named) return named;
  if (tree && probe.folder(tree)?.some((name) => name.includes('fw-cfg'))) return 'qemu';
  if (/\bpSeries\b/.test(machine)) return 'powervm';
  return /version = FF/.test(machine) ? 'vm-other' : undefined;
}

/** Xen's control domain is the host, and not a guest. */
function isXenHost(probe: Probe): boolean {
  const features = probe.value('/sys/hypervisor/properties/features');
  if (features) return (Number.parseInt(features.slice(-4), 16) & XEN_DOM0_FEATURE) !== 0;
  return probe.file('/proc/xen/capabilities')?.includes('control_d') ?? false;
}

export function container(probe: Probe, kernel: string = ''): string {
  if (probe.stat('/proc/vz') && !probe.stat('/proc/bc')) return 'openvz';
  if (/microsoft|WSL/i.test(kernel)) return 'wsl';
  // proot makes no namespace. It traces the programs that it runs.
  const tracer = /^TracerPid:\s*([1-9]\d*)/m.exec(probe.file('/proc/self/status') ?? '')?.[1];
  if (tracer && probe.value(`/proc/${tracer}/comm`)?.startsWith('proot')) return 'proot';
  const announced =
    probe.value('/run/host/container-manager') ??
    probe.value('/run/systemd/container') ??
    /(?:^|\0)container=([^\0\n]+)/.exec(probe.file('/proc/1/environ') ?? '')?.[1];
  // "oci" is the name of a standard, and not of a container manager.
  if (announced && announced !== 'oci') return CONTAINERS.test(announced) ? announced : 'container-other';
  if (probe.file('/run/.containerenv') !== undefined) return 'podman';
  if (probe.file('/.dockerenv') !== undefined) return 'docker';
  const group = /\/(docker|lxc|libpod|kubepods)\b/.exec(probe.file('/proc/1/cgroup') ?? '')?.[1];
  if (group && group !== 'kubepods') return group.replace('libpod', 'podman');
  const isApart = (probe.link('/proc/self/ns/pid') ?? HOST_PID_NAMESPACE) !== HOST_PID_NAMESPACE;
  return announced || group || isApart ? 'container-other' : 'none';
}
