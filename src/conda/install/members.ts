// Finds the two tars of a package file: its description, `info/`, and its files (CEP 35).
import { closeSync, openSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { damaged, fileBytes, fileChunks } from '../../archive/bytes.ts';
import { decompress, decompressFile, detectFileCodec } from '../../archive/codecs.ts';
import { findDirectory } from '../../archive/zip-directory.ts';
import { METHOD, ZipReader } from '../../archive/zip-reader.ts';
import { BrigError } from '../../system/errors.ts';
import { withScratchFolder } from '../../system/files.ts';
import type { Member, Members, ReadMember } from './model.ts';

export async function membersOf(archive: string, subject: string): Promise<Members> {
  if (detectFileCodec(archive) === 'bzip2') {
    const whole: Member = { archive, start: 0, length: statSync(archive).size, codec: 'bzip2' };
    return { info: whole, files: whole };
  }
  const directory = findDirectory(archive);
  if (!directory) throw damaged(subject, 'it is not a conda package');
  const zip = new ZipReader((start, length) => fileBytes(archive, start, length), directory);
  const found = new Map<string, Member>();
  for await (const record of zip.records(subject)) {
    const kind = /^(info|pkg)-.*\.tar\.zst$/.exec(record.fileNameRaw.toString())?.[1];
    if (!kind) continue;
    if (record.compressionMethod !== METHOD.stored) throw damaged(subject, 'its tars are compressed twice');
    const start = (await zip.localHeader(record, subject)).fileDataStart + directory.shift;
    found.set(kind, { archive, start, length: record.compressedSize, codec: 'zstd' });
  }
  const [info, files] = [found.get('info'), found.get('pkg')];
  if (info && files) return { info, files };
  throw new BrigError(
    'NEWER_FORMAT',
    `${subject}: is in a conda format that this Brig can't read`,
    'Ask for an older version.',
  );
}

/** Below this size, starting the system's decompressor takes longer than decoding. */
const TOOL_THRESHOLD = 2 ** 18;

/** Node has no fast zstd, so under Node a large member is copied to a file for the system's decompressor. */
export function withMemberReader<T>(scratchParent: string, use: (read: ReadMember) => Promise<T>): Promise<T> {
  const direct: ReadMember = ({ archive, start, length }, subject) =>
    decompress(fileChunks(archive, start, length), subject);
  if (process.versions.bun) return use(direct);
  return withScratchFolder(scratchParent, (scratch) => {
    let count = 0;
    return use((member, subject) => {
      if (member.length < TOOL_THRESHOLD) return direct(member, subject);
      const copy = join(scratch, String(count++));
      const descriptor = openSync(copy, 'w');
      try {
        for (const chunk of fileChunks(member.archive, member.start, member.length)) writeFileSync(descriptor, chunk);
      } finally {
        closeSync(descriptor);
      }
      return decompressFile(copy, subject);
    });
  });
}
