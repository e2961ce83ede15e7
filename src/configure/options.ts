// `configure`'s flags, and which of them go together.
import type { Limits } from '../archive/limits.ts';
import { isBundleName } from '../bundle/format/layout.ts';
import { BrigError } from '../system/errors.ts';

/** With no options, the default recipe is downloaded, built and installed in the default prefix. */
export interface ConfigureOptions {
  /** `NAME` or `NAME@RANGE`. */
  recipes?: string[];
  recipeFolders?: string[];
  prefix?: string;
  cache?: string;
  jobs?: number;
  limits?: Partial<Limits>;
  dryRun?: boolean;
  /** The names of the user's variables that builds get. */
  passEnv?: string[];
  ignoreMissing?: boolean;
  /** Build with the carried compiler and make. */
  portable?: boolean;

  /** The kinds of source that may be tried. */
  sources?: string[];
  srcdir?: string;
  offline?: boolean;
  /** Only retrieve the sources. */
  noBuild?: boolean;

  /** Install from this bundle: a file, part, folder, URL or `-`. */
  from?: string;
  /** A minisign public key that must have signed the bundle. */
  key?: string;

  downloadOnly?: boolean;
  output?: string;
  targets?: string[];
  sign?: string;
  split?: number;
  since?: string;
  prebuilt?: boolean;
  rehearse?: boolean;
  /** Inventories, or fleet stores, of the offline machines. */
  for?: string[];
  /** Leave out the sources of what is prebuilt. */
  noSources?: boolean;
  traces?: string[];

  /** Write only the executables, into this folder. */
  emit?: string;
}

export type Task = 'install' | 'retrieve' | 'bundle' | 'emit';

type Option = keyof ConfigureOptions;

const FOR_WRITING: [Option, string][] = [
  ['output', '--output'],
  ['sign', '--sign'],
  ['split', '--split'],
  ['since', '--since'],
  ['prebuilt', '--prebuilt'],
  ['rehearse', '--rehearse'],
  ['for', '--for'],
  ['noSources', '--no-sources'],
  ['traces', '--trace'],
];

function refusal(cause: string, hint: string): BrigError {
  return new BrigError('USAGE', cause, hint);
}

/** What the options ask for. Options that contradict each other are an error. */
export function chooseTask(options: ConfigureOptions): Task {
  checkReading(options);
  if (options.downloadOnly) {
    checkWriting(options);
    return 'bundle';
  }
  const stray = FOR_WRITING.find(([option]) => options[option] !== undefined)?.[1];
  if (stray) {
    const instead = stray === '--sign' ? "To check a bundle's signature, use --key." : `Leave out ${stray}.`;
    throw refusal(`${stray} is for writing a bundle`, options.from || options.emit ? instead : 'Add --download-only.');
  }
  if (options.portable && (options.from ?? options.emit) !== undefined) {
    throw refusal(
      '--portable is chosen when a bundle is written',
      'Leave it out: a bundle builds with the tools that it carries.',
    );
  }
  if (options.emit !== undefined) {
    if (options.recipes?.length) {
      throw refusal(
        `--emit writes only executables, and takes no recipe (${options.recipes.join(', ')})`,
        'To name several targets, use --target A,B.',
      );
    }
    if (options.noBuild) throw refusal('--emit and --no-build contradict each other', 'Use one of them.');
    return 'emit';
  }
  return options.noBuild ? 'retrieve' : 'install';
}

function checkReading({ from, key, since, recipes = [] }: ConfigureOptions): void {
  const bundle = recipes.find(isBundleName);
  if (bundle) {
    throw refusal(
      `${bundle}: is not the name of a recipe`,
      `To install it, use --from ${bundle}; to write it, -o ${bundle}.`,
    );
  }
  if (key !== undefined && from === undefined && since === undefined) {
    throw refusal('--key checks the signature of a bundle that is read', 'Add --from BUNDLE; to sign one, use --sign.');
  }
}

function checkWriting({ from, emit, noBuild, prebuilt, rehearse, noSources }: ConfigureOptions): void {
  if (noSources && !prebuilt)
    throw refusal('--no-sources leaves nothing to install without --prebuilt', 'Add --prebuilt.');
  if (from !== undefined) {
    const hint = 'Write the bundle on the networked machine, and install from it on the offline one.';
    throw refusal('--download-only (-P) writes a bundle and --from (-S) installs one: use one of them', hint);
  }
  if (emit !== undefined)
    throw refusal('--download-only (-P) and --emit contradict each other', 'Run one, then the other.');
  if (noBuild && (prebuilt || rehearse)) {
    throw refusal(
      `${prebuilt ? '--prebuilt' : '--rehearse'} builds, and --no-build forbids that`,
      'Leave out --no-build.',
    );
  }
}
