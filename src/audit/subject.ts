// Tells what kind of thing is to be audited, and lists its components.
import { basename, join } from 'node:path';
import { fileBytes } from '../archive/bytes.ts';
import { MANIFEST, SBOM } from '../bundle/format/layout.ts';
import { collect } from '../bundle/io/extents.ts';
import { withBundle } from '../bundle/read/read.ts';
import type { Inventory } from '../inventory/model.ts';
import { openPrefix } from '../prefix/maintain.ts';
import { PREFIX_RECORD } from '../prefix/receipts.ts';
import { LOCK_FILE, readLock } from '../project/lock-file.ts';
import { PROJECT_FILE, type Project, projectFileIn, readProject, requireProject } from '../project/project.ts';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { defaultCache } from '../system/locations.ts';
import { warn } from '../system/progress.ts';
import { decodeText } from '../system/text.ts';
import {
  ComponentSet,
  componentOf,
  componentsOfInventory,
  componentsOfPackage,
  installedComponents,
} from './components.ts';
import type { Component } from './model.ts';

type InventoriesAt = (path: string) => Promise<{ name: string; read(): Inventory }[]>;

export async function readSubject(
  path: string | undefined,
  inventoriesAt: InventoriesAt,
): Promise<{ name: string; components: Component[] }> {
  const set = new ComponentSet();
  const project = path === undefined ? requireProject() : projectAt(path);
  if (project) await addProject(set, project, inventoriesAt);
  else if (path && statOf(join(path, PREFIX_RECORD))) set.add(openPrefix(path).flatMap(componentsOfPackage));
  else if (path && isBundle(path)) await addBundle(set, path);
  else for (const { name, read } of await inventoriesAt(path as string)) set.add(componentsOfInventory(read()), name);
  return { name: project?.name ?? path ?? '', components: set.list() };
}

function projectAt(path: string): Project | undefined {
  const isFile = [PROJECT_FILE, LOCK_FILE].includes(basename(path).toLowerCase());
  const file = projectFileIn(isFile ? join(path, '..') : path);
  return file === undefined ? undefined : readProject(file);
}

function isBundle(path: string): boolean {
  if (statOf(path)?.isDirectory()) return !!statOf(join(path, MANIFEST));
  if (!statOf(path)) return path !== '-';
  return !/\.json(\.\w+)?$/i.test(path) && !/^\s*\{/.test(decodeText(fileBytes(path, 0, 64)));
}

/** The hosts that have a locked package are those whose inventories list it. */
async function addProject(set: ComponentSet, project: Project, inventoriesAt: InventoriesAt): Promise<void> {
  const { date, packages } = readLock(project.folder);
  if (!date)
    throw new BrigError('LOCK_OUT_OF_DATE', `${project.file}: has no ${LOCK_FILE}`, 'Write it with `brig update`.');
  if ((statOf(project.file)?.mtimeMs ?? 0) > (statOf(join(project.folder, LOCK_FILE))?.mtimeMs ?? 0) + 2000)
    warn(`${project.file} was saved after ${LOCK_FILE}, and only what is locked is audited`);
  set.add(packages.filter(({ tool }) => !tool).flatMap(componentsOfPackage));
  const [silent, behind]: [string[], string[]] = [[], []];
  const locked = set.list();
  const [names, purls] = [new Set(locked.map(({ name }) => name)), new Set(locked.map(({ purl }) => purl))];
  for (const { name, read } of (await Promise.all(project.for.map(inventoriesAt))).flat()) {
    const inventory = read();
    if (!inventory.built) silent.push(name);
    const installed = installedComponents(inventory);
    if (installed.some((each) => names.has(each.name) && !purls.has(each.purl))) behind.push(name);
    set.add(installed, name, true);
  }
  if (behind.length > 0)
    warn(`versions that are not locked are installed on ${behind.join(', ')}; to audit those, name the inventories`);
  if (silent.length > 0)
    warn(`it is not known what is installed on ${silent.join(', ')}; that takes \`gather --full\``);
}

/** Brig's own libraries are in the bill of materials. */
function addBundle(set: ComponentSet, path: string): Promise<void> {
  return withBundle(path, { scratch: [defaultCache()] }, async ({ manifest, read }) => {
    set.add(manifest.packages.filter(({ tool }) => !tool).flatMap(componentsOfPackage));
    await read([SBOM], async (_, content) => {
      const { components = [] } = JSON.parse((await collect(content)).toString()) as {
        components?: { purl?: string; 'bom-ref': string }[];
      };
      const own = components.flatMap(({ purl, 'bom-ref': reference }) => (purl === reference ? componentOf(purl) : []));
      set.add(own.map((component) => ({ ...component, part_of: ['brig'] })));
    });
  });
}
