// The last stage: turns the plans into entries, and writes them.
import { isKeptTool } from '../../bundle/format/layout.ts';
import { formatKeyId } from '../../bundle/minisign/keys.ts';
import { withBundle } from '../../bundle/read/read.ts';
import { requirementsOf } from '../../bundle/requirements.ts';
import { type Composed, composeBundle } from '../../bundle/write/compose.ts';
import { writeBundle } from '../../bundle/write/write.ts';
import { unpackProgram } from '../../executable/program.ts';
import { toolsIn } from '../../plan/model.ts';
import type { PlanFetcher } from '../fetching.ts';
import type { Bundled } from '../results.ts';
import type { BundleTask } from '../tasks.ts';
import type { Draft } from './draft.ts';
import type { Extras } from './fetch.ts';

export function compose({ targets }: Draft, extras: Extras, { fileOf }: PlanFetcher, task: BundleTask): Composed {
  const tools = targets.flatMap(({ prebuild }) =>
    prebuild && extras.project && !task.noSources ? toolsIn(prebuild.plan) : [],
  );
  return composeBundle({
    ...extras,
    plans: targets.map(({ plan }) => plan),
    fileOf,
    keptTools: tools.flatMap(({ inputs = [] }) => inputs),
    libraries: unpackProgram().libraries,
  });
}

export async function write(
  { id, manifest, entries }: Composed,
  task: BundleTask,
  { key }: Extras,
): Promise<Partial<Bundled>> {
  const { output, split, limits } = task;
  const written = await writeBundle(entries, { output, split });
  // Verify the written file, as the offline machine will.
  if (task.rehearse) await withBundle(written.files[0] ?? output, { limits }, async () => undefined);
  const tools = manifest.entries.filter(({ path, carried }) => carried && isKeptTool(path));
  const ofProject = manifest.project && {
    project: manifest.project,
    kept_tools_size: tools.reduce((sum, { size }) => sum + size, 0),
  };
  return { id, ...written, ...ofProject, key_id: key ? formatKeyId(key.id) : null, requires: requirementsOf(manifest) };
}
