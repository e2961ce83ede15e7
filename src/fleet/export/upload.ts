import { inventoryDocuments } from '../../upload/documents.ts';
import type { Input } from '../../upload/inputs.ts';
import { latestVersion } from '../store/model.ts';
import { storeSources } from './sources.ts';

/** A store's inventories, as inputs of an upload. */
export function storeInputs(folder: string, allVersions: boolean): Input[] {
  return storeSources(folder, { allVersions }).map(({ name, read, identity, stored }) => {
    const standing = stored && {
      time: stored.version.time,
      isLatest: stored.version === latestVersion(stored.host),
      isClone: identity !== stored.host.uuid,
    };
    return { name, documents: async () => inventoryDocuments(read(), standing) };
  });
}
