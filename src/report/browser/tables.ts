// Makes tables sortable and searchable. Without JavaScript they still show every row.

const byText = new Intl.Collator('en', { numeric: true });

const NARROW_SCREEN = 'screen and (max-width: 48rem)';

export function enhanceTables(root: ParentNode): void {
  for (const frame of root.querySelectorAll<HTMLElement>('.table')) {
    const table = frame.querySelector('table');
    const body = table?.tBodies[0];
    if (!table || !body) continue;
    if (body.rows.length > 2) for (const heading of table.querySelectorAll('th')) makeSortable(heading, body);
    if (frame.dataset.searchable !== undefined) frame.before(searchBox(body));
    stackWhenTooWide(frame, table);
  }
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
  // A table in a folded section has no width until that is opened.
  frame.closest('details')?.addEventListener('toggle', check);
}

function makeSortable(heading: HTMLTableCellElement, body: HTMLTableSectionElement): void {
  const button = document.createElement('button');
  button.type = 'button';
  button.append(...heading.childNodes);
  heading.append(button);
  heading.addEventListener('click', () => {
    const direction = heading.getAttribute('aria-sort') === 'ascending' ? -1 : 1;
    for (const other of heading.parentElement?.children ?? []) other.removeAttribute('aria-sort');
    heading.setAttribute('aria-sort', direction > 0 ? 'ascending' : 'descending');
    sortRows(body, heading.cellIndex, direction);
  });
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
function searchBox(body: HTMLTableSectionElement): HTMLElement {
  const box = Object.assign(document.createElement('div'), { className: 'filter' });
  const input = Object.assign(document.createElement('input'), { type: 'search', placeholder: 'Search' });
  const count = document.createElement('output');
  let texts: [HTMLTableRowElement, string][] | undefined;
  input.setAttribute('aria-label', 'Search this table');
  input.addEventListener('input', () => {
    texts ??= [...body.rows].map((row) => [row, searchText(row)]);
    const words = input.value.toLowerCase().split(/\s+/).filter(Boolean);
    for (const [row, text] of texts) row.hidden = !words.every((word) => text.includes(word));
    count.value = words.length > 0 ? `${texts.filter(([row]) => !row.hidden).length} of ${texts.length}` : '';
  });
  box.append(input, count);
  return box;
}

function searchText(row: HTMLTableRowElement): string {
  return [...row.cells].map((cell) => cell.textContent?.toLowerCase()).join(' ');
}
