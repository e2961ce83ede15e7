// Sends documents through the bulk API, and records the result of each one.

import { BrigError } from '../system/errors.ts';
import { NetworkError } from '../system/http/request.ts';
import { backOff } from '../system/http/retry.ts';
import { isRecord } from '../system/text.ts';
import { formatBytes } from '../system/units.ts';
import { type Connection, call, failureOf, isBusy, type Reply, reasonOf } from './client.ts';
import type { Document } from './documents.ts';
import { SAMPLE_SIZE } from './latest.ts';

export interface Refusal {
  id: string;
  kind: string;
  document: string;
  /** Null if the server closed the connection instead of answering. */
  status: number | null;
  reason: string;
}

export interface BulkResult {
  created: number;
  /** The documents that the index already held. */
  existing: number;
  refused: Refusal[];
}

interface Entry {
  document: Document;
  /** The document's two lines in a bulk request. */
  lines: string;
  bytes: number;
}

/** If the server has accepted nothing and refuses this many single documents, their size is not the cause. */
const MOST_SIZE_REFUSALS = 20;
/** A connection may break by chance, so a document counts as too large only after this many breaks. */
const MOST_DISCONNECTS = 3;

export class BulkSender {
  readonly result: BulkResult = { created: 0, existing: 0, refused: [] };
  /** The ids of the last few documents that were created. Once they can be searched, so can the earlier documents. */
  lastCreated: string[] = [];
  private queue: Entry[] = [];
  private queuedBytes = 0;
  private largestAccepted = 0;
  /** The number of requests in a row in which no document was accepted or refused. */
  private failures = 0;

  /** `batchBytes` shrinks to what the server takes. */
  constructor(
    private readonly connection: Connection,
    private batchBytes: number,
  ) {}

  get isFull(): boolean {
    return this.queuedBytes >= this.batchBytes;
  }

  add(document: Document): void {
    // `create` never overwrites, and needs the least privilege.
    const lines = `{"create":{"_id":"${document.id}"}}\n${document.json}\n`;
    const bytes = Buffer.byteLength(lines);
    this.queue.push({ document, lines, bytes });
    this.queuedBytes += bytes;
  }

  /** Makes requests until less than a batch is left, or with `all` until nothing is. */
  async send(all: boolean): Promise<void> {
    while (all ? this.queue.length > 0 : this.isFull) {
      const batch = this.nextBatch();
      const toRetry = await this.post(batch);
      this.queue = [...toRetry, ...this.queue.slice(batch.length)];
      this.queuedBytes -= sizeOf(batch) - sizeOf(toRetry);
    }
  }

  private nextBatch(): Entry[] {
    let bytes = 0;
    const end = this.queue.findIndex((entry) => {
      bytes += entry.bytes;
      return bytes > this.batchBytes;
    });
    return end < 0 ? this.queue : this.queue.slice(0, Math.max(end, 1));
  }

  /** Returns the entries that must be sent again. */
  private async post(batch: Entry[]): Promise<Entry[]> {
    const reply = await call(this.connection, 'POST', '/_bulk', batch.map(({ lines }) => lines).join(''));
    if (reply instanceof NetworkError) return this.afterNetworkError(batch, reply);
    if (reply.status === 413) return this.afterTooLarge(batch, 413, reply.reason);
    if (reply.status === 200) return this.readItems(batch, reply);
    if (!isBusy(reply.status)) throw failureOf(reply, this.connection);
    // A server short of memory answers 429 to a large request for as long as the request stays large.
    if (this.failures >= 2 && batch.length > 1) this.halve(batch);
    await this.wait(failureOf(reply, this.connection), reply.retryAfterMs);
    return batch;
  }

  /** Some proxies hang up on a large body, without a 413. */
  private async afterNetworkError(batch: Entry[], error: NetworkError): Promise<Entry[]> {
    const mayBeSize = ['ECONNRESET', 'EPIPE'].includes(error.code) && sizeOf(batch) > this.largestAccepted;
    const isSure = batch.length > 1 || this.failures >= Math.min(MOST_DISCONNECTS - 1, this.connection.retries);
    if (mayBeSize && isSure) return this.afterTooLarge(batch, null, 'the server closed the connection');
    await this.wait(error);
    return batch;
  }

  private afterTooLarge(batch: Entry[], status: number | null, cause: string): Entry[] {
    if (batch.length > 1) {
      this.halve(batch);
      return batch;
    }
    for (const entry of batch) this.refuse(entry, status, `too large at ${formatBytes(entry.bytes)}: ${cause}`);
    this.failures = 0;
    if (this.largestAccepted === 0 && this.result.refused.length >= MOST_SIZE_REFUSALS) {
      const hint = 'Check the limit on request bodies, in the server and in any proxy before it.';
      throw new BrigError('NETWORK', `${this.connection.server}: takes no document at all (${cause})`, hint);
    }
    return [];
  }

  private halve(batch: Entry[]): void {
    this.batchBytes = Math.ceil(sizeOf(batch) / 2);
  }

  /** A 200 says only that the request was read. Each item has a status of its own, in the order of the request. */
  private async readItems(batch: Entry[], reply: Reply): Promise<Entry[]> {
    const { items } = reply.json;
    if (!Array.isArray(items) || items.length !== batch.length) throw failureOf(reply, this.connection);
    this.largestAccepted = Math.max(this.largestAccepted, sizeOf(batch));
    const busy: [Entry, number, string][] = [];
    for (const [index, entry] of batch.entries()) {
      const [outcome] = Object.values(items[index] ?? {});
      if (!isRecord(outcome) || typeof outcome.status !== 'number') throw failureOf(reply, this.connection);
      const { status, error } = outcome;
      if (status === 201) this.noteCreated(entry);
      else if (status === 200 || status === 409) this.result.existing++;
      else if (isBusy(status)) busy.push([entry, status, reasonOf(error, this.connection)]);
      else this.refuse(entry, status, reasonOf(error, this.connection));
    }
    if (busy.length < batch.length) this.failures = 0;
    const [first] = busy;
    if (!first) return [];
    if (this.failures >= this.connection.retries) for (const refusal of busy) this.refuse(...refusal);
    await this.wait(failureOf({ ...reply, status: first[1], reason: first[2] }, this.connection), reply.retryAfterMs);
    return busy.map(([entry]) => entry);
  }

  private async wait(lastFailure: BrigError, atLeastMs?: number): Promise<void> {
    if (++this.failures > this.connection.retries) throw lastFailure;
    await backOff(this.failures, atLeastMs);
  }

  private noteCreated({ document }: Entry): void {
    this.result.created++;
    this.lastCreated = [...this.lastCreated.slice(1 - SAMPLE_SIZE), document.id];
  }

  private refuse({ document: { id, kind, label } }: Entry, status: number | null, reason: string): void {
    this.result.refused.push({ id, kind, document: label, status, reason });
  }
}

function sizeOf(entries: readonly Entry[]): number {
  return entries.reduce((sum, { bytes }) => sum + bytes, 0);
}
