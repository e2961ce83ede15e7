// What a bundle holds, and what the offline machine must have.
import { compareDotted } from '../executable/binary.ts';
import { targetRequirement } from '../executable/targets.ts';
import { formatTable } from '../system/output.ts';
import { formatBytes } from '../system/units.ts';
import { type Manifest, shortId } from './format/manifest.ts';
import type { Bundle } from './read/read.ts';
import type { Signing } from './read/verify.ts';

export interface Requirements {
  /** The oldest system that each target's executable runs on. */
  systems: Record<string, string>;
  /** Programs needed to build from source. */
  tools: string[];
  /** Packages that the bundle has no source for. */
  host_packages: string[];
  /** When all this fits, the built packages are used, and `tools` and `host_packages` are not needed. */
  prebuilt: { target: string; prefix: string; glibc: string | null; libraries: string[] } | null;
  /** The bundle that must have been installed before. */
  base: Manifest['base'];
}

export interface Inspection extends Omit<Manifest, 'signer' | 'entries'> {
  id: string;
  signature: Signing | null;
  /** Of all its files together. */
  size: number;
  entries: Manifest['entries'];
  requires: Requirements;
}

function sortedSet(names: readonly string[]): string[] {
  return [...new Set(names)].sort();
}

export function requirementsOf({ targets, packages, prebuilt, base }: Manifest): Requirements {
  const built = prebuilt?.packages ?? [];
  const glibcs = built.flatMap(({ glibc }) => glibc ?? []).sort(compareDotted);
  return {
    systems: Object.fromEntries(targets.map((target) => [target, targetRequirement(target)])),
    tools: sortedSet(packages.flatMap(({ tools }) => tools)),
    host_packages: sortedSet(packages.filter((item) => item.host_may_provide && !item.source).map(({ name }) => name)),
    prebuilt: prebuilt && {
      target: prebuilt.target,
      prefix: prebuilt.prefix,
      glibc: glibcs.at(-1) ?? null,
      libraries: sortedSet(built.flatMap(({ libraries }) => libraries)),
    },
    base,
  };
}

export function inspectBundle({ id, manifest, signing, files }: Bundle): Inspection {
  const { signer: _, entries, ...described } = manifest;
  return {
    id,
    ...described,
    signature: signing,
    size: files.reduce((sum, file) => sum + file.size, 0),
    entries: [...files.map((file) => ({ ...file, carried: true })), ...entries.filter((entry) => !entry.carried)],
    requires: requirementsOf(manifest),
  };
}

export function describeSigning(signing: Signing | null): string {
  if (!signing) return 'not signed';
  return signing.verified
    ? `signed by the key ${signing.key_id}`
    : `carries a signature of the key ${signing.key_id}, which proves nothing without --key`;
}

function indented(title: string, rows: string[][], alignRight: number[] = []): string {
  return `${title}\n${formatTable(rows, alignRight).replace(/^/gm, '  ')}`;
}

export function formatRequirements({ systems, tools, host_packages, prebuilt, base }: Requirements): string {
  const rows = Object.entries(systems).map(([target, system]) => [target, system]);
  if (base) rows.push(['base', `${base.name} (id ${shortId(base.id)}), installed in the same prefix`]);
  if (prebuilt) {
    const needs = [
      prebuilt.target,
      `the prefix ${prebuilt.prefix}`,
      prebuilt.glibc && `glibc ${prebuilt.glibc} or later`,
    ];
    rows.push(['to use what is prebuilt', [...needs, ...prebuilt.libraries].filter(Boolean).join(', ')]);
  }
  const toBuild = [...tools, ...host_packages].join(', ');
  if (toBuild) rows.push([prebuilt ? 'otherwise, to build' : 'to build', toBuild]);
  return indented('The offline machine must have:', rows);
}

export function formatInspection(name: string, inspection: Inspection): string {
  const { id, format, brig_version, requested, targets, signature, size, packages, entries } = inspection;
  const summary = [
    ['id', id],
    ['written by', `Brig ${brig_version}, in format ${format}`],
    ['recipes', requested.join(', ')],
    ['targets', targets.join(', ')],
    ['signature', describeSigning(signature)],
    ['size', formatBytes(size)],
  ];
  const packageRows = packages.map(({ name, version, license, source }) => [
    name,
    version,
    license ?? '',
    source ? [source.origin, source.commit].filter(Boolean).join(' at ') : '',
  ]);
  const entryRows = entries.map(({ path, size, carried }) => [formatBytes(size), path, carried ? '' : '(in the base)']);
  return [
    indented(name, summary),
    indented('Packages:', packageRows),
    indented('Entries:', entryRows, [0]),
    formatRequirements(inspection.requires),
  ].join('\n\n');
}
