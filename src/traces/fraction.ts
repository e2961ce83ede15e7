import type { Progress } from '../system/progress.ts';
import { formatDuration } from '../system/units.ts';

/** An estimate from a shorter time than this varies too much to be useful. */
const SHORTEST_SECONDS = 1;

/** Returns a function that shows how much of the work is done, from 0 to 1, and the time left. */
export function showFraction(title: string, progress: Progress): (fraction: number) => void {
  const began = performance.now();
  return (fraction) => {
    const seconds = (performance.now() - began) / 1000;
    const left = Math.ceil((seconds * (1 - fraction)) / fraction);
    const estimate =
      seconds >= SHORTEST_SECONDS && fraction > 0 && left > 0 ? `, about ${formatDuration(left)} left` : '';
    progress.update(`${title}: ${Math.floor(fraction * 100)}%${estimate}`);
  };
}
