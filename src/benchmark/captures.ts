// The traces of a benchmark: found, scanned, and put in a form that the engine reads, all before anything is timed.
import { mkdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { BrigError, Exit } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { notice, warn, withProgress } from '../system/progress.ts';
import { formatBytes, plural } from '../system/units.ts';
import { resolveTrace } from '../traces/library.ts';
import { DEFAULT_TRACE_SIZE, makeTrace } from '../traces/make.ts';
import { prepareTrace } from '../traces/prepare.ts';
import { readTrace } from '../traces/read.ts';
import { scanTrace } from '../traces/scan.ts';
import type { Config } from './config.ts';
import { type Engine, findFile } from './engines/engine.ts';
import type { ResultTrace } from './model.ts';

export interface Capture {
  trace: ResultTrace;
  /** Of the form that the engine reads. */
  path: string;
}

/** The paths of the traces that were `named`, or with none, of the configuration's. */
export async function findCaptures(
  named: string[],
  config: Config,
  library: { prefix: string; cache?: string },
): Promise<string[]> {
  const paths: string[] = [];
  for (const name of named) paths.push((await resolveTrace(name, library)).path);
  for (const name of named.length > 0 ? [] : config.captures) {
    const path = findFile(name, config.folders) ?? (await resolveTrace(name, library).catch(() => undefined))?.path;
    if (!path)
      throw new BrigError(Exit.usage, `${name}: no such trace`, 'Fix it under [captures], or name a trace with -r.');
    paths.push(path);
  }
  for (const path of paths) await checkIsTrace(path);
  return [...new Set(paths)];
}

/** Reads only as far as the first packet, so that a wrong file is refused before anything is built or scanned. */
export async function checkIsTrace(path: string): Promise<void> {
  if (!statOf(path)?.isFile()) return;
  const enough = new Error('a packet was read');
  const add = (): never => {
    throw enough;
  };
  await readTrace(path, { add }).catch((error) => {
    if (error !== enough) throw error;
  });
}

export async function makeDefaultTrace(scratch: string): Promise<string> {
  const title = `No trace was named, so making one of ${formatBytes(DEFAULT_TRACE_SIZE)}`;
  return (await withProgress(title, () => makeTrace(join(scratch, 'generated.pcap')))).path;
}

/** Any copy that the engine needs goes in `folder`. */
export async function prepareCapture(path: string, engine: Engine, folder: string): Promise<Capture> {
  const name = basename(path);
  const capture = await withProgress(`Scanning ${name}`, async () => {
    const summary = await scanTrace(path);
    if (summary.packets === 0 && engine.needsPackets) {
      throw new BrigError(
        Exit.usage,
        `${path}: has no packets, and ${engine.name} can't start without one`,
        'Name another trace.',
      );
    }
    mkdirSync(folder, { recursive: true });
    const prepared = await prepareTrace(path, summary, { folder, linkTypes: engine.linkTypes });
    return { trace: { name, ...summary, changes: prepared.changes }, path: prepared.path };
  });
  const { packets, bytes, warnings, changes } = capture.trace;
  for (const warning of warnings) warn(`${name}: ${warning}`);
  notice([`${name}: ${plural(packets, 'packet')}, ${formatBytes(bytes)}`, ...changes].join('; '));
  return capture;
}
