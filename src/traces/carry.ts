// Finds the packet traces that a bundle is to carry.
import { BrigError } from '../system/errors.ts';
import { resolveTrace } from './library.ts';
import { scanTrace } from './scan.ts';

interface CarriedTrace {
  name: string;
  file: { path: string; size: number; sha256: string };
}

export async function findTracesToCarry(
  traces: readonly string[],
  { cache, offline }: { cache: string; offline?: boolean | undefined },
): Promise<CarriedTrace[]> {
  const found = new Map<string, CarriedTrace>();
  for (const wanted of traces) {
    const { path, fileName: name } = await resolveTrace(wanted, { cache, download: !offline });
    // Scan the trace now, so that a wrong file is found on the networked machine.
    const { sha256, file_bytes: size } = await scanTrace(path);
    const file = { path, size, sha256 };
    if ((found.get(name)?.file ?? file).sha256 !== file.sha256) {
      throw new BrigError('USAGE', `${wanted}: another trace is also called ${name}`, 'Rename one of them.');
    }
    found.set(name, { name, file });
  }
  return [...found.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
}
