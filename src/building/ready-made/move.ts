// Moves ready-made packages to another prefix, by unpacking their archives again.
import { unpackPackages } from '../../conda/install/environment.ts';
import { storedFile } from '../../prefix/layout.ts';
import type { ReadyMadeMover } from '../../prefix/move/move.ts';
import { asUnfinished, finishInstalled, withLaunchers } from './installed.ts';
import { asInstalled } from './unpack.ts';

export const readyMadeMover: ReadyMadeMover = {
  async stage(receipts, from, to, folder) {
    const archives = receipts
      .map(asInstalled)
      .map(({ record }) => ({ record, archive: storedFile(from, record.sha256) }));
    const lists = await unpackPackages(archives, { folder, path: to });
    const unpacked = receipts.map((receipt, index) => asUnfinished({ ...receipt, files: lists[index] ?? [] }));
    return withLaunchers(unpacked, to, folder, new Set());
  },
  finish: finishInstalled,
};
