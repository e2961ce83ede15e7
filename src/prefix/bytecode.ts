import { readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { statOf } from '../system/files.ts';

/** The bytecode that Python has written for a source file. Paths are relative to `root`. */
export function bytecodeOf(root: string, source: string): string[] {
  const cache = join(dirname(source), '__pycache__');
  const start = `${basename(source, '.py')}.`;
  const names = statOf(join(root, cache))?.isDirectory() ? readdirSync(join(root, cache)) : [];
  return names.filter((name) => name.startsWith(start) && name.endsWith('.pyc')).map((name) => join(cache, name));
}
