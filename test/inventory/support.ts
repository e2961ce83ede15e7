import { expect } from 'vitest';
import { gatherInventory } from '../../src/inventory/gather.ts';
import { checkInventory } from '../../src/inventory/read.ts';
import { BIN, exec, scratch } from '../support/index.ts';

/** A recording made by hand. A key that starts with `/` is a file of the host, and any other the output of a command. */
export function recording(platform, texts, index = {}) {
  const named = Object.entries(texts).map(([key, text]) => [
    key.startsWith('/') ? `files${key}` : `commands/${key}.txt`,
    text,
  ]);
  const stated = JSON.stringify({ format: 1, platform, time: '2024-05-01T12:00:00Z', ...index });
  return scratch({ ...Object.fromEntries(named), 'recording.json': stated });
}

/** The inventory of such a recording, as its JSON would read, checked against the schema. */
export async function replay(platform, texts, index, options = { full: true }) {
  const inventory = await gatherInventory({ replay: recording(platform, texts, index), ...options });
  return checkInventory(JSON.parse(JSON.stringify(inventory)), 'the inventory');
}

const KEY = 'AAAAC3NzaC1lZDI1NTE5AAAAIAABAgMEBQYHCAkKCwwNDg8QERITFBUWFxgZGhscHR4f';
const stanza = (name, version, maintainer, status = 'install ok installed') =>
  `Package: ${name}\nStatus: ${status}\nMaintainer: ${maintainer}\nArchitecture: amd64\nVersion: ${version}\nDescription: x\n Package: not-one\n\n`;
const socket = (address, port, state, uid, inode) =>
  `   0: ${address}:${port} ${'0'.repeat(address.length)}:0000 ${state} 00000000:00000000 00:00000000 00000000 ${uid}        0 ${inode} 1\n`;
const status = (name, parent, uid = 0) => `Name:\t${name}\nPPid:\t${parent}\nUid:\t${uid}\t${uid}\t${uid}\t${uid}\n`;

/** A Linux server with something in every section, much of it private. */
export const SERVER = {
  '/proc/sys/kernel/hostname': 'abc-10.1.2.3\n',
  '/proc/sys/kernel/osrelease': '6.1.0-abc-10.1.2.3\n',
  '/proc/sys/kernel/version': '#1 SMP\n',
  '/proc/sys/kernel/arch': 'x86_64\n',
  '/proc/sys/kernel/random/boot_id': 'b007b007-0000-4000-8000-00000000b007\n',
  '/proc/sys/vm/swappiness': '60\n',
  '/proc/sys/net/core/somaxconn': '4096\n',
  '/proc/sys/net/core/netdev_rss_key': 'de:ad:be:ef\n',
  '/proc/sys/net/ipv4/conf/eth0.100/forwarding': '1\n',
  '/proc/sys/net/ipv6/conf/eth0/stable_secret': 'dead::beef\n',
  '/proc/cmdline': 'root=/dev/sda1 ip=10.1.2.3 rd.luks.password=hunter2\n',
  '/proc/stat': 'cpu 1 2 3\nbtime 1714500000\n',
  '/proc/uptime': '64800.55 1.0\n',
  '/proc/loadavg': '0.50 0.25 0.10 1/100 999\n',
  '/proc/cpuinfo': [0, 1, 2, 3]
    .map(
      (id) =>
        `processor\t: ${id}\nvendor_id\t: GenuineIntel\nmodel name\t: Xeon\ncpu MHz\t: 1200.4\nphysical id\t: 0\ncore id\t: ${id % 2}\nflags\t: fpu avx2\n`,
    )
    .join('\n'),
  '/proc/meminfo':
    'MemTotal: 8388608 kB\nMemFree: 1024 kB\nMemAvailable: 2048 kB\nHugePages_Total: 4\nHugepagesize: 2048 kB\n',
  '/proc/swaps': 'Filename Type Size Used Priority\n/srv/swap\\040file file 1024 1 -2\n',
  '/proc/modules': 'ixgbe 1 0 - Live 0x0\next4 1 0 - Live 0x0\n',
  '/dev/kmsg': '6,1,1500000,-;eth0: link is up\n SUBSYSTEM=net\n',
  '/proc/self/cgroup': '0::/system.slice/app.service\n',
  '/proc/self/mountinfo':
    '1 0 8:1 / / rw - ext4 /dev/sda1 rw,usrquota\n2 1 0:2 / /sys/fs/cgroup rw - cgroup2 none rw\n' +
    '3 1 0:3 / /home/far rw - nfs4 filer:/home rw\n4 1 0:4 / /mnt/my\\040share rw shared:1 - cifs //filer/share rw,password=hunter2\n',
  '/sys/fs/cgroup/system.slice/memory.max': '134217728\n',
  '/sys/fs/cgroup/system.slice/app.service/memory.max': 'max\n',
  '/sys/fs/cgroup/system.slice/app.service/cpu.max': '150000 100000\n',
  '/sys/class/dmi/id/sys_vendor': 'Dell Inc.\n',
  '/sys/class/dmi/id/product_name': 'PowerEdge R640\n',
  '/sys/class/dmi/id/product_serial': 'SERIAL77\n',
  '/sys/class/dmi/id/product_uuid': '4c4c4544-0037-3710-8037-b7c04f373737\n',
  '/sys/devices/system/cpu/cpu0/cpufreq/scaling_governor': 'performance\n',
  '/sys/devices/system/cpu/cpu0/cpufreq/cpuinfo_max_freq': '3200000\n',
  '/sys/devices/system/cpu/cpu0/cache/index0/level': '3\n',
  '/sys/devices/system/cpu/cpu0/cache/index0/size': '8192K\n',
  '/sys/devices/system/cpu/cpu0/cache/index0/shared_cpu_list': '0-2,3\n',
  '/sys/devices/system/node/node0/cpulist': '0-3\n',
  '/sys/bus/pci/devices/0000:3b:00.0/uevent': 'DRIVER=ixgbe\nPCI_CLASS=20000\nPCI_ID=8086:10FB\n',
  '/usr/share/misc/pci.ids': '#\n8085  Other\n\t10fb  Wrong\n8086  Intel Corporation\n\t10fb  82599ES\n8087  Next\n',
  '/sys/block/sda/size': '2048\n',
  '/sys/block/sda/device/serial': 'DISKSERIAL\n',
  '/sys/block/sda/queue/scheduler': 'none [bfq]\n',
  '/proc/net/dev': 'Inter-| Receive\n face |bytes\n  eth0: 1 2\n',
  '/proc/net/if_inet6': '20010db8000000000000000000000007 02 40 00 80 eth0\n',
  getifaddrs: 'eth0 10.1.2.3/24 52:54:00:12:34:56\neth0:1 192.0.2.9/28 52:54:00:12:34:56\n',
  ...Object.fromEntries(
    Object.entries({
      address: '52:54:00:12:34:56',
      flags: '0x1003',
      carrier: 1,
      mtu: 9000,
      speed: 10000,
      duplex: 'full',
    }).map(([name, value]) => [`/sys/class/net/eth0/${name}`, `${value}\n`]),
  ),
  '/proc/net/route': 'Iface Destination Gateway\neth0\t00000000\t0102010A\t0003\t0\t0\t100\t00000000\t0\t0\t0\n',
  '/proc/net/tcp': `  sl\n${socket('00000000', '0016', '0A', 0, 11)}${socket('0100007F', '1F90', '0A', 1000, 12)}${socket('00000000', '0017', '0A', 0, 14)}${socket('00000000', '0050', '0A', 0, 15)}`,
  '/proc/net/udp6': `  sl\n${socket('00000000000000000000000001000000', '007B', '07', 0, 13)}`,
  '/proc/1/status': status('init', 0),
  '/proc/10/status': status('sshd', 1),
  '/proc/10/cgroup': '0::/system.slice/ssh.service\n',
  '/proc/20/status': status('python3', 1, 1000),
  '/proc/20/cmdline': '/usr/bin/python3\0/opt/app/serve.py\0--password=two words\0',
  '/proc/30/status': status('clockd', 1),
  '/proc/40/status': status('xinetd', 1),
  '/proc/50/status': status('nginx', 60),
  '/proc/60/status': status('nginx', 1),
  '/etc/init.d/clock': 'DAEMON=/usr/sbin/clockd\n',
  '/etc/rc2.d/S01clock': '',
  '/etc/machine-id': '0123456789abcdef0123456789abcdef\n',
  '/etc/os-release': 'PRETTY_NAME="Debian GNU/Linux 12 (bookworm)"\nID=debian\nVERSION_ID="12"\n',
  '/etc/debian_version': '12.5\n',
  '/etc/hosts': '#Beschreibung: Payroll: the old one\n# Seriennummer: INV-0042\n10.1.2.3 abc # us\n',
  '/etc/fstab': 'filer:/home /home/far nfs4 defaults 0 0\n',
  '/etc/resolv.conf': 'nameserver 10.1.2.53\nsearch corp.example\n',
  '/etc/passwd':
    'root:$6$salt$aaaaaaaaaaaaaaaaaaaaaaaa:0:0:root:/root:/bin/sh\ndeploy:x:1000:1000:Deploy,,,:/home/deploy:/bin/sh\nfaraway:x:1001:1001::/home/far/away:/bin/sh\n+::::::\n',
  '/etc/group': 'sudo:x:27:deploy\n',
  '/home/deploy/.ssh/authorized_keys': `# old\ncommand="echo ssh-rsa AAAAfake",no-pty ssh-ed25519 ${KEY} build host\n`,
  '/home/far/away/.rhosts': 'never read\n',
  '/root/.rhosts': 'filer root\n',
  '/etc/hosts.equiv': '+\n',
  '/etc/cron.d/backup': 'TOKEN=hunter2\n0 3 * * * root mysqldump -uroot -phunter2 db\n',
  '/etc/cron.d/backup.dpkg-old': '0 4 * * * root old\n',
  '/var/spool/cron/crontabs/deploy': '@reboot /opt/app/serve.py\n',
  '/etc/systemd/system/multi-user.target.wants/ssh.service': '',
  '/etc/systemd/system/timers.target.wants/trim.timer': '',
  '/usr/lib/systemd/system/trim.timer': '[Timer]\nOnCalendar=weekly\n',
  '/usr/lib/systemd/system/trim.service': '[Service]\nExecStart=/sbin/fstrim -a\n',
  '/etc/xinetd.d/both': 'service telnet\n{\n disable = no\n}\nservice echo\n{\n disable = yes\n}\n',
  '/var/lib/dpkg/status':
    stanza('openssh-server', '1:9.2p1-2', 'Team <debian-ssh@lists.debian.org>') +
    stanza('tiny', '1.0-1', 'A maintainer <someone@example.org>') +
    stanza('agent', '2.0', 'Vendor <support@example.com>') +
    stanza('rebuilt', '3.0-1', 'Team <team@debian.org>') +
    stanza('gone', '1', 'Team <team@debian.org>', 'deinstall ok config-files'),
  '/var/lib/dpkg/info/openssh-server.list': '/.\n/sbin/sshd\n',
  '/var/lib/dpkg/info/tiny.list': '/.\n/usr/share/doc/tiny/copyright\n/usr/share/doc/tiny/changelog.Debian.gz\n',
  '/var/lib/apt/lists/repo.example_dists_stable_InRelease': 'Origin: Example\n',
  '/var/lib/apt/lists/repo.example_dists_stable_main_binary-amd64_Packages': 'Package: rebuilt\nVersion: 3.0-1\n',
  '/var/sadm/softinfo/PACKAGES': '# by hand\nmatlab 2020a\n',
  built: 'libpcap\t1.10.3\t2024-04-01T00:00:00Z\tabc123\tbundle.tar\n',
  repquota:
    '*** Report for user quotas on device /dev/sda1\nUser used soft hard\n-----\n#1000 +- 2048 1024 4096 6days 1 0 0\n',
  '/etc/cups/printers.conf':
    '<DefaultPrinter hall>\nInfo In the hall\nDeviceURI smb://print:hunter2@filer/hall\n</DefaultPrinter>\n',
  '/etc/chrony/chrony.conf': 'pool time.corp.example iburst\n',
  '/etc/postfix/main.cf': '#relayhost = old\nrelayhost = [mail.corp.example]:587\n',
  '/etc/rsyslog.conf': 'mail.* -/var/log/mail\n#*.* @old\nauth.* @@logs.corp.example:6514\n',
  '/etc/rsyslog.d/50.conf': '*.* action(type="omfwd"\n  Target="10.1.2.9" Port="515")\n',
};

export const SERVER_INDEX = {
  space: { '/': { size: 1000, used: 400, available: 500 }, '/home/far': { size: 1, used: 1, available: 1 } },
  folders: Object.fromEntries([10, 20, 30, 40, 50, 60].map((pid) => [`/proc/${pid}/fd`, ['3']])),
  links: {
    ...Object.fromEntries(
      Object.entries({ 10: 11, 20: 12, 30: 13, 40: 14, 50: 15, 60: 15 }).map(([pid, inode]) => [
        `/proc/${pid}/fd/3`,
        `socket:[${inode}]`,
      ]),
    ),
    '/proc/10/exe': '/usr/sbin/sshd (deleted)',
    '/proc/20/exe': '/usr/bin/python3.11',
    '/proc/30/exe': '/usr/sbin/clockd',
    '/sys/class/net/eth0/device/driver': '../../bus/pci/drivers/ixgbe',
    '/usr/lib64/libpcap.so.1': 'libpcap.so.1.9.1',
    '/etc/localtime': '/usr/share/zoneinfo/Europe/Berlin',
  },
};

/**
 * Runs a shell script as root in namespaces of its own, where it sees no other process, and all that it starts ends with it.
 * `wait_for COMMAND...` repeats a command until it succeeds.
 */
export async function inOwnHost(script, cwd) {
  const start = `ip link set lo up; ip link add a0 type veth peer name a1; ip link set a0 up; ip link set a1 up
    wait_for() { n=0; until "$@" >/dev/null 2>&1; do n=$((n+1)); [ $n -lt 450 ] || { echo "never: $*" >&2; exit 1; }; sleep 0.1; done; }`;
  const args = ['-nmpf', '--mount-proc', '--kill-child', 'sh', '-ec', `${start}\n${script}`];
  const { code, stdout, stderr } = await exec('unshare', args, {
    cwd,
    env: { PATH: `${BIN}:/usr/sbin:/usr/bin:/sbin:/bin` },
  });
  expect(code, stderr).toBe(0);
  return stdout;
}
