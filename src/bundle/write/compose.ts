// Turns what a bundle is to hold into its entries, in their fixed order. Nothing here depends on when, where or by whom.
import { basename } from 'node:path';
import type { PrebuiltSet } from '../../build/model.ts';
import type { Library } from '../../executable/program.ts';
import type { Target } from '../../executable/targets.ts';
import { filesOf } from '../../recipes/catalogue.ts';
import type { Plan, Recipe } from '../../recipes/model.ts';
import type { FetchedSource } from '../../sources/model.ts';
import { sha256 } from '../../system/hash.ts';
import { VERSION } from '../../system/version.ts';
import { formatChecksums } from '../format/checksums.ts';
import {
  CHECKSUMS,
  EntryNames,
  executableEntry,
  isPayload,
  MANIFEST,
  SBOM,
  SIGNATURE,
  START_SCRIPT,
} from '../format/layout.ts';
import { type BundledPackage, FORMAT, formatManifest, type Manifest } from '../format/manifest.ts';
import { formatSbom } from '../format/sbom.ts';
import { startScript } from '../format/start-script.ts';
import type { Entry } from '../forms/model.ts';
import { encodePublicKey, type SecretKey } from '../minisign/keys.ts';
import { signMessage } from '../minisign/signature.ts';
import type { NamedManifest } from '../read/load-manifest.ts';
import { bytesEntry, fileEntry, type HashedFile } from './entries.ts';

export interface Contents {
  /** One for each operating system among the targets. */
  plans: readonly Plan[];
  sources: ReadonlyMap<Recipe, FetchedSource>;
  executables: readonly { target: Target; unpacked: HashedFile; packed: HashedFile }[];
  /** What is inside the executables. */
  libraries: readonly Library[];
  traces: readonly { name: string; file: HashedFile }[];
  prebuilt?: { set: PrebuiltSet; archives: ReadonlyMap<string, HashedFile> };
  /** The bundle that the offline machine already has. */
  base?: NamedManifest;
  key?: SecretKey;
}

export interface Composed {
  id: string;
  manifest: Manifest;
  entries: Entry[];
}

/** The order of the folders. Executables come first, so that the start script finds them early. */
const FOLDERS = ['bin', 'recipes', 'sources', 'prebuilt', 'traces'] as const;

/** Collects the entries of the folders. The same content under the same name is one entry. */
class Payload {
  private readonly names = new EntryNames();
  private readonly entries = new Map<string, Entry>();

  add(folder: (typeof FOLDERS)[number], name: string, content: HashedFile | Uint8Array): string {
    const unnamed = content instanceof Uint8Array ? bytesEntry('', content) : fileEntry('', content);
    const key = `${folder}/${name} ${unnamed.sha256}`;
    const entry = this.entries.get(key) ?? { ...unnamed, path: this.names.claim(folder, name) };
    this.entries.set(key, entry);
    return entry.path;
  }

  inOrder(): Entry[] {
    const sorted = [...this.entries.values()].sort((a, b) => (a.path < b.path ? -1 : 1));
    return FOLDERS.flatMap((folder) => sorted.filter((entry) => entry.path.startsWith(`${folder}/`)));
  }
}

export function composeBundle(contents: Contents): Composed {
  const { base, key, libraries } = contents;
  const payload = new Payload();
  const described = describe(contents, payload);
  const inBase = new Set(base?.manifest.entries.map((entry) => entry.sha256));
  const isCarried = ({ path, sha256 }: Entry): boolean => !(isPayload(path) && inBase.has(sha256));
  const withEntries = (entries: readonly Entry[]): Manifest => ({
    ...described,
    entries: entries.map((entry) => ({
      path: entry.path,
      size: entry.size,
      sha256: entry.sha256,
      carried: isCarried(entry),
    })),
  });
  const files = payload.inOrder();
  const sbom = bytesEntry(SBOM, formatSbom(withEntries(files), libraries));
  const listed = [bytesEntry(START_SCRIPT, startScript()), ...files, sbom];
  const manifest = withEntries(listed);
  const summed = [bytesEntry(MANIFEST, formatManifest(manifest)), ...listed.filter(isCarried)];
  const checksums = Buffer.from(formatChecksums(summed));
  const signature = key ? [bytesEntry(SIGNATURE, signMessage(checksums, key))] : [];
  return {
    id: sha256(formatManifest(manifest)),
    manifest,
    entries: [bytesEntry(CHECKSUMS, checksums), ...signature, ...summed],
  };
}

function describe(contents: Contents, payload: Payload): Omit<Manifest, 'entries'> {
  const { plans, executables, traces, prebuilt, base, key } = contents;
  return {
    format: FORMAT,
    brig_version: VERSION,
    requested: plans[0]?.requests ?? [],
    targets: executables.map(({ target }) => target),
    base: base ? { name: base.name, id: base.id } : null,
    signer: key ? encodePublicKey(key) : null,
    packages: describePackages(contents, payload),
    prebuilt: prebuilt ? describePrebuilt(prebuilt, payload) : null,
    executables: executables.map(({ target, unpacked, packed }) => ({
      target,
      path: payload.add('bin', basename(executableEntry(target)), packed),
      unpacked_size: unpacked.size,
      unpacked_sha256: unpacked.sha256,
    })),
    traces: traces.map(({ name, file }) => ({ name, path: payload.add('traces', name, file) })),
  };
}

/** A package that is the same on several operating systems is listed once. */
function describePackages({ plans, sources }: Contents, payload: Payload): BundledPackage[] {
  const packages = new Map<string, BundledPackage>();
  for (const { os, recipes } of plans) {
    for (const recipe of recipes) {
      const described = describePackage(recipe, sources.get(recipe), payload);
      const key = JSON.stringify(described);
      const known = packages.get(key) ?? described;
      known.systems.push(os);
      packages.set(key, known);
    }
  }
  return [...packages.values()];
}

function describePackage(recipe: Recipe, source: FetchedSource | undefined, payload: Payload): BundledPackage {
  return {
    name: recipe.name,
    version: recipe.version,
    license: recipe.license ?? null,
    systems: [],
    depends: Object.keys(recipe.depends),
    tools: recipe.tools,
    host_may_provide: recipe.host !== undefined,
    files: [...filesOf([recipe])].map(([name, bytes]) => ({ name, path: payload.add('recipes', name, bytes) })),
    source: source
      ? {
          path: payload.add('sources', source.fileName, source),
          kind: source.kind,
          origin: portableOrigin(source.origin, recipe),
          commit: source.commit ?? null,
        }
      : null,
  };
}

/** A source that the recipe names by a relative path is known by its file name, not by where the recipe happened to lie. */
function portableOrigin(origin: string, { file }: Recipe): string {
  const path = /^(?:file:\/\/)?(\/.*)/s.exec(origin)?.[1];
  return path === undefined || file.text.includes(path) ? origin : `file:${basename(path)}`;
}

function describePrebuilt(
  { set, archives }: NonNullable<Contents['prebuilt']>,
  payload: Payload,
): Manifest['prebuilt'] {
  const packages = set.packages.flatMap((built) => {
    const archive = archives.get(built.name);
    return archive
      ? [{ ...built, path: payload.add('prebuilt', `${built.name}-${built.version}.tar.gz`, archive) }]
      : [];
  });
  return { ...set, packages };
}
