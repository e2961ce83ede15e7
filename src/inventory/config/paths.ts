// Which files the `config_files` section covers, and which of them are never opened.
import type { Platform } from '../model.ts';
import { baseName, words } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

/** The owner's list, with one path or pattern on each line. */
export const OWNER_LIST = '/etc/brig/FILES';

const under = (folder: string, names: string): string[] => words(names).map((name) => `${folder}/${name}`);

const SENSORS = `suricata/*.yaml suricata/*.config suricata/*.conf zeek/*.cfg zeek/site/local.zeek snort/*.conf snort/*.lua`;

/** The engines' settings in Brig's prefix. */
export const PREFIX_FILES: readonly string[] = under('etc', SENSORS);

/** Files that programs rewrite by themselves, such as resolv.conf, are left out. */
const COMMON = [
  ...under(
    '/etc',
    `ssh/sshd_config ssh/sshd_config.d ssh/ssh_config ssh/ssh_config.d sudoers sudoers.d doas.conf pam.d pam.conf
    passwd group hosts hosts.allow hosts.deny nsswitch.conf fstab exports shells profile crontab sysctl.conf
    syslog.conf newsyslog.conf ntp.conf krb5.conf inetd.conf rc.local postfix/main.cf postfix/master.cf brig/FILES`,
  ),
  ...under('/usr/local/etc', `${SENSORS} node.cfg networks.cfg zeekctl.cfg sudoers sudoers.d doas.conf`),
  ...under('/opt/zeek', 'etc/*.cfg share/zeek/site/local.zeek'),
  ...under('/usr/local/zeek', 'etc/*.cfg share/zeek/site/local.zeek'),
];

export const SYSTEM_FILES: Record<Platform, readonly string[]> = {
  Linux: [
    ...COMMON,
    ...under(
      '/etc',
      `${SENSORS} shadow gshadow login.defs securetty environment profile.d security/*.conf security/limits.d
      sysctl.d modprobe.d modules modules-load.d udev/rules.d ld.so.conf ld.so.conf.d ld.so.preload default/grub
      default/irqbalance sysconfig/irqbalance selinux/config audit/auditd.conf audit/rules.d cron.d anacrontab
      systemd/*.conf systemd/network systemd/system/*.service systemd/system/*.timer systemd/system/*.d
      network/interfaces network/interfaces.d netplan sysconfig/network-scripts/ifcfg-* NetworkManager/NetworkManager.conf
      nftables.conf iptables sysconfig/iptables sysconfig/ip6tables firewalld/firewalld.conf firewalld/zones/*.xml ufw/*.rules
      rsyslog.conf rsyslog.d syslog-ng/syslog-ng.conf logrotate.conf chrony.conf chrony/chrony.conf ntpsec/ntp.conf
      sssd/sssd.conf snmp/snmpd.conf apt/sources.list apt/sources.list.d yum.repos.d dnf/dnf.conf apk/repositories pacman.conf`,
    ),
  ],
  FreeBSD: [
    ...COMMON,
    ...under(
      '/etc',
      `master.passwd rc.conf rc.conf.local rc.conf.d login.conf login.access pf.conf ipfw.rules jail.conf devfs.rules
      periodic.conf ttys cron.d syslog.d pkg/*.conf security/audit_control mail/mailer.conf`,
    ),
    ...under('/boot', 'loader.conf loader.conf.local loader.conf.d'),
    ...under('/usr/local/etc', 'rc.conf.d pkg/repos'),
  ],
  Darwin: [
    ...COMMON,
    ...under('/etc', 'pf.conf pf.anchors auto_master paths paths.d zshrc zprofile bashrc security/audit_control'),
    ...under('/opt/homebrew/etc', SENSORS),
    '/Library/LaunchDaemons/*.plist',
  ],
};

const SECRET_NAMES = [
  String.raw`(?:g?shadow|o?passwd|master\.passwd|s?pwd\.db|smbpasswd|sasl_passwd|passdb)(?:[-.~].*)?`,
  String.raw`\.?(?:htpasswd|htdigest|netrc|pgpass|git-credentials|smbcredentials|credentials|secrets?|passwords?|token)(?:\..*)?`,
  String.raw`.*[._-](?:keys?|keytab|p12|pfx|jks|keystore|ppk|kdbx|secrets?|passwd|htpasswd|passwords?|pass|psk)(?:\.(?:bak|old|orig|txt|pem|der))?~?`,
  String.raw`id_(?:rsa|dsa|ecdsa|ed25519).*|.*priv(?:ate)?[_-]?key.*|keys?|key\.\w+|secring\.gpg`,
  String.raw`(?!.*(?:cert|chain|\bca\b)).*\.pem`,
];
const SECRET_FILE = new RegExp(`^(?:${SECRET_NAMES.join('|')})$`, 'i');
const SECRET_FOLDER =
  /\/(?:ssl\/private|tls\/private|wireguard|private-keys-v1\.d|dslocal|Keychains|secrets|credstore)\//;

/** Whether the path is that of a private key or a password file. */
export function isSecretFile(path: string): boolean {
  // PAM has a policy for each program, including one named passwd.
  if (path.endsWith('.pub') || /\/pam\.d\/[^/]+$/.test(path)) return false;
  return SECRET_FOLDER.test(path) || SECRET_FILE.test(baseName(path));
}

/** The paths that a pattern names, under `base`. `*` and `?` work in any part, and as in a shell they skip hidden names. */
export function expandPattern(probe: Probe, pattern: string, base: string = ''): string[] {
  let found = [base];
  for (const part of pattern.split('/').filter(Boolean)) {
    if (!/[*?]/.test(part)) {
      found = found.map((folder) => `${folder}/${part}`);
      continue;
    }
    const source = part
      .replace(/[\\^$.+()[\]{}|]/g, '\\$&')
      .replace(/\*+/g, '.*')
      .replaceAll('?', '.');
    const names = new RegExp(`^${part.startsWith('.') ? '' : '(?!\\.)'}${source}$`, 's');
    found = found.flatMap((folder) =>
      (probe.stat(folder || '/') ? (probe.folder(folder || '/') ?? []) : [])
        .filter((name) => names.test(name))
        .map((name) => `${folder}/${name}`),
    );
  }
  return found;
}
