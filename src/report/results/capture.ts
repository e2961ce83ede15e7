// The host's capture settings that lose packets. They don't affect a trace, but a live sensor won't reach its rate.
import { captureFindings } from '../../inventory/capture/findings.ts';
import type { Inventory } from '../../inventory/model.ts';
import { plural } from '../../system/units.ts';
import { FINDINGS_TITLE, findingsTable } from '../host/findings.ts';
import type { ReportTable } from '../model.ts';
import { textTable } from '../page/table.ts';

export function aboutCapture(host: Inventory | undefined): string[] {
  const count = host ? captureFindings(host).length : 0;
  if (count === 0) return [];
  return [
    `This host has ${plural(count, 'capture setting')} that will cost packets in a live capture: see "${FINDINGS_TITLE}".`,
  ];
}

export function captureTable(host: Inventory | undefined): ReportTable {
  const findings = host ? captureFindings(host) : [];
  return {
    name: 'capture',
    title: FINDINGS_TITLE,
    table: host ? findingsTable(host) : textTable([], []),
    figures: findings.map(({ command = null, ...finding }) => ({ ...finding, command })),
  };
}
