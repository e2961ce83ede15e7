// What the wrappers need to know of a portable compiler for one target.
import type { Step } from './wrappers.ts';

type Variables = Record<string, string>;

export interface Toolchain {
  /** The last step of the wrappers of `cc` and `c++`. */
  step: Step;
  /** The variables that the step reads. */
  driver(isCxx: boolean): Variables;
  /** The linker and the other binary utilities, by their plain names. */
  tools: Record<string, { script: string; variables: Variables }>;
  /** The folder that has the C library's headers and libraries, laid out as `/` is. */
  sysroot?: string;
  /** Makes `folder` hold the compiler's shared libraries. */
  linkRuntime(folder: string): void;
}
