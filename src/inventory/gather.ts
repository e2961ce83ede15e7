// Builds an inventory: reads the sections that the privacy rules could keep, concurrently, and then filters them.
import { VERSION } from '../system/version.ts';
import type { Collector, CollectorOptions, PlatformReader, Wanted } from './collector.ts';
import { uuidOf } from './common/identity.ts';
import { findRemotePaths } from './common/remote.ts';
import {
  INVENTORY_FORMAT,
  type Inventory,
  NOT_ASKED_FOR,
  type Platform,
  SECTION_NAMES,
  type SectionName,
  type SectionStatus,
} from './model.ts';
import { type ApplyOptions, applyPrivacy } from './privacy/apply.ts';
import { loadPrivacyRules, mayKeep, mayKeepUnder, type PrivacyChoice, type PrivacyRules } from './privacy/rules.ts';
import { liveSource } from './probe/live.ts';
import { Probe, type Session } from './probe/probe.ts';
import type { Source } from './probe/source.ts';

export interface GatherOptions extends PrivacyChoice, CollectorOptions, Pick<ApplyOptions, 'explain'> {
  /** Read just these sections. */
  only?: readonly SectionName[];
  skip?: readonly SectionName[];
  /** The sections of OPT_IN to read as well. */
  add?: readonly SectionName[];
  /** Seconds that each section may take. */
  timeout?: number;
  /** Where to look for what Brig built. */
  prefix?: string;
  /** The file that `gather --watch` wrote. */
  events?: string;
  /** Save all that is read into this folder. */
  record?: string;
  /** Read this recording, and not this host. */
  replay?: string;
}

/** Sections that take seconds, and so are read only when they are asked for by name. Each has its own deadline. */
const OPT_IN: Partial<Record<SectionName, number>> = { facter: 20, system_profiler: 120 };
const DEADLINE = 10;

/** Sections that seldom start a program on Linux. */
const FROM_FILES =
  /^(?:system|identity|cpus|cpu_features|caches|numa|memory|memory_details|cgroup|pci|disks|sysctl|pcap_version|toolchain|capture)$/;

const READERS: Record<Platform, () => Promise<{ reader: PlatformReader }>> = {
  Linux: () => import('./linux/reader.ts'),
  Darwin: () => import('./darwin/reader.ts'),
  FreeBSD: () => import('./freebsd/reader.ts'),
};

const EVERYTHING: Wanted = { name: () => true, under: () => true };

export async function gatherInventory(options: GatherOptions = {}): Promise<Inventory> {
  const source =
    options.replay === undefined
      ? liveSource(options.prefix)
      : (await import('./probe/recording.ts')).replaySource(options.replay);
  const rules = loadPrivacyRules(source.platform, options);
  const read = (from: Source): ReturnType<typeof readHost> => readHost(from, rules, options);
  const { inventory, hostname } = await (options.record === undefined
    ? read(source)
    : (await import('./probe/recording.ts')).record(options.record, source, read));
  if (rules.kind === 'custom') (await import('./privacy/unmatched.ts')).warnOfUnmatchedExcludes(rules, inventory);
  return applyPrivacy(inventory, rules, { hostname, explain: options.explain });
}

/** Why a section is skipped, if it is. A recording has all sections, so that it can be replayed under any rules. */
function reasonToSkip(section: SectionName, rules: PrivacyRules, options: GatherOptions): string | undefined {
  const { only, skip, add, record } = options;
  const { enabled, requested } = rules.sections[section];
  if (skip?.includes(section) || (only && !only.includes(section))) return 'left out by --only or --skip';
  if (!enabled && record === undefined) return 'withheld by the privacy rules';
  if (section === 'events' && options.events === undefined) return NOT_ASKED_FOR;
  return section in OPT_IN && !requested && !add?.includes(section) ? NOT_ASKED_FOR : undefined;
}

async function readHost(
  source: Source,
  rules: PrivacyRules,
  options: GatherOptions,
): Promise<{ inventory: Inventory; hostname?: string }> {
  const { reader } = await READERS[source.platform]();
  const session: Session = { source, isRemote: () => false, leadsToRemote: () => false, shared: new Map() };
  const newProbe = (seconds: number = DEADLINE): Probe =>
    new Probe(session, performance.now() + (options.timeout ?? seconds) * 1000);
  const skipped = new Map(SECTION_NAMES.map((section) => [section, reasonToSkip(section, rules, options)]));
  const startsPrograms = SECTION_NAMES.some((section) => !skipped.get(section) && !FROM_FILES.test(section));
  Object.assign(session, await findRemotePaths(newProbe()));
  const readSection = async (section: SectionName): Promise<[unknown, SectionStatus]> => {
    const reason = skipped.get(section);
    if (reason) return [undefined, { state: 'withheld', reason }];
    if (section === 'events' && options.events !== undefined)
      return (await import('./events/recent.ts')).recentEvents(options.events, source.time);
    if (!source.covers(section)) return [undefined, { state: 'withheld', reason: 'not in the recording' }];
    const own = rules.sections[section];
    const skipsWithheld = rules.kind !== 'none' && options.record === undefined && !options.explain;
    const wanted: Wanted = skipsWithheld
      ? { name: (name) => mayKeep(own, name), under: (start) => mayKeepUnder(own, start) }
      : EVERYTHING;
    return collect(reader.collectors[section], newProbe(OPT_IN[section]), wanted, options);
  };
  const names = await reader.identify(newProbe());
  const uuid = await uuidOf(newProbe(), names);
  const reading: Promise<[unknown, SectionStatus]>[] = [];
  // The last sections start programs. Start those sections first, and yield to the event loop after each, so that the
  // programs run while the files are read.
  for (const section of SECTION_NAMES.toReversed()) {
    reading.unshift(readSection(section));
    if (startsPrograms && !skipped.get(section)) await new Promise((resolve) => setImmediate(resolve));
  }
  const results = await Promise.all(reading);
  const column = (index: 0 | 1): Record<string, unknown> =>
    Object.fromEntries(SECTION_NAMES.map((section, at) => [section, results[at]?.[index]]));
  const gathered_at = source.time.toISOString();
  const inventory = {
    format: INVENTORY_FORMAT,
    uuid,
    gathered_at,
    brig_version: VERSION,
    ...column(0),
    status: column(1),
  };
  return { inventory: inventory as Inventory, hostname: names.hostname };
}

/** An error in one collector fails only its own section. */
async function collect(
  collector: Collector<SectionName> | undefined,
  probe: Probe,
  wanted: Wanted,
  options: CollectorOptions,
): Promise<[unknown, SectionStatus]> {
  try {
    const value = await collector?.(probe, wanted, options);
    return [value, probe.status(value)];
  } catch (error) {
    if (process.env.BRIG_DEBUG) throw error;
    // The error's own text may quote what was read, which the rules might withhold.
    return [undefined, { state: 'failed', reason: 'what was read could not be understood; BRIG_DEBUG=1 shows why' }];
  }
}
