// Finds a package's name and version in a file name, folder name, tag or build file.

export interface Identity {
  name?: string | undefined;
  version?: string | undefined;
}

export const ARCHIVE_ENDING: RegExp = /\.(tar(\.\w{1,4})?|t[gbxl]z2?|tzst|zip|crate)$/i;

/** As in `tool-1.0-linux-amd64` and `tool-1.0-x86_64-unknown-linux-musl`. */
const PLATFORM = /(?<=\d)[-_.](linux|darwin|macos|freebsd|x86_64|amd64|aarch64|arm64)([-_.][\w.-]*)?(?<!\.whl)$/i;

/** Tried in order: Debian's form, a wheel's, a Go module's, a dotted version, any version, one with no separator, and one with no name. */
const NAME_AND_VERSION = [
  /^([^_]+)_(\d.*)\.orig$/,
  /^([^-]+)-(\d[^-]*)(?:(?:-[^-]+){3,4}\.whl|\.dist-info)$/,
  /^(?:v\d+|([^@]+))@v(\d.*)$/,
  /^([a-z0-9].*?)[-_ ]v?(\d+\.\d.*)$/i,
  /^([a-z0-9].*?)[-_ ][vr]?(\d[\d_-]*(?:[a-z]{1,5}\d{0,2})?)$/i,
  /^()v?(\d+(?:[._-]\d.*)?)$/i,
  /^([a-z]+)(\d+\.\d.*|\d{4}.*)$/i,
];

/** From `hwloc-2.9.0.tar.bz2`, `zlib_1.2.13.dfsg.orig.tar.gz`, `boost_1_81_0` or `v1.4.2`. */
export function identityIn(text: string): Identity {
  const stem = text
    .replace(ARCHIVE_ENDING, '')
    .replace(/[-_.](src|sources?|stable|release)$/i, '')
    .replace(PLATFORM, '');
  const [, name, version] = NAME_AND_VERSION.map((pattern) => pattern.exec(stem)).find(Boolean) ?? [stem, stem];
  return { name: cleanName(stem.endsWith('.whl') ? name?.replaceAll('_', '-') : name), version: cleanVersion(version) };
}

export function cleanName(name: string = ''): string | undefined {
  return /[a-z0-9][\w.+-]{0,99}/.exec(name.toLowerCase().replace(/[^\w.+-]+/g, '-'))?.[0];
}

function cleanVersion(version: string = ''): string | undefined {
  const upstream = version.replace(/[+~.](dfsg|ds|repack).*$/, '').replace(/(?<=\d)_(?=\d)/g, '.');
  return /^\d[\w.+~-]{0,99}/.exec(upstream)?.[0];
}

/** Build files, with the patterns that find the name and the version in each. */
const DECLARATIONS: [file: string, name: RegExp | undefined, version: RegExp | undefined][] = [
  ['configure', /^PACKAGE_TARNAME='([^']+)'/m, /^PACKAGE_VERSION='v?([^']+)'/m],
  ['configure.ac', /^AC_INIT\(\s*\[?([\w.+-]+)\]?\s*,/m, /^AC_INIT\([^,]*,\s*\[?v?(\d[^\],)\s]*)/m],
  ['CMakeLists.txt', /^[ \t]*project\s*\(\s*([\w.+-]+)/im, /^[ \t]*project\s*\([^)]*\bVERSION\s+"?(\d[\d.]*)/im],
  ['meson.build', /^project\s*\(\s*'([^']+)'/m, /^project\s*\([^)]*?\bversion\s*:\s*'([^']+)'/m],
  ['Cargo.toml', /^name\s*=\s*"([^"]+)"/m, /^version\s*=\s*"([^"]+)"/m],
  ['PKG-INFO', /^Name: (\S+)/m, /^Version: (\S+)/m],
  [
    'pyproject.toml',
    /^\[(?:project|tool\.poetry)\](?:\n(?!\[).*)*?\nname\s*=\s*["']([^"']+)/m,
    /^\[(?:project|tool\.poetry)\](?:\n(?!\[).*)*?\nversion\s*=\s*["']([^"']+)/m,
  ],
  ['go.mod', /^module\s+"?\S*?([^\s"/]+)(?:\/v\d+)?"?\s*$/m, undefined],
  ['VERSION', undefined, /^v?(\d\S*)/],
  ['Makefile', undefined, /^VERSION\s*[:?]?=\s*"?(\d[\w.-]*)"?\s*$/m],
];

/** The name and version that each build file declares. */
export function declaredIdentities(read: (file: string) => string): Identity[] {
  return DECLARATIONS.map(([file, name, version]) => {
    const text = read(file).replaceAll('\r', '');
    return { name: cleanName(name?.exec(text)?.[1]), version: cleanVersion(version?.exec(text)?.[1]) };
  });
}
