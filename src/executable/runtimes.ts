// Bun's runtimes, which are npm packages, pinned by the hash of each package's archive.
import { join } from 'node:path';
import { extractArchive } from '../archive/extract.ts';
import type { CacheOptions } from '../sources/model.ts';
import { fetchNpmPackage, type NpmPackage } from '../sources/npm.ts';
import { keptFile } from './cache.ts';
import type { Target } from './targets.ts';

export const BUN_VERSION = '1.5.0';

const ARCHIVE_SHA256: Record<Target, string> = {
  'linux-x64': 'ad27ca7de655a39872dbc6827bb41cd1bdc321eeeacb6d84861d28908784f7b6',
  'linux-arm64': 'ede5afe3192cab3d7cfcb808735136e214ee831e062695aeabec5c056aed9a28',
  'linux-x64-musl': 'd31abd0a33be52c914e0017bf39b25c68449e2244b4fa382c4a917d190e3a87d',
  'linux-arm64-musl': '6232f8f07d979fbec664a76da4dbc9556ebb6c953a6b8651bfe38a7f58d44717',
  'darwin-x64': '0e6cc1a5b78e5b49bf6a05ff357fe5e68558db6c69880271d33959039bc7c30d',
  'darwin-arm64': 'e3d35bfaf0357970b42e86afecd4d7fce02a9be7e3b3434de5de71fec75f2f9e',
  'freebsd-x64': '17efe69c3ae18e3fdd734e6931d4921860843a750330c6d1ec1ce452e066c2ef',
  'freebsd-arm64': 'cee2dd5141264aeb8fefb337812a7d33e8df345a8285f46759086bb06bba7f1d',
};

export function runtimePackage(target: Target): NpmPackage {
  return {
    name: `@oven/bun-${target.replace('arm64', 'aarch64')}`,
    version: BUN_VERSION,
    sha256: ARCHIVE_SHA256[target],
  };
}

/** The path of the target's Bun, fetched into the cache on first use. */
export function fetchRuntime(target: Target, options: CacheOptions): Promise<string> {
  return keptFile(join(options.cache, 'runtimes'), `bun-${BUN_VERSION}-${target}`, async (scratch) => {
    const { path } = await fetchNpmPackage(runtimePackage(target), options);
    const folder = join(scratch, 'package');
    await extractArchive(path, folder, { stripTop: true });
    return join(folder, 'bin/bun');
  });
}
