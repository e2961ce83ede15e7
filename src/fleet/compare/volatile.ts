// The names of volatile values: those that change without anyone changing the host. No system marks them as such.

function anyOf(patterns: readonly string[], flags?: string): RegExp {
  return new RegExp(patterns.join('|'), flags);
}

const LINUX_SYSCTL = anyOf([
  '^fs\\.(aio-nr|dentry-state|file-nr|inode-nr|inode-state|nfs\\.nsm_local_state)$',
  '^fs\\.quota\\.(?!warnings)',
  '^kernel\\.(ns_last_pid|pty\\.nr|hung_task_detect_count|perf_event_max_sample_rate)$',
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
  '^kern\\.ipc\\.(numopensockets|pipekva|nsfbufs(used|peak)|aio\\.num_procs)$',
  '^hw\\.(usermem|intrcnt|acpi\\.(battery|thermal|acline)|busdma)',
  '^net\\.inet\\.tcp\\.(states|\\w+_sockets|tcp_timer_advanced|tcp_resched_timerlist|reass\\.(overflows|cursegments))$',
  '^security\\.mac\\.(asp|sandbox)\\.',
  '(stats|count(er)?s?|_cnt(_\\w+)?)(\\.|$)',
  '(generation|_abs_time|_last_time|(session|sleep|wake)_?uuid|bootsignature)$',
]);

/**
 * Picks the list for Linux or for BSD. They need separate lists, since both have names under `vm`, `net`, `dev` and
 * `debug`.
 */
export function volatileSysctls(names: readonly string[], platform: string | undefined): RegExp {
  const isBsd = platform ? platform !== 'Linux' : names.some((name) => name.startsWith('kern.'));
  return isBsd ? BSD_SYSCTL : LINUX_SYSCTL;
}

/** Variables that a Mac rewrites as it is used. */
export const VOLATILE_FIRMWARE: RegExp =
  /^(SystemAudioVolume|backlight-|bluetooth|boot-breadcrumbs|panicmedic|prev-lang|ota-|IDInstallerData|IOHibernate)/;

/** Everything in statgrab is a counter, except its constants and its description of the OS. */
export const VOLATILE_STATGRAB: RegExp = /^(?!const\.|general\.)|uptime/;

export const VOLATILE_FACTER: RegExp =
  /uptime|^load_averages|(memory|swap)free|(^|\/)(available|used|capacity)(_bytes)?$|^processors\/speed|^path$/;

export const VOLATILE_PROFILE: RegExp = anyOf(
  [
    '^(SP)?(Logs|SyncServices|Sync Services|Diagnostics)',
    'time.since.boot|uptime|free.space|/(free|available|time)$',
    'charg|cycle.count|amperage|voltage|scheduled',
    'signal|transmit.rate|network_(rate|mcs)|mcs.index|rssi|other.local|battery.?level|lease',
  ],
  'i',
);

/** Temporary mounts of logins, containers and snaps. */
export const TEMPORARY_MOUNT: RegExp =
  /^\/(run\/(user|credentials|netns|docker|containerd|snapd)|var\/lib\/(docker|containers|kubelet)\/[^/]+|snap)\//;

/** The start of the range from which the kernel assigns a port to a program that asks for none in particular. */
export const FIRST_EPHEMERAL_PORT = 32768;
