// The fields of the index. A document's `kind` names the field that holds its record. The other fields identify the
// host, benchmark or trial that the record belongs to.
import * as z from 'zod';
import {
  functionSchema,
  profileBlockSchema,
  runSchema,
  sampleSchema,
  stackSchema,
  trialSchema,
} from '../benchmark/model.ts';
import { inventory, sections } from '../inventory/schema.ts';
import { resultsSchema } from '../results/model.ts';
import { type FieldMapping, type Shape, shapeOf } from './shape.ts';

export const DOCUMENT_FORMAT = 1;

const [text, number] = [z.string(), z.number()];
const counts = z.record(text, number);
const pair = z.object({ name: text, value: text });

/** The sections that give a document for each entry, or for each pair. All others go into the `inventory` one. */
export const SPLIT_SECTIONS: ReadonlyMap<string, z.core.$ZodType> = new Map(
  Object.entries(sections).flatMap(([name, optional]): [string, z.core.$ZodType][] => {
    const schema = optional.unwrap();
    if (schema instanceof z.ZodArray) return [[name, schema.element]];
    return schema instanceof z.ZodRecord ? [[name, pair]] : [];
  }),
);

const trace = z.object({
  name: text,
  format: number,
  sha256: text,
  file_bytes: number,
  file_type: text,
  compression: text,
  interfaces: z.array(z.object({ link_type: number, link_name: text, snap_length: number })),
  sections: number,
  truncated: z.boolean(),
  packets: number,
  bytes: number,
  captured_bytes: number,
  largest_packet: number,
  duration: number,
  protocols: counts,
  services: counts,
  changes: z.array(text),
  warnings: z.array(text),
});

const documentSchema = z.object({
  format: number,
  kind: text,
  '@timestamp': z.iso.datetime(),
  /** Its place in its list, which also keeps two equal entries apart. */
  position: number,
  /** On an inventory's documents: whether they describe the host now. See latest.ts. */
  latest: z.boolean(),
  host: z.object({ uuid: text, name: text }),
  inventory: z.object({
    id: text,
    ...Object.fromEntries(Object.entries(inventory.shape).filter(([name]) => !SPLIT_SECTIONS.has(name))),
  }),
  ...Object.fromEntries(SPLIT_SECTIONS),
  /** A value from a section that this Brig doesn't know. */
  other: pair,
  benchmark: resultsSchema.omit({ kind: true, inventory: true, traces: true, trials: true }),
  engine: z.object({ name: text, version: text }),
  trace,
  bucket: z.object({ offset: number, packets: number, bytes: number, protocols: counts }),
  trial: trialSchema.omit({ runs: true, samples: true, profile_log: true, function_profile: true }),
  run: runSchema,
  sample: sampleSchema,
  profile: profileBlockSchema,
  function: functionSchema.omit({ stacks: true }).extend({ is_summary: z.boolean() }),
  stack: stackSchema,
  /** Values in a record that have no field of their own. */
  extra: z.record(text, text),
});

export const DOCUMENT_SHAPE: Shape = shapeOf(documentSchema);

export const PROPERTIES: Record<string, FieldMapping> = (
  DOCUMENT_SHAPE.mapping as Extract<FieldMapping, { properties: unknown }>
).properties;

/** Brig 0.1.0 mapped these times as keywords. */
const KEYWORD_TIMES = [
  'inventory.gathered_at',
  'inventory.system.boot_time',
  'built.built_at',
  'benchmark.started',
  'benchmark.finished',
  'run.started',
];

export function withoutKeywordTimes(
  properties: Record<string, FieldMapping>,
  prefix: string = '',
): Record<string, FieldMapping> {
  const kept = Object.entries(properties).filter(([name]) => !KEYWORD_TIMES.includes(prefix + name));
  return Object.fromEntries(
    kept.map(([name, field]) => [
      name,
      'properties' in field
        ? { ...field, properties: withoutKeywordTimes(field.properties, `${prefix}${name}.`) }
        : field,
    ]),
  );
}
