// Tells whether a source needs the Linux kernel's headers. glibc's headers depend on them, but musl's do not.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { entryOf, listTree } from '../../prefix/tree.ts';

const SOURCE_FILE = /\.(c|h|cc|cpp|cxx|hh|hpp)$/;
const NOT_INSTALLED = /(^|\/)(tests?|examples?|docs?|contrib)\//;
const LARGEST = 4 * 2 ** 20;
/** A condition that a configure script, or the compiler, sets only if the header is there. */
const OPTIONAL = /HAVE_|HAS_|__has_include/;

export function includesKernelHeaders(tree: string): boolean {
  return listTree(tree).some((path) => {
    const status = SOURCE_FILE.test(path) && !NOT_INSTALLED.test(path) ? entryOf(join(tree, path)) : undefined;
    return (
      !!status?.isFile() && status.size <= LARGEST && includesKernelHeader(readFileSync(join(tree, path), 'latin1'))
    );
  });
}

/**
 * Any other condition counts as true, so the answer may be yes for a source that would build without the kernel's
 * headers.
 */
export function includesKernelHeader(text: string): boolean {
  const conditions: string[] = [];
  for (const [, directive = '', rest = ''] of text.matchAll(/^[ \t]*#[ \t]*(if\w*|elif\w*|else|endif|include)(.*)/gm)) {
    if (directive === 'include') {
      if (/^\s*<(linux|asm|asm-generic)\//.test(rest) && !conditions.some((each) => OPTIONAL.test(each))) return true;
      continue;
    }
    if (!directive.startsWith('if')) conditions.pop();
    if (directive !== 'endif') conditions.push(directive === 'ifndef' ? '' : rest);
  }
  return false;
}
