// Chooses the smoke test of a new recipe.
import { basename } from 'node:path';
import { shellQuote } from '../../system/process.ts';
import { readBuildFiles, type SourceTree } from './tree.ts';

export interface Program {
  name: string;
  /** The program that runs it, if it is a script. */
  interpreter?: string | undefined;
  /** Its manual page, and its source or the text in its compiled file. */
  text: string;
}

const SYNTAX_CHECKS: Record<string, string> = { sh: 'sh -n', dash: 'sh -n', bash: 'bash -n', perl: 'perl -c' };

/** macOS has no `timeout`. */
const TIME_LIMIT = '$(command -v timeout >/dev/null && echo timeout 30)';

/** In order of preference, each with what shows that a program has it. */
const HARMLESS_FLAGS: [flag: string, sign: RegExp][] = [
  ['--version', /--version\b/],
  ['--help', /--help\b/],
  ['-h', /[\s[]-h\b[^-]{0,80}?\b(help|usage)\b/i],
  ['-V', /[\s[]-V\b[^-]{0,60}?\bversion\b/],
];

/**
 * A program may ignore a flag that it doesn't know, and start its real work. So it is run only with a flag that it
 * documents. Many programs end with a status above 0 after printing their help, so the test fails only if the program
 * prints nothing, can't be loaded (126, 127), or is killed by a signal (129 to 159).
 */
export function programTest({ name, interpreter = '', text }: Program): string {
  const program = shellQuote(name);
  const path = `"$(command -v ${program})"`;
  const plain = text.replace(/\\f[A-Z]|\\[&^|]|\\(?=-)/g, '').replace(/\bFl /g, '-');
  const flag = HARMLESS_FLAGS.find(([, sign]) => sign.test(plain))?.[0];
  const check = Object.hasOwn(SYNTAX_CHECKS, interpreter) ? `${SYNTAX_CHECKS[interpreter]} ${path}` : undefined;
  if (check) return check;
  if (!flag) return `test -x ${path} && ! { ldd ${path} 2>&1 | grep '=> not found'; }`;
  const isLoaded = interpreter ? ` && ! grep -E 'ImportError|ModuleNotFoundError|LoadError' output` : '';
  return `${TIME_LIMIT} ${program} ${flag} >output 2>&1 || [ $(($? < 126 || $? > 159)) = 1 ] && cat output && test -s output${isLoaded}`;
}

/** The program that a script's first line names, such as `perl`. */
export function interpreterOf(text: string): string | undefined {
  return /^#!\s*(?:\S*\/env\s+(?:-\S+\s+)*)?(?:\S*\/)?(\S+)/.exec(text.slice(0, 200))?.[1];
}

/** `names` are as in `-lNAME`. */
export function libraryTest(names: string[]): string {
  const flags = names.map((name) => shellQuote(`-l${name}`)).join(' ');
  return `echo 'int main(void) { return 0; }' > test.c && cc test.c $LDFLAGS ${flags} -o test`;
}

export function fileTest(path: string): string {
  return `test -e "$PREFIX"/${shellQuote(path)}`;
}

/** How automake, CMake and Meson name a program. */
const DECLARED_PROGRAM = /^s?bin_PROGRAMS\s*\+?=[\s\\]*([\w.+-]+)|\b(?:add_)?executable\s*\(\s*'?([\w.+-]+)/gim;

/**
 * The test for a package whose installed files are not known beforehand. It tests the package's main program if that was
 * installed, or else its library. Failing both, the prefix must have a file of the package's name, or a program.
 */
export function smokeTestOf(tree: SourceTree, own: string): string {
  const { files, read } = tree;
  const declared = [...readBuildFiles(tree).matchAll(DECLARED_PROGRAM)].map(([, first, second]) => first ?? second);
  const name = declared.includes(own) ? own : (declared[0] ?? own);
  const stem = own.replace(/^lib/, '');
  const manual = files.find((file) => [`${name}.1`, `${name}.8`].includes(basename(file).replace(/\.in$/, '')));
  const mains = files.filter((file) => /\.(c|cc|cpp|rs|go)$/.test(file) && /\bmain\s*\(/.test(read(file)));
  const main =
    mains.find((file) => basename(file).replace(/\.\w+$/, '') === name) ?? (mains.length === 1 ? mains[0] : undefined);
  const program = programTest({ name, text: [manual, main].map((file) => read(file ?? '')).join('\n') });
  const isThere = (folders: string[], file: string): string =>
    folders.map((folder) => `[ -e "$PREFIX"/${folder}/${shellQuote(file)} ]`).join(' || ');
  return [
    `if ${isThere(['bin', 'sbin'], name)}; then`,
    `  ${program}`,
    `elif ${isThere(['lib'], `lib${stem}.so`)}; then`,
    `  ${libraryTest([stem])}`,
    'else',
    `  find "$PREFIX" -name '.?*' -prune -o ! -type d -print | grep -i -F ${shellQuote(stem)} || ls "$PREFIX/bin" | grep .`,
    'fi',
  ].join('\n');
}
