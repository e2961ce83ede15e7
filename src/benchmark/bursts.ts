// A live sensor loses packets when its buffer fills, so the slowest stretch of a run limits its rate, not the average.
import type { Sample } from './model.ts';

/**
 * The run's average rate, divided by the highest steady rate of arrival at which a buffer of `bufferBytes` would never
 * have overflowed. It is at least 1. Undefined if the run has too few samples from `startSeconds` on.
 */
export function burstFactor(samples: readonly Sample[], startSeconds: number, bufferBytes: number): number | undefined {
  const all = samples.flatMap(({ elapsed, process }) =>
    elapsed >= startSeconds && process?.read_bytes ? { elapsed, bytes: process.read_bytes } : [],
  );
  // The engine reached the end of the trace some time before the first sample that shows all of it.
  const points = all.filter(({ bytes }) => bytes < (all.at(-1)?.bytes ?? 0));
  const [first, last] = [points[0], points.at(-1)];
  if (!first || !last || points.length < 3) return undefined;
  const average = (last.bytes - first.bytes) / (last.elapsed - first.elapsed);
  let highest = average;
  for (const [index, from] of points.entries()) {
    for (const to of points.slice(index + 1)) {
      highest = Math.min(highest, (to.bytes - from.bytes + bufferBytes) / (to.elapsed - from.elapsed));
    }
  }
  return highest > 0 ? Number((average / highest).toFixed(3)) : undefined;
}
