// The traces of a benchmark: found, scanned, and put in a form that the engine reads, all before anything is timed.
import { mkdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { notice, warn, withProgress } from '../system/progress.ts';
import { formatBytes, plural } from '../system/units.ts';
import { readFirstPacket, writeFirstPacket } from '../traces/first-packet.ts';
import { type Survey, surveyTrace } from '../traces/flows/survey.ts';
import { showFraction } from '../traces/fraction.ts';
import { resolveTrace } from '../traces/library.ts';
import { DEFAULT_TRACE_SIZE, makeTrace } from '../traces/make.ts';
import { prepareTrace } from '../traces/prepare.ts';
import { scanTrace } from '../traces/scan.ts';
import type { Config } from './config.ts';
import { findFile, type Installation } from './engines/engine.ts';
import type { ResultTrace } from './model.ts';

export interface Capture {
  trace: ResultTrace;
  /** The path of the trace, in the form that the engine reads. */
  path: string;
  /** A trace of only the first packet, for measuring the start-up. Undefined if the trace is empty. */
  startupPath: string | undefined;
  /** The survey of the trace's flows. Undefined unless the engine follows flows. */
  survey: Survey | undefined;
}

/** The paths of the `named` traces, or of the configuration's traces if none is named. */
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
      throw new BrigError('NO_FILE', `${name}: no such trace`, 'Fix it under [captures], or name a trace with -r.');
    paths.push(path);
  }
  for (const path of paths) await checkIsTrace(path);
  return [...new Set(paths)];
}

/** Reads only as far as the first packet, so that a wrong file is refused before anything is built or scanned. */
export async function checkIsTrace(path: string): Promise<void> {
  if (statOf(path)?.isFile()) await readFirstPacket(path);
}

export async function makeDefaultTrace(scratch: string): Promise<string> {
  const title = `No trace was named, so making one of ${formatBytes(DEFAULT_TRACE_SIZE)}`;
  const path = join(scratch, 'generated.pcap');
  return (await withProgress(title, (progress) => makeTrace(path, { onProgress: showFraction(title, progress) }))).path;
}

/** A rewritten copy goes in `folder`, on the results' disk, and small files go in `temporary`. */
export async function prepareCapture(
  path: string,
  installation: Installation,
  folder: string,
  temporary: string,
): Promise<Capture> {
  const { engine } = installation;
  const name = basename(path);
  const capture = await withProgress(`Scanning ${name}`, async (progress) => {
    const summary = await scanTrace(path, showFraction(`Scanning ${name}`, progress));
    if (summary.packets === 0 && engine.needsPackets) {
      throw new BrigError(
        'USAGE',
        `${path}: has no packets, and ${engine.name} can't start without one`,
        'Name another trace.',
      );
    }
    for (const each of [folder, temporary]) mkdirSync(each, { recursive: true });
    progress.update(`Preparing ${name}`);
    const prepared = await prepareTrace(path, summary, { folder, linkTypes: engine.linkTypes });
    const options = engine.traffic?.surveyOptions(installation);
    const survey =
      options && (await surveyTrace(prepared.path, options, showFraction(`Following the flows of ${name}`, progress)));
    return {
      survey,
      trace: { name, ...summary, changes: prepared.changes, ...(survey && { held: survey.held }) },
      path: (await engine.placeTrace?.(prepared.path, temporary, installation)) ?? prepared.path,
      startupPath: await writeFirstPacket(prepared.path, join(temporary, 'startup.pcap')),
    };
  });
  const { packets, bytes, warnings, changes } = capture.trace;
  for (const warning of warnings) warn(`${name}: ${warning}`);
  notice([`${name}: ${plural(packets, 'packet')}, ${formatBytes(bytes)}`, ...changes].join('; '));
  return capture;
}
