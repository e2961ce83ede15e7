// What all the pages of a site share.
import { sha256 } from '../../system/hash.ts';
import { VERSION } from '../../system/version.ts';
import script from '../browser/site.ts?browser';
import { GENERATED_LINE, type Page, renderPage } from '../page/layout.ts';
import pageStyle from '../styles/page.css?raw';
import siteStyle from '../styles/site.css?raw';
import { SEARCH_DATA } from './paths.ts';

/** A script or style sheet, with the line that marks it as generated. */
export function generatedCode(code: string): string {
  return `/* ${GENERATED_LINE} */\n${code}`;
}

export const ASSETS: Record<string, string> = {
  'site.css': generatedCode(pageStyle + siteStyle),
  'site.js': generatedCode(script),
};

/** Changes with Brig's version and assets, so that an upgrade rewrites every page. */
export const DESIGN_STAMP: string = sha256(VERSION + Object.values(ASSETS).join(''));

const SHARED_PAGES = [
  ['index.html', 'Overview'],
  ['search.html', 'Search'],
  ['drift.html', 'Drift'],
  ['compare.html', 'Side by side'],
  ['syslog.html', 'Syslog'],
] as const;

/** The files that depend on all the hosts, or on none. */
export const SHARED_FILES: readonly string[] = [
  ...SHARED_PAGES.map(([file]) => file),
  SEARCH_DATA,
  ...Object.keys(ASSETS),
];

/** Renders the page, with links that are relative to its `path` in the site. */
export function renderSitePage(path: string, page: Page): string {
  const top = '../'.repeat(path.split('/').length - 1);
  const links = SHARED_PAGES.map(([file, label]) => ({ label, href: top + file, current: file === path }));
  return renderPage({ ...page, links }, { styleHref: `${top}site.css`, scriptHref: `${top}site.js` });
}
