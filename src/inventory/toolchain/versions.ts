// The versions of build tools. Running them all would take many times as long as the rest of gather, so a tool is run
// only when neither its path, nor a file beside it, nor the package database has its version.
import { dirname } from 'node:path';
import { baseName, lines, words } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';

/** The upstream version of the first of these packages that is installed. */
export type PackageVersion = (names: readonly string[]) => string | undefined;

const VERSION = /\d+(?:\.\d+)+|\b20\d{6}\b/;

/** The packages that may hold a program, by its file's name. `$1` is the version in that name, if any. */
const PACKAGES: [file: RegExp, packages: string][] = [
  [/^(?:gcc|cc)(-[\d.]+)?$/, 'gcc$1'],
  [/^[gc]\+\+(-[\d.]+)?$/, 'g++$1 gcc-c++ gcc$1'],
  [/^clang-?(\d*)$/, 'clang-$1 clang$1 clang'],
  [/^(?:ar|ld|ld\.bfd|ld\.gold)$/, 'binutils'],
  [/^g?make$/, 'gmake make make-guile'],
  [/^ninja$/, 'ninja-build ninja'],
  [/^samu$/, 'samurai'],
  [/^pkg-config$/, 'pkgconf pkg-config pkgconfig'],
  [/^bison(?:\.yacc)?$/, 'bison'],
  [/^automake-[\d.]+$/, 'automake'],
  [/^libtoolize$/, 'libtool'],
  [/^perl[\d.]*$/, 'perl-base perl-interpreter perl5 perl'],
  [/^python3\.(\d+)$/, 'python3.$1-minimal python3.$1 python3$1 python3 python'],
  [/^(rustc|cargo)$/, '$1 rust'],
  [/^(cmake|meson|pkgconf|m4|flex|byacc|bmake|autoconf|automake|go|patch)$/, '$1'],
];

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
  // The file may be a wrapper such as ccache, which goes by the name that it is called with.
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
  return /-rust-(\d+\.\d+\.\d+)/.exec(probe.folder(`${root}/lib`)?.join(' ') ?? '')?.[1];
}

function fromPackage(probe: Probe, file: string, packaged: PackageVersion): string | undefined {
  const isPackaged =
    probe.platform === 'Linux' ? /^\/(?:usr\/)?(?:bin|lib)\//.test(file) : file.startsWith('/usr/local/bin/');
  if (!isPackaged) return undefined;
  const llvm = /\/llvm-?(\d+)\/bin\/clang/.exec(file)?.[1];
  // Debian puts the target first, as in x86_64-linux-gnu-gcc-12.
  const program = llvm ? `clang-${llvm}` : baseName(file).replace(/^\w+-linux-\w+-/, '');
  const [pattern, packages] = PACKAGES.find(([name]) => name.test(program)) ?? [];
  const version = pattern && packages ? packaged(words(program.replace(pattern, packages))) : undefined;
  // Until Debian 13, the package of cargo 1.65.0 had the version of its library, 0.66.0.
  const library = program === 'cargo' && /^0\.(\d+)(.*)/.exec(version ?? '');
  return library ? `1.${Number(library[1]) - 1}${library[2]}` : version;
}

/** Reads whichever package database the host has. Only the entries that are asked for are parsed. */
export async function packageVersions(probe: Probe): Promise<PackageVersion> {
  const lookUp = await databaseReader(probe);
  return (names) => {
    for (const name of names) {
      const version = probe.once(`version of ${name}`, () => lookUp(name));
      if (version) return /^(?:\d+:)?(?:.*really\.?)?(\d+(?:\.\d+)*)/.exec(version)?.[1];
    }
    return undefined;
  };
}

async function databaseReader(probe: Probe): Promise<(name: string) => string | undefined> {
  if (probe.platform === 'Darwin') return () => undefined;
  if (probe.platform === 'FreeBSD') return inListing(await probe.command('pkg'));
  const dpkg = probe.bytes('/var/lib/dpkg/status');
  if (dpkg) return inParagraphs(dpkg, 'Package: ', /^Status: .* installed\n(?:.+\n)*?Version: (.*)/m);
  const apk = probe.bytes('/lib/apk/db/installed');
  if (apk) return inParagraphs(apk, 'P:', /^V:(.*)/m);
  const pacman = probe.folder('/var/lib/pacman/local');
  if (pacman) return inListing(pacman.map((entry) => entry.replace(/-([^-]+)-[^-]+$/, ' $1')).join('\n'));
  return inListing(probe.stat('/usr/bin/rpm') && (await probe.command('rpm-tools')));
}

/** Searches lines of `NAME VERSION`. */
function inListing(text: string | undefined): (name: string) => string | undefined {
  const rows = lines(text).map(words);
  return (name) => rows.find(([first, version = '']) => first === name && /^\d/.test(version))?.[1];
}

function inParagraphs(bytes: Buffer, label: string, version: RegExp): (name: string) => string | undefined {
  return (name) => {
    const heading = `${label}${name}\n`;
    const start = bytes.toString('latin1', 0, heading.length) === heading ? 0 : bytes.indexOf(`\n${heading}`);
    if (start < 0) return undefined;
    const end = bytes.indexOf('\n\n', start + 1);
    return version.exec(bytes.toString('latin1', start, end < 0 ? undefined : end))?.[1];
  };
}
