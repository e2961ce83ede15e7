// Remembers what was vendored for a source. A later run then needs no network, no tool and no unpacking.
import { readFileSync } from 'node:fs';
import { writeFileAtomic } from '../../system/files.ts';
import { cachePath, findCached } from '../cache.ts';
import type { FetchedResource } from '../model.ts';
import type { Vendored } from './model.ts';

const FORMAT = 1;

function pathOf(cache: string, key: string): string {
  return `${cachePath(cache, 'vendor', key)}.json`;
}

/** Undefined if the record is missing, damaged or of another format, or if one of its files has left the cache. */
export async function readVendored(cache: string, key: string): Promise<Vendored | undefined> {
  try {
    const record = JSON.parse(readFileSync(pathOf(cache, key), 'utf8'));
    if (record.format !== FORMAT) return undefined;
    const resources: FetchedResource[] = [];
    for (const resource of record.resources) {
      const file = await findCached(cache, resource.sha256);
      if (!file) return undefined;
      resources.push({ ...resource, ...file });
    }
    return { resources, isLocked: record.isLocked, warnings: [...record.warnings], needs: record.needs ?? [] };
  } catch {
    return undefined;
  }
}

export function writeVendored(cache: string, key: string, vendored: Vendored): Promise<void> {
  // The paths are left out, so that the cache can be moved.
  const resources = vendored.resources.map(({ path, ...rest }) => rest);
  return writeFileAtomic(pathOf(cache, key), `${JSON.stringify({ format: FORMAT, ...vendored, resources })}\n`);
}
