// Reads Debian's binary packages, only to learn which files a build must give. Nothing of them is run or bundled.
import { closeSync, openSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { basename, dirname, join, posix } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { type ExtractOptions, extractArchive } from '../../archive/extract.ts';
import { BrigError } from '../../system/errors.ts';
import { sha256 } from '../../system/hash.ts';
import { describeEnding, start } from '../../system/process.ts';
import { isRequired } from '../collected.ts';
import { interpreterOf } from '../scaffold/smoke-test.ts';
import type { SourceTree } from '../scaffold/tree.ts';

export interface ShippedFile {
  /** Where Debian has it, such as `/usr/bin/tree`. */
  original: string;
  /** Where it belongs in the prefix. */
  path: string;
  /** Empty for a symbolic link. A manual page is decompressed. */
  content: Buffer;
  /** For a symbolic link, the path of its target in the prefix. */
  target?: string;
  /** The program that runs it, if it is a script. */
  interpreter?: string | undefined;
}

export const PROGRAM: RegExp = /^s?bin\/[^/]+$/;
export const LIBRARY: RegExp = /^lib\/lib[^/]+\.(so(\.[\d.]+)?|a)$/;

/** Files that serve Debian's own services and tools. */
const FOR_THE_SYSTEM =
  /^(share\/(doc|doc-base|info|lintian|bug|locale|menu|applications|icons|pixmaps|metainfo|binfmts|runit|python3)|lib\/(systemd|udev|tmpfiles\.d|sysusers\.d|debug|mime)|etc\/(init|init\.d|cron\.\w+|logrotate\.d|logcheck|default|pam\.d|apparmor\.d|sv|ppp|network|apt)|var|run|boot)\/|^share\/man\/(?!man\d)|\.la$|\.(egg|dist)-info\//;

function pathInPrefix(original: string): string {
  return original
    .replace(/^\/(usr\/)?/, '')
    .replace(/^(lib|include)\/\w+-linux-\w+\//, '$1/')
    .replace(/^games\//, 'bin/')
    .replace(/^(share\/perl5|lib\/perl5\/[\d.]+)\//, 'lib/perl5/')
    .replace(/^(share\/man\/.*)\.gz$/, '$1');
}

/** `folder` is an empty scratch folder. */
export async function readContents(deb: string, folder: string, options: ExtractOptions): Promise<ShippedFile[]> {
  const archive = `${folder}.tar`;
  const output = openSync(archive, 'w');
  const ending = await (await start('dpkg-deb', ['--fsys-tarfile', deb], { stdio: ['ignore', output, 'ignore'] }))
    .ended;
  closeSync(output);
  if (ending.exitCode !== 0) {
    const hint = 'Check that dpkg-deb works, and that the disk is not full.';
    throw new BrigError('FAILED', `${options.subject}: dpkg-deb ${describeEnding(ending)}`, hint);
  }
  await extractArchive(archive, folder, options);
  const list = (parent: string): ShippedFile[] =>
    readdirSync(join(folder, parent), { withFileTypes: true }).flatMap((entry) => {
      const original = `${parent}/${entry.name}`;
      const path = pathInPrefix(original);
      // The characters `=` and `>` have a meaning in a recipe's `collect` list.
      if (/[=>\ufffd]/.test(entry.name) || FOR_THE_SYSTEM.test(path)) return [];
      if (entry.isDirectory()) return list(original);
      if (entry.isSymbolicLink()) {
        const target = pathInPrefix(posix.resolve(parent, readlinkSync(join(folder, original))));
        return target === path ? [] : { original, path, content: Buffer.alloc(0), target };
      }
      const content = readFileSync(join(folder, original));
      const isCompressed = !path.endsWith('.gz') && original.endsWith('.gz');
      return {
        original,
        path,
        content: isCompressed ? gunzipSync(content) : content,
        interpreter: interpreterOf(content.toString('latin1', 0, 200)),
      };
    });
  return list('');
}

export function isCompiled({ content }: ShippedFile): boolean {
  return content.toString('latin1', 0, 4) === '\x7fELF';
}

/** Debian's tools rewrite the first line of scripts. */
function keyOf(text: string): string {
  return sha256(text.replace(/^#!.*/, ''));
}

/** Whether all the files, apart from manual pages, are in the source as they are, so that nothing has to be built. */
export function isCopyOfSource(files: ShippedFile[], tree: SourceTree): boolean {
  const plain = files.filter(({ path, target }) => !target && !path.startsWith('share/man/'));
  if (plain.length === 0 || plain.some(isCompiled)) return false;
  const keys = new Set(tree.files.map((file) => keyOf(tree.read(file))));
  return plain.every(({ content }) => content.length === 0 || keys.has(keyOf(content.toString())));
}

/**
 * The recipe's `collect` list. A file with the same content as one in the source names that file.
 * If the build has an install step, that step is trusted with the files that the package can work without.
 */
export function collectList(files: ShippedFile[], tree: SourceTree, packaging: string, installs: boolean): string[] {
  const byContent = new Map<string, string[]>();
  for (const file of tree.files) {
    const key = keyOf(tree.read(file));
    byContent.set(key, [...(byContent.get(key) ?? []), file]);
  }
  const names = new Set(tree.files.map((file) => basename(file).replace(/\.in$/, '')));
  const paths = new Set(files.map(({ path }) => path));
  const entries = files.flatMap((file): [path: string, source?: string][] => {
    const { path, target, content } = file;
    const name = basename(path);
    const isSpare = path.endsWith('.a') && paths.has(path.replace(/a$/, 'so'));
    const isWanted = PROGRAM.test(path) || (LIBRARY.test(path) && !isSpare);
    if (target) {
      const isLinked = paths.has(target) && (isWanted || !installs);
      return isLinked ? [[`${path}->${posix.relative(dirname(path), target)}`]] : [];
    }
    const same = isCompiled(file) ? [] : (byContent.get(keyOf(content.toString())) ?? []);
    const source = same.find((each) => basename(each) === name) ?? (content.length > 0 ? same[0] : undefined);
    const isMentioned = [name, source, source && `${dirname(source)}/*`].some(
      (each) => each && packaging.includes(each),
    );
    if (installs && !isWanted && !isMentioned) return isRequired(path) ? [[path, source]] : [];
    if (source) return [[path, source]];
    if (PROGRAM.test(path)) return [[path, formerName(name, packaging)]];
    return isWanted || isRequired(path) || isCompiled(file) || names.has(name) ? [[path]] : [];
  });
  return byFolder(entries, tree).map(([path, source]) => (source ? `${path}=${source}` : path));
}

/** Finds where Debian's packaging renames a program, with mv, cp, install or dh-exec's `=>`. */
function formerName(name: string, packaging: string): string | undefined {
  const moves = packaging.matchAll(
    /(?:\b(?:mv|cp|install)\b[^;&\n]*?\s|^)(\S+)\s+(?:=>\s+)?(\S*bin\/[^\s;/]+)\s*(?:;|$)/gm,
  );
  const [, from = name] = [...moves].find(([, , to = '']) => basename(to) === name) ?? [];
  return basename(from) === name || /[^\w.+-]/.test(basename(from)) ? undefined : basename(from);
}

/** Replaces the entries that copy a whole folder of the source by one entry. */
function byFolder(entries: [string, (string | undefined)?][], tree: SourceTree): [string, (string | undefined)?][] {
  const copies = new Set(entries.map(([path, source]) => `${path}\0${source}`));
  const merged = entries.map(([path, source]): [string, (string | undefined)?] => {
    let best: [string, (string | undefined)?] = [path, source];
    for (let [to, from] = [path, source ?? '']; basename(to) === basename(from) && from.includes('/'); ) {
      [to, from] = [dirname(to), dirname(from)];
      const inside = tree.files.filter((file) => file.startsWith(`${from}/`));
      const isWhole = inside.every((file) => copies.has(`${to}${file.slice(from.length)}\0${file}`));
      if (!isWhole || !to.includes('/')) break;
      if (inside.length > 1) best = [to, from];
    }
    return best;
  });
  return [...new Map(merged.map((entry) => [entry.join('\0'), entry])).values()];
}
