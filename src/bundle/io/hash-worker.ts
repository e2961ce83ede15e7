// The worker thread of hashing.ts. It receives a list of extents, and replies with their hash.
import { parentPort } from 'node:worker_threads';
import { errorCode, errorMessage } from '../../system/errors.ts';
import { type Extent, hashBlocks, readBlocks } from './extents.ts';

export type Answer = { sha256: string } | { code: string | undefined; message: string };

parentPort?.on('message', async (extents: Extent[]) => {
  const answer: Answer = await hashBlocks(readBlocks(extents)).then(
    (sha256) => ({ sha256 }),
    (error) => ({ code: errorCode(error), message: errorMessage(error) }),
  );
  parentPort?.postMessage(answer);
});
