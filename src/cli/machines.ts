import type { Machine } from '../check/machine.ts';
import { statOf } from '../system/files.ts';

/** The offline machines that --for names: inventories, or the latest ones of a fleet store. */
export async function readMachines(paths: readonly string[] = []): Promise<Machine[]> {
  if (paths.length === 0) return [];
  const { fileSource, storeSources } = await import('../fleet/export/sources.ts');
  const { machinesOf } = await import('../configure/hosts/read.ts');
  return machinesOf(paths.flatMap((path) => (statOf(path)?.isDirectory() ? storeSources(path, {}) : fileSource(path))));
}
