// Compares the two selected hosts. The URL records the pair, as `#web1/web2`, so that it can be shared.
import { diffInventories } from '../../fleet/compare/diff.ts';
import { describeUncompared } from '../../fleet/compare/wording.ts';
import type { Inventory } from '../../inventory/model.ts';
import { errorMessage } from '../../system/errors.ts';
import { plural } from '../../system/units.ts';
import { sideBySideTable } from '../changes.ts';
import { summaryTable } from '../host/summary.ts';
import { type Html, html, render } from '../page/html.ts';
import { cautions } from '../page/parts.ts';
import { tableHtml } from '../page/table.ts';
import { enhanceTables } from './tables.ts';

type Pickers = readonly [HTMLSelectElement, HTMLSelectElement];

export function startSideBySide(pickers: Pickers, output: Element): void {
  let latestRequest = 0;
  const show = async (): Promise<void> => {
    const request = ++latestRequest;
    pickFromAddress(pickers);
    const content = await compare(pickers).catch((error) => cautions([errorMessage(error)]));
    if (request !== latestRequest) return;
    output.innerHTML = render(content);
    enhanceTables(output);
  };
  for (const picker of pickers) {
    picker.addEventListener('change', () => {
      location.hash = pickers.map(({ value }) => encodeURIComponent(value)).join('/');
    });
  }
  addEventListener('hashchange', show);
  void show();
}

function pickFromAddress([left, right]: Pickers): void {
  const ids = [...left.options].map(({ value }) => encodeURIComponent(value));
  const [first = -1, second = -1] = location.hash
    .split(/[#/]/)
    .slice(1)
    .map((id) => ids.indexOf(id));
  left.selectedIndex = Math.max(first, 0);
  right.selectedIndex = second >= 0 ? second : (left.selectedIndex + 1) % ids.length;
}

async function compare([left, right]: Pickers): Promise<Html> {
  const labels = [left.selectedOptions[0]?.text ?? '', right.selectedOptions[0]?.text ?? ''] as const;
  const inventories = await Promise.all([load(left), load(right)]);
  const difference = diffInventories(...inventories);
  const { changes, not_compared } = difference;
  const nothing = `No differences${not_compared.length > 0 ? ' in what both saw' : ''}`;
  return html`<section><h2>At a glance</h2>${tableHtml(summaryTable(inventories, labels))}</section>
<section><h2>${changes.length > 0 ? plural(changes.length, 'difference') : nothing}</h2>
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
