// Which packages can move to another prefix, and their files for that prefix.

import { mkdirSync, readlinkSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileBytes } from '../../archive/bytes.ts';
import { extractArchive } from '../../archive/extract.ts';
import { statOf } from '../../system/files.ts';
import { sha256File } from '../../system/hash.ts';
import { approve, deposit, keepArchive, keptArchive, keptBuildsOf, keptFiles } from '../kept-builds.ts';
import { storedFile } from '../layout.ts';
import { linkEnvironments } from '../python-environments.ts';
import type { InstalledFile, Receipt } from '../receipts.ts';
import { relocateTree } from '../relocate.ts';
import { packedDataHolds } from '../relocation/compressed.ts';
import { withFile } from '../relocation/open-file.ts';
import { isBinary } from '../relocation/replace.ts';
import { copyEntry, describeTree, differenceOf, entryOf } from '../tree.ts';

const PROGRAM_MAGIC = /^(7f454c46|c[ef]faedfe|cafebab[ef]|213c6172)/;

/** Why the package would have to be built again at another path, or undefined if it can move. */
export async function whyPinned(prefix: string, receipt: Receipt): Promise<string | undefined> {
  const builds = keptBuildsOf(prefix);
  for (const { sha256 } of receipt.conda?.packages ?? []) {
    const hash = await sha256File(storedFile(prefix, sha256)).catch(() => undefined);
    if (hash !== sha256) return 'its archive is no longer in the prefix, or has changed';
  }
  if (receipt.conda) return undefined;
  if (receipt.placeholder)
    return statOf(keptArchive(builds, receipt)) ? undefined : 'its prebuilt archive is no longer in the prefix';
  if (receipt.relocatable === false) return 'its recipe says that it is not relocatable';
  const kept = keptFiles(builds, receipt);
  for (const file of receipt.files) {
    if (differenceOf(kept, file)) return `the kept copy of ${file.path} is missing or changed`;
    // A compiler may put a short path inside instructions, where no search would find it.
    if (isProgram(kept, file)) return `${file.path} was compiled for this path`;
    if (await mentions(join(kept, file.path), prefix)) return `${file.path} holds this path`;
  }
  return undefined;
}

function isProgram(root: string, { type, path }: InstalledFile): boolean {
  const head = type === 'file' ? fileBytes(join(root, path), 0, 64) : Buffer.alloc(0);
  return PROGRAM_MAGIC.test(head.toString('hex')) && withFile(join(root, path), isBinary);
}

/** Whether a file or link holds the prefix's path, as it was given or with its links resolved. */
export async function mentions(file: string, prefix: string): Promise<boolean> {
  const status = entryOf(file);
  for (const path of new Set([prefix, realpathSync(prefix)])) {
    if (status?.isSymbolicLink() && readlinkSync(file).includes(path)) return true;
    if (!status?.isFile()) continue;
    if (withFile(file, (open) => open.some((bytes) => bytes.includes(path)))) return true;
    if (await packedDataHolds(file, path)) return true;
  }
  return false;
}

/** Adds the package to the kept builds of `to`, and returns its receipt there. `staged` is a free path under `to`. */
export async function keepAt(from: string, to: string, receipt: Receipt, staged: string): Promise<Receipt> {
  const [oldBuilds, builds] = [keptBuildsOf(from), keptBuildsOf(to)];
  const archive = keptArchive(oldBuilds, receipt);
  mkdirSync(staged, { recursive: true });
  if (receipt.placeholder) {
    await extractArchive(archive, staged, { stripTop: true, subject: `the prebuilt ${receipt.name}` });
    await relocateTree(staged, receipt.placeholder, to);
    await linkEnvironments(staged, to);
  } else {
    for (const { path, type } of receipt.files) {
      mkdirSync(type === 'folder' ? join(staged, path) : dirname(join(staged, path)), { recursive: true });
      if (type !== 'folder') copyEntry(join(keptFiles(oldBuilds, receipt), path), join(staged, path));
    }
  }
  const moved = { ...receipt, files: await describeTree(staged) };
  const { requested, installed_at, bundle, ...build } = moved;
  deposit(builds, build, staged);
  if (receipt.placeholder) keepArchive(builds, build, archive);
  await approve(builds, build);
  return moved;
}
