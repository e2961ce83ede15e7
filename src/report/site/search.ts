// The page that searches all hosts' packages and ports. A thousand hosts have millions, so the page loads an index that
// has each package and port once, and draws only the matches.
import { coverageOf, isGap } from '../../fleet/compare/visibility.ts';
import { listNames } from '../../fleet/compare/wording.ts';
import type { Host } from '../../fleet/store/model.ts';
import type { Inventory } from '../../inventory/model.ts';
import type { SearchData } from '../browser/search.ts';
import { html } from '../page/html.ts';
import type { Page } from '../page/layout.ts';
import { cautions } from '../page/parts.ts';
import { generatedCode } from './frame.ts';
import { hostHref, SEARCH_DATA } from './paths.ts';

export class SearchIndex {
  readonly #hosts: SearchData['hosts'] = [];
  /** The runs of hosts that have each row, by its cells joined with tabs. */
  readonly #rows = { packages: new Map<string, number[]>(), listeners: new Map<string, number[]>() };
  readonly unseen = { packages: [] as string[], listeners: [] as string[] };

  add(host: Host, label: string, inventory: Inventory): void {
    const place = this.#hosts.push([label, hostHref(host)]) - 1;
    const note = (rows: Map<string, number[]>, cells: string[]): void => {
      const key = cells.map((cell) => (cell.includes('\t') ? cell.replaceAll('\t', ' ') : cell)).join('\t');
      const runs = rows.get(key);
      if (!runs) rows.set(key, [place, place]);
      else if ((runs.at(-1) as number) >= place - 1) runs[runs.length - 1] = place;
      else runs.push(place, place);
    };
    for (const { name, version = '', manager = '' } of inventory.packages ?? [])
      note(this.#rows.packages, [name, version, manager]);
    for (const { name, version = '' } of inventory.built ?? []) note(this.#rows.packages, [name, version, 'brig']);
    for (const { port, protocol, process = '', address = '' } of inventory.listeners ?? [])
      note(this.#rows.listeners, [String(port), protocol, process, reachOf(address)]);
    for (const section of ['packages', 'listeners'] as const) {
      const coverage = coverageOf(inventory, section);
      if (isGap(coverage) || !inventory[section]) this.unseen[section].push(label);
    }
  }

  /** A page opened from a folder can load a script but can't fetch a file. */
  script(): string {
    const { packages, listeners } = this.#rows;
    const data: SearchData = { hosts: this.#hosts, packages: [...packages], listeners: [...listeners] };
    return generatedCode(`document.currentScript.searchData = ${JSON.stringify(JSON.stringify(data))};\n`);
  }
}

function reachOf(address: string): string {
  if (/^(?:0\.0\.0\.0|::|\*)$/.test(address)) return 'all addresses';
  return /^(?:127\.|::1$|::ffff:127\.)/.test(address) ? 'loopback' : address && 'one address';
}

export function searchPage({ unseen }: SearchIndex, outOfDate: readonly string[]): Page {
  const gaps: [string, readonly string[]][] = [
    ['Packages were not seen in full on', unseen.packages],
    ['Ports were not seen in full on', unseen.listeners],
    ['Stale or silent, so searched as last seen:', outOfDate],
  ];
  return {
    kind: 'Fleet',
    title: 'Packages and ports',
    lead: html`<div class="filter"><input id="search" type="search" autocomplete="off" aria-label="Search packages and ports" placeholder="openssl &lt; 3.0.14, 8080, or sshd"></div>
${cautions(gaps.filter(([, hosts]) => hosts.length > 0).map(([words, hosts]) => `${words} ${listNames(hosts)}.`))}
<noscript><p>This page needs JavaScript. <code>brig query</code> does the same.</p></noscript>
<div id="matches" aria-live="polite"></div>
<script id="search-data" src="${SEARCH_DATA}"></script>`,
    sections: [],
  };
}
