// The one definition of an inventory: its types, its validation, its JSON Schema and its reference page come from here.
// Gathering imports only the types, through model.ts, so that gather does not spend time loading zod.
import { z } from 'zod';
import { capture } from './capture/schema.ts';
import { config_files } from './config/schema.ts';
import { events } from './events/schema.ts';
import { processKeys } from './process-schema.ts';
import { flag, list, name, number, pairs, record, text, tree, words } from './schema-fields.ts';
import { capture_processes, rule_files } from './sensor/schema.ts';
import { toolchain } from './toolchain/schema.ts';

const system = {
  system: record('The operating system and the machine.', {
    hostname: text('The name that the kernel has for the host.'),
    description: text("The owner's description, from `PURPOSE` or `/etc/hosts`."),
    owner_serial_number: text("The owner's serial number, from `SERIALNUMBER` or `/etc/hosts`."),
    os: text('Name and release, such as `Debian GNU/Linux 12 (bookworm)` or `macOS 14.5`.'),
    os_id: text('A short name, such as `debian`, `macos` or `freebsd`.'),
    os_version: text('The release alone, such as `12`.'),
    os_codename: text("The release's code name, such as `bookworm`."),
    os_like: text('The `os_id` of the systems that it derives from, such as `rhel centos fedora`.'),
    os_cpe: text("The vendor's CPE name for the release."),
    patch_level: text('The most exact version known: the point release, the build, or the `-p` level.'),
    platform: text('`Linux`, `Darwin` or `FreeBSD`, as `uname -s` gives it.'),
    kernel: text('As `uname -r` gives it.'),
    kernel_version: text('As `uname -v` gives it.'),
    boot_options: text("The kernel's command line."),
    arch: text("As `uname -m` gives it, but under Rosetta the Mac's own."),
    virtualization: text('As `systemd-detect-virt --vm` names it, such as `kvm`, `oracle`, `vm-other` or `none`.'),
    container: text('As `systemd-detect-virt --container` names it, such as `docker` or `none`; or `jail`.'),
    boot_time: text('When the kernel started.'),
    uptime: number('Seconds since then.'),
    load: z.array(z.number()).describe('Load averages over 1, 5 and 15 minutes.').optional(),
    vendor: text("The machine's vendor."),
    model: text("The machine's product name."),
    serial_number: text("The vendor's serial number. Placeholders are left out."),
    hardware_uuid: text("The firmware's UUID. Placeholders are left out."),
  }),
  identity: record('Pseudonyms that tell apart clones, which share a `uuid`. Compare those that both hosts have.', {
    hardware: text("From the firmware's UUID and serial number. On Linux only root can read them."),
    network: text('From the hardware addresses of the physical interfaces.'),
    boot: text('From the id of this boot. Two inventories that share it come from one running kernel.'),
  }),
  firmware: pairs('Firmware settings by name: DMI on Linux, `nvram` on macOS, `kenv` on FreeBSD.'),
};

const hardware = {
  cpus: list('One entry for each logical CPU.', {
    vendor: text('Such as `GenuineIntel`, `ARM` or `IBM`.'),
    model: text('The name of the processor.'),
    mhz: number('The clock rate: the highest that it may use where that is known, else the present one.'),
    cache: number('Bytes of last-level cache.'),
    total_cores: number('Physical cores in the machine.'),
    total_sockets: number('Sockets in use.'),
    cores_per_socket: number('Physical cores in each socket.'),
    governor: text('The frequency governor.'),
  }),
  cpu_features: words('Instruction set extensions, as the OS names them.'),
  caches: list('The caches that the first CPU uses.', {
    level: number('1, 2 or 3.'),
    type: text('`data`, `instruction` or `unified`.'),
    size: number('Bytes.'),
    line_size: number('Bytes in a line.'),
    shared_by: number('Logical CPUs that share it.'),
  }),
  numa: list('NUMA nodes.', {
    node: number("The node's number."),
    cpus: text('Its CPUs, such as `0-7,16-23`.'),
    memory: number('Its memory in bytes.'),
  }),
  memory: number('Physical memory in bytes. In a container this is what the host has; see `cgroup`.'),
  memory_details: record('The use of memory, swap and huge pages, in bytes.', {
    free: number('Unused.'),
    available: number('What programs could have without swapping.'),
    buffers: number("The kernel's buffers for disk blocks."),
    cached: number('The page cache.'),
    shared: number('Shared memory, including tmpfs.'),
    swap_total: number('All swap space.'),
    swap_free: number('Unused swap space.'),
    huge_page_size: number('The size of a huge page.'),
    huge_pages_total: number('The count of reserved huge pages.'),
    huge_pages_free: number('The count of those unused.'),
    transparent_huge_pages: text('`always`, `madvise` or `never`.'),
  }),
  swap: list('Swap areas.', {
    device: name('The device or file.'),
    size: number('Bytes.'),
    used: number('Bytes in use.'),
  }),
  cgroup: record("The tightest limits of Brig's control group and those above it. An absent key means no limit.", {
    version: number('1 or 2.'),
    memory_limit: number('Bytes.'),
    cpu_limit: number("How many CPUs' time it may use."),
    cpuset: text('The CPUs that it may run on.'),
    process_limit: number('The most processes and threads.'),
  }),
  pci: list('PCI devices.', {
    slot: name('Domain, bus, device and function, such as `0000:00:1f.2`.'),
    class: text('The kind of device.'),
    class_id: text('Class and subclass, as four hexadecimal digits.'),
    vendor: text("The vendor's name, where the host has a list of them."),
    vendor_id: text('Four hexadecimal digits.'),
    device: text("The device's name, where the host has a list of them."),
    device_id: text('Four hexadecimal digits.'),
    driver: text('The driver in use.'),
  }),
  disks: list('Whole disks.', {
    name: name('Such as `sda`, `nvme0n1` or `disk0`.'),
    size: number('Bytes.'),
    model: text('The product name.'),
    serial_number: text("The vendor's serial number."),
    rotational: flag('It is a spinning disk.'),
    removable: flag('Its medium can be taken out.'),
    scheduler: text('The I/O scheduler.'),
  }),
  partitions: list('Mounted file systems: all that `df` lists.', {
    device: text('What is mounted.'),
    mountpoint: text('Where.'),
    fstype: text('The type of file system.'),
    options: words('Mount options.'),
    size: number(
      'Bytes. A remote or FUSE mount is never accessed, so it has at most the figures that the kernel has cached.',
    ),
    used: number('Bytes in use.'),
    available: number('Bytes that an ordinary user may still fill.'),
    remote: flag('It is a network, FUSE or automounted file system.'),
  }),
  fstab: list('What `/etc/fstab` says to mount.', {
    device: text('What to mount.'),
    mountpoint: text('Where.'),
    fstype: text('The type of file system.'),
    options: words('Mount options.'),
  }),
  quotas: list('Disk quotas on local file systems.', {
    filesystem: text('The device or mount point.'),
    kind: text('`user` or `group`.'),
    name: name('Whose quota it is.'),
    used: number('Bytes in use.'),
    soft_limit: number('Bytes; 0 for none.'),
    hard_limit: number('Bytes; 0 for none.'),
  }),
};

const network = {
  interfaces: list('Network interfaces, whether up or down.', {
    name: text('Such as `eth0`.'),
    hwaddr: text('The hardware address.'),
    address: text('The first IPv4 address.'),
    netmask: text('Its mask, dotted.'),
    address6: text('The first IPv6 address, a global one if there is any.'),
    addresses: words('Every address, with its prefix length: `192.0.2.7/24`.'),
    temporary_addresses: words('Those of `addresses` that the system replaces regularly, for privacy.'),
    up: flag('It is administratively up.'),
    carrier: flag('It has a link.'),
    mtu: number('Bytes.'),
    speed: number('Megabits a second.'),
    duplex: text('`full` or `half`.'),
    driver: text('The driver in use.'),
  }),
  capture,
  routes: list('The main routing table. A multipath route has an entry for each next hop.', {
    destination: name('`default`, or an address with its prefix length.'),
    gateway: text('The next hop, if there is one.'),
    interface: text('The outgoing interface.'),
    family: text('`ipv4` or `ipv6`.'),
    metric: number('The route with the lowest metric is used.'),
  }),
  name_services: record('How names are looked up.', {
    nameservers: words('DNS servers.'),
    search: words('DNS search domains.'),
    nis_domain: text('The NIS domain.'),
    sources: pairs('For each database in `nsswitch.conf`, where it is looked up.'),
    hosts: words('The lines of `/etc/hosts`, without comments.'),
  }),
  pcap_version: text('Such as `libpcap version 1.10.3`, or `(none)`.'),
  listeners: list('Open TCP and UDP ports, and the process that listens on each.', {
    protocol: name('`tcp` or `udp`.'),
    address: text('The local address: `0.0.0.0` or `::` for all.'),
    port: z.number().describe('The port.'),
    ...processKeys,
  }),
  capture_processes,
  rule_files,
};

const kernel = {
  sysctl: pairs('Kernel settings, named as `sysctl -a` prints them.'),
  modules: words('The names of the loaded kernel modules.'),
  dmesg: words('The last 200 kernel messages.'),
};

const software = {
  toolchain,
  packages: list('Installed packages.', {
    name: name('Its name.'),
    version: text('As its package manager writes it.'),
    arch: text('The architecture that it was built for.'),
    manager: text('`dpkg`, `rpm`, `apk`, `pacman`, `pkg`, `homebrew`, `receipt`, or from `brig import` `application`.'),
    source: text('With dpkg, rpm and apk, the source package that it was built from.'),
    source_version: text("That source package's version."),
    third_party: flag('It does not come from the OS vendor. Absent when that is unknown.'),
  }),
  owner_packages: words("The lines of the owner's own `PACKAGES` file."),
  prefixes: list('The folders that Brig has installed into.', {
    path: text('Where it is.'),
    project: text('The project of the bundle that was last installed there.'),
    bundle: text("That bundle's id."),
    bundle_name: text('Its file name.'),
    bundle_created_at: text('When it was written.'),
    installed_at: text('When it was installed.'),
  }),
  built: list('What Brig installed in its prefixes.', {
    name: name("The recipe's name."),
    version: text('Its version.'),
    built_at: text('When it was built.'),
    bundle: text('The id of the bundle that it came from.'),
    bundle_name: text("That bundle's file name."),
    prefix: text('The prefix that it is in.'),
    kind: text('`source`, `ready-made`, `data` or `group`.'),
    purl: text('Its package URL.'),
    components: words('The package URLs of its crates, modules and wheels.'),
  }),
  services: list('Services that start at boot.', {
    name: name('The unit, script or job.'),
    manager: text('`systemd`, `sysv`, `openrc`, `rc`, `launchd` or `inetd`.'),
    file: text('The file that defines it.'),
  }),
  cron: list('Cron jobs and timers.', {
    schedule: text("Cron's five fields, a word such as `@daily`, or a timer's settings."),
    user: text('Who runs it.'),
    command: text('What runs, with secrets masked.'),
    file: text('The file that defines it.'),
  }),
  config_files,
  users: list('Local accounts.', {
    name: name('The login name.'),
    uid: number('The user id.'),
    gid: number('The id of the main group.'),
    full_name: text('The comment field.'),
    home: text('The home folder.'),
    shell: text('The login shell.'),
  }),
  groups: list('Local groups.', {
    name: name('Its name.'),
    gid: number('Its id.'),
    members: words('The users who have it as a supplementary group.'),
  }),
  trust: list('Who may log in without a password.', {
    kind: name('`authorized_key`, `rhosts` or `hosts.equiv`.'),
    user: text('The account that they may log in to.'),
    file: text('The file that says so.'),
    entry: text('The trusted host and user.'),
    key_type: text('Such as `ssh-ed25519`.'),
    fingerprint: text('As `ssh-keygen -l` prints it.'),
    comment: text("The key's comment."),
  }),
  printers: list('Print queues.', {
    name: name("The queue's name."),
    device: text('Where its jobs go.'),
    description: text('The description of the queue.'),
  }),
  time_service: record('How the clock is set.', {
    service: text('`chrony`, `ntpd`, `timesyncd` or `timed`.'),
    timezone: text('Such as `Europe/Berlin`.'),
    servers: words('The servers and pools in its settings.'),
    peers: words('The servers that it is polling.'),
    synchronized_to: text('The server that the clock is synchronized to.'),
  }),
  mail_server: record('The mail server that sends outgoing mail.', {
    name: text('Such as `postfix`, `exim` or `sendmail`.'),
    relay: text('The host that it hands mail to.'),
  }),
  syslog: record('Where log messages go.', {
    daemon: text('`rsyslog`, `syslog-ng`, `syslogd` or `journald`.'),
    forwards: list('The other hosts that get them.', {
      host: name('A name or address.'),
      port: number('The port.'),
      protocol: text('Such as `udp`, `tcp`, `tls` or `relp`.'),
      selector: text('Which messages, such as `*.*`.'),
    }),
  }),
};

const extras = {
  events,
  statgrab: pairs('What `statgrab` prints, by name.'),
  lstopo: words('The lines that `lstopo` prints.'),
  facter: tree('What `facter --json` prints, without its cloud facts.'),
  system_profiler: tree("The whole report of macOS's `system_profiler`, by data type."),
};

export const sections = { ...system, ...hardware, ...network, ...kernel, ...software, ...extras };

const state = z.enum(['ok', 'withheld', 'denied', 'timeout', 'unsupported', 'failed']);

export const sectionStatus = z.object({
  state: state.describe(
    'The result of reading the section. Unless it is `ok`, the section is absent or holds only a part.',
  ),
  reason: text('Why, in words.'),
  fields: z
    .record(z.string(), state)
    .describe('Keys of the section, or of its entries, that are missing for a reason: `{"serial_number": "denied"}`.')
    .optional(),
});

export const inventory = z.object({
  format: z.number().int().min(1).describe('The version of this format.'),
  uuid: name("A stable pseudonym of the host, from which its machine id can't be recovered."),
  gathered_at: text('When the host was read.'),
  brig_version: text('The Brig that read it.'),
  privacy: text('The filter that was applied: `default`, `custom`, or `none` for `--full`.'),
  ...sections,
  status: z.record(z.string(), sectionStatus).describe('The result of reading each section, by its name.'),
});
