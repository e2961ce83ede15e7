// Turns what a bundle is to hold into its entries, in their fixed order. Nothing here depends on when, where or by whom.
import { basename } from 'node:path';
import type { PrebuiltSet } from '../../building/model.ts';
import { toolsOf } from '../../building/preflight/needs.ts';
import type { Library } from '../../executable/program.ts';
import type { Target } from '../../executable/targets.ts';
import { filesOf } from '../../recipes/catalogue.ts';
import { allRecipes, type Plan, type Recipe } from '../../recipes/model.ts';
import type { FetchedResource, FetchedSource } from '../../sources/model.ts';
import { sha256 } from '../../system/hash.ts';
import { VERSION } from '../../system/version.ts';
import { formatChecksums } from '../format/checksums.ts';
import { CHECKSUMS, executableEntry, isPayload, MANIFEST, SBOM, SIGNATURE, START_SCRIPT } from '../format/layout.ts';
import {
  type BundledPackage,
  type BundledPrebuilt,
  FORMAT,
  formatManifest,
  type Manifest,
} from '../format/manifest.ts';
import { formatSbom } from '../format/sbom.ts';
import { startScript } from '../format/start-script.ts';
import type { Entry } from '../forms/model.ts';
import { encodePublicKey, type SecretKey } from '../minisign/keys.ts';
import { signMessage } from '../minisign/signature.ts';
import type { NamedManifest } from '../read/load-manifest.ts';
import { bytesEntry, type HashedFile } from './entries.ts';
import { Payload } from './payload.ts';

export interface Contents {
  /** One for each target. */
  plans: readonly Plan[];
  /** A source that is not here, or is marked, is left out. */
  sources: ReadonlyMap<Recipe, FetchedSource & { leftOut?: boolean }>;
  /** What identifies each source beyond its recipe, by package name. */
  revisionsOf?(plan: Plan): ReadonlyMap<string, string>;
  executables: readonly { target: Target; unpacked: HashedFile; packed: HashedFile }[];
  /** What is inside the executables. */
  libraries: readonly Library[];
  traces: readonly { name: string; file: HashedFile }[];
  prebuilt?: readonly { set: PrebuiltSet; archives: ReadonlyMap<string, HashedFile> }[];
  /** The bundle that the offline machine already has. */
  base?: NamedManifest;
  key?: SecretKey;
}

export interface Composed {
  id: string;
  manifest: Manifest;
  entries: Entry[];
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
  const { plans, executables, traces, prebuilt = [], base, key } = contents;
  const packages = describePackages(contents, payload);
  const sets = prebuilt.map((each) => describePrebuilt(each, payload));
  const isNewer = ({ file }: Recipe): boolean => file.format > 1;
  const needsNewer =
    sets.length > 0 ||
    plans.some(({ carried }) => carried.length > 0) ||
    packages.some((item) => item.source_left_out || item.source?.resources) ||
    // The first release takes every source for an archive.
    [...contents.sources.values()].some(({ fileName }) => !/\.(tar(\.\w+)?|zip)$/.test(fileName)) ||
    plans.flatMap(allRecipes).some(isNewer);
  return {
    format: needsNewer ? FORMAT : 1,
    brig_version: VERSION,
    requested: plans[0]?.requests ?? [],
    targets: executables.map(({ target }) => target),
    base: base ? { name: base.name, id: base.id } : null,
    signer: key ? encodePublicKey(key) : null,
    packages,
    carried_tools: Object.fromEntries(
      plans.flatMap(({ target, carried }) => (carried.length > 0 ? [[target, carried]] : [])),
    ),
    prebuilt_sets: sets,
    prebuilt: sets[0] ?? null,
    executables: executables.map(({ target, unpacked, packed }) => ({
      target,
      path: payload.add('bin', basename(executableEntry(target)), packed),
      unpacked_size: unpacked.size,
      unpacked_sha256: unpacked.sha256,
    })),
    traces: traces.map(({ name, file }) => ({ name, path: payload.add('traces', name, file) })),
  };
}

/** A package that is the same for several targets is listed once. */
function describePackages({ plans, sources, revisionsOf }: Contents, payload: Payload): BundledPackage[] {
  const packages = new Map<string, BundledPackage>();
  for (const plan of plans) {
    const revisions = revisionsOf?.(plan);
    for (const recipe of allRecipes(plan)) {
      const described: BundledPackage = {
        ...describePackage(recipe, sources.get(recipe), payload),
        tool: plan.tools.includes(recipe),
        revision: revisions?.get(recipe.name) ?? null,
      };
      const key = JSON.stringify(described);
      const known = packages.get(key) ?? described;
      if (!known.systems.includes(plan.os)) known.systems.push(plan.os);
      known.targets.push(plan.target);
      packages.set(key, known);
    }
  }
  return [...packages.values()];
}

function describePackage(
  recipe: Recipe,
  source: (FetchedSource & { leftOut?: boolean }) | undefined,
  payload: Payload,
): Omit<BundledPackage, 'tool' | 'revision'> {
  const describeFile = (file: FetchedSource | FetchedResource): NonNullable<BundledPackage['source']> => ({
    path: payload.add('sources', file.fileName, file),
    kind: file.kind,
    origin: portableOrigin(file.origin, recipe),
    commit: file.commit ?? null,
  });
  const carried = source?.leftOut ? undefined : source;
  const resources = carried?.resources?.map((each) => ({ ...describeFile(each), id: each.id, details: each.details }));
  const patches = [...recipe.sourcePatches, ...recipe.patches.map(({ path }) => path)];
  return {
    name: recipe.name,
    version: recipe.version,
    license: recipe.license ?? null,
    cpe: recipe.cpe ?? null,
    systems: [],
    targets: [],
    depends: Object.keys(recipe.depends),
    build_depends: Object.keys(recipe.buildDepends),
    tools: toolsOf(recipe),
    kernel_headers: !!recipe.kernelHeaders,
    host_may_provide: recipe.host !== undefined,
    files: [...filesOf([recipe])].map(([name, bytes]) => ({ name, path: payload.add('recipes', name, bytes) })),
    source: carried ? { ...describeFile(carried), ...(resources && { resources }) } : null,
    ...(patches.length > 0 && { patches }),
    source_left_out: recipe.sources.length > 0 && !carried,
  };
}

/** A source that the recipe names by a relative path is known by its file name, not by the recipe's folder. */
function portableOrigin(origin: string, { file }: Recipe): string {
  const path = /^(?:file:\/\/)?(\/.*)/s.exec(origin)?.[1];
  return path === undefined || file.text.includes(path) ? origin : `file:${basename(path)}`;
}

function describePrebuilt(
  { set, archives }: NonNullable<Contents['prebuilt']>[number],
  payload: Payload,
): BundledPrebuilt {
  const packages = set.packages.flatMap((built) => {
    const archive = archives.get(built.name);
    return archive
      ? [{ ...built, path: payload.add('prebuilt', `${built.name}-${built.version}-${set.target}.tar.gz`, archive) }]
      : [];
  });
  return { ...set, packages };
}
