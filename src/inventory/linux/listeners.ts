import { describeListeners } from '../common/listeners.ts';
import { holderFromTable, processTable } from '../common/processes.ts';
import type { Entry } from '../model.ts';
import { parseNetstatSockets, parseProcSockets, parseSs } from '../parsers/sockets.ts';
import { parsed } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import { findHolders, processLookup } from './processes.ts';

export async function listeners(probe: Probe): Promise<Entry<'listeners'>[] | undefined> {
  const tables = (['tcp', 'udp'] as const).flatMap((protocol) =>
    ['', '6'].map((version) =>
      parsed(probe.file(`/proc/net/${protocol}${version}`), (text) => parseProcSockets(text, protocol)),
    ),
  );
  if (tables.some(Boolean)) {
    const sockets = tables.flatMap((table) => table ?? []);
    findHolders(probe, sockets);
    return describeListeners(probe, sockets, processLookup(probe));
  }
  const sockets =
    parsed(await probe.command('ss'), parseSs) ?? parsed(await probe.command('netstat-an'), parseNetstatSockets);
  const processes = await processTable(probe);
  const { owners, initScripts } = processLookup(probe);
  return (
    sockets &&
    describeListeners(probe, sockets, { holder: async (pid) => holderFromTable(processes, pid), owners, initScripts })
  );
}
