import { inventoryDocuments } from '../../upload/documents.ts';
import type { Input } from '../../upload/inputs.ts';
import { storeSources } from './sources.ts';

/** A store's inventories, as inputs of an upload. */
export function storeInputs(folder: string, allVersions: boolean): Input[] {
  return storeSources(folder, { allVersions }).map(({ name, read }) => ({
    name,
    documents: async () => inventoryDocuments(read()),
  }));
}
