// What a machine needs to get Brig's executable out of a bundle and start it.
import { entryAt, type Manifest } from '../../bundle/format/manifest.ts';
import type { Machine } from '../../check/machine.ts';
import type { Need } from '../../check/needs.ts';
import { compareDotted } from '../../system/dotted.ts';

/** A bundle as far as it is known. With no manifest, it is not written yet, and will be made to fit. */
export interface BundleForm {
  /** The bundle's file name, whose ending gives the form. */
  name?: string | undefined;
  /** The start script is beside the parts. */
  isSplit?: boolean | undefined;
  manifest?: Manifest | undefined;
}

/** The programs for opening a bundle that this machine is known to lack, and that a plain tar does not need. */
export function lackedToOpen({ programs }: Machine): string[] {
  return ['tar', 'gzip'].filter((name) => programs[name]?.present === false);
}

export function startNeedsOf({ name = '', isSplit, manifest }: BundleForm, target: string): Need[] {
  const needsFor = (user: string, ...names: unknown[]): Need[] =>
    names.flatMap((name) => (typeof name === 'string' ? { kind: 'program', name, user } : []));
  const executable = manifest?.executables.find((each) => each.target === target);
  const entry = manifest && executable && entryAt(manifest, executable.path);
  const isCompressed = entry?.carried && executable && entry.size < executable.unpacked_size;
  const [gzip, bzip2, zip] = [/\.t?gz$/i, /\.t?bz2?$/i, /\.zip$/i].map((ending) => ending.test(name));
  return [
    { kind: 'start', bytes: 200 * 2 ** 20 },
    ...needsFor('the start script', 'sed', isCompressed && 'gzip'),
    ...needsFor(
      'the start script',
      ...(manifest && compareDotted(manifest.brig_version, '0.3') < 0 ? ['tar', 'gzip'] : []),
    ),
    ...needsFor(
      'this form of bundle, but not by a plain .tar',
      (gzip || bzip2) && !isSplit && 'tar',
      gzip && 'gzip',
      bzip2 && 'bzip2',
      zip && 'unzip',
    ),
  ];
}
