// Turns inventories into the machines that a bundle is for.

import { type Copy, type Folder, type Machine, unknownMachine } from '../../check/machine.ts';
import type { Inventory } from '../../inventory/model.ts';
import { BrigError } from '../../system/errors.ts';
import { machineExtensions } from '../../system/processor.ts';

type Toolchain = NonNullable<Inventory['toolchain']>;

const NAMED = 5;

export function machinesOf(sources: readonly { name: string; read(): Inventory }[]): Machine[] {
  const [machines, older, withheld] = [[] as Machine[], [] as string[], [] as string[]];
  for (const { name, read } of sources) {
    const { toolchain, status, cpus, cpu_features, system } = read();
    const kernel = toolchain?.target?.startsWith('linux') ? /^[\d.]*\d/.exec(system?.kernel ?? '')?.[0] : undefined;
    const processor = machineExtensions(cpu_features, toolchain?.target ?? '');
    if (toolchain?.target && toolchain.tools)
      machines.push({ ...machineOf(toolchain), name, processor, kernel, jobs: cpus?.length });
    else (toolchain || status?.toolchain ? withheld : older).push(name);
  }
  if (older.length > 0) {
    throw new BrigError(
      'NO_TOOLCHAIN',
      `${listHosts(older)}: has no toolchain section, because an older Brig wrote it or it was imported`,
      'Run the gather of this Brig there (`configure --emit DIR` writes it). Or use --target and --portable in place of --for.',
    );
  }
  if (withheld.length > 0) {
    throw new BrigError(
      'NO_TOOLCHAIN',
      `${listHosts(withheld)}: its toolchain section was skipped, filtered or not read`,
      'Run `gather -o FILE` there with that section allowed. Or use --target and --portable in place of --for.',
    );
  }
  return machines;
}

export function listHosts(names: readonly string[]): string {
  const more = names.length > NAMED ? ` and ${names.length - NAMED} more` : '';
  return `${names.slice(0, NAMED).join(', ')}${more}`;
}

function machineOf({ target = '', libc, tools = [], prefix, temp, ...facts }: Toolchain): Machine {
  const programs: Record<string, Copy> = Object.fromEntries(
    tools.map(({ name, present, version }) => [name, { present: !!present, version: version ?? undefined }]),
  );
  if (programs.gmake?.present && !programs.make?.present) programs.make = programs.gmake;
  const folderOf = (folder: Toolchain['prefix']): Folder => ({
    freeBytes: folder?.free_bytes ?? undefined,
    noexec: folder?.noexec ?? undefined,
  });
  return {
    ...unknownMachine(target),
    libc: libc?.version ?? undefined,
    programs,
    headers: {
      'C library headers': facts.c_headers ?? undefined,
      'C++ library headers': facts.cxx_headers ?? undefined,
      'Linux kernel headers': facts.kernel_headers ?? undefined,
    },
    prefix: folderOf(prefix),
    temp: folderOf(temp),
    restrictions: {
      fapolicyd: facts.fapolicyd ?? undefined,
      selinux: facts.selinux === 'enforcing',
      fips: facts.fips ?? undefined,
      namespaces: facts.namespaces ?? undefined,
    },
  };
}
