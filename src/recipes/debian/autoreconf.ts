// Debian makes `configure` again for nearly every package. Here that is done only where it is needed.
import { posix } from 'node:path';
import { shellQuote } from '../../system/process.ts';
import type { SourceTree } from '../scaffold/tree.ts';

/** What replaces the macros of gettext and intltool. Translations are left out, so those tools are not needed. */
const WITHOUT_TRANSLATIONS = [
  '/^ *AM_GNU_GETTEXT_/d',
  's/^ *AM_(GLIB_)?GNU_GETTEXT.*/AC_SUBST(USE_NLS, no) AC_SUBST(LIBINTL) AC_SUBST(LTLIBINTL) AC_SUBST(INTLLIBS)/',
  's/^ *AM_ICONV.*/AC_DEFINE(HAVE_ICONV, 1, iconv) AC_DEFINE(ICONV_CONST, [], iconv) AC_SUBST(LIBICONV) AC_SUBST(LTLIBICONV) am_cv_func_iconv=yes/',
  '/^ *(IT|AC)_PROG_INTLTOOL/d',
  's|[a-z/-]*po/Makefile[.]in||g',
];
const MACROS_OF_TRANSLATIONS: [macro: RegExp, file: RegExp][] = [
  [/^ *AM_GNU_GETTEXT/m, /(^|\/)gettext\.m4$/],
  [/^ *AM_ICONV/m, /(^|\/)iconv\.m4$/],
  [/^ *(AM_GLIB_GNU_GETTEXT|AM_GNU_GETTEXT_REQUIRE_VERSION|(IT|AC)_PROG_INTLTOOL)/m, /^$/],
];

/** The steps that leave a working `configure` in `folder`. `patched` are the files that Debian's patches change. */
export function autoreconfSteps(tree: SourceTree, folder: string, patched: string[]): string[] {
  const has = (file: string): boolean => tree.files.includes(posix.join(folder, file));
  const inFolder = (step: string): string => (folder === '.' ? step : `cd ${shellQuote(folder)} && ${step}`);
  const input = ['configure.ac', 'configure.in'].find(has);
  const isChanged = (file: string): boolean =>
    /\.(am|m4)$|(^|\/)configure\.(ac|in)$/.test(file) &&
    !patched.includes(file.replace(/\.am$/, '.in').replace(/(configure)\.(ac|in)$/, '$1'));
  const isComplete =
    has('configure') && (!has('Makefile.am') || has('Makefile.in')) && !hasDanglingHelpers(tree, folder);
  if (!input || (isComplete && !patched.some(isChanged))) {
    return [
      // With equal timestamps, make doesn't try to run automake.
      ...(has('Makefile.am') || input ? ['find . -type f -exec touch -r configure {} +'] : []),
      ...(has('configure') && !tree.isExecutable(posix.join(folder, 'configure')) ? ['chmod +x configure'] : []),
    ].map(inFolder);
  }
  const text = tree.read(posix.join(folder, input));
  const lacksMacros = MACROS_OF_TRANSLATIONS.some(
    ([macro, file]) => macro.test(text) && !tree.files.some((each) => file.test(each)),
  );
  const hasAutomake = text.includes('AM_INIT_AUTOMAKE');
  const removeTranslations = [
    `sed -E -i.old ${WITHOUT_TRANSLATIONS.map((edit) => `-e '${edit}'`).join(' ')} ${input}`,
    ...(has('Makefile.am')
      ? [`sed -E -i.old -e '/SUBDIRS/s/([ =])po( |$)/\\1/' -e '/^@INTLTOOL_.*_RULE@/d' Makefile.am`]
      : []),
  ];
  // autoheader fails on old packages that keep their header's template by hand.
  const keepsHeader = !hasAutomake && tree.files.some((file) => /config\.h\.in$/.test(file));
  const helpers = [
    ...(keepsHeader ? ['AUTOHEADER'] : []),
    ...(text.includes('GTK_DOC_CHECK') ? ['GTKDOCIZE'] : []),
    ...(text.includes('PROG_INTLTOOL') ? ['INTLTOOLIZE'] : []),
  ];
  const lacking =
    hasAutomake && !/foreign/.test(text + tree.read(posix.join(folder, 'Makefile.am')))
      ? ['AUTHORS', 'ChangeLog', 'NEWS', 'README'].filter((file) => !has(file))
      : [];
  return [
    ...(lacksMacros ? removeTranslations : []),
    ...(lacking.length > 0 ? [`touch ${lacking.join(' ')}`] : []),
    `${[...helpers, 'AUTOPOINT'].map((name) => `${name}=true`).join(' ')} autoreconf -fi`,
  ].map(inFolder);
}

/** Some archives have automake's helper scripts as links into the author's own machine, or lack them. */
function hasDanglingHelpers(tree: SourceTree, folder: string): boolean {
  const configure = tree.read(posix.join(folder, 'configure'));
  const has = (pattern: RegExp): boolean => tree.files.some((file) => pattern.test(file));
  return (
    (configure.includes('ac_install_sh') && !has(/(^|\/)(install[-.]sh|shtool)$/)) ||
    (configure.includes('ac_cv_build=') && !has(/(^|\/)config\.sub$/))
  );
}
