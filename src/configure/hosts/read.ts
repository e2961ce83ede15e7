// Reads the offline machines that --for names: inventories, or the latest ones of a fleet store.
import { isTarget, type Target } from '../../executable/targets.ts';
import { fileSource, storeSources } from '../../fleet/export/sources.ts';
import type { Inventory } from '../../inventory/model.ts';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';

export type Toolchain = NonNullable<Inventory['toolchain']>;

export interface Host {
  /** The file's path, or the host's name in its store. */
  name: string;
  /** It may be one that Brig has no executable for. */
  target: string;
  toolchain: Toolchain;
}

const NAMED = 5;

export function readHosts(paths: readonly string[]): Host[] {
  const sources = paths.flatMap((path) => (statOf(path)?.isDirectory() ? storeSources(path, {}) : fileSource(path)));
  const [hosts, older, withheld] = [[] as Host[], [] as string[], [] as string[]];
  for (const { name, read } of sources) {
    const { toolchain, status } = read();
    if (toolchain?.target && toolchain.tools) hosts.push({ name, target: toolchain.target, toolchain });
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
  return hosts;
}

export function listHosts(names: readonly string[]): string {
  const more = names.length > NAMED ? ` and ${names.length - NAMED} more` : '';
  return `${names.slice(0, NAMED).join(', ')}${more}`;
}

export function targetsOf(hosts: readonly Host[]): Target[] {
  return hosts.map(({ target }) => target).filter(isTarget);
}

/** Undefined for a tool that gather does not look for. */
export function toolOn(
  { toolchain }: Host,
  name: string,
): { present: boolean; version: string | undefined } | undefined {
  const names = name === 'make' ? ['make', 'gmake'] : [name];
  const tools = toolchain.tools?.filter((tool) => names.includes(tool.name)) ?? [];
  const tool = tools.find(({ present }) => present) ?? tools[0];
  return tool && { present: !!tool.present, version: tool.version ?? undefined };
}

export function glibcOf({ toolchain: { libc } }: Host): string | undefined {
  return (libc?.name === 'glibc' && libc.version) || undefined;
}
