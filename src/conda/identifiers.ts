// The names by which vulnerability scanners know a conda package.
import { CHANNEL, type CondaPackage } from './model.ts';

/**
 * The CPE vendor and product of each project, with the conda packages that are built from it. Scanners guess such
 * names as `libcurl:libcurl`, which match nothing.
 */
const PRODUCTS: Record<string, string> = {
  'boost:boost': 'libboost libboost-devel libboost-headers',
  'bzip:bzip2': 'bzip2',
  'c-ares:c-ares': 'c-ares',
  'cmake_project:cmake': 'cmake',
  'f5:nginx': 'nginx',
  'facebook:zstandard': 'zstd',
  'freetype:freetype': 'freetype libfreetype libfreetype6',
  'git-scm:git': 'git',
  'gmplib:gmp': 'gmp',
  'gnome:glib': 'glib libglib glib-tools',
  'gnu:bash': 'bash',
  'gnu:binutils': 'binutils binutils_impl ld_impl',
  'gnu:bison': 'bison',
  'gnu:coreutils': 'coreutils',
  'gnu:gawk': 'gawk',
  'gnu:gcc': 'gcc gxx gcc_impl gxx_impl libgcc libgomp libstdcxx libsanitizer libgfortran5',
  'gnu:gettext': 'gettext gettext-tools libgettextpo libintl',
  'gnu:glibc': 'sysroot',
  'gnu:gnutls': 'gnutls',
  'gnu:libiconv': 'libiconv',
  'gnu:libidn2': 'libidn2',
  'gnu:libtasn1': 'libtasn1',
  'gnu:m4': 'm4',
  'gnu:make': 'make',
  'gnu:nano': 'nano',
  'gnu:readline': 'readline',
  'gnu:tar': 'tar',
  'gnu:wget': 'wget',
  'gnupg:gnupg': 'gnupg',
  'gnupg:libgcrypt': 'libgcrypt libgcrypt-lib libgcrypt-devel libgcrypt-tools',
  'gnupg:libksba': 'libksba',
  'golang:go': 'go go-cgo go-nocgo',
  'google:brotli': 'brotli libbrotlicommon libbrotlidec libbrotlienc',
  'haxx:curl': 'curl libcurl',
  'htop:htop': 'htop',
  'invisible-island:ncurses': 'ncurses',
  'jqlang:jq': 'jq',
  'kernel:util-linux': 'util-linux libuuid',
  'libarchive:libarchive': 'libarchive',
  'libevent_project:libevent': 'libevent',
  'libexpat_project:libexpat': 'expat libexpat',
  'libffi_project:libffi': 'libffi',
  'libjpeg-turbo:libjpeg-turbo': 'libjpeg-turbo',
  'libnl_project:libnl': 'libnl',
  'libpng:libpng': 'libpng',
  'libssh2:libssh2': 'libssh2',
  'libtiff:libtiff': 'libtiff',
  'libuv:libuv': 'libuv',
  'lua:lua': 'lua',
  'lz4_project:lz4': 'lz4-c',
  'mit:kerberos_5': 'krb5',
  'nettle_project:nettle': 'nettle',
  'nghttp2:nghttp2': 'libnghttp2',
  'nodejs:node.js': 'nodejs',
  'oniguruma_project:oniguruma': 'oniguruma',
  'openbsd:openssh': 'openssh',
  'openldap:openldap': 'openldap',
  'openssl:openssl': 'openssl',
  'pcre:pcre': 'pcre',
  'pcre:pcre2': 'pcre2',
  'perl:perl': 'perl',
  'popt_project:popt': 'popt',
  'postgresql:postgresql': 'postgresql libpq',
  'pypa:pip': 'pip',
  'python:python': 'python libpython',
  'python:setuptools': 'setuptools',
  'pyyaml:libyaml': 'yaml',
  'redis:redis': 'redis-server',
  'ripgrep_project:ripgrep': 'ripgrep',
  'ruby-lang:ruby': 'ruby',
  'rust-lang:rust': 'rust',
  'samba:rsync': 'rsync',
  'sqlite:sqlite': 'sqlite libsqlite',
  'sysstat_project:sysstat': 'sysstat',
  'tcl:tcl': 'tk',
  'tcpdump:libpcap': 'libpcap',
  'tmux_project:tmux': 'tmux',
  'tukaani:xz': 'xz xz-tools liblzma liblzma-devel',
  'unicode:international_components_for_unicode': 'icu',
  'vim:vim': 'vim',
  'webmproject:libwebp': 'libwebp libwebp-base',
  'xmlsoft:libxml2': 'libxml2 libxml2-16',
  'xmlsoft:libxslt': 'libxslt',
  'zlib:zlib': 'zlib libzlib',
};

/** As a recipe's `cpe`, with no version. Undefined for a package that the table lacks. */
export function cpeOf({ name }: Pick<CondaPackage, 'name'>): string | undefined {
  const bare = name.replace(/_(linux|osx)-\w+$/, '');
  const product = Object.keys(PRODUCTS).find((key) => PRODUCTS[key]?.split(' ').includes(bare));
  return product && `cpe:2.3:a:${product}`;
}

export function purlOf({ name, version, build, subdir, fn }: CondaPackage): string {
  const encode = (text: string): string => encodeURIComponent(text).replaceAll('!', '%21');
  const type = fn.endsWith('.conda') ? 'conda' : 'tar.bz2';
  return `pkg:conda/${encode(name)}@${encode(version)}?build=${encode(build)}&channel=${CHANNEL}&subdir=${subdir}&type=${type}`;
}
