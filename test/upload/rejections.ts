// Requests that a search server refuses, each with words from its answer. The stand-in and a real OpenSearch get them all.
import { expect, test } from 'vitest';

const manyKeys = Object.fromEntries(Array.from({ length: 1001 }, (_, index) => [`key${index}`, index]));
const only = (field) => ({ properties: { a: field } });

/** A name, the index's mapping, a document, and the reason. */
const BAD_DOCUMENTS = [
  ['a.b beside a.b.c', {}, { sysctl: { 'a.b': '1', 'a.b.c': '2' } }, 'non object mapping [sysctl.a.b]'],
  ['a name with an empty part', {}, { 'a..b': 1 }, 'mapper_parsing_exception'],
  ['over 1,000 fields', {}, manyKeys, 'Limit of total fields'],
  ['text where a number came first', {}, { list: [1, 'one'] }, '[long]'],
  ['a value where an object is mapped', only({ properties: {} }), { a: 'a' }, 'concrete value'],
  ['a bad date', only({ type: 'date' }), { a: 'Monday' }, 'of type [date]'],
  ['an immense term', only({ type: 'keyword' }), { a: 'x'.repeat(40_000) }, 'immense term'],
  ['too many nested objects', only({ type: 'nested' }), { a: Array(10_001).fill({}) }, 'nested'],
  ['an unknown field of a strict mapping', { dynamic: 'strict' }, { a: 1 }, 'not allowed'],
  ['a metadata field', {}, { _id: 'a' }, 'metadata field'],
  ["one server's own type", only({ type: 'flattened' }), {}, 'No handler for type'],
];

/** A name, the body, its content type, and the status. */
const BAD_BULKS = [
  ['no final newline', '{"create":{}}\n{}', 'application/x-ndjson', 400],
  ['a mapping type', '{"create":{"_type":"doc"}}\n{}\n', 'application/x-ndjson', 400],
  ['another content type', '{"create":{}}\n{}\n', 'text/plain', 406],
  ['no body', '', 'application/x-ndjson', 400],
];

/** A name, the index's mapping, and a later one that conflicts with it. */
const BAD_MAPPINGS = [
  [
    'a keyword to a date',
    only({ type: 'keyword' }),
    only({ type: 'date' }),
    'cannot be changed from type [keyword] to [date]',
  ],
  ['an object to nested', only({ properties: {} }), only({ type: 'nested' }), 'non-nested to nested'],
];

/** Defines the tests. `call(method, path, body, type)` gives the answer's JSON, with its `httpStatus`. */
export function testRejections(call) {
  let count = 0;
  const newIndex = async (mappings) => {
    const path = `/rejections-${++count}`;
    return { path, ...(await call('PUT', path, { mappings })) };
  };
  const refuses = (answer, reason) => expect(JSON.stringify(answer.error)).toContain(reason);

  test.each(BAD_DOCUMENTS)('it rejects %s', async (_, mapping, document, reason) => {
    const index = await newIndex(mapping);
    if (index.error) return refuses(index, reason);
    const body = `{"create":{}}\n${JSON.stringify(document)}\n`;
    const { httpStatus, items } = await call('POST', `${index.path}/_bulk`, body, 'application/x-ndjson');
    expect([httpStatus, items[0].create.status]).toEqual([200, 400]);
    refuses(items[0].create, reason);
  });

  test.each(BAD_BULKS)('it rejects a bulk request with %s', async (_, body, type, status) => {
    expect((await call('POST', '/any/_bulk', body, type)).httpStatus).toBe(status);
  });

  test.each(BAD_MAPPINGS)('it does not change %s', async (_, mapping, later, reason) => {
    const answer = await call('PUT', `${(await newIndex(mapping)).path}/_mapping`, later);
    expect(answer.httpStatus).toBe(400);
    refuses(answer, reason);
  });

  test('it does not create an index or a document twice, or update one that is missing', async () => {
    const { path } = await newIndex({});
    refuses(await call('PUT', path, {}), 'resource_already_exists_exception');
    const lines = ['create', 'create', 'update', 'update'].map(
      (action, at) =>
        `{"${action}":{"_id":"${at < 3 ? 'a' : 'b'}"}}\n${action === 'create' ? '{"a":1}' : '{"doc":{"a":1}}'}\n`,
    );
    const { items } = await call('POST', `${path}/_bulk`, lines.join(''), 'application/x-ndjson');
    const results = items.flatMap(Object.values).map(({ status, result }) => `${status} ${result}`);
    expect(results).toEqual(['201 created', '409 undefined', '200 noop', '404 undefined']);
  });
}
