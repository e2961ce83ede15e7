// Writes entries in the form that the output's ending names.
import { dirname, join } from 'node:path';
import { fileBytes } from '../../archive/bytes.ts';
import { compressBzip2, compressGzip } from '../../archive/codecs.ts';
import { BrigError } from '../../system/errors.ts';
import { removeLeftovers, statOf, writeFileAtomic } from '../../system/files.ts';
import { declareOutput } from '../../system/inputs.ts';
import { withProgress } from '../../system/progress.ts';
import { formatBytes } from '../../system/units.ts';
import { isWritableFolder } from '../../system/writable.ts';
import { START_SCRIPT } from '../format/layout.ts';
import { isStartScript, startScript } from '../format/start-script.ts';
import { findIsoMaker, writeIso } from '../forms/iso.ts';
import type { Entry } from '../forms/model.ts';
import { writeStartingTar, writeTar } from '../forms/tar.ts';
import { type Blocks, copied } from '../io/extents.ts';
import { declareParts, partListPath, writeParts } from '../io/parts.ts';
import { saveBlocks } from '../io/save.ts';

type Encoder = (entries: readonly Entry[]) => Blocks | Promise<Blocks>;

const ENCODERS: [ending: RegExp, encode: Encoder][] = [
  [/\.tar$/i, writeStartingTar],
  [/\.(tar\.gz|tgz)$/i, (entries) => compressGzip(copied(writeTar(entries)))],
  [/\.(tar\.bz2|tbz2?)$/i, (entries) => compressBzip2(copied(writeTar(entries)))],
  [/\.zip$/i, async (entries) => (await import('../forms/zip.ts')).writeZip(entries)],
];
const ISO = /\.iso$/i;
const MOST_PARTS = 9999;

export interface Destination {
  output: string;
  /** The size of each part. */
  split?: number;
}

export interface Written {
  /** The bundle, or its parts. */
  files: string[];
  /** What is written beside the parts: the start script, and the list of their hashes. */
  beside: string[];
  size: number;
}

function encoderFor(output: string): Encoder | undefined {
  return ENCODERS.find(([ending]) => ending.test(output))?.[1];
}

/** Refuses, before anything is downloaded, a destination that can't work. */
export function checkDestination({ output, split }: Destination): void {
  const refuse = (cause: string, hint: string): BrigError => new BrigError('USAGE', cause, hint);
  if (statOf(output)?.isDirectory())
    throw refuse(`${output}: is a folder`, `Name a file, such as ${join(output, 'bundle.tar')}.`);
  if (split) declareParts(output);
  else declareOutput(output);
  if (ISO.test(output)) {
    if (split) throw refuse(`${output}: an image can't be split`, 'Split a .tar, and put each part on a disc.');
    findIsoMaker();
  } else if (!encoderFor(output)) {
    throw refuse(`${output}: its ending names no form of bundle`, 'End it in .tar, .tar.gz, .tar.bz2, .zip or .iso.');
  }
  if (!isWritableFolder(dirname(output))) {
    throw new BrigError('PERMISSION', `${output}: its folder can't be written`, 'Choose another place with -o.');
  }
  const script = join(dirname(output), START_SCRIPT);
  if (split && statOf(script) && !isStartScript(headOf(script))) {
    throw new BrigError(
      'FILE_IN_THE_WAY',
      `${script}: is in the way of the start script, which goes beside the parts`,
      'Name another folder with -o.',
    );
  }
}

function headOf(file: string): string {
  return statOf(file)?.isFile() ? fileBytes(file, 0, 64).toString() : '';
}

export async function writeBundle(entries: readonly Entry[], { output, split }: Destination): Promise<Written> {
  const total = entries.reduce((sum, entry) => sum + entry.size + 1024, 0);
  if (split && total / split > MOST_PARTS) {
    const cause = `${output}: ${formatBytes(total)} would make more than ${MOST_PARTS} parts of ${formatBytes(split)}`;
    throw new BrigError('USAGE', cause, 'Give --split a larger size, such as 700M.');
  }
  removeLeftovers(dirname(output));
  const files = await withProgress(`Writing ${output}`, async (progress) => {
    const announced = entries.map((entry) => ({
      ...entry,
      content(): Blocks {
        progress.update(`Writing ${output}: ${entry.path} (${formatBytes(entry.size)})`);
        return entry.content();
      },
    }));
    const blocks = await encoderFor(output)?.(announced);
    if (blocks && split) return writeParts(blocks, output, split);
    await (blocks ? saveBlocks(output, blocks) : writeIso(announced, output));
    return [output];
  });
  const script = join(dirname(output), START_SCRIPT);
  if (split) await writeFileAtomic(script, startScript(), { mode: 0o777 });
  const size = files.reduce((sum, file) => sum + (statOf(file)?.size ?? 0), 0);
  return { files, beside: split ? [script, partListPath(output)] : [], size };
}
