// Refuses a prefix whose path would break builds.
import { realpathSync } from 'node:fs';
import { join, relative } from 'node:path';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { nearestExisting } from '../../system/writable.ts';

/** The first character at which a Makefile, a linker flag or a search path would split or expand the path. */
export function misreadCharacter(path: string): string | undefined {
  return /[^\w./+@~\u{a1}-\u{10ffff}-]|\s/u.exec(path)?.[0];
}

export function checkPrefixPath(prefix: string): void {
  const existing = nearestExisting(prefix);
  if (!statOf(existing)?.isDirectory()) {
    throw new BrigError('USAGE', `${existing}: is a file, and the prefix must be a folder`, 'Choose another --prefix.');
  }
  for (const path of [prefix, join(realpathSync(existing), relative(existing, prefix))]) {
    const character = misreadCharacter(path);
    if (character === undefined) continue;
    const what = /\s/.test(character) ? 'a space' : `the character ${character}`;
    throw new BrigError(
      'PREFIX_PATH',
      `${path}: a prefix can't have ${what} in its path, because make, libtool and the linker would misread it`,
      'Choose a --prefix of letters, digits and . _ - + only.',
    );
  }
}
