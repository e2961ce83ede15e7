// Names hypervisors as systemd-detect-virt does.

const HYPERVISORS: [sign: RegExp, name: string][] = [
  [/vmware|\bVMW\d/i, 'vmware'],
  [/virtualbox|innotek|vbox|^oracle$/i, 'oracle'],
  [/amazon ec2/i, 'amazon'],
  [/google compute/i, 'google'],
  [/\bkvm|openstack|kubevirt|ovirt|digitalocean|hetzner vserver/i, 'kvm'],
  [/qemu|dummy.virt/i, 'qemu'],
  [/bochs/i, 'bochs'],
  [/\bxen\b/i, 'xen'],
  [/microsoft.* virtual|hyper-?v(?![a-z])|^microsoft$|^hv$/i, 'microsoft'],
  [/parallels/i, 'parallels'],
  [/bhyve/i, 'bhyve'],
  [/virtualmac|apple virtual/i, 'apple'],
  [/z\/vm/i, 'zvm'],
  [/user.mode linux/i, 'uml'],
  [/^phyp$/i, 'powervm'],
  [/\bacrn\b/i, 'acrn'],
];

/** These products run on, or imitate, another hypervisor. The firmware's name for them is the more exact one. */
const NAMED_BY_FIRMWARE = ['oracle', 'xen', 'amazon', 'google', 'parallels'];

/** The hypervisor that a vendor's or product's name indicates. */
export function hypervisorIn(text: string | undefined): string | undefined {
  return text ? HYPERVISORS.find(([sign]) => sign.test(text))?.[1] : undefined;
}

export interface Signs {
  /** The vendors and product names in the firmware. */
  firmware: string;
  /** The hypervisor that the kernel found. */
  detected?: string;
  /** Whether the CPU says that it is virtual. Undefined where it can't say. */
  isGuest?: boolean;
}

export function nameHypervisor({ firmware, detected, isGuest }: Signs): string {
  const named = hypervisorIn(firmware);
  // A cloud's bare-metal machines have the same firmware as its virtual ones.
  const isCloud = named === 'amazon' || named === 'google';
  if (isCloud && (/[.-]metal\b/.test(firmware) || (isGuest === false && !detected))) return 'none';
  if (named && NAMED_BY_FIRMWARE.includes(named)) return named;
  return detected ?? named ?? (isGuest ? 'vm-other' : 'none');
}
