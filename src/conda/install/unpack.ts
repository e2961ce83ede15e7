// Writes one package's files into an environment, in a single pass that also relocates them.
// No symbolic link is made until every package is done, so no write can be led out of the folder.
import { createHash } from 'node:crypto';
import {
  closeSync,
  fchmodSync,
  futimesSync,
  linkSync,
  lstatSync,
  mkdirSync,
  openSync,
  readFileSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname } from 'node:path';
import { type Chunks, damaged } from '../../archive/bytes.ts';
import type { Entry } from '../../archive/entry.ts';
import { signAdHoc } from '../../executable/macho.ts';
import type { InstalledFile } from '../../prefix/receipts.ts';
import { fixInterpreterLine } from '../../prefix/relocation/interpreter-line.ts';
import { rewriteFile } from '../../prefix/relocation/rewrite.ts';
import { BrigError, errorCode } from '../../system/errors.ts';
import { sha256 } from '../../system/hash.ts';
import { CHANNEL, fullNameOf } from '../model.ts';
import {
  checkType,
  entriesOf,
  entryPointScripts,
  lacksListed,
  type PathEntry,
  type Placed,
  pathOf,
  placeFiles,
  readInfo,
  textOf,
} from './info.ts';
import { GENERATED_TIME, type Job, type ReadMember, type Unpacked } from './model.ts';
import { Replacer } from './replace.ts';

type File = Extract<InstalledFile, { type: 'file' }>;
type Content = Pick<Entry, 'mode' | 'mtime'> & { content: Chunks };

const MACH_O = /^(c[ef]faedfe|cafebab[ef])/;

export async function unpackPackage(job: Job, read: ReadMember): Promise<Unpacked> {
  const { record, members, path, python } = job;
  const info = await readInfo(members.info, read, record);
  const wanted = placeFiles(record, info, python);
  const scripts = entryPointScripts(record, info, python, path);
  const writer = new Writer(job);
  for await (const entry of entriesOf(members.files, read, record.fn)) {
    const placed = wanted.get(pathOf(entry.path));
    if (!placed || entry.type === 'folder' || scripts.has(placed.path) || writer.files.has(placed.path)) continue;
    checkType(entry, record);
    if (entry.type === 'file') await writer.addFile(placed, entry);
    else if (entry.type === 'hardlink') writer.addHardLink(placed.path, wanted.get(pathOf(entry.target))?.path);
    else writer.files.set(placed.path, { path: placed.path, type: 'link', target: textOf(entry.target) });
  }
  for (const [at, text] of scripts) await writer.addText(at, text, 0o755);
  for (const { entry, path: at } of wanted.values()) {
    if (entry.path_type === 'directory') writer.addFolder(at);
    else if (!writer.files.has(at)) throw lacksListed(record, entry);
  }
  const entries = new Map([...wanted.values()].map((placed) => [placed.path, placed.entry]));
  await writer.addText(
    `conda-meta/${fullNameOf(record)}.json`,
    metaRecord(job, [...writer.files.values()], entries),
    0o644,
  );
  await writer.addText('conda-meta/history', '', 0o644);
  return { files: [...writer.files.values()], shared: writer.shared };
}

/** What conda's own tools, and scanners such as syft, read about an installed package (CEP 32). */
function metaRecord({ record }: Job, files: readonly InstalledFile[], entries: ReadonlyMap<string, PathEntry>): string {
  const paths = files.map((file) => {
    const { path_type, sha256: original, prefix_placeholder, file_mode } = entries.get(file.path) ?? {};
    const installed = file.type === 'file' && { sha256_in_prefix: file.sha256, size_in_bytes: file.size };
    return {
      _path: file.path,
      path_type: path_type ?? 'hardlink',
      prefix_placeholder,
      file_mode,
      sha256: original,
      ...installed,
    };
  });
  const described = { ...record, license: record.license ?? '', channel: CHANNEL };
  return JSON.stringify({
    ...described,
    files: files.map(({ path }) => path),
    paths_data: { paths, paths_version: 1 },
  });
}

class Writer {
  readonly files = new Map<string, InstalledFile>();
  readonly shared: string[] = [];
  readonly #job: Job;
  readonly #folders = new Set<string>();

  constructor(job: Job) {
    this.#job = job;
  }

  addFolder(path: string): void {
    this.#makeFolder(`${this.#job.folder}/${path}`);
    this.files.set(path, { path, type: 'folder' });
  }

  addText(path: string, text: string, mode: number): Promise<void> {
    return this.addFile(
      { path, entry: { _path: path } },
      { content: [Buffer.from(text)], mode, mtime: GENERATED_TIME },
    );
  }

  addHardLink(path: string, original: string | undefined): void {
    const file = this.files.get(original ?? '');
    if (!file || file.type === 'folder') throw damaged(this.#job.record.fn, `${path} links to no file`);
    if (file.type === 'file') this.#create(path, (at) => linkSync(`${this.#job.folder}/${original}`, at));
    this.files.set(path, { ...file, path });
  }

  async addFile({ entry, path }: Placed, { content, mode: given, mtime }: Content): Promise<void> {
    // conda-forge's files are often writable by their group.
    const mode = (given & 0o755) | 0o400;
    const replacer = this.#replacerFor(entry);
    // The networked machine has checked the listed hashes, and the archive's own hash shows that nothing has changed since.
    const hash = replacer || !entry.sha256 ? createHash('sha256') : undefined;
    const descriptor = this.#create(path, (at) => openSync(at, 'wx', mode));
    let [size, head] = [0, ''];
    const write = (bytes: Buffer): void => {
      if (size < 4 && (mode & 0o100 || replacer)) head += bytes.toString('hex', 0, 4 - size);
      size += bytes.length;
      hash?.update(bytes);
      if (descriptor !== undefined && bytes.length > 0) writeFileSync(descriptor, bytes);
    };
    try {
      for await (const chunk of content) write(replacer ? replacer.push(chunk as Buffer) : (chunk as Buffer));
      if (replacer) write(replacer.push());
      if (descriptor !== undefined && mode & this.#job.umask) fchmodSync(descriptor, mode);
      if (descriptor !== undefined) futimesSync(descriptor, Math.max(mtime, 0), Math.max(mtime, 0));
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
    const file: File = {
      path,
      type: 'file',
      sha256: hash?.digest('hex') ?? (entry.sha256 as string),
      size,
      mode,
      mtime: Math.round(Math.max(mtime, 0) * 1000),
    };
    // Python rewrites shipped bytecode when it first imports the module.
    this.files.set(path, path.endsWith('.pyc') ? { ...file, volatile: true } : file);
    if (descriptor === undefined) return;
    if (replacer?.changed && MACH_O.test(head)) this.#signAgain(file);
    if (mode & 0o100 && head.startsWith('2321')) this.#shortenInterpreterLine(file);
  }

  #replacerFor({ _path, prefix_placeholder: placeholder, file_mode }: PathEntry): Replacer | undefined {
    const { path, record } = this.#job;
    if (!placeholder) return undefined;
    const excess = Buffer.byteLength(path) - Buffer.byteLength(placeholder);
    if (file_mode !== 'binary' || excess <= 0) return new Replacer(placeholder, path, file_mode);
    throw new BrigError(
      'PREFIX_PATH',
      `${path}: the path is ${excess} bytes too long for ${_path} of conda:${record.name}`,
      'Choose a shorter prefix. A short symbolic link to this folder will do.',
    );
  }

  #signAgain(file: File): void {
    const at = `${this.#job.folder}/${file.path}`;
    const bytes = readFileSync(at);
    try {
      signAdHoc(bytes);
    } catch (error) {
      throw error instanceof RangeError ? damaged(this.#job.record.fn, `${file.path} can't be signed again`) : error;
    }
    rewriteFile(at, bytes);
    this.files.set(file.path, { ...file, sha256: sha256(bytes) });
  }

  #shortenInterpreterLine(file: File): void {
    const { folder, path } = this.#job;
    fixInterpreterLine(folder, file.path, path);
    if (lstatSync(`${folder}/${file.path}`).size === file.size) return;
    for (const each of [file.path, `${dirname(file.path)}/.${basename(file.path)}-script`]) {
      const size = lstatSync(`${folder}/${each}`, { throwIfNoEntry: false })?.size;
      if (size !== undefined)
        this.files.set(each, { ...file, path: each, size, sha256: sha256(readFileSync(`${folder}/${each}`)) });
    }
  }

  /** Returns what `make` returns, or undefined if another package has the path. */
  #create<T>(path: string, make: (at: string) => T): T | undefined {
    const at = `${this.#job.folder}/${path}`;
    this.#makeFolder(at.slice(0, at.lastIndexOf('/')));
    try {
      return make(at);
    } catch (error) {
      if (errorCode(error) !== 'EEXIST') throw error;
      this.shared.push(path);
      return undefined;
    }
  }

  #makeFolder(folder: string): void {
    if (this.#folders.has(folder)) return;
    mkdirSync(folder, { recursive: true });
    this.#folders.add(folder);
  }
}
