// Fetches the source that was given to `brig recipe new`, and pins it by hash or commit.
import { basename, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { archiveEnding } from '../../archive/formats.ts';
import { fetchGit, withOrigin } from '../../sources/git/fetch.ts';
import { isCommitName } from '../../sources/git/refs.ts';
import type { Source } from '../../sources/model.ts';
import { fetchUrl, localPath } from '../../sources/url.ts';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { redactUrl } from '../../system/redact.ts';
import { compareVersions, isPreRelease } from '../versions.ts';
import { ARCHIVE_ENDING, cleanName, type Identity, identityIn } from './names.ts';

export interface PinOptions {
  cache: string;
  ref?: string | undefined;
  suite?: string | undefined;
}

export interface Pinned {
  /** Without credentials. */
  source: Source;
  archive: string;
  /** The name and version found in its address. */
  identity: Identity;
}

/** `address` is a URL or path of an archive or a git repository. */
export async function pinSource(address: string, options: PinOptions): Promise<Pinned> {
  if (options.suite) throw new BrigError('USAGE', '--suite: goes only with debian:NAME', 'Leave it out.');
  const isPath = !/^[^/]*:/.test(address);
  const whole = isPath ? pathToFileURL(resolve(address)).href : address;
  const [, url = '', fragment] = /^(?:git\+)?([^#]*)(?:#(.+))?/s.exec(whole) ?? [];
  if (isPath) refusePlainFolder(address);
  const asGit = (): Promise<Pinned> => pinGit(url, { ...options, ref: options.ref ?? fragment });
  if (options.ref || address.startsWith('git+') || looksLikeGit(url)) return asGit();
  if (url.startsWith('file:') || ARCHIVE_ENDING.test(lastPart(url))) return pinUrl(url, options);
  // The address may be a repository's. Downloading that gives a web page or an error, so then try git.
  const download = pinUrl(url, options);
  const isArchive = await download.then(({ archive }) => archiveEnding(archive)).catch(() => false);
  return isArchive || !(await isGitRepository(url, options.cache)) ? download : asGit();
}

function refusePlainFolder(address: string): void {
  const folder = resolve(address);
  if (!statOf(folder)?.isDirectory() || ['.git', 'HEAD'].some((name) => statOf(join(folder, name)))) return;
  throw new BrigError(
    'USAGE',
    `${address}: a folder can't be pinned unless it is the top of a git repository`,
    `Pack it first, as with \`tar czf ${basename(folder)}.tar.gz ${address}\`, and name that file.`,
  );
}

function looksLikeGit(url: string): boolean {
  if (url.startsWith('file:')) return statOf(localPath(url))?.isDirectory() ?? false;
  return /\.git\/?$|^(git|ssh):\/\/|^[^/:]+:(?!\/\/)/.test(url);
}

function isGitRepository(url: string, cache: string): Promise<boolean> {
  const asking = withOrigin(url, cache, (repository) => repository.run(['ls-remote', '--exit-code', 'origin', 'HEAD']));
  return asking.then(({ ok }) => ok).catch(() => false);
}

function lastPart(url: string): string {
  const last = basename(url.replace(/\?.*/s, '').replace(/\/(download|\.git)\/?$/, ''));
  return last.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number(`0x${hex}`))).replace(/^.*:/, '');
}

async function pinUrl(url: string, { cache }: PinOptions): Promise<Pinned> {
  const { path, sha256 } = await fetchUrl(url, { cache });
  return { source: { url: redactUrl(url), sha256 }, archive: path, identity: identityIn(lastPart(url)) };
}

async function pinGit(git: string, { cache, ref: given }: PinOptions): Promise<Pinned> {
  const ref = given ?? (await latestRelease(git, cache));
  const { path, commit } = await fetchGit({ git, ref }, { cache });
  const isCommit = ref !== undefined && isCommitName(ref) && commit.startsWith(ref.toLowerCase());
  // In `ssh://git@host/path` the user is part of the address, and is not a secret.
  const url = /^ssh:\/\/[^:/]*@/.test(git) ? git : redactUrl(git);
  return {
    source: { git: url, ref: isCommit ? undefined : ref, commit },
    archive: path,
    identity: { name: cleanName(lastPart(git).replace(/\.git$/, '')), version: isCommit ? undefined : versionOf(ref) },
  };
}

function versionOf(ref: string = ''): string | undefined {
  return identityIn(basename(ref)).version;
}

/** The tag of the highest version. A pre-release is chosen only if there is no release. */
async function latestRelease(git: string, cache: string): Promise<string | undefined> {
  const refs = await withOrigin(git, cache, (repository) => repository.listRefs(['refs/tags/*']));
  const tags = [...refs.keys()].flatMap((ref) => {
    const version = versionOf(ref);
    // Prefer a dotted version to a single number, which is often a date or a build number.
    const rank = version && 2 * Number(!isPreRelease(version)) + Number(version.includes('.'));
    return version ? { tag: ref.slice('refs/tags/'.length), version, rank: Number(rank) } : [];
  });
  return tags.sort((a, b) => b.rank - a.rank || compareVersions(b.version, a.version))[0]?.tag;
}
