// Looks in a source tree for signs that it uses a dependency, and for a way to build without it.
import { basename } from 'node:path';
import { interpreterOf } from '../scaffold/smoke-test.ts';
import type { SourceTree } from '../scaffold/tree.ts';
import { NOT_BUILT, readBuildFiles } from '../scaffold/tree.ts';
import type { Need } from './needs.ts';
import { BASE_PERL_MODULES, OTHER_NAMES, SIGNS_OF_USE } from './roles.ts';

export interface Usage {
  /** The text of the files that say how it is built. */
  buildFiles: string;
  uses(need: Need): boolean;
  /** Whether it seems to build without this library. */
  canOmit(need: Need): boolean;
  /** The arguments that turn this library off, for each kind of build system. */
  switches(need: Need): Record<string, string[]>;
}

const CODE = /\.(c|cc|cpp|cxx|h|hh|hpp|l|y|sh|pl|pm|py|in)$|(^|\/)[^./]+$/;

function escapePattern(text: string): string {
  return text.replace(/[.+]/g, '\\$&').replaceAll('-', '[-_]?');
}

/** A pattern for the words by which build files may name a library: `libpcap0.8-dev` is `pcap`. */
export function namePattern({ source, binaries }: Need): string {
  const stems = [source, ...binaries.map(({ name }) => name).filter((name) => name.endsWith('-dev'))].map((name) =>
    name.replace(/^lib|-dev$/g, '').replace(/(?<=[a-z]{3})[-.\d]*\d[a-z]?$/, ''),
  );
  const words = [...new Set([...stems, ...(OTHER_NAMES[source] ?? [])])].map(escapePattern);
  return `(?<![a-z])(?:lib|l)?(?:${words.join('|')})(?:pers?)?(?![a-z])`;
}

/** Most packages that use the Autoconf Archive's macros have copies of them. */
function lacksArchiveMacro({ files, read }: SourceTree, buildFiles: string): boolean {
  const copies = files
    .filter((file) => /\.(m4|ac)$/.test(file) && file !== 'aclocal.m4')
    .map(read)
    .join('\n');
  const used = new Set(buildFiles.match(/\bAX_[A-Z0-9_]+(?=\(|\s*$)/gm));
  return [...used].some((macro) => !RegExp(`(DEFUN\\w*|ALIAS)\\(\\[?${macro}\\b`).test(copies));
}

/** The text of each script in the tree that the build files name. */
export function buildScripts({ files, read }: SourceTree, buildFiles: string): string[] {
  return files
    .filter((file) => CODE.test(file) && !NOT_BUILT.test(file) && buildFiles.includes(basename(file)))
    .map(read)
    .filter((text) => text.startsWith('#!'));
}

export function exceedsBasePerl(script: string): boolean {
  const modules = [...script.matchAll(/^use ([A-Za-z][\w:.]*)/gm)].map(([, name = '']) => name);
  return interpreterOf(script) === 'perl' && modules.some((name) => !BASE_PERL_MODULES.test(name));
}

export function readUsage(tree: SourceTree, rulesCommands: string): Usage {
  const configure = tree.read('configure');
  const buildFiles = readBuildFiles(tree);
  const code = tree.files
    .filter((file) => CODE.test(file) && !NOT_BUILT.test(file) && file !== 'configure')
    .map(tree.read)
    .join('\n');
  const includes = (code.match(/^\s*#\s*include.*/gm) ?? []).join('\n');
  const conditions = (code.match(/^\s*#\s*if.*/gm) ?? []).join('\n');
  const optionsLike = (pattern: RegExp, text: string, need: Need): RegExpExecArray[] =>
    [...text.matchAll(pattern)].filter(
      ({ groups: { name = '' } = {} }) =>
        RegExp(namePattern(need), 'i').test(name) && !/dir|prefix|path|include|static|test|unit|libs$/i.test(name),
    );
  const switches = (need: Need): Record<string, string[]> => {
    const autoconf = [
      ...optionsLike(/AC_ARG_(?<kind>WITH|ENABLE)\(\s*\[?(?<name>[\w-]+)/g, buildFiles, need),
      ...optionsLike(/^ +--(?<kind>with|enable|disable)(?:out)?-(?<name>[\w-]+)/gm, configure, need),
    ].map(([, kind = '', name]) => `--${/with/i.test(kind) ? 'without' : 'disable'}-${name}`);
    const cmake = optionsLike(/\boption\s*\(\s*(?<name>\w+)\s+"/gi, buildFiles, need).map(
      ([, name = '']) => `-D${name}=${/DISABLE|WITHOUT|NO_/i.test(name) ? 'ON' : 'OFF'}`,
    );
    const meson = optionsLike(
      /\boption\s*\(\s*'(?<name>[\w-]+)'[^)]*?type\s*:\s*'(feature|boolean)'/g,
      buildFiles,
      need,
    ).map(([, name, type]) => `-D${name}=${type === 'feature' ? 'disabled' : 'false'}`);
    return { autotools: [...new Set(autoconf)], cmake, meson };
  };
  const uses = (need: Need): boolean => {
    if (need.kind === 'library') return RegExp(namePattern(need), 'i').test(`${buildFiles}\n${includes}`);
    if (need.source === 'autoconf-archive') return lacksArchiveMacro(tree, buildFiles);
    const words = need.binaries.map(({ name }) => SIGNS_OF_USE[name] ?? escapePattern(name));
    return RegExp(`(?<![\\w-])(${words.join('|')})(?![\\w-])`, 'i').test(need.kind === 'tool' ? buildFiles : code);
  };
  const stopsWithout = (need: Need): boolean =>
    RegExp(`(AC_MSG_ERROR|FATAL.ERROR).*${namePattern(need)}`, 'i').test(`${buildFiles}\n${configure}`);
  const canOmit = (need: Need): boolean =>
    Object.values(switches(need)).flat().length > 0 ||
    (RegExp(`(HAVE|USE|WITH|ENABLE)\\w*${namePattern(need)}`, 'i').test(conditions) && !stopsWithout(need)) ||
    RegExp(`(--with|--enable|USE_|WITH_|ENABLE_)[\\w-]*${namePattern(need)}`, 'i').test(rulesCommands);
  return { buildFiles, uses, canOmit, switches };
}
