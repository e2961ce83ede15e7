// The JSON Schema of an inventory, and the reference page that is made from it.
import { z } from 'zod';
import { INVENTORY_FORMAT, isSectionName, SECTION_GROUPS } from './model.ts';
import { defaultFilter } from './privacy/defaults.ts';
import { inventory } from './schema.ts';

interface Node {
  type?: string;
  description?: string;
  enum?: string[];
  properties?: Record<string, Node>;
  items?: Node;
  additionalProperties?: Node;
  anyOf?: Node[];
}

/** The schema allows unknown keys, since a later Brig may add some without changing the format. */
export function jsonSchema(): Node {
  return {
    title: `Brig inventory, format ${INVENTORY_FORMAT}`,
    ...z.toJSONSchema(inventory, { io: 'input', target: 'draft-7' }),
  } as Node;
}

function typeOf({ type, items, additionalProperties, anyOf, enum: choices }: Node): string {
  if (anyOf) return anyOf.map(typeOf).join(' or ');
  if (choices) return choices.map((choice) => `\`${choice}\``).join(', ');
  if (items) return `list of ${items.type}s`;
  return additionalProperties?.type ? `${additionalProperties.type}s by name` : (type ?? 'any');
}

function rows(properties: Record<string, Node>, path: string = ''): string[] {
  return Object.entries(properties).flatMap(([key, node]) => [
    `| \`${path}${key}\` | ${typeOf(node)} | ${node.description} |`,
    ...rows(node.items?.properties ?? {}, `${path}${key}[].`),
    ...rows(node.properties ?? {}, `${path}${key}.`),
  ]);
}

function table(properties: Record<string, Node> | undefined): string[] {
  return properties ? [['| Key | Type | Meaning |', '|---|---|---|', ...rows(properties)].join('\n')] : [];
}

/** The text of docs/reference/inventory.md. */
export function referencePage(): string {
  const { properties = {} } = jsonSchema();
  const sections = Object.entries(SECTION_GROUPS).flatMap(([group, names]) => [
    `## Group \`${group}\``,
    ...names.flatMap((name) => {
      const node = properties[name] ?? {};
      const shared = defaultFilter(name, 'Linux') ? 'In the default output' : 'Withheld by default';
      return [
        `### \`${name}\``,
        `${node.description} Type: ${typeOf(node)}. ${shared}.`,
        ...table((node.items ?? node).properties),
      ];
    }),
  ]);
  return `${[
    '<!-- Generated from src/inventory/schema.ts by `npx vitest run -u test/inventory/reference.test.ts`. -->',
    '# Inventory reference',
    'Every key that [`gather`](../guides/gather.md) writes. `gather --schema` prints the same as a JSON Schema.\n' +
      'Sizes are bytes, and times are ISO 8601 in UTC. A key with no known value is absent, or in `toolchain` null.\n' +
      'Of a section in the default output, [some keys are still withheld](../guides/privacy.md).',
    '## Top level',
    ...table(Object.fromEntries(Object.entries(properties).filter(([key]) => !isSectionName(key)))),
    'Each entry of `status` has these keys.',
    ...table(properties.status?.additionalProperties?.properties),
    ...sections,
  ].join('\n\n')}\n`;
}
