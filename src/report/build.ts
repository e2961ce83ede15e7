// Chooses and builds the report for the files that a user names.
import { basename, resolve } from 'node:path';
import type { Inventory } from '../inventory/model.ts';
import { checkInventory } from '../inventory/read.ts';
import { checkResults, isResults, readDocument } from '../results/read.ts';
import { BrigError } from '../system/errors.ts';
import { hostReport, hostsReport } from './host/report.ts';
import type { Labelled, Report } from './model.ts';
import { comparisonReport } from './results/comparison-report.ts';
import { benchmarkReport } from './results/report.ts';

const HINT = 'Give packages or results folders from `benchmark`, or inventories from `gather`.';

/** `lineRate`, in bits a second, sizes a sensor from benchmark results. */
export async function buildReport(paths: readonly string[], lineRate?: number): Promise<Report> {
  const labels = shortLabels(paths);
  const inputs: (Labelled<unknown> & { path: string })[] = [];
  for (const [index, path] of paths.entries()) {
    inputs.push({ path, label: labels[index] ?? path, document: await readDocument(path) });
  }
  const others = inputs.filter(({ document }) => !isResults(document));
  if (others.length === 0) {
    const results = inputs.map(({ label, document, path }) => ({ label, document: checkResults(document, path) }));
    return reportOn(
      results,
      (one) => benchmarkReport(one, lineRate),
      (first, rest) => comparisonReport(first, rest, lineRate),
    );
  }
  const inventories = others.map(({ label, document, path }) => ({ label, document: asInventory(document, path) }));
  if (others.length < inputs.length) {
    throw new BrigError('USAGE', `${others[0]?.path}: an inventory can't be compared with benchmark results`, HINT);
  }
  if (lineRate !== undefined)
    throw new BrigError('NOT_RESULTS', '--line-rate: needs benchmark results, not an inventory', HINT);
  return reportOn(inventories, hostReport, hostsReport);
}

function asInventory(document: unknown, path: string): Inventory {
  if ((document as Partial<Inventory> | null)?.uuid !== undefined) return checkInventory(document, path);
  throw new BrigError('NOT_RESULTS', `${path}: holds neither benchmark results nor an inventory`, HINT);
}

function reportOn<Document>(
  [first, ...rest]: readonly Labelled<Document>[],
  one: (document: Document) => Report,
  several: (reference: Labelled<Document>, others: readonly Labelled<Document>[]) => Report,
): Report {
  if (!first) throw new BrigError('USAGE', 'no file to report on', HINT);
  return rest.length === 0 ? one(first.document) : several(first, rest);
}

/** The shortest part of each path that distinguishes it from the other paths, since a whole path may name a user. */
function shortLabels(paths: readonly string[]): string[] {
  const parts = paths.map((path) => resolve(path).split('/'));
  const candidates = [
    paths.map((path) => basename(resolve(path)).replace(/(?<=.)(\.json)?\.(bz2|zip|json)$/i, '')),
    ...[1, 2, 3].map((depth) => parts.map((part) => part.at(-depth) ?? '')),
  ];
  const distinct = candidates.find((labels) => new Set(labels).size === paths.length && labels.every(Boolean));
  return distinct ?? paths.map((path, index) => `${basename(path)} (${index + 1})`);
}
