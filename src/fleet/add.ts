// Adds inventories to a store from files, folders and mail messages.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Inventory } from '../inventory/model.ts';
import { INVENTORY_LIMIT, parseInventory } from '../inventory/read.ts';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { decodeText, readBytes } from '../system/text.ts';
import { createStore } from './store/commit.ts';
import type { Store } from './store/model.ts';
import { isDamage } from './store/read.ts';
import { type Addition, newRun, withAdder } from './store/write.ts';

export interface Added extends Addition {
  file: string;
  /** The inventory has no host name, which means that a privacy filter removed most of its content. */
  filtered: boolean;
}

export interface Refused {
  file: string;
  error: BrigError;
}

/** Files are read in batches of this size before the lock is taken, so that a slow pipe blocks no other writer. */
const BATCH_BYTES = 8 * 2 ** 20;

/** Adds the inventories at each path to the store in `folder`. A file that is refused does not stop the others. */
export async function addFiles(
  folder: string,
  paths: readonly string[],
  { keep, ignoreClock, role }: { keep?: number; ignoreClock?: boolean; role?: string } = {},
): Promise<{ added: Added[]; refused: Refused[] }> {
  const [added, refused, run] = [[] as Added[], [] as Refused[], newRun()];
  let store: Store | undefined;
  for await (const batch of readBatches(paths.flatMap(filesAt), refused)) {
    store ??= await createStore(folder, keep);
    await withAdder(
      store,
      async (add) => {
        for (const { file, inventory } of batch) {
          try {
            added.push({
              file,
              ...(await add({ inventory, ignoreClock, role })),
              filtered: inventory.system?.hostname === undefined,
            });
          } catch (error) {
            if (!isDamage(error)) throw error;
            refused.push({ file, error });
          }
        }
      },
      run,
    );
  }
  return { added, refused };
}

function filesAt(path: string): string[] {
  if (path === '-' || !statOf(path)?.isDirectory()) return [path];
  const names = readdirSync(path).filter((name) => /^[^.].*\.(?:json|eml)$/i.test(name));
  if (names.length > 0) return names.sort().map((name) => join(path, name));
  throw new BrigError('USAGE', `${path}: a folder with no .json or .eml file in it`, 'Name the files to add.');
}

type Batch = { file: string; inventory: Inventory }[];

async function* readBatches(files: readonly string[], refused: Refused[]): AsyncGenerator<Batch> {
  let batch: Batch = [];
  let size = 0;
  for (const file of files) {
    try {
      const bytes = readBytes(file, INVENTORY_LIMIT);
      const inventories = await inventoriesIn(bytes, file === '-' ? 'standard input' : file);
      batch.push(...inventories.map((inventory) => ({ file, inventory })));
      size += bytes.length;
    } catch (error) {
      if (!(error instanceof BrigError)) throw error;
      refused.push({ file, error });
    }
    if (size < BATCH_BYTES) continue;
    yield batch;
    [batch, size] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}

async function inventoriesIn(bytes: Buffer, subject: string): Promise<Inventory[]> {
  const text = decodeText(bytes, subject);
  // A delivery agent puts a `From ` line above the headers.
  const isMail = /^\s*(?:From \S|[A-Za-z][\w-]*:)/.test(text);
  if (!isMail) return [parseInventory(text, subject)];
  return (await import('./mail/receive.ts')).inventoriesInMail(text, subject);
}
