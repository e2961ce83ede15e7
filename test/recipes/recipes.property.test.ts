import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import semver from 'semver';
import { expect, test } from 'vitest';
import { catalogueOf } from '../../src/recipes/catalogue.ts';
import { parseRecipe } from '../../src/recipes/parse.ts';
import { resolveRecipes } from '../../src/recipes/resolve.ts';
import { compareVersions, satisfies } from '../../src/recipes/versions.ts';
import { BrigError } from '../../src/system/errors.ts';
import { ROOT } from '../support/index.ts';

const VALID = readFileSync(join(ROOT, 'recipes/flex.toml'), 'utf8');
const fragment = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.constantFrom('\n__proto__ = 1\n', '"', '[', '\n[os]\n', '\n'),
);
const mutated = fc
  .tuple(fc.nat(VALID.length), fc.nat(30), fragment)
  .map(([at, cut, text]) => VALID.slice(0, at) + text + VALID.slice(at + cut));

test('any text is a recipe, or an error with a line and a remedy', () => {
  fc.assert(
    fc.property(fc.oneof(fc.string(), mutated), (text) => {
      try {
        expect(parseRecipe({ path: 'r.toml', text, readPatch: () => Buffer.alloc(0) }).name).toMatch(/^\w/);
      } catch (error) {
        expect(error).toBeInstanceOf(BrigError);
        expect(error.message).toMatch(/^r\.toml:\d+: /);
        expect(error.hint).toBeTruthy();
      }
    }),
  );
});

const numbers = (least) => fc.array(fc.nat(3), { minLength: least, maxLength: 3 }).map((parts) => parts.join('.'));
const comparator = fc
  .tuple(fc.constantFrom('', '=', '<', '<=', '>', '>=', '^', '~'), numbers(1))
  .map((pair) => pair.join(''));

test('on plain versions, ranges mean what semver says', () => {
  fc.assert(
    fc.property(numbers(3), comparator, fc.constantFrom(' ', ' || '), comparator, (version, ...parts) => {
      expect(satisfies(version, parts.join(''))).toBe(semver.satisfies(version, parts.join('')));
    }),
  );
});

test('any two spellings have one order', () => {
  const spelling = fc.oneof(fc.string(), fc.stringMatching(/^v?[0-9.]{1,6}[-~_+]?[a-z]{0,3}[0-9]?$/));
  fc.assert(
    fc.property(spelling, spelling, (a, b) => {
      expect(Math.sign(compareVersions(a, b)) + Math.sign(compareVersions(b, a))).toBe(0);
      expect(satisfies(a, b)).toBeTypeOf('boolean');
    }),
  );
});

test('a plan is found exactly when trying every combination finds one', () => {
  const names = ['a', 'b', 'c', 'd'];
  const depends = fc.dictionary(fc.constantFrom(...names), fc.constantFrom('*', '1', '2'), { maxKeys: 2 });
  fc.assert(
    fc.property(fc.array(depends, { minLength: 8, maxLength: 8 }), (tables) => {
      const tableOf = (name, version) => Object.entries(tables[names.indexOf(name) * 2 + version - 1]);
      const files = names.flatMap((name) =>
        [1, 2].map((version) => {
          const lines = tableOf(name, version).map(([other, range]) => `depends.${other} = "${range}"`);
          const text = [`name = "${name}"`, `version = "${version}"`, 'host.run = "true"', ...lines].join('\n');
          return [`${name}${version}.toml`, Buffer.from(text)];
        }),
      );
      const works = (versionOf, name, above = []) =>
        !above.includes(name) &&
        tableOf(name, versionOf(name)).every(
          ([other, range]) => satisfies(String(versionOf(other)), range) && works(versionOf, other, [...above, name]),
        );
      const possible = Array.from({ length: 16 }).some((_, bits) =>
        works((name) => 1 + ((bits >> names.indexOf(name)) & 1), 'a'),
      );
      const resolve = () => resolveRecipes(catalogueOf(new Map(files)), ['a'], 'linux').recipes;
      if (!possible) return void expect(resolve).toThrow(BrigError);
      const recipes = resolve();
      expect(works((name) => Number(recipes.find((recipe) => recipe.name === name).version), 'a')).toBe(true);
    }),
  );
});
