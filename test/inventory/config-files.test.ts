import { readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { maskConfiguration } from '../../src/inventory/config/mask.ts';
import { isSecretFile } from '../../src/inventory/config/paths.ts';
import {
  BIN,
  brig,
  exec,
  lacksFile,
  lacksNamespaces,
  lacksRoot,
  lacksTool,
  savedForms,
  scratch,
  sh,
} from '../support/index.ts';
import { replay } from './support.ts';

const GATHER = join(BIN, 'gather');
const ONLY = ['--full', '--only', 'config_files'];

async function filesIn(cwd, ...args) {
  const { stdout, stderr, code } = await exec(GATHER, [...ONLY, ...args], { cwd });
  expect(code, stderr).toBe(0);
  const own = JSON.parse(stdout).config_files.filter(({ path }) => path.startsWith(cwd));
  return Object.fromEntries(own.map(({ path, ...rest }) => [path.slice(cwd.length + 1), rest]));
}

describe.skipIf(process.platform !== 'linux')('on this machine', () => {
  test('hash, owner and mode agree with the usual tools, and the text is kept only on request', async () => {
    const cwd = scratch({
      'app/a.conf': '\ufeffport = 1\r\npassword = S3CR3T\r\n',
      'app/sub/b.bin': 'a\0\x01b',
      'c.ini': '',
    });
    sh('chmod 4640 app/a.conf; mkfifo app/pipe; ln -s a.conf app/link; ln -s / app/everything', cwd);
    const listed = ['--config-file', 'app', '--config-file', `${cwd}/*.ini`, '--config-file', 'typo'];
    const plain = await filesIn(cwd, ...listed);
    expect(Object.keys(plain)).toEqual(['app/a.conf', 'app/link', 'app/pipe', 'app/sub/b.bin', 'c.ini', 'typo']);
    const [sha256, group] = [sh('sha256sum app/a.conf', cwd).slice(0, 64), sh('id -gn').trim()];
    expect(plain['app/a.conf']).toEqual({ sha256, size: 32, owner: userInfo().username, group, mode: '4640' });
    expect(plain['app/link']).toMatchObject({ sha256, target: 'a.conf' });
    expect([plain['app/pipe'].note, plain.typo.note]).toEqual([
      'not a regular file',
      expect.stringMatching(/not found/),
    ]);
    const withText = await filesIn(cwd, ...listed, '--config-text');
    expect(withText['app/a.conf'].text).toBe('port = 1\npassword = [secret]\n');
    expect(withText['app/sub/b.bin'].note).toBe('not a text file');
  });

  test.skipIf(lacksTool('strace') || lacksTool('ssh-keygen'))('keys and password files are not opened', async () => {
    const cwd = scratch({ 'etc/.htpasswd': 'a:S3CR3T\n' });
    sh(
      'ssh-keygen -q -t ed25519 -N "" -f etc/ssh_host_key; ln -s ssh_host_key etc/innocent; cp etc/ssh_host_key etc/odd',
      cwd,
    );
    const args = [...ONLY, '--config-text', '--config-file', 'etc', '--config-file', '/etc/shadow'];
    const { stdout } = await exec('strace', ['-f', '-o', 'calls', '-e', 'trace=openat,open', GATHER, ...args], { cwd });
    const opened = readFileSync(join(cwd, 'calls'), 'utf8').replace(/.*O_PATH.*/g, '');
    expect(opened).toContain('ssh_host_key.pub"');
    expect(opened).not.toMatch(/(?:ssh_host_key|innocent|htpasswd|shadow)"/);
    expect(stdout).not.toMatch(/S3CR3T|b3BlbnNzaC1rZXk/);
    expect(JSON.parse(stdout).config_files.find(({ path }) => path.endsWith('/ssh_host_key'))).toMatchObject({
      mode: '0600',
    });
  });

  test.skipIf(lacksRoot() || lacksNamespaces() || lacksTool('sshd'))(
    'a line added to sshd_config is a difference',
    async () => {
      const cwd = scratch({ sshd_config: 'Port 22\n' });
      const gather = (name) => `${GATHER} ${ONLY.join(' ')} -o ${name}.json`;
      writeFileSync(
        join(cwd, 'script'),
        `mount --bind sshd_config /etc/ssh/sshd_config; ${gather('a')}; ${gather('same')}
      echo PermitRootLogin yes >>sshd_config; ${gather('b')}`,
      );
      sh('unshare -m sh -e script', cwd);
      expect((await brig(['diff', 'a.json', 'same.json'], { cwd })).code).toBe(0);
      const changed = await brig(['diff', 'a.json', 'b.json'], { cwd });
      expect(changed).toMatchObject({ code: 1, stdout: expect.stringContaining('/etc/ssh/sshd_config') });
    },
  );

  test('the flags say so when the privacy rules withhold the section', async () => {
    const { stdout, stderr } = await exec(GATHER, ['--config-text'], { cwd: scratch() });
    expect(JSON.parse(stdout)).not.toHaveProperty('config_files');
    expect(stderr).toContain('withhold config_files');
  });
});

test.each(Object.entries(savedForms('# ours\n/srv/a b.conf\n"/srv/more/*.cfg"\n')))(
  "the owner's list, saved with %s",
  async (_, list) => {
    const files = { '/etc/brig/FILES': list, '/srv/a b.conf': 'x', '/srv/more/c.cfg': 'y', '/srv/more/d.txt': 'z' };
    const { config_files, status } = await replay('FreeBSD', files);
    expect(config_files.map(({ path }) => path)).toEqual(['/etc/brig/FILES', '/srv/a b.conf', '/srv/more/c.cfg']);
    expect(status.config_files).toEqual({ state: 'ok', fields: { text: 'withheld' } });
  },
);

test('a file that may not be read keeps its mode, and a folder makes the section partial', async () => {
  const { config_files, status } = await replay(
    'Linux',
    {},
    {
      stats: { '/etc/sudoers': { mode: 0o440 }, '/etc/sudoers.d': { kind: 'folder' } },
      misses: { 'hash:/etc/sudoers': 'denied', 'folder:/etc/sudoers.d': 'denied' },
    },
  );
  expect(config_files).toMatchObject([{ path: '/etc/sudoers', mode: '0440', note: 'could not be read' }]);
  expect(status.config_files).toMatchObject({ state: 'denied', fields: { sha256: 'denied' } });
});

test('secret files are known by name', () => {
  const secret = `/etc/shadow- /etc/master.passwd /etc/security/opasswd /root/.ssh/id_ed25519 /etc/ssh/ssh_host_rsa_key
    /a/server.key /a/server.pem /a/privkey.pem /etc/ssl/private/x /etc/krb5.keytab /etc/ipsec.secrets /etc/ppp/chap-secrets
    /etc/chrony/chrony.keys /etc/wireguard/wg0.conf /a/.pgpass /a/store.jks`.split(/\s+/);
  const open =
    '/etc/pam.d/passwd /etc/pam.d/common-password /a/id_rsa.pub /a/fullchain.pem /etc/default/keyboard'.split(' ');
  expect([...secret, ...open].filter(isSecretFile)).toEqual(secret);
});

test.each([
  'password = S3CR3T S3CR3T',
  '# db_password: S3CR3T',
  '  "apiKey": "S3CR3T",',
  '{"a": 1, "password": "S3CR3T"}',
  'rootpw S3CR3T',
  'ifconfig_em0_alias0="inet vhid 1 advskew 100 pass S3CR3T alias 192.0.2.5/32"',
  'oinkcode = S3CR3T',
  'url = https://rules.example/a.tar.gz?oinkcode=S3CR3T',
  'passphrase_hex S3CR3T',
  '1 SHA1 S3CR3T',
  'neighbor a password 7 S3CR3T',
  'ldap_default_authtok = S3CR3T',
  'requirepass /S3CR3T/S3CR3T',
  'rocommunity S3CR3T 10.0.0.0/8',
  'com2sec local default S3CR3T',
  'trap2sink host S3CR3T',
  'createUser bob SHA S3CR3T AES S3CR3T',
  '\tsecret "S3CR3T";',
  'key "a" { algorithm hmac-sha256; secret "S3CR3T"; };',
  'PresharedKey = S3CR3T=',
  '    wpa-psk S3CR3T',
  'wifi-sec.psk=S3CR3T',
  'AuthPass=S3CR3T',
  'export AWS_SECRET_ACCESS_KEY=S3CR3T',
  'SECRET_KEY_BASE: S3CR3T',
  'Environment="DB_PASSWORD=S3CR3T"',
  "define('DB_PASSWORD', 'S3CR3T');",
  "$password = 'S3CR3T';",
  'redef Kafka::sasl_password = "S3CR3T";',
  'redef Kafka::kafka_conf = table(\n  ["sasl.username"] = "zeek",\n  ["sasl.password"] = "S3CR3T"\n);',
  'redef Kafka::kafka_conf += table(["a"]="b", [ "ssl.key.password" ]="S3CR3T \\" S3CR3T", ["x-api-key"] = "S3CR3T");',
  'redef Kafka::kafka_conf["sasl.oauthbearer.client.secret"] = "S3CR3T";',
  '  ["ssl.key.pem"] =\n    "S3CR3T",',
  '  ["sasl.jaas.config"] = "PlainLoginModule required username=\\"a\\" password=\\"S3CR3T\\";",',
  'const vt_apikey: string = "S3CR3T" &redef;',
  'redef MISP::api_key =\n\t"S3CR3T";',
  'Log::add_filter(Conn::LOG, [$name="db", $config=table(["conninfo"]="host=db user=zeek password=S3CR3T")]);',
  'local server = [$host="a", $auth="S3CR3T"];',
  'redef Splunk::headers = table(["Authorization"] = "Splunk S3CR3T-S3CR3T");',
  'secret-code: S3CR3T',
  '  params: {secret-code: S3CR3T}',
  'http-header: "X-API-Key: S3CR3T"',
  '    redis: {server: 10.0.0.1, password: S3CR3T}',
  'etpro_code = S3CR3T',
  'url = https://rules.example/oinkmaster.cgi/S3CR3T0123456789abcdef0123456789abcdef01/snapshot.tar.gz',
  'rule_url=https://rules.example/|etpro.rules.tar.gz|S3CR3T0123456789',
  '  - https://rules.example/feed.rules?code=S3CR3T',
  'output database: log, mysql, user=snort password=S3CR3T dbname=snort',
  "alert_http = { url = 'a', ['token'] = 'S3CR3T' }",
  'env_vars=A=b,OTX_KEY=S3CR3T',
  'machine a login b password S3CR3T',
  'password root S3CR3T',
  'password_pbkdf2 root grub.pbkdf2.sha512.10000.S3CR3T',
  'password required pam_mysql.so passwd=S3CR3T',
  '<Password>S3CR3T</Password>',
  '<user name="a" password="S3CR3T"/>',
  '<add key="dbPassword" value="S3CR3T"/>',
  '<key>API_TOKEN</key>\n<string>S3CR3T</string>',
  'proxy_set_header Authorization "Basic S3CR3TS3CR3T";',
  'deb https://a:S3CR3T@mirror.example/debian stable main',
  '//a/b /mnt cifs user=a,password=S3CR3T 0 0',
  '*.* :ommysql:db.example,logs,user,S3CR3T',
  'password: |\n  S3CR3T\n\n  S3CR3T',
  'passwords:\n- S3CR3T\n- S3CR3T',
  'password = S3CR3T\\\n  S3CR3T',
  'token = """\nS3CR3T\n"""',
  '<key>\n-----BEGIN EC PRIVATE KEY-----\nS3CR3T\n-----END EC PRIVATE KEY-----\n</key>',
  '-----BEGIN OpenVPN Static key V1-----\nS3CR3T\n-----END OpenVPN Static key V1-----',
  'PuTTY-User-Key-File-3: ssh-rsa\nPrivate-Lines: 1\nS3CR3T\n',
])('masks %j, and keeps the line before', (text) => {
  const masked = maskConfiguration(`port: 1\n${text}`);
  expect(masked).not.toContain('S3CR3T');
  expect(masked).toMatch(/^port: 1\n/);
});

test.each([
  'PermitRootLogin prohibit-password\nPasswordAuthentication yes\nPermitEmptyPasswords no',
  'HostKey /etc/ssh/ssh_host_ed25519_key\nssl_certificate_key /etc/ssl/private/a.key;',
  'eve ALL=(ALL:ALL) NOPASSWD: ALL, PASSWD: /bin/su',
  'password\t[success=1 default=ignore]\tpam_unix.so obscure yescrypt\npassword requisite pam_deny.so',
  'passwd: files systemd\nPASS_MAX_DAYS 90\npassword_file = /etc/a',
  '# password for the user who runs this',
  'proxy_pass http://127.0.0.1:8080;\nserver_tokens off;\ngpgkey=https://a.example/key',
])('leaves %j as it is', (text) => {
  expect(maskConfiguration(text)).toBe(text);
});

test('the setting after a secret of several lines stays', () => {
  expect(maskConfiguration('a:\n  password: >\n    x\n  port: 2\n')).toBe(
    'a:\n  password: [secret]\n    [secret]\n  port: 2\n',
  );
});

test("a password's value is masked whatever it holds", () => {
  const value = fc.stringMatching(/^[ -~]{0,20}$/);
  fc.assert(
    fc.property(
      fc.constantFrom('password=', 'Password: ', 'bindpw ', '"secret": "'),
      value,
      value,
      (start, before, after) => {
        expect(maskConfiguration(`${start}x${before}S3CR3T${after}`)).not.toContain('S3CR3T');
      },
    ),
  );
});

test.each([
  [
    'https://rules.example/1234509876123450/suricata-7.0/a.tar.gz',
    'https://rules.example/[secret]/suricata-7.0/a.tar.gz',
  ],
  ['https://a.example/v1/0a1b2c3d-0000-4000-8000-0123456789ab/rules', 'https://a.example/v1/[secret]/rules'],
  ['https://rules.example/%(secret-code)s/suricata-%(__version__)s/a.tar.gz'],
  ['https://a.example/archive/debian/20240101T000000Z/snortrules-snapshot-31470.tar.gz'],
])("a subscription's code in %s is masked, and the rest stays", (url, masked = url) => {
  expect(maskConfiguration(`sources:\n  - ${url}\n`)).toBe(`sources:\n  - ${masked}\n`);
});

test("Suricata's stock settings hold no secret, so they stay whole", (context) => {
  if (lacksFile('/etc/suricata/suricata.yaml')) context.skip();
  const settings = readFileSync('/etc/suricata/suricata.yaml', 'utf8').replace(/^\s*#.*\n/gm, '');
  expect(maskConfiguration(settings)).toBe(settings);
});
