// A commit, with its submodules and LFS content, as one tar.gz whose bytes depend on nothing else.
import { createWriteStream, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { ByteReader, fileChunks } from '../../archive/bytes.ts';
import { compressGzip } from '../../archive/codecs.ts';
import { type Entry, showName } from '../../archive/entry.ts';
import { writeTar } from '../../archive/tar-writer.ts';
import { BrigError } from '../../system/errors.ts';
import { warn } from '../../system/progress.ts';
import { LARGEST_POINTER, LargeFiles, parsePointer } from './lfs.ts';
import { Repository } from './repository.ts';
import { submoduleUrls } from './submodules.ts';
import { ANSWERS, History } from './version.ts';

/** Every snapshot has this one top folder, which unpacking removes. A repository's own single folder is then kept. */
const TOP = 'source';
const MODE = { folder: '040000', symlink: '120000', submodule: '160000', executable: '100755' };

/** An entry without its time. All entries get the commit's time. */
type Item = Omit<Entry, 'mtime'>;

interface Row {
  mode: string;
  id: string;
  path: string;
}

/**
 * All files get the commit's time: git keeps no time for each file, and equal times keep make from regenerating any
 * file.
 */
export async function writeSnapshot(repository: Repository, commit: string, file: string): Promise<void> {
  const mtime = Number(
    /^committer .* (\d+) \S+$/m.exec(await repository.read(['cat-file', 'commit', commit]))?.[1] ?? 0,
  );
  async function* entries(): AsyncGenerator<Entry> {
    yield { ...folderItem(TOP), mtime };
    for await (const item of itemsOf(repository, commit, TOP)) yield { ...item, mtime };
  }
  await pipeline(compressGzip(writeTar(entries())), createWriteStream(file));
}

function folderItem(path: string): Item {
  return { path, type: 'folder', mode: 0o755, size: 0, target: '', content: [] };
}

function fileItem(path: string, content: Buffer, mode: string = ''): Item {
  return {
    path,
    type: 'file',
    mode: mode === MODE.executable ? 0o755 : 0o644,
    size: content.length,
    target: '',
    content: [content],
  };
}

/** Builds often check for a .git folder before they run git, and some read the commit from its HEAD. */
async function versionItems(history: History, commit: string, top: string): Promise<Item[]> {
  return [
    folderItem(`${top}/.git`),
    fileItem(`${top}/.git/HEAD`, Buffer.from(`${commit}\n`)),
    fileItem(`${top}/${ANSWERS}`, Buffer.from(await history.answers())),
  ];
}

/** In git's order, which has each folder just before its content, as tar needs to restore the folder's time. */
async function* itemsOf(repository: Repository, commit: string, top: string): AsyncGenerator<Item> {
  const rows = await listTree(repository, commit);
  const blobs = rows.filter(({ mode }) => mode !== MODE.folder && mode !== MODE.submodule);
  const paths = blobs.map(({ path }) => path);
  const largeFiles = new LargeFiles(repository, commit, paths);
  const urls = await submoduleUrls(repository, commit);
  const history = await History.fetchIfAsked(repository, commit);
  const substituted = history && (await repository.pathsWithAttribute(commit, paths, 'export-subst', 'set'));
  if (history) yield* await versionItems(history, commit, top);
  const git = await repository.start(['cat-file', '--batch']);
  git.stdin?.end(blobs.map(({ id }) => `${id}\n`).join(''));
  const input = new ByteReader(git.stdout ?? [], repository.origin);
  try {
    for (const row of rows) {
      const path = `${top}/${row.path}`;
      if (row.mode === MODE.folder || row.mode === MODE.submodule) {
        yield folderItem(path);
        if (row.mode === MODE.submodule) yield* submoduleItems(repository, row, urls, path);
        continue;
      }
      const [line, size] = /^\w+ blob (\d+)\n/.exec((await input.peek(100)).toString('latin1', 0, 100)) ?? [];
      if (!line) throw incomplete(repository, row.id);
      input.advance(line.length);
      if (history && row.mode !== MODE.symlink && substituted?.has(row.path)) {
        yield fileItem(path, await history.substitute(await input.take(Number(size))), row.mode);
      } else yield { path, ...(await readBlob(input, Number(size), row, largeFiles)) };
      await input.take(1);
    }
  } finally {
    await input.close();
  }
}

async function* submoduleItems(
  parent: Repository,
  { id, path }: Row,
  urls: Map<string, string | undefined>,
  top: string,
): AsyncGenerator<Item> {
  const url = urls.get(showName(path));
  if (!urls.has(showName(path))) warn(`${parent.origin}: gives no URL for its submodule ${showName(path)}`);
  if (!url) return;
  const repository = await Repository.create(url, mkdtempSync(join(parent.folder, '../module-')), id);
  yield* itemsOf(repository, await repository.fetchCommit(id), top);
}

async function listTree(repository: Repository, commit: string): Promise<Row[]> {
  const git = await repository.start(['ls-tree', '-r', '-t', '-z', commit]);
  git.stdin?.end();
  const text = git.stdout ? (await buffer(git.stdout)).toString('latin1') : '';
  if ((await git.ended).exitCode !== 0) throw incomplete(repository, commit);
  return [...text.matchAll(/(\d+) \w+ (\w+)\t([^\0]*)\0/g)].map(([, mode = '', id = '', path = '']) => ({
    mode,
    id,
    path,
  }));
}

function incomplete(repository: Repository, id: string): BrigError {
  return new BrigError('NETWORK', `${repository.origin}: did not send all of ${id}`, 'Run `git fsck` on the origin.');
}

async function readBlob(
  input: ByteReader,
  size: number,
  row: Row,
  largeFiles: LargeFiles,
): Promise<Omit<Item, 'path'>> {
  if (row.mode === MODE.symlink) {
    return { type: 'symlink', mode: 0o777, size: 0, target: (await input.take(size)).toString('latin1'), content: [] };
  }
  const file = { type: 'file', mode: row.mode === MODE.executable ? 0o755 : 0o644, target: '' } as const;
  if (size > LARGEST_POINTER) return { ...file, size, content: input.upTo(input.position + size) };
  const blob = await input.take(size);
  const pointer = parsePointer(blob);
  const large = pointer && (await largeFiles.locate(row.path, pointer));
  return large ? { ...file, size: pointer.size, content: fileChunks(large) } : { ...file, size, content: [blob] };
}
