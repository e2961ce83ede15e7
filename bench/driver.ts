import { join } from 'node:path';
import { BUN_FLAGS } from '../src/executable/compile.ts';
import { fetchRuntime } from '../src/executable/runtimes.ts';
import { hostTarget } from '../src/executable/targets.ts';
import { defaultCache } from '../src/system/locations.ts';
import { shellQuote } from '../src/system/process.ts';
import { ROOT, sh } from './harness.ts';

/** Compiles bench/NAME-driver.ts to the executable NAME in `folder`, with the same flags as Brig. */
export async function compileDriver(name: string, folder: string): Promise<void> {
  const bun = await fetchRuntime(hostTarget(), { cache: defaultCache() });
  const driver = shellQuote(join(ROOT, `bench/${name}-driver.ts`));
  // The only worker is the bzip2 compressor's, which no driver loads.
  sh(`${shellQuote(bun)} build ${BUN_FLAGS.join(' ')} --external '*?worker' ${driver} --outfile=${name}`, folder);
}
