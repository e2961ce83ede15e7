// XPath can't tell a missing section from an empty one, so `count(users)` would be 0 for a host whose users were not
// seen. This finds the sections that an expression depends on, and checks that an inventory shows them.
import { type Inventory, isSectionName } from '../../inventory/model.ts';
import { coverageOf, isGap, sectionsNotSeen, visibilityOf } from '../compare/visibility.ts';
import { listNames } from '../compare/wording.ts';

export interface Dependencies {
  sections: Set<string>;
  /** Those of `sections` that a predicate tests, as in `self::*[not(users)]`. */
  tested: Set<string>;
  /** Every name in the expression. */
  names: Set<string>;
  /** It searches the whole inventory for a name that is not a section's, as in `//uid`. */
  searchesAll: boolean;
}

/** The steps that stay at the top of the inventory, or lead back to it. */
const ROOT_STEPS = ['inventory', '.', '..', 'self::*', 'self::inventory'];

export function dependenciesOf(text: string): Dependencies {
  const found: Dependencies = { sections: new Set(), tested: new Set(), names: new Set(), searchesAll: false };
  const tokens = text.match(/"[^"]*"|'[^']*'|\/\/?|\.\.?|(?:self::)?(?:\*|[A-Za-z_][\w.-]*\(?)|\S/g) ?? [];
  // Whether the context of each open predicate, and of the expression itself, is the top of the inventory.
  const contexts = [true];
  let isAtTop = true;
  for (const [index, token] of tokens.entries()) {
    const previous = tokens[index - 1] ?? '';
    const continuesPath = /^\/\/?$/.test(previous);
    if (/^\/\/?$/.test(token)) isAtTop ||= !/[\w*.\]]$/.test(previous) || /^(and|or)$/.test(previous);
    else if (token === '[') contexts.push(isAtTop);
    else if (token === ']') isAtTop = (contexts.length > 1 && contexts.pop()) || false;
    else if (ROOT_STEPS.includes(token))
      isAtTop = token === '..' || (continuesPath ? isAtTop : contexts.at(-1) === true);
    else if (/^[A-Za-z_*][\w.-]*$/.test(token)) {
      const isTopLevel: boolean = continuesPath ? isAtTop : contexts.at(-1) === true;
      found.names.add(token);
      if (isTopLevel && isSectionName(token)) found.sections.add(token);
      else if (isTopLevel && previous === '//') found.searchesAll = true;
      if (isTopLevel && isSectionName(token) && contexts.length > 1) found.tested.add(token);
      // `/*` is the inventory itself.
      isAtTop = token === '*' && previous === '/' && index === 1;
    }
  }
  return found;
}

export interface Unseen {
  /** The sections of which nothing is known. */
  missing: string[];
  /** Such as `users (timeout)`, for each section or field that is missing or incomplete. */
  gaps: string[];
}

/** `hasMatches` is whether the expression matched anything in this inventory. */
export function unseenIn(
  inventory: Inventory,
  { sections, names, searchesAll }: Dependencies,
  hasMatches: boolean,
): Unseen {
  const missing = [...sections].filter((section) => !visibilityOf(inventory, section).readable);
  const gaps = [...sections].flatMap((section) => {
    const coverage = coverageOf(inventory, section);
    if (missing.includes(section)) return `${section} (${coverage})`;
    if (isGap(coverage) && !(coverage === 'filtered' && section === 'sysctl' && hasMatches))
      return `part of ${section} (${coverage})`;
    const fields = visibilityOf(inventory, section).unseen.filter((field) => names.has(field));
    return fields.map((field) => `${section}/${field} (${inventory.status[section]?.fields?.[field]})`);
  });
  const others = searchesAll && !hasMatches ? sectionsNotSeen(inventory) : [];
  return { missing, gaps: others.length > 0 ? [...gaps, listNames(others)] : gaps };
}
