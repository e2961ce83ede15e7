import { BrigError } from '../system/errors.ts';
import { didYouMean } from '../system/suggest.ts';
import { isSectionName, SECTION_GROUPS, SECTION_NAMES, type SectionName } from './model.ts';

const GROUPS = new Map<string, readonly SectionName[]>(Object.entries(SECTION_GROUPS));

/** Expands the names given to `--only` or `--skip`. Each is a section or a group of sections. */
export function sectionsNamed(names: readonly string[]): SectionName[] {
  return names.flatMap((given) => {
    const name = given.toLowerCase().replaceAll('-', '_');
    const found = isSectionName(name) ? [name] : GROUPS.get(name);
    if (found) return found;
    const guess = didYouMean(name, [...SECTION_NAMES, ...GROUPS.keys()]);
    throw new BrigError('USAGE', `unknown section "${given}"`, guess ?? 'Add --help to see the sections.');
  });
}
