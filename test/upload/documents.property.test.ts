import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SECTION_NAMES } from '../../src/inventory/model.ts';
import { BrigError } from '../../src/system/errors.ts';
import { inventoryDocuments } from '../../src/upload/documents.ts';
import { PROPERTIES } from '../../src/upload/mapping.ts';
import { parseTarget } from '../../src/upload/target.ts';
import { indexDocument, mergeMapping } from './mappings.ts';

const mapping = mergeMapping(undefined, { dynamic: 'strict', properties: PROPERTIES });

test('whatever the sections hold, every document fits the mapping', () => {
  const key = fc.oneof(fc.constantFrom('name', 'size', 'hostname', 'options', 'a.b', '__proto__'), fc.string());
  const record = fc.dictionary(key, fc.jsonValue({ maxDepth: 2 }), { maxKeys: 4 });
  const section = fc.oneof(fc.jsonValue({ maxDepth: 2 }), record, fc.array(record, { maxLength: 3 }));
  const sections = fc.dictionary(fc.oneof(fc.constantFrom(...SECTION_NAMES, 'status', 'kind'), key), section, {
    maxKeys: 5,
  });
  fc.assert(
    fc.property(sections, (content) => {
      for (const { json } of inventoryDocuments({ ...content, uuid: 'u' })) indexDocument(mapping, JSON.parse(json));
    }),
  );
});

test('an address and an index give a target with no credentials, or a BrigError', () => {
  fc.assert(
    fc.property(
      fc.oneof(fc.string(), fc.webUrl({ authoritySettings: { withUserInfo: true } })),
      fc.string(),
      (address, index) => {
        let url = new URL('http://unset.invalid');
        try {
          url = new URL(parseTarget(address, index).server);
        } catch (error) {
          expect(error).toBeInstanceOf(BrigError);
        }
        expect(url.username + url.password).toBe('');
      },
    ),
  );
});
