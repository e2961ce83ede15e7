// The traces that a name can stand for: those of the catalogue, and those that a bundle installed in the prefix.
import { chmodSync, constants, copyFileSync, readdirSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { BrigError } from '../system/errors.ts';
import { replaceFile, statOf } from '../system/files.ts';
import { sha256File } from '../system/hash.ts';
import { noteInput } from '../system/inputs.ts';
import { defaultCache, defaultPrefix, expandHome, installedTracesFolder } from '../system/locations.ts';
import { redactUrl } from '../system/redact.ts';
import { didYouMean } from '../system/suggest.ts';
import type { CatalogueEntry } from './catalogue.ts';

export interface LibraryOptions {
  prefix?: string | undefined;
  cache?: string | undefined;
  /** Catalogue files, read after the built-in one and the user's own. */
  catalogues?: readonly string[] | undefined;
}

export interface ResolveOptions extends LibraryOptions {
  /** Download a catalogue's trace that is not here yet. Otherwise that is an error, which says how to fetch it. */
  download?: boolean | undefined;
  /** With `download`: use only the cache and files. */
  offline?: boolean | undefined;
}

export interface ListedTrace {
  name: string;
  description: string;
  /** Null where the catalogue doesn't say. */
  file_bytes: number | null;
  packets: number | null;
  sha256: string | null;
  url: string | null;
  license: string | null;
  /** Where the trace is on this machine, or null if it has yet to be fetched. */
  path: string | null;
}

export interface ResolvedTrace {
  /** Absolute. */
  path: string;
  /** The name to give the trace in a bundle and in `installedTracesFolder`, such as `wikipedia.pcap`. */
  fileName: string;
}

/** Where `configure` puts a bundle's traces, each under its `fileName`. */
/** The installed traces, then those of the catalogue that they don't hide. */
export async function listTraces(options: LibraryOptions = {}): Promise<ListedTrace[]> {
  const catalogue = await readCatalogue(options);
  const installed = installedFiles(options).map((path): ListedTrace => {
    const [name, file_bytes] = [stem(basename(path)), statOf(path)?.size ?? null];
    const entry = catalogue.find((each) => sameName(name, each.name) && each.file_bytes === file_bytes);
    const unknown = { description: 'Installed from a bundle', packets: null, sha256: null, url: null, license: null };
    return { name, file_bytes, ...(entry ? listed(entry, options) : unknown), path };
  });
  const others = catalogue.filter((entry) => !installed.some(({ name }) => sameName(name, entry.name)));
  return [...installed, ...others.map((entry) => listed(entry, options))];
}

/** A file of that path, else an installed trace of that name, else the catalogue's. */
export async function resolveTrace(nameOrFile: string, options: ResolveOptions = {}): Promise<ResolvedTrace> {
  const given = expandHome(nameOrFile);
  const isFile = statOf(given)?.isDirectory() === false;
  const path = isFile ? resolve(given) : findInstalled(nameOrFile, options);
  if (path) noteInput(path);
  if (path) return { path, fileName: basename(path) };
  const catalogue = await readCatalogue(options);
  const entry =
    catalogue.find(({ name }) => sameName(name, nameOrFile)) ??
    catalogue.find((each) => [fileNameOf(each), upstreamName(each)].includes(nameOrFile));
  if (!entry) throw await unknownTrace(nameOrFile, options);
  const copy = await localCopy(entry, options);
  noteInput(copy);
  return { path: copy, fileName: fileNameOf(entry) };
}

/** Copies a trace to a file, or into a folder, and returns the copy's path. */
export async function copyTrace({ path, fileName }: ResolvedTrace, to: string): Promise<string> {
  const target = resolve(to.endsWith('/') || statOf(to)?.isDirectory() ? join(to, fileName) : to);
  await replaceFile(target, (temporary) => {
    const { mode } = statSync(temporary);
    copyFileSync(path, temporary, constants.COPYFILE_FICLONE);
    // Copying brings the source's permissions, and the cache's files are read-only.
    chmodSync(temporary, mode);
  });
  return target;
}

/** Loaded late, so that naming a file costs no TOML parser. */
async function readCatalogue({ catalogues }: LibraryOptions): Promise<CatalogueEntry[]> {
  return (await import('./catalogue.ts')).loadCatalogue(catalogues);
}

async function localCopy(entry: CatalogueEntry, options: ResolveOptions): Promise<string> {
  const path = cachedPath(entry, options);
  if (statOf(path) && (await sha256File(path)) === entry.sha256) return path;
  if (!options.download) {
    throw new BrigError(
      'USAGE',
      `${entry.name}: this trace ${statOf(path) ? 'has changed since it was fetched' : 'has not been fetched'}`,
      `Run \`brig traces fetch ${entry.name}\`, or carry it in with \`configure --download-only --trace ${entry.name}\`.`,
    );
  }
  const { fetchUrl } = await import('../sources/url.ts');
  const { cache = defaultCache(), offline } = options;
  const fetched = await fetchUrl(entry.url, { cache, offline, sha256: entry.sha256 });
  return copyTrace({ path: fetched.path, fileName: fileNameOf(entry) }, path);
}

async function unknownTrace(name: string, options: LibraryOptions): Promise<BrigError> {
  if (statOf(name)) return new BrigError('USAGE', `${name}: is a folder`, 'Name a trace file in it.');
  const names = (await listTraces(options)).map((trace) => trace.name);
  const hint = didYouMean(stem(name), names) ?? 'Check the path, or see the names with `brig traces list`.';
  return new BrigError('NO_FILE', `${name}: no such file, and no trace of that name`, hint);
}

function listed(entry: CatalogueEntry, options: LibraryOptions): ListedTrace {
  const path = cachedPath(entry, options);
  const size = statOf(path)?.size;
  return {
    name: entry.name,
    description: entry.description ?? '',
    file_bytes: size ?? entry.file_bytes ?? null,
    packets: entry.packets ?? null,
    sha256: entry.sha256,
    url: redactUrl(entry.url),
    license: entry.license ?? null,
    path: size === undefined ? null : path,
  };
}

function installedFiles({ prefix = defaultPrefix() }: LibraryOptions): string[] {
  const folder = resolve(installedTracesFolder(prefix));
  const names = statOf(folder)?.isDirectory() ? readdirSync(folder).sort() : [];
  const paths = names.filter((name) => !name.startsWith('.')).map((name) => join(folder, name));
  return paths.filter((path) => statOf(path)?.isFile());
}

function findInstalled(name: string, options: LibraryOptions): string | undefined {
  const files = installedFiles(options);
  return files.find((path) => basename(path) === name) ?? files.find((path) => sameName(stem(basename(path)), name));
}

function cachedPath(entry: CatalogueEntry, { cache = defaultCache() }: LibraryOptions): string {
  return resolve(cache, 'traces', entry.sha256.slice(0, 16), fileNameOf(entry));
}

const ENDINGS = /(\.(pcap|pcapng|cap|trace|dmp))?(\.(gz|bz2|xz|zst|lz4))?$/i;

function stem(fileName: string): string {
  return fileName.replace(ENDINGS, '') || fileName;
}

function sameName(one: string, other: string): boolean {
  return one.toLowerCase() === other.toLowerCase();
}

function upstreamName({ url }: CatalogueEntry): string {
  return basename(new URL(url).pathname);
}

/** The entry's name, with the ending that its content calls for. */
function fileNameOf(entry: CatalogueEntry): string {
  if (stem(entry.name) !== entry.name) return entry.name;
  const [, , type, compression = ''] = ENDINGS.exec(upstreamName(entry).toLowerCase()) ?? [];
  return `${entry.name}.${type === 'pcapng' ? 'pcapng' : 'pcap'}${compression}`;
}
