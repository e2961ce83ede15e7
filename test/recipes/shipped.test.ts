import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { toolsOf } from '../../src/check/needs.ts';
import { TARGETS } from '../../src/executable/targets.ts';
import { loadCatalogue } from '../../src/recipes/catalogue.ts';
import { ZIG } from '../../src/recipes/compilers.ts';
import { resolveRecipes } from '../../src/recipes/resolve.ts';
import { ROOT } from '../support/index.ts';

/** No name for these was found in the National Vulnerability Database's records. */
const WITHOUT_CPE = ['autoconf', 'byacc', 'libstatgrab', 'meson', 'ninja'];

const catalogue = loadCatalogue();
const all = catalogue.definitions
  .map((definition) => definition.as({ target: 'linux-x64' }))
  .filter(({ name }) => !['default', 'python', 'rust'].includes(name));
const isFallback = ({ file }) => /_[\d.]+\.toml$/.test(file.path);
const recipes = all.filter((recipe) => !isFallback(recipe));
const names = recipes.map(({ name }) => name);
const namesWhere = (holds) => recipes.filter(holds).map(({ name }) => name);

test('each has a source, a licence, a smoke test, and a CPE where there is one', () => {
  expect(namesWhere(({ sources, license, test }) => !(sources.length > 0 && license && test))).toEqual([]);
  expect(namesWhere(({ cpe }) => !cpe).sort()).toEqual(WITHOUT_CPE);
});

test("each has Debian's source first and upstream's second, but for the wheels and those with Debian's patches", () => {
  const isUsual = ({ sources }) => sources.map((source) => 'debian' in source).join() === 'true,false';
  expect(namesWhere((recipe) => !isUsual(recipe)).sort()).toEqual(['cmake', 'expat', 'meson', 'tshark', 'zig']);
});

test('each says what it provides, and no two provide the same', () => {
  expect(namesWhere(({ provides }) => provides.length === 0)).toEqual([]);
  const things = recipes.flatMap(({ provides }) => provides);
  expect(things.filter((thing, index) => things.indexOf(thing) !== index)).toEqual([]);
});

test.each(TARGETS)('they all fit in one plan for %s', (target) => {
  const wanted = names.filter((name) => name !== ZIG);
  const planned = resolveRecipes(catalogue, wanted, target).recipes.map(({ name }) => name);
  expect(planned.sort()).toEqual(wanted.sort());
});

test('with a carried compiler and make, only Meson, Suricata and tshark need a tool of the machine', () => {
  const wanted = names.filter((name) => name !== ZIG && name !== 'make');
  const plan = resolveRecipes(catalogue, wanted, 'linux-x64', { substitutes: [ZIG, 'make'] });
  const needs = [...plan.recipes, ...plan.tools].flatMap((each) =>
    toolsOf(each).map((tool) => `${each.name}: ${tool}`),
  );
  expect([...new Set(needs)].sort()).toEqual([
    'meson: python3',
    'suricata: cargo',
    'suricata: rustc',
    'tshark: python3',
  ]);
});

test('each package of the default bundle has a version in a stable release of Debian', () => {
  const plan = resolveRecipes(catalogue, ['default'], 'linux-x64');
  const isStable = ({ sources }) => sources.some(({ suite }) => ['bookworm', 'trixie'].includes(suite));
  const planned = [...plan.recipes, ...plan.tools].filter(({ kind }) => kind === 'source');
  expect(planned.filter(isFallback)).toEqual([]);
  expect(planned.filter(({ name }) => !all.some((each) => each.name === name && isStable(each)))).toEqual([]);
});

test('the docs list each with its version', () => {
  const page = readFileSync(join(ROOT, 'docs/reference/shipped-recipes.md'), 'utf8');
  const rows = [...page.matchAll(/^\| `([\w-]+)` \| (\d\S*) \|/gm)].map(([, name, version]) => `${name} ${version}`);
  expect(rows.sort()).toEqual(recipes.map(({ name, version }) => `${name} ${version}`).sort());
});
