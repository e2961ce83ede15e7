// Makes tables sortable and searchable. Without JavaScript they still show every row.
import { readSetting, saveSetting } from './address.ts';

const byText = new Intl.Collator('en', { numeric: true });

const NARROW_SCREEN = 'screen and (max-width: 48rem)';

export function enhanceTables(root: ParentNode): void {
  const counts = new Map<string, number>();
  for (const frame of root.querySelectorAll<HTMLElement>('.table')) {
    const table = frame.querySelector('table');
    const body = table?.tBodies[0];
    if (!table || !body) continue;
    // In the URL, a table is identified by the id of the part of the page that it is in.
    const part = frame.closest('[id]')?.id ?? 'table';
    const count = (counts.get(part) ?? 0) + 1;
    counts.set(part, count);
    const name = count > 1 ? `${part}-${count}` : part;
    if (body.rows.length > 2) for (const heading of table.querySelectorAll('th')) makeSortable(heading, body, name);
    if (frame.dataset.searchable !== undefined) frame.before(searchBox(body, name));
    if (readSetting(name) || readSetting(`${name}.sort`)) frame.closest('details')?.setAttribute('open', '');
    stackWhenTooWide(frame, table);
  }
}

/** A link to a part of the page that is folded, such as the packages, unfolds that part. */
export function unfoldTarget(): void {
  const unfold = (): void =>
    document.getElementById(location.hash.slice(1))?.querySelector(':scope > h3 + details')?.setAttribute('open', '');
  unfold();
  addEventListener('hashchange', unfold);
}

/** On a phone, a table that does not fit is shown as a list of rows, with each value beside its column's heading. */
function stackWhenTooWide(frame: HTMLElement, table: HTMLTableElement): void {
  let checkedWidth = 0;
  const check = (): void => {
    const width = matchMedia(NARROW_SCREEN).matches ? frame.clientWidth : 0;
    if (width === checkedWidth) return;
    checkedWidth = width;
    frame.classList.remove('stacked');
    if (width === 0 || frame.scrollWidth <= width) return;
    const labels = [...table.querySelectorAll('th')].map((heading) => heading.textContent ?? '');
    for (const cell of table.querySelectorAll('td')) cell.dataset.label = labels[cell.cellIndex];
    frame.classList.add('stacked');
  };
  check();
  addEventListener('resize', check);
  // A table in a folded section has no width until the section is opened.
  frame.closest('details')?.addEventListener('toggle', check);
}

function makeSortable(heading: HTMLTableCellElement, body: HTMLTableSectionElement, name: string): void {
  const label = heading.textContent ?? '';
  const button = document.createElement('button');
  button.type = 'button';
  button.append(...heading.childNodes);
  heading.append(button);
  const sort = (direction: number): void => {
    for (const other of heading.parentElement?.children ?? []) other.removeAttribute('aria-sort');
    heading.setAttribute('aria-sort', direction > 0 ? 'ascending' : 'descending');
    sortRows(body, heading.cellIndex, direction);
  };
  heading.addEventListener('click', () => {
    const direction = heading.getAttribute('aria-sort') === 'ascending' ? -1 : 1;
    sort(direction);
    saveSetting(`${name}.sort`, direction > 0 ? label : `-${label}`);
  });
  const saved = readSetting(`${name}.sort`);
  if (label && [label, `-${label}`].includes(saved)) sort(saved === label ? 1 : -1);
}

/** Empty cells go last in either direction. */
function sortRows(body: HTMLTableSectionElement, column: number, direction: number): void {
  const entries = [...body.rows].map((row) => {
    const cell = row.cells[column];
    return { row, text: cell?.textContent ?? '', order: Number(cell?.dataset.order) };
  });
  entries.sort(
    (a, b) => Number(!a.text) - Number(!b.text) || direction * (a.order - b.order || byText.compare(a.text, b.text)),
  );
  const sorted = document.createDocumentFragment();
  body.replaceChildren();
  for (const { row } of entries) sorted.append(row);
  body.append(sorted);
}

/** Keeps the rows that hold every word typed. */
function searchBox(body: HTMLTableSectionElement, name: string): HTMLElement {
  const box = Object.assign(document.createElement('div'), { className: 'filter' });
  const settings = { type: 'search', placeholder: 'Search', autocomplete: 'off', value: readSetting(name) };
  const input = Object.assign(document.createElement('input'), settings);
  const count = document.createElement('output');
  let texts: [HTMLTableRowElement, string][] | undefined;
  const filter = (): void => {
    texts ??= [...body.rows].map((row) => [row, searchText(row)]);
    const tests = input.value.toLowerCase().split(/\s+/).filter(Boolean).map(testFor);
    for (const [row, text] of texts) row.hidden = !tests.every((test) => test(text));
    count.value = tests.length > 0 ? `${texts.filter(([row]) => !row.hidden).length} of ${texts.length}` : '';
  };
  input.setAttribute('aria-label', 'Search this table');
  input.addEventListener('input', () => {
    filter();
    saveSetting(name, input.value);
  });
  if (input.value) filter();
  box.append(input, count);
  return box;
}

const TIMES = /\b\d{4}-\d\d-\d\d(?:[ t]\d\d:\d\d(?::[\d.]+)?z?)?/g;

/** A bare number must start a number in the row, and not a number in a date or time. So `02` finds `south-02` alone. */
function testFor(word: string): (text: string) => boolean {
  if (!/^\d+$/.test(word)) return (text) => text.includes(word);
  const start = new RegExp(word.startsWith('0') ? `(?<![\\d.])${word}` : `(?<!\\d)0*${word}`);
  return (text) => start.test(text.replace(TIMES, ''));
}

function searchText(row: HTMLTableRowElement): string {
  return [...row.cells].map((cell) => cell.textContent?.toLowerCase()).join(' ');
}
