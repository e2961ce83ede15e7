import { statOf } from './files.ts';
import { noteInput } from './inputs.ts';
import { parseJson, pastLimit } from './json.ts';
import { collectGarbage } from './runtime.ts';
import { decodeText } from './text.ts';
import { formatBytes } from './units.ts';

/** Any file may unpack to this much. Beyond it, a file may grow by MAX_RATIO; real packages grow by about 10. */
const ALWAYS_ALLOWED = 64 * 2 ** 20;
const MAX_RATIO = 100;

/** Parses the JSON that the compressed file at `path` unpacks to. It stops unpacking as soon as a limit is passed. */
export async function readUnpackedJson(
  chunks: AsyncIterable<Uint8Array>,
  path: string,
  limit: number,
): Promise<unknown> {
  noteInput(path);
  const allowed = Math.min(limit, Math.max(ALWAYS_ALLOWED, (statOf(path)?.size ?? 0) * MAX_RATIO));
  return parseJson(await unpackText(chunks, path, allowed), path);
}

async function unpackText(chunks: AsyncIterable<Uint8Array>, path: string, limit: number): Promise<string> {
  // The system gives this buffer memory only as it is filled, and there are no pieces to join afterwards.
  const bytes = Buffer.allocUnsafeSlow(limit);
  let size = 0;
  for await (const chunk of chunks) {
    if (size + chunk.length > limit) throw pastLimit(path, `unpacks to more than ${formatBytes(limit)}`);
    bytes.set(chunk, size);
    // Free the used chunks after each 32 MiB.
    if ((size + chunk.length) >> 25 > size >> 25) collectGarbage();
    size += chunk.length;
  }
  return decodeText(bytes.subarray(0, size));
}
