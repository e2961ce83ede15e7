// Local accounts, and who may log in to them without a password. Directory services are never asked, and the shadow files are never read.
import type { Entry } from '../model.ts';
import { parseAuthorizedKeys, parseGroup, parseKeyLocations, parsePasswd } from '../parsers/accounts.ts';
import { parsed, settingLines } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import { digest } from '../pseudonym.ts';

type User = Entry<'users'>;

export async function readUsers(probe: Probe): Promise<User[] | undefined> {
  const onMac = probe.platform === 'Darwin' ? await probe.command('dscl-users') : undefined;
  if (onMac !== undefined) return (await import('../darwin/accounts.ts')).parseDirectoryUsers(onMac);
  return parsed(probe.file('/etc/passwd'), parsePasswd);
}

export async function readGroups(probe: Probe): Promise<Entry<'groups'>[] | undefined> {
  const onMac = probe.platform === 'Darwin' ? await probe.command('dscl-groups') : undefined;
  if (onMac !== undefined) return (await import('../darwin/accounts.ts')).parseDirectoryGroups(onMac);
  return parsed(probe.file('/etc/group'), parseGroup);
}

export async function trust(probe: Probe): Promise<Entry<'trust'>[]> {
  const settings = ['/etc/ssh/sshd_config', ...probe.quiet.paths('/etc/ssh/sshd_config.d', /\.conf$/)];
  const stated = settings.flatMap((path) => parseKeyLocations(probe.quiet.file(path) ?? ''));
  const locations = [...new Set(['.ssh/authorized_keys', '.ssh/authorized_keys2', ...stated])].filter(
    (path) => path !== 'none',
  );
  const equivalents = ['/etc/hosts.equiv', '/etc/shosts.equiv', '/etc/ssh/shosts.equiv'].flatMap((file) =>
    settingLines(probe.file(file)).map((entry) => ({ kind: 'hosts.equiv', file, entry })),
  );
  const users = (await readUsers(probe)) ?? [];
  return [...equivalents, ...(await Promise.all(users.map((user) => trustOf(probe, user, locations)))).flat()];
}

async function trustOf(
  probe: Probe,
  { name: user, uid, home = '' }: User,
  locations: string[],
): Promise<Entry<'trust'>[]> {
  if (!home.startsWith('/')) return [];
  const folder = home.replace(/\/$/, '');
  const tokens: Record<string, string> = { '%h': folder, '%u': user, '%U': `${uid}`, '%%': '%' };
  const expanded = locations.map((path) => path.replace(/%[huU%]/g, (token) => tokens[token] ?? token));
  const keyFiles = new Set(expanded.map((path) => (path.startsWith('/') ? path : `${folder}/${path}`)));
  const hosts = [`${folder}/.rhosts`, `${folder}/.shosts`].map(async (file) =>
    settingLines(await probe.slowFile(file)).map((entry) => ({ kind: 'rhosts', user, file, entry })),
  );
  const keys = [...keyFiles].map(async (file) => {
    const found = parseAuthorizedKeys((await probe.slowFile(file)) ?? '');
    return found.map(({ key_type, key, comment }) => ({
      kind: 'authorized_key',
      user,
      file,
      key_type,
      fingerprint: fingerprint(key),
      comment,
    }));
  });
  return (await Promise.all([...hosts, ...keys])).flat();
}

function fingerprint(key: string): string {
  return `SHA256:${digest(Buffer.from(key, 'base64')).toString('base64').replace(/=+$/, '')}`;
}
