// The crates of a Cargo.lock. They come through the user's own cargo, so its mirrors and credentials apply.
import { readFileSync } from 'node:fs';
import { dirname, join, posix, relative } from 'node:path';
import { stringify } from 'smol-toml';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { redactUrl } from '../../system/redact.ts';
import type { CachedFile, FetchedResource } from '../model.ts';
import { type Crate, cargo, cargoHome, findCargo, findPublished, readLock } from './cargo-tool.ts';
import { findUpwards, generated, listFiles, packFiles, readFromArchive, readToml, vendored } from './files.ts';
import { NOTHING, type Vendored, type VendorRequest } from './model.ts';
import { rustNeeds } from './rust-version.ts';

/** A crate that cargo has unpacked or checked out, as `cargo metadata` describes it. */
interface Unpacked extends Crate {
  manifest_path: string;
  license: string | null;
}

interface Manifest {
  package: { workspace?: string; build?: unknown };
  lib: { path?: string };
  workspace: object;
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
  let unpacked: Unpacked[] | undefined;
  for (const crate of crates) {
    const number = sources.indexOf(withoutCommit(crate.source));
    const published = await findPublished(crate, request.cache);
    if (published) {
      const manifest = await readFromArchive(published.path, /^[^/]+\/Cargo\.toml$/);
      resources.push(describe(crate, /^license\s*=\s*"([^"]+)"/m.exec(manifest)?.[1], `${number}/*.crate`, published));
      continue;
    }
    unpacked ??= JSON.parse(
      await cargo(['metadata', '--format-version=1', '--locked', '--all-features'], request),
    ).packages;
    resources.push(...(await packUnpublished(crate, number, unpacked ?? [], resources, request)));
  }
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

function withoutCommit(source: string): string {
  return source.replace(/#.*/, '');
}

/**
 * In `path`, `*` stands for the crate's name and version. Each source has a numbered folder, because two may have a
 * crate of the same name and version.
 */
function describe(crate: Crate, stated: string | null | undefined, path: string, file: CachedFile): FetchedResource {
  const { name, version, source } = crate;
  const license = stated?.replace(/\s*\/\s*/g, ' OR ');
  const [, kind, url = '', commit] = /^(\w+)\+([^?#]*)[^#]*#?(.+)?/.exec(source) ?? [];
  const origin = DEFAULT_REGISTRY.test(source) ? `cargo:${name}@${version}` : redactUrl(url);
  const [key, value] = kind === 'git' ? ['vcs_url', `git+${origin}@${commit}`] : ['repository_url', origin];
  const qualifier = DEFAULT_REGISTRY.test(source) ? '' : `?${key}=${encodeURIComponent(value)}`;
  const purl = `pkg:cargo/${name}@${encodeURIComponent(version)}${qualifier}`;
  return vendored('cargo', path.replace('*', `${name}-${version}`), file, {
    origin,
    ...(commit && { commit }),
    details: { name, version, purl, ...(license && { license }) },
  });
}

/** A crate from a mirror that is a folder is packed alone. One from git comes with its whole repository, once. */
async function packUnpublished(
  crate: Crate,
  number: number,
  all: readonly Unpacked[],
  earlier: readonly FetchedResource[],
  request: VendorRequest,
): Promise<FetchedResource[]> {
  const { name, version, source } = crate;
  const found = all.find((each) => each.name === name && each.version === version && each.source === source);
  if (!found) {
    const message = `${request.subject}: cargo does not say where it has put the crate ${name} ${version}`;
    throw new BrigError('USAGE', message, 'Update Cargo.lock, and add that as a patch.');
  }
  const folder = dirname(found.manifest_path);
  const top = source.startsWith('git+') && findUpwards(['.cargo-ok'], { tree: '/', folder });
  if (!top)
    return [describe(crate, found.license, `${number}/*.tar.gz`, await packFiles(folder, listFiles(folder), request))];
  const [checkout, checkoutName] = [dirname(top), `checkout-${number}`];
  const known = earlier.find(({ fileName }) => fileName === `${checkoutName}.tar.gz`);
  const files = (): string[] => listFiles(checkout, true).filter((path) => !/(^|\/)\.(git(\/|$)|cargo-ok$)/.test(path));
  const archive = known ?? (await packFiles(checkout, files(), request));
  const inCheckout = posix.join(checkoutName, relative(checkout, folder));
  const manifest = linkedManifest(inCheckout, { ...request, tree: checkout, folder });
  const link = await generated(
    'cargo',
    'link',
    JSON.stringify({ folder: inCheckout, checkout: archive.sha256, manifest }),
    request,
  );
  const described = describe(crate, found.license, `${number}/*.link`, {
    path: link.path,
    sha256: link.sha256,
    size: link.size,
  });
  return [
    ...(known ? [] : [vendored('cargo', `${checkoutName}.tar.gz`, archive, { origin: described.origin })]),
    described,
  ];
}

/** Cargo resolves `..` in a manifest without following links, so such paths are made to start at the crate's link. */
function linkedManifest(inCheckout: string, { subject, tree, folder }: VendorRequest): string {
  const read = (at: string): Partial<Manifest> => readToml<Manifest>(join(at, 'Cargo.toml'), subject);
  const fromLink = (path: string): string => posix.join('../..', inCheckout, path);
  const { package: own = {}, lib, ...rest } = read(folder);
  let top = own.workspace ? join(folder, own.workspace) : folder;
  while (top.startsWith(tree) && !read(top).workspace) top = dirname(top);
  const moved = {
    ...(top.startsWith(tree) && top !== folder && { workspace: fromLink(relative(folder, top)) }),
    ...(typeof own.build === 'string' && { build: fromLink(own.build) }),
  };
  const library = lib && { lib: { ...lib, ...(lib.path && { path: fromLink(lib.path) }) } };
  return stringify({ ...rest, package: { ...own, ...moved }, ...library });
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
