// The hypervisor and the container, found from files. systemd-detect-virt also asks the CPU, which JavaScript can't do,
// so this reads the kernel's clock sources instead: each hypervisor offers a clock of its own.
import { mountinfo } from '../common/remote.ts';
import { hypervisorIn, nameHypervisor } from '../common/virtualization.ts';
import type { Probe } from '../probe/probe.ts';
import { cpuReport } from './cpus.ts';

const CONTAINERS = /^(?:systemd-nspawn|lxc-libvirt|lxc|openvz|docker|podman|rkt|wsl|proot|pouch)$/;
/** The kernel gives its first PID namespace this number. */
const HOST_PID_NAMESPACE = 'pid:[4026531836]';
const MARKER_FILES = [
  ['/run/.containerenv', 'podman'],
  ['/.dockerenv', 'docker'],
  ['/run/secrets/kubernetes.io', 'container-other'],
  ['/.singularity.d', 'container-other'],
] as const;
/** Folders in the names of control groups and mounts. Under cgroup v2 a container's own group is just `/`. */
const TRACES = [
  [/\/docker[/-]/, 'docker'],
  [/\/lxc[/.]| - fuse\.lxcfs /, 'lxc'],
  [/\/kubepods|\/kubelet\/pods\/|\/io\.containerd\.|\/(?:cri-containerd|crio)-/, 'container-other'],
  [/\/libpod\b|\/containers\/storage\//, 'podman'],
] as const;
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
  const environment = probe.file('/proc/1/environ') ?? '';
  const announced =
    probe.value('/run/host/container-manager') ??
    probe.value('/run/systemd/container') ??
    /(?:^|\0)container=([^\0\n]+)/.exec(environment)?.[1];
  // "oci" is the name of a standard, and not of a container manager.
  if (announced && announced !== 'oci') return CONTAINERS.test(announced) ? announced : 'container-other';
  const marked = MARKER_FILES.find(([path]) => probe.stat(path))?.[1];
  if (marked) return marked;
  const traces = `${probe.file('/proc/1/cgroup') ?? ''}\n${ownMounts(probe)}`;
  const named = TRACES.find(([pattern]) => pattern.test(traces))?.[1];
  if (named) return named;
  const isApart = (probe.link('/proc/self/ns/pid') ?? HOST_PID_NAMESPACE) !== HOST_PID_NAMESPACE;
  return announced || isApart || environment.includes('KUBERNETES_SERVICE_HOST=') ? 'container-other' : 'none';
}

/** The lines of the mounts that a container gets from its manager. A host has the same folders at other mount points. */
function ownMounts(probe: Probe): string {
  const table = mountinfo(probe) ?? '';
  return (
    table.match(/^\S+ \S+ \S+ \S+ \/(?:etc\/(?:hosts|hostname|resolv\.conf)|proc\/meminfo)? .*/gm)?.join('\n') ?? ''
  );
}
