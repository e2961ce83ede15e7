// What a bundle carries besides software: Brig's executables, and packet traces.
import type { Contents } from '../bundle/write/compose.ts';
import { hashedFile } from '../bundle/write/entries.ts';
import { packExecutable } from '../bundle/write/pack-executable.ts';
import { executableFor } from '../executable/compile.ts';
import type { Target } from '../executable/targets.ts';
import { BrigError } from '../system/errors.ts';
import { resolveTrace } from '../traces/library.ts';
import { scanTrace } from '../traces/scan.ts';
import type { ConfigureOptions } from './options.ts';

export async function makeExecutable(
  target: Target,
  cache: string,
  offline?: boolean,
): Promise<Contents['executables'][number]> {
  const unpacked = await hashedFile(await executableFor(target, { cache, offline }));
  return { target, unpacked, packed: await packExecutable(unpacked, target, cache) };
}

export async function findTraces(
  { traces = [], offline }: ConfigureOptions,
  cache: string,
): Promise<Contents['traces']> {
  const found = new Map<string, Contents['traces'][number]>();
  for (const wanted of traces) {
    const { path, fileName: name } = await resolveTrace(wanted, { cache, download: !offline });
    // Scan it now, so that a wrong file is found on the networked machine.
    const { sha256, file_bytes: size } = await scanTrace(path);
    const file = { path, size, sha256 };
    if ((found.get(name)?.file ?? file).sha256 !== file.sha256) {
      throw new BrigError('USAGE', `${wanted}: another trace is also called ${name}`, 'Rename one of them.');
    }
    found.set(name, { name, file });
  }
  return [...found.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
}
