import { join } from 'node:path';
import { statOf } from '../../system/files.ts';
import { type BuildSystem, SERIAL_MAKE, withArguments } from './model.ts';

/** Answers each question with its default, and keeps Module::Install from starting CPAN. */
const PERL = 'PERL_MM_USE_DEFAULT=1 PERL_AUTOINSTALL=--skipdeps perl -I.';
const MANUALS = ['1', '3'].map((section) => [section, `$PREFIX/share/man/man${section}`]);

/** Adds a `use lib` to each installed script, so that it finds the prefix's modules without env.sh. */
const FIND_MODULES = `for script in "$DESTDIR$PREFIX"/bin/*; do
  [ -f "$script" ] && [ ! -h "$script" ] && head -n 1 "$script" | grep -q '^#!.*perl' || continue
  chmod u+w "$script"
  perl -pi -e 'print qq(use lib q{$ENV{PREFIX}/lib/perl5};\\n# line 2\\n) if $. == 2' "$script"
done`;

export const perl: BuildSystem = {
  markers: ['Makefile.PL', 'Build.PL'],
  commands: ({ build: { args } }, folder) => [
    ...(statOf(join(folder, 'Makefile.PL')) ? makeMaker(args) : moduleBuild(args)),
    FIND_MODULES,
  ],
};

/** Unlike `install`, `pure_install` writes no perllocal.pod, which every distribution would claim. */
function makeMaker(args: readonly string[]): string[] {
  const manuals = MANUALS.map(([section, folder]) => `INSTALLSITEMAN${section}DIR=${folder}`);
  return [
    withArguments(`${PERL} Makefile.PL`, ['INSTALL_BASE=$PREFIX', 'INSTALLDIRS=site', ...manuals, ...args]),
    'make',
    `${SERIAL_MAKE} pure_install DESTDIR="$DESTDIR"`,
  ];
}

function moduleBuild(args: readonly string[]): string[] {
  const manuals = MANUALS.map(([section, folder]) => `--install_path=${section === '1' ? 'bin' : 'lib'}doc=${folder}`);
  return [
    withArguments(`${PERL} Build.PL`, ['--install_base=$PREFIX', ...manuals, ...args]),
    `${PERL} Build`,
    `${PERL} Build install --destdir="$DESTDIR"`,
  ];
}
