import type { Command } from 'commander';
import { versionPath } from '../../../fleet/store/layout.ts';
import { formatTime } from '../../../report/page/format.ts';
import { formatTable, print, printJson } from '../../../system/output.ts';
import { addExamples } from '../../options.ts';
import { addStoreOption, type StoreFlags, storeFolder } from '../../store-option.ts';

export function define(command: Command): void {
  command
    .alias('versions')
    .summary("list a host's versions")
    .description('List the versions of a host that the store keeps, oldest first.')
    .argument('<host>', 'its name, id, uuid or a former name');
  addStoreOption(command).option('--json', 'print the list as JSON, with the file of each version').action(run);
  addExamples(command, [['brig fleet history web1 --store fleet', 'see on which nights web1 changed']]);
}

async function run(typed: string, flags: StoreFlags & { json?: boolean }): Promise<void> {
  const store = (await import('../../../fleet/store/read.ts')).openStore(storeFolder(flags));
  const host = (await import('../../../fleet/store/resolve.ts')).resolveHost(store, typed);
  const { HostHistory } = await import('../../../fleet/store/changes.ts');
  const { listNames } = await import('../../../fleet/compare/wording.ts');
  new HostHistory(store, host).upgrade();
  const versions = host.versions.map((version) => {
    const { number, time, received, name, changed, source = null } = version;
    const { not_seen = [], no_longer_seen = [], wrong_clock = null } = version;
    const file = versionPath(store, host, version);
    return { version: number, time, received, name, changed, source, file, not_seen, no_longer_seen, wrong_clock };
  });
  if (flags.json) return printJson(versions);
  const rows = versions.map(({ version, time, name, changed, not_seen, no_longer_seen, wrong_clock }) => {
    const missing = listNames([...new Set([...no_longer_seen, ...not_seen])]);
    const notes = [missing && `not seen: ${missing}`, wrong_clock && `its clock said ${formatTime(wrong_clock)}`];
    const answer = changed ? 'yes' : no_longer_seen.length > 0 ? 'unknown' : '-';
    return [String(version), formatTime(time), name, answer, notes.filter(Boolean).join('; ')];
  });
  print(formatTable([['VERSION', 'TIME (UTC)', 'NAME', 'CHANGED', 'NOTE'], ...rows], [0]));
}
