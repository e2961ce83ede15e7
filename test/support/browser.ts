import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll, afterEach, expect } from 'vitest';
import { which } from '../../src/system/which.ts';

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

export const PHONE = { viewport: { width: 360, height: 740 } };

let browser = null;
const visits = [];

// Whatever else a test checks, its pages must not have failed, opened a dialog or made a request to another host.
afterEach(async () => {
  const ended = visits.splice(0);
  await Promise.all(ended.map(({ page }) => page.context().close()));
  expect(ended.flatMap(({ faults }) => faults)).toEqual([]);
});

afterAll(async () => (await browser)?.close());

/** Opens a file, or a URL on loopback, in the Chromium on PATH. The page has the `requests` that it made. */
export async function openPage(place, options = {}) {
  browser ??= chromium.launch({ executablePath: which('chromium'), args: FLAGS });
  const page = await (await browser).newPage(options);
  page.setDefaultTimeout(90_000);
  const url = /^\w+:/.test(place) ? place : pathToFileURL(place).href;
  const origin = url.startsWith('file:') ? 'file:' : new URL(url).origin;
  const [requests, faults] = [[], []];
  page.on('request', (request) => {
    requests.push(request.url());
    if (!request.url().startsWith(origin)) faults.push(`asked for ${request.url()}`);
  });
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => ['error', 'warning'].includes(message.type()) && faults.push(message.text()));
  page.on('dialog', (dialog) => faults.push(`dialog: ${dialog.message()}`) && dialog.dismiss());
  visits.push({ page, faults });
  await page.goto(url);
  return Object.assign(page, { requests });
}

export function scrollsSideways(page) {
  return page.evaluate(() => document.documentElement.scrollWidth > document.documentElement.clientWidth);
}

/** The text of the table cells that reach past the right edge of the screen. */
export function cellsOffScreen(page) {
  return page.$$eval('td', (cells) =>
    cells
      .filter((cell) => cell.checkVisibility() && cell.getBoundingClientRect().right > innerWidth)
      .map((cell) => cell.textContent),
  );
}

/** The text of each cell of the rows that are not hidden. */
export function tableRows(page, selector) {
  return page.$$eval(`${selector} tbody tr:not([hidden])`, (rows) =>
    rows.map((row) => [...row.cells].map((cell) => cell.textContent)),
  );
}
