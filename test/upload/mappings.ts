// How Elasticsearch and OpenSearch treat mappings and documents, after their reference manuals.

export class Rejection extends Error {
  constructor(status, type, reason) {
    super(reason);
    Object.assign(this, { status, type });
  }
}

const LIMITS = { fields: 1000, depth: 20, nestedFields: 50, nestedObjects: 10_000, termBytes: 32_766 };
const METADATA = ['_id', '_index', '_source', '_routing', '_version', '_seq_no', '_field_names', '_ignored'];
const DATE = /^\d{4}(-\d\d(-\d\d(T\d\d(:\d\d(:\d\d([.,]\d{1,9})?)?)?(Z|[+-]\d\d:?\d\d)?)?)?)?$/;

/** Only the types that both servers have, so no `flattened`. Each has its parameters, and a test of a value. */
const TYPES = {
  object: [['properties', 'dynamic', 'enabled']],
  nested: [['properties', 'dynamic']],
  keyword: [['ignore_above', 'index'], () => true],
  text: [['fields', 'index'], () => true],
  boolean: [['index'], (value) => ['true', 'false', ''].includes(String(value))],
  date: [['index', 'ignore_malformed'], (value) => DATE.test(value) || /^-?\d+$/.test(value)],
  double: [['index'], (value) => typeof value !== 'boolean' && Number.isFinite(Number(value))],
  float: [['index'], (value) => typeof value !== 'boolean' && Number.isFinite(Math.fround(value))],
  long: [['index'], (value) => typeof value !== 'boolean' && Math.abs(Number(value)) < 2 ** 63],
};

const typeOf = (field) => field.type ?? 'object';
const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);
const parsing = (reason) => new Rejection(400, 'mapper_parsing_exception', reason);
const illegal = (reason) => new Rejection(400, 'illegal_argument_exception', reason);

/** A dot in a name is a step into an object. */
function expandDots(name, value, wrap) {
  const [first, ...rest] = name.split('.');
  if (name.split('.').some((part) => part.trim() === '')) throw parsing(`field name [${name}] has an empty part`);
  return [first, rest.length > 0 ? wrap({ [rest.join('.')]: value }) : value];
}

function merge(into, from, path) {
  const type = typeOf(from);
  if (!TYPES[type]) throw parsing(`No handler for type [${type}] declared on field [${path}]`);
  const unknown = Object.keys(from).find((key) => key !== 'type' && !TYPES[type][0].includes(key));
  if (unknown) throw parsing(`unknown parameter [${unknown}] on mapper [${path}] of type [${type}]`);
  if (into && typeOf(into) !== type) {
    // OpenSearch's words. Elasticsearch has had two other ways to say it.
    if (typeOf(into) === 'object' && type === 'nested')
      throw illegal('cannot change object mapping from non-nested to nested');
    throw illegal(`mapper [${path}] cannot be changed from type [${typeOf(into)}] to [${type}]`);
  }
  const properties = Object.assign(Object.create(null), into?.properties);
  for (const entry of Object.entries(from.properties ?? {})) {
    const [name, field] = expandDots(...entry, (inner) => ({ properties: inner }));
    properties[name] = merge(properties[name], field, path ? `${path}.${name}` : name);
  }
  return { ...into, ...from, ...(TYPES[type][1] ? {} : { properties }) };
}

export function fieldsOf(mapping, depth = 1) {
  const children = Object.values({ ...mapping.properties, ...mapping.fields });
  return children.flatMap((field) => [{ field, depth }, ...fieldsOf(field, depth + 1)]);
}

export function mergeMapping(old, update) {
  const mapping = merge(old, update, '');
  const fields = fieldsOf(mapping);
  if (fields.length > LIMITS.fields) throw illegal(`Limit of total fields [${LIMITS.fields}] has been exceeded`);
  if (fields.some(({ depth }) => depth > LIMITS.depth)) throw illegal('Limit of mapping depth [20] has been exceeded');
  if (fields.filter(({ field }) => field.type === 'nested').length > LIMITS.nestedFields) {
    throw illegal('Limit of nested fields [50] has been exceeded');
  }
  return mapping;
}

function guess(value) {
  if (isObject(value)) return { properties: {} };
  if (typeof value === 'number') return { type: Number.isInteger(value) ? 'long' : 'float' };
  if (typeof value === 'boolean') return { type: 'boolean' };
  return /^\d{4}-/.test(value) && DATE.test(value)
    ? { type: 'date' }
    : { type: 'text', fields: { keyword: { type: 'keyword' } } };
}

/** Checks a document. Returns the mapping with any new fields, and the paths that were stored but not indexed. */
export function indexDocument(mapping, document) {
  if (!isObject(document)) throw parsing('failed to parse: the source is not an object');
  const reserved = METADATA.find((name) => name in document);
  if (reserved) throw parsing(`Field [${reserved}] is a metadata field and cannot be added inside a document`);
  const unmapped = [];
  let current = mapping;
  let nestedObjects = 0;
  const fieldAt = (path) => path.reduce((field, name) => field?.properties?.[name], current);

  const visit = (value, path, dynamic) => {
    if (value === null) return;
    if (Array.isArray(value)) return value.forEach((item) => void visit(item, path, dynamic));
    const name = path.join('.');
    if (!fieldAt(path)) {
      if (dynamic === 'strict') {
        throw new Rejection(
          400,
          'strict_dynamic_mapping_exception',
          `dynamic introduction of [${name}] is not allowed`,
        );
      }
      if (dynamic === 'false') return void unmapped.push(name);
      current = mergeMapping(
        current,
        path.reduceRight((field, key) => ({ properties: { [key]: field } }), guess(value)),
      );
    }
    const field = fieldAt(path);
    const accepts = TYPES[typeOf(field)][1];
    const isNew = path.reduce((parent, key) => parent?.properties?.[key], mapping) === undefined;
    if (accepts && isNew && isObject(value))
      throw illegal(`can't merge a non object mapping [${name}] with an object mapping`);
    if (accepts) return checkValue(value, field, name, accepts);
    if (!isObject(value)) throw parsing(`object mapping for [${name}] found a concrete value`);
    if (field.type === 'nested' && ++nestedObjects > LIMITS.nestedObjects) {
      throw parsing('The number of nested documents has exceeded the allowed limit of [10000]');
    }
    for (const entry of Object.entries(value)) {
      const [key, child] = expandDots(...entry, (inner) => inner);
      visit(child, [...path, key], String(field.dynamic ?? dynamic));
    }
  };
  visit(document, [], 'true');
  return { mapping: current, unmapped };
}

function checkValue(value, field, name, accepts) {
  if (isObject(value) || !(accepts(value) || field.ignore_malformed))
    throw parsing(`failed to parse field [${name}] of type [${field.type}]`);
  const text = String(value);
  const isTerm = field.type === 'keyword' && text.length <= (field.ignore_above ?? Infinity);
  if (isTerm && Buffer.byteLength(text) > LIMITS.termBytes) {
    throw illegal(`Document contains at least one immense term in field="${name}"`);
  }
}
