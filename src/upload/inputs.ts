import type { Inventory } from '../inventory/model.ts';
import { checkInventory } from '../inventory/read.ts';
import { checkResults, isResults, readDocument } from '../results/read.ts';
import { redactResults } from '../results/redact.ts';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { collectGarbage } from '../system/runtime.ts';
import { isRecord } from '../system/text.ts';
import { type Document, inventoryDocuments, resultsDocuments, type Standing } from './documents.ts';

const LARGE_FILE_BYTES = 2 ** 20;

/** Something to upload. It is read on demand, so only one input is in memory at a time. */
export interface Input {
  name: string;
  documents(): Promise<Iterable<Document>>;
}

/** A results folder, a package or an inventory. `privacy` is a file of rules for results that are not yet redacted. */
export function fileInput(path: string, privacy?: string): Input {
  // Reading a large file, and then checking it, each leave garbage of several times its size.
  const collected = <T>(value: T): T => {
    if ((statOf(path)?.size ?? 0) > LARGE_FILE_BYTES) collectGarbage();
    return value;
  };
  return {
    name: path,
    documents: async () => collected(await documentsOf(collected(await readDocument(path)), path, privacy)),
  };
}

export function inventoryInput(name: string, read: () => Inventory, standing?: Standing): Input {
  return { name, documents: async () => inventoryDocuments(read(), standing) };
}

async function documentsOf(content: unknown, path: string, privacy: string | undefined): Promise<Iterable<Document>> {
  if (isResults(content)) {
    const results = await redactResults(checkResults(content, path), { privacy });
    return resultsDocuments(results, results.inventory ? checkInventory(results.inventory, path) : undefined);
  }
  if (isRecord(content) && 'uuid' in content) return inventoryDocuments(checkInventory(content, path));
  throw new BrigError(
    'NOT_RESULTS',
    `${path}: neither benchmark results nor an inventory`,
    'Name a results folder, a file from `package`, or a file from `gather`.',
  );
}
