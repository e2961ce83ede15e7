// Turns a bundle's contents into entries, in a fixed order. The result does not depend on the time, machine or user.

import { basename } from 'node:path';
import { toolsOf } from '../../check/needs.ts';
import type { Library } from '../../executable/program.ts';
import type { Target } from '../../executable/targets.ts';
import { formerKeysOf } from '../../plan/former-keys.ts';
import { hasSource, type Plan, type Planned } from '../../plan/model.ts';
import { type Input, recordOf, revisionOf } from '../../plan/package.ts';
import { storeRecipe } from '../../plan/stored-recipe.ts';
import { filesOf } from '../../recipes/catalogue.ts';
import { systemOf } from '../../recipes/model.ts';
import { sha256 } from '../../system/hash.ts';
import { VERSION } from '../../system/version.ts';
import { formatChecksums } from '../format/checksums.ts';
import {
  CHECKSUMS,
  executableEntry,
  isKeptTool,
  isPayload,
  MANIFEST,
  SBOM,
  SIGNATURE,
  START_SCRIPT,
} from '../format/layout.ts';
import {
  type BundledPackage,
  type BundledPlan,
  type BundledPrebuilt,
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
  /** One plan for each target. */
  plans: readonly Plan[];
  /** An input or a prebuilt archive of the plans. */
  fileOf(sha256: string): HashedFile;
  executables: readonly { target: Target; unpacked: HashedFile; packed: HashedFile }[];
  /** The libraries that are compiled into the executables. */
  libraries: readonly Library[];
  traces: readonly { name: string; file: HashedFile }[];
  project?: Manifest['project'];
  /** The files of the build tools that made the prebuilt packages. */
  keptTools?: readonly Input[];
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
  const has = new Set(payload.inOrder().map((entry) => entry.sha256));
  for (const { name, sha256 } of contents.keptTools ?? [])
    if (!has.has(sha256)) payload.add('tools', name, contents.fileOf(sha256));
  const inBase = new Set(base?.manifest.entries.map((entry) => entry.sha256));
  const isCarried = ({ path, sha256 }: Entry): boolean =>
    !((isPayload(path) || isKeptTool(path)) && inBase.has(sha256));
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
  const { plans, executables, traces, base, key } = contents;
  const { packages, stored } = describePlans(contents, payload);
  const sets = plans.flatMap((plan) => describePrebuilt(plan, contents, payload));
  const needsSecond =
    sets.length > 0 ||
    plans.some(({ substitutes }) => substitutes.length > 0) ||
    // The first release takes every source for an archive.
    packages.some(
      ({ inputs, source_left_out }) =>
        source_left_out || inputs.some(({ name }, index) => index > 0 || !/\.(tar(\.\w+)?|zip)$/.test(name)),
    );
  // Release 0.2.0 can't place a crate from git, nor link a prebuilt virtual environment to its Python.
  const needsThird =
    packages.some(({ inputs }) => inputs.some(({ name }) => name.endsWith('.link'))) ||
    plans.some((plan) => plan.packages.some(({ prebuilt, recipe }) => prebuilt && recipe.build.system === 'python'));
  const recipeFormats = plans.flatMap((plan) => plan.packages.map(({ recipe }) => recipe.file.format));
  return {
    format: Math.max(needsThird || contents.project ? 3 : needsSecond ? 2 : 1, ...recipeFormats) as Manifest['format'],
    brig_version: VERSION,
    ...(contents.project && { project: contents.project }),
    requested: plans[0]?.requests ?? [],
    targets: executables.map(({ target }) => target),
    base: base ? { name: base.name, id: base.id } : null,
    signer: key ? encodePublicKey(key) : null,
    packages,
    plans: stored,
    carried_tools: Object.fromEntries(
      plans.flatMap(({ target, substitutes }) => (substitutes.length > 0 ? [[target, substitutes]] : [])),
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
function describePlans(contents: Contents, payload: Payload): { packages: BundledPackage[]; stored: BundledPlan[] } {
  const [packages, positions] = [[] as BundledPackage[], new Map<string, number>()];
  const stored = contents.plans.map(({ target, roots, packages: planned }) => {
    const steps = planned.map((each) => {
      const described = describePackage(each, contents, payload);
      const key = JSON.stringify(described);
      const position = positions.get(key) ?? packages.push(described) - 1;
      positions.set(key, position);
      const { systems, targets } = packages[position] as BundledPackage;
      if (!systems.includes(systemOf(target))) systems.push(systemOf(target));
      targets.push(target);
      return { package: position, recipe: storeRecipe(each.recipe), tool_needs: each.toolNeeds ?? [] };
    });
    return { target, roots, steps };
  });
  return { packages, stored };
}

function describePackage(planned: Planned, { fileOf }: Contents, payload: Payload): BundledPackage {
  const { recipe, isTool, isLeftOut = false, inputs = [] } = planned;
  const entryOf = ({ name, sha256, kind, origin, commit }: Input): NonNullable<BundledPackage['source']> => ({
    ...{ path: payload.add(kind === 'conda' ? 'conda' : 'sources', name, fileOf(sha256)), kind, origin, commit },
  });
  const [source, ...others] = hasSource(planned) ? inputs : [];
  const resources = others.map((each) => ({ ...entryOf(each), id: each.id, details: each.details }));
  const patches = [...recipe.sourcePatches, ...recipe.patches.map(({ path }) => path)];
  return {
    ...recordOf(planned),
    systems: [],
    targets: [],
    tool: isTool,
    tools: toolsOf(recipe),
    kernel_headers: !!recipe.kernelHeaders,
    host_may_provide: recipe.host !== undefined,
    files: [...filesOf([recipe])].map(([name, bytes]) => ({ name, path: payload.add('recipes', name, bytes) })),
    source: source ? { ...entryOf(source), ...(resources.length > 0 && { resources }) } : null,
    ...(patches.length > 0 && { patches }),
    source_left_out: isLeftOut,
    revision: revisionOf(inputs) ?? null,
  };
}

/** Each package gets the key that releases up to 0.2.0 compute, so that those releases can unpack the package. */
function describePrebuilt(plan: Plan, { fileOf }: Contents, payload: Payload): BundledPrebuilt[] {
  const { target, prebuiltPrefix: prefix } = plan;
  const keys = formerKeysOf(plan);
  const packages = plan.packages.flatMap(({ recipe, prebuilt }) => {
    if (!prebuilt) return [];
    const { sha256, ...built } = prebuilt;
    const path = payload.add('prebuilt', `${built.name}-${built.version}-${target}.tar.gz`, fileOf(sha256));
    return { ...built, key: keys.get(recipe) ?? built.key, path };
  });
  return prefix === undefined ? [] : [{ target, prefix, packages }];
}
