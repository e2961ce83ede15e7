// A host in a few words, for headlines and overviews.
import type { Inventory } from '../../inventory/model.ts';
import { formatBytes, plural } from '../../system/units.ts';
import { joinParts } from '../page/format.ts';
import { type Table, textTable } from '../page/table.ts';

export interface HostSummary {
  name: string;
  description: string;
  serial_number: string;
  os: string;
  patch_level: string;
  kernel: string;
  arch: string;
  /** Maker and model, and what it runs inside. */
  machine: string;
  cpu: string;
  cpu_count: number | null;
  memory: number | null;
}

export function summarizeHost({ uuid, system = {}, cpus, memory }: Inventory): HostSummary {
  const inside = [system.virtualization, system.container].filter((kind) => kind && kind !== 'none');
  return {
    name: system.hostname || `Host ${uuid.slice(0, 8)}`,
    description: system.description ?? '',
    serial_number: joinParts([...new Set([system.owner_serial_number, system.serial_number])], ' / '),
    os: system.os ?? '',
    patch_level: system.patch_level ?? '',
    kernel: system.kernel ?? '',
    arch: system.arch ?? '',
    machine: joinParts([joinParts([system.vendor, system.model], ' '), ...inside.map(nameVirtualization)], ', '),
    cpu: [...new Set(cpus?.map(({ model, vendor }) => model ?? vendor ?? ''))].join(', ').replace(/\((R|TM)\)/g, ''),
    cpu_count: cpus?.length ?? null,
    memory: memory ?? null,
  };
}

function nameVirtualization(kind: string | undefined): string | undefined {
  return kind === 'unknown' || kind === 'vm-other'
    ? 'virtual machine'
    : kind === 'container-other'
      ? 'container'
      : kind;
}

export function describeProcessors({ cpu, cpu_count }: HostSummary): string {
  return joinParts([cpu_count !== null && plural(cpu_count, 'CPU'), cpu], ', ');
}

const ASPECTS: [string, (host: HostSummary) => string][] = [
  ['Description', (host) => host.description],
  ['Machine', (host) => host.machine],
  ['Serial number', (host) => host.serial_number],
  ['Processor', (host) => describeProcessors(host)],
  ['Memory', (host) => (host.memory === null ? '' : formatBytes(host.memory))],
  ['Operating system', (host) => host.os],
  ['Patch level', (host) => host.patch_level],
  ['Kernel', (host) => joinParts([host.kernel, host.arch], ' ')],
];

/** A column for each host. */
export function summaryTable(inventories: readonly Inventory[], labels: readonly string[]): Table {
  const hosts = inventories.map(summarizeHost);
  const rows = ASPECTS.map(([aspect, describe]) => [aspect, ...hosts.map(describe)]);
  return textTable(
    ['Aspect', ...labels],
    rows.filter((row) => row.slice(1).some(Boolean)),
  );
}
