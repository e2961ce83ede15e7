// The versions that the channel has of a package.
import type { CacheOptions } from '../../sources/model.ts';
import type { CondaMachine, CondaPackage } from '../model.ts';
import { compareVersions } from '../versions.ts';
import { type IndexRecord, type Session, withMicromamba } from './micromamba.ts';

export interface Release {
  version: string;
  /** The highest of this version's builds. */
  build_number: number;
  /** The time of this version's first build, in seconds; or 0 if the index doesn't say. */
  time: number;
}

export async function searchIndex(session: Session, names: readonly string[]): Promise<IndexRecord[]> {
  const { result } = await session.call('search', names, names.map((name) => `conda:${name}`).join(' '));
  return (result?.pkgs ?? []).filter(({ name }) => names.includes(name));
}

/** Each version of one package, the newest first. */
export function releasesOf(records: readonly IndexRecord[], name: string): Release[] {
  const releases = new Map<string, Release>();
  for (const { version, build_number, timestamp = 0 } of records.filter((record) => record.name === name)) {
    const known = releases.get(version);
    const time = Math.min(known?.time || timestamp, timestamp || Infinity);
    releases.set(version, { version, build_number: Math.max(known?.build_number ?? 0, build_number), time });
  }
  return [...releases.values()].sort((a, b) => compareVersions(b.version, a.version));
}

/**
 * For each package, in order, the channel's later versions and any later build of its own version, the newest first.
 * Two packages may have one name, since each build tool has a solve of its own.
 */
export async function newerReleases(
  packages: readonly Pick<CondaPackage, 'name' | 'version' | 'build_number'>[],
  machine: CondaMachine,
  options: CacheOptions,
): Promise<Release[][]> {
  const names = [...new Set(packages.map(({ name }) => name))];
  const records =
    names.length > 0 ? await withMicromamba(machine, options, (session) => searchIndex(session, names)) : [];
  return packages.map(({ name, version, build_number }) =>
    releasesOf(records, name).filter(
      (release) => (compareVersions(release.version, version) || release.build_number - build_number) > 0,
    ),
  );
}
