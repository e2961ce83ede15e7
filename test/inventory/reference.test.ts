import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SECTION_NAMES } from '../../src/inventory/model.ts';
import { COMMANDS } from '../../src/inventory/probe/commands.ts';
import { referencePage } from '../../src/inventory/reference.ts';
import { inventory, sections } from '../../src/inventory/schema.ts';
import { ROOT } from '../support/index.ts';
import { replay, SERVER, SERVER_INDEX } from './support.ts';

test('the reference page is what the schema generates', async () => {
  await expect(referencePage()).toMatchFileSnapshot(join(ROOT, 'docs/reference/inventory.md'));
});

test('the schema describes every section, and every key that gather writes', async () => {
  expect(SECTION_NAMES).toEqual(Object.keys(sections));
  const host = await replay('Linux', SERVER, SERVER_INDEX);
  expect(inventory.parse(host)).toEqual(host);
});

test("gather's page names every section and command", () => {
  const page =
    readFileSync(join(ROOT, 'docs/guides/gather.md'), 'utf8') +
    readFileSync(join(ROOT, 'docs/reference/recordings.md'), 'utf8');
  expect([...SECTION_NAMES, ...Object.keys(COMMANDS)].filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});
