// Finds in debian/rules the commands with which Debian configures and builds a package.
import type { SourcePackage } from '../../sources/debian/packages.ts';
import { PROFILES } from '../../sources/debian/relations.ts';
import { type Makefile, readMakefile } from './makefile.ts';

export interface Rules {
  /** Shell commands, which may call debhelper's dh_autoreconf, dh_auto_configure and dh_auto_build. */
  build: string[];
  install: string[];
  /** The options that `dh` passes to each of those, such as `--sourcedirectory=src`. */
  options: string;
  /** The compiler flags and other variables that the build gets. */
  env: Record<string, string>;
}

const FLAGS = ['CFLAGS', 'CXXFLAGS', 'CPPFLAGS', 'LDFLAGS'];
const NOT_FOR_THE_BUILD =
  /^(DEB_|DH_|DPKG_|PYBUILD_|QUILT_|LC_|_)|^(CC|CXX|AR|LD|RANLIB|STRIP|PKG_CONFIG\w*|PREFIX|DESTDIR|HOME|PATH|SHELL|TZ|LANG|SOURCE_DATE_EPOCH|MAKEFLAGS|JOBS|LD_LIBRARY_PATH)$/;

/** The variables that dpkg's tools and makefile fragments give to debian/rules. */
function predefined({ name, version, binaries }: SourcePackage, architecture: string): Record<string, string> {
  const cpu = { amd64: 'x86_64', arm64: 'aarch64' }[architecture] ?? architecture;
  const machine = {
    ARCH: architecture,
    ARCH_CPU: architecture,
    ARCH_OS: 'linux',
    ARCH_LIBC: 'gnu',
    ARCH_BITS: '64',
    ARCH_ENDIAN: 'little',
    GNU_CPU: cpu,
    GNU_SYSTEM: 'linux-gnu',
    GNU_TYPE: `${cpu}-linux-gnu`,
    MULTIARCH: `${cpu}-linux-gnu`,
  };
  const upstream = version.replace(/^\d+:|-[^-]*$/g, '');
  return {
    ...Object.fromEntries(
      Object.entries(machine).flatMap(([key, value]) => ['HOST', 'BUILD'].map((side) => [`DEB_${side}_${key}`, value])),
    ),
    ...Object.fromEntries(FLAGS.map((flags) => [flags, `$${flags}`])),
    DEB_BUILD_OPTIONS: 'nocheck nodoc nostrip',
    DEB_BUILD_PROFILES: PROFILES.join(' '),
    DEB_SOURCE: name,
    DEB_VERSION: version,
    DEB_VERSION_UPSTREAM: upstream,
    DEB_VERSION_UPSTREAM_REVISION: version.replace(/^\d+:/, ''),
    DEB_VERSION_EPOCH_UPSTREAM: upstream,
    DEB_VENDOR: 'Debian',
    DEB_ALL_PACKAGES: binaries.join(' '),
    SOURCE_DATE_EPOCH: '$SOURCE_DATE_EPOCH',
    CURDIR: '$PWD',
    PWD: '$PWD',
    MAKE: 'make',
    CC: 'cc',
    CXX: 'c++',
    AR: 'ar',
    RM: 'rm -f',
    PKG_CONFIG: 'pkg-config',
  };
}

/** What a command in `$(shell ...)` prints. One that is not a query of dpkg is left for the step's shell to run. */
function outputOf(command: string, known: Record<string, string>): string {
  const flags = /^[^|;]*dpkg-buildflags\s+--get\s+(\w+)/.exec(command)?.[1];
  const query = /^dpkg-architecture\s+(?:-q\s*|--query\s+)(\w+)/.exec(command)?.[1];
  if (flags ?? query) return known[flags ?? query ?? ''] ?? '';
  if (/dpkg-parsechangelog.*Version/is.test(command)) return known.DEB_VERSION_UPSTREAM ?? '';
  if (/dpkg-parsechangelog.*Source/is.test(command)) return known.DEB_SOURCE ?? '';
  if (command.startsWith('dh_listpackages')) return known.DEB_ALL_PACKAGES ?? '';
  if (command === 'pwd') return '$PWD';
  return /dpkg|\bdh_|lsb_release|getconf LFS/.test(command) ? '' : `$(${command})`;
}

/** `isPortable` says that no binary package of the source has compiled code. */
export function readRules(text: string, source: SourcePackage, architecture: string, isPortable: boolean): Rules {
  const known = predefined(source, architecture);
  const makefile = readMakefile(text, known, (command) => outputOf(command, known));
  const env = environmentOf(makefile);
  const part = isPortable ? 'indep' : 'arch';
  const targets = ['%', `build-${part}`, 'build', `binary-${part}`, 'binary'];
  const dh = targets.flatMap(makefile.commands).find((command) => /(^|\s)dh\s/.test(command));
  if (makefile.includes.some((path) => path.includes('/cdbs/'))) return { ...cdbsCommands(makefile), env };
  if (!dh && text.trim()) {
    const build = [`build-${part}`, 'build'].map(makefile.commands).find((commands) => commands.length > 0) ?? [];
    const install = ['install', `binary-${part}`, 'binary'].flatMap(makefile.commands);
    return { build, install: [...new Set(install)].filter((each) => !build.includes(each)), options: '', env };
  }
  const step = (name: string): string[] => {
    const variants = (prefix: string): string[] => [`${prefix}_${name}`, `${prefix}_${name}-${part}`];
    const overrides = variants('override').filter(makefile.hasTarget);
    return [
      ...variants('execute_before').flatMap(makefile.commands),
      ...(overrides.length > 0 ? overrides.flatMap(makefile.commands) : [name]),
      ...variants('execute_after').flatMap(makefile.commands),
    ];
  };
  const autoreconf = /--without[= ]\S*autoreconf/.test(dh ?? '') ? [] : step('dh_autoreconf');
  return {
    build: [...autoreconf, ...step('dh_auto_configure'), ...step('dh_auto_build')],
    install: [...step('dh_auto_install'), ...step('dh_install')],
    options: `${dh?.replace(/^.*?\bdh\s+\S+/, '') ?? ''} ${makefile.value('DH_OPTIONS')}`,
    env,
  };
}

/** CDBS is an older helper than dh. Its makefile fragments are set up through variables. */
function cdbsCommands({ value, includes, commands }: Makefile): Omit<Rules, 'env'> {
  const values = (names: string): string =>
    names
      .split(' ')
      .map((name) => value(`DEB_${name}`))
      .join(' ');
  const isMake = includes.some((path) => path.endsWith('/makefile.mk'));
  const system = isMake
    ? '--buildsystem=makefile'
    : includes.some((path) => path.includes('cmake'))
      ? '--buildsystem=cmake'
      : '';
  const folder = value('DEB_SRCDIR');
  const hooks = (name: string): string[] =>
    value('DEB_ALL_PACKAGES')
      .split(' ')
      .flatMap((binary) => commands(`${name}/${binary}`));
  return {
    build: [
      ...commands('post-patches'),
      'dh_autoreconf',
      ...hooks('makebuilddir'),
      `dh_auto_configure -- ${values('CONFIGURE_EXTRA_FLAGS CONFIGURE_USER_FLAGS CMAKE_EXTRA_FLAGS')}`,
      ...hooks('configure'),
      `dh_auto_build -- ${values('MAKE_EXTRA_ARGS MAKE_BUILD_TARGET')}`,
      ...commands('common-build-arch'),
      ...hooks('build'),
    ],
    install: [...(isMake && !value('DEB_MAKE_INSTALL_TARGET') ? [] : ['dh_auto_install']), ...hooks('install')],
    options: `${system} ${folder ? `--sourcedirectory=${folder}` : ''}`,
  };
}

function environmentOf({ value, exported }: Makefile): Record<string, string> {
  const flagsOf = (name: string): string => {
    const added = [value(`DEB_${name}_MAINT_PREPEND`), value(name), value(`DEB_${name}_MAINT_APPEND`)].join(' ');
    // Warnings, hardening and link-time optimisation are Debian's policy, and not every compiler has those flags.
    const needed = added
      .split(/\s+/)
      .filter((word) => /^-([DUIl]|std=|pthread|f(no-strict|commo|gnu89|permis|PIC|(un)?signed))/.test(word));
    const base = /^C(XX)?FLAGS$/.test(name) ? '-O2' : `$${name}`;
    return [base, ...new Set(needed.filter((word) => !/["'`$]|FORTIFY/.test(word)))].join(' ');
  };
  const others = [...exported].filter((name) => /^[A-Za-z]\w*$/.test(name) && !NOT_FOR_THE_BUILD.test(name));
  // The build's environment has no CFLAGS or CXXFLAGS for a value to refer to.
  const otherValue = (name: string): string =>
    value(name).replace(/\$(C(?:XX)?FLAGS)\b/g, (_, flags) => flagsOf(flags));
  const entries = [...others.map((name) => [name, otherValue(name)]), ...FLAGS.map((name) => [name, flagsOf(name)])];
  return Object.fromEntries(
    entries.filter(([name, text]) => text && text !== `$${name}` && !/\$\(|\$PWD|`/.test(text)),
  );
}
