// The table of what the engine inspected, and why it skipped the rest.
import { describeCause, formatPart, inspectionOf } from '../../results/inspection.ts';
import type { Results } from '../../results/model.ts';
import { heaviestTrials } from '../../results/sizing/loads.ts';
import type { ReportTable } from '../model.ts';
import type { Section } from '../page/layout.ts';
import { figure, tableHtml, tableOf } from '../page/table.ts';

export function inspectionTable(results: Results): ReportTable {
  const figures = results.traces.flatMap(({ name: trace }, index) => {
    const [trial] = heaviestTrials(results, index);
    const inspection = trial && inspectionOf(results, trial);
    if (!inspection) return [];
    return [
      { trace, cause: 'inspected', share: inspection.share, what: 'was inspected', fix: '' },
      ...inspection.skipped.map((skipped) => ({
        trace,
        cause: skipped.cause,
        share: skipped.share,
        ...describeCause(skipped),
      })),
    ];
  });
  const table = tableOf(figures, [
    { label: 'Trace', cell: ({ trace }) => (results.traces.length > 1 ? trace : '') },
    { label: 'Share', cell: ({ share }) => figure(share, formatPart), numeric: true },
    { label: 'Of the traffic', cell: ({ what }) => what },
    { label: 'Fix', cell: ({ fix }) => fix },
  ]);
  return { name: 'inspection', title: 'Inspected traffic', table, figures };
}

export function inspectionSection({ name, title, table, figures }: ReportTable): Section | false {
  const note = 'By bytes on the wire, in the trial that loads most. Skipped traffic costs the engine almost nothing.';
  return figures.some(({ cause }) => cause !== 'inspected') && { id: name, title, note, body: tableHtml(table) };
}
