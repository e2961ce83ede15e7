// Recognises, in the output of compilers, linkers, shells and build systems, what a build did not find.
import { basename, join } from 'node:path';
import { statOf } from '../../system/files.ts';
import { readEnds } from '../../system/read-ends.ts';

export interface Missing {
  kind: 'header' | 'library' | 'pkg-config module' | 'program' | 'package';
  /** A library's name starts with `lib`, and has no ending. */
  name: string;
}

const MOST = 3;
const SIGNS: [Missing['kind'], RegExp][] = [
  ['header', /fatal error: ['<]?([\w./+-]+?)['>]?(?:: No such file| file not found)/g],
  ['library', /(?:cannot find|unable to find library|library not found for) -l:?([\w.+-]+)/g],
  ['library', /unable to find (?:dynamic|static) system library '([\w.+-]+)'/g],
  ['library', /error while loading shared libraries: ([\w./+-]+)|Error loading shared library ([\w./+-]+)/g],
  ['library', /(?:cannot find|error:) (\/\S+\.(?:so[\d.]*|a)): (?:No such file|file not found)/g],
  ['pkg-config module', /(?:No package|Package) '([\w.+-]+)'(?:, required by '.*',)? (?:not )?found/g],
  ['pkg-config module', /Package ([\w.+-]+) was not found in the pkg-config/g],
  ['package', /Could NOT find ([\w+-]+)|configuration file provided by\s+"([\w+-]+)"/g],
  ['package', /ERROR: (?:Dependency|C (?:shared or static )?library) ["']([\w.+-]+)["'] not found/g],
  ['program', /ERROR: Program '([\w.+-]+)[^']*' not found/g],
  ['program', /([\w./+-]+): bad interpreter/g],
  ['program', /(?:^|: )([\w./+-]+): (?:command )?not found$/gm],
  ['program', /^(?:g?make(?:\[\d+\])?|(?:\/usr\/bin\/)?env): '?([\w./+-]+)'?: No such file or directory/gm],
];

/** `output` is the failed step's output, and `tree` is the source tree. */
export function findMissing(output: string, tree: string): Missing[] {
  const found = /^configure: error: /m.test(output) ? afterConfigure(output, tree) : signsIn(output);
  const distinct = new Map(found.map((each) => [`${each.kind} ${each.name}`, each]));
  return [...distinct.values()].slice(-MOST);
}

export function signsIn(output: string): Missing[] {
  const matches = SIGNS.flatMap(([kind, sign]) =>
    [...output.matchAll(sign)].map(({ index, 1: first, 2: second }) => ({ index, kind, name: first ?? second ?? '' })),
  );
  return matches
    .sort((a, b) => a.index - b.index)
    .map(({ kind, name }) => ({ kind, name: kind === 'library' ? libraryName(name) : name }));
}

/** `z`, `libz.so.1` and `/usr/lib/libz.a` are all `libz`. */
export function libraryName(text: string): string {
  return `lib${basename(text).replace(/^lib(?=.*\.(so|a|dylib))|\.(so(\.[\d.]+)?|a|([\d.]+\.)?dylib)$/g, '')}`;
}

/** A configure script looks for many optional things, so only its last checks tell why it stopped. */
function afterConfigure(output: string, tree: string): Missing[] {
  const [before = '', complaint = ''] = output.split(/^configure: error: /m);
  if (/pkg-config/.test(complaint) && signsIn(complaint).length === 0) return [{ kind: 'program', name: 'pkg-config' }];
  if (/C(\+\+)? (compiler|preprocessor)/.test(complaint))
    return [{ kind: 'program', name: /C\+\+/.test(complaint) ? 'c++' : 'cc' }];
  const checks = before.trimEnd().split('\n').slice(-MOST);
  const failed = checks.flatMap((line): Missing[] => {
    const [, library, header, program] =
      /^checking (?:for )?(?:.* in -l(\S+)|(\S+\.h)(?: \w+)?|([\w+-]+))\.\.\. no$/.exec(line) ?? [];
    if (library) return [{ kind: 'library', name: libraryName(library) }];
    if (header) return [{ kind: 'header', name: header }];
    return program && complaint.includes(program) ? [{ kind: 'package', name: program }] : [];
  });
  const found = [...failed, ...signsIn(complaint)];
  if (found.length > 0 || !statOf(join(tree, 'config.log'))) return found;
  const log = readEnds(join(tree, 'config.log'), 0, 2 ** 20).split(/^configure:\d+: error: /m)[0] ?? '';
  return signsIn(log.split(/^configure:\d+: checking /m).at(-1) ?? '');
}
