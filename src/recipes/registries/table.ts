// The registries for whose names Brig generates recipes. Each answer is kept in the cache, for runs with no network.
import { readFileSync } from 'node:fs';
import { cachePath } from '../../sources/cache.ts';
import { notCached } from '../../sources/failures.ts';
import { BrigError } from '../../system/errors.ts';
import { writeFileAtomic } from '../../system/files.ts';
import { withProgress } from '../../system/progress.ts';
import type { Scaffold } from '../scaffold/scaffold.ts';
import { isRange } from '../versions.ts';
import { cargoRegistry } from './cargo.ts';
import { goRegistry } from './go.ts';
import type { Registry, RegistryOptions } from './model.ts';
import { fromPep440, pypiRegistry } from './pypi.ts';

export const REGISTRIES: Record<'pypi' | 'cargo' | 'go', Registry> = {
  pypi: pypiRegistry,
  cargo: cargoRegistry,
  go: goRegistry,
};
export type RegistryName = keyof typeof REGISTRIES;

const FORMAT = 1;

/** `request` is `NAME`, `NAME@RANGE`, or as pip takes it, `NAME==1.0`. */
export function splitRequest(registry: RegistryName, request: string): { name: string; range: string } {
  const [, name = '', at, given = ''] = /^(.*?)(?:(@)|(?=[<>=!]|~=)|$)(.*)$/s.exec(request) ?? [];
  const stated = /^(latest)?$/.test(given.trim()) ? '*' : given.trim();
  const range = registry === 'pypi' ? withWholeVersions(stated, at ? '==' : '==|!=|<=|>') : stated;
  if (isRange(fromPep440(range)) || (registry === 'go' && /^[0-9a-f]{7,40}$/.test(range)))
    return { name: name.trim(), range };
  const hint = 'Write one such as ">=1.10", "^2", "1.4" or "1.4.2".';
  throw new BrigError('USAGE', `${registry}:${request}: ${range} is not a range of versions`, hint);
}

/** To pip, `1.4` after one of `operators` is the version 1.4.0. To Brig it would be the whole series. */
function withWholeVersions(range: string, operators: string): string {
  const partial = new RegExp(`(?<!~)(${operators})\\s*(\\d+)(\\.\\d+)?(?![\\w.])`, 'g');
  return range.replace(partial, (_, operator, major, minor = '.0') => `${operator}${major}${minor}.0`);
}

export async function generateRecipe(
  registry: RegistryName,
  request: string,
  options: RegistryOptions,
): Promise<Scaffold> {
  const { name, range } = splitRequest(registry, request);
  const key = JSON.stringify([registry, name, range, options.machines]);
  const path = `${cachePath(options.cache, 'names', key)}.json`;
  if (options.offline) return readAnswer(path) ?? Promise.reject(notCached(`${registry}:${request}`));
  const scaffold = await withProgress(`Looking up ${registry}:${request}`, () =>
    REGISTRIES[registry].generate(name, range, options),
  );
  await writeFileAtomic(path, `${JSON.stringify({ format: FORMAT, scaffold })}\n`);
  return scaffold;
}

function readAnswer(path: string): Scaffold | undefined {
  try {
    const { format, scaffold } = JSON.parse(readFileSync(path, 'utf8'));
    return format === FORMAT ? scaffold : undefined;
  } catch {
    return undefined;
  }
}
