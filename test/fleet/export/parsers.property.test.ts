import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Expression } from '../../../src/fleet/export/expression.ts';
import { DEFAULT_MAP, parseMap } from '../../../src/fleet/export/map.ts';
import { leavesOf, pathOf, treeOf } from '../../../src/fleet/export/tree.ts';
import { BrigError } from '../../../src/system/errors.ts';
import { mac } from './hosts.ts';

function valueOrBrigError(action) {
  try {
    action();
  } catch (error) {
    if (!(error instanceof BrigError)) throw error;
  }
}

const soup = (...words) =>
  fc
    .array(fc.oneof(fc.constantFrom(...words), fc.string({ maxLength: 2 })), { maxLength: 9 })
    .map((parts) => parts.join(''));

test('any map gives columns or a BrigError', () => {
  const text = fc.oneof(
    fc.string({ unit: 'binary' }),
    soup(DEFAULT_MAP, '\n', '=', '[options]\n', 'key', '"', ' # ', '//a'),
  );
  fc.assert(fc.property(text, (map) => valueOrBrigError(() => parseMap(map, 'map'))));
});

test('any expression gives matches or a BrigError', () => {
  const tree = treeOf('inventory', mac);
  const text = soup(
    '/',
    '//',
    '[',
    ']',
    '(',
    ')',
    '"',
    '*',
    '|',
    '..',
    '@name',
    'a b',
    '1',
    'count(',
    'namespace::',
    'id(',
    'cpus',
  );
  fc.assert(
    fc.property(text, (xpath) =>
      valueOrBrigError(() => {
        const expression = new Expression(xpath);
        JSON.stringify(expression.select(tree).map(({ node, value }) => [node && pathOf(node), value]));
        expression.finish();
      }),
    ),
  );
});

test('whatever the keys are, the path of a value selects it', () => {
  const key = fc.oneof(
    fc.string({ maxLength: 4 }),
    fc.string({ unit: 'binary', maxLength: 2 }),
    fc.constantFrom('or', 'div', 'text'),
  );
  const data = fc.dictionary(key, fc.oneof(fc.integer(), fc.dictionary(key, fc.array(fc.integer(), { maxLength: 2 }))));
  fc.assert(
    fc.property(data, (inventory) => {
      const tree = treeOf('inventory', inventory);
      for (const leaf of leavesOf(tree.root)) {
        expect(
          new Expression(pathOf(leaf)).select(tree).some(({ node }) => node === leaf),
          pathOf(leaf),
        ).toBe(true);
      }
    }),
  );
});
