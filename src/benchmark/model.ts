// What a benchmark measures. These records are stored and printed as they are, so a key never changes its meaning.
// A figure that could not be measured is null. An optional key is absent from the results of Brig 0.1.
import * as z from 'zod';
import type { Survey } from '../traces/flows/survey.ts';
import type { TraceSummary } from '../traces/summary.ts';
import {
  CLOCKS,
  comparisonSchema,
  inspectionSchema,
  ruleProfileSchema,
  scalingSchema,
  startupSchema,
  steadySchema,
  summarySchema,
  timingSchema,
} from './figures.ts';

export type { Comparison, Summary } from './figures.ts';

const figure = z.number().nullable();
const figuresByName = z.record(z.string(), z.number());

/** The measures of a run, each of which has statistics. */
export const METRICS = ['wall_seconds', 'cpu_seconds', 'user_seconds', 'system_seconds', 'peak_rss_bytes'] as const;
export type Metric = (typeof METRICS)[number];

/** One execution of the engine. Its figures are the engine's own, with those of the children that it waited for. */
export const runSchema = z.object({
  /** From 1. Runs of the same number, in different trials, were made in the same round. */
  number: z.number(),
  started: z.string(),
  /** Only runs that are `ok` count in the statistics. */
  state: z.enum(['ok', 'failed', 'timeout']),
  error: z.string().nullable(),
  exit_code: figure,
  signal: z.string().nullable(),
  ...timingSchema.shape,
  /** The peak was only sampled, so the true one may be higher. */
  peak_rss_lower_bound: z.boolean(),
  /** The user and system times were only sampled, so the true times may be higher. */
  cpu_lower_bound: z.boolean(),
  /** The engine's own count of packets. */
  packets: figure,
  /** The engine's packet count equals the trace's. False if the engine gives no count. */
  proven: z.boolean(),
  /** What else the engine counted, such as `rules_loaded` and `alerts`. */
  counters: figuresByName,
  other_load: figure,
});
export type Run = z.infer<typeof runSchema>;

/** The machine and the process tree at one moment. Times, I/O and switches are running totals, not rates. */
export const sampleSchema = z.object({
  /** Seconds since the run, or the recording, began. */
  elapsed: z.number(),
  trigger: z.enum(['interval', 'request']),
  /** The engine's place in the trace, if it asked for the sample: Unix time, but in results seconds into the trace. */
  network_time: figure,
  /** Seconds from when the sample was due, or asked for, to when it was taken. */
  lag: z.number(),
  system: z.object({
    /** Summed over all processors. */
    cpu_user_seconds: figure,
    cpu_system_seconds: figure,
    cpu_idle_seconds: figure,
    cpu_iowait_seconds: figure,
    memory_total_bytes: figure,
    memory_available_bytes: figure,
    swap_total_bytes: figure,
    swap_used_bytes: figure,
    disk_read_bytes: figure,
    disk_write_bytes: figure,
  }),
  /** Summed over the process and its descendants. Null if there is none. */
  process: z
    .object({
      processes: z.number(),
      threads: figure,
      user_seconds: z.number(),
      system_seconds: z.number(),
      rss_bytes: z.number(),
      virtual_bytes: z.number(),
      /** Through read and write calls, whether or not the disk was reached. */
      read_bytes: figure,
      write_bytes: figure,
      voluntary_switches: figure,
      involuntary_switches: figure,
    })
    .nullable(),
});
export type Sample = z.infer<typeof sampleSchema>;

/** One block of Zeek's prof.log. */
export const profileBlockSchema = z.object({
  /** Unix time as parsed, but in results seconds into the trace. Null for the block that precedes the first packet. */
  network_time: figure,
  /** By group, then by name, such as `figures.memory.total_bytes`, `figures.conns.tcp` and `figures.timers.lag`. */
  figures: z.record(z.string(), figuresByName),
  /** Lines of a kind that Brig doesn't know, without their times. */
  unknown: z.array(z.string()),
});
export type ProfileBlock = z.infer<typeof profileBlockSchema>;

export const profileLogSchema = z.object({
  command_line: z.string().nullable(),
  /** The file ends in the middle of a line. */
  truncated: z.boolean(),
  blocks: z.array(profileBlockSchema),
});
export type ProfileLog = z.infer<typeof profileLogSchema>;

/** One way in which a function was reached. Its figures include those of the functions that it called. */
export const stackSchema = z.object({
  /** Outermost caller first, and the function itself last. */
  frames: z.array(z.string()),
  calls: z.number(),
  cpu_seconds: z.number(),
  memory_bytes: z.number(),
});
export type Stack = z.infer<typeof stackSchema>;

/** One body of a function. An event has a body for each handler, so names repeat. */
export const functionSchema = z.object({
  name: z.string(),
  /** `base/protocols/http/main.zeek:306`. Null for a built-in function. */
  location: z.string().nullable(),
  /** `function`, `event`, `hook` or `BiF`. */
  type: z.string(),
  calls: z.number(),
  /** CPU time including callees. Subtract `child_cpu_seconds` for the function's own time. */
  cpu_seconds: z.number(),
  child_cpu_seconds: z.number(),
  memory_bytes: z.number(),
  child_memory_bytes: z.number(),
  stacks: z.array(stackSchema),
});
export type ProfiledFunction = z.infer<typeof functionSchema>;

export const functionProfileSchema = z.object({
  functions: z.array(functionSchema),
  /** Zeek's own sums: of each event with several bodies, `all-BiFs`, `total` and `non-scripts`. */
  summaries: z.array(functionSchema),
});
export type FunctionProfile = z.infer<typeof functionProfileSchema>;

const metric = z.enum(METRICS);
const byClock = z.record(z.enum(CLOCKS), comparisonSchema);

export const trialSchema = z.object({
  /** `baseline`, `trial-1` and so on. With several traces, each name occurs once for each. */
  name: z.string(),
  /** For people: what the trial adds, or `baseline`. */
  label: z.string(),
  /** The index of the trial's trace in `traces`. */
  trace: z.number(),
  /** The scripts, rule files or arguments of the trial's own section. */
  adds: z.array(z.string()),
  /** For each of `adds`: one hash of the files that it loads, and how many rules it has. Null if it names no file. */
  contents: z.array(z.object({ sha256: z.string(), rules: figure }).nullable()).optional(),
  /** The lines of `adds` that the engine lacks, and which were left out. */
  skipped: z.array(z.string()),
  /** `skipped` when the engine lacks all that the trial adds; `unfinished` when runs remain to be made. */
  state: z.enum(['ok', 'failed', 'skipped', 'unfinished']),
  error: z.string().nullable(),
  warnings: z.array(z.string()),
  runs: z.array(runSchema),
  /** Null with no good run. */
  statistics: z.record(metric, summarySchema).nullable(),
  /** The trace's packets and bits over the median wall time, start-up included. Null if the engine was given no trace. */
  packets_per_second: figure,
  bits_per_second: figure,
  /** Null if the engine was given no trace, or failed on a trace of one packet. */
  startup: startupSchema.nullable().optional(),
  /** Null with no `startup`, or if the trace is too short to tell. Then `packets_needed` says what would be enough. */
  steady: steadySchema.nullable().optional(),
  packets_needed: figure.optional(),
  /** For an engine that inspects traffic: Suricata or Zeek. */
  inspection: inspectionSchema.optional(),
  /** With `--workers`, on one trial for each trace. */
  scaling: z.array(scalingSchema).optional(),
  /**
   * The cost compared with the trial named `over`: the last earlier trial that has figures, or the baseline if trials
   * are not additive.
   */
  cost: z
    .object({
      over: z.string(),
      /** Comparisons of whole runs. */
      metrics: z.record(metric, comparisonSchema),
      /** Comparisons of the time on packets, and of the start-up. Absent unless both trials have `startup`. */
      steady: byClock.optional(),
      startup: byClock.optional(),
    })
    .nullable(),
  /** The number of the run that `samples` and `profile_log` come from: the one of median wall time. */
  sampled_run: figure,
  samples: z.array(sampleSchema),
  profile_log: profileLogSchema.nullable(),
  /** Measured in a separate run, which counts in no statistics. */
  function_profile: functionProfileSchema.nullable(),
  /** With `--profile`, for an engine that loads rules. */
  rule_profile: ruleProfileSchema.optional(),
});
export type Trial = z.infer<typeof trialSchema>;

/** The parts of a trace's summary that readers depend on. The rest passes through unchecked. */
const traceCore = z.looseObject({
  sha256: z.string(),
  packets: z.number(),
  bytes: z.number(),
  duration: z.number(),
  protocols: figuresByName,
  services: figuresByName,
  buckets: z.array(z.object({ offset: z.number(), packets: z.number(), bytes: z.number(), protocols: figuresByName })),
  warnings: z.array(z.string()),
});

export interface ResultTrace extends TraceSummary {
  /** The trace's file name. In a results package the name is `trace-1`, and `start` and `end` are null. */
  name: string;
  /** What was done to give the engine a form that it reads, such as `unpacked from gzip`. */
  changes: string[];
  /** For Suricata and Zeek: the trace's flows, and how long the engine holds them by its time-outs. */
  held?: Survey['held'];
}

const heldSchema = z.object({ flows: z.number(), most_held: z.number(), held_seconds: z.number() });

export const resultTraceSchema = traceCore.extend({
  name: z.string(),
  changes: z.array(z.string()),
  held: z.object({ tcp: heldSchema, udp: heldSchema }).optional(),
}) as unknown as z.ZodType<ResultTrace>;

export const settingsSchema = z.object({
  /** The fewest timed runs that a finished trial has. */
  runs: z.number(),
  /** More runs were made until each cost was known to this part of the trial's time. Null with `--runs`. */
  precision: figure.optional(),
  time_seconds: figure.optional(),
  /** The numbers of workers that were measured, and how many processors they could use. */
  workers: z.array(z.number()).optional(),
  processors: z.number().optional(),
  /** All the processors that the machine has, whatever `cpus` says. */
  machine_processors: z.number().optional(),
  line_rate_bits_per_second: figure.optional(),
  /** The kernel's time to capture a packet on this machine. Null if it was not measured. */
  capture_seconds_per_packet: figure.optional(),
  warmup: z.number(),
  additive: z.boolean(),
  bare_mode: z.boolean(),
  /** The processors that the engine was pinned to, such as `0,2-3`. */
  cpus: z.string().nullable(),
  timeout_seconds: figure,
  interval_seconds: z.number(),
  profile: z.boolean(),
  /** What the `command` engine ran. */
  command: z.string().nullable(),
});
export type Settings = z.infer<typeof settingsSchema>;

/** Which engine was measured, and which bundle and packages it came from. */
export const provenanceSchema = z.object({
  brig_version: z.string(),
  engine: z.object({
    name: z.string(),
    version: z.string().nullable(),
    path: z.string(),
    /** The hash of the program's file. */
    sha256: z.string().nullable(),
    /** The package in `packages` that installed the engine. Null for a program from outside the prefix. */
    package: z.string().nullable(),
    /** What built that package, such as `gcc 12.2.0`. Null if its receipt doesn't say. */
    compiler: z.string().nullable().optional(),
    /** The hash of the engine's configuration, as the runs used it. Null for an engine that has none. */
    config_sha256: z.string().nullable().optional(),
  }),
  /** The bundle that the engine came from, else the prefix's last, by its id: the hash of its manifest. */
  bundle: z.object({ sha256: z.string() }).nullable(),
  /** What the prefix held. A key identifies a recipe with its pinned sources, and those that it depends on. */
  packages: z.array(z.object({ name: z.string(), version: z.string(), recipe_key: z.string() })),
  /** How runs were measured: by Brig's own `launcher`, by the system's `time`, or only by `sampling`. */
  timer: z.string(),
});
export type Provenance = z.infer<typeof provenanceSchema>;
