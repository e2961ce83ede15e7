// Answers the commands `built` and `prefixes`. Each gives lines of tab-separated cells. A prefix that could not be read
// gives a line with no first cell, and the state in the second.
import { join } from 'node:path';
import { findPrefixes } from '../../prefix/known.ts';
import { PREFIX_RECORD, readPrefixRecord, readReceipts } from '../../prefix/receipts.ts';
import { statOf } from '../../system/files.ts';
import { attempt } from './attempt.ts';
import { type Answer, isMiss } from './source.ts';

type Row = (string | undefined)[];

export interface PrefixSetting {
  prefix: string;
  /** Also look for the machine's other prefixes. */
  allPrefixes: boolean;
  avoid: (folder: string) => boolean;
}

const ROWS = {
  built: (prefix: string): Row[] =>
    readReceipts(prefix).map(({ name, version, installed_at, bundle, kind, purl, inputs = [] }) => [
      ...[name, version, installed_at],
      ...[bundle?.id, bundle?.name, prefix, kind, purl ?? undefined],
      inputs.flatMap(({ details }) => (details?.purl && !details.build_only ? details.purl : [])).join(' '),
    ]),
  prefixes(prefix: string): Row[] {
    const record = readPrefixRecord(prefix);
    const { id, name, project, created_at } = record?.bundle ?? {};
    // The record is written again only when it changes.
    const installed_at = statOf(join(prefix, PREFIX_RECORD))?.mtime.toISOString();
    return record ? [[prefix, project, id, name, created_at, installed_at]] : [];
  },
};

export function listPrefixes(what: keyof typeof ROWS, { prefix, allPrefixes, avoid }: PrefixSetting): Answer<string> {
  const paths = allPrefixes ? findPrefixes(prefix, avoid) : [prefix].filter((path) => !avoid(path));
  if (paths.length === 0 && avoid(prefix)) return { miss: 'denied' };
  const rows = paths.flatMap((path): Row[] => {
    const answer = attempt(ROWS[what], path);
    return isMiss(answer) ? [['', answer.miss]] : answer;
  });
  if (avoid(prefix)) rows.push(['', 'denied']);
  return rows.map((cells) => `${cells.map((cell = '') => String(cell).replace(/[\t\n]/g, ' ')).join('\t')}\n`).join('');
}
