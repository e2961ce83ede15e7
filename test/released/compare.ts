// Compares a release's JSON with today's. Today's may have more, but never less.

const typeOf = (value) => (Array.isArray(value) ? 'list' : value === null ? 'null' : typeof value);

/** The path and type of every value, such as `.trials[].name: string`. A null has its path only. */
function keysOf(value, path = '') {
  const own = value === null ? [path] : [path, `${path}: ${typeOf(value)}`];
  if (typeOf(value) === 'list') return [...own, ...value.flatMap((item) => keysOf(item, `${path}[]`))];
  if (typeOf(value) !== 'object') return own;
  return [...own, ...Object.entries(value).flatMap(([key, child]) => keysOf(child, `${path}.${key}`))];
}

/** The keys that `current` lacks, or whose type has changed. For output whose values differ in each run. */
export function lostKeys(released, current) {
  const kept = new Set(keysOf(current));
  return [...new Set(keysOf(released))].filter((key) => !kept.has(key));
}

/** Like `lostKeys`, for two measurements. Either may by chance have no warning, no sample or no interval. */
export function lostMeasuredKeys(released, current) {
  const emptyPaths = (value, path) => {
    if (value === null || value.length === 0) return [path];
    if (typeOf(value) === 'list') return value.flatMap((item) => emptyPaths(item, `${path}[]`));
    if (typeOf(value) !== 'object') return [];
    return Object.entries(value).flatMap(([key, child]) => emptyPaths(child, `${path}.${key}`));
  };
  const empty = [...new Set(emptyPaths(current, ''))];
  const isInside = (key, path) => ['.', '[', ':'].some((next) => key.startsWith(path + next));
  return lostKeys(released, current).filter((key) => !empty.some((path) => isInside(key, path)));
}

/** The values that `current` lacks or has changed. A list may gain items, and its order may change. */
export function lostValues(released, current, path = '') {
  if (typeOf(released) === 'list' && typeOf(current) === 'list') {
    return released.flatMap((item, index) => {
      const lost = lostValues(item, current[index], `${path}[${index}]`);
      return lost.length > 0 && current.some((other) => lostValues(item, other).length === 0) ? [] : lost;
    });
  }
  if (typeOf(released) === 'object' && typeOf(current) === 'object')
    return Object.entries(released).flatMap(([key, child]) => lostValues(child, current[key], `${path}.${key}`));
  return released === current ? [] : [`${path}: was ${JSON.stringify(released)}, is ${JSON.stringify(current)}`];
}
