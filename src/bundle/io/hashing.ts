// Hashes a bundle's entries on several cores.
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { explainFileError } from '../../system/errors.ts';
import { type Extent, hashBlocks, readBlocks, totalLength } from './extents.ts';
import type { Answer } from './hash-worker.ts';
import workerScript from './hash-worker.ts?worker';

/** Hashing a smaller entry takes less time than starting a thread. */
const MIN_BYTES_PER_THREAD = 32 * 2 ** 20;
/** Each uses about 10 MB. */
const MAX_THREADS = 7;

type Hasher = (extents: Extent[]) => Promise<string>;

/** The hash of each list of extents, in their order. `advance` is told the size of each as it is done. */
export async function hashAll(jobs: readonly Extent[][], advance?: (bytes: number) => void): Promise<string[]> {
  const sized = jobs.map((extents, index) => ({ extents, index, size: totalLength(extents) }));
  const queue = sized.sort((a, b) => b.size - a.size).values();
  const hashes: string[] = [];
  const drain = async (hash: Hasher): Promise<void> => {
    for (const { extents, index, size } of queue) {
      hashes[index] = await hash(extents).catch((error) => Promise.reject(explainFileError(error, extents[0]?.file)));
      advance?.(size);
    }
  };
  const threads = threadsFor(sized.map((job) => job.size));
  const { Worker } = await import('node:worker_threads');
  const workers = Array.from({ length: threads - 1 }, () => new Worker(workerScript, { eval: true }));
  try {
    await Promise.all([
      drain((extents) => hashBlocks(readBlocks(extents))),
      ...workers.map((worker) =>
        drain(async (extents) => {
          worker.postMessage(extents);
          const [answer] = (await once(worker, 'message')) as [Answer];
          if ('sha256' in answer) return answer.sha256;
          throw Object.assign(new Error(answer.message), { code: answer.code });
        }),
      ),
    ]);
    return hashes;
  } finally {
    for (const worker of workers) void worker.terminate();
  }
}

/**
 * One thread per core, if the entries (largest first) divide evenly among them. If not, as with three on two cores,
 * each large entry gets a thread, and the scheduler shares the cores so that all finish at about the same time.
 */
function threadsFor(sizes: readonly number[]): number {
  const large = Math.min(sizes.filter((size) => size >= MIN_BYTES_PER_THREAD).length, MAX_THREADS);
  const loads: number[] = new Array(Math.min(availableParallelism(), large)).fill(0);
  if (loads.length < 2) return 1;
  for (const size of sizes) loads[loads.indexOf(Math.min(...loads))] = Math.min(...loads) + size;
  return Math.max(...loads) < 1.15 * Math.min(...loads) ? loads.length : large;
}
