// Turns what each host lacks into one list.
import { describeLack } from '../../building/preflight/needs.ts';
import { BrigError } from '../../system/errors.ts';
import { listHosts } from './read.ts';
import type { Simulation } from './simulate.ts';

/** What `--for` found out about one host. It is printed by `--json`. */
export interface HostFindings {
  name: string;
  target: string;
  /** What would stop the install. */
  problems: string[];
  /** What the install needs, and the inventory does not tell. */
  unchecked: string[];
}

export function problemsOf({ lacks, problems }: Simulation): string[] {
  return [...[...lacks].map(([thing, users]) => describeLack(thing, users)), ...problems];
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

export function refuseIfAnyLacks(hosts: readonly HostFindings[]): void {
  const lines = byLine(hosts, ({ problems }) => problems).map((line) => `  - ${line}`);
  if (lines.length === 0) return;
  throw new BrigError(
    'HOST_LACKS',
    ["no bundle was written, because this is missing on the offline machine, and Brig can't carry it:", ...lines].join(
      '\n',
    ),
    'Install it there and run gather again, add a recipe for it with --recipes, or build here with --prebuilt.',
  );
}

export function describeUnchecked(hosts: readonly HostFindings[]): string[] {
  return byLine(hosts, ({ unchecked }) =>
    unchecked.length > 0 ? [`must have ${[...new Set(unchecked)].join(', ')}, which its inventory does not show`] : [],
  );
}
