// The names of volatile values: those that change without anyone changing the host. No system marks them as such.

function anyOf(patterns: readonly string[], flags?: string): RegExp {
  return new RegExp(patterns.join('|'), flags);
}

/**
 * The interfaces that container and virtual machine managers create with generated names, and those that macOS uses
 * for AirDrop and its own devices, whose addresses are random.
 */
const TEMPORARY_INTERFACES = [
  'veth[0-9a-f]{7,8}|veth(?=[a-z0-9]{0,5}[A-Z])[A-Za-z0-9]{6}',
  '(?:cali|lxc|eni|azv|gke)[0-9a-f]{11,12}',
  'vnet\\d+(?:\\.\\d+)?|vmenet\\d+',
  '(?:awdl|llw|anpi|nan)\\d+',
].join('|');

export const TEMPORARY_INTERFACE: RegExp = new RegExp(`^(?:${TEMPORARY_INTERFACES})$`);

export const CONTAINER_BRIDGE: RegExp =
  /^(?:docker\d+|docker_gwbridge|br-[0-9a-f]{12}|(?:virbr|lx[cd]br|podman|cni)\d+)$/;

const LINUX_SYSCTL = anyOf([
  `^net\\.\\w+\\.(conf|neigh)\\.(${TEMPORARY_INTERFACES})\\.`,
  // These settings appear when a program first looks into /proc/sys/fs/binfmt_misc, which systemd then mounts.
  '^fs\\.binfmt_misc\\.',
  '^fs\\.(aio-nr|dentry-state|file-nr|inode-nr|inode-state|nfs\\.nsm_local_state)$',
  '^fs\\.quota\\.(?!warnings)',
  '^kernel\\.(ns_last_pid|pty\\.nr|hung_task_(detect_count|warnings)|perf_event_max_sample_rate)$',
  '^kernel\\.random\\.(boot_id|entropy_avail|uuid)$',
  '^kernel\\.spl\\.kmem\\.',
  '\\.(max_newidle_lb_cost|(nf|ip)_conntrack_count)$',
  '^sunrpc\\.transports$',
]);

/** macOS and FreeBSD publish their statistics through sysctl too. */
const BSD_SYSCTL = anyOf([
  '^(kstat|ktrace|debug(?!\\.bpf_))\\.',
  '^vm\\.(?!overcommit|swap_(idle_)?enabled|max_(user_)?wired|pagesize|compressor_mode$|kmem_size|v_free_|pmap\\.p(ti|g_ps))',
  '^vfs\\.(?!zfs\\.(arc[._](max|min)|prefetch|txg|vdev|version)|nfsd?\\.|generic\\.nfs\\.|usermount|read_max)',
  '^dev\\.(?!.*\\.(%desc|%driver|fc|eee_control|iflib\\.override_\\w+)$)',
  '^machdep\\.(pmap|tsc|xcpm|misc|eager_|wake_|time_since)',
  '^kern\\.(boottime|cp_times?|lastpid|openfiles|msgbuf|tty_n(in|out)|num_\\w+|(sleep|wake)time|wakereason|arandom)$',
  '^kern\\.(monotonic|memorystatus|timer\\.longterm|geom\\.conf|stack_depth|usrstack|entropy|skywalk|sched_rt)',
  // These values are measured at each boot.
  '^(hw\\.clockrate|kern\\.eventtimer\\.et\\.\\w+\\.frequency)$',
  '^kern\\.(free_vnodes|ipc\\.(sfstat|mb_memory_pressure_percentage))$',
  '^kern\\.ipc\\.(numopensockets|pipekva|nsfbufs(used|peak)|aio\\.num_procs)$',
  '^hw\\.(usermem|intrcnt|acpi\\.(battery|thermal|acline)|busdma)',
  '^net\\.inet\\.tcp\\.(states|\\w+_sockets|tcp_timer_advanced|tcp_resched_timerlist|reass\\.(overflows|cursegments))$',
  '^security\\.mac\\.(asp|sandbox)\\.',
  '^kern\\.(boot_id|boottrace|bootobjectspath|procname|threadname|progressmeter|kdbg\\.|zleak\\.|ntp_pll\\.|aot|proc\\.)',
  '^kern\\.(hibernate\\w+(ready|notification)|vm_page_free_|dtrace\\.buffer_memory_inuse|sigqueue\\.(alloc_fail|overflow))',
  '^kern\\.(nselcoll|ps_strings|threads\\.max_threads_hits|geom\\.(inflight_)?transient_map(s|_\\w+_failures)$)',
  '^kern\\.cam\\.\\w+\\.\\d+\\.(trim_(lbas|ranges)|deletes|iosched\\.)',
  '^kern\\.ipc\\.(pipe(resizefail|allocfail|fragretry)|aio\\.empty_|sodefunct_calls|sbmb_|mb_normalized|mb_drain_|mleak)',
  '^vfs\\.(generic\\.)?nfsd?\\..*(realign_test|reconnects|request_space_(used|throttled)\\w*|commit_(miss|blks)|\\.threads)$',
  '^vfs\\.generic\\.nfs\\..*(lockd_mounts|_connections|_max_seen)$',
  '^vfs\\.nfsd\\.threads$',
  '^net\\.local\\.(inflight|recycled|deferred)$',
  '^net\\.inet6?\\.ip6?\\.(random_id_(collisions|total)|fragpackets|curfrags|frag6_nfrag\\w+|maxchainsent|intr_\\w+_drops)$',
  // The kernel shortens this value by itself when it has many cloned routes.
  '^net\\.inet6?\\.ip6?\\.rtexpire$',
  '^net\\.inet\\.ip\\.dummynet\\.(curr_time|\\w+_heap|search\\w+|io_pkt\\w*|tick_\\w+)$',
  '^net\\.inet\\.tcp\\.(sack[._]globalholes|\\w+_init|hostcache\\.(list|histo)|bb\\.log_\\w+_entries|reass\\.qlen|reass_total_qlen)$',
  '^net\\.link\\.generic\\.system\\.(hwcksum_(in_inv|dbg_(?!mode))|dlil_input_threads|start_delay|port_used\\.)',
  '^net\\.link\\.pktap\\.count_',
  '^hw\\.(intrs|intrnames|dmar\\.tbl_pagecnt|watchdog\\.wd_last_u)',
  // `adjkerntz` is the offset from UTC, which changes with daylight saving time.
  '^machdep\\.(adjkerntz|user_idle_level|memmap\\.|x86_fp_simd_isr_uses|nkpt)',
  // Other counters are recognised by typical words in their names.
  '(stats|count(er)?s?|_cnt(_\\w+)?)(\\.|$)',
  '[._](sw_cksum(_bytes)?|drops|dropped|overflows?_total|overflows|failures|failed|misses|hits|collisions|in_?use|peak)$',
  '([._](allocs|frees|total|qlen|perf_data|scan_pauses)|rcvbufhigh|\\.fastopen_key)$',
  '(generation|_abs_time|_last_time|(session|sleep|wake)_?uuid|bootsignature)$',
]);

/**
 * Picks the list for Linux or for BSD. They need separate lists, since both have names under `vm`, `net`, `dev` and
 * `debug`.
 */
function volatileSysctls(names: readonly string[], platform: string | undefined): RegExp {
  const isBsd = platform ? platform !== 'Linux' : names.some((name) => name.startsWith('kern.'));
  return isBsd ? BSD_SYSCTL : LINUX_SYSCTL;
}

/** Variables that a Mac rewrites as it is used, and the addresses of firmware tables on FreeBSD. */
const FIRMWARE = anyOf([
  '^(SystemAudioVolume|backlight-|bluetooth|boot-breadcrumbs|panicmedic|prev-lang|ota-|IDInstallerData|IOHibernate)',
  '^(boot-(note|image|signature)|ALS_Data|usbcfwflasherResult|lts-persistance|display-crossbar|AAPL,PanicInfo|aapl,panic)',
  '^(hint\\.)?(acpi|smbios)\\.(0\\.)?(rsdp|[rx]sdt|mem)$',
]);

/** Everything in statgrab is a counter, except its constants and its description of the OS. */
const STATGRAB = /^(?!const\.|general\.)|uptime/;

/** Facter's mounts, interfaces and IPv6 addresses are left out too, since Brig's own sections report them. */
const FACTER = anyOf([
  'uptime|^load_averages|(memory|swap)free|(^|/)(available|used|capacity)(_bytes)?$|^processors/speed',
  '^(path|timezone)$|^(identity|mountpoints|memory/swap|networking/interfaces)/|^networking/(ip|network|netmask|scope)6$',
]);

const PROFILE = anyOf(
  [
    '^(SP)?(Logs|SyncServices|Sync Services|Diagnostics)',
    'time.since.boot|uptime|free.space|/(free|available|time)$',
    'charg|cycle.count|amperage|voltage|scheduled',
    'signal|transmit.rate|network_(rate|mcs)|mcs.index|rssi|other.local|battery.?level|lease',
  ],
  'i',
);

const SETTINGS = new Map([
  ['system', /^(boot_time|uptime|load)$/],
  ['memory_details', /free$|^(available|buffers|cached|shared)$/],
  // These two limits are those of the gather process, so they differ between a login and a cron job.
  ['cgroup', /^process_limit$/],
  ['capture', /^counters\/|^locked_memory_limit$/],
  ['toolchain', /free_bytes$/],
  ['time_service', /^(peers|synchronized_to)$/],
  ['firmware', FIRMWARE],
  ['statgrab', STATGRAB],
  ['facter', FACTER],
  ['system_profiler', PROFILE],
]);

/** Matches the volatile settings of a section that has these `names`. */
export function volatileSettings(section: string, names: readonly string[], platform?: string): RegExp | undefined {
  if (section === 'sysctl') return volatileSysctls(names, platform);
  // macOS resizes its swap space as it needs it.
  if (section === 'memory_details' && platform === 'Darwin')
    return /free$|^(available|buffers|cached|shared|swap_total)$/;
  return SETTINGS.get(section);
}

/** Mounts of logins, containers, snaps, AppImages, snapshots and macOS updates, and those made on first access. */
export const TEMPORARY_MOUNT: RegExp = anyOf([
  '^/(run/(user|credentials|netns|docker|containerd|containers|k3s|snapd|systemd)|snap|var/lib/snapd/snap)/',
  '^/var/lib/(docker|containers|kubelet)/[^/]+/|/\\.local/share/containers/|^/tmp/\\.mount_|/\\.zfs/snapshot/',
  '^/(proc/sys/fs/binfmt_misc|sys/kernel/debug/tracing)$',
  '^/Volumes/(com\\.apple\\.TimeMachine\\.|\\.timemachine/)|^/private/var/(folders|run)/|^/System/Volumes/Update/.',
]);

/** Loop devices, which snapd renumbers. */
export const TEMPORARY_DISK: RegExp = /^loop\d+$/;

/** Modules that the kernel loads when someone runs `ss`. */
export const DIAGNOSTIC_MODULE: RegExp = /^(inet|tcp|udp|raw|unix|netlink|af_packet|mptcp|sctp|vsock|xsk)_diag$/;

/** Servers that take any free port, and tell their clients about it in another way. */
export const RANDOM_PORT_PROGRAM: RegExp =
  /^(rpc\.\w+|rpcbind|mountd|ypbind|containerd|cri-dockerd|kubelet|rapportd|remoted|sharingd)$/;

/** The start of the range from which the kernel assigns a port to a program that asks for none in particular. */
export function firstEphemeralPort(platform: string | undefined): number {
  return platform === 'FreeBSD' ? 10_000 : 32_768;
}

/** The kernel reserves slightly different memory at each boot, and computes these values from what is left. */
const FOLLOWS_MEMORY = anyOf([
  '^(memory memory|numa node \\d+ memory|partitions .* size|memory_details swap_total|swap /dev/zram\\d+ size|disks zram\\d+ size)$',
  '^facter memory/system/total_bytes$',
  '^sysctl (user\\.max_\\w+|kernel\\.threads-max|fs\\.(file-max|(epoll|inotify|fanotify)\\.max_user_\\w+)|net\\.\\w+\\.\\w+_mem)$',
  '^sysctl vm\\.(\\w+_kbytes|v_free_\\w+|max_(user_)?wired|kmem_size)$',
  '^sysctl (hw\\.(physmem|availpages|memsize_usable)|kern\\.(max|min)\\w+|kern\\.ipc\\.(nmb|max)\\w+)$',
]);
const MEMORY_TOLERANCE = 0.005;

interface ChangedValue {
  section: string;
  item: string;
  field: string | null;
  before: string | null;
  after: string | null;
}

/** Whether a change between two boots is only the small variation in the amount of usable memory. */
export function isBootNoise({ section, item, field, before, after }: ChangedValue): boolean {
  if (!before || !after || !FOLLOWS_MEMORY.test([section, item, field].filter(Boolean).join(' '))) return false;
  const [was, is] = [before.split(' ').map(Number), after.split(' ').map(Number)];
  const isClose = (value: number, index: number): boolean =>
    Math.abs(value - (is[index] as number)) <= Math.max(value * MEMORY_TOLERANCE, 1);
  return was.length === is.length && was.every(isClose);
}
