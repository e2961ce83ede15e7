// The crates of a Cargo.lock. They come through the user's own cargo, so its mirrors and credentials apply.
import { readdirSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { stringify } from 'smol-toml';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { sha256File } from '../../system/hash.ts';
import { run } from '../../system/process.ts';
import { redactUrl } from '../../system/redact.ts';
import { which } from '../../system/which.ts';
import { admitCopy, findCached } from '../cache.ts';
import { complaintOf } from '../failures.ts';
import type { CachedFile, FetchedResource } from '../model.ts';
import {
  findUpwards,
  generated,
  lacksTool,
  listFiles,
  packFiles,
  readFromArchive,
  readToml,
  vendored,
} from './files.ts';
import { NOTHING, type Vendored, type VendorRequest } from './model.ts';
import { rustNeeds } from './rust-version.ts';

interface Crate {
  name: string;
  version: string;
  /** Such as `registry+URL`, `sparse+URL` or `git+URL?tag=v1#COMMIT`. */
  source: string;
  /** The SHA-256 of the .crate file. A crate from git has none. */
  checksum?: string | undefined;
}

interface Config {
  source: Record<string, { directory?: string; 'replace-with'?: string }>;
  registries: Record<string, { index?: string }>;
}

/** How a lock file names the default registry, whichever mirror or protocol was used. */
const DEFAULT_REGISTRY = /^registry\+.*\/crates\.io-index$/;

export async function vendorCrates(request: VendorRequest): Promise<Vendored> {
  const vendored = await fetchCrates(request);
  const program = findCargo();
  return { ...vendored, needs: program ? await rustNeeds(program, request) : [] };
}

function findCargo(): string | undefined {
  return which('cargo') ?? which(join(cargoHome(), 'bin/cargo'));
}

async function fetchCrates(request: VendorRequest): Promise<Vendored> {
  const { subject } = request;
  if (hasOwnCrates(request)) return NOTHING;
  const isLocked = findUpwards(['Cargo.lock'], request) !== undefined;
  if (!isLocked) await cargo(['generate-lockfile'], request);
  // This also finds a lock file that is out of date, which the build would refuse.
  await cargo(['fetch', '--locked'], request);
  const lock = findUpwards(['Cargo.lock'], request) ?? '';
  const crates = readLock(lock, subject);
  if (crates.length === 0) return NOTHING;

  const sources = [...new Set(crates.map(({ source }) => withoutCommit(source)))];
  const resources: FetchedResource[] = [];
  for (const crate of crates)
    resources.push(await fetchCrate(crate, sources.indexOf(withoutCommit(crate.source)), request));
  resources.push(await generated('cargo', 'config.toml', formatConfig(sources, request), request));
  if (isLocked) return { resources, isLocked, warnings: [] };
  const levelsUp = request.folder.split('/').length - dirname(lock).split('/').length;
  resources.push(await generated('cargo', `${levelsUp}.lock`, readFileSync(lock), request));
  const warning = `${subject}: has no Cargo.lock, so the newest versions of its crates were taken. To fix them, add a Cargo.lock as a [[resource]].`;
  return { resources, isLocked, warnings: [warning] };
}

/** Whether the source has its crates in a folder, as `cargo vendor` leaves them. */
function hasOwnCrates(request: VendorRequest): boolean {
  const file = findUpwards(['.cargo/config.toml', '.cargo/config'], request);
  const { source } = readToml<Config>(file, request.subject);
  const directory = source?.[source['crates-io']?.['replace-with'] ?? '']?.directory;
  return !!file && typeof directory === 'string' && !!statOf(join(file, '../..', directory));
}

async function cargo(args: string[], request: VendorRequest): Promise<void> {
  const { subject, folder, env } = request;
  const program = findCargo();
  if (!program) throw lacksTool('cargo', request);
  const outcome = await run(program, [...args, '--color=never'], { cwd: folder, env });
  if (outcome.ok) return;
  const cause = outcome.stderr.slice(Math.max(outcome.stderr.search(/^error/m), 0)).replaceAll(`${request.tree}/`, '');
  const lines = cause.split('\n').filter((line) => /\S/.test(line) && !/^Caused by:|^help:/.test(line));
  const summary = lines.length > 3 ? [...lines.slice(0, 2), lines.at(-1)] : lines;
  const message = `${subject}: cargo ${args[0]}: ${complaintOf({ ...outcome, stderr: summary.join('\n') })}`;
  if (/checksum/.test(cause))
    throw new BrigError('INTEGRITY', message, 'A crate differs from Cargo.lock. Find out why.');
  if (/--locked was passed/.test(cause)) {
    throw new BrigError('USAGE', message, 'Cargo.lock does not match Cargo.toml. Update it, and add that as a patch.');
  }
  const isProjects = /failed to (parse|load) (manifest|lock file)|could not find `Cargo.toml`/.test(cause);
  const hint = "`cargo fetch --locked` must work in the source. Check cargo's version, mirror and proxy settings.";
  throw new BrigError(isProjects ? 'USAGE' : 'NETWORK', message, hint);
}

function cargoHome(): string {
  return process.env.CARGO_HOME || join(homedir(), '.cargo');
}

/** The crates that are not part of the source itself. The first format of lock file keeps checksums in a table apart. */
function readLock(path: string, subject: string): Crate[] {
  const { package: crates = [], metadata } = readToml<{ package: Crate[]; metadata: Record<string, string> }>(
    path,
    subject,
  );
  return crates
    .filter(({ source }) => source)
    .map((crate) => {
      const checksum = crate.checksum ?? metadata?.[`checksum ${crate.name} ${crate.version} (${crate.source})`];
      return { ...crate, checksum: checksum?.length === 64 ? checksum : undefined };
    });
}

function withoutCommit(source: string): string {
  return source.replace(/#.*/, '');
}

/** Each source has a numbered folder, because two may have a crate of the same name and version. */
async function fetchCrate(crate: Crate, sourceNumber: number, request: VendorRequest): Promise<FetchedResource> {
  const { name, version, source } = crate;
  const published = await findPublished(crate, request.cache);
  const file = published ?? (await packCheckout(crate, request));
  const manifest = await readFromArchive(file.path, /^[^/]+\/Cargo\.toml$/);
  const license = /^license\s*=\s*"([^"]+)"/m.exec(manifest)?.[1]?.replace(/\s*\/\s*/g, ' OR ');
  const [, kind, url = '', commit] = /^(\w+)\+([^?#]*)[^#]*#?(.+)?/.exec(source) ?? [];
  const origin = DEFAULT_REGISTRY.test(source) ? `cargo:${name}@${version}` : redactUrl(url);
  const [key, value] = kind === 'git' ? ['vcs_url', `git+${origin}@${commit}`] : ['repository_url', origin];
  const qualifier = DEFAULT_REGISTRY.test(source) ? '' : `?${key}=${encodeURIComponent(value)}`;
  const purl = `pkg:cargo/${name}@${encodeURIComponent(version)}${qualifier}`;
  return vendored('cargo', `${sourceNumber}/${name}-${version}${published ? '.crate' : '.tar.gz'}`, file, {
    origin,
    ...(commit && { commit }),
    details: { name, version, purl, ...(license && { license }) },
  });
}

/** The .crate file as its registry serves it, from Brig's cache or cargo's. */
async function findPublished({ name, version, checksum }: Crate, cache: string): Promise<CachedFile | undefined> {
  if (!checksum) return undefined;
  const cached = await findCached(cache, checksum);
  if (cached) return cached;
  const downloads = join(cargoHome(), 'registry/cache');
  for (const registry of statOf(downloads) ? readdirSync(downloads) : []) {
    const path = join(downloads, registry, `${name}-${version}.crate`);
    if (statOf(path) && (await sha256File(path)) === checksum)
      return admitCopy(cache, path, { origin: path, sha256: checksum });
  }
  return undefined;
}

/** A crate from git, or from a mirror that is a folder, has no .crate file. `cargo vendor` gives its files. */
async function packCheckout({ name, version }: Crate, request: VendorRequest): Promise<CachedFile> {
  const all = join(request.scratch, 'crates');
  if (!statOf(all)) await cargo(['vendor', '--locked', '--versioned-dirs', '--respect-source-config', all], request);
  const folder = join(all, `${name}-${version}`);
  return packFiles(folder, listFiles(folder), request);
}

/** Cargo's settings for the build, which replace each source with its folder. */
function formatConfig(sources: readonly string[], request: VendorRequest): string {
  const source: Record<string, object> = {};
  for (const [index, each] of sources.entries()) {
    const [, kind, url = '', query] = /^(\w+)\+([^?]*)\??(.*)/.exec(each) ?? [];
    const ref = Object.fromEntries(new URLSearchParams(query?.replaceAll('+', '%2B')));
    const address = kind === 'git' ? { git: url, ...ref } : { registry: kind === 'sparse' ? each : url };
    const replacement = { 'replace-with': `brig-${index}` };
    if (DEFAULT_REGISTRY.test(each)) source['crates-io'] = replacement;
    else source[each] = { ...address, ...replacement };
    source[`brig-${index}`] = { directory: `vendor/cargo/${index}` };
  }
  const used = namedRegistries(request).filter(
    ([, index]) => sources.includes(index) || sources.includes(`registry+${index}`),
  );
  return `${stringify({ source, registries: Object.fromEntries(used.map(([name, index]) => [name, { index }])) })}\n`;
}

/** Cargo.toml names a private registry, and only the user's settings have its address. */
function namedRegistries({ subject }: VendorRequest): [name: string, index: string][] {
  const file = ['config', 'config.toml'].map((name) => join(cargoHome(), name)).find(statOf);
  const configured = Object.entries(readToml<Config>(file, subject).registries ?? {});
  const fromVariables = Object.entries(process.env).flatMap(([variable, index = '']): [string, string][] => {
    const name = /^CARGO_REGISTRIES_(\w+)_INDEX$/.exec(variable)?.[1]?.toLowerCase();
    return name
      ? [
          [name, index],
          [name.replaceAll('_', '-'), index],
        ]
      : [];
  });
  return [...configured.map(([name, { index = '' }]): [string, string] => [name, index]), ...fromVariables].sort();
}
