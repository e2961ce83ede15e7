import { sectionsNamed } from '../../inventory/select.ts';
import { BrigError } from '../../system/errors.ts';

export interface Selection {
  only?: readonly string[];
  skip?: readonly string[];
}

/** The `available` sections that remain after `--only` and `--skip`. As in `gather`, both also accept group names. */
export function selectSections(available: readonly string[], { only, skip = [] }: Selection): string[] {
  const expand = (typed: string): readonly string[] => {
    const sections = sectionsNamed([typed]).filter((section) => available.includes(section));
    if (sections.length > 0) return sections;
    throw new BrigError('USAGE', `"${typed}" is never compared here`, `These are: ${available.join(', ')}.`);
  };
  const [wanted, unwanted] = [only?.flatMap(expand) ?? available, skip.flatMap(expand)];
  const sections = available.filter((section) => wanted.includes(section) && !unwanted.includes(section));
  if (sections.length > 0) return sections;
  throw new BrigError('USAGE', 'no section is left to compare', 'Skip fewer sections.');
}
