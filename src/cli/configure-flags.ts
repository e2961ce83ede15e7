// Turns `configure`'s flags into one of its tasks, and refuses flags that don't go together.

import { isBundleName } from '../bundle/format/layout.ts';
import type { Result } from '../configure/results.ts';
import type { BundleTask, InstallTask } from '../configure/tasks.ts';
import { hostTarget, selectTargets } from '../executable/targets.ts';
import type { Project } from '../project/project.ts';
import { BrigError } from '../system/errors.ts';
import { type LimitFlags, limitsOf } from './bundle-options.ts';
import { readMachines } from './machines.ts';

export interface Flags extends InstallTask, Partial<BundleTask>, LimitFlags {
  recipes?: string[];
  target?: string[];
  trace?: string[];
  for?: string[];
  emit?: string;
  downloadOnly?: boolean;
  locked?: boolean;
  json?: boolean;
  // These flags come from PyBrIG.
  retrieve: boolean;
  build: boolean;
  package?: string;
  sourcePackage?: string;
}

type Option = keyof Flags;

const FOR_WRITING: [Option, string][] = [
  ['output', '--output'],
  ['sign', '--sign'],
  ['split', '--split'],
  ['since', '--since'],
  ['prebuilt', '--prebuilt'],
  ['exactPrefix', '--exact-prefix'],
  ['rehearse', '--rehearse'],
  ['for', '--for'],
  ['noSources', '--no-sources'],
  ['trace', '--trace'],
];

function refusal(cause: string, hint: string): BrigError {
  return new BrigError('USAGE', cause, hint);
}

/** Each task is loaded only when it is asked for. */
export async function runTask(names: string[], flags: Flags): Promise<Result> {
  const options = {
    ...flags,
    ...{ names, recipeFolders: flags.recipes, targets: flags.target ?? [], limits: limitsOf(flags) },
    offline: flags.offline || !flags.retrieve,
    downloadOnly: flags.downloadOnly || flags.package !== undefined,
    output: either(flags.output, flags.package, '--output and --package'),
    from: either(flags.from, flags.sourcePackage, '--from and --source-package'),
  };
  const task = chooseTask(options);
  const usesProject = names.length === 0 && options.from === undefined && task !== 'emit';
  const project = usesProject ? await findProject() : undefined;
  if (task === 'retrieve' && project)
    throw refusal(
      '--no-build does not apply to a project',
      "Name the recipes, or write the project's bundle with --download-only.",
    );
  if (flags.locked && !project)
    throw refusal('--locked is for a project', 'Run it with no names, in a folder that has brig.toml.');
  if (flags.noSources && !flags.prebuilt && !project)
    throw refusal('--no-sources leaves nothing to install without --prebuilt', 'Add --prebuilt.');
  if (flags.exactPrefix && !((flags.prebuilt || project) && (flags.prefix ?? project?.prefix)))
    throw refusal(
      '--exact-prefix needs --prebuilt and --prefix',
      "Add --prebuilt, and the offline machine's --prefix DIR.",
    );
  if (task === 'install' && project) {
    const machines = await readMachines(flags.locked ? project.for : []);
    return (await import('../project/tasks.ts')).installProject(project, { ...options, machines });
  }
  if (task === 'install') return (await import('../configure/install.ts')).install(options);
  if (task === 'retrieve') return (await import('../configure/retrieve.ts')).retrieve(options);
  if (task === 'emit') return (await import('../configure/emit.ts')).emit({ ...options, folder: flags.emit ?? '.' });
  const { output = 'bundle.tar', offline } = options;
  const traces = [...(options.trace ?? []), ...(project?.traces ?? [])];
  const findTraces: BundleTask['findTraces'] = async (cache) =>
    (await import('../traces/carry.ts')).findTracesToCarry(traces, { cache, offline });
  const machines = await readMachines([...(flags.for ?? []), ...(project?.for ?? [])]);
  const bundle = { ...options, output, machines, ...(traces.length > 0 && { findTraces }) };
  if (project) return (await import('../project/tasks.ts')).bundleProject(project, bundle);
  const { makeBundle } = await import('../configure/bundling/make-bundle.ts');
  return (await import('../configure/fallback.ts')).withFallbacks(bundle, makeBundle);
}

async function findProject(): Promise<Project | undefined> {
  const { findProjectFile, readProject } = await import('../project/project.ts');
  const file = findProjectFile();
  return file === undefined ? undefined : readProject(file);
}

function either(ours: string | undefined, theirs: string | undefined, names: string): string | undefined {
  if (ours === undefined || theirs === undefined || ours === theirs) return ours ?? theirs;
  throw refusal(`${names} mean the same, and name different files`, 'Use one of them.');
}

function chooseTask(options: Flags): Result['task'] {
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
    if (options.names?.length) {
      throw refusal(
        `--emit writes only executables, and takes no recipe (${options.names.join(', ')})`,
        'To name several targets, use --target A,B.',
      );
    }
    if (!options.build) throw refusal('--emit and --no-build contradict each other', 'Use one of them.');
    return 'emit';
  }
  const foreign = selectTargets(options.target).find((target) => target !== hostTarget());
  if (foreign) {
    const cause = `--target ${foreign}: software is installed only for this machine (${hostTarget()})`;
    throw refusal(cause, 'Use --target with --download-only or --emit.');
  }
  return options.build ? 'install' : 'retrieve';
}

function checkReading({ from, key, since, names = [] }: Flags): void {
  const bundle = names.find(isBundleName);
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

function checkWriting({ from, emit, build, prebuilt, rehearse }: Flags): void {
  if (from !== undefined) {
    const hint = 'Write the bundle on the networked machine, and install from it on the offline one.';
    throw refusal('--download-only (-P) writes a bundle and --from (-S) installs one: use one of them', hint);
  }
  if (emit !== undefined)
    throw refusal('--download-only (-P) and --emit contradict each other', 'Run one, then the other.');
  if (!build && (prebuilt || rehearse)) {
    throw refusal(
      `${prebuilt ? '--prebuilt' : '--rehearse'} builds, and --no-build forbids that`,
      'Leave out --no-build.',
    );
  }
}
