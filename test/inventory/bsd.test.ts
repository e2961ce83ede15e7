// The commands of macOS and FreeBSD of which there is no real recording, as their manual pages describe them.
import { expect, test } from 'vitest';
import { hostUuid } from '../../src/inventory/pseudonym.ts';
import { replay } from './support.ts';

const plist = (body) => `<?xml version="1.0"?><plist version="1.0">${body}</plist>`;
const attribute = (name, value) => `<key>dsAttrTypeStandard:${name}</key><array><string>${value}</string></array>`;

const MAC = {
  sysctl:
    'kern.hostname: lab-mac.local\nkern.osrelease: 23.5.0\nhw.ncpu: 2\nhw.memsize: 1024\nvm.swapfileprefix: /System/Volumes/VM/swapfile\n',
  ioreg:
    '+-o J314sAP  <class IOPlatformExpertDevice>\n  {\n    "model" = <"MacBookPro18,3">\n    "IOPlatformSerialNumber" = "MACSERIAL"\n    "IOPlatformUUID" = "AAAA1111-2222-3333-4444-555566667777"\n  }\n',
  'ioreg-pci':
    '+-o GFX0@2  <class IOPCIDevice>\n  {\n    "vendor-id" = <86800000>\n    "device-id" = <a53e0000>\n    "class-code" = <00000300>\n    "pcidebug" = "0:2:0"\n  }\n',
  nvram: 'boot-args\t-v\nfmm-mobileme-token-FMM\tbplist00%01\ncurrent-network\t%01home%00\n',
  mount: '/dev/disk3s1 on / (apfs, local)\n//u@filer/s on /Volumes/s (smbfs, nodev)\n',
  df: 'Filesystem 1024-blocks Used Available Capacity iused ifree %iused Mounted on\n/dev/disk3s1 100 10 50 17% 1 2 0% /\n',
  lsof: 'p300\ncpostgres\nLlab\nf7\ntIPv4\nPTCP\nn127.0.0.1:5432\nTST=LISTEN\nTQR=0\nf8\ntIPv4\nPTCP\nn*:999\nTQR=0\nTST=CLOSED\np400\ncagent\nf3\ntIPv4\nPUDP\nn*:6000\n',
  'netstat-an': 'tcp4 0 0 127.0.0.1.5432 *.* LISTEN\ntcp46 0 0 *.22 *.* LISTEN\nudp4 0 0 *.* *.*\n',
  ps: 'USER PID PPID COMMAND\nroot 1 0 /sbin/launchd\nlab 300 1 /opt/homebrew/opt/postgresql@16/bin/postgres -D /data\nroot 400 1 /usr/local/bin/agent\n',
  'pkgutil-file': 'volume: /\npath: /usr/local/bin/agent\n\npkgid: org.example.tool\npkg-version: 2\n',
  'launchctl-list': 'PID\tStatus\tLabel\n300\t0\thomebrew.mxcl.postgresql\n-\t0\tapplication.com.x.1.2\n',
  pkgutil: 'package-id: com.apple.pkg.Core\nversion: 14.5\nvolume: /\npackage-id: org.example.tool\nversion: 2\n',
  '/opt/homebrew/Cellar/wget/1.24/INSTALL_RECEIPT.json': '{}',
  '/Library/LaunchDaemons/a.plist': plist(
    '<dict><key>Label</key><string>org.example.nightly</string><key>Program</key><string>/bin/job</string><key>StartCalendarInterval</key><dict><key>Hour</key><integer>3</integer></dict></dict>',
  ),
  '/Library/LaunchDaemons/org.example.binary.plist': 'bplist00',
  'dscl-users': plist(`<array><dict>${attribute('RecordName', 'lab')}${attribute('UniqueID', 501)}</dict></array>`),
  tcpdump: 'tcpdump version 4.99.1\nlibpcap version 1.10.1\n',
};

test('a Mac', async () => {
  const host = await replay('Darwin', MAC);
  expect(host.uuid).toBe(hostUuid('AAAA1111-2222-3333-4444-555566667777'));
  expect(host).toMatchObject({
    system: { hostname: 'lab-mac.local', model: 'MacBookPro18,3', serial_number: 'MACSERIAL' },
    pci: [{ slot: '0000:00:02.0', class: 'Display controller', vendor_id: '8086', device_id: '3ea5' }],
    partitions: [
      { mountpoint: '/', fstype: 'apfs', used: 10240 },
      { mountpoint: '/Volumes/s', remote: true },
    ],
    listeners: [
      { port: 22, address: '::' },
      { port: 5432, user: 'lab', package: 'postgresql@16', started_by: 'launchd homebrew.mxcl.postgresql' },
      { port: 6000, package: 'org.example.tool' },
    ],
    packages: [
      { third_party: false },
      { name: 'org.example.tool', third_party: true },
      { name: 'wget', version: '1.24' },
    ],
    services: [{ name: 'homebrew.mxcl.postgresql' }, { name: 'org.example.binary' }, { name: 'org.example.nightly' }],
    cron: [{ schedule: '* 3 * * *', command: '/bin/job', user: 'root' }],
    users: [{ name: 'lab', uid: 501 }],
    pcap_version: 'libpcap version 1.10.1',
  });
  expect(host.firmware).toEqual({ 'boot-args': '-v' });
  expect(host.status.listeners.fields.pid).toBe('denied');
  expect(JSON.stringify(await replay('Darwin', MAC, {}, {}))).not.toMatch(/lab-mac|MACSERIAL|AAAA1111|Volumes/i);
});

const FREEBSD = {
  sysctl:
    'kern.osrelease: 14.1-RELEASE\nkern.version: FreeBSD 14.1-RELEASE\n    builder@gate.example:/usr/obj/sys/GATE\n\nkern.hostname: gate.example\nhw.ncpu: 1\n',
  'netstat-r':
    'Internet:\nDestination Gateway Flags Nhop# Mtu Netif Expire\n0.0.0.0 192.0.2.1 UGS 5 1500 em0\n\nInternet6:\nDestination Gateway Flags Nhop# Mtu Netif Expire\n::/0 fe80::1%em0 UG 6 1500 em0\n',
  'freebsd-version': '14.1-RELEASE-p5\n',
  kenv: 'smbios.system.maker="Supermicro"\nsmbios.system.serial="0123456789"\nkern.geom.eli.passphrase="hunter2"\n',
  'geom-disk':
    'Geom name: ada0\nProviders:\n1. Name: ada0\n   Mediasize: 500107862016 (466G)\n   descr: SSD 860\n   ident: DISKSERIAL\n   rotationrate: 0\n',
  sockstat:
    'USER COMMAND PID FD PROTO LOCAL ADDRESS RAW_KEYS ADDRESS\nroot nginx 700 6 tcp4 *:80 *:*\nwww nginx 701 6 tcp4 *:80 *:*\n',
  ps: 'USER PID PPID COMMAND\nroot 1 0 /sbin/init\nroot 700 1 nginx: master process\nwww 701 700 nginx: worker process\n',
  procstat:
    '  PID COMM OSREL PATH\n  700 nginx 1401000 /usr/local/sbin/nginx\n  701 nginx 1401000 /usr/local/sbin/nginx\n',
  'pkg-which': '/usr/local/sbin/nginx was installed by package nginx-lite-1.26.2_1,3\n',
  pkg: 'nginx-lite 1.26.2_1,3 FreeBSD:14:amd64 FreeBSD\nown 1 FreeBSD:14:amd64 unknown-repository\n',
  '/usr/local/etc/rc.d/nginx': '',
  '/etc/defaults/rc.conf': 'cron_enable="YES" # Run it.\nsyslogd_enable="YES"\n',
  '/etc/rc.conf': 'nginx_enable=yes\nsyslogd_enable="NO"\n',
  '/etc/syslog.conf': '*.err\t/dev/console\n*.*\t@loghost\n',
  '/etc/mail/mailer.conf': 'sendmail /usr/libexec/dma\n',
  '/etc/mail/sendmail.cf': 'DS\n',
  '/etc/dma/dma.conf': 'SMARTHOST relay.example\n',
  '/etc/printcap': 'lp|Front desk:\\\n\t:rm=printhost:rp=front:\n',
};

test('a FreeBSD server', async () => {
  const host = await replay('FreeBSD', FREEBSD);
  expect(host).toMatchObject({
    system: { os: 'FreeBSD 14.1-RELEASE', patch_level: '14.1-RELEASE-p5', vendor: 'Supermicro' },
    routes: [
      { destination: 'default', gateway: '192.0.2.1', interface: 'em0', family: 'ipv4' },
      { destination: 'default', family: 'ipv6' },
    ],
    disks: [{ name: 'ada0', size: 500107862016, model: 'SSD 860', rotational: false }],
    listeners: [
      {
        pid: 700,
        executable: '/usr/local/sbin/nginx',
        package: 'nginx-lite',
        started_by: 'init script /usr/local/etc/rc.d/nginx',
      },
    ],
    packages: [{ third_party: false }, { third_party: true }],
    services: [{ name: 'cron' }, { name: 'nginx', file: '/usr/local/etc/rc.d/nginx' }],
    syslog: { daemon: 'syslogd', forwards: [{ host: 'loghost', port: 514, protocol: 'udp' }] },
    mail_server: { name: 'dma', relay: 'relay.example' },
    printers: [{ name: 'lp', device: 'lpd://printhost/front' }],
  });
  expect(JSON.stringify(host)).not.toMatch(/hunter2/);
  expect(host.system).not.toHaveProperty('serial_number');
  expect(JSON.stringify(await replay('FreeBSD', FREEBSD, {}, {}))).not.toMatch(/gate|builder|DISKSERIAL/i);
});

test('lines within a sysctl value that look like settings stay in it', async () => {
  const log =
    'Copyright\nda0: 300MB/s\nhw.acpi.x: changed\nkern.osrelease: again\nkern.maxfiles limit exceeded: see tuning(7)';
  const { sysctl } = await replay('FreeBSD', {
    sysctl: `kern.osrelease: 14\nkern.msgbuf: ${log}\nkern.hz: 100\nvm.uma.16 Bucket.size: 144\nhw.ncpu: 1\n`,
  });
  expect(sysctl).toEqual({
    'kern.osrelease': '14',
    'kern.msgbuf': log,
    'kern.hz': '100',
    'vm.uma.16 Bucket.size': '144',
    'hw.ncpu': '1',
  });
});
