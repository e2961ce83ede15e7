// Remembers what was vendored for a source. A later run then needs no network, no tool and no unpacking.
import { readFileSync } from 'node:fs';
import { writeFileAtomic } from '../../system/files.ts';
import { cachePath, findCached } from '../cache.ts';
import type { FetchedResource } from '../model.ts';
import type { Vendored } from './model.ts';

/** Format 1 may lack what a Python build needs, so a run that has a network does not rely on such a record. */
const FORMAT = 2;

function pathOf(cache: string, key: string): string {
  return `${cachePath(cache, 'vendor', key)}.json`;
}

/** Undefined if the record is missing, damaged or of another format, or if one of its files has left the cache. */
export async function readVendored(cache: string, key: string): Promise<Vendored | undefined> {
  try {
    const record = JSON.parse(readFileSync(pathOf(cache, key), 'utf8'));
    if (![1, FORMAT].includes(record.format)) return undefined;
    const resources: FetchedResource[] = [];
    for (const resource of record.resources) {
      const file = await findCached(cache, resource.sha256);
      if (!file) return undefined;
      resources.push({ ...resource, ...file });
    }
    const { format, isLocked, warnings, needs = [], cgo = {}, projectWheel } = record;
    return { resources, isLocked: isLocked && format === FORMAT, warnings: [...warnings], needs, cgo, projectWheel };
  } catch {
    return undefined;
  }
}

export function writeVendored(cache: string, key: string, vendored: Vendored): Promise<void> {
  // The paths are left out, so that the cache can be moved.
  const resources = vendored.resources.map(({ path, ...rest }) => rest);
  return writeFileAtomic(pathOf(cache, key), `${JSON.stringify({ format: FORMAT, ...vendored, resources })}\n`);
}
