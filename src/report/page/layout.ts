// The layout that every page shares.
import { createHash } from 'node:crypto';
import { VERSION } from '../../system/version.ts';
import { type Content, type Html, html, render, scriptElement, styleElement } from './html.ts';

/** A page carries its style and script inside it, or links to the files that a whole site shares. */
export type Assets = { style: string; script: string } | { styleHref: string; scriptHref: string };

export interface Link {
  label: string;
  href: string;
  current?: boolean;
}

export interface Section {
  id: string;
  title: string;
  /** A sentence on how to read the section. */
  note?: Content;
  body: Content;
}

export interface Page {
  /** What sort of page this is, shown above the title. */
  kind: string;
  title: string;
  subtitle?: Content;
  /** The other pages of a site. */
  links?: readonly Link[];
  /** What comes before the sections: the answer, and the main figures. */
  lead?: Content;
  sections: readonly (Section | false | undefined)[];
}

/** A page with this many sections or more gets a table of contents. */
const CONTENTS_FROM = 4;

export function renderPage(page: Page, assets: Assets): string {
  const sections = page.sections.filter((section): section is Section => Boolean(section));
  const contents = sections.map(({ id, title }) => ({ label: title, href: `#${id}` }));
  const inline = 'script' in assets;
  return render(html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${securityPolicy(assets)}">
<meta name="generator" content="Brig ${VERSION}">
<title>${page.title} · ${page.kind}</title>
<link rel="icon" href="data:,">
${inline ? styleElement(assets.style) : html`<link rel="stylesheet" href="${assets.styleHref}">`}
</head>
<body>
${page.links && navigation('site', 'Site', page.links)}
<header>
<p class="kind">${page.kind}</p>
<h1>${page.title}</h1>
${page.subtitle && html`<p class="subtitle">${page.subtitle}</p>`}
</header>
<main>
${page.lead}
${sections.length >= CONTENTS_FROM && navigation('contents', 'Contents', contents)}
${sections.map(renderSection)}
</main>
<footer>Written by Brig ${VERSION}. Times are UTC.</footer>
${inline ? scriptElement(assets.script) : html`<script src="${assets.scriptHref}"></script>`}
</body>
</html>
`);
}

/** The Content-Security-Policy, which blocks network requests and every script but Brig's. */
function securityPolicy(assets: Assets): string {
  const rules = "default-src 'none'; base-uri 'none'; form-action 'none'";
  if ('script' in assets) {
    const hash = createHash('sha256').update(assets.script).digest('base64');
    return `${rules}; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-${hash}'`;
  }
  return `${rules}; img-src 'self' file: data:; style-src 'self' file: 'unsafe-inline'; script-src 'self' file:`;
}

function navigation(className: string, label: string, links: readonly Link[]): Html {
  const items = links.map(
    (link) => html`<a href="${link.href}"${link.current && html` aria-current="page"`}>${link.label}</a>`,
  );
  return html`<nav class="${className}" aria-label="${label}">${items}</nav>`;
}

function renderSection({ id, title, note, body }: Section): Html {
  return html`<section id="${id}"><h2>${title}</h2>${note && html`<p class="note">${note}</p>`}${body}</section>\n`;
}
