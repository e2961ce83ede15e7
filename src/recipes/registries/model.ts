// What the generators of recipes for `pypi:`, `cargo:` and `go:` names have in common.
import type { ExtractOptions } from '../../archive/extract.ts';
import type { WheelMachine } from '../../sources/ecosystems/model.ts';
import type { CacheOptions } from '../../sources/model.ts';
import { BrigError } from '../../system/errors.ts';
import type { Scaffold } from '../scaffold/scaffold.ts';
import { isPreRelease, satisfies } from '../versions.ts';

export interface RegistryOptions extends CacheOptions, Pick<ExtractOptions, 'limits'> {
  /** The machines that the package must run on. `python` is undefined for a machine with no Python. */
  machines: readonly WheelMachine[];
  /** The Pythons that the bundle can carry, such as `3.13`, in order of preference. */
  readyMadePythons?: readonly string[];
}

export interface Registry {
  /** `range` is `*` if the user gave none. */
  generate(name: string, range: string, options: RegistryOptions): Promise<Scaffold>;
  /** The releases that the registry has, the newest first. Some registries give only the newest. */
  versions(name: string, cache: string): Promise<string[]>;
}

/** The versions in the range, in the order given. Pre-releases count only if no release fits. */
export function inRange(
  versions: readonly string[],
  range: string,
  isEarly: (version: string) => boolean = isPreRelease,
): string[] {
  const fitting = versions.filter((version) => range === '*' || version === range || satisfies(version, range));
  const releases = fitting.filter((version) => !isEarly(version));
  return releases.length > 0 ? releases : fitting;
}

export function noSuchPackage(subject: string, tool: string): BrigError {
  const hint = `Check its spelling, and the registry or mirror that ${tool} is set up for.`;
  return new BrigError('MIRROR', `${subject}: ${tool} finds no package of this name`, hint);
}

/** `versions` are in descending order. */
export function noSuchVersion(subject: string, range: string, versions: readonly string[]): BrigError {
  const some = `${versions.slice(0, 5).join(', ')}${versions.length > 5 ? ', ...' : ''}`;
  return new BrigError(
    'VERSION_CONFLICT',
    `${subject}: no version is ${range}`,
    `Choose another range. The newest: ${some}`,
  );
}
