// configure --download-only. Whatever can be refused is refused before the first download.

import { requirementsOf } from '../bundle/inspect.ts';
import { formatKeyId, readSecretKey } from '../bundle/minisign/keys.ts';
import { askPassword } from '../bundle/minisign/password.ts';
import { loadManifest } from '../bundle/read/load-manifest.ts';
import { withBundle } from '../bundle/read/read.ts';
import { type Contents, composeBundle } from '../bundle/write/compose.ts';
import { hashedFile } from '../bundle/write/entries.ts';
import { packExecutable } from '../bundle/write/pack-executable.ts';
import { checkDestination, writeBundle } from '../bundle/write/write.ts';
import { executableFor } from '../executable/compile.ts';
import { unpackProgram } from '../executable/program.ts';
import { selectTargets, type Target } from '../executable/targets.ts';
import { mapConcurrently } from '../system/concurrency.ts';
import { BrigError, Exit } from '../system/errors.ts';
import { expandHome } from '../system/locations.ts';
import { resolveTrace } from '../traces/library.ts';
import { scanTrace } from '../traces/scan.ts';
import { buildHere, checkBuildingHere } from './build-here.ts';
import { fetchAll, fetchOptionsOf } from './fetching.ts';
import type { ConfigureOptions } from './options.ts';
import { withCache } from './places.ts';
import { resolvePlans } from './plans.ts';
import { readOptionsOf } from './reading.ts';
import { type Bundled, plannedPackages } from './results.ts';

export async function makeBundle(options: ConfigureOptions): Promise<Bundled> {
  const { sign, since, split, offline, limits, dryRun = false } = options;
  const output = expandHome(options.output ?? 'bundle.tar');
  const targets = selectTargets(options.targets);
  checkDestination({ output, split });
  checkBuildingHere(options, targets);
  const plans = resolvePlans(options, targets);
  const planned: Bundled = { task: 'bundle', dry_run: dryRun, output, targets, packages: plannedPackages(plans) };
  return withCache(options, async (cache) => {
    const fetching = fetchOptionsOf(options, cache);
    if (dryRun) return planned;
    const key = sign === undefined ? undefined : await readSecretKey(expandHome(sign), () => askPassword(sign));
    const base = since === undefined ? undefined : await loadManifest(since, readOptionsOf(options));
    const traces = await findTraces(options, cache);
    const sources = await fetchAll(
      plans.flatMap((plan) => plan.recipes),
      fetching,
    );
    const executables = await mapConcurrently(targets, 2, (target) => makeExecutable(target, cache, offline));
    const gathered: Contents = { plans, sources, executables, libraries: unpackProgram().libraries, traces, base, key };
    const { prebuilt, rehearsal } = await buildHere(gathered, options, cache);
    const { id, manifest, entries } = composeBundle({ ...gathered, prebuilt });
    const written = await writeBundle(entries, { output, split });
    // A rehearsal ends as the offline machine begins, by reading what is on the disk.
    if (rehearsal) await withBundle(written.files[0] ?? output, { limits }, async () => undefined);
    const key_id = key ? formatKeyId(key.id) : null;
    return { ...planned, id, ...written, key_id, requires: requirementsOf(manifest), rehearsal };
  });
}

async function makeExecutable(
  target: Target,
  cache: string,
  offline?: boolean,
): Promise<Contents['executables'][number]> {
  const unpacked = await hashedFile(await executableFor(target, { cache, offline }));
  return { target, unpacked, packed: await packExecutable(unpacked, target, cache) };
}

async function findTraces({ traces = [], offline }: ConfigureOptions, cache: string): Promise<Contents['traces']> {
  const found = new Map<string, Contents['traces'][number]>();
  for (const wanted of traces) {
    const { path, fileName: name } = await resolveTrace(expandHome(wanted), { cache, download: !offline });
    // Scanning finds out here, and not a week later, that a file is no trace.
    const { sha256, file_bytes: size } = await scanTrace(path);
    const file = { path, size, sha256 };
    if ((found.get(name)?.file ?? file).sha256 !== file.sha256) {
      throw new BrigError(Exit.usage, `${wanted}: another trace is also called ${name}`, 'Rename one of them.');
    }
    found.set(name, { name, file });
  }
  return [...found.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
}
