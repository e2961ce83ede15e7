// Where there are no namespaces, builds run in the real prefix. The prefix is backed up first, and restored when the
// builds end, so that it then changes in one switch as usual. After `kill -9`, the next run restores it.
import {
  appendFileSync,
  linkSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  type Stats,
  statfsSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join, relative } from 'node:path';
import { BrigError } from '../../system/errors.ts';
import { removeTree, statOf } from '../../system/files.ts';
import { PREFIX_STATE } from '../../system/locations.ts';
import { warn } from '../../system/progress.ts';
import { plural } from '../../system/units.ts';
import { folderOf, keptBuildsOf, keptFiles } from '../kept-builds.ts';
import type { InstalledFile, Receipt } from '../receipts.ts';
import { SavedFiles, someOf } from '../saved.ts';
import { copyEntry, differenceOf, entryOf } from '../tree.ts';
import { listRecords, makeBackupFolder, removeBackupFolder, shelterBuilds, UNDO } from './backup-folder.ts';
import { type Backup, type Entry, type Restored, Snapshot } from './snapshot.ts';
import { type Found, readable, scopeOf } from './walk.ts';

/**
 * A line of JSON with the format and the prefix, then a JournalLine for each path. The journal is touched while the run
 * lives.
 */
const JOURNAL = 'journal';
const HEARTBEAT_MS = 1000;
/** In format 1, the kept builds stayed in the prefix. */
const JOURNAL_FORMAT = 2;
/** Limits on the copies of the user's own files, nearest the top first. */
const MOST_BYTES = 1e9;
const LARGEST_FILE = 250e6;

/** What Brig has put at a path during the builds: a package's file, or `true` for any other change. */
type Placed = InstalledFile | true;
type JournalLine = [path: string, entry: Entry, placed: Placed | false];
type IsLeft = (path: string, status: Stats | undefined) => boolean;

export class PrefixBackup {
  /** The prefix as it was. */
  readonly snapshot: Snapshot;
  /** The real paths of the files and folders that have no backup. */
  readonly unprotected: string[] = [];
  private readonly folder: string;
  private readonly backups = new Map<string, Backup>();
  private readonly placed = new Map<string, Placed>();
  private readonly heartbeat: NodeJS.Timeout;

  /** `rebuilt` are the folders of the kept builds that Brig is about to replace. */
  constructor(prefix: string, found: readonly Found[], rebuilt: readonly string[]) {
    this.snapshot = new Snapshot(prefix);
    const { root } = this.snapshot;
    this.folder = makeBackupFolder(root);
    const builds = shelterBuilds(root, this.folder);
    // A hard link is backup enough for the large records, unless a step writes into them. Brig checks those records
    // before using them.
    for (const path of listRecords(root)) this.add(relative(root, path), /\.json$|\/saved\//.test(path));
    const trees = new Map<Receipt, string | undefined>();
    const treeOf = (receipt: Receipt): string | undefined => {
      if (!trees.has(receipt)) {
        const isKept = builds && !rebuilt.includes(folderOf(keptBuildsOf(prefix), receipt));
        trees.set(receipt, isKept && statOf(keptFiles(builds, receipt)) ? keptFiles(builds, receipt) : undefined);
      }
      return trees.get(receipt);
    };
    const { bavail, bsize } = statfsSync(root);
    let room = Math.min(MOST_BYTES, (bavail * bsize) / 4);
    for (const { real, type, owned, leadsTo, names, skipped } of found) {
      const outside = leadsTo && !leadsTo.isInside && (names || leadsTo.status.isFile()) ? [leadsTo.real] : [];
      for (const each of [real, ...outside]) {
        const path = each.startsWith(`${root}/`) ? each.slice(root.length + 1) : relative(root, each);
        const status = readable(() => entryOf(each));
        const tree = owned?.by && status?.nlink === 1 && isUntouched(status, owned.file) && treeOf(owned.by);
        const size = status?.isFile() && !owned ? status.size : 0;
        const fits = size <= Math.min(room, LARGEST_FILE);
        if (tree) this.snapshot.record(path, { copy: `${tree}/${owned.file.path}` }, status);
        else if (status) this.add(path, fits, names);
        if (fits) room -= size;
        if (!fits || (type === 'folder' && !skipped)) this.unprotected.push(each);
      }
      this.unprotected.push(...(skipped ?? []).map((name) => join(leadsTo?.real ?? real, name)));
    }
    for (const path of this.snapshot.resolve(scopeOf(prefix) ?? []).values()) {
      if (!entryOf(join(root, path))) this.snapshot.record(path);
    }
    const header = `${JSON.stringify({ format: JOURNAL_FORMAT, prefix: root })}\n`;
    writeFileSync(join(this.folder, JOURNAL), header + this.linesOf([...this.snapshot.entries.keys()]));
    const touch = (): void => readable(() => utimesSync(join(this.folder, JOURNAL), new Date(), new Date()));
    this.heartbeat = setInterval(touch, HEARTBEAT_MS).unref();
  }

  /** Notes the paths that Brig is about to change, and backs up any that the first backup skipped. */
  cover(files: ReadonlyMap<string, InstalledFile | undefined>): void {
    const { entries } = this.snapshot;
    const byName = this.snapshot.resolve(files.keys());
    const resolved = [...new Set(byName.values())].sort();
    for (const path of resolved) {
      const entry = entries.get(path);
      if (!entry && this.snapshot.isNew(path)) entries.set(path, { type: 'absent' });
      else if (!entry) this.add(path, true);
      // The file itself is put back, and not a copy from its kept build, which may be damaged.
      else if (entry.type === 'file' && !entry.original && !this.placed.has(path)) {
        const status = entryOf(join(this.snapshot.root, path));
        if (status?.ino === entry.ino) entry.original = this.backUp(path, status, false).original;
      }
    }
    for (const [name, path] of byName) this.placed.set(path, files.get(name) ?? this.placed.get(path) ?? true);
    appendFileSync(join(this.folder, JOURNAL), this.linesOf(resolved));
  }

  /** After builds that succeeded, var/ is left as it is, because running programs keep their data there. */
  restore(succeeded: boolean): void {
    clearInterval(this.heartbeat);
    restorePrefix(this.snapshot, this.placed, (path) => succeeded && path.startsWith('var/'));
    removeTree(join(this.folder, JOURNAL));
    removeBackupFolder(this.snapshot.root, this.folder);
  }

  private add(path: string, withCopy: boolean, names?: string[]): void {
    const status = entryOf(join(this.snapshot.root, path));
    this.snapshot.record(path, status?.isFile() ? this.backUp(path, status, withCopy) : { names });
  }

  private backUp(path: string, { dev, ino }: Stats, withCopy: boolean): Backup {
    const [file, name] = [join(this.snapshot.root, path), join(this.folder, `${dev}-${ino}`)];
    const backup = this.backups.get(name) ?? {};
    this.backups.set(name, backup);
    try {
      if (!backup.original) linkSync(file, name);
      backup.original = name;
    } catch {
      // The file is on another file system, or belongs to another user.
    }
    if (withCopy && !backup.copy) {
      readable(() => copyEntry(file, `${name}.copy`));
      if (entryOf(`${name}.copy`)) backup.copy = `${name}.copy`;
    }
    return backup;
  }

  private linesOf(paths: readonly string[]): string {
    return paths
      .map((path) => `${JSON.stringify([path, this.snapshot.entries.get(path), this.placed.get(path) ?? false])}\n`)
      .join('');
  }
}

function isUntouched({ size, mtimeMs }: Stats, file: InstalledFile): boolean {
  return file.type === 'file' && size === file.size && Math.abs(mtimeMs - file.mtime) <= 1;
}

export function needsUndo(prefix: string): boolean {
  return !!statOf(join(prefix, UNDO));
}

/** Undoes the builds of a killed run. What has changed since that run ended is taken as the user's edit, and stays. */
export function undoKilledRun(prefix: string): void {
  const journal = join(prefix, UNDO, JOURNAL);
  const ended = statOf(journal)?.mtimeMs;
  // A last line with no line end was being written, so its path has not changed.
  const lines = ended ? readFileSync(journal, 'utf8').split('\n').slice(0, -1) : [];
  const [header, ...entries] = lines.map((line) => JSON.parse(line));
  if (header?.format > JOURNAL_FORMAT)
    throw new BrigError(
      'NEWER_FORMAT',
      `${journal}: written by a newer Brig`,
      'Run that Brig again to finish its work.',
    );
  const paths = entries as JournalLine[];
  const snapshot = new Snapshot(
    prefix,
    paths.map(([path, entry]) => [path, entry]),
  );
  const placed = new Map(paths.flatMap(([path, , what]) => (what ? [[path, what] as const] : [])));
  if (ended && header?.prefix === snapshot.root)
    restorePrefix(snapshot, placed, (_path, status) => !!status && status.ctimeMs > ended + 2 * HEARTBEAT_MS);
  // In a copy of the prefix, the link leads to the backup of the original, which still needs it.
  else if (header) removeTree(join(prefix, UNDO));
  removeTree(journal);
  removeBackupFolder(prefix);
}

/** The paths in `placed` are always restored, since the backup may have the only copy of what Brig replaced there. */
function restorePrefix(snapshot: Snapshot, placed: ReadonlyMap<string, Placed>, isLeft: IsLeft): void {
  const isOwn = (path: string): boolean => {
    const file = placed.get(path);
    return file === true ? path.startsWith(`${PREFIX_STATE}/`) : !!file && !differenceOf(snapshot.root, file);
  };
  const { saved } = restoreInPlace(snapshot, isLeft, { placed, isOwn });
  if (saved.paths.length > 0) {
    const count = plural(saved.paths.length, 'file');
    warn(`undid the changes made to ${count} during the build (${someOf(saved.paths)}); copies are in ${saved.folder}`);
  }
}

/**
 * Brig can't tell a build's change from one that the user made at the same time. So Brig saves each file that it
 * replaces, unless `isOwn`, and leaves alone a file that another program is writing, such as a log.
 */
export function restoreInPlace(
  snapshot: Snapshot,
  isLeft: IsLeft,
  { placed, isOwn }: { placed?: ReadonlyMap<string, Placed>; isOwn?(path: string): boolean } = {},
): Restored & { saved: SavedFiles } {
  const saved = new SavedFiles(snapshot.root);
  let open: Set<string> | undefined;
  const isInUse = (path: string): boolean => {
    open ??= filesOpenForWriting();
    return open.has(join(snapshot.root, path));
  };
  const restored = snapshot.restore({
    skip: (path, status) => !placed?.has(path) && (isLeft(path, status) || isInUse(path)),
    save: (path) => void (isOwn?.(path) || readable(() => saved.add(path, copyEntry))),
  });
  if (restored.lost.length > 0)
    warn(`changed during the build, and too large or not readable, so it had no backup: ${someOf(restored.lost)}`);
  return { ...restored, saved };
}

/** Known only on Linux, where the permissions of each link in /proc/PID/fd show how the file was opened. */
function filesOpenForWriting(): Set<string> {
  const files = new Set<string>();
  const attempt = <T>(read: () => T): T | undefined => {
    try {
      return read();
    } catch {
      // The process has ended, or belongs to another user.
      return undefined;
    }
  };
  for (const pid of (attempt(() => readdirSync('/proc')) ?? []).filter((name) => /^\d+$/.test(name))) {
    for (const descriptor of attempt(() => readdirSync(`/proc/${pid}/fd`)) ?? []) {
      const link = `/proc/${pid}/fd/${descriptor}`;
      attempt(() => (entryOf(link)?.mode ?? 0) & 0o200 && files.add(readlinkSync(link)));
    }
  }
  return files;
}
