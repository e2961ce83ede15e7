// A collection that another tool has made, such as the Ansible playbook: a folder with HOST.json for each host that
// answered, and HOST.failed, holding the reason, for each that didn't. HOST.role may hold the host's role.
import { readdirSync } from 'node:fs';
import { join, parse } from 'node:path';
import { readInventory } from '../../inventory/read.ts';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { oneLine } from '../../system/printable.ts';
import { notice } from '../../system/progress.ts';
import { readText } from '../../system/text.ts';
import type { Store } from '../store/model.ts';
import { type Incoming, newRun, withAdder } from '../store/write.ts';
import { addOrFail, type Collected, markFailedHosts } from './collect.ts';
import { parseRole } from './hosts-file.ts';

export async function collectFolder(store: Store, folder: string): Promise<Collected[]> {
  const files = readdirSync(folder).filter((name) => /^[^.].*\.(?:json|failed)$/.test(name));
  if (files.length === 0) {
    throw new BrigError('USAGE', `${folder}: holds no HOST.json or HOST.failed`, 'Check the path.');
  }
  const run = newRun(files.map((file) => parse(file).name));
  const results: Collected[] = [];
  await withAdder(
    store,
    async (add) => {
      for (const file of files.sort()) {
        const source = parse(file).name;
        const roleFile = join(folder, `${source}.role`);
        const role = statOf(roleFile) && parseRole(readText(roleFile), roleFile);
        const incoming = readIncoming(join(folder, file), source);
        if (typeof incoming === 'string') notice(oneLine(`${source}: ${incoming}`));
        const result =
          typeof incoming === 'string'
            ? { outcome: 'failed' as const, error: incoming }
            : await addOrFail(add, { ...incoming, role });
        results.push({ host: source, source, role, ...result });
      }
    },
    run,
  );
  return markFailedHosts(store, results);
}

/** The inventory, or the reason why there is none. */
function readIncoming(path: string, source: string): Incoming | string {
  try {
    if (path.endsWith('.json')) return { inventory: readInventory(path), source };
    return readText(path).replace(/\s+/g, ' ').trim().slice(0, 500) || 'failed';
  } catch (error) {
    if (!(error instanceof BrigError)) throw error;
    return error.message;
  }
}
