// The reports on one inventory, and on several.
import { diffInventories } from '../../fleet/compare/diff.ts';
import { isEntry, settingsOf, textOf } from '../../fleet/compare/items.ts';
import { describeUncompared, summarizeChanges } from '../../fleet/compare/wording.ts';
import { captureFindings } from '../../inventory/capture/findings.ts';
import type { Inventory } from '../../inventory/model.ts';
import { plural } from '../../system/units.ts';
import script from '../browser/plain.ts?browser';
import { sideBySideTable } from '../changes.ts';
import { renderHostPage } from '../host-page.ts';
import type { Labelled, Report, ReportTable } from '../model.ts';
import { renderPage } from '../page/layout.ts';
import { answer, cautions } from '../page/parts.ts';
import { type Figures, tableHtml } from '../page/table.ts';
import style from '../styles/page.css?raw';
import { FINDINGS_TITLE, findingsTable } from './findings.ts';
import { summarizeHost, summaryTable } from './summary.ts';
import { gapsTable, sectionGroups } from './tables.ts';

export function hostReport(inventory: Inventory): Report {
  const sections = sectionGroups(inventory).flatMap((group) => group.sections);
  const tables = sections.map(({ name, title, table, value }) => ({
    name,
    title,
    table,
    figures: sectionFigures(value),
  }));
  const findings = captureFindings(inventory).map((finding) => ({ ...finding }));
  const advice = {
    name: 'capture_findings',
    title: FINDINGS_TITLE,
    table: findingsTable(inventory),
    figures: findings,
  };
  const states = Object.entries(inventory.status).map(([section, { state, reason }]) => ({ section, state, reason }));
  return {
    kind: 'host',
    title: summarizeHost(inventory).name,
    answer: [],
    cautions: [],
    tables: [
      ...(findings.length > 0 ? [advice] : []),
      ...tables,
      { name: 'status', title: 'Not shown', table: gapsTable(inventory), figures: states },
    ],
    mainFigures: Object.entries(inventory).flatMap(([section, value]) =>
      leavesOf(value).map((leaf) => ({ section, ...leaf })),
    ),
    sensitive: inventory.privacy !== 'default',
    page: () => renderHostPage(inventory),
  };
}

function leavesOf(value: unknown): Figures[] {
  const leaves = typeof value === 'object' && value !== null ? settingsOf(value) : [['', textOf(value)]];
  return leaves.map(([name, text]) => ({ name, value: text }));
}

function sectionFigures(section: unknown): Figures[] {
  if (!Array.isArray(section) || !section.every(isEntry)) return leavesOf(section);
  const flat = (value: unknown): Figures[string] =>
    typeof value === 'number' || typeof value === 'boolean' ? value : textOf(value);
  return section.map((entry) => Object.fromEntries(Object.entries(entry).map(([key, value]) => [key, flat(value)])));
}

/** Each of the others beside the first. */
export function hostsReport(reference: Labelled<Inventory>, others: readonly Labelled<Inventory>[]): Report {
  const all = [reference, ...others];
  const pairs = others.map(({ label, document }) => ({ label, ...diffInventories(reference.document, document) }));
  const differences = pairs.map(
    ({ label, changes }, index): ReportTable => ({
      name: index === 0 ? 'differences' : `differences_${index + 1}`,
      title: `${reference.label} and ${label}`,
      table: sideBySideTable(changes, [reference.label, label]),
      figures: changes.map((change) => ({ compared: label, ...change })),
    }),
  );
  const report: Omit<Report, 'page'> = {
    kind: 'hosts',
    title: all.map(({ label }) => label).join(', '),
    answer: pairs.map(({ label, changes }) =>
      changes.length > 0
        ? `${label} has ${plural(changes.length, 'difference')} from ${reference.label}: ${summarizeChanges(changes)}.`
        : `${label} does not differ from ${reference.label}.`,
    ),
    cautions: pairs.flatMap((pair) =>
      pair.not_compared.length > 0 ? `${pair.label}: ${describeUncompared(pair)}` : [],
    ),
    tables: [hostsTable(all), ...differences],
    mainFigures: differences.flatMap(({ figures }) => figures),
    sensitive: all.some(({ document }) => document.privacy !== 'default'),
  };
  return { ...report, page: () => tablesPage(report) };
}

export function hostsTable(hosts: readonly Labelled<Inventory>[]): ReportTable {
  const table = summaryTable(
    hosts.map(({ document }) => document),
    hosts.map(({ label }) => label),
  );
  const figures = hosts.map(({ label, document }) => ({ label, ...summarizeHost(document) }));
  return { name: 'hosts', title: 'Hosts', table, figures };
}

function tablesPage(report: Omit<Report, 'page'>): string {
  const sections = report.tables.map(
    ({ name, title, table }) => table.rows.length > 0 && { id: name, title, body: tableHtml(table) },
  );
  const lead = [answer(report.answer), cautions(report.cautions)];
  return renderPage({ kind: 'Hosts compared', title: report.title, lead, sections }, { style, script });
}
