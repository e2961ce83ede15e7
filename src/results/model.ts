// The one document that describes a benchmark: what `benchmark --json` prints, and what `package` packs.
import * as z from 'zod';
import { sizingSchema } from '../benchmark/figures.ts';
import { provenanceSchema, resultTraceSchema, settingsSchema, trialSchema } from '../benchmark/model.ts';

export type { ResultTrace } from '../benchmark/model.ts';

export const RESULTS_FORMAT = 1;

/** Something that a finished benchmark would have, and this benchmark lacks. */
const gapSchema = z.object({
  /** `inventory`, or a trial's name. */
  subject: z.string(),
  /** The trial's trace, as an index into `traces`. */
  trace: z.number().nullable(),
  reason: z.string(),
});
export type Gap = z.infer<typeof gapSchema>;

export const resultsSchema = z.object({
  format: z.number(),
  /** Distinguishes this document from an inventory. */
  kind: z.literal('benchmark'),
  /** Random, and the same in every form of one benchmark. */
  id: z.string(),
  started: z.string(),
  /** Null while runs remain to be made. */
  finished: z.string().nullable(),
  /** The privacy rules have been applied to the whole document, as they are in a package. */
  redacted: z.boolean(),
  provenance: provenanceSchema,
  settings: settingsSchema,
  /** The host's inventory, already filtered by the privacy rules. */
  inventory: z.record(z.string(), z.unknown()).nullable(),
  /** Empty for a command that was given no trace. */
  traces: z.array(resultTraceSchema),
  trials: z.array(trialSchema),
  /** With `--line-rate`, for each trial whose needs are known. */
  sizing: z.array(sizingSchema).optional(),
  /** About the benchmark as a whole. Each trial has its own too. */
  warnings: z.array(z.string()),
  gaps: z.array(gapSchema),
});
export type Results = z.infer<typeof resultsSchema>;
