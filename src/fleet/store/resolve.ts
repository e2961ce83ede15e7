// Finds the host and version that a command-line argument names.
import { BrigError } from '../../system/errors.ts';
import { didYouMean } from '../../system/suggest.ts';
import { type Host, type HostVersion, latestVersion, type Store, type Version } from './model.ts';
import { listHosts } from './read.ts';

/** The ways to name a host, from the most exact to the least. */
const NAMINGS: ((host: Host) => string[])[] = [
  (host) => [host.id],
  (host) => [host.name],
  (host) => [host.uuid, ...host.sources],
  (host) => [host.name.split('.')[0] ?? ''],
  (host) => host.versions.map(({ name }) => name),
];

function matchingHosts(hosts: readonly Host[], typed: string): Host[] {
  const wanted = typed.toLowerCase();
  for (const naming of NAMINGS) {
    const found = hosts.filter((host) => naming(host).some((name) => name.toLowerCase() === wanted));
    if (found.length > 0) return found;
  }
  return [];
}

/** The one host with this id, name, uuid, short name or former name. */
export function resolveHost(store: Store, typed: string, hosts: readonly Host[] = listHosts(store)): Host {
  const found = matchingHosts(hosts, typed);
  if (found.length === 1) return found[0] as Host;
  if (found.length > 1) {
    const hint = `Name one by its id: ${found.map(({ id }) => id).join(', ')}.`;
    throw new BrigError('NO_HOST', `"${typed}" could mean ${found.length} hosts`, hint);
  }
  const near = didYouMean(typed, new Set(hosts.map(({ name }) => name)));
  throw new BrigError('NO_HOST', `no host "${typed}" in ${store.folder}`, near ?? '`brig fleet list` shows the hosts.');
}

const VERSION_FORMS = 'a number, latest, previous, first, -N for N before the latest, or a date';

/** `HOST` for its latest version, or `HOST@VERSION`, where VERSION is one of VERSION_FORMS. */
export function resolveVersion(store: Store, typed: string, hosts: readonly Host[] = listHosts(store)): HostVersion {
  const [, name, which] = /^(.+?)(?:@([^@]*)|(~\d+))$/s.exec(typed)?.filter((part) => part !== undefined) ?? [];
  if (name === undefined || which === undefined || matchingHosts(hosts, typed).length > 0) {
    const host = resolveHost(store, typed, hosts);
    return { host, version: latestVersion(host) };
  }
  const host = resolveHost(store, name, hosts);
  const version = pickVersion(host.versions, which.toLowerCase());
  if (version) return { host, version };
  const hint = `A version is ${VERSION_FORMS}. \`brig fleet history ${host.id}\` lists them.`;
  throw new BrigError('NO_HOST', `${host.name} has no version "${which}"`, hint);
}

const PLACES = new Map([
  ['latest', -1],
  ['last', -1],
  ['previous', -2],
  ['prev', -2],
  ['first', 0],
  ['oldest', 0],
]);

function pickVersion(versions: readonly Version[], which: string): Version | undefined {
  const place = /^[-~]\d+$/.test(which) ? -1 - Number(which.slice(1)) : PLACES.get(which);
  if (place !== undefined) return versions.at(place);
  if (/^v?\d+$/.test(which)) return versions.find(({ number }) => number === Number(which.replace('v', '')));
  if (!/^\d{4}-\d\d-\d\d([t ]\d\d(:\d\d(:\d\d(\.\d+)?)?)?z?)?$/.test(which)) return undefined;
  // The latest version at the end of that day, hour, minute or second, in UTC.
  const moment = which.replace(/[t ]/, 'T').replace('z', '');
  return versions.findLast(({ time }) => time.slice(0, moment.length) <= moment);
}

/** For commands that can't be undone: accepts only a host's id or current name. */
export function resolveHostExactly(store: Store, typed: string, hosts: readonly Host[]): Host {
  const host = resolveHost(store, typed, hosts);
  if ([host.id, host.name].some((name) => name.toLowerCase() === typed.toLowerCase())) return host;
  throw new BrigError('USAGE', `no host is now called "${typed}"`, `If you mean ${host.name}, give that name.`);
}
