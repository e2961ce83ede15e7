// The versions of build tools. Running them all would take many times as long as the rest of gather, so a tool is run
// only when neither its path, nor a file beside it, nor the package database has its version.
import { dirname } from 'node:path';
import { baseName, lines, words } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

/** The upstream version of the first of these packages that is installed. */
export type PackageVersion = (names: readonly string[]) => string | undefined;

const VERSION = /\d+(?:\.\d+)+|\b20\d{6}\b/;

/**
 * The packages that may hold a program, by its file's name without any version. `$` stands for that version, with its hyphen
 * if it has one, and `#` for its digits alone.
 */
const PACKAGES: Record<string, string> = {
  gcc: 'gcc$',
  cc: 'gcc$',
  'g++': 'g++$ gcc-c++ gcc$',
  'c++': 'g++$ gcc-c++ gcc$',
  clang: 'clang-# clang# clang',
  ar: 'binutils',
  ld: 'binutils',
  'ld.bfd': 'binutils',
  'ld.gold': 'binutils',
  make: 'gmake make make-guile',
  gmake: 'gmake make make-guile',
  ninja: 'ninja-build ninja',
  samu: 'samurai',
  'pkg-config': 'pkgconf pkg-config pkgconfig',
  'bison.yacc': 'bison',
  libtoolize: 'libtool',
  perl: 'perl-base perl-interpreter perl5 perl',
  python: 'python$-minimal python$ python# python3 python',
  rustc: 'rustc rust',
  cargo: 'cargo rust',
};
const NAMED_AS_PACKAGE = 'cmake meson pkgconf m4 flex bison byacc bmake autoconf automake go patch'.split(' ');
/** Only these programs have a version in their file's name that their package follows. */
const VERSIONED = /^(gcc|cc|[gc]\+\+|clang|automake|perl|python(?=3\.))(-?[\d.]+)$/;

const VERSION_ARGUMENTS: Record<string, string[]> = { go: ['version'], perl: ['-e', 'printf "%vd", $^V'] };

export async function toolVersion(
  probe: Probe,
  name: string,
  file: string,
  packaged: PackageVersion,
): Promise<string | undefined> {
  // Version managers' shims may download the tool, and BusyBox's applets have no version of their own.
  if (/\/shims\/|\/(?:busybox|toybox|mise|snap)$/.test(file)) return undefined;
  const known = fromPath(file) ?? fromOwnFiles(probe, name, file) ?? fromPackage(probe, file, packaged);
  if (known) return known;
  const isBsdMake = probe.platform === 'FreeBSD' && file === '/usr/bin/make';
  const args = isBsdMake ? ['-f', '/dev/null', '-V', 'MAKE_VERSION'] : (VERSION_ARGUMENTS[name] ?? ['--version']);
  // The file may be a wrapper such as ccache, which acts on the name that it is called by.
  const program = /\/(?:s?ccache|distcc|lld|clang[-\d]*)$/.test(file) && probe.platform !== 'Darwin' ? name : file;
  return parseToolVersion((await probe.command(`version-${name}`, [program, ...args])) ?? '');
}

/** The version in the first lines of `--version`. Parentheses hold the vendor's own build number. */
export function parseToolVersion(text: string): string | undefined {
  const start = lines(text).slice(0, 2).join('\n').slice(0, 500);
  return VERSION.exec(start.replace(/\([^)]*\)/g, '').replace(/^\S*\//, ''))?.[0];
}

/** Homebrew, Nix and pyenv install each version in a folder that is named after it. */
function fromPath(file: string): string | undefined {
  return /(?:\/Cellar\/[^/]+\/|^\/nix\/store\/[^/]+?-|pyenv\/versions\/)(\d+(?:\.\d+)+)[^/]*\//.exec(file)?.[1];
}

function fromOwnFiles(probe: Probe, name: string, file: string): string | undefined {
  const root = dirname(dirname(file));
  if (name === 'go') return /^go(\d+(?:\.\d+)+)/.exec(probe.file(`${root}/VERSION`) ?? '')?.[1];
  if (!file.includes('/toolchains/') || (name !== 'rustc' && name !== 'cargo')) return undefined;
  // A toolchain of rustup has a library such as libLLVM-22-rust-1.95.0-stable.so.
  return /-rust-(\d+\.\d+\.\d+)/.exec(
    probe.once(`${root}/lib`, () => probe.folder(`${root}/lib`))?.join(' ') ?? '',
  )?.[1];
}

/** The names of the packages that may hold a program file. */
export function packagesOf(probe: Probe, file: string): string[] {
  const folders = probe.platform === 'Linux' ? ['/usr/bin/', '/usr/lib/', '/bin/', '/lib/'] : ['/usr/local/bin/'];
  if (!folders.some((folder) => file.startsWith(folder))) return [];
  const llvm = file.includes('/llvm') ? /\/llvm-?(\d+)\/bin\/clang/.exec(file)?.[1] : undefined;
  // Debian puts the target first, as in x86_64-linux-gnu-gcc-12.
  const program = llvm ? `clang-${llvm}` : baseName(file).replace(/^\w+-linux-\w+-/, '');
  const [, stem = program, suffix = ''] = VERSIONED.exec(program) ?? [];
  if (!Object.hasOwn(PACKAGES, stem)) return NAMED_AS_PACKAGE.includes(stem) ? [stem] : [];
  const digits = suffix.replace('-', '').replaceAll('.', '');
  return PACKAGES[stem]?.replaceAll('$', suffix).replaceAll('#', digits).split(' ') ?? [];
}

function fromPackage(probe: Probe, file: string, packaged: PackageVersion): string | undefined {
  const version = packaged(packagesOf(probe, file));
  // Until Debian 13, the package of cargo 1.65.0 had the version of its library, 0.66.0.
  const library = baseName(file) === 'cargo' && /^0\.(\d+)(.*)/.exec(version ?? '');
  return library ? `1.${Number(library[1]) - 1}${library[2]}` : version;
}

/** Reads whichever package database the host has. Only the entries of `sought` are parsed. */
export async function packageVersions(probe: Probe, sought: readonly string[]): Promise<PackageVersion> {
  const lookUp = await databaseReader(probe, sought);
  return (names) => {
    const version = names.map(lookUp).find(Boolean);
    return version && /^(?:\d+:)?(?:.*really\.?)?(\d+(?:\.\d+)*)/.exec(version)?.[1];
  };
}

type LookUp = (name: string) => string | undefined;

async function databaseReader(probe: Probe, sought: readonly string[]): Promise<LookUp> {
  if (probe.platform === 'Darwin') return () => undefined;
  if (probe.platform === 'FreeBSD') return inListing(await probe.command('pkg'));
  const inParagraphs = (path: string, label: string, version: RegExp): LookUp | undefined => {
    const headings = new Map(sought.map((name) => [name, Buffer.from(`${label}${name}\n`)]));
    const versions = new Map<string, string | undefined>();
    const isRead = probe.paragraphs(path, (piece) => {
      for (const [name, heading] of headings) {
        let start = piece.indexOf(heading);
        while (start > 0 && piece[start - 1] !== 0x0a) start = piece.indexOf(heading, start + 1);
        if (start < 0) continue;
        const end = piece.indexOf('\n\n', start);
        versions.set(name, version.exec(piece.toString('latin1', start, end < 0 ? undefined : end))?.[1]);
        headings.delete(name);
      }
    });
    return isRead ? (name) => versions.get(name) : undefined;
  };
  const direct =
    inParagraphs('/var/lib/dpkg/status', 'Package: ', /^Status: .* installed\n(?:.+\n)*?Version: (.*)/m) ??
    inParagraphs('/lib/apk/db/installed', 'P:', /^V:(.*)/m);
  if (direct) return direct;
  const pacman = probe.folder('/var/lib/pacman/local');
  if (pacman) return inListing(pacman.map((entry) => entry.replace(/-([^-]+)-[^-]+$/, ' $1')).join('\n'));
  return inListing(probe.stat('/usr/bin/rpm') && (await probe.command('rpm-tools')));
}

/** Searches lines of `NAME VERSION`. */
function inListing(text: string | undefined): LookUp {
  const rows = lines(text).map(words);
  return (name) => rows.find(([first, version = '']) => first === name && /^\d/.test(version))?.[1];
}
