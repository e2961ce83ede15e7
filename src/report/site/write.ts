import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { DriftTally } from '../../fleet/compare/drift.ts';
import { assessFleet, byUrgency, type Health } from '../../fleet/health/assess.ts';
import type { HealthLimits } from '../../fleet/health/problems.ts';
import { HostHistory } from '../../fleet/store/changes.ts';
import { describeState, stateOf } from '../../fleet/store/health.ts';
import { notesFolder } from '../../fleet/store/layout.ts';
import { latestVersion, type Store } from '../../fleet/store/model.ts';
import { readNotes } from '../../fleet/store/notes.ts';
import { listHosts } from '../../fleet/store/read.ts';
import { BrigError, Exit } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { oneLine } from '../../system/printable.ts';
import { type Progress, warn } from '../../system/progress.ts';
import { comparePage } from './compare.ts';
import { driftPage } from './drift.ts';
import { type FileCounts, type SiteFile, SiteFolder } from './folder.ts';
import { ASSETS, renderSitePage, SHARED_FILES } from './frame.ts';
import { hostFiles } from './host.ts';
import { type OverviewRow, overviewPage, overviewRow } from './overview.ts';
import { type HostLink, hostLink, SEARCH_DATA } from './paths.ts';
import { SearchIndex, searchPage } from './search.ts';
import { type SyslogHost, syslogOf, syslogPage } from './syslog.ts';

export interface SiteOptions {
  folder: string;
  /** The owner's notes, where they are not in the store. */
  notes?: string;
  limits?: HealthLimits;
}

export interface SiteOutcome extends FileCounts {
  index: string;
  hosts: number;
  /** The hosts that were left out, since their files could not be read. */
  failed: string[];
}

/** What the shared pages need of each host, so that only one inventory is in memory at a time. */
interface FleetSummary {
  rows: OverviewRow[];
  syslog: SyslogHost[];
  drift: DriftTally;
  search: SearchIndex;
}

/** Writes a store's site, or brings it up to date. */
export async function writeSite(store: Store, options: SiteOptions, progress: Progress): Promise<SiteOutcome> {
  if (options.notes !== undefined && !statOf(options.notes)?.isDirectory()) {
    throw new BrigError('NO_FILE', `${options.notes}: no such folder`, 'Give --notes the folder that holds the notes.');
  }
  if (statOf(options.folder) && realpathSync(options.folder) === realpathSync(store.folder)) {
    throw new BrigError(
      'USAGE',
      `${options.folder}: is the store itself`,
      'Give the site a folder of its own with -o.',
    );
  }
  const drift = new DriftTally();
  const hosts = listHosts(store, drift.damaged);
  const { limits = {} } = options;
  const assessed = assessFleet(store, hosts, limits, drift.damaged);
  const notesOf = readNotes(store, hosts, options.notes);
  const filesOf = (history: HostHistory, health: Health): SiteFile[] =>
    hostFiles({ history, health, notes: notesOf(health.host), state: describeState(health.host, limits.silentAfter) });
  function* plan(): Generator<SiteFile> {
    for (const health of assessed) yield* filesOf(new HostHistory(store, health.host).upgrade(), health);
  }
  const site = new SiteFolder(options.folder, options.notes ?? notesFolder(store));
  await site.begin(plan(), SHARED_FILES);
  const fleet: FleetSummary = { rows: [], syslog: [], drift, search: new SearchIndex() };
  for (const [index, health] of assessed.entries()) {
    const { host, label } = health;
    progress.update(`Writing host ${index + 1} of ${hosts.length}`);
    try {
      const history = new HostHistory(store, host);
      const inventory = history.read(latestVersion(host));
      for (const file of filesOf(history, health)) await site.write(file);
      fleet.rows.push(overviewRow(health, inventory, limits.silentAfter));
      if (['stale', 'silent'].includes(stateOf(host, limits.silentAfter))) drift.outOfDate.push(label);
      fleet.syslog.push(syslogOf(label, inventory, host.sources));
      fleet.drift.add(label, inventory, host.role);
      fleet.search.add(host, label, inventory);
    } catch (error) {
      if (!(error instanceof BrigError) || error.exitCode !== Exit.usage) throw error;
      warn(`${oneLine(label)} is left out. ${error.message}`);
      drift.damaged.push(label);
    }
    // Return to the event loop, so that signals are handled and the spinner keeps turning.
    await new Promise(setImmediate);
  }
  await writeSharedPages(site, fleet);
  return {
    index: join(options.folder, 'index.html'),
    hosts: fleet.rows.length,
    ...(await site.finish()),
    failed: drift.damaged,
  };
}

async function writeSharedPages(site: SiteFolder, fleet: FleetSummary): Promise<void> {
  const { rows, syslog, drift: tally, search } = fleet;
  const links = new Map(rows.map(({ host, label }) => [label, hostLink(host, label)]));
  const link: HostLink = (label) => links.get(label) ?? label;
  const drift = tally.result();
  const pages = {
    'drift.html': driftPage(drift, link),
    'syslog.html': syslogPage(syslog, link),
    'compare.html': comparePage(rows),
    'search.html': searchPage(search, drift.out_of_date),
    'index.html': overviewPage(rows.toSorted(byUrgency), drift),
  };
  for (const [path, text] of Object.entries(ASSETS)) await site.writeShared(path, text);
  await site.writeShared(SEARCH_DATA, search.script());
  for (const [path, page] of Object.entries(pages)) await site.writeShared(path, renderSitePage(path, page));
}
