// Finds the programs of a Go module, and whether they need a C compiler.
import { posix } from 'node:path';
import { NOT_FOR_USERS, type SourceTree } from './tree.ts';

/** Folders that go itself skips. */
const SKIPPED = /(^|\/)([._][^/]*|testdata|vendor)\//;

/** The Go files that a plain build may compile. A folder with a go.mod of its own is another module. */
function sourcesOf({ files, read }: SourceTree): string[] {
  const others = files.filter((file) => file.endsWith('/go.mod')).map((file) => file.slice(0, -'go.mod'.length));
  return files
    .filter((file) => /(?<!_test)\.go$/.test(file) && !SKIPPED.test(file))
    .filter((file) => !others.some((folder) => file.startsWith(folder)))
    .filter((file) => !/^\/\/(go:build| \+build) +(ignore|tools|mage|generate)\s*$/m.test(read(file)));
}

/** The folder of each program, from the top of the module. */
export function goPrograms(tree: SourceTree): string[] {
  const mains = sourcesOf(tree).filter((file) => /^package main\b/m.test(tree.read(file)));
  return [...new Set(mains.map((file) => posix.dirname(file)))];
}

/** The last part of an import path, apart from a major version, names its program. */
export function goProgramName(path: string): string {
  return posix.basename(path.replace(/\/v([2-9]|[1-9]\d+)$/, ''));
}

export function goModuleOf({ read }: Pick<SourceTree, 'read'>): string | undefined {
  return /^module\s+"?([^\s"]+)/m.exec(read('go.mod'))?.[1];
}

export function guessGo(tree: SourceTree): { system: 'go'; tools: string[]; args: string[]; warning?: string } {
  const all = goPrograms(tree);
  const usual = all.filter((folder) => folder === '.' || /^cmd(\/[^/]+)?$/.test(folder));
  const forUsers = all.filter((folder) => !NOT_FOR_USERS.test(folder));
  const chosen = [usual, forUsers, all].find((folders) => folders.length > 0) ?? [];
  const leftOut = all.filter((folder) => !chosen.includes(folder));
  const importsC = sourcesOf(tree).some((file) => /^(import\s+|\s+)"C"\s*(\/\/.*)?$/m.test(tree.read(file)));
  const hasCPlusPlus = importsC && tree.files.some((file) => /\.(cc|cpp|cxx)$/.test(file) && !SKIPPED.test(file));
  const doubtful = leftOut.filter((folder) => forUsers.includes(folder));
  return {
    system: 'go',
    tools: [...(importsC ? ['cc'] : []), ...(hasCPlusPlus ? ['c++'] : [])],
    args: leftOut.length > 0 ? chosen.map((folder) => (folder === '.' ? '.' : `./${folder}`)) : [],
    ...(doubtful.length > 0 && { warning: `The programs in ${doubtful.join(', ')} are left out. See args.` }),
  };
}
