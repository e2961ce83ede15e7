// The uploads prove something only if the stand-in can say no.
import { expect, test } from 'vitest';
import { serve } from '../support/servers.ts';
import { indexDocument, mergeMapping } from './mappings.ts';
import { standIn } from './stand-in.ts';

const manyKeys = Object.fromEntries(Array.from({ length: 1001 }, (_, index) => [`key${index}`, index]));

test.each([
  ['a.b beside a.b.c', {}, { sysctl: { 'a.b': '1', 'a.b.c': '2' } }, 'failed to parse field [sysctl.a.b]'],
  ['a name with an empty part', {}, { 'a..b': 1 }, 'empty part'],
  ['over 1,000 fields', {}, manyKeys, 'Limit of total fields'],
  ['text where a number came first', {}, { list: [1, 'one'] }, 'of type [long]'],
  ['a value where an object is mapped', { properties: { host: { properties: {} } } }, { host: 'a' }, 'concrete value'],
  ['a bad date', { properties: { at: { type: 'date' } } }, { at: 'Monday' }, 'of type [date]'],
  ['an immense term', { properties: { a: { type: 'keyword' } } }, { a: 'x'.repeat(40_000) }, 'immense term'],
  ['too many nested objects', { properties: { a: { type: 'nested' } } }, { a: Array(10_001).fill({}) }, 'nested'],
  ['an unknown field of a strict mapping', { dynamic: 'strict' }, { a: 1 }, 'not allowed'],
  ['a metadata field', {}, { _id: 'a' }, 'metadata field'],
  ["one server's own type", { properties: { a: { type: 'flattened' } } }, {}, 'No handler for type'],
])('it rejects %s', (_, mapping, document, reason) => {
  expect(() => indexDocument(mergeMapping(undefined, mapping), document)).toThrow(reason);
});

test.each([
  ['no final newline', '{"create":{}}\n{}', 'application/x-ndjson', 400],
  ['a mapping type', '{"create":{"_type":"doc"}}\n{}\n', 'application/x-ndjson', 400],
  ['another content type', '{"create":{}}\n{}\n', 'text/plain', 406],
])('it rejects a bulk request with %s', async (_, body, type, status) => {
  const { url } = await serve(standIn().handle);
  expect((await fetch(`${url}/a/_bulk`, { method: 'POST', body, headers: { 'content-type': type } })).status).toBe(
    status,
  );
});
