// The records that pass between recipes, the fetchers and bundles.

/** What `--sources` chooses among. A `url` source is of the kind that its scheme names. */
export const SOURCE_KINDS = ['conda', 'debian', 'file', 'git', 'http', 'https', 'npm', 'pypi'] as const;
/** Crates and Go modules are always allowed. */
export type SourceKind = (typeof SOURCE_KINDS)[number] | 'cargo' | 'go';

/** The tools whose dependencies Brig can vendor. */
export const ECOSYSTEMS = ['cargo', 'go', 'python'] as const;
export type Ecosystem = (typeof ECOSYSTEMS)[number];

export interface UrlSource {
  /** http, https or file. */
  url: string;
  sha256: string;
}

export interface DebianSource {
  /** The name of the source package. Its version is the recipe's, unless `version` gives Debian's spelling. */
  debian: string;
  version?: string | undefined;
  /** By default, every suite that the machine's apt lists. */
  suite?: string | undefined;
  sha256: string;
}

export interface GitSource {
  git: string;
  /** A tag, branch or commit. By default `commit`, or else the origin's default branch. */
  ref?: string | undefined;
  commit?: string | undefined;
}

export interface NpmSource {
  /** The name of the package. Its version is the recipe's, unless `version` gives another. */
  npm: string;
  version?: string | undefined;
  sha256: string;
}

export interface PypiSource {
  /** The name of a project. Its version is the recipe's, unless `version` gives another. */
  pypi: string;
  version?: string | undefined;
  /** The wheel's platform tag, such as `manylinux2014_x86_64`. By default `any`. */
  platform?: string | undefined;
  /** The name of any of the project's files, such as its source archive. */
  file?: string | undefined;
  sha256: string;
}

export interface CargoSource {
  /** The name of a crate. Its version is the recipe's, unless `version` gives another. */
  cargo: string;
  version?: string | undefined;
  sha256: string;
}

export interface GoSource {
  /** The path of a module. Its version is the recipe's, unless `version` gives another. */
  go: string;
  version?: string | undefined;
  sha256: string;
}

/** One `[[source]]` of a recipe. */
export type Source = UrlSource | DebianSource | GitSource | NpmSource | PypiSource | CargoSource | GoSource;

/** The part of a recipe that fetching needs. */
export interface SourceRequest {
  name: string;
  version: string;
  /** Alternatives, tried in order. */
  sources: readonly Source[];
}

export interface CacheOptions {
  cache: string;
  /** Use only what is on this machine: `--offline`, and PyBrIG's `-R`. */
  offline?: boolean | undefined;
  /** Update a registry's lists, however recent they are. */
  fresh?: boolean | undefined;
  /** Fetch even a file that is in the cache, to check that its source still works. */
  refetch?: boolean | undefined;
}

export interface FetchOptions extends CacheOptions {
  /** The kinds that may be tried; all by default. */
  kinds?: readonly SourceKind[] | undefined;
  /** PyBrIG's `-s`: a folder that is searched first, and that gets a copy of each source under its file name. */
  srcdir?: string | undefined;
}

/** A verified file in the cache. It must not be changed or moved. */
export interface CachedFile {
  path: string;
  sha256: string;
  size: number;
}

export interface FetchedSource extends CachedFile {
  kind: SourceKind;
  /** `NAME-VERSION` and the extension that matches the content, such as `hwloc-2.9.0.tar.bz2`. */
  fileName: string;
  /** Where the file came from, with no credentials: a URL, `debian:NAME/VERSION` or `npm:NAME@VERSION`. */
  origin: string;
  /** The commit that a git source is locked to. */
  commit?: string;
  /** The other files that the build needs. */
  resources?: FetchedResource[];
  needs?: ToolNeed[];
}

/** The versions of a tool that can build a source. */
export interface ToolNeed {
  /** A program, or `glibc`. */
  tool: string;
  /** The oldest suitable version. */
  version: string;
  /** The range of suitable versions, if not every later version is suitable. */
  range?: string | undefined;
  /** What demands this version, such as `the crate serde 1.0.200`. */
  reason: string;
}

/** A further file of a package's source. */
export interface FetchedResource extends Omit<FetchedSource, 'kind' | 'resources' | 'needs'> {
  kind: SourceKind | Ecosystem;
  /** Distinguishes this resource from the package's other resources, when the source is unpacked. */
  id: string;
  /** What the bill of materials says about the resource. */
  details?: { name: string; version?: string; purl?: string; cpe?: string; license?: string; build_only?: boolean };
}

/** One source, ready to be tried. Each kind of source has a function that makes fetchers. */
export interface Fetcher {
  kind: SourceKind;
  origin: string;
  /** The hash that the file will have, where that is known beforehand. */
  sha256?: string;
  fetch(options: FetchOptions): Promise<CachedFile & { commit?: string }>;
}
