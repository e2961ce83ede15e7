// The build tools that Brig takes ready-made. Brig asks the channel for no other name by itself, because a private
// recipe's program could match a stranger's package.

export interface Tool {
  /** The first is the main package, whose version is the tool's. Builds get every listed package's commands. */
  specs: readonly string[] | ((target: string) => readonly string[]);
  /** The programs that the tool can supply. */
  provides: string;
  /** Dependencies that are left out, with all that only they need. */
  without?: RegExp;
  /** Do not run the tool's activation scripts. */
  inactive?: boolean;
}

/** The packages `gcc` and `gxx` would add the environment's own headers and libraries to every build. */
function gccSpecs(target: string): string[] {
  const subdir = target.includes('arm64') ? 'linux-aarch64' : 'linux-64';
  return [`gcc_impl_${subdir}`, `gxx_impl_${subdir}`, `sysroot_${subdir}=2.17`];
}

/** Where a shipped recipe gives the same tool, that recipe takes minutes to build. */
export const TOOLS: Record<string, Tool> = {
  bison: { specs: ['bison'], provides: 'bison' },
  cmake: { specs: ['cmake'], provides: 'cmake ctest cpack' },
  file: { specs: ['file'], provides: 'file' },
  gawk: { specs: ['gawk'], provides: 'gawk' },
  // The portable compiler. It lists no programs, because only --portable and --for choose it.
  gcc: { specs: gccSpecs, provides: '', inactive: true },
  'gcc-linux-arm64': { specs: gccSpecs('linux-arm64'), provides: '', inactive: true },
  'gcc-linux-x64': { specs: gccSpecs('linux-x64'), provides: '', inactive: true },
  gettext: { specs: ['gettext'], provides: 'msgfmt msgmerge xgettext autopoint gettext envsubst' },
  // Activation would turn cgo off, whatever the recipe says.
  go: { specs: ['go-nocgo'], provides: 'go gofmt', inactive: true },
  gperf: { specs: ['gperf'], provides: 'gperf' },
  help2man: { specs: ['help2man'], provides: 'help2man' },
  nasm: { specs: ['nasm'], provides: 'nasm' },
  nodejs: { specs: ['nodejs'], provides: 'node npm' },
  patch: { specs: ['patch'], provides: 'patch' },
  perl: { specs: ['perl'], provides: 'perl pod2man pod2text instmodsh' },
  python: { specs: ['python'], provides: 'python3' },
  // The package brings a GCC, and activation makes that GCC the linker. C code that the build's own compiler has compiled
  // could not be linked against that GCC's older C library, so Rust links with the build's compiler too.
  rust: {
    specs: (target) => (target.startsWith('linux') ? ['rust', 'libgcc'] : ['rust']),
    provides: 'cargo rustc rustdoc',
    without: /^(gcc_impl|sysroot)_/,
    inactive: true,
  },
  texinfo: { specs: ['texinfo'], provides: 'makeinfo texi2any' },
};

export function toolWith(program: string): string | undefined {
  return Object.keys(TOOLS).find((name) => TOOLS[name]?.provides.split(' ').includes(program));
}
