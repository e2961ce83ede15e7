// Debian's relationship fields, as chapter 7.1 of its policy manual defines them.
import { wordsOf } from './mirrors.ts';

/** Debian's build profiles that leave out documentation, tests and bindings for other languages. */
export const PROFILES: readonly string[] =
  'nocheck nodoc noinsttest noudeb nocil nogir nojava nolua noocaml nopython noruby'.split(' ');

/**
 * Parses a field such as Depends or Build-Depends into requirements, each a list of alternative package names. Leaves
 * out the requirements for other architectures, and those that only documentation and tests need.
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
