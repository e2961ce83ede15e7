// The two modes that make no connection.
import { formatTable, writeAll } from '../system/output.ts';
import { formatBytes, formatCount, plural } from '../system/units.ts';
import type { Input } from './inputs.ts';
import type { Target } from './target.ts';

interface Amount {
  documents: number;
  bytes: number;
}

export interface Listing extends Target, Amount {
  inputs: string[];
  kinds: Record<string, Amount>;
}

export async function listInputs(inputs: readonly Input[], target: Target): Promise<Listing> {
  const listing: Listing = { ...target, inputs: inputs.map(({ name }) => name), documents: 0, bytes: 0, kinds: {} };
  for (const input of inputs) {
    for (const { kind, json } of await input.documents()) {
      listing.kinds[kind] ??= { documents: 0, bytes: 0 };
      for (const amount of [listing, listing.kinds[kind]]) {
        amount.documents++;
        amount.bytes += Buffer.byteLength(json);
      }
    }
  }
  return listing;
}

export function describeListing({ server, index, inputs, documents, bytes, kinds }: Listing): string {
  const rows = Object.entries(kinds).map(([kind, each]) => [
    kind,
    formatCount(each.documents),
    formatBytes(each.bytes),
  ]);
  const from = inputs.length === 1 ? inputs[0] : plural(inputs.length, 'input');
  const total = `${plural(documents, 'document')} (${formatBytes(bytes)}) from ${from}`;
  return `${formatTable([['Kind', 'Documents', 'Size'], ...rows], [1, 2])}\n\n${total} would go to ${server}/${index}`;
}

const WRITE_BYTES = 2 ** 16;

/** Prints each document on a line, exactly as it would be sent. */
export async function dumpInputs(inputs: readonly Input[]): Promise<void> {
  for (const input of inputs) {
    let lines = '';
    for (const { json } of await input.documents()) {
      lines += `${json}\n`;
      if (lines.length < WRITE_BYTES) continue;
      writeAll(1, lines);
      lines = '';
    }
    writeAll(1, lines);
  }
}
