import { BrigError } from '../../system/errors.ts';
import { redactUrl } from '../../system/redact.ts';
import type { Repository } from './repository.ts';

/** By git's rule: a path has no colon, or a slash before its first colon. */
export function isLocal(url: string): boolean {
  return /^file:\/\/|^[^:]*(\/|$)/i.test(url);
}

/**
 * The URL of each submodule of a commit, by its path. A submodule marked `update = none` has no URL, as git leaves it
 * out.
 */
export async function submoduleUrls(repository: Repository, commit: string): Promise<Map<string, string | undefined>> {
  const { stdout } = await repository.run([
    'config',
    '--no-includes',
    '--null',
    '--list',
    '--blob',
    `${commit}:.gitmodules`,
  ]);
  const settings = new Map(stdout.split('\0').map((line) => line.split('\n', 2) as [string, string | undefined]));
  const urls = new Map<string, string | undefined>();
  for (const [key, path] of settings) {
    const section = /^(submodule\..+)\.path$/s.exec(key)?.[1];
    const url = settings.get(`${section}.url`);
    if (!section || !path || !url) continue;
    const isWanted = settings.get(`${section}.update`) !== 'none';
    urls.set(path.replace(/\/$/, ''), isWanted ? submoduleUrl(repository.url, url) : undefined);
  }
  return urls;
}

/** Resolves `./` and `../` as git does, treating the parent's URL as a folder. */
export function submoduleUrl(parent: string, url: string): string {
  const [steps = ''] = /^(\.\.?\/)*/.exec(url) ?? [];
  const [, root = '', path = ''] = /^(\w[\w+.-]*:\/\/[^/]*|[^/:]+:|)(.*)$/s.exec(parent) ?? [];
  const folders = path.replace(/\/+$/, '').split('/');
  const kept = folders.slice(0, Math.max(folders.length - steps.split('../').length + 1, path.startsWith('/') ? 1 : 0));
  const whole = steps ? root + [...kept, url.slice(steps.length)].join('/') : url;
  if (isLocal(parent) || !(isLocal(whole) || /^\w+::/.test(whole))) return whole;
  throw new BrigError(
    'INTEGRITY',
    `${redactUrl(parent)}: its submodule ${redactUrl(url)} would be taken from this machine`,
    'A repository on the network may name only others on the network. Tell its owner.',
  );
}
