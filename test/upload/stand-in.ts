// Stands in for Elasticsearch or OpenSearch: creating an index, updating its mapping, the bulk API, and the searches
// that Brig makes. test/slow/opensearch.slow.ts checks that it answers as a real OpenSearch does.
import { indexDocument, mergeMapping, Rejection } from './mappings.ts';
import { search } from './search.ts';

const illegal = (reason) => new Rejection(400, 'illegal_argument_exception', reason);
const errorOf = ({ type, message }) => ({ type, reason: message });

/**
 * Options: `product`; `authorization`, the one header that is accepted; `maxBytes`, over which a bulk request gets a 413,
 * or with `hangUp` a closed connection; `onBulk(number, response)`, which may answer instead; `onItem(document)`, which may
 * return a Rejection; `forbidden`, a pattern of the paths that get a 403.
 */
export function standIn(options = {}) {
  const { product = 'Elasticsearch', authorization, maxBytes = 100 * 2 ** 20, hangUp, forbidden } = options;
  const indices = new Map();
  const state = {
    indices,
    bulkSizes: [],
    unmapped: new Set(),
    documents: (name = 'benchmark') => [...(indices.get(name)?.documents.values() ?? [])],
  };

  function createIndex(name, { mappings = {}, settings: _settings, aliases: _aliases, ...unknown }) {
    if (/[A-Z\\/*?"<>| ,#:]|^[-_+]|^\.\.?$/.test(name) || Buffer.byteLength(name) > 255) {
      throw new Rejection(400, 'invalid_index_name_exception', `Invalid index name [${name}]`);
    }
    if (Object.keys(unknown).length > 0) throw new Rejection(400, 'parse_exception', 'unknown key for create index');
    // Elasticsearch comes with these templates.
    if (product === 'Elasticsearch' && /^(logs|metrics)-.*-/.test(name)) {
      throw illegal(
        `cannot create index with name [${name}], because it matches a template that creates data streams only`,
      );
    }
    if (indices.has(name))
      throw new Rejection(400, 'resource_already_exists_exception', `index [${name}] already exists`);
    indices.set(name, { mapping: mergeMapping(undefined, mappings), documents: new Map() });
    return { acknowledged: true, shards_acknowledged: true, index: name };
  }

  function putMapping(name, mapping) {
    const index = indexNamed(name);
    index.mapping = mergeMapping(index.mapping, mapping);
    return { acknowledged: true };
  }

  function indexNamed(name) {
    if (!indices.has(name)) throw new Rejection(404, 'index_not_found_exception', `no such index [${name}]`);
    return indices.get(name);
  }

  function update({ _index, _id }, { doc }) {
    const { documents } = indexNamed(_index);
    const old = documents.get(_id);
    if (!old) throw new Rejection(404, 'document_missing_exception', `[${_id}]: document missing`);
    documents.set(_id, { ...old, ...doc });
    return { status: 200, result: Object.keys(doc).every((key) => old[key] === doc[key]) ? 'noop' : 'updated' };
  }

  /** A search sees the documents as they were at the last refresh. */
  function refresh(name) {
    indexNamed(name).searchable = new Map(indexNamed(name).documents);
    return { _shards: { total: 1, successful: 1, failed: 0 } };
  }

  function write(action, { _index, _id }, source) {
    if (action === 'update') return update({ _index, _id }, parse(source));
    if (!indices.has(_index)) createIndex(_index, {});
    const index = indices.get(_index);
    const document = parse(source);
    const verdict = options.onItem?.(document);
    if (verdict) throw verdict;
    const { mapping, unmapped } = indexDocument(index.mapping, document);
    const existed = index.documents.has(_id);
    if (existed && action === 'create') {
      throw new Rejection(
        409,
        'version_conflict_engine_exception',
        `[${_id}]: version conflict, document already exists`,
      );
    }
    index.mapping = mapping;
    index.documents.set(_id, document);
    for (const path of unmapped) state.unmapped.add(path);
    return existed ? { status: 200, result: 'updated' } : { status: 201, result: 'created' };
  }

  function bulk(name, body) {
    if (body === '') throw new Rejection(400, 'parse_exception', 'request body is required');
    if (!body.endsWith('\n')) throw illegal('The bulk request must be terminated by a newline [\\n]');
    const lines = body.slice(0, -1).split('\n');
    const operations = lines.flatMap((line, at) =>
      at % 2 === 0 ? [[...readAction(line, at + 1, name), lines[at + 1]]] : [],
    );
    const items = operations.map(([action, metadata, source]) => {
      try {
        return { [action]: { ...metadata, ...write(action, metadata, source) } };
      } catch (error) {
        if (!(error instanceof Rejection)) throw error;
        return { [action]: { ...metadata, status: error.status, error: errorOf(error) } };
      }
    });
    return { took: 1, errors: items.some((item) => Object.values(item)[0].error), items };
  }

  function route({ method, url, headers }, body) {
    if (authorization && headers.authorization !== authorization) {
      throw new Rejection(401, 'security_exception', `unable to authenticate with [${headers.authorization}]`);
    }
    if (forbidden?.test(url)) throw new Rejection(403, 'security_exception', `action on [${url}] is unauthorized`);
    if (!/^application\/(json|x-ndjson)\b/.test(headers['content-type'])) {
      throw new Rejection(406, 'media_type_header_exception', 'Content-Type header is not supported');
    }
    const [, name, endpoint = ''] = url.split('/').map(decodeURIComponent);
    if (method === 'PUT' && endpoint === '') return createIndex(name, parse(body));
    if (method === 'PUT' && endpoint === '_mapping') return putMapping(name, parse(body));
    if (method === 'POST' && endpoint === '_bulk') return bulk(name, body);
    if (method === 'POST' && endpoint === '_refresh') return refresh(name);
    if (method === 'POST' && endpoint === '_search')
      return search(name, indexNamed(name).searchable ?? [], parse(body));
    throw illegal(`no handler found for uri [${url}] and method [${method}]`);
  }

  async function handle(request, response) {
    if (request.url.endsWith('/_bulk')) {
      const size = Number(request.headers['content-length']);
      state.bulkSizes.push(size);
      if (size > maxBytes)
        return hangUp ? request.socket.destroy() : response.writeHead(413, { connection: 'close' }).end();
    }
    const body = Buffer.concat(await request.toArray()).toString();
    if (request.url.endsWith('/_bulk') && options.onBulk?.(state.bulkSizes.length, response)) return;
    response.setHeader('content-type', 'application/json');
    if (product === 'Elasticsearch') response.setHeader('x-elastic-product', product);
    try {
      response.end(JSON.stringify(route(request, body)));
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      const { status } = error;
      response
        .writeHead(status)
        .end(JSON.stringify({ error: { root_cause: [errorOf(error)], ...errorOf(error) }, status }));
    }
  }

  return { ...state, handle };
}

function parse(text) {
  try {
    return JSON.parse(text);
  } catch {
    throw new Rejection(400, 'mapper_parsing_exception', 'failed to parse');
  }
}

/** One bad action line fails the whole request. `_type` is among the unknown parameters, as it is since version 8. */
function readAction(line, number, _index) {
  const [[action, metadata] = [], ...more] = Object.entries(parse(line));
  if (!['create', 'index', 'update'].includes(action) || more.length > 0)
    throw illegal(`Malformed action/metadata line [${number}]`);
  const unknown = Object.keys(metadata).find(
    (key) => !['_index', '_id', 'routing', 'pipeline', 'retry_on_conflict'].includes(key),
  );
  if (unknown) throw illegal(`Action/metadata line [${number}] contains an unknown parameter [${unknown}]`);
  if (metadata._id === '' || Buffer.byteLength(metadata._id ?? '') > 512) {
    throw new Rejection(400, 'action_request_validation_exception', 'an id must have from 1 to 512 bytes');
  }
  return [action, { _index, _id: crypto.randomUUID(), ...metadata }];
}
