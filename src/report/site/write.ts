import { join, resolve } from 'node:path';
import { DriftTally } from '../../fleet/compare/drift.ts';
import { hostLabels, type Store } from '../../fleet/store/model.ts';
import { readNotes } from '../../fleet/store/notes.ts';
import { listHosts, readVersion } from '../../fleet/store/read.ts';
import { BrigError, Exit } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { type Progress, warn } from '../../system/progress.ts';
import { summarizeHost } from '../host/summary.ts';
import { html } from '../page/html.ts';
import { comparePage } from './compare.ts';
import { driftPage } from './drift.ts';
import { type FileCounts, SiteFolder } from './folder.ts';
import { ASSETS, renderSitePage } from './frame.ts';
import { writeHost } from './host.ts';
import { type OverviewRow, overviewPage } from './overview.ts';
import { type HostLink, hostHref } from './paths.ts';
import { type SyslogHost, syslogOf, syslogPage } from './syslog.ts';

export interface SiteOptions {
  folder: string;
  /** The owner's notes, where they are not in the store. */
  notes?: string;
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
}

/** Writes a store's site, or brings it up to date. */
export async function writeSite(store: Store, options: SiteOptions, progress: Progress): Promise<SiteOutcome> {
  if (options.notes !== undefined && !statOf(options.notes)?.isDirectory()) {
    throw new BrigError(
      Exit.usage,
      `${options.notes}: no such folder`,
      'Give --notes the folder that holds the notes.',
    );
  }
  if (resolve(options.folder) === resolve(store.folder)) {
    throw new BrigError(
      Exit.usage,
      `${options.folder}: is the store itself`,
      'Give the site a folder of its own with -o.',
    );
  }
  const hosts = listHosts(store);
  const labels = hostLabels(hosts);
  const notesOf = readNotes(store, hosts, options.notes);
  const site = new SiteFolder(options.folder);
  await site.claim();
  const fleet: FleetSummary = { rows: [], syslog: [], drift: new DriftTally() };
  const failed: string[] = [];
  for (const [index, host] of hosts.entries()) {
    const label = labels.get(host.id) ?? host.id;
    progress.update(`Writing host ${index + 1} of ${hosts.length}`);
    try {
      const inventory = readVersion(store, host);
      await writeHost(site, store, { host, label, inventory, notes: notesOf(host) });
      fleet.rows.push({ host, label, summary: summarizeHost(inventory) });
      fleet.syslog.push(syslogOf(label, inventory));
      fleet.drift.add(label, inventory);
    } catch (error) {
      if (!(error instanceof BrigError) || error.exitCode !== Exit.usage) throw error;
      warn(`${label} is left out. ${error.message}`);
      failed.push(label);
    }
    // Return to the event loop, so that signals are handled and the spinner moves.
    await new Promise(setImmediate);
  }
  await writeSharedPages(site, fleet);
  return { index: join(options.folder, 'index.html'), hosts: fleet.rows.length, ...(await site.finish()), failed };
}

async function writeSharedPages(site: SiteFolder, { rows, syslog, drift: tally }: FleetSummary): Promise<void> {
  const links = new Map(rows.map(({ host, label }) => [label, html`<a href="${hostHref(host)}">${label}</a>`]));
  const link: HostLink = (label) => links.get(label) ?? label;
  const drift = tally.result();
  const pages = {
    'drift.html': driftPage(drift, link),
    'syslog.html': syslogPage(syslog, link),
    'compare.html': comparePage(rows),
    'index.html': overviewPage(rows, drift.drift.length),
  };
  for (const [path, text] of Object.entries(ASSETS)) await site.put(path, text);
  for (const [path, page] of Object.entries(pages)) await site.put(path, renderSitePage(path, page));
}
