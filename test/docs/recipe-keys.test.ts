import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { recipeSchema } from '../../src/recipes/schema.ts';
import { ROOT } from '../support/index.ts';

function keysIn(schema) {
  if (typeof schema !== 'object' || schema === null) return [];
  return [...Object.keys(schema.properties ?? {}), ...Object.values(schema).flatMap(keysIn)];
}

test('every key of a recipe is in the docs', () => {
  const text = ['recipes', 'sources']
    .map((page) => readFileSync(join(ROOT, `docs/reference/${page}.md`), 'utf8'))
    .join();
  const keys = new Set(keysIn(z.toJSONSchema(recipeSchema, { io: 'input', unrepresentable: 'any' })));
  expect([...keys]).toEqual(expect.arrayContaining(['name', 'extra_args', 'platform']));
  const isTarget = (key) => key.includes('-');
  const isShown = (key) => new RegExp(`(\`\\[*|\\.|^)${key}(\\]*\`|\\.| =)`, 'm').test(text);
  expect([...keys].filter((key) => !isTarget(key) && !isShown(key))).toEqual([]);
});
