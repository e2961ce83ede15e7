// What Debian's packages are for. Its index doesn't say which build dependencies are only for documentation or tests.

function anyOf(names: string): RegExp {
  return RegExp(`^(?:${names.trim().split(/\s+/).join('|')})$`);
}

/** Source packages that come with the C and C++ compilers. */
export const TOOLCHAIN: RegExp = anyOf('glibc gcc-.* binutils linux linux-signed.* make-dfsg build-essential');

/** Binary packages that only Debian's packaging, or its set-up of an installed package, needs. */
export const PACKAGING: RegExp = anyOf(`
  debhelper.* dh-.* dpkg.* cdbs quilt po-debconf debconf.* devscripts d-shlibs fakeroot chrpath pkg-.*-tools lsb-.*
  .*-pkg-tools javahelper maven-repo-helper
  autotools-dev hardening-.* bash-completion adduser ucf init-system-helpers sysvinit-utils runit-helper netbase
  systemd systemd-sysv systemd-dev udev update-inetd .*inetd inet-superserver logrotate cron.* sensible-utils
  libpam-runtime libcap2-bin install-info ca-certificates locales.* tzdata git rename architecture-properties
  dconf-.* desktop-file-utils appstream.* gobject-introspection libgirepository.* gir1.2-.* fonts-.* default-mta
  mail-transport-agent perlapi-.* libpython3-(all-)?dev .*-doc`);

/** Binary packages that only documentation, translations or tests need. */
export const DOCUMENTATION_AND_TESTS: RegExp = anyOf(`
  asciidoc.* docbook.* doxygen.* texinfo texi2html texlive.* xsltproc xmlto(man)? libxml2-utils help2man pandoc ronn
  ruby-ronn txt2man txt2tags scdoc go-md2man groff.* man-db man2html.* mandoc yodl po4a gtk-doc-tools graphviz
  ghostscript lynx w3m .*sphinx.* python3-docutils linuxdoc-tools.* sgml.* openjade fig2dev transfig imagemagick.*
  gettext.* autopoint intltool itstool check libcmocka-dev libcunit1.* libcppunit-dev libgtest-dev libgmock-dev
  googletest catch2? doctest-dev libsubunit-dev libcriterion-dev libatf-dev dejagnu bats shunit2 valgrind.* cppcheck
  shellcheck xvfb xauth libtest-.*-perl python3-pytest.*`);

/** The programs of those packages. A build that calls one gets a stub for it. */
export const DOCUMENTATION_PROGRAMS: readonly string[] = `
  a2x asciidoc asciidoctor autopoint db2x_xsltproc docbook-to-man docbook2html docbook2man docbook2txt docbook2x-man
  doxygen dvips fig2dev go-md2man groff gtkdocize help2man intltool-extract intltool-merge intltool-update intltoolize
  itstool latex lynx makeinfo man2html mandoc msgfmt msgmerge nroff pandoc pdflatex po4a po4a-translate pod2html pod2man
  pod2text ps2pdf ronn rst2html rst2man scdoc sgml2html sgml2txt soelim sphinx-build texi2dvi texi2html texi2pdf txt2man
  txt2tags w3m xgettext xmllint xmlto xmltoman xsltproc yodl2man`
  .trim()
  .split(/\s+/);

/** Source packages that connect a program to system services. A copy in a private prefix is seldom of use. */
export const SYSTEM_SERVICES: RegExp = anyOf(`
  systemd elogind libselinux libsepol libsemanage apparmor audit pam dbus tcp-wrappers policykit-1 avahi`);

/** Programs that the building machine must have, by the Debian packages that hold them. Brig doesn't build these. */
export const INTERPRETERS: [packages: RegExp, program: string][] = [
  [anyOf('perl perl-base perl-modules.*'), 'perl'],
  [anyOf('python3 python3-(all|minimal|dev|all-dev|setuptools|distutils|wheel|pkg-resources) pybuild.*'), 'python3'],
  [anyOf('ruby ruby-interpreter gem2deb'), 'ruby'],
  [anyOf('tcl tclsh tcl8.*(?<!-dev)'), 'tclsh'],
  [anyOf('gawk'), 'gawk'],
];

/** The common modules of perl-base, which is all the Perl that a minimal Debian has. */
export const BASE_PERL_MODULES: RegExp = anyOf(`
  strict warnings vars lib constant integer bytes utf8 base parent overload feature v5.* Carp Config Cwd Errno Exporter
  Fcntl File::(Basename|Glob|Path|Spec.*|Temp) FileHandle Getopt::Long IO::(File|Handle) IPC::Open[23] List::Util POSIX
  Scalar::Util Socket Symbol Text::(ParseWords|Tabs|Wrap)`);

/** Binary packages of the build systems. A recipe gets those that its steps run. */
export const BUILD_SYSTEM_PACKAGES: RegExp = anyOf(`
  autoconf autoconf2.* automake.* libtool cmake meson ninja-build pkg-config pkgconf`);

/** What shows that a build uses a package or a program, where that is not its own name. */
export const SIGNS_OF_USE: Record<string, string> = {
  bison: 'bison|yacc|AC_PROG_YACC',
  byacc: 'b?yacc|AC_PROG_YACC',
  flex: 'f?lex|A[CM]_PROG_LEX',
  'libtool-bin': 'libtool',
  makeinfo: 'makeinfo|info_TEXINFOS',
  'protobuf-c-compiler': 'protoc(-c)?',
  'protobuf-compiler': 'protoc',
  'rpcsvc-proto': 'rpcgen',
  sharutils: 'uu(en|de)code',
  'xutils-dev': 'XORG_MACROS_VERSION|imake|xmkmf',
};

/** Other words by which build files name a library, by its source package. */
export const OTHER_NAMES: Record<string, string[]> = {
  'tcp-wrappers': ['tcpwrap', 'tcpd', 'hosts_access'],
  'cyrus-sasl2': ['sasl'],
  krb5: ['kerberos', 'gssapi'],
  libx11: ['xlib'],
  libxcrypt: ['crypt'],
  ncurses: ['curses'],
  openssl: ['crypto'],
  systemd: ['sd_notify', 'journal'],
};

/** Languages whose libraries Debian splits into many source packages, with the lock file that upstream has. */
export const OTHER_LANGUAGES: [packages: RegExp, language: string, lockFile?: string, provider?: string][] = [
  [anyOf('dh-golang dh-sequence-golang golang-.*-dev'), 'Go', 'go.sum', 'go:PATH'],
  [anyOf('dh-cargo librust-.*'), 'Rust', 'Cargo.lock', 'cargo:NAME'],
  [anyOf('haskell-devscripts.* libghc-.*'), 'Haskell'],
  [anyOf('dh-ocaml'), 'OCaml'],
  [anyOf('maven-debian-helper gradle-debian-helper'), 'Java'],
];
