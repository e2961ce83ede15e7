// Debian's relationship fields and version numbers, as chapters 7.1 and 5.6.12 of its policy manual define them.
import { wordsOf } from './mirrors.ts';

/** Debian's build profiles that leave out documentation, tests and bindings for other languages. */
export const PROFILES: readonly string[] =
  'nocheck nodoc noinsttest noudeb nocil nogir nojava nolua noocaml nopython noruby'.split(' ');

/**
 * Parses a field such as Depends or Build-Depends into requirements, each a list of alternative package names.
 * It leaves out those for other architectures, and those that only documentation and tests need.
 */
export function parseRelations(field: string, architecture: string): string[][] {
  const namesIn = (relation: string): string[] => {
    const [, name, rest = ''] = /^\s*([a-z0-9][a-z0-9+.-]*)(.*)$/s.exec(relation.replace(/\([^()]*\)/g, '')) ?? [];
    return name && fitsArchitecture(rest, architecture) && fitsProfiles(rest) ? [name] : [];
  };
  const requirements = field.split(',').map((requirement) => requirement.split('|').flatMap(namesIn));
  return requirements.filter((names) => names.length > 0);
}

function fitsArchitecture(restrictions: string, architecture: string): boolean {
  const listed = wordsOf(/\[([^[\]]*)\]/.exec(restrictions)?.[1]);
  const ours = [architecture, 'any', 'linux-any', `any-${architecture}`, `linux-${architecture}`, 'gnu-linux-any'];
  const isListed = listed.some((word) => ours.includes(word.replace(/^!/, '')));
  return listed.length === 0 || isListed !== listed[0]?.startsWith('!');
}

function fitsProfiles(restrictions: string): boolean {
  const groups = [...restrictions.matchAll(/<([^<>]*)>/g)].map(([, terms]) => wordsOf(terms));
  const holds = (term: string): boolean => PROFILES.includes(term.replace(/^!/, '')) !== term.startsWith('!');
  return groups.length === 0 || groups.some((terms) => terms.every(holds));
}

/** Negative when `a` is the older, as `dpkg --compare-versions` orders them. */
export function compareDebianVersions(a: string, b: string): number {
  const [left, right] = [splitVersion(a), splitVersion(b)];
  return left.reduce((order, part, index) => order || comparePart(part, right[index] ?? ''), 0);
}

/** The epoch, upstream's version and Debian's revision. */
function splitVersion(version: string): string[] {
  const [, epoch = '0', upstream = '', revision = ''] = /^(?:(\d+):)?(.*?)(?:-([^-]*))?$/s.exec(version) ?? [];
  return [epoch, upstream, revision];
}

function comparePart(a: string, b: string): number {
  const [left = [], right = []] = [a, b].map((part) => [...part.matchAll(/(\D*)(\d*)/g)]);
  for (let index = 0; index < Math.max(left.length, right.length); index++) {
    const [, leftText = '', leftNumber = ''] = left[index] ?? [];
    const [, rightText = '', rightNumber = ''] = right[index] ?? [];
    const order = compareText(leftText, rightText) || Number(BigInt(leftNumber) - BigInt(rightNumber));
    if (order !== 0) return order;
  }
  return 0;
}

/** A tilde sorts first, then the end of the text, then letters, then everything else. */
function compareText(a: string, b: string): number {
  const weight = (character: string = ''): number =>
    character === '~' ? -1 : (character.codePointAt(0) ?? 0) + (/[^a-z]/i.test(character) ? 256 : 0);
  for (let index = 0; index < Math.max(a.length, b.length); index++) {
    if (a[index] !== b[index]) return weight(a[index]) - weight(b[index]);
  }
  return 0;
}
