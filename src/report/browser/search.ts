// Searches the fleet's packages and ports as the user types.
import { compareDebianVersions, compareRpmVersions, splitVersion } from '../../system/package-versions.ts';
import { formatCount, plural } from '../../system/units.ts';
import { type Content, html, render } from '../page/html.ts';
import { cautions, folded } from '../page/parts.ts';
import { type Cell, tableHtml, textTable } from '../page/table.ts';
import { readSetting, saveSetting } from './address.ts';
import { enhanceTables } from './tables.ts';

/** Cells joined with tabs, and the hosts that have them: the first and last index of each run of consecutive hosts. */
type Row = [cells: string, runs: number[]];

export interface SearchData {
  hosts: [label: string, href: string][];
  /** Name, version and manager. */
  packages: Row[];
  /** Port, protocol, program and reach. */
  listeners: Row[];
}

interface Match {
  cells: string[];
  runs: number[];
}

const MOST_ROWS = 100;
const MOST_UNFOLDED = 12;
const byText = new Intl.Collator('en', { numeric: true });

export function startSearch(input: HTMLInputElement, output: Element): void {
  const source = document.querySelector<HTMLScriptElement & { searchData?: string }>('#search-data');
  if (!source?.searchData) {
    output.innerHTML = render(cautions(['search.js is missing. Copy the whole folder of the site.']));
    return;
  }
  const data: SearchData = JSON.parse(source.searchData);
  const split = (rows: Row[]): Match[] => rows.map(([cells, runs]) => ({ cells: cells.split('\t'), runs }));
  const [packages, listeners] = [split(data.packages), split(data.listeners)];
  const show = (): void => {
    const query = input.value.trim().toLowerCase();
    const found = { packages: query ? findPackages(packages, query) : [], ports: findPorts(listeners, query) };
    output.innerHTML = render([
      matchSection('packages', ['Package', 'Version', 'Manager'], found.packages, data),
      matchSection('ports', ['Port', 'Protocol', 'Program', 'Listens on'], found.ports, data),
      found.packages.length + found.ports.length === 0 && html`<section>No package or port matches.</section>`,
    ]);
    enhanceTables(output);
  };
  input.value = readSetting('q');
  input.addEventListener('input', () => {
    saveSetting('q', input.value);
    show();
  });
  show();
}

const SIGNS: Record<string, number[]> = { '<': [-1], '<=': [-1, 0], '=': [0], '>=': [0, 1], '>': [1] };

/** Words of the name, or the start of the version, and then perhaps a bound such as `< 3.0.14`. */
function findPackages(all: readonly Match[], query: string): Match[] {
  const [, text = '', operator = '', bound = ''] = /^([^<>=]*)([<>]=?|=)?=?\s*["']?([^\s"']*)/.exec(query) ?? [];
  const words = text.split(/\s+/).filter(Boolean);
  const isExact = ({ cells: [name = ''] }: Match): number => Number(words.includes(name.toLowerCase()));
  // A bound on openssl says nothing about libxmlsec1-openssl, whose versions are its own.
  const candidates = bound && all.some(isExact) ? all.filter(isExact) : all;
  const found = candidates.filter(({ cells: [name = '', version = '', manager] }) => {
    const hasWord = (word: string): boolean =>
      name.toLowerCase().includes(word) || (words.length > 1 && version.replace(/^\d+:/, '').startsWith(word));
    if (!words.every(hasWord)) return false;
    return !bound || (version !== '' && SIGNS[operator]?.includes(Math.sign(compareTo(version, bound, manager))));
  });
  return found.sort((a, b) => isExact(b) - isExact(a) || byText.compare(a.cells.join(' '), b.cells.join(' ')));
}

/** An epoch or revision counts only if the bound has one. */
function compareTo(version: string, bound: string, manager: string | undefined): number {
  const [epoch, upstream, revision] = splitVersion(version);
  const own = `${bound.includes(':') ? `${epoch}:` : ''}${upstream}${bound.includes('-') ? `-${revision}` : ''}`;
  return (manager === 'rpm' ? compareRpmVersions : compareDebianVersions)(own, bound);
}

/** A number is a whole port, and any other word is part of the program, protocol or reach. */
function findPorts(all: readonly Match[], query: string): Match[] {
  const words = query.split(/[\s/:]+/).filter((word) => word && word !== 'port');
  const fits = ({ cells: [port, ...rest] }: Match): boolean =>
    words.every((word) => (/^\d+$/.test(word) ? word === port : rest.join(' ').toLowerCase().includes(word)));
  return all.filter(fits).sort((a, b) => byText.compare(a.cells.join(' '), b.cells.join(' ')));
}

function matchSection(id: string, labels: string[], matches: readonly Match[], data: SearchData): Content {
  const rows = matches.slice(0, MOST_ROWS).map(({ cells, runs }) => [...cells, ...hostCells(runs, data, id)]);
  const title = id === 'ports' ? 'Ports' : 'Packages';
  const more =
    matches.length > MOST_ROWS && `The first ${MOST_ROWS} of ${formatCount(matches.length)}. Type more to narrow them.`;
  const table = tableHtml(textTable([...labels, 'Hosts', 'Which'], rows), false);
  return (
    rows.length > 0 &&
    html`<section id="${id}"><h2>${title}</h2>${more && html`<p class="note">${more}</p>`}${table}</section>`
  );
}

function hostCells(runs: readonly number[], { hosts }: SearchData, id: string): Cell[] {
  const having = runs.flatMap((first, index) => (index % 2 ? [] : hosts.slice(first, (runs[index + 1] ?? first) + 1)));
  const count = { text: String(having.length), order: having.length };
  if (having.length === hosts.length && having.length > 4) return [count, 'all'];
  const anchor = id === 'ports' ? 'listeners' : 'packages';
  const links = having.map(([label, href], index) => [
    index > 0 && ', ',
    html`<a class="host" href="${href}#${anchor}">${label}</a>`,
  ]);
  return [
    count,
    { text: '', html: having.length > MOST_UNFOLDED ? folded(plural(having.length, 'host'), links) : links },
  ];
}
