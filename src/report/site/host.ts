// A host's folder in the site: its page, a page for each earlier version, its data and the owner's notes.
import { readFileSync, statSync } from 'node:fs';
import { type Change, type Difference, diffInventories } from '../../fleet/compare/diff.ts';
import { describeUncompared, summarizeChanges } from '../../fleet/compare/wording.ts';
import { type Host, latestVersion, type Store, type Version, versionBefore } from '../../fleet/store/model.ts';
import type { Note } from '../../fleet/store/notes.ts';
import { readVersion } from '../../fleet/store/read.ts';
import type { Inventory } from '../../inventory/model.ts';
import { plural } from '../../system/units.ts';
import { changesTable } from '../changes.ts';
import { hostSections, hostTiles } from '../host/sections.ts';
import { formatTime, joinParts } from '../page/format.ts';
import { type Content, html } from '../page/html.ts';
import type { Page, Section } from '../page/layout.ts';
import { cautions } from '../page/parts.ts';
import { type Cell, tableHtml, tableOf } from '../page/table.ts';
import type { SiteFolder } from './folder.ts';
import { DESIGN_STAMP, renderSitePage } from './frame.ts';
import { timeCell } from './overview.ts';
import { DATA_FILE, hostFile, hrefOf, versionFile } from './paths.ts';

export interface SiteHost {
  host: Host;
  label: string;
  /** Its latest inventory. */
  inventory: Inventory;
  notes: readonly Note[];
}

/** A host, with functions that read its earlier versions. Each version is read at most once. */
interface History extends SiteHost {
  read: (version: Version) => Inventory;
  /** Undefined for the oldest version that is kept. */
  difference: (version: Version) => Difference | undefined;
}

const PICTURE = /\.(png|jpe?g|gif|webp|svg|avif)$/i;

export async function writeHost(site: SiteFolder, store: Store, subject: SiteHost): Promise<void> {
  const { host, label, inventory, notes } = subject;
  const history = historyOf(store, subject);
  const writePage = (name: string, inputs: unknown, page: () => Page): Promise<void> => {
    const path = hostFile(host, name);
    return site.make(path, JSON.stringify([DESIGN_STAMP, label, inputs]), () => renderSitePage(path, page()));
  };
  for (const version of host.versions.slice(0, -1)) {
    const inputs = [version, versionBefore({ host, version })];
    await writePage(versionFile(host, version), inputs, () => versionPage(history, version));
  }
  for (const { name, path } of notes) {
    const { size, mtimeMs } = statSync(path);
    await site.make(hostFile(host, `notes/${name}`), `${size} ${mtimeMs}`, () => readFileSync(path));
  }
  await site.make(hostFile(host, DATA_FILE), latestVersion(host).sha256, () => dataScript(inventory));
  await writePage('index.html', [host, notes.map(({ name }) => name)], () => hostPage(history));
}

function historyOf(store: Store, subject: SiteHost): History {
  const { host } = subject;
  const inventories = new Map([[latestVersion(host), subject.inventory]]);
  const differences = new Map<Version, Difference>();
  const read = (version: Version): Inventory => {
    const inventory = inventories.get(version) ?? readVersion(store, host, version);
    inventories.set(version, inventory);
    return inventory;
  };
  const difference = (version: Version): Difference | undefined => {
    const previous = versionBefore({ host, version });
    if (previous && !differences.has(version)) differences.set(version, diffInventories(read(previous), read(version)));
    return differences.get(version);
  };
  return { ...subject, read, difference };
}

/**
 * A page opened from a folder can load a script but can't fetch a file. The data is a string literal, so none of it can
 * run as code.
 */
function dataScript(inventory: Inventory): string {
  return `document.currentScript.inventory = ${JSON.stringify(JSON.stringify({ ...inventory, dmesg: undefined }))};\n`;
}

function hostPage(history: History): Page {
  const { host, label, inventory, notes } = history;
  const about = joinParts([inventory.system?.description, `last seen ${formatTime(host.last_seen)}`]);
  const staleness = host.stale && `Stale since ${formatTime(host.stale.since)}: ${host.stale.reason}`;
  const lastChanged = host.versions.findLast(({ changed }) => changed);
  return {
    kind: 'Host',
    title: label,
    subtitle: html`${about} · <a href="../../compare.html#${encodeURIComponent(host.id)}">compare with another host</a>`,
    lead: [cautions(staleness ? [staleness] : []), hostTiles(inventory)],
    sections: [
      lastChanged && changesSection(history, lastChanged, 'Latest changes'),
      notes.length > 0 && { id: 'notes', title: 'Notes and pictures', body: notesList(notes) },
      historySection(history),
      ...hostSections(inventory),
    ],
  };
}

function versionPage(history: History, version: Version): Page {
  const inventory = history.read(version);
  return {
    kind: 'Earlier version',
    title: `${history.label}, version ${version.number}`,
    subtitle: html`gathered ${formatTime(version.time)} · <a href="index.html">the latest version, and the history</a>`,
    lead: hostTiles(inventory),
    sections: [changesSection(history, version, 'Changes'), ...hostSections(inventory)],
  };
}

function changesSection(history: History, version: Version, title: string): Section | undefined {
  const difference = history.difference(version);
  if (!difference) return undefined;
  const { changes } = difference;
  const previous = versionBefore({ host: history.host, version });
  const count = changes.length > 0 ? plural(changes.length, 'change') : 'Nothing changed';
  const note = `${count} from version ${previous?.number} to ${version.number}, gathered ${formatTime(version.time)}. ${describeUncompared(difference) ?? ''}`;
  return { id: 'changes', title, note, body: changes.length > 0 && tableHtml(changesTable(changes)) };
}

function historySection(history: History): Section {
  const { host } = history;
  const link = (version: Version, text: string, anchor: string = ''): Cell => ({
    text,
    html: html`<a href="${versionFile(host, version)}${anchor}">${text}</a>`,
  });
  const changesOf = (version: Version): Change[] => (version.changed && history.difference(version)?.changes) || [];
  const summary = (version: Version): Cell => {
    if (version === host.versions[0]) return version.number === 1 ? 'first seen' : 'oldest kept';
    const changes = changesOf(version);
    return changes.length > 0 ? link(version, summarizeChanges(changes), '#changes') : 'none';
  };
  const table = tableOf(host.versions.toReversed(), [
    { label: 'Version', cell: (version) => link(version, String(version.number)) },
    { label: 'Gathered', cell: ({ time }) => timeCell(time) },
    { label: 'Named', cell: ({ name }) => (name === host.name ? '' : name) },
    { label: 'Changes', cell: summary },
  ]);
  return { id: 'history', title: 'History', body: tableHtml(table, false) };
}

function notesList(notes: readonly Note[]): Content {
  const items = notes.map(({ name }) => {
    const href = hrefOf(`notes/${name}`);
    const picture = PICTURE.test(name) && html`<img src="${href}" alt="" loading="lazy">`;
    return html`<li><a href="${href}">${picture}${name.slice(name.indexOf('/') + 1)}</a></li>`;
  });
  return html`<ul class="notes">${items}</ul>`;
}
