// What all the pages of a site share.
import { sha256 } from '../../system/hash.ts';
import { VERSION } from '../../system/version.ts';
import script from '../browser/site.ts?browser';
import { type Page, renderPage } from '../page/layout.ts';
import pageStyle from '../styles/page.css?raw';
import siteStyle from '../styles/site.css?raw';

export const ASSETS: Record<string, string> = { 'site.css': pageStyle + siteStyle, 'site.js': script };

/** Changes with Brig's version and assets, so that an upgrade rewrites every page. */
export const DESIGN_STAMP: string = sha256(VERSION + Object.values(ASSETS).join(''));

const SHARED_PAGES = [
  ['index.html', 'Overview'],
  ['drift.html', 'Drift'],
  ['compare.html', 'Side by side'],
  ['syslog.html', 'Syslog'],
] as const;

/** Renders the page, with links that are relative to its `path` in the site. */
export function renderSitePage(path: string, page: Page): string {
  const top = '../'.repeat(path.split('/').length - 1);
  const links = SHARED_PAGES.map(([file, label]) => ({ label, href: top + file, current: file === path }));
  return renderPage({ ...page, links }, { styleHref: `${top}site.css`, scriptHref: `${top}site.js` });
}
