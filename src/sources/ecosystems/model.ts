// Vendoring: fetching the crates, modules or wheels that a source needs, so that it builds with no network.
import type { Ecosystem, FetchedResource, ToolNeed } from '../model.ts';

export type { Ecosystem };

/** A vendored file's id is this prefix, and then the file's path in the folder beside the source tree. */
export const VENDORED = 'vendor:';

/** The facts of a machine that choose its wheels. */
export interface WheelMachine {
  target: string;
  /** The machine's versions, where known. */
  python?: string | undefined;
  glibc?: string | undefined;
  macos?: string | undefined;
  kernel?: string | undefined;
}

/** What a recipe says about its Python packages. */
export interface PythonSettings {
  version: string | undefined;
  /** Lines of a requirements file. If undefined, the project's own requirements.txt is used. */
  requirements: string[] | undefined;
  buildRequirements: string[];
}

export interface VendorRequest {
  /** The package's name and version, for messages. */
  subject: string;
  version: string;
  cache: string;
  /** An unpacked and patched copy of the source, which may be changed. */
  tree: string;
  /** The folder of `tree` that has Cargo.toml, go.mod or the Python project. */
  folder: string;
  /** An empty folder on the cache's disk. */
  scratch: string;
  /** The environment for the ecosystem's own tool. */
  env: NodeJS.ProcessEnv;
  machine: WheelMachine;
  /** The machine that builds the package, if it has another target or Python. */
  builder?: WheelMachine | undefined;
  python: PythonSettings;
  /** `NAME==VERSION` for the wheels that a lock has. */
  constraints?: readonly string[];
  /** The Python packages that other recipes install for this one. */
  provided: { name: string; version: string }[];
}

export interface Vendored {
  resources: FetchedResource[];
  /** False if the source does not fix every version, so that a later run may choose others. */
  isLocked: boolean;
  /** Shown each time that these files are used. */
  warnings: string[];
  needs?: ToolNeed[];
  /** A name with the tags of the Python project's own wheel. */
  projectWheel?: string;
  /** For each folder that has a Go program, the packages in that program which use cgo. */
  cgo?: Record<string, string[]>;
}

export const NOTHING: Vendored = { resources: [], isLocked: true, warnings: [] };

export function rustTarget(target: string): string {
  const architecture = target.includes('arm64') ? 'aarch64' : 'x86_64';
  if (target.startsWith('darwin')) return `${architecture}-apple-darwin`;
  if (target.startsWith('freebsd')) return `${architecture}-unknown-freebsd`;
  return `${architecture}-unknown-linux-${target.endsWith('musl') ? 'musl' : 'gnu'}`;
}

export function goPlatform(target: string): { GOOS: string; GOARCH: string } {
  return { GOOS: target.split('-')[0] ?? '', GOARCH: target.includes('arm64') ? 'arm64' : 'amd64' };
}
