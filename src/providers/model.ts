// A provider turns the names of its ecosystem, as in `debian:nmap`, into recipes.

import type { Limits } from '../archive/limits.ts';
import type { Machine } from '../check/machine.ts';
import type { solve } from '../conda/channel/solve.ts';
import type { Planned } from '../plan/model.ts';
import type { Catalogue } from '../recipes/catalogue.ts';
import type { Definition } from '../recipes/model.ts';
import type { CondaPackage } from '../sources/conda.ts';
import type { FetchOptions } from '../sources/model.ts';
import { BrigError } from '../system/errors.ts';

export interface Request {
  /** As the user wrote it. */
  text: string;
  /** What follows `PROVIDER:`. The provider defines the syntax, including that of ranges. */
  spec: string;
}

export interface ProviderContext extends FetchOptions {
  /** All that the user asked for, of any provider. */
  names: readonly string[];
  /** The user's recipes, the built-in ones, and those of the providers that were asked earlier. */
  catalogue: Catalogue;
  /** The machines that the packages are for. A target with no inventory has one machine, whose facts are unknown. */
  machines: readonly Machine[];
  limits?: Partial<Limits> | undefined;
  /** Takes the place of conda's solver, for a lock. */
  solve?: typeof solve;
  /** How a lock has settled that a package or build tool comes to a machine of `target`. That choice never falls back. */
  lockedAs?(name: string, target?: string): 'ready-made' | 'otherwise' | undefined;
  /** The conda packages that the prefix has for names other than `asked`, where that is known. */
  present?: ((target: string, asked: readonly string[]) => Promise<CondaPackage[]>) | undefined;
}

export interface Provided {
  /** For each request, the `NAME` or `NAME@RANGE` of a recipe. */
  requests: string[];
  /** Those recipes and what they depend on, unless the catalogue has them. */
  definitions: Definition[];
}

export interface Provider {
  provide(requests: readonly Request[], context: ProviderContext): Promise<Provided>;
  /** For each package: a later version, revision or build; undefined if there is none; or the lookup's error. */
  newer(packages: readonly Planned[], context: ProviderContext): Promise<(string | BrigError | undefined)[]>;
}

export function orError<T>(answer: Promise<T>): Promise<T | BrigError> {
  return answer.catch((error) => (error instanceof BrigError ? error : Promise.reject(error)));
}
