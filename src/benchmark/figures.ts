// The figures that are calculated from runs. Like the records of model.ts, they are stored and printed as they are.
import * as z from 'zod';

const figure = z.number().nullable();

export const CLOCKS = ['wall_seconds', 'cpu_seconds'] as const;
export type Clock = (typeof CLOCKS)[number];

export const summarySchema = z.object({
  count: z.number(),
  median: z.number(),
  /** The true median lies from `low` to `high` with probability `confidence`: 0.95 or more from six runs up. */
  low: z.number(),
  high: z.number(),
  confidence: z.number(),
  mean: z.number(),
  deviation: z.number(),
  min: z.number(),
  max: z.number(),
});
export type Summary = z.infer<typeof summarySchema>;

export const comparisonSchema = z.object({
  /** The later median minus the earlier. */
  difference: z.number(),
  /** As a part of the earlier median: 0.25 is a quarter more. */
  relative: figure,
  /** The difference's interval. Null if either side has a single run, and then the verdict is `unknown`. */
  low: figure,
  high: figure,
  confidence: z.number(),
  /** `noise` says only that the interval includes zero. The true difference may be as large as `high`. */
  verdict: z.enum(['higher', 'lower', 'noise', 'unknown']),
});
export type Comparison = z.infer<typeof comparisonSchema>;

/** What one run used. */
export const timingSchema = z.object({
  wall_seconds: z.number(),
  user_seconds: z.number(),
  system_seconds: z.number(),
  peak_rss_bytes: z.number(),
  /** The time used until the engine announced that it had started. Absent for an engine that doesn't announce it. */
  ready_wall_seconds: z.number().optional(),
  ready_cpu_seconds: z.number().optional(),
  /** How many processors' worth of time other programs took during the run. Null for a very short run. */
  other_load: figure.optional(),
  /** The run's average rate over the highest at which a live capture would have lost no packet. */
  burst_factor: z.number().optional(),
});
export type Timing = z.infer<typeof timingSchema>;

/** The medians of the same command on a trace of one packet. They include the time to shut down. */
export const startupSchema = z.object({
  wall_seconds: z.number(),
  cpu_seconds: z.number(),
  peak_rss_bytes: z.number(),
  runs: z.array(timingSchema),
});
export type Startup = z.infer<typeof startupSchema>;

/** The rate at which the engine reads the trace once it has started. A bound is null if there are too few runs. */
export const steadySchema = z.object({
  packets_per_second: z.number(),
  packets_per_second_low: figure,
  packets_per_second_high: figure,
  bits_per_second: z.number(),
  bits_per_second_low: figure,
  bits_per_second_high: figure,
  confidence: z.number(),
  /** The time that the rates are calculated from. It is CPU time if other programs kept the machine busy. */
  clock: z.enum(CLOCKS),
  /** The time spent on packets: that of a run, minus the start-up. */
  wall_seconds: z.number(),
  cpu_seconds: z.number(),
});
export type Steady = z.infer<typeof steadySchema>;

/** A trial, repeated with a number of workers. */
export const scalingSchema = z.object({
  workers: z.number(),
  runs: z.array(timingSchema),
  startup: startupSchema.nullable(),
  steady: steadySchema.nullable(),
});
export type Scaling = z.infer<typeof scalingSchema>;

/** How much of a trace the engine inspected. Shares are parts of the bytes on the wire. */
export const inspectionSchema = z.object({
  share: z.number(),
  /** Largest first. `names` are those of the encapsulations or settings behind the cause. */
  skipped: z.array(z.object({ cause: z.string(), share: z.number(), names: z.array(z.string()) })),
  /** The engine's counters or logs were checked too, and not only the trace. */
  confirmed: z.boolean(),
});
export type Inspection = z.infer<typeof inspectionSchema>;

/** What one trial needs to keep up with a line rate. */
export const sizingSchema = z.object({
  trial: z.string(),
  trace: z.number(),
  bits_per_second: z.number(),
  /** Processors like those of the measured machine, fully used. It is not rounded. */
  cores: z.number(),
  cores_low: figure,
  cores_high: figure,
  /** The number of workers of the runs that `cores` is calculated from. */
  measured_workers: z.number(),
  /** No run reached the line rate. */
  cores_extrapolated: z.boolean(),
  /** How `cores` follows from one worker's rate: the line rate, over that rate, times each of the `factors`. */
  basis: z
    .object({
      bits_per_second: z.number(),
      /** The runs that count, because other programs left the machine alone. */
      quiet_runs: z.number(),
      factors: z.object({ threads: z.number(), capture: z.number(), bursts: z.number(), uninspected: z.number() }),
    })
    .optional(),
  memory_bytes: z.number(),
  memory_bytes_low: z.number(),
  /** Null if only a lower bound can be given. */
  memory_bytes_high: figure,
  /** The memory estimate is more than any run used. */
  memory_extrapolated: z.boolean(),
});
export type Sizing = z.infer<typeof sizingSchema>;

/** The result of searching a trial's rules for the slow ones. */
export const ruleProfileSchema = z.object({
  /** How many rules were searched, and how many runs that took. */
  searched: z.number(),
  runs: z.number(),
  clock: z.enum(CLOCKS),
  /** Slowest first. */
  rules: z.array(
    z.object({
      sid: figure,
      /** The index of the rule's file in the trial's `adds`. */
      file: z.number(),
      line: z.number(),
      /** The time on packets with only this rule, compared with no rules. */
      cost: comparisonSchema,
      /** The rule's share of the time that all the searched rules add. */
      share: z.number(),
    }),
  ),
});
export type RuleProfile = z.infer<typeof ruleProfileSchema>;
