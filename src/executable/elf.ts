// Reads an ELF file as its loader does, by the program headers; see elf(5).
import { compareDotted } from '../system/dotted.ts';
import { type Binary, textAt } from './binary.ts';

const MAGIC_64_LITTLE = Buffer.from('\x7fELF\x02\x01', 'latin1');
const MACHINES: Record<number, string> = { 62: 'x64', 183: 'arm64' };
const SEGMENT = { load: 1, dynamic: 2, interpreter: 3 } as const;
const TAG = { end: 0, needed: 1, strings: 5, versionsNeeded: 0x6ffffffe } as const;

interface Segment {
  type: number;
  offset: number;
  address: number;
  size: number;
}

/** Undefined for a file of another format. A damaged one throws a RangeError. */
export function readElf(bytes: Buffer): Binary | undefined {
  if (!bytes.subarray(0, MAGIC_64_LITTLE.length).equals(MAGIC_64_LITTLE)) return undefined;
  const segments = readSegments(bytes);
  const tags = readTags(bytes, segments);
  const locate = (wanted: number): number | undefined => {
    const address = tags.find(({ tag }) => tag === wanted)?.value ?? -1;
    const holder = segments.find(
      (s) => s.type === SEGMENT.load && address >= s.address && address < s.address + s.size,
    );
    return holder && holder.offset + address - holder.address;
  };
  const strings = locate(TAG.strings) ?? bytes.length;
  const versionsAt = locate(TAG.versionsNeeded);
  const versions = versionsAt === undefined ? [] : readVersionNames(bytes, versionsAt);
  const glibc = versions.flatMap((name) => /^GLIBC_([\d.]+)$/.exec(textAt(bytes, strings + name))?.[1] ?? []);
  const interpreter = segments.find(({ type }) => type === SEGMENT.interpreter);
  const machine = bytes.readUInt16LE(18);
  return {
    format: 'elf',
    arch: MACHINES[machine] ?? String(machine),
    loader: interpreter && textAt(bytes, interpreter.offset),
    libraries: tags.filter(({ tag }) => tag === TAG.needed).map(({ value }) => textAt(bytes, strings + value)),
    oldestSystem: glibc.sort(compareDotted).at(-1),
  };
}

function word(bytes: Buffer, offset: number): number {
  return Number(bytes.readBigUInt64LE(offset));
}

function readSegments(bytes: Buffer): Segment[] {
  const [table, entrySize, count] = [word(bytes, 32), bytes.readUInt16LE(54), bytes.readUInt16LE(56)];
  return Array.from({ length: count }, (_, index) => {
    const at = table + index * entrySize;
    const [offset, address, size] = [word(bytes, at + 8), word(bytes, at + 16), word(bytes, at + 32)];
    return { type: bytes.readUInt32LE(at), offset, address, size };
  });
}

function readTags(bytes: Buffer, segments: Segment[]): { tag: number; value: number }[] {
  const { offset, size } = segments.find(({ type }) => type === SEGMENT.dynamic) ?? { offset: 0, size: 0 };
  const tags = [];
  for (let at = offset; at < offset + size && word(bytes, at) !== TAG.end; at += 16) {
    tags.push({ tag: word(bytes, at), value: word(bytes, at + 8) });
  }
  return tags;
}

/** Where, in the string table, the names of the symbol versions that it needs are. */
function readVersionNames(bytes: Buffer, start: number): number[] {
  return chain(bytes, start).flatMap((library) =>
    chain(bytes, library + bytes.readUInt32LE(library + 8)).map((version) => bytes.readUInt32LE(version + 8)),
  );
}

/** The records of a version list, each of which gives the distance to the next at its byte 12. */
function chain(bytes: Buffer, start: number): number[] {
  const records = [start];
  for (let at = start; bytes.readUInt32LE(at + 12) > 0; records.push(at)) at += bytes.readUInt32LE(at + 12);
  return records;
}
