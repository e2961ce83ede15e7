import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { SECTION_NAMES } from '../../src/inventory/model.ts';
import { applyPrivacy } from '../../src/inventory/privacy/apply.ts';
import { compilePattern } from '../../src/inventory/privacy/pattern.ts';
import { createRedactor, identifyingNames } from '../../src/inventory/privacy/redact.ts';
import { loadPrivacyRules, parsePrivacyRules } from '../../src/inventory/privacy/rules.ts';
import { maskSecrets } from '../../src/inventory/privacy/secrets.ts';
import { unmatchedExcludes } from '../../src/inventory/privacy/unmatched.ts';
import { checkInventory } from '../../src/inventory/read.ts';
import { lacksTool, savedForms, scratch } from '../support/index.ts';
import { replay, SERVER, SERVER_INDEX } from './support.ts';

const full = await replay('Linux', SERVER, SERVER_INDEX);
const filtered = (text, inventory = full) =>
  JSON.parse(JSON.stringify(applyPrivacy(inventory, parsePrivacyRules(text, 'rules', 'Linux'))));
const PRIVATE =
  /abc-10|10\.1\.2\.|192\.0\.2|2001:db8|52:54|SERIAL77|DISKSERIAL|4c4c4544|INV-0042|Payroll|deploy|root|\bfiler|corp\b|\/home|\/mnt|0123456789abcdef|b007b007/i;

describe('the default filter', () => {
  test('reveals nothing of a host named abc-10.1.2.3, whose kernel is named after it', async () => {
    const shared = await replay('Linux', SERVER, SERVER_INDEX, {});
    expect(JSON.stringify(shared)).not.toMatch(PRIVATE);
    expect(shared.sysctl).toEqual({
      'kernel.osrelease': '6.1.0-[host]',
      'net.core.somaxconn': '4096',
      'vm.swappiness': '60',
    });
    expect(shared.status.interfaces).toEqual({ state: 'withheld' });
    expect(shared.status.system.fields.hostname).toBe('withheld');
  });

  test('also with the system section left out', async () => {
    expect(JSON.stringify(await replay('Linux', SERVER, SERVER_INDEX, { only: ['sysctl'] }))).not.toMatch(PRIVATE);
  });

  test('gives the same whether it skips reading or filters a full inventory', async () => {
    expect(filtered('')).toEqual({ ...(await replay('Linux', SERVER, SERVER_INDEX, {})), privacy: 'custom' });
  });

  test('drops the keys that it does not know', () => {
    const later = { ...full, wifi: 'corp', system: { ...full.system, owner: 'deploy' } };
    expect(JSON.stringify(filtered('', later))).not.toMatch(PRIVATE);
  });
});

describe('rules', () => {
  test('match from the start, may share a name pattern, and may hold colons', () => {
    const { sysctl } = filtered('[sysctl.include]\n(?:vm|net)\\.:60\n(?:vm|net)\\.:40\nsomaxconn:.*\nswap:.*');
    expect(Object.keys(sysctl)).toEqual(['net.core.somaxconn', 'vm.swappiness']);
    const [eth0] = filtered('[interfaces.include]\n.*:.*\n[interfaces.exclude]\nhwaddr:52:54:').interfaces;
    expect([eth0.hwaddr, eth0.address]).toEqual([undefined, '10.1.2.3']);
  });

  test('for an address reach every address of an interface', () => {
    const [eth0] = filtered(
      '[output.enabled]\ninterfaces:true\n[interfaces.exclude]\naddress:10\\. # ours\naddress6:.*',
    ).interfaces;
    expect(eth0.addresses).toEqual(['192.0.2.9/28']);
    expect(JSON.stringify(eth0)).not.toMatch(/10\.1|2001|255/);
  });

  test("that exclude an entry's name drop the entry", () => {
    expect(
      filtered('[output.enabled]\nusers:yes\n[users.exclude]\nname:root|far').users.map(({ name }) => name),
    ).toEqual(['deploy']);
  });

  test('take packages by name and version, or by key', () => {
    expect(filtered('[packages.include]\nopenssh:1:9').packages).toEqual([full.packages[0]]);
    expect(filtered('[packages.include]\nname:tiny').packages).toEqual([full.packages[1]]);
    expect(
      filtered('[packages.include]\n.*:.*\n[packages.exclude]\n(?!tiny)[a-z-]+r$|agent|rebuilt:.*').packages.map(
        ({ name }) => name,
      ),
    ).toEqual(['tiny']);
  });

  test('leave other sections to the default filter, and an exclude adds to it', () => {
    const host = filtered('[output.enabled]\nmodules:true\nsystem:true\n[sysctl.exclude]\nvm:.*');
    expect(host.modules).toEqual(['ixgbe', 'ext4']);
    expect(Object.keys(host.sysctl)).toEqual(['kernel.osrelease', 'net.core.somaxconn']);
    expect(JSON.stringify(host)).not.toMatch(PRIVATE);
  });

  test('with an empty list of includes keep nothing', () => {
    expect(filtered('[sysctl.include]').sysctl).toEqual({});
  });

  test('never let a secret through', () => {
    const leaky = {
      ...full,
      sysctl: { 'net.ipv4.tcp_fastopen_key': 'abc' },
      facter: { db: { password: 'abc', port: 1 } },
    };
    const host = filtered('[sysctl.include]\n.*:.*\n[facter.include]\n.*:.*', leaky);
    expect([host.sysctl, host.facter]).toEqual([{}, { db: { port: 1 } }]);
  });

  test('leave a valid inventory, whichever one key they keep', () => {
    const keys = new Set(JSON.stringify(full).match(/(?<=")[a-z_]+(?=":)/g));
    for (const key of keys) {
      const host = filtered(SECTION_NAMES.map((section) => `[${section}.include]\n(.*\\.)?${key}$:.*`).join('\n'));
      expect(() => checkInventory(host, key)).not.toThrow();
    }
  });

  test.each([
    ['interfaces', 'eth0', 'starts with one of name, hwaddr'],
    ['interfaces', 'addresses', 'starts with one of'],
    ['users', 'deploy', 'starts with one of name, uid'],
    ['system', 'Hostname', 'is spelt hostname'],
    ['system', 'serial-number', 'is spelt serial_number'],
    ['syslog', 'host', 'forwards.host'],
    ['sysctl', 'vm/swappiness', 'is spelt vm.swappiness'],
    ['packages', 'Agent', 'is spelt agent'],
    ['interfaces', 'addr', undefined],
    ['name_services', 'sources\\.passwd', undefined],
    ['sysctl', 'not\\.on\\.this\\.host', undefined],
  ])('an exclude for %s of %s is reported if it can match nothing', (section, name, message) => {
    const rules = parsePrivacyRules(
      `[output.enabled]\n${section}:on\n[${section}.exclude]\n${name}:.*`,
      'rules',
      'Linux',
    );
    expect(unmatchedExcludes(rules, full)).toEqual(message ? [expect.stringContaining(message)] : []);
  });

  test("an exclude that has a setting's name as its value is reported", () => {
    const rules = parsePrivacyRules('[sysctl.exclude]\nname:vm.swappiness', 'rules', 'Linux');
    expect(unmatchedExcludes(rules, full)).toEqual([expect.stringContaining('as in vm.swappiness:.*')]);
  });

  const TEXT = '; mine\n[Output.Enabled]\nModules : TRUE ; why not\n\n[MODULES.include]\n  ext:.*\n';
  test.each(Object.entries(savedForms(TEXT)))('read the same when saved with %s', (_, bytes) => {
    const rules = loadPrivacyRules('Linux', { privacy: join(scratch({ rules: bytes }), 'rules') });
    expect(applyPrivacy(full, rules).modules).toEqual(['ext4']);
  });

  test.each([
    ['[sysctl.include]\n\nvm(:.*', 'rules:3: bad pattern'],
    ['[sysctl.exclude]\nvm:\\q', 'rules:2: bad pattern'],
    ['[sysctl.exclude]\nvm:[[:digit:]]', 'rules:2: bad pattern'],
    ['[sysctl.exclude]\nvm:".*"', 'rules:2: a pattern in vm:".*" is in quotes'],
    ['[sysctl.exclude]\nvm', 'rules:2: "vm" is not a rule'],
    ['[sysctl.exclude\nvm:.*', 'rules:1:'],
    ['[sysclt.exclude]', 'rules:1: unknown section "sysclt"'],
    ['[sysctl.except]', 'rules:1: unknown section'],
    ['[__proto__.include]', 'rules:1: unknown section'],
    ['[output.enabled]\nusres:false', 'rules:2: unknown section'],
    ['[output.enabled]\nusers:maybe', 'rules:2:'],
    ['[output.enabled]\nusers:false\nusers:true', 'rules:3: users is switched both on and off'],
  ])('fail closed on %j', (text, message) => {
    expect(() => parsePrivacyRules(text, 'rules', 'Linux')).toThrow(message);
  });
});

test.skipIf(lacksTool('python3'))("patterns agree with Python's re.match, and their prefixes with them", () => {
  const patterns = [
    'vm\\.*',
    'vm\\.',
    'a|vm',
    'vms?',
    'm',
    '(?i)VM',
    '\\Avm\\Z',
    'vm$',
    '(?P<x>v)(?P=x)',
    'v{,2}m',
    '[]v]m',
    '[^]a]',
    'v(?#c)m',
    'kern.sched',
    'v+m',
  ];
  const texts = ['vm', 'vm\n', 'vm.x', 'vvm', 'm', 'a', ']m', 'kern_sched', ''];
  const script =
    'import json,re,sys\np,t=json.load(sys.stdin)\nprint(json.dumps([[bool(re.match(a,b)) for b in t] for a in p]))';
  const theirs = JSON.parse(spawnSync('python3', ['-c', script], { input: JSON.stringify([patterns, texts]) }).stdout);
  expect(
    patterns
      .map(compilePattern)
      .map(({ matches, prefix }) => texts.map((text) => matches(text) && text.startsWith(prefix))),
  ).toEqual(theirs);
});

describe('secrets in text', () => {
  test.each([
    'netroot=iscsi:a:S3CR3T:b:S3CR3T@192.0.2.9::3260::iqn.2020-01.example:d1',
    'root=iscsi:a:S3/CR3T@S3CR3T@[2001:db8::1]::::iqn.a',
    'rd.iscsi.in.password=S3CR3T',
    'regcode=S3CR3T',
    'password2=S3CR3T',
    'username=alice%S3CR3T',
    'systemd.set_credential=passwd.plaintext-password.root:S3CR3T',
    'netcfg/wireless_wpa=S3CR3T',
    'nvme connect -S DHHC-1:00:S3CR3T:',
    'app --password=S3CR3T',
    'app --db-password S3CR3T -v',
    'app -token "S3CR3T S3CR3T"',
    "PGPASSWORD='S3CR3T S3CR3T' psql",
    'AWS_SECRET_ACCESS_KEY=S3CR3T aws s3 ls',
    'java -Djavax.net.ssl.keyStorePassword=S3CR3T',
    'mysqldump -u root -pS3CR3T db',
    'sshpass -p S3CR3T ssh host',
    'redis-server --requirepass S3CR3T',
    'redis-cli -a S3CR3T',
    'curl -u me:S3CR3T https://host/',
    'curl -H "Authorization: Bearer S3CR3T" https://host/',
    'curl https://host/?api_key=S3CR3T',
    'psql postgres://me:S3@CR3T@host/db',
    'smbclient -U me%S3CR3T',
    'openssl enc -pass pass:S3CR3T',
    'app {"password": "S3CR3T"}',
    "app {'password': 'S3CR3T'}",
    'app "{\\"token\\":\\"S3CR3T\\"}"',
    'app password: S3CR3T',
    'SECRET_KEY_BASE=S3CR3T rails s',
    'vault-agent --secret-id S3CR3T',
    'echo S3CR3T | sudo -S reboot',
    'echo "root:S3CR3T" | /usr/sbin/chpasswd',
    'sqlplus -s scott/S3CR3T@orcl',
    'exporter root:S3CR3T@tcp(db:3306)/',
    'psql postgres://me:S3/CR3T@host/db',
    'curl -su me:S3CR3T https://host/',
    'curl -H "X-Auth-Key: S3CR3T" -H "Cookie: a=b; id=S3CR3T" https://host/?sig=S3CR3T',
    'curl https://api.telegram.org/bot1:S3CR3T/sendMessage',
    'curlftpfs#me:S3CR3T@host',
    '//me:S3CR3T@filer/share',
    'lftp -u me,S3CR3T host',
    'mysqladmin password S3CR3T',
    'mysql -e "CREATE USER x IDENTIFIED BY \'S3CR3T\'"',
    'htpasswd -bc file me S3CR3T',
    'xfreerdp /u:me /p:S3CR3T',
    'usermod x $6$salt$S3CR3TS3CR3TS3CR3TS3CR3T',
    '-----BEGIN OPENSSH PRIVATE KEY-----\nS3CR3T\n-----END OPENSSH PRIVATE KEY-----',
  ])('%s', (text) => {
    expect(maskSecrets(text)).not.toContain('CR3T');
    expect(maskSecrets(maskSecrets(text))).toBe(maskSecrets(text));
  });

  test.each([
    'sshd -D -p 22',
    'mkdir -p /x',
    'app --password-file /etc/x',
    "awk '{print $1$2}'",
    'docker run -u 1000:1000 x',
    'mysqld --port=3306',
    'app --token_ttl=30 keyboard=us',
    'echo done | mail root',
    'date -u +%F',
    'docker run app:1.2@sha256:0123 mailto:me@host',
    'rsync me@host:/srv/a@b .',
    'chroot --userspec x /srv/task-0123456789abcdefgh',
    'https://host:8080/a@b',
  ])('leaves %s alone', (text) => {
    expect(maskSecrets(text)).toBe(text);
  });
});

test('the redactor hides names, paths and addresses, and leaves code unchanged', () => {
  const redact = createRedactor(new Map([...identifyingNames(full), ['/srv/payroll.pcap', '[trace]']]));
  expect(
    redact('deploy@ABC-10.1.2.3 zeek -r /srv/payroll.pcap /home/eve/x 192.0.2.1 fe80::1 52:54:00:12:34:56 a@b.example'),
  ).toBe('[user]@[host] zeek -r [trace] /home/[user]/x [address] [address] [address] [mail]');
  expect(redact('zeek::Face::Add at 12:30:45, deployed')).toBe('zeek::Face::Add at 12:30:45, deployed');
});
