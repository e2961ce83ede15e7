/** What a 64-bit little-endian program or shared library says of itself. */
export interface Binary {
  format: 'elf' | 'mach-o';
  /** `x64`, `arm64`, or the format's own number for any other. */
  arch: string;
  /** The dynamic loader. Libraries and static programs have none. */
  loader: string | undefined;
  /** The shared libraries that it needs. */
  libraries: string[];
  /** The oldest glibc or macOS that it runs on, where it says. */
  oldestSystem: string | undefined;
}

/** The NUL-terminated text at `offset`. */
export function textAt(bytes: Buffer, offset: number): string {
  const end = bytes.indexOf(0, offset);
  if (end < 0) throw new RangeError('a name runs past the end of the file');
  return bytes.toString('utf8', offset, end);
}
