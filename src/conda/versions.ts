// conda's ordering of versions (CEP 33), and its patterns of versions (CEP 29).

/** Words sort before numbers, except that `dev` is before everything and `post` is after. */
type Part = number | string;
type Segments = Part[][];

function segmentsOf(text: string): Segments {
  // A last underscore, as in 1.0.1_, is a word that sorts before any letter.
  return text.split(/[._-](?!$)/).map((segment) => {
    const runs = segment.match(/\d+|\D+/g) ?? [];
    const parts = runs.map((run) => (/^\d/.test(run) ? Number(run) : run === 'post' ? Infinity : run));
    return /^\d/.test(segment) ? parts : [0, ...parts];
  });
}

/** The epoch and the main version, and then the local version. */
function parse(version: string): [Segments, Segments] {
  const [, epoch = '0', main = '', local] = /^(?:(\d+)!)?([^+]*)(?:\+(.*))?$/s.exec(version.toLowerCase()) ?? [];
  return [[[Number(epoch)], ...segmentsOf(main)], local === undefined ? [] : segmentsOf(local)];
}

function compareParts(a: Part = 0, b: Part = 0): number {
  if (a === b) return 0;
  if (a === 'dev' || b === 'dev') return a === 'dev' ? -1 : 1;
  if (typeof a !== typeof b) return typeof a === 'string' ? -1 : 1;
  return a < b ? -1 : 1;
}

function compareLists<T>(a: T[] = [], b: T[] = [], compare: (x?: T, y?: T) => number): number {
  for (let index = 0; index < Math.max(a.length, b.length); index++) {
    const order = compare(a[index], b[index]);
    if (order !== 0) return order;
  }
  return 0;
}

function compareSegments(a?: Segments, b?: Segments): number {
  return compareLists(a, b, (x, y) => compareLists(x, y, compareParts));
}

/** Negative when `a` is the older. */
export function compareVersions(a: string, b: string): number {
  return compareLists(parse(a), parse(b), compareSegments);
}

/** Whether `version` is in the series `start`, as 1.2.3 and 1.2rc1 are in 1.2, and 1.20 is not. */
function startsWith(version: string, start: string): boolean {
  const [[whole], [wanted]] = [parse(version), parse(start)];
  const last = wanted.length - 1;
  const head = [...whole.slice(0, last), ...Array<Part[]>(Math.max(last - whole.length, 0)).fill([])];
  return compareSegments([...head, (whole[last] ?? []).slice(0, wanted[last]?.length)], wanted) === 0;
}

export function matchesGlob(text: string, glob: string): boolean {
  const pattern = /^\^.*\$$/.test(glob) ? glob : `^${glob.replace(/[^\w*]/g, '\\$&').replaceAll('*', '.*')}$`;
  return new RegExp(pattern, 'i').test(text);
}

function holds(version: string, clause: string): boolean {
  const [, operator = '', bound = '', star] = /^([<>=!~]=|[<>=])?(.*?)(\.?\*)*$/s.exec(clause) ?? [];
  if (bound === '') return operator !== '!=';
  if (/[*^]/.test(bound)) return matchesGlob(version, clause.slice(operator.length)) !== (operator === '!=');
  const order = compareVersions(version, bound);
  if (operator === '~=') return order >= 0 && startsWith(version, bound.replace(/\.[^.]*$/, ''));
  if (/^[<>]/.test(operator)) return operator.includes(order === 0 ? '=' : order < 0 ? '<' : '>');
  return (star || operator === '=' ? startsWith(version, bound) : order === 0) !== (operator === '!=');
}

/** `pattern` is such as `1.2.*` or `>=1.2,<2|3.0`. A comma means "and", and binds more tightly than `|`. */
export function matchesVersion(version: string, pattern: string): boolean {
  const group = /\(([^()]*)\)/.exec(pattern);
  if (group)
    return matchesVersion(version, pattern.replace(group[0], matchesVersion(version, group[1] ?? '') ? '*' : '!=*'));
  return pattern.split('|').some((alternative) => alternative.split(',').every((clause) => holds(version, clause)));
}
