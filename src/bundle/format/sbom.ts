// The bill of materials, in CycloneDX 1.6. It has no timestamp, and its serial number comes from its content.

import type { Library } from '../../executable/program.ts';
import { runtimePackage } from '../../executable/runtimes.ts';
import { isReadyMadeName, READY_MADE } from '../../recipes/model.ts';
import { sha256 } from '../../system/hash.ts';
import { type BundledExecutable, type BundledPackage, entryAt, type Manifest } from './manifest.ts';

interface Component {
  type: 'application' | 'library' | 'data' | 'file';
  'bom-ref': string;
  name: string;
  [field: string]: unknown;
}

const BUNDLE = 'bundle';
const BRIG_LICENSE = 'BSD-3-Clause';
/** Bun is MIT, and links JavaScriptCore statically. */
const RUNTIME_LICENSE = 'MIT AND LGPL-2.0-or-later';
const SPDX_EXPRESSION = /^\(*[\w.+-]+\)*( (AND|OR|WITH) \(*[\w.+-]+\)*)+$/;

export function formatSbom(manifest: Manifest, libraries: readonly Library[]): string {
  const packages = manifest.packages.map((item) => packageComponent(manifest, item));
  const executables = manifest.executables.map((executable) => executableComponent(manifest, executable));
  const traces = manifest.traces.map(({ name, path }) => fileComponent(manifest, 'data', name, path));
  const inside = libraries.map(libraryComponent);
  const carried = new Map(manifest.packages.map((item) => [item, resourceComponents(item)]));
  const resources = distinctResources([...carried.values()].flat());
  const components = [
    ...packages,
    ...resources,
    ...traces,
    ...executables,
    ...manifest.executables.map(runtimeComponent),
    ...inside,
  ];
  const dependencies = [
    { ref: BUNDLE, dependsOn: [...packages, ...traces, ...executables].map(referenceTo) },
    ...manifest.packages.map((item) => ({
      ref: packageReference(item),
      dependsOn: [
        ...dependenciesOf(item, manifest).map(packageReference),
        ...new Set(carried.get(item)?.map(referenceTo)),
      ],
    })),
    ...manifest.executables.map((executable) => ({
      ref: executable.path,
      dependsOn: [runtimeComponent(executable), ...inside].map(referenceTo),
    })),
  ];
  const document = {
    $schema: 'http://cyclonedx.org/schema/bom-1.6.schema.json',
    bomFormat: 'CycloneDX',
    specVersion: '1.6',
    serialNumber: serialNumber(JSON.stringify(components)),
    version: 1,
    metadata: {
      tools: { components: [{ type: 'application', name: 'brig', version: manifest.brig_version }] },
      component: { type: 'application', 'bom-ref': BUNDLE, name: `Brig bundle of ${manifest.requested.join(', ')}` },
    },
    components,
    dependencies,
  };
  return `${JSON.stringify(document, null, 2)}\n`;
}

function referenceTo(component: Component): string {
  return component['bom-ref'];
}

/** A version 8 (custom) UUID, made from a hash of the content. */
function serialNumber(content: string): string {
  return sha256(content).replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, 'urn:uuid:$1-$2-8$3-8$4-$5');
}

function hashes(content: string): object[] {
  return [{ alg: 'SHA-256', content }];
}

/** A single name is written as an SPDX expression, because the schema's `id` accepts only the names on its list. */
function licenses(text: string, notice?: string): object[] {
  if (notice) return [{ license: { name: text, text: { content: notice } } }];
  return /^[\w.+-]+$/.test(text) || SPDX_EXPRESSION.test(text) ? [{ expression: text }] : [{ license: { name: text } }];
}

function properties(values: Record<string, string | null | undefined>): object[] {
  return Object.entries(values).flatMap(([name, value]) => (value ? [{ name: `brig:${name}`, value }] : []));
}

function packageReference({ name, version, targets, tool }: BundledPackage): string {
  return `${name}@${version}/${targets.join('+')}${tool ? '/tool' : ''}`;
}

function dependenciesOf(item: BundledPackage, { packages }: Manifest): BundledPackage[] {
  const isNeeded = ({ name, tool }: BundledPackage): boolean =>
    (tool === item.tool && item.depends.includes(name)) || (tool && item.build_depends.includes(name));
  return packages.filter((other) => isNeeded(other) && other.targets.some((target) => item.targets.includes(target)));
}

function packageComponent(manifest: Manifest, item: BundledPackage): Component {
  const { name, version, license, purl, provider, inputs } = item;
  const [source] = inputs;
  const sets = manifest.prebuilt_sets.filter(({ target }) => !item.tool && item.targets.includes(target));
  const built = sets.flatMap((set) => set.packages.filter((other) => other.name === name));
  // Files that Brig generated for a build, such as cargo's settings, are not components.
  const written = item.source?.resources?.filter(({ details }) => !details) ?? [];
  const files = [...item.files, ...written, ...built].map(({ path }) => ({
    ...fileComponent(manifest, 'file', path, path),
    'bom-ref': `${packageReference(item)}/${path}`,
  }));
  return {
    type: item.tool ? 'application' : 'library',
    'bom-ref': packageReference(item),
    name: isReadyMadeName(name) ? name.slice(READY_MADE.length) : name,
    version,
    ...(license && { licenses: licenses(license) }),
    ...(item.cpe && { cpe: fullCpe(item.cpe, version) }),
    ...(purl && { purl }),
    ...(source && {
      hashes: hashes(source.sha256),
      externalReferences: [{ type: source.commit ? 'vcs' : 'distribution', url: asUri(source.origin) }],
      properties: properties({
        entry: item.source?.path,
        provider,
        origin: source.origin,
        commit: source.commit,
        source: item.kind === 'ready-made' ? 'none' : null,
      }),
    }),
    ...(item.patches && {
      pedigree: { patches: item.patches.map((path) => ({ type: 'unofficial', diff: { url: asUri(path) } })) },
    }),
    components: files,
  };
}

/** A CPE 2.3 name has thirteen fields. The sixth is the version. */
export function fullCpe(cpe: string, version: string): string {
  const fields: string[] = cpe.match(/(?:\\.|[^:\\])+/g) ?? [];
  if ((fields[5] ?? '*') === '*') fields[5] = version.toLowerCase().replace(/[^\w.-]/g, '\\$&');
  return Array.from({ length: 13 }, (_, index) => fields[index] ?? '*').join(':');
}

/**
 * Crates, modules, wheels and further sources. They are top-level components, since many scanners skip nested
 * components.
 */
function resourceComponents({ source, inputs }: BundledPackage): Component[] {
  return inputs.flatMap(({ id, details, sha256, origin, commit }) => {
    if (!details) return [];
    const path = source?.resources?.find((resource) => resource.id === id)?.path;
    const { name, version, purl, cpe, license, build_only } = details;
    return {
      type: 'library',
      'bom-ref': `resource:${path ?? sha256}`,
      name,
      hashes: hashes(sha256),
      ...(version && { version }),
      ...(purl && { purl }),
      ...(cpe && version && { cpe: fullCpe(cpe, version) }),
      ...(license && { licenses: licenses(license) }),
      scope: build_only ? 'excluded' : 'required',
      externalReferences: [{ type: commit ? 'vcs' : 'distribution', url: asUri(origin) }],
      properties: properties({ entry: path, origin, commit }),
    };
  });
}

/** The same wheel may be a build dependency of one package and a run-time dependency of another. */
function distinctResources(components: readonly Component[]): Component[] {
  const distinct = new Map<string, Component>();
  for (const each of components) {
    if (distinct.get(referenceTo(each))?.scope !== 'required') distinct.set(referenceTo(each), each);
  }
  return [...distinct.values()];
}

/** Escapes what a URI may not hold, and gives git's `host:path` form a scheme. */
function asUri(origin: string): string {
  const url = origin.replace(/^([\w.-]+@[\w.-]+):\/?/, 'ssh://$1/');
  return url.replace(/%(?![0-9a-f]{2})|[^\w%:/?#@!$&'()*+,;=.~-]+/giu, (text) => encodeURIComponent(text));
}

function fileComponent(manifest: Manifest, type: Component['type'], name: string, path: string): Component {
  const { sha256 } = entryAt(manifest, path);
  return { type, 'bom-ref': path, name, hashes: hashes(sha256), properties: properties({ entry: path }) };
}

function executableComponent(manifest: Manifest, { target, path, unpacked_sha256 }: BundledExecutable): Component {
  return {
    ...fileComponent(manifest, 'application', `brig-${target}`, path),
    version: manifest.brig_version,
    licenses: licenses(BRIG_LICENSE),
    properties: properties({ entry: path, target, 'unpacked-sha256': unpacked_sha256 }),
  };
}

function npmComponent(type: Component['type'], name: string, version: string): Component {
  const purl = `pkg:npm/${name.replace('@', '%40')}@${encodeURIComponent(version)}`;
  return { type, 'bom-ref': purl, name, version, purl };
}

function runtimeComponent({ target }: BundledExecutable): Component {
  const { name, version, sha256 } = runtimePackage(target);
  return { ...npmComponent('application', name, version), licenses: licenses(RUNTIME_LICENSE), hashes: hashes(sha256) };
}

function libraryComponent({ name, version, license, notice }: Library): Component {
  return { ...npmComponent('library', name, version), licenses: licenses(license, notice) };
}
