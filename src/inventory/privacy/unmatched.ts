// Finds exclude rules that can't do what their author meant, and so would output an item unnoticed.
import { z } from 'zod';
import { warn } from '../../system/progress.ts';
import { isRecord } from '../../system/text.ts';
import { type Inventory, SECTION_NAMES, type SectionName } from '../model.ts';
import { sections } from '../schema.ts';
import type { Pattern } from './pattern.ts';
import type { PrivacyRules } from './rules.ts';

/** The names of the items under a schema. One that ends in a dot is followed by a name that comes from the host. */
function itemNames(schema: z.core.$ZodType, name: string): string[] {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodNullable) return itemNames(schema.unwrap(), name);
  if (schema instanceof z.ZodArray) return itemNames(schema.element, name);
  if (schema instanceof z.ZodRecord) return [`${name}.`];
  if (!(schema instanceof z.ZodObject)) return [name];
  return Object.entries(schema.shape).flatMap(([key, child]) => itemNames(child, name ? `${name}.${key}` : key));
}

/** The keys that a section's rules are matched against, or undefined if its items are named by the host. */
function fixedKeys(section: SectionName): string[] | undefined {
  const schema = sections[section].unwrap();
  if (schema instanceof z.ZodString || schema instanceof z.ZodNumber) return [section];
  const keys = itemNames(schema, '');
  if (section === 'packages' || section === 'built' || keys[0] === '' || keys[0] === '.') return undefined;
  // Each address is matched as `address` or `address6`.
  return section === 'interfaces' ? keys.filter((key) => !key.endsWith('addresses')) : keys;
}

function namesOnHost(value: unknown): string[] {
  if (!Array.isArray(value)) return isRecord(value) ? Object.keys(value) : [];
  return value.flatMap((entry) => (isRecord(entry) ? [String(entry.name), ...Object.keys(entry)] : String(entry)));
}

function fits(pattern: Pattern, key: string): boolean {
  return (
    pattern.matches(key) || (key.endsWith('.') && (pattern.prefix.startsWith(key) || key.startsWith(pattern.prefix)))
  );
}

/** A message for each such rule. `inventory` is the unfiltered one. */
export function unmatchedExcludes(rules: PrivacyRules, inventory: Inventory): string[] {
  return SECTION_NAMES.flatMap((section) => {
    const { enabled, exclude } = rules.sections[section];
    const stated = enabled ? exclude.filter(({ origin }) => !origin.startsWith('default:')) : [];
    if (stated.length === 0) return [];
    const keys = fixedKeys(section);
    const names = keys ?? namesOnHost(inventory[section]);
    return stated
      .filter(({ name }) => !names.some((key) => fits(name, key)))
      .flatMap(({ name, value, origin }) => {
        const meant = names.find((key) => name.matchesLoosely(key));
        if (meant) return `${origin} excludes nothing; the name is spelt ${meant}`;
        // Such as `name:nf_tables`, in a section whose items have no keys.
        const item = !keys && value.prefix !== '' && names.find((key) => value.matches(key));
        if (item) return `${origin} excludes nothing; in ${section} the item's name comes first, as in ${item}:.*`;
        // A setting or package that is not on this host may be on another that shares the file.
        return keys ? `${origin} excludes nothing; a rule for ${section} starts with one of ${keys.join(', ')}` : [];
      });
  });
}

export function warnOfUnmatchedExcludes(rules: PrivacyRules, inventory: Inventory): void {
  for (const message of unmatchedExcludes(rules, inventory)) warn(message);
}
