// The prefix that relocatable packages are built at.
import { BrigError } from '../../system/errors.ts';
import { sha256 } from '../../system/hash.ts';

/** Short enough that `#!PLACEHOLDER/bin/python3` still fits the 255 bytes that Linux allows during the build. */
export const PLACEHOLDER_LENGTH = 230;

/** Fixed, so that builds are reproducible, and without a pattern, so that any small piece can be recognised. */
export const FILLER: string = ['a', 'b', 'c', 'd', 'e']
  .map((seed) => BigInt(`0x${sha256(seed)}`).toString(36))
  .join('')
  .slice(0, PLACEHOLDER_LENGTH);

/** A path of PLACEHOLDER_LENGTH bytes that begins with `start`, such as `/tmp/brig-`. */
export function placeholderPrefix(start: string): string {
  return start + FILLER.slice(Buffer.byteLength(start));
}

export function isPlaceholder(prefix: string): boolean {
  return prefix.endsWith(FILLER.slice(-32));
}

/** A path in a binary can't grow, so the real prefix must fit in the placeholder's space. */
export function fitsIn(prefix: string, placeholder: string): boolean {
  return Buffer.byteLength(prefix) <= Buffer.byteLength(placeholder);
}

export function checkPrefixFits(prefix: string, placeholder: string): void {
  if (fitsIn(prefix, placeholder)) return;
  const [length, most] = [Buffer.byteLength(prefix), Buffer.byteLength(placeholder)];
  throw new BrigError(
    'PREFIX_PATH',
    `${prefix}: the path is too long for prebuilt packages: it has ${length} bytes, and they allow ${most}`,
    'Choose a shorter path. A short symbolic link to this folder will do.',
  );
}
