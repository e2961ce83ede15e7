// Reads a 64-bit Mach-O file, and checks or renews its code signature; see Apple's mach-o/loader.h and kern/cs_blobs.h.
import { createHash } from 'node:crypto';
import { type Binary, textAt } from './binary.ts';

const MAGIC_64 = 0xfeedfacf;
const HEADER_SIZE = 32;
const CPUS: Record<number, string> = { 16777223: 'x64', 16777228: 'arm64' };
const COMMAND = { library: 0xc, weakLibrary: 0x80000018, loader: 0xe, signature: 0x1d, buildVersion: 0x32 } as const;
const BLOB = { signature: 0xfade0cc0, codeDirectory: 0xfade0c02 } as const;
const SLOT = { requirements: 2, certificates: 0x10000 } as const;
const AD_HOC = 0x2;
/** The first version of the code directory that can name a team. */
const WITH_TEAM = 0x20200;
const UNIVERSAL = { magic: 0xcafebabe, magic64: 0xcafebabf } as const;
/** A Java class begins like a universal file, but has its version, 45 or more, in place of the number of slices. */
const MOST_SLICES = 30;
const HASHES: Record<number, string> = { 1: 'sha1', 2: 'sha256', 3: 'sha256', 4: 'sha384' };

/** Undefined for a file of another format. A damaged one throws a RangeError. */
export function readMachO(bytes: Buffer): Binary | undefined {
  if (bytes.length < HEADER_SIZE || bytes.readUInt32LE(0) !== MAGIC_64) return undefined;
  const names = (...kinds: number[]): string[] =>
    findCommands(bytes, kinds).map((at) => textAt(bytes, at + bytes.readUInt32LE(at + 8)));
  const [build] = findCommands(bytes, [COMMAND.buildVersion]);
  const cpu = bytes.readUInt32LE(4);
  return {
    format: 'mach-o',
    arch: CPUS[cpu] ?? String(cpu),
    loader: names(COMMAND.loader)[0],
    libraries: names(COMMAND.library, COMMAND.weakLibrary),
    oldestSystem: build === undefined ? undefined : `${bytes.readUInt16LE(build + 14)}.${bytes.readUInt8(build + 13)}`,
  };
}

function findCommands(bytes: Buffer, kinds: number[]): number[] {
  const found = [];
  for (let left = bytes.readUInt32LE(16), at = HEADER_SIZE; left > 0; left--) {
    if (kinds.includes(bytes.readUInt32LE(at))) found.push(at);
    const size = bytes.readUInt32LE(at + 4);
    if (size < 8) throw new RangeError('a load command has no length');
    at += size;
  }
  return found;
}

/** Why macOS would reject this program's signature, or undefined if the hash of every page is right. */
export function findSignatureFault(bytes: Buffer): string | undefined {
  const [command] = findCommands(bytes, [COMMAND.signature]);
  if (command === undefined) return 'it has no code signature';
  const start = bytes.readUInt32LE(command + 8);
  if (start + bytes.readUInt32LE(command + 12) !== bytes.length) return 'its code signature does not end the file';
  if (bytes.readUInt32BE(start) !== BLOB.signature) return 'its code signature is damaged';
  const directories = directoriesOf(bytes.subarray(start));
  if (directories.length === 0) return 'its code signature has no page hashes';
  return directories.map((directory) => findPageFault(bytes.subarray(0, start), directory)).find(Boolean);
}

/** The signature's table of contents: 8 bytes for each part, which are its slot and its offset. */
function indexOf(signature: Buffer): Buffer[] {
  const entries = [];
  for (let index = 0; index < signature.readUInt32BE(8); index++) {
    if (20 + index * 8 > signature.length) throw new RangeError('the code signature is cut short');
    entries.push(signature.subarray(12 + index * 8, 20 + index * 8));
  }
  return entries;
}

function directoriesOf(signature: Buffer): Buffer[] {
  return indexOf(signature)
    .map((entry) => signature.subarray(entry.readUInt32BE(4)))
    .filter((blob) => blob.readUInt32BE(0) === BLOB.codeDirectory);
}

function findPageFault(code: Buffer, directory: Buffer): string | undefined {
  const [pages, limit] = [directory.readUInt32BE(28), directory.readUInt32BE(32)];
  if (!HASHES[directory.readUInt8(37)]) return 'its code signature uses an unknown hash';
  if (limit !== code.length || pages !== Math.ceil(limit / pageSizeOf(directory)))
    return 'its code signature does not cover it all';
  for (let page = 0; page < pages; page++) {
    if (!hashPage(code, directory, page).equals(hashSlot(directory, page)))
      return `page ${page} of ${pages} does not match its signed hash`;
  }
  return undefined;
}

/** Zero means that the whole file is one page. */
function pageSizeOf(directory: Buffer): number {
  return directory.readUInt8(39) === 0 ? directory.readUInt32BE(32) : 2 ** directory.readUInt8(39);
}

/** Where a page's hash is kept. The hashes of the signature's other parts come before, at negative numbers. */
function hashSlot(directory: Buffer, page: number): Buffer {
  const [first, size] = [directory.readUInt32BE(16), directory.readUInt8(36)];
  return directory.subarray(first + page * size, first + (page + 1) * size);
}

function hashPage(code: Buffer, directory: Buffer, page: number): Buffer {
  const [algorithm, size] = [HASHES[directory.readUInt8(37)], pageSizeOf(directory)];
  if (!algorithm) throw new RangeError('the code signature uses an unknown hash');
  const hash = createHash(algorithm).update(code.subarray(page * size, (page + 1) * size));
  return hash.digest().subarray(0, directory.readUInt8(36));
}

/**
 * Gives a signed file whose bytes were changed, but not its length, a valid ad-hoc signature, in place. Its identifier
 * and entitlements stay. A file that is unsigned, or not Mach-O, is left as it is. A damaged one throws a RangeError.
 */
export function signAdHoc(bytes: Buffer): void {
  for (const slice of slicesOf(bytes)) {
    if (slice.length < HEADER_SIZE || slice.readUInt32LE(0) !== MAGIC_64) continue;
    const [command] = findCommands(slice, [COMMAND.signature]);
    if (command === undefined) continue;
    const signature = slice.subarray(slice.readUInt32LE(command + 8));
    if (signature.readUInt32BE(0) !== BLOB.signature) throw new RangeError('the code signature is damaged');
    if (directoriesOf(signature).some((directory) => !(directory.readUInt32BE(12) & AD_HOC))) dropIdentity(signature);
    for (const directory of directoriesOf(signature)) {
      const code = slice.subarray(0, directory.readUInt32BE(32));
      const pages = Math.ceil(code.length / pageSizeOf(directory));
      if (pages !== directory.readUInt32BE(28)) throw new RangeError('the code signature does not cover the file');
      for (let page = 0; page < pages; page++) hashPage(code, directory, page).copy(hashSlot(directory, page));
    }
  }
}

/** A developer's certificate signed the old hashes, so it goes, with the requirements and the team that refer to it. */
function dropIdentity(signature: Buffer): void {
  const dropped: number[] = [SLOT.requirements, SLOT.certificates];
  const kept = Buffer.concat(indexOf(signature).filter((entry) => !dropped.includes(entry.readUInt32BE(0))));
  signature.writeUInt32BE(kept.length / 8, 8);
  kept.copy(signature, 12);
  for (const directory of directoriesOf(signature)) {
    directory.writeUInt32BE((directory.readUInt32BE(12) | AD_HOC) >>> 0, 12);
    if (directory.readUInt32BE(24) >= SLOT.requirements) hashSlot(directory, -SLOT.requirements).fill(0);
    if (directory.readUInt32BE(8) >= WITH_TEAM) directory.writeUInt32BE(0, 48);
  }
}

/** The file for each architecture in a universal file, or else the file itself; see Apple's mach-o/fat.h. */
function slicesOf(bytes: Buffer): Buffer[] {
  const [magic, count] = bytes.length < 8 ? [0, 0] : [bytes.readUInt32BE(0), bytes.readUInt32BE(4)];
  if ((magic !== UNIVERSAL.magic && magic !== UNIVERSAL.magic64) || count > MOST_SLICES) return [bytes];
  return Array.from({ length: count }, (_, index) => {
    const [offset, size] =
      magic === UNIVERSAL.magic
        ? [bytes.readUInt32BE(16 + index * 20), bytes.readUInt32BE(20 + index * 20)]
        : [Number(bytes.readBigUInt64BE(16 + index * 32)), Number(bytes.readBigUInt64BE(24 + index * 32))];
    return bytes.subarray(offset, offset + size);
  });
}
