// Finds the parts of compiled files: the members of a static library, and the sections of an ELF file; see elf(5).
import type { OpenFile, Range } from './open-file.ts';

const ARCHIVE_MAGIC = '!<arch>\n';
const ARCHIVE_HEADER = 60;
const SECTION_HEADER = 64;
const SECTION = { strings: 3, dynamic: 6, empty: 8 } as const;
const LOADED = 2;
const RUN_PATH_TAGS = [15n, 29n];
const LONGEST_TABLE = 2 ** 24;
const MACH_O = /^(c[ef]faedfe|cafebab[ef])/;

interface Section {
  name: string;
  type: number;
  isLoaded: boolean;
  range: Range;
  /** The number of this section's string table. */
  link: number;
}

export function isArchive(file: OpenFile): boolean {
  return file.read(0, ARCHIVE_MAGIC.length).toString('latin1') === ARCHIVE_MAGIC;
}

export function isElf(file: OpenFile, start: number = 0): boolean {
  return file.read(start, 4).toString('latin1') === '\x7fELF';
}

export function isMachO(file: OpenFile): boolean {
  return MACH_O.test(file.read(0, 4).toString('hex'));
}

/** The object files of a static library, or else the file itself. */
export function membersOf(file: OpenFile): Range[] {
  if (!isArchive(file)) return [[0, file.size]];
  const members: Range[] = [];
  for (let at = ARCHIVE_MAGIC.length; at + ARCHIVE_HEADER <= file.size; ) {
    const size = Number(file.read(at + 48, 10).toString('latin1'));
    if (!Number.isInteger(size) || size < 0) break;
    members.push([at + ARCHIVE_HEADER, at + ARCHIVE_HEADER + size]);
    at += ARCHIVE_HEADER + size + (size % 2);
  }
  return members;
}

/** Empty unless the range is a 64-bit little-endian ELF file with a sound table of sections. */
function sectionsOf(file: OpenFile, [start, end]: Range): Section[] {
  const header = file.read(start, 64);
  if (header.length < 64 || header.toString('latin1', 0, 6) !== '\x7fELF\x02\x01') return [];
  const count = header.readUInt16LE(60);
  const table = file.read(start + Number(header.readBigUInt64LE(40)), count * SECTION_HEADER);
  if (table.length < count * SECTION_HEADER || header.readUInt16LE(58) !== SECTION_HEADER) return [];
  const rows = Array.from({ length: count }, (_, index) => table.subarray(index * SECTION_HEADER));
  const rangeOf = (row: Buffer): Range => {
    const from = start + Number(row.readBigUInt64LE(24));
    return [from, from + (row.readUInt32LE(4) === SECTION.empty ? 0 : Number(row.readBigUInt64LE(32)))];
  };
  const namesRow = rows[header.readUInt16LE(62)];
  if (!namesRow || rows.some((row) => rangeOf(row)[1] > end)) return [];
  const names = readTable(file, rangeOf(namesRow));
  return rows.map((row) => ({
    name: names.toString('latin1', row.readUInt32LE(0), names.indexOf(0, row.readUInt32LE(0))),
    type: row.readUInt32LE(4),
    isLoaded: !!(row.readUInt32LE(8) & LOADED),
    range: rangeOf(row),
    link: row.readUInt32LE(40),
  }));
}

function readTable(file: OpenFile, [start, end]: Range): Buffer {
  return file.read(start, Math.min(end - start, LONGEST_TABLE));
}

/** The ranges of a file that its own code may read. Left out is what only the loader or a debugger reads. */
export function ownDataOf(file: OpenFile): Range[] {
  // A Mach-O file's load commands, which name its libraries, follow a header of 32 bytes.
  if (isMachO(file) && file.size > 32 && file.read(0, 1)[0] === 0xcf)
    return [[32 + file.read(20, 4).readUInt32LE(), file.size]];
  return membersOf(file).flatMap(([start, end]) => {
    const skipped = sectionsOf(file, [start, end])
      .filter(({ name, type, isLoaded }) =>
        isLoaded
          ? type === SECTION.strings || name === '.interp'
          : /^\.(z?debug|gnu_debug|comment|strtab|stab)/.test(name),
      )
      .map(({ range }) => range)
      .sort((a, b) => a[0] - b[0]);
    const starts = [start, ...skipped.map(([, to]) => to)];
    return starts.map((from, index): Range => [from, skipped[index]?.[0] ?? end]);
  });
}

/**
 * Gives an ELF file's run paths the plain new prefix, since the loader reads them up to a NUL. The linker lets other
 * names share the end of a string, so the new path ends where the old path did, after the NULs.
 */
export function replaceInRunPaths(file: OpenFile, replace: (text: Buffer) => Buffer): boolean {
  const sections = sectionsOf(file, [0, file.size]);
  const dynamic = sections.find(({ type }) => type === SECTION.dynamic);
  const strings = dynamic && sections[dynamic.link];
  if (!dynamic || !strings) return false;
  const tags = readTable(file, dynamic.range);
  const edits = [];
  for (let at = 0; at + 16 <= tags.length; at += 16) {
    if (!RUN_PATH_TAGS.includes(tags.readBigUInt64LE(at))) continue;
    const offset = Number(tags.readBigUInt64LE(at + 8));
    const rest = file.read(strings.range[0] + offset, 2 ** 18);
    const old = rest.subarray(0, Math.max(rest.indexOf(0), 0));
    const fresh = replace(old);
    if (fresh.length < old.length) edits.push({ at, offset, fresh, gap: old.length - fresh.length });
  }
  for (const { at, offset, fresh, gap } of edits) {
    file.write(strings.range[0] + offset, Buffer.concat([Buffer.alloc(gap), fresh]));
    tags.writeBigUInt64LE(BigInt(offset + gap), at + 8);
    file.write(dynamic.range[0], tags);
  }
  return edits.length > 0;
}
