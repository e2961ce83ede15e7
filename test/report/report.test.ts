import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { cellsOffScreen, openPage, PHONE, scrollsSideways, tableRows } from '../support/browser.ts';
import { inventoryOf } from '../support/fleet.ts';
import { brig, lacksFixture, lacksTool, scratch } from '../support/index.ts';
import { around, recordedProfiles, resultsOf, steadyResultsOf } from './results.ts';

const MARKUP = '</script><img src=x onerror=alert(1)> | *b*';
const FORMULA = '=HYPERLINK("x")';
const TRIALS = [
  ['baseline', around(1)],
  [MARKUP, around(2)],
  [FORMULA, around(2)],
  ['w'.repeat(200), around(2.2)],
];
/** With two workers, the interval of the time on packets holds zero. */
function withUnboundedRate() {
  const results = steadyResultsOf([['baseline', 1, 1]]);
  const [{ runs, startup, steady }] = results.trials;
  const unbounded = {
    ...steady,
    packets_per_second_low: 6871,
    packets_per_second_high: null,
    bits_per_second_high: null,
  };
  results.trials[0].scaling = [steady, unbounded].map((rate, index) => ({
    workers: index + 1,
    runs,
    startup,
    steady: rate,
  }));
  return results;
}

const FILES = {
  'old.json': resultsOf(TRIALS),
  'new.json': resultsOf([['baseline', around(1.5)], ...TRIALS.slice(1)], { kernel: MARKUP }),
  'host.json': inventoryOf(MARKUP, { users: [{ name: FORMULA, uid: 7 }], memory: 2 ** 33 }),
  'other-host.json': inventoryOf('other', { users: [], memory: 2 ** 33 }),
  'newer.json': resultsOf(TRIALS, { format: 99 }),
  'workers.json': withUnboundedRate(),
  'list.json': [],
};
const cwd = scratch(Object.fromEntries(Object.entries(FILES).map(([name, value]) => [name, JSON.stringify(value)])));
const report = (line, options) => brig(['report', ...line.split(' ')], { cwd, ...options });

async function pageOf(files, options, input) {
  const output = join(scratch(), 'report.html');
  const { code, stderr } = await report(`${files} -o ${output}`, { input });
  expect(code, stderr).toBe(0);
  return openPage(output, options);
}

describe('tables', () => {
  test('CSV has exact figures, and no formula', async () => {
    const lines = (await report('old.json --format csv')).stdout.split('\r\n');
    expect(lines[0]).toMatch(/^trial,label,trace,state,runs,proven,wall_seconds,/);
    expect(lines[3]).toMatch(/^trial-2,"'=HYPERLINK\(""x""\)",trace-1,ok,6,true,2,1.96,2.04,/);
    expect((await report('host.json -f CSV --table users')).stdout).toBe(`name,uid\r\n"'=HYPERLINK(""x"")",7\r\n`);
  });

  test('Markdown, chosen by the extension, keeps names as text', async () => {
    await report('old.json -o out.md');
    const text = readFileSync(join(cwd, 'out.md'), 'utf8');
    expect(text).toContain('| &lt;/script&gt;&lt;img src=x onerror=alert(1)&gt; \\| \\*b\\* (trial-1) | 2 s ');
    expect(text.match(/^#+ .*/gm)).toEqual([
      '# zeek 1.0',
      '## Trials',
      '## Protocol mix',
      '## Host',
      '## Provenance',
      '## Runs',
    ]);
  });

  test('JSON has the answer and every table', async () => {
    const { kind, answer, tables } = JSON.parse((await report('old.json new.json --json')).stdout);
    expect([kind, answer[0]]).toEqual([
      'comparison',
      expect.stringMatching(/^new is as fast as old.* with the whole configuration/),
    ]);
    expect(answer).toContainEqual(expect.stringMatching(/^new is slower than old in 1 of 4 trials/));
    expect(tables.trials[0]).toMatchObject({ wall_seconds_before: 1, wall_seconds_after: 1.5, wall_verdict: 'higher' });
    expect(tables.differences).toMatchObject([{ section: 'system', item: 'kernel', before: '6.1', after: MARKUP }]);
  });

  test('a report that may name the machine is for its owner alone', async () => {
    await report('host.json -o host.html');
    expect(statSync(join(cwd, 'host.html')).mode & 0o077).toBe(0);
  });
});

test.each([
  ['gone.bz2', 'gone.bz2: no such file'],
  ['list.json', 'neither benchmark results nor an inventory'],
  ['newer.json', 'newer'],
  ['old.json host.json', "host.json: an inventory can't be compared"],
  ['old.json -o old.json', 'would replace this file'],
  ['old.json -o report.pdf', "can't write pdf"],
  ['old.json --format pdf', 'Give html, markdown, csv or json.'],
  ['old.json -f csv --table nope', 'Its tables are: trials, '],
])('brig report %s is refused', async (line, message) => {
  expect(await report(line)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
});

describe.skipIf(lacksTool('chromium'))('in a browser', () => {
  test.each(['old.json', 'old.json new.json', 'host.json', 'host.json other-host.json'])(
    '%s is one file that fits a phone, in which markup stays text',
    async (files) => {
      const page = await pageOf(files, PHONE);
      expect(await page.textContent('body')).toContain(MARKUP);
      expect(await page.locator('img').count()).toBe(0);
      expect(await page.locator('figure.chart svg').count()).toBe(await page.locator('figure.chart').count());
      expect([await scrollsSideways(page), await cellsOffScreen(page)]).toEqual([false, []]);
      expect(page.requests).toEqual([page.url()]);
    },
  );

  test('a rate with no upper bound is an arrow from its lower one, and each chart over time has a table', async () => {
    const page = await pageOf('workers.json');
    expect(await page.textContent('#scaling svg')).toContain('6,871 or more');
    const boxes = (selector) =>
      page.$$eval(`#scaling ${selector}`, (all) =>
        all.map((mark) => mark.getBBox()).map(({ x, width }) => ({ x, width })),
      );
    const [[bar, ...otherBars], [, arrow]] = [
      await boxes('[stroke-width="13"] line'),
      await boxes('[aria-label="link"] > path'),
    ];
    expect([(arrow.x - bar.x) / bar.width, otherBars]).toEqual([expect.closeTo(6.871, 1), []]);
    expect(await page.locator('#timeline figure + details table').count()).toBe(
      await page.locator('#timeline figure').count(),
    );
    expect(await page.textContent('#timeline table tbody')).toMatch(/^baseline51.2 MiB.*25.6 MiB.*51.2 MiB/);
    expect(await page.locator('#protocols figure + details tbody tr').count()).toBe(100);
  });

  test('it leads with the answer, draws costs to scale, and prints dark on light even in dark mode', async () => {
    const page = await pageOf('old.json', { colorScheme: 'dark' });
    expect(await page.textContent('main > :first-child p')).toBe(`${MARKUP} costs the most: +1 s (+100%).`);
    const [first, third, ...others] = await page.$$eval('#cost figure:first-child [stroke-width="13"] line', (bars) =>
      bars.map((bar) => bar.x2.baseVal.value - bar.x1.baseVal.value),
    );
    // The second trial's interval holds zero, so it has no bar.
    expect([third / first, others]).toEqual([expect.closeTo(0.2, 2), []]);
    const boxes = (selector) =>
      page.$$eval(`#cost figure:first-child ${selector}`, (marks) =>
        marks.map((mark) => mark.getBoundingClientRect().toJSON()),
      );
    const [words, tracks] = [await boxes('[aria-label="text"] text'), await boxes('[stroke-width="21"] line')];
    const touches = ({ top, bottom }) => tracks.some(({ y }) => top < y + 10.5 && bottom > y - 10.5);
    expect([words.length, tracks.length, words.filter(touches)]).toEqual([6, 3, []]);
    const brightness = () =>
      page.$eval('#cost svg', (chart) =>
        [getComputedStyle(document.body).backgroundColor, getComputedStyle(chart).color].map(
          (colour) => Number(colour.match(/\d+/)) > 128,
        ),
      );
    expect(await brightness()).toEqual([false, true]);
    await page.emulateMedia({ media: 'print' });
    expect(await brightness()).toEqual([true, false]);
  });

  test.skipIf(lacksFixture('zeek'))("Zeek's recorded profiles give a table and a flame graph that zooms", async () => {
    const trials = [
      ['baseline', around(1), recordedProfiles('functions-flat')],
      ['http', around(2), recordedProfiles('functions')],
    ];
    const page = await pageOf('-', {}, JSON.stringify(resultsOf(trials)));
    expect((await tableRows(page, '.panel:not([hidden])'))[0][0]).toBe('HTTP::set_state');
    const frame = page.locator('.flame span[title^="zeek_init:"]');
    const share = async () => (await frame.boundingBox()).width / (await page.locator('.flame').boundingBox()).width;
    expect(await share()).toBeLessThan(0.95);
    await frame.click();
    expect(await share()).toBeCloseTo(1);
    expect(await page.locator('#timeline svg').count()).toBe(4);
    await page.selectOption('.picker select', 'baseline');
    expect(await page.innerText('#functions')).toContain('no call stacks');
  });

  test.skipIf(lacksTool('tcpdump'))('a real benchmark reads the same from its folder and its package', async () => {
    for (const line of [
      'traces make --size 200K -o t.pcap',
      'benchmark --engine tcpdump -r t.pcap --runs 2 -s real',
      'package -t real',
    ]) {
      expect((await brig(line.split(' '), { cwd })).code).toBe(0);
    }
    const [folder, packed] = await Promise.all(
      ['real', 'benchmark-output.bz2'].map(
        async (file) => JSON.parse((await report(`${file} --json`)).stdout).tables.trials,
      ),
    );
    expect(packed).toEqual(folder.map((trial) => ({ ...trial, trace: 'trace-1' })));
    const page = await pageOf('benchmark-output.bz2');
    expect(await tableRows(page, '#cost')).toHaveLength(packed.length);
    expect(await page.textContent('#protocols')).toContain('TCP');
  });
});
