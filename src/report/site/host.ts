// A host's folder in the site: its page, a page for each earlier version, its data and the owner's notes.
import { readFileSync, statSync } from 'node:fs';
import type { HistoryDifference } from '../../fleet/compare/history.ts';
import { describeBases, describeUncompared, listNames, summarizeChanges } from '../../fleet/compare/wording.ts';
import type { Health } from '../../fleet/health/assess.ts';
import type { HostHistory } from '../../fleet/store/changes.ts';
import { type Host, latestVersion, type Version } from '../../fleet/store/model.ts';
import type { Note } from '../../fleet/store/notes.ts';
import type { Inventory } from '../../inventory/model.ts';
import { plural } from '../../system/units.ts';
import { changesTable } from '../changes.ts';
import { hostSections, hostTiles } from '../host/sections.ts';
import { formatTime, joinParts } from '../page/format.ts';
import { type Content, html } from '../page/html.ts';
import type { Page, Section } from '../page/layout.ts';
import { cautions, definitions } from '../page/parts.ts';
import { type Cell, tableHtml, tableOf } from '../page/table.ts';
import type { SiteFile } from './folder.ts';
import { DESIGN_STAMP, generatedCode, renderSitePage } from './frame.ts';
import { bundlesCell, problemsTable } from './health.ts';
import { timeCell } from './overview.ts';
import { DATA_FILE, hostFile, hrefOf, versionFile } from './paths.ts';

export interface SiteHost {
  history: HostHistory;
  health: Health;
  /** The state, as `describeState` gives it. */
  state: string;
  notes: readonly Note[];
}

/** What a host's pages are made from. Each version is compared at most once. */
interface PageSource extends Omit<SiteHost, 'history'> {
  host: Host;
  label: string;
  read: (version: Version) => Inventory;
  /** Undefined for the oldest version that is kept. */
  difference: (version: Version) => HistoryDifference | undefined;
}

const PICTURE = /\.(png|jpe?g|gif|webp|svg|avif)$/i;

/** The files of a host's folder. No inventory is read until the content of a file is asked for. */
export function hostFiles(subject: SiteHost): SiteFile[] {
  const source = pageSourceOf(subject);
  const { host, label, notes, state, health } = source;
  const page = (name: string, inputs: unknown, make: () => Page): SiteFile => {
    const path = hostFile(host, name);
    return { path, inputs: JSON.stringify([DESIGN_STAMP, label, inputs]), content: () => renderSitePage(path, make()) };
  };
  const copy = ({ name, path }: Note): SiteFile => {
    const { size, mtimeMs } = statSync(path);
    return { path: hostFile(host, `notes/${name}`), inputs: `${size} ${mtimeMs}`, content: () => readFileSync(path) };
  };
  const [latest, earlier] = [latestVersion(host), host.versions.slice(0, -1)];
  return [
    ...earlier.map((version, place) =>
      page(versionFile(host, version), [version, earlier[place - 1], neighbours(host, version)], () =>
        versionPage(source, version),
      ),
    ),
    ...notes.map(copy),
    {
      path: hostFile(host, DATA_FILE),
      inputs: DESIGN_STAMP + latest.sha256,
      content: () => dataScript(source.read(latest)),
    },
    page('index.html', [health, state, notes.map(({ name }) => name)], () => hostPage(source)),
  ];
}

function pageSourceOf({ history, ...rest }: SiteHost): PageSource {
  const { host } = history;
  const differences = new Map<Version, HistoryDifference | undefined>();
  const difference = (version: Version): HistoryDifference | undefined => {
    if (!differences.has(version)) differences.set(version, history.difference(host.versions.indexOf(version)));
    return differences.get(version);
  };
  return { ...rest, host, label: rest.health.label, read: (version) => history.read(version), difference };
}

/**
 * A page opened from a folder can load a script but can't fetch a file. The data is a string literal, so none of it can
 * run as code.
 */
function dataScript(inventory: Inventory): string {
  const json = JSON.stringify({ ...inventory, dmesg: undefined });
  return generatedCode(`document.currentScript.inventory = ${JSON.stringify(json)};\n`);
}

function hostPage(source: PageSource): Page {
  const { host, label, state, notes } = source;
  const inventory = source.read(latestVersion(host));
  const about = joinParts([inventory.system?.description, host.role, `last seen ${formatTime(host.last_seen)}`]);
  const isExplained = source.health.problems.some(({ id }) => id === 'no-report');
  const problem = (isExplained ? '' : state).replace(/^ok(; )?/, '').replace(/^./, (letter) => letter.toUpperCase());
  const lastChanged = host.versions.findLast(({ changed }) => changed);
  return {
    kind: 'Host',
    title: label,
    subtitle: html`${about} · <a href="../../compare.html#${encodeURIComponent(host.id)}">compare with another host</a>`,
    lead: [stepLinks(host, latestVersion(host)), cautions(problem ? [problem] : []), hostTiles(inventory)],
    sections: [
      healthSection(source.health),
      lastChanged && changesSection(source, lastChanged, 'Latest changes'),
      notes.length > 0 && { id: 'notes', title: 'Notes and pictures', body: notesList(notes) },
      historySection(source),
      ...hostSections(inventory),
    ],
  };
}

function healthSection(health: Health): Section {
  const { problems, captures, bundles, unknown } = health;
  const bundleCell = bundlesCell({ bundles });
  const facts = definitions([
    ['Capturing', captures.join(', ') || (!unknown.includes('captures') && 'nothing')],
    ['Bundle', bundles.length > 0 && typeof bundleCell !== 'string' && bundleCell.html],
    ['Not checked', unknown.join(', ')],
  ]);
  if (problems.length === 0) return { id: 'health', title: 'Health', note: 'No problem was found.', body: facts };
  return { id: 'health', title: 'Needs attention', body: [tableHtml(problemsTable([health], false), false), facts] };
}

/** The number and page of the versions before and after. */
function neighbours(host: Host, version: Version): ({ number: number; file: string } | undefined)[] {
  const place = host.versions.indexOf(version);
  return [host.versions[place - 1], host.versions[place + 1]].map(
    (other) => other && { number: other.number, file: versionFile(host, other) },
  );
}

function stepLinks(host: Host, version: Version): Content {
  const [before, after] = neighbours(host, version);
  const links = [
    before && html`<a rel="prev" href="${before.file}">← Previous: version ${before.number}</a>`,
    after && html`<a rel="next" href="${after.file}">Next: version ${after.number} →</a>`,
  ];
  return (before || after) && html`<nav class="versions" aria-label="Versions">${links}</nav>`;
}

function versionPage(source: PageSource, version: Version): Page {
  const inventory = source.read(version);
  return {
    kind: 'Earlier version',
    title: `${source.label}, version ${version.number}`,
    subtitle: html`gathered ${formatTime(version.time)} · <a href="index.html">the latest version, and the history</a>`,
    lead: [stepLinks(source.host, version), hostTiles(inventory)],
    sections: [changesSection(source, version, 'Changes'), ...hostSections(inventory)],
  };
}

function changesSection(source: PageSource, version: Version, title: string): Section | undefined {
  const difference = source.difference(version);
  if (!difference) return undefined;
  const { changes } = difference;
  const previous = source.host.versions[source.host.versions.indexOf(version) - 1];
  const uncompared = describeUncompared(difference);
  const nothing = uncompared ? 'No change was found' : 'Nothing changed';
  const count = changes.length > 0 ? plural(changes.length, 'change') : nothing;
  const summary = `${count} from version ${previous?.number} to ${version.number}, gathered ${formatTime(version.time)}.`;
  const note = joinParts([summary, ...describeBases(difference.compared_with), uncompared], ' ');
  return { id: 'changes', title, note, body: changes.length > 0 && tableHtml(changesTable(changes)) };
}

function historySection(source: PageSource): Section {
  const { host } = source;
  const link = (version: Version, text: string, anchor: string = ''): Cell => ({
    text,
    html: html`<a href="${versionFile(host, version)}${anchor}">${text}</a>`,
  });
  const summary = (version: Version): Cell => {
    if (version === host.versions[0]) return version.number === 1 ? 'first seen' : 'oldest kept';
    const changes = (version.changed && source.difference(version)?.changes) || [];
    if (changes.length > 0) return link(version, summarizeChanges(changes), '#changes');
    if (version.no_longer_seen) return 'unknown';
    return version.not_seen?.length ? 'none in what was seen' : 'none';
  };
  const table = tableOf(host.versions.toReversed(), [
    { label: 'Version', cell: (version) => link(version, String(version.number)) },
    { label: 'Gathered', cell: ({ time }) => timeCell(time) },
    { label: 'Named', cell: ({ name }) => (name === host.name ? '' : name) },
    { label: 'Changes', cell: summary },
    {
      label: 'Not seen',
      cell: ({ not_seen = [], no_longer_seen = [] }) => listNames([...new Set([...no_longer_seen, ...not_seen])]),
    },
    { label: 'Wrong clock', cell: ({ wrong_clock }) => formatTime(wrong_clock) },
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
