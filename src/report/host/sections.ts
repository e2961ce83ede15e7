// A host's part of a page: the same in a report of its own and in a fleet's site.
import type { Inventory } from '../../inventory/model.ts';
import { formatBytes, formatCount, formatDuration, plural } from '../../system/units.ts';
import { formatTime, joinParts } from '../page/format.ts';
import { type Content, type Html, html } from '../page/html.ts';
import type { Section } from '../page/layout.ts';
import { definitions, folded, tiles } from '../page/parts.ts';
import { cellText, tableHtml } from '../page/table.ts';
import { findingsSection } from './findings.ts';
import { summarizeHost } from './summary.ts';
import { gapsTable, type SectionTable, sectionGroups } from './tables.ts';

/** A section with more rows than this starts folded. */
const MOST_UNFOLDED = 25;

/** The sections that people look for by name. */
const IN_CONTENTS = ['listeners', 'capture_processes', 'rule_files', 'packages', 'users', 'events'];

export function hostTiles(inventory: Inventory): Html {
  const host = summarizeHost(inventory);
  const { uptime, boot_time } = inventory.system ?? {};
  const limit = inventory.cgroup?.memory_limit;
  return tiles([
    { label: 'Operating system', value: host.os, detail: joinParts([host.patch_level, host.kernel, host.arch]) },
    { label: 'Processor', value: host.cpu_count && plural(host.cpu_count, 'CPU'), detail: host.cpu },
    {
      label: 'Memory',
      value: host.memory && formatBytes(host.memory),
      detail: limit !== undefined && `limited to ${formatBytes(limit)}`,
    },
    { label: 'Machine', value: host.machine, detail: host.serial_number && `serial ${host.serial_number}` },
    { label: 'Up', value: uptime && formatDuration(uptime), detail: boot_time && `since ${formatTime(boot_time)}` },
  ]);
}

export function hostSections(inventory: Inventory): Section[] {
  const gaps = gapsTable(inventory);
  const groups = sectionGroups(inventory).map(({ name, title, sections }) => ({
    id: name,
    title,
    body: sections.map((section) => [
      section.name === name
        ? subsection(section, title)
        : html`<div id="${section.name}">${subsection(section, title)}</div>`,
      section.name === 'config_files' && fileTexts(inventory),
    ]),
    parts: sections
      .filter((part) => IN_CONTENTS.includes(part.name))
      .map((part) => ({ label: part.title, href: `#${part.name}` })),
  }));
  const note = 'The inventory has no data on these. That does not mean that the host has none.';
  return [
    ...[findingsSection(inventory) ?? []].flat(),
    ...groups,
    ...(gaps.rows.length > 0 ? [{ id: 'gaps', title: 'Not shown', note, body: tableHtml(gaps) }] : []),
  ];
}

function fileTexts({ config_files = [] }: Inventory): Content {
  const texts = config_files.flatMap(({ path, text }) => (text ? [folded(path, html`<pre>${text}</pre>`)] : []));
  return texts.length > 0 && folded(`Show the text of ${plural(texts.length, 'file')}`, texts);
}

function subsection(section: SectionTable, groupTitle: string): Content {
  const { title, shape, table } = section;
  const count = table.rows.length;
  const heading = title !== groupTitle && html`<h3>${title}</h3>`;
  if (count > MOST_UNFOLDED) return [heading, folded(`Show all ${formatCount(count)}`, sectionBody(section))];
  if (shape !== 'settings') return [heading, sectionBody(section)];
  return [heading, definitions(table.rows.map(([name = '', value = '']) => [cellText(name), cellText(value)]))];
}

function sectionBody({ shape, table }: SectionTable): Html {
  if (shape === 'list' || shape === 'settings') return tableHtml(table);
  return html`<pre>${table.rows.map(([cell = '']) => cellText(cell)).join(shape === 'lines' ? '\n' : '  ')}</pre>`;
}
