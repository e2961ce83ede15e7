// The changes that a run has yet to make to a prefix, as a layer of Linux's overlay file system. Builds see the layer
// on top of the real prefix. The layer is read-only, so its files are hard links to the kept builds.
import { linkSync, mkdirSync, readFileSync, readlinkSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { BrigError } from '../../system/errors.ts';
import { removeTree, statOf } from '../../system/files.ts';
import { PREFIX_STATE } from '../../system/locations.ts';
import { run } from '../../system/process.ts';
import { SYSTEM_PATH, which } from '../../system/which.ts';
import { isWithin } from '../layout.ts';
import { type FileChanges, makers } from '../placement.ts';
import { entryOf } from '../tree.ts';
import { type Found, readable } from './walk.ts';

/** Some file systems allow a file only 32,000 names. */
const MOST_LINKS = 30_000;

export class Layer {
  /** The real folders that each need an overlay: the prefix, then the folders that it links to, and mount points. */
  readonly areas: string[];
  /** The files elsewhere that a step could reach through the prefix. They are to be mounted read-only. */
  readonly files: string[];
  private readonly root: string;
  private readonly folder: string;
  /** By path in the prefix, where each folder really is. */
  private readonly realFolders = new Map<string, string>();
  private readonly made = new Set<string>();
  /** Real paths that are yet to be hidden. */
  private hidden: string[];
  private whiteouts = 0;

  constructor(found: readonly Found[], folder: string) {
    const root = found[0]?.real ?? '';
    [this.root, this.folder] = [root, folder];
    const links = found.filter(({ type, owned }) => type === 'link' && !owned);
    const linked = [root, ...links.flatMap(({ leadsTo, skipped }) => (skipped && leadsTo ? leadsTo.real : []))];
    const isCovered = (path: string): boolean => linked.some((area) => isWithin(path, area));
    const state = realpathSync(join(root, PREFIX_STATE));
    const mounted = mountPoints().filter((path) => isCovered(path) && !isWithin(path, state));
    const outermost = linked.filter((area) => !linked.some((other) => other !== area && isWithin(area, other)));
    this.areas = [...new Set([...outermost, ...mounted.filter((path) => statOf(path)?.isDirectory()).sort()])];
    const reached = links.flatMap(({ leadsTo }) => (leadsTo && !isCovered(leadsTo.real) ? leadsTo.real : []));
    this.files = [...new Set([...reached, ...mounted])].filter((path) => statOf(path)?.isFile());
    // A step that runs `configure` means the source's script, not Brig's command.
    this.hidden = found.flatMap(({ owned, real }) => (owned && !owned.by ? real : []));
    this.realFolders.set('.', root);
    // A link to any other folder is shown as an empty folder, and a broken link not at all, so no write goes through
    // such links.
    for (const { path, real, leadsTo } of links) {
      const isFolder = leadsTo?.status.isDirectory();
      if (isCovered(leadsTo?.real ?? resolve(dirname(real), readlinkSync(real)))) {
        if (leadsTo && isFolder) this.realFolders.set(path, leadsTo.real);
      } else if (isFolder) this.makeFolder(real);
      else if (!leadsTo) this.hidden.push(real);
    }
    // In a user namespace, the overlay can't take a write into a folder of another user or group.
    const isOthers = ({ real }: Found): boolean => {
      const status = entryOf(real);
      return status?.uid !== process.getuid?.() || status?.gid !== process.getgid?.();
    };
    for (const item of found) if (item.type === 'folder' && isOthers(item)) this.makeFolder(item.real);
    for (const area of [...this.areas, join(root, PREFIX_STATE)]) this.makeFolder(area);
  }

  /** The path in the layer that corresponds to a real path. */
  placeOf(real: string): string {
    return `${this.folder}${real}`;
  }

  async change({ files, folders }: FileChanges): Promise<void> {
    const changes = makers(this.root, files, () => true);
    for (const [path, make] of changes) if (!make) this.hidden.push(this.realOf(path));
    for (const real of this.hidden.splice(0)) {
      if (this.whiteouts++ % MOST_LINKS === 0) await this.makeWhiteout();
      linkSync(`${this.folder}.whiteout`, this.clear(real));
    }
    for (const [path, make] of changes) make?.(this.clear(this.realOf(path)));
    for (const path of folders.wanted) this.makeFolder(this.realFolderOf(path));
  }

  private realOf(path: string): string {
    return `${this.realFolderOf(dirname(path))}/${basename(path)}`;
  }

  private realFolderOf(path: string): string {
    const known = this.realFolders.get(path);
    const parent = known ?? this.realOf(path);
    this.realFolders.set(path, parent);
    return parent;
  }

  /** Removes whatever the layer has for a real path, and returns the path in the layer. */
  private clear(real: string): string {
    this.makeFolder(dirname(real));
    const place = this.placeOf(real);
    if (entryOf(place)) removeTree(place);
    if (this.made.has(real)) this.made.clear();
    return place;
  }

  private makeFolder(real: string): void {
    if (this.made.has(real)) return;
    if (real !== '/') this.makeFolder(dirname(real));
    if (entryOf(this.placeOf(real))?.isDirectory() === false) removeTree(this.placeOf(real));
    mkdirSync(this.placeOf(real), { recursive: true });
    this.made.add(real);
  }

  /** A device with the number 0 hides the file of the same name in the layers below. Any user may make one. */
  private async makeWhiteout(): Promise<void> {
    const path = `${this.folder}.whiteout`;
    removeTree(path);
    const { ok, stderr } = await run(which('mknod', SYSTEM_PATH) ?? 'mknod', [path, 'c', '0', '0']);
    if (!ok) throw new BrigError('MISSING', stderr.trim(), 'Check the disk, and run the command again.');
  }
}

export function mountPoints(): string[] {
  const lines = readable(() => readFileSync('/proc/self/mountinfo', 'utf8').trimEnd().split('\n')) ?? [];
  const decode = (field: string): string =>
    field.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8)));
  return [...new Set(lines.map((line) => decode(line.split(' ')[4] ?? '')))];
}
