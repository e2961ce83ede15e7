import { join } from 'node:path';
import type { z } from 'zod';
import { decompressFile, detectFileCodec } from '../archive/codecs.ts';
import { readZip } from '../archive/zip.ts';
import { findDirectory } from '../archive/zip-directory.ts';
import { checkFormat, RESULTS_FILE, readPlan } from '../benchmark/results-folder.ts';
import { BrigError, explainFileError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { noteInput } from '../system/inputs.ts';
import { collectGarbage } from '../system/runtime.ts';
import { readJson } from '../system/text.ts';
import { readUnpackedJson } from '../system/unpacked-json.ts';
import { safeParse } from '../system/validate.ts';
import { assembleResults } from './assemble.ts';
import { RESULTS_FORMAT, type Results, resultsSchema } from './model.ts';

const SIZE_LIMIT = 128 * 2 ** 20;
const MANY_SAMPLES = 3000;
const RIGHT_FILE = 'Name a results folder of `benchmark`, or a file that `package` wrote.';

/** The results in a results folder, or in a package of any form. */
export async function readResults(path: string): Promise<Results> {
  return checkResults(await readDocument(path), path);
}

/** The JSON in a results folder or in a file, packed or not, unchecked. For commands that take inventories too. */
export async function readDocument(path: string): Promise<unknown> {
  const status = statOf(path);
  if (status?.isDirectory()) return readFolder(path);
  try {
    const packed = status?.isFile() ? unpack(path) : undefined;
    return packed ? await readUnpackedJson(packed, path, SIZE_LIMIT) : readJson(path, SIZE_LIMIT);
  } catch (error) {
    throw explainFileError(error, path);
  }
}

export function isResults(document: unknown): boolean {
  return (document as { kind?: unknown } | null)?.kind === 'benchmark';
}

/** Validates a document, which came from `subject`. Its trials are replaced one by one, so that none is held twice. */
export function checkResults(document: unknown, subject: string): Results {
  if (!isResults(document)) throw new BrigError('NOT_RESULTS', `${subject}: holds no benchmark results`, RIGHT_FILE);
  checkFormat((document as Results).format, RESULTS_FORMAT, subject);
  const { trials } = document as Results;
  const results = checked(
    resultsSchema,
    { ...(document as Results), trials: Array.isArray(trials) ? [] : trials },
    subject,
  );
  for (const index of trials.keys()) {
    const trial = checked(resultsSchema.shape.trials.element, trials[index], subject, ['trials', index]);
    trials[index] = trial;
    if (trial.samples.length > MANY_SAMPLES) collectGarbage();
  }
  return { ...results, trials };
}

function checked<T>(schema: z.ZodType<T>, value: unknown, subject: string, place: PropertyKey[] = []): T {
  const { data, error } = safeParse(schema, value);
  if (!error) return data;
  const [issue] = error.issues;
  throw new BrigError(
    'DAMAGED_RECORD',
    `${subject}: damaged at ${[...place, ...(issue?.path ?? [])].join('.')} (${issue?.message})`,
    'Package the results again.',
  );
}

function readFolder(folder: string): unknown {
  noteInput(join(folder, RESULTS_FILE));
  const plan = readPlan(folder);
  if (plan) return assembleResults(folder, plan);
  if (statOf(join(folder, RESULTS_FILE))) return readJson(join(folder, RESULTS_FILE), SIZE_LIMIT);
  throw new BrigError('NOT_RESULTS', `${folder}: not a results folder`, RIGHT_FILE);
}

/** The contents of a compressed file or zip, whatever its name. Undefined for any other file. */
function unpack(path: string): AsyncIterable<Uint8Array> | undefined {
  if (detectFileCodec(path)) return decompressFile(path);
  const directory = findDirectory(path);
  return directory && jsonInZip(readZip(path, directory, path), path);
}

async function* jsonInZip(entries: ReturnType<typeof readZip>, path: string): AsyncGenerator<Uint8Array> {
  for await (const entry of entries) {
    if (entry.type === 'file' && /(^|\/)[^./][^/]*\.json$/.test(entry.path)) return yield* entry.content;
  }
  throw new BrigError('USAGE', `${path}: holds no JSON file`, RIGHT_FILE);
}
