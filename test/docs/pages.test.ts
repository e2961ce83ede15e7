// Runs the commands that the docs show. A page's ```sh blocks run in order in one empty folder, after PAGE.setup.sh
// if there is one. Blocks fenced ```sh not-run need a network, other hosts or minutes, so only their words are checked.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { unknownWords } from '../support/commands.ts';
import { BIN, exec, ROOT, scratch } from '../support/index.ts';

const pages = [
  'README.md',
  'CONTRIBUTING.md',
  'CHANGELOG.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true }).map((file) => `docs/${file}`),
].filter((file) => file.endsWith('.md'));

test('a flag or command that does not exist is noticed', () => {
  const script = 'x && ./configure --form a # --b\nbrig bundle verfy\ngather -o "--c" | tar --d';
  expect(unknownWords(script)).toEqual(['brig configure: --form', 'brig bundle: verfy']);
});

test('the index links to every page, and no two pages have one topic', () => {
  const index = readFileSync(join(ROOT, 'docs/README.md'), 'utf8');
  const others = pages.filter((page) => page.startsWith('docs/') && page !== 'docs/README.md');
  expect(others.filter((page) => !index.includes(`(${page.slice('docs/'.length)})`))).toEqual([]);
  expect(new Set(others.map((page) => basename(page))).size).toBe(others.length);
});

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(file) {
  const headings = [...readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm)];
  return headings.map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

describe.each(pages)('%s', (page) => {
  const text = readFileSync(join(ROOT, page), 'utf8');
  const blocks = [...text.matchAll(/^( *)```sh( not-run)?\n(.*?)^\1```/gms)].map(([, indent, notRun, script]) => ({
    runs: !notRun,
    script: script.replace(new RegExp(`^${indent}`, 'gm'), ''),
  }));

  test('names only flags, commands and files that exist', () => {
    expect(blocks.flatMap(({ script }) => unknownWords(script))).toEqual([]);
    const links = [...text.matchAll(/\]\((?!\w+:|#)([^)#\s]+)[^)]*\)/g)].map((match) => match[1]);
    expect(links.filter((link) => !existsSync(join(ROOT, dirname(page), link)))).toEqual([]);
  });

  test('links only to headings that exist', () => {
    const links = [...text.matchAll(/\]\(([\w./-]*)#([^)]+)\)/g)];
    const isThere = ([, file, anchor]) => anchorsOf(join(ROOT, dirname(page), file || basename(page))).includes(anchor);
    expect(links.filter((link) => !isThere(link)).map(([link]) => link)).toEqual([]);
  });

  if (!blocks.some(({ runs }) => runs)) return;
  test('shows commands that work', async () => {
    const setup = join(ROOT, 'test/docs', `${basename(page, '.md')}.setup.sh`);
    const scripts = blocks.filter(({ runs }) => runs).map(({ script }) => script);
    const home = scratch();
    const xdg = { XDG_CACHE_HOME: '', XDG_DATA_HOME: '', XDG_CONFIG_HOME: '' };
    const { code, stderr } = await exec(
      'sh',
      ['-exc', [existsSync(setup) ? readFileSync(setup, 'utf8') : '', ...scripts].join('\n')],
      {
        cwd: scratch(),
        env: { ROOT, HOME: home, ...xdg, PATH: `${BIN}:${process.env.PATH}` },
      },
    );
    expect(code, stderr.slice(-3000)).toBe(0);
  }, 300_000);
});
