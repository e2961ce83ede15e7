// Reads a package's description of its files, and works out where each one goes (CEP 34).
import { posix } from 'node:path';
import { ByteReader, damaged } from '../../archive/bytes.ts';
import { type Entry, nameBytes } from '../../archive/entry.ts';
import { readTar } from '../../archive/tar.ts';
import { BrigError } from '../../system/errors.ts';
import type { CondaPackage } from '../model.ts';
import type { Member, Python, ReadMember } from './model.ts';

/** An entry of info/paths.json. */
export interface PathEntry {
  _path: string;
  path_type?: 'hardlink' | 'softlink' | 'directory';
  file_mode?: 'text' | 'binary';
  prefix_placeholder?: string | undefined;
  /** For a link, the hash and size are those of its target. */
  sha256?: string;
  size_in_bytes?: number;
}

export interface Info {
  paths: PathEntry[];
  /** Each is `COMMAND = MODULE:FUNCTION`. */
  entryPoints: string[];
  /** In Python's own package only. */
  sitePackages: string | undefined;
}

const WANTED = /^info\/(paths\.json|index\.json|link\.json|files|has_prefix)$/;
const LARGEST_DESCRIPTION = 256 * 2 ** 20;
const OLD_PLACEHOLDER = '/opt/anaconda1anaconda2anaconda3';

export async function* entriesOf(member: Member, read: ReadMember, subject: string): AsyncGenerator<Entry> {
  const input = new ByteReader(read(member, subject), subject);
  try {
    yield* readTar(input);
  } finally {
    await input.close();
  }
}

/** A name in a tar, as paths.json spells it. */
export function textOf(name: string): string {
  return /[\x80-\xff]/.test(name) ? nameBytes(name).toString() : name;
}

export function pathOf(name: string): string {
  return textOf(name).replace(/^(\.\/)+/, '');
}

export async function readInfo(member: Member, read: ReadMember, record: CondaPackage): Promise<Info> {
  const texts = new Map<string, string>();
  const needed = ['paths.json', 'index.json', ...(record.noarch === 'python' ? ['link.json'] : [])];
  for await (const { path, size, content } of entriesOf(member, read, record.fn)) {
    const name = WANTED.exec(pathOf(path))?.[1];
    if (!name) continue;
    if (size > LARGEST_DESCRIPTION) throw damaged(record.fn, `its info/${name} is too large`);
    texts.set(name, (await new ByteReader(content, record.fn).take(size)).toString());
    if (needed.every((each) => texts.has(each))) break;
  }
  const json = <T>(name: string): Partial<T> => {
    try {
      return JSON.parse(texts.get(name) ?? '{}') ?? {};
    } catch {
      throw damaged(record.fn, `its info/${name} is not JSON`);
    }
  };
  const paths = json<{ paths: PathEntry[] }>('paths.json').paths ?? oldPaths(texts);
  if (!Array.isArray(paths)) throw damaged(record.fn, 'it has no list of its files');
  return {
    paths,
    entryPoints: json<{ noarch: { entry_points?: string[] } }>('link.json').noarch?.entry_points ?? [],
    sitePackages: json<{ python_site_packages_path: string }>('index.json').python_site_packages_path,
  };
}

/** Packages from before 2017 have two plain lists in place of paths.json. */
function oldPaths(texts: ReadonlyMap<string, string>): PathEntry[] | undefined {
  const linesOf = (name: string): string[] | undefined => texts.get(name)?.split(/\r?\n/).filter(Boolean);
  const replaced = new Map(
    linesOf('has_prefix')?.map((line) => {
      const [, prefix_placeholder = OLD_PLACEHOLDER, mode, path = line] = /^(\S+) (text|binary) (.+)$/.exec(line) ?? [];
      return [path, { prefix_placeholder, file_mode: mode === 'binary' ? mode : 'text' } as const];
    }),
  );
  return linesOf('files')?.map((_path) => ({ _path, ...replaced.get(_path) }));
}

export function pythonOf(record: CondaPackage, { sitePackages }: Info): Python {
  const series = record.version.split('.', 2).join('.');
  return {
    program: `bin/python${series}`,
    sitePackages: inside(sitePackages ?? `lib/python${series}/site-packages`, record),
  };
}

export function unsafe({ fn }: CondaPackage, path: string, cause: string): BrigError {
  const message = `${fn}: unsafe archive: ${path} ${cause}`;
  return new BrigError('UNSAFE_ARCHIVE', message, 'Do not use this package. Tell whoever made it.');
}

export function checkType({ type, regions, path }: Entry, record: CondaPackage): void {
  if (type === 'special' || regions) throw unsafe(record, pathOf(path), 'is a device, a pipe or a sparse file');
}

export function lacksListed({ fn }: CondaPackage, { _path }: PathEntry): BrigError {
  return damaged(fn, `it lacks ${_path}, which it lists`);
}

function inside(path: string, record: CondaPackage): string {
  if (typeof path !== 'string' || /^\/|(^|\/)\.\.(\/|$)|\0|^[./]*$/.test(path))
    throw unsafe(record, path, 'leads out of the tree');
  const plain = /(^|\/)\.?(\/|$)/.test(path) ? posix.normalize(path).replace(/\/$/, '') : path;
  if (/^conda-meta(\/|$)/.test(plain)) throw unsafe(record, path, 'is among the records of the installed packages');
  return plain;
}

/** A file of the package, and its path in the environment. */
export interface Placed {
  entry: PathEntry;
  path: string;
}

/** Where each file goes, by its path in the tar. */
export function placeFiles(record: CondaPackage, { paths }: Info, python: Python | undefined): Map<string, Placed> {
  const moves = record.noarch === 'python' ? requirePython(record, python) : undefined;
  const placed = new Map<string, Placed>();
  for (const entry of paths) {
    const name = inside(entry?._path, record);
    const path = moves
      ? name.replace(/^site-packages(?=\/)/, () => moves.sitePackages).replace(/^python-scripts\//, 'bin/')
      : name;
    // Many packages carry this index of info pages, and each copy lists only that package's pages.
    if (path !== 'share/info/dir') placed.set(name, { entry, path });
  }
  return placed;
}

function requirePython({ name }: CondaPackage, python: Python | undefined): Python {
  if (python) return python;
  throw new BrigError(
    'VERSION_CONFLICT',
    `conda:${name}: is for Python, but does not depend on it`,
    'Add conda:python.',
  );
}

/** The text of a script for each entry point, by its path. `environment` is the path that the environment will have. */
export function entryPointScripts(
  record: CondaPackage,
  { entryPoints }: Info,
  python: Python | undefined,
  environment: string,
): Map<string, string> {
  const scripts = (record.noarch === 'python' ? entryPoints : []).map((text) => {
    const [, command, module, callable = ''] =
      /^\s*(\w[^\s/=]*)\s*=\s*([\w.]+)\s*:\s*([\w.]+)\s*(\[.*\])?\s*$/.exec(text) ?? [];
    if (!command) throw damaged(record.fn, `"${text}" is not an entry point`);
    const lines = [
      `#!${environment}/${requirePython(record, python).program}`,
      'import sys',
      `from ${module} import ${callable.split('.')[0]}`,
      '',
      'if __name__ == "__main__":',
      `    sys.exit(${callable}())`,
    ];
    return [`bin/${command}`, `${lines.join('\n')}\n`] as const;
  });
  return new Map(scripts);
}
