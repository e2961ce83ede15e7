// Processes as ps lists them, for systems with no /proc.
import { type Process, parsePs } from '../parsers/processes.ts';
import { baseName, words } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import type { Holder } from './holders.ts';

export async function processTable(probe: Probe): Promise<Map<number, Process>> {
  return new Map(
    parsePs((await probe.for('command', 'started_by').command('ps')) ?? '').map((entry) => [entry.pid, entry]),
  );
}

/** The process and then its ancestors. */
export function withAncestors(processes: Map<number, Process>, pid: number): Process[] {
  const found = new Set<Process>();
  for (let entry = processes.get(pid); entry?.pid && !found.has(entry); entry = processes.get(entry.parent ?? 0))
    found.add(entry);
  return [...found];
}

export function holderFromTable(processes: Map<number, Process>, pid: number, executable?: string): Holder {
  const [own, ...above] = withAncestors(processes, pid);
  const [first] = words(own?.command);
  return {
    user: own?.user,
    executable: executable ?? (first?.startsWith('/') ? first : undefined),
    command: own?.command,
    ancestors: above.map(({ command }) => ({
      name: baseName(words(command)[0] ?? '').replace(/:$/, ''),
      args: async () => words(command),
    })),
  };
}
