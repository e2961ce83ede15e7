// Provides the executables that are copied to the hosts.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import type { Bundle } from '../../bundle/read/read.ts';
import { hostTarget, type Target } from '../../executable/targets.ts';
import { BrigError } from '../../system/errors.ts';
import { removeLeftovers, withScratchFolder } from '../../system/files.ts';
import { sha256File } from '../../system/hash.ts';
import { defaultCache, IS_COMPILED } from '../../system/locations.ts';

export interface Executable {
  /** The executable's name on a host: `brig-TARGET-HASH`. */
  name: string;
  size: number;
  sha256: string;
  /**
   * The path of the executable's file. An executable in a bundle is unpacked on the first call, since most hosts
   * already have it.
   */
  path(): Promise<string>;
}

/** Prepares a target's executable when it is first asked for. */
export type ExecutableProvider = (target: Target) => Promise<Executable>;

export interface ExecutableOptions {
  /** The bundle to take the executables from. */
  from?: string;
  /** The public key that must have signed the bundle. */
  key?: string;
  cache?: string;
  offline?: boolean;
}

/**
 * Calls `use` with a provider of executables. They come from the bundle if one is given, else from this program and the
 * cache.
 */
export async function withExecutables<T>(
  options: ExecutableOptions,
  use: (provider: ExecutableProvider) => Promise<T>,
): Promise<T> {
  const { from, key, cache = defaultCache(), offline } = options;
  if (from === undefined)
    return use(oncePerTarget(async (target) => describe(target, await ownExecutable(target, cache, offline))));
  const { withBundle } = await import('../../bundle/read/read.ts');
  return withBundle(from, { key }, (bundle) => withExecutablesOf(bundle, cache, use));
}

export async function withExecutablesOf<T>(
  bundle: Bundle,
  cache: string,
  use: (provider: ExecutableProvider) => Promise<T>,
): Promise<T> {
  const { executableOf, extractExecutable } = await import('../../bundle/read/executables.ts');
  removeLeftovers(cache);
  return withScratchFolder(cache, (folder) => {
    const extract = oncePerTarget(async (target) => {
      await extractExecutable(bundle, target, join(folder, target));
      return join(folder, target);
    });
    return use(async (target) => {
      const { unpacked_size: size, unpacked_sha256: sha256 } = executableOf(bundle, target);
      return { name: nameOf(target, sha256), size, sha256, path: () => extract(target) };
    });
  });
}

async function ownExecutable(target: Target, cache: string, offline?: boolean): Promise<string> {
  if (IS_COMPILED && target === hostTarget()) return process.execPath;
  try {
    return await (await import('../../executable/compile.ts')).executableFor(target, { cache, offline });
  } catch (error) {
    if (!(error instanceof BrigError)) throw error;
    const hint = `With no network, add --from BUNDLE, of a bundle made with --target ${target}.`;
    throw new BrigError(error.kind, `no executable for ${target}: ${error.message}`, hint);
  }
}

async function describe(target: Target, path: string): Promise<Executable> {
  const sha256 = await sha256File(path);
  return { name: nameOf(target, sha256), size: statSync(path).size, sha256, path: async () => path };
}

function nameOf(target: Target, sha256: string): string {
  return `brig-${target}-${sha256.slice(0, 16)}`;
}

function oncePerTarget<T>(prepare: (target: Target) => Promise<T>): (target: Target) => Promise<T> {
  const prepared = new Map<Target, Promise<T>>();
  return (target) => {
    const result = prepared.get(target) ?? prepare(target);
    prepared.set(target, result);
    return result;
  };
}
