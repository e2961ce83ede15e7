import { createHash } from 'node:crypto';
import { detectFileCodec } from '../archive/codecs.ts';
import { statOf } from '../system/files.ts';
import { plural } from '../system/units.ts';
import type { CaptureInterface } from './formats/parser.ts';
import { isDecoded, linkName } from './link-types.ts';
import { type FileLayout, type Reading, readTrace } from './read.ts';
import { SUMMARY_FORMAT, type TraceInterface, type TraceSummary } from './summary.ts';
import { type PacketTotals, Tally } from './tally.ts';

/** Below this, starting a thread costs more than it saves. */
const THREAD_THRESHOLD = 64 * 2 ** 20;

/** Counts and hashes a pcap or pcapng file, compressed or not. It prints nothing: show `warnings` to the user. */
export async function scanTrace(path: string, onProgress?: (fraction: number) => void): Promise<TraceSummary> {
  const { sha256, fileBytes, layout, totals } = await read(path, onProgress);
  return {
    format: SUMMARY_FORMAT,
    sha256,
    file_bytes: fileBytes,
    file_type: layout.fileType,
    compression: layout.compression ?? null,
    interfaces: distinct(layout.interfaces),
    sections: layout.sections,
    truncated: layout.truncated,
    warnings: warningsAbout(layout, totals),
    ...totals,
  };
}

async function read(path: string, onProgress?: (fraction: number) => void): Promise<Reading> {
  const status = path === '-' ? undefined : statOf(path);
  const isLargeAndPlain = status?.isFile() && status.size >= THREAD_THRESHOLD && !detectFileCodec(path);
  const onBytes = (bytes: number): void => {
    if (status?.size) onProgress?.(bytes / status.size);
  };
  return isLargeAndPlain
    ? (await import('./two-threads.ts')).readOnTwoThreads(path, onBytes)
    : readOnOneThread(path, onBytes);
}

async function readOnOneThread(path: string, onBytes: (total: number) => void): Promise<Reading> {
  const tally = new Tally();
  const hash = createHash('sha256');
  let fileBytes = 0;
  const layout = await readTrace(path, tally, (block) => {
    hash.update(block);
    fileBytes += block.length;
    onBytes(fileBytes);
  });
  return { sha256: hash.digest('hex'), fileBytes, layout, totals: tally.totals() };
}

function distinct(interfaces: readonly CaptureInterface[]): TraceInterface[] {
  const byKind = new Map(interfaces.map((each) => [`${each.linkType} ${each.snapLength}`, each]));
  return [...byKind.values()].map(({ linkType, snapLength }) => ({
    link_type: linkType,
    link_name: linkName(linkType),
    snap_length: snapLength,
  }));
}

function warningsAbout({ truncated, interfaces }: FileLayout, { packets }: PacketTotals): string[] {
  const unknown = new Set(interfaces.map(({ linkType }) => linkType).filter((linkType) => !isDecoded(linkType)));
  return [
    ...(truncated ? [`the last packet is cut short and left out, which leaves ${plural(packets, 'packet')}`] : []),
    ...[...unknown].map((linkType) => `${linkName(linkType)} is not decoded, so its packets count as "other"`),
  ];
}
