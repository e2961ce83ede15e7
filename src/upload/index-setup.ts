import { BrigError } from '../system/errors.ts';
import { NetworkError } from '../system/http/request.ts';
import { warn } from '../system/progress.ts';
import { type Connection, callWithRetries, failureOf, isServerRefusal, type Reply } from './client.ts';
import { PROPERTIES, withoutKeywordTimes } from './mapping.ts';

/** Creates the index with Brig's mapping, or adds that mapping's fields to an index that is already there. */
export async function setUpIndex(connection: Connection): Promise<void> {
  const creation = await put(connection, '', { mappings: { dynamic: false, properties: PROPERTIES } });
  if (creation.status === 200 && 'acknowledged' in creation.json) return;
  const exists = creation.status === 400 && /already.exists/.test(creation.reason);
  // A user who may only add documents can't tell whether the index exists.
  if (!exists && creation.status !== 403) throw failureOf(creation, connection);

  let update = await put(connection, '/_mapping', { properties: PROPERTIES });
  // A field's type can't be changed, so an index in which the times are keywords keeps them that way.
  if (update.status === 400)
    update = await put(connection, '/_mapping', { properties: withoutKeywordTimes(PROPERTIES) });
  if (update.status === 200) return;
  if (!exists && update.status !== 403) throw failureOf(creation, connection);
  // Each release words a conflict in its own way, but all call it a bad request.
  if (update.status === 400 && isServerRefusal(update)) {
    throw new BrigError(
      'INDEX_MAPPING',
      `the index "${connection.index}" has a mapping that Brig's doesn't fit into (${update.reason})`,
      'Name another index with -i. This one has not been changed.',
    );
  }
  warn(`could not set the mapping of "${connection.index}", so the server's own is used (${update.reason})`);
}

async function put(connection: Connection, endpoint: '' | '/_mapping', body: object): Promise<Reply> {
  const reply = await callWithRetries(connection, 'PUT', endpoint, JSON.stringify(body));
  // A server that can't be reached at all is most likely a wrong address, and waiting would only hide that.
  if (reply instanceof NetworkError) throw unreachable(reply, connection);
  return reply;
}

function unreachable(error: NetworkError, { server }: Connection): BrigError {
  const hungUp = error.code === 'ECONNRESET' && server.startsWith('http:');
  const hint = hungUp ? 'A server that expects https:// does that.' : 'Check that it is running, and its address (-u).';
  return new BrigError(error.kind, error.message, hint);
}
