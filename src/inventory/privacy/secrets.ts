// Secrets are masked whatever the privacy rules say. Each pattern starts at a fixed word, which keeps matching time linear.

export const MASK = '[secret]';

const LAST_WORD =
  'pass(?:word|wd|-?phrase|code)?2?|pwd?|secret|token|key|credentials?|auth|bearer|otp|psk|community|(?:oink|reg|(?:access|auth|activation|licen[sc]e|subscription|etpro)[_-]?)code';
const SURE_WORD = 'passw(?:or)?d|secret|token|api[_-]?key';
const NOT_THE_SECRET = 'file|path|dir|fd|stdin|command|url|type|name|ttl|length|timeout|lifetime';
/** How the name of a secret ends: as `db-password`, or as `SECRET_KEY_BASE` but not `password-file`. */
const WORD = String.raw`${LAST_WORD}|(?:${SURE_WORD})(?![\w.-]{0,40}(?:${NOT_THE_SECRET})\b)[_.-][\w.-]{1,40}`;
/** One shell word, quotes and all. */
const VALUE = String.raw`(?:"(?:[^"\\]|\\.)*"|'[^']*'|\S)+`;

const CODE = String.raw`\d{15,}|[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|(?=[a-z]*\d)(?=\d*[a-z])[a-z\d]{24,}`;

/** Programs that take a password after a short flag, or at a fixed place. */
const SHORT_FLAGS: [programs: string, flag: string][] = [
  ['mysql|mariadb|7z|rar', '-p'],
  ['sshpass|mongo|docker login|podman login|useradd|usermod|rabbitmqadmin|ncftp', '-p ?'],
  ['redis-|valkey-', '-a ?'],
  ['ipmitool|mosquitto_|sqlcmd|zip', '-P ?'],
  ['ldap', '-w ?'],
  ['snmp(?:get|walk|set|bulk|trap[^d])', '-[cAX] ?'],
  ['openssl|ss-?(?:server|local)', '-k '],
  ['\\w{0,4}freerdp', '/p:'],
  ['lftp', String.raw`-u ?[^\s,]{1,64},`],
  ['mysqladmin|mariadb-admin', 'password '],
  ['htpasswd', String.raw`-\w{0,4}b\w{0,4} \S{1,256} \S{1,64} `],
  ['sqlplus|sqlldr|expdp|impdp|rman', String.raw`[\w=$#]{1,64}/`],
];

const READS_PASSWORD = String.raw`sudo -\w*S|[^|;&\n]{0,200}?(?:passwd|kinit|cryptsetup|--pass\w+-(?:stdin|fd))`;

/** What a pattern's first group matched stays; the rest is masked. */
const PATTERNS: [source: string, flags: string][] = [
  ['()-----BEGIN [A-Z ]{0,20}PRIVATE KEY[^]*?(?:-----END [A-Z ]{0,30}-----|$)', 'g'],
  [String.raw`()\$(?:[1567y]|2[abxy]?|gy|apr1|sha1|md5|argon2[a-z]{1,2}|scrypt)\$[\w./$=,+]{16,}`, 'g'],
  // dracut's iscsi:USER:PASSWORD:TARGET_USER:TARGET_PASSWORD@HOST
  [String.raw`(\biscsi:(?!//)[^\s:@]{0,256}:)\S{1,600}(?=@)`, 'gi'],
  [String.raw`(set[_-]credential(?:[_-]binary)?=[^\s:]{1,256}:|wireless_w(?:pa|ep)=|DHHC-1:)${VALUE}`, 'gi'],
  // The user=NAME%PASSWORD of a CIFS mount, the password of a CARP address, and the code in PulledPork's rule_url.
  [String.raw`(\buser(?:name)?=[^\s,%&]{1,64}%)[^\s,]+`, 'g'],
  [String.raw`(\bvhid \d+ (?:\w{1,16} \w{1,16} ){0,4}pass )[^\s'"]+`, 'g'],
  [String.raw`(\.(?:tar\.gz|tgz|zip|rules)[|/])(?=[a-z]*\d)[\w-]{12,}(?![\w./-])`, 'gi'],
  // A subscription's code as a part of a URL's path: a long number, a UUID, or a long run of letters and digits.
  [String.raw`(?<=://[^\s'"]{1,300})([/|])(?:${CODE})(?![\w-])`, 'gi'],
  [String.raw`(\bcrypt [\w:()-]{1,64} )[\da-f]{32,}`, 'gi'],
  [String.raw`(://[^\s/:@[]{0,256}:)(?!\d+/)(?:[^\s/]{1,256}|[^\s@]{1,256})(?=@)`, 'g'],
  [String.raw`(\w(?<!mailto):)[^\s:/]{1,256}(?=@(?!sha256:)[\w[])`, 'g'],
  [String.raw`(jdbc:oracle:\w+:\w+/)[^\s@]+`, 'g'],
  [String.raw`([?&](?:[\w-]{0,20}signature|sig|code|licen[sc]e|subscription)=)[^\s&'"]+`, 'gi'],
  [String.raw`(://)\w{20,256}(?=@)`, 'g'],
  [String.raw`(['"](?:(?:proxy-)?authorization|cookie): ?)[^'"\n]+`, 'gi'],
  [String.raw`((?:authorization|cookie|-key|${SURE_WORD}): ?(?:(?:bearer|basic|token) )?)[^\s'"]+`, 'gi'],
  [String.raw`((?:${WORD})\\?['"] ?: ?\\?['"])[^'"]+`, 'gi'],
  [String.raw`((?:identified (?:with \w+ )?by|\spassword) ['\\]*')[^'\\]+`, 'gi'],
  [String.raw`(\b(?:echo|printf) )[^|;&\n]{1,500}?(?= ?\| ?(?:${READS_PASSWORD}))`, 'g'],
  [`((?:${WORD})=)${VALUE}`, 'gi'],
  [String.raw`((?:^|\s)--?[\w.-]{0,40}?(?:${WORD})\s+)(?!-)${VALUE}`, 'gi'],
  [String.raw`(\s-pass(?:in|out) pass:)${VALUE}`, 'g'],
  [
    String.raw`(\s(?:-[fksSL]{0,4}[uU]|--user(?:name)?|--proxy-user)(?![ =]?\d+:\d+(?:\s|$))[ =]?['"]?[^\s:%'"+]{1,64}[:%])[^\s'"]+`,
    'g',
  ],
  [String.raw`()\b(?:gh[opsu]_|github_pat_|glpat-|xox[abps]-|sk-|[sr]k_live_|AKIA|eyJhbGci)[\w.-]{16,}`, 'g'],
  [String.raw`(hooks\.slack\.com/services/|/api/webhooks/|api\.telegram\.org/bot)[\w/:-]+`, 'g'],
  ...SHORT_FLAGS.map(([programs, flag]): [string, string] => [
    String.raw`(\b(?:${programs})[^|;&\n]{0,1000}?\s${flag})(?!-)${VALUE}`,
    'g',
  ]),
];

/** A quick first test: every pattern above needs one of these strings, and most values have none. */
const MAY_HOLD_SECRET =
  /[=$"'|@]|crypt |\.(?:t?gz|zip|rules)\/|dhhc|sql|pdp|rman|slack|webhook|telegram|:\/\/|(?:^|\s)-[-a-z]|(?:tion|key|token|cookie|secret):|pass|\/p:|gh._|_pat_|glpat-|sk-|k_live|xox|akia|eyj/i;

let patterns: RegExp[] | undefined;

/** The text with its passwords, password hashes, tokens and private keys masked. */
export function maskSecrets(text: string): string {
  if (!MAY_HOLD_SECRET.test(text)) return text;
  patterns ??= PATTERNS.map(([source, flags]) => new RegExp(source, flags));
  return patterns.reduce((masked, pattern) => masked.replace(pattern, `$1${MASK}`), text);
}

/** A Mac's firmware keeps the keys of its Wi-Fi networks and Bluetooth devices. */
const SECRET_NAME =
  /(?:[_.]key|secret|passw(?:or)?d|passphrase|token|psk|current-network|preferred-networks|bluetooth\w*info)$|-token-|security-password/i;

/** Whether a setting of this name holds a secret, as `net.core.netdev_rss_key` and `stable_secret` do. */
export function isSecretName(name: string): boolean {
  return SECRET_NAME.test(name);
}

/**
 * A tree with the secrets masked in all its texts, and without the keys that `isSecret` picks.
 * Most parts hold no secret, and are shared with the original rather than copied.
 */
export function withoutSecrets(tree: unknown, isSecret?: (key: string) => boolean): unknown {
  // Thousands of listeners may have one command line.
  const masked = new Map<string, string>();
  const clean = (value: unknown): unknown => {
    if (typeof value === 'string') {
      if (!MAY_HOLD_SECRET.test(value)) return value;
      if (!masked.has(value)) masked.set(value, maskSecrets(value));
      return masked.get(value);
    }
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return value.map(clean);
    let result = value as Record<string, unknown>;
    for (const key of Object.keys(value)) {
      const child = isSecret?.(key) ? undefined : clean(result[key]);
      if (child === result[key]) continue;
      if (result === value) result = { ...value };
      if (child === undefined) delete result[key];
      else result[key] = child;
    }
    return result;
  };
  return clean(tree);
}
