// The part of the search API that marking the latest inventory uses.
import { Rejection } from './mappings.ts';

const valueAt = (source, path) =>
  path in source ? source[path] : path.split('.').reduce((part, key) => part?.[key], source);

function matches(query, source) {
  const [[type, body]] = Object.entries(query);
  const [[field, wanted]] = Object.entries(body);
  const holds = (part) => matches(part, source);
  if (type === 'term') return valueAt(source, field) === wanted;
  if (type === 'terms') return wanted.includes(valueAt(source, field));
  if (type === 'exists') return valueAt(source, wanted) !== undefined;
  if (type !== 'bool') throw new Rejection(400, 'parsing_exception', `unknown query [${type}]`);
  const { filter = [], must_not = [], should = [], minimum_should_match = 0 } = body;
  return filter.every(holds) && !must_not.some(holds) && should.filter(holds).length >= minimum_should_match;
}

export function search(_index, documents, { query, size = 10, aggs = {} }) {
  if (size > 10_000) throw new Rejection(400, 'illegal_argument_exception', 'Result window is too large');
  const found = [...documents].filter(([_id, source]) => matches(query, { _id, ...source }));
  const bucketsOf = ({ terms: { field, size: most = 10 } }) => ({
    buckets: [...new Set(found.map(([, source]) => valueAt(source, field)))].slice(0, most).map((key) => ({ key })),
  });
  return {
    hits: { hits: found.slice(0, size).map(([_id, _source]) => ({ _index, _id, _source })) },
    aggregations: Object.fromEntries(Object.entries(aggs).map(([name, aggregation]) => [name, bucketsOf(aggregation)])),
  };
}
