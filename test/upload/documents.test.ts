import { expect, test } from 'vitest';
import { inventoryDocuments, resultsDocuments } from '../../src/upload/documents.ts';
import { PROPERTIES } from '../../src/upload/mapping.ts';
import { around, recordedProfiles, resultsOf } from '../report/results.ts';
import { inventoryOf } from '../support/fleet.ts';
import { lacksFixture } from '../support/index.ts';
import { indexDocument, mergeMapping } from './mappings.ts';

test.skipIf(lacksFixture('zeek'))(
  "Zeek's profiles fit the mapping, with a document for each block, function and stack",
  () => {
    const profiles = recordedProfiles('functions');
    const documents = [...resultsDocuments(resultsOf([['baseline', around(1), profiles]]), undefined)];
    const mapping = mergeMapping(undefined, { dynamic: 'strict', properties: PROPERTIES });
    const sources = documents.map(({ json }) => JSON.parse(json));
    for (const source of sources) indexDocument(mapping, source);

    const count = (wanted) => documents.filter(({ kind }) => kind === wanted).length;
    const functions = [...profiles.function_profile.functions, ...profiles.function_profile.summaries];
    expect(count('profile')).toBe(profiles.profile_log.blocks.length);
    expect(count('function')).toBe(functions.length);
    expect(count('stack')).toBe(functions.flatMap(({ stacks }) => stacks).length);
    expect(new Set(documents.map(({ id }) => id)).size).toBe(documents.length);
    expect(sources.flatMap(({ extra }) => extra ?? [])).toEqual([]);
    expect(sources.find(({ profile }) => profile?.network_time).profile.figures).toContainEqual({
      name: 'memory.total_bytes',
      value: expect.any(Number),
    });
  },
);

test("ids don't depend on the order of an inventory's keys", () => {
  const inventory = inventoryOf('web1', { sysctl: { a: '1', b: '2' }, packages: [{ name: 'a', version: '1' }] });
  const reversed = JSON.parse(JSON.stringify(inventory), (_, value) =>
    value?.constructor === Object ? Object.fromEntries(Object.entries(value).reverse()) : value,
  );
  const idsOf = (each) => new Set([...inventoryDocuments(each)].map(({ id }) => id));
  expect(idsOf(reversed)).toEqual(idsOf(inventory));
});
