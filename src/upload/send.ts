import { BrigError } from '../system/errors.ts';
import { warn, withProgress } from '../system/progress.ts';
import { collectGarbage } from '../system/runtime.ts';
import { plural } from '../system/units.ts';
import { type BulkResult, BulkSender } from './bulk.ts';
import type { Connection } from './client.ts';
import { setUpIndex } from './index-setup.ts';
import type { Input } from './inputs.ts';

import { type Indexed, markLatest } from './latest.ts';

export interface Delivery extends BulkResult {
  /** How many documents had their `latest` field changed. Null if that was not done. */
  updated: number | null;
  /** What ended the upload before every document had been tried. */
  failure: BrigError | undefined;
}

/** Uploads the inputs. A failure is thrown if nothing was done by then, and else returned with the result. */
export async function sendInputs(
  inputs: readonly Input[],
  connection: Connection,
  batchBytes: number,
): Promise<Delivery> {
  warnOfPlainText(connection);
  const sender = new BulkSender(connection, batchBytes);
  const { result } = sender;
  const title = `Sending to ${connection.server}/${connection.index}`;
  const inventories: Indexed[] = [];
  try {
    const updated = await withProgress(title, async (progress) => {
      // Set up at the first batch, so that a wrong file is found before the server is touched.
      let setUp: Promise<void> | undefined;
      const send = async (all: boolean): Promise<void> => {
        setUp ??= setUpIndex(connection);
        await setUp;
        await sender.send(all);
        collectGarbage();
        progress.update(`${title}: ${plural(result.created + result.existing, 'document')}`);
      };
      for (const input of inputs) {
        for (const document of await input.documents()) {
          sender.add(document);
          if (document.inventory) inventories.push(document.inventory);
          if (sender.isFull) await send(false);
        }
      }
      await send(true);
      progress.update(`${title}: marking each host's latest inventory`);
      return tryMarkLatest(connection, inventories, sender.lastCreated);
    });
    return { ...result, updated, failure: undefined };
  } catch (error) {
    const arrived = result.created + result.existing;
    if (!(error instanceof BrigError) || arrived === 0) throw error;
    return { ...result, updated: null, failure: error };
  }
}

/** The documents have all arrived, and a user who may only add documents can do no more, so a failure only warns. */
async function tryMarkLatest(
  connection: Connection,
  inventories: readonly Indexed[],
  created: readonly string[],
): Promise<number | null> {
  try {
    return await markLatest(connection, inventories, created);
  } catch (error) {
    if (!(error instanceof BrigError)) throw error;
    warn(`earlier inventories may still be marked as latest: ${error.message}. ${error.hint ?? ''}`.trim());
    return null;
  }
}

function warnOfPlainText({ server, credentials }: Connection): void {
  const { protocol, hostname } = new URL(server);
  const isLocal = /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
  if (credentials && protocol === 'http:' && !isLocal)
    warn(`the credentials go to ${hostname} unencrypted; use https://`);
}
