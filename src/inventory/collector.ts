// What each platform gives to gather.ts: a way to name the host, and a table of one collector for each section.
import type { Section, SectionName } from './model.ts';
import type { Probe } from './probe/probe.ts';

/** Tells a collector which items the privacy rules could keep, so that it can skip reading the others. */
export interface Wanted {
  name(name: string): boolean;
  under(start: string): boolean;
}

export interface CollectorOptions {
  /** Absolute paths or patterns to add to `config_files`. */
  configFile?: readonly string[];
  /** Keep the text of configuration files. */
  configText?: boolean;
}

type Eventually<T> = T | Promise<T>;

/** Reads one section. Undefined means that the section is not supported on this host. */
export type Collector<Name extends SectionName> = (
  probe: Probe,
  wanted: Wanted,
  options: CollectorOptions,
) => Eventually<Section<Name> | undefined>;

export type Collectors = { [Name in SectionName]?: Collector<Name> };

export interface HostNames {
  hostname?: string;
  /** A stable id that is unique to the host. It is never output. */
  machineId?: string;
  /** The hardware addresses of its physical interfaces. */
  hardwareAddresses(): Eventually<string[]>;
}

export interface PlatformReader {
  identify(probe: Probe): Promise<HostNames>;
  collectors: Collectors;
}
