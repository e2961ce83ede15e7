// The records of conda packages. They are plain JSON, and hold no address, so a lock or a manifest can store them.

/** One package file, as the channel's index describes it. The keys are the index's own. */
export interface CondaPackage {
  name: string;
  version: string;
  build: string;
  build_number: number;
  /** The channel's folder: a platform such as `linux-64`, or `noarch`. */
  subdir: string;
  /** The file's name. */
  fn: string;
  sha256: string;
  size: number;
  license: string | null;
  /** The index corrects the dependencies after a package is built, so the package file's own list is not used. */
  depends: string[];
  /** What other packages must satisfy, if they are installed. */
  constrains: string[];
  noarch?: 'python' | 'generic';
}

/** What a ready-made package is unpacked from. */
export interface CondaContents {
  /** In the prefix, one package. A build tool is a whole solve, with its main package first. */
  packages: CondaPackage[];
  /** For a build tool, the packages whose commands it offers. */
  offered?: string[];
  /** For a build tool, true if the tool's packages' activation scripts are not run. */
  inactive?: boolean;
  /** For a `noarch: python` package, the kind of Python that the package is installed for, such as `3.12`. */
  python?: string;
}
