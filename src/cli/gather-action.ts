// What gather does with its flags. This file needs no parser, so that a plain `gather` can start without loading one.
import { gatherInventory } from '../inventory/gather.ts';
import type { Inventory, SectionName } from '../inventory/model.ts';
import type { Decision } from '../inventory/privacy/apply.ts';
import { sectionsNamed } from '../inventory/select.ts';
import { noteInput } from '../system/inputs.ts';
import { jsonPieces, print, printable, printJson, writeAll } from '../system/output.ts';
import type { DeliveryFlags, Gathered } from './delivery-flags.ts';

export interface GatherFlags extends DeliveryFlags {
  json?: boolean;
  full?: boolean;
  privacy?: string;
  explain?: boolean;
  only?: string[];
  skip?: string[];
  configFile?: string[];
  configText?: boolean;
  watch?: string;
  maxSize?: number;
  events?: string;
  facter?: boolean;
  systemProfiler?: boolean;
  timeout?: number;
  prefix?: string;
  record?: string;
  replay?: string;
  schema?: boolean;
}

export async function printInventory(flags: GatherFlags): Promise<never> {
  await emit(flags, (await gather(flags)).pieces);
  // A read that timed out may still be stuck, and would keep the process alive.
  return process.exit();
}

export async function emit({ output, explain }: GatherFlags, pieces: Iterable<string>): Promise<void> {
  if (output !== undefined && output !== '-') {
    const { writeFileAtomic } = await import('../system/files.ts');
    await writeFileAtomic(output, pieces, { mode: 0o600 });
  } else if (!explain) for (const piece of pieces) writeAll(1, piece);
}

export async function gather(flags: GatherFlags): Promise<Gathered> {
  const [only, skip] = [flags.only, flags.skip].map((names) => names && sectionsNamed(names));
  const isAsked = { facter: flags.facter, system_profiler: flags.systemProfiler };
  const byName = (only ?? []).filter((section) =>
    flags.only?.some((name) => name.toLowerCase().replace('-', '_') === section),
  );
  const add = [...byName, ...(['facter', 'system_profiler'] as const).filter((section) => isAsked[section])];
  const decisions: Decision[] = [];
  const explain = flags.explain ? (decision: Decision): unknown => decisions.push(decision) : undefined;
  const inventory = await gatherInventory({ ...flags, only, skip, add, explain });
  if (flags.output && !flags.replay)
    for (const { path, sha256 } of inventory.config_files ?? []) if (path && sha256) noteInput(path);
  const asked = new Set(add);
  if (flags.configText || flags.configFile) asked.add('config_files');
  if (flags.events !== undefined) asked.add('events');
  else asked.delete('events');
  await warnOfSurprises(flags, inventory, [...asked]);
  if (flags.explain && (flags.json || flags.format === 'json')) printJson(decisions);
  else if (flags.explain) print((await import('../inventory/text.ts')).formatDecisions(decisions));
  return { inventory, pieces: await render(inventory, flags.format) };
}

async function warnOfSurprises(
  { record, skip }: GatherFlags,
  { status }: Inventory,
  asked: SectionName[],
): Promise<void> {
  const withheld = asked.filter((section) => status[section]?.state === 'withheld' && !skip?.includes(section));
  if (record === undefined && withheld.length === 0) return;
  const { warn } = await import('../system/progress.ts');
  if (withheld.length > 0) warn(`the privacy rules withhold ${withheld.join(', ')}; add --full to see all`);
  if (record === undefined) return;
  warn(
    `the recording in ${record} is unfiltered: it holds names, addresses and perhaps secrets; read it before you share it`,
  );
}

async function render(inventory: Inventory, format: string | undefined): Promise<Iterable<string>> {
  if (format === 'text') return [printable((await import('../inventory/text.ts')).formatInventory(inventory))];
  if (format === 'html') return [(await import('../report/host-page.ts')).renderHostPage(inventory)];
  return jsonPieces(inventory);
}
