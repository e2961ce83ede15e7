// What a bundle holds, and what the offline machine must have.
import { formatBytes } from '../system/units.ts';
import type { Manifest } from './format/manifest.ts';
import type { Bundle } from './read/read.ts';
import type { Signing } from './read/verify.ts';
import { formatRequirements, indented, type Requirements, requirementsOf } from './requirements.ts';

export interface Inspection extends Omit<Manifest, 'signer' | 'entries' | 'plans'> {
  id: string;
  signature: Signing | null;
  /** The total size of the bundle's files. */
  size: number;
  entries: Manifest['entries'];
  requires: Requirements;
}

export function inspectBundle({ id, manifest, signing, files }: Bundle): Inspection {
  const { signer: _, plans: __, entries, ...described } = manifest;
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

export function formatInspection(name: string, inspection: Inspection): string {
  const { id, format, brig_version, requested, targets, signature, size, packages, entries } = inspection;
  const summary = [
    ['id', id],
    ['written by', `Brig ${brig_version}, in format ${format}`],
    ...(inspection.project ? [['project', `${inspection.project.name}, as locked at ${inspection.project.date}`]] : []),
    ['recipes', requested.join(', ')],
    ['targets', targets.join(', ')],
    ['signature', describeSigning(signature)],
    ['size', formatBytes(size)],
  ];
  const packageRows = packages.map(({ name, version, license, inputs: [source], source_left_out, tool }) => [
    tool ? `${name} (a build tool)` : name,
    version,
    license ?? '',
    [[source?.origin, source?.commit].filter(Boolean).join(' at '), source_left_out ? '(source left out)' : '']
      .join(' ')
      .trim(),
  ]);
  const entryRows = entries.map(({ path, size, carried }) => [formatBytes(size), path, carried ? '' : '(in the base)']);
  return [
    indented(name, summary),
    indented('Packages:', packageRows),
    indented('Entries:', entryRows, [0]),
    formatRequirements(inspection.requires),
  ].join('\n\n');
}
