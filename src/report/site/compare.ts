import { type Html, html } from '../page/html.ts';
import type { Page } from '../page/layout.ts';
import type { OverviewRow } from './overview.ts';
import { DATA_FILE, hostFile, hostHref, hrefOf } from './paths.ts';

/**
 * A thousand hosts make half a million pairs, so the page loads the two hosts that are picked and compares them itself.
 */
export function comparePage(rows: readonly OverviewRow[]): Page {
  const options = rows.map(({ host, label, state, stateText }) => {
    const warning =
      state !== 'ok' && html` data-warning="${label} is ${stateText}. It is compared as it was last seen."`;
    const files = html`data-script="${hrefOf(hostFile(host, DATA_FILE))}" data-page="${hostHref(host)}"`;
    return html`<option value="${host.id}" ${files}${warning}>${label}</option>`;
  });
  const picker = (label: string): Html => html`<label>${label} <select autocomplete="off">${options}</select></label>`;
  return {
    kind: 'Fleet',
    title: 'Side by side',
    lead: html`<form id="pair" class="pair">${picker('Compare')}${picker('with')}</form>
<noscript><p>This page needs JavaScript. <code>brig diff HOST HOST</code> does the same.</p></noscript>
<div id="comparison" aria-live="polite"></div>`,
    sections: [],
  };
}
