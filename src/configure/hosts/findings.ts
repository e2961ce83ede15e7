// Turns what each host lacks into one list.
import { listHosts } from './read.ts';

/** What `--for` found out about one host. It is printed by `--json`. */
export interface HostFindings {
  name: string;
  target: string;
  /** What would stop the install. */
  problems: string[];
  /** What the install needs, and the inventory does not tell. */
  unchecked: string[];
  /** What the host's security settings change about the install. */
  notes: string[];
}

/** Each distinct line once, with the hosts that it applies to. */
export function byLine<T extends { name: string }>(
  hosts: readonly T[],
  linesOf: (host: T) => readonly string[],
): string[] {
  const names = new Map<string, string[]>();
  for (const host of hosts) {
    for (const line of new Set(linesOf(host))) names.set(line, [...(names.get(line) ?? []), host.name]);
  }
  return [...names].map(([line, owners]) => `${listHosts(owners)}: ${line}`);
}

export function describeUnchecked(hosts: readonly HostFindings[]): string[] {
  return byLine(hosts, ({ unchecked, notes }) => [
    ...(unchecked.length > 0 ? [`must have ${unchecked.join(', ')}, which its inventory does not show`] : []),
    ...notes,
  ]);
}
