// Compares the two selected hosts. The URL records the pair, as `#web1/web2`, so that it can be shared.
import { diffInventories } from '../../fleet/compare/diff.ts';
import { describeUncompared } from '../../fleet/compare/wording.ts';
import type { Inventory } from '../../inventory/model.ts';
import { errorMessage } from '../../system/errors.ts';
import { plural } from '../../system/units.ts';
import { sideBySideTable } from '../changes.ts';
import { summaryTable } from '../host/summary.ts';
import { type Html, html, render } from '../page/html.ts';
import { badge, cautions } from '../page/parts.ts';
import { type Cell, cellText, type Table, tableHtml } from '../page/table.ts';
import { enhanceTables } from './tables.ts';

type Pickers = readonly [HTMLSelectElement, HTMLSelectElement];

export function startSideBySide(pickers: Pickers, output: Element): void {
  let latestRequest = 0;
  const show = async (): Promise<void> => {
    const request = ++latestRequest;
    const gone = pickFromAddress(pickers).map(
      (id) => `The host ${id} is not in this site. It may have been removed. Pick another.`,
    );
    const content =
      gone.length > 0 ? cautions(gone) : await compare(pickers).catch((error) => cautions([errorMessage(error)]));
    if (request !== latestRequest) return;
    output.innerHTML = render(content);
    enhanceTables(output);
  };
  for (const picker of pickers) {
    picker.addEventListener('change', () => {
      const named = idsInAddress();
      location.hash = pickers.map(({ value }, side) => encodeURIComponent(value) || named[side]).join('/');
    });
  }
  addEventListener('hashchange', show);
  void show();
}

function idsInAddress(): string[] {
  return location.hash.split(/[#/]/).slice(1, 3);
}

/** Returns the ids that the URL names and the site lacks. Their pickers are left blank. */
function pickFromAddress([left, right]: Pickers): string[] {
  const ids = [...left.options].map(({ value }) => encodeURIComponent(value));
  const [first, second] = idsInAddress();
  left.selectedIndex = first ? ids.indexOf(first) : 0;
  right.selectedIndex = second ? ids.indexOf(second) : (left.selectedIndex + 1) % ids.length;
  return idsInAddress().filter((id) => id && !ids.includes(id));
}

/** The table with its rows marked where the two hosts differ. */
function withDifferencesMarked({ columns, rows }: Table): Table {
  const mark = ([aspect = '', ...values]: Cell[]): Cell[] => {
    if (new Set(values.map(cellText)).size === 1) return [aspect, ...values];
    const text = cellText(aspect);
    return [{ text, html: html`${text} ${badge('differs', 'warn')}` }, ...values];
  };
  return { columns, rows: rows.map(mark) };
}

async function compare([left, right]: Pickers): Promise<Html> {
  const labels = [left.selectedOptions[0]?.text ?? '', right.selectedOptions[0]?.text ?? ''] as const;
  const hosts = [left, right].map((picker) => picker.selectedOptions[0]?.dataset ?? {});
  const links = hosts.map(({ page }, side) => html`<a class="host" href="${page}">${labels[side]}</a>`);
  const inventories = await Promise.all([load(left), load(right)]);
  const difference = diffInventories(...inventories);
  const { changes, not_compared } = difference;
  const nothing = `No differences${not_compared.length > 0 ? ' in what both saw' : ''}`;
  const glance = tableHtml(withDifferencesMarked(summaryTable(inventories, labels)));
  return html`${cautions([...new Set(hosts.flatMap(({ warning }) => warning ?? []))])}
<section id="glance"><h2>${links[0]} and ${links[1]} at a glance</h2>${glance}</section>
<section id="differences"><h2>${changes.length > 0 ? plural(changes.length, 'difference') : nothing}</h2>
<p class="note">${describeUncompared(difference)}</p>
${changes.length > 0 && tableHtml(sideBySideTable(changes, labels))}</section>`;
}

/** Loads a host's data file, which sets `inventory` on its own script element. */
function load(picker: HTMLSelectElement): Promise<Inventory> {
  const source = picker.selectedOptions[0]?.dataset.script;
  if (!source) return Promise.reject(new Error('There are no hosts to compare.'));
  return new Promise((resolve, reject) => {
    const script: HTMLScriptElement & { inventory?: string } = document.createElement('script');
    script.src = source;
    script.onload = () => {
      script.remove();
      resolve(JSON.parse(script.inventory ?? ''));
    };
    script.onerror = () => reject(new Error(`${source} is missing. Copy the whole folder of the site.`));
    document.head.append(script);
  });
}
