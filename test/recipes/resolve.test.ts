import { expect, test } from 'vitest';
import { catalogueOf, loadCatalogue } from '../../src/recipes/catalogue.ts';
import { resolveRecipes } from '../../src/recipes/resolve.ts';
import { scratch } from '../support/index.ts';

function toml(id, depends = {}) {
  const [name, version] = id.split(' ');
  const lines = Object.entries(depends).map(([other, range]) => `${other} = "${range}"`);
  return `name = "${name}"\nversion = "${version}"\n[host]\nrun = "true"\n[depends]\n${lines.join('\n')}`;
}

function resolve(recipes, ...requests) {
  const files = Object.entries(recipes).map(([id, depends]) => [`${id}.toml`, Buffer.from(toml(id, depends))]);
  return idsOf(resolveRecipes(catalogueOf(new Map(files)), requests, 'linux'));
}

function idsOf({ recipes }) {
  return recipes.map(({ name, version }) => `${name} ${version}`);
}

const LIBS = { 'lib 1.9': {}, 'lib 1.10': {}, 'lib 2.0': {}, 'lib 3.0rc1': {} };

test('the highest release that satisfies every range is taken, dependencies first', () => {
  expect(resolve(LIBS, 'lib')).toEqual(['lib 2.0']);
  expect(resolve(LIBS, 'lib@3.0rc1')).toEqual(['lib 3.0rc1']);
  const recipes = { ...LIBS, 'a 1': { lib: '>=1' }, 'b 1': { lib: '<2' } };
  expect(resolve(recipes, 'lib', 'b', 'a')).toEqual(['lib 1.10', 'a 1', 'b 1']);
});

test('a version that leads to a conflict, a cycle or a missing recipe is given up', () => {
  const recipes = { ...LIBS, 'a 4': { gone: '*' }, 'a 3': { b: '*' }, 'a 2': { lib: '2' }, 'a 1': { lib: '1' } };
  expect(resolve({ ...recipes, 'b 1': { a: '*', lib: '1.9' } }, 'a', 'b')).toEqual(['lib 1.9', 'a 1', 'b 1']);
});

test('a conflict is explained by its chains', () => {
  const recipes = {
    ...LIBS,
    'top 1': { a: '*', b: '*' },
    'a 1': { lib: '>=2' },
    'b 1': { c: '*' },
    'c 1': { lib: '<2' },
  };
  expect(() => resolve(recipes, 'top')).toThrow(/top 1 -> a 1 -> lib >=2\n {2}top 1 -> b 1 -> c 1 -> lib <2$/);
});

test('a conflict is found without trying every combination of the packages that have no part in it', () => {
  const bystanders = Array.from({ length: 30 }, (_, index) => `p${index}`);
  const recipes = Object.fromEntries(
    bystanders.flatMap((name) => [1, 2, 3].map((version) => [`${name} ${version}`, {}])),
  );
  expect(() => resolve({ ...recipes, ...LIBS, 'a 1': { lib: '>=9' } }, ...bystanders, 'a')).toThrow(/a 1 -> lib >=9/);
});

test('a cycle is explained by its chain', () => {
  expect(() => resolve({ 'a 1': { b: '*' }, 'b 1': { c: '*' }, 'c 1': { a: '*' } }, 'a')).toThrow('a -> b -> c -> a');
  expect(() => resolve({ 'a 1': { a: '*' } }, 'a')).toThrow('cycle: a -> a');
});

test('a misspelt name gets a suggestion, and in a recipe its line', () => {
  const suggests = { exitCode: 2, hint: expect.stringContaining('Did you mean "lib"?') };
  expect(() => resolve(LIBS, 'lbi')).toThrow(expect.objectContaining(suggests));
  expect(() => resolve({ ...LIBS, 'a 1': { libb: '*' } }, 'a')).toThrow('a 1.toml:6: no recipe named "libb"');
  expect(() => resolve(LIBS, 'constructor')).toThrow('no recipe named');
});

test("the user's recipes come before the built-in ones, and the first folder wins a tie", () => {
  const [first, second] = [
    scratch({ 'x.toml': toml('zlib 0.1', { m4: '*' }) }),
    scratch({ 'y.TOML': toml('zlib 0.1') }),
  ];
  const catalogue = loadCatalogue([first, second]);
  expect(idsOf(resolveRecipes(catalogue, ['zlib'], 'linux'))).toEqual(['m4 1.4.19', 'zlib 0.1']);
  expect(idsOf(resolveRecipes(catalogue, ['zlib@1'], 'linux'))).toEqual(['zlib 1.3.2']);
});

test('a broken file stops only the plans that it may belong to', () => {
  const catalogue = loadCatalogue([scratch({ 'mine.toml': 'name = "zlib"\nversion = 2' })]);
  expect(idsOf(resolveRecipes(catalogue, ['m4'], 'linux'))).toEqual(['m4 1.4.19']);
  expect(() => resolveRecipes(catalogue, ['zlib'], 'linux')).toThrow('mine.toml:2');
});
