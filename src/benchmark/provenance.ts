import { realpathSync } from 'node:fs';
import { relative } from 'node:path';
import { readPrefixRecord, readReceipts } from '../prefix/receipts.ts';
import { statOf } from '../system/files.ts';
import { sha256File } from '../system/hash.ts';
import { VERSION } from '../system/version.ts';
import { scriptsIn } from './engines/command.ts';
import type { Installation } from './engines/engine.ts';
import type { Provenance } from './model.ts';
import { hashFiles } from './trials.ts';

export async function readProvenance(
  { engine, path, version, setup, command }: Installation,
  prefix: string,
  timer: string,
): Promise<Provenance> {
  const receipts = readReceipts(prefix);
  const inPrefix = statOf(prefix) ? relative(realpathSync(prefix), realpathSync(path)) : undefined;
  const owner = receipts.find(({ files }) => files.some((file) => file.path === inPrefix));
  const bundle = owner ? owner.bundle : readPrefixRecord(prefix)?.bundle;
  // A program may be executable without being readable.
  const sha256 = await sha256File(path).catch(() => null);
  return {
    brig_version: VERSION,
    engine: {
      name: engine.name,
      version,
      path,
      sha256,
      package: owner?.name ?? null,
      compiler: owner?.compiler ?? null,
      config_sha256: setup.configSha256 ?? (await hashFiles(scriptsIn(command ?? ''))),
    },
    bundle: bundle ? { sha256: bundle.id } : null,
    packages: receipts.map(({ name, version, key }) => ({ name, version, recipe_key: key })),
    timer,
  };
}
