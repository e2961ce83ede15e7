// Fetches the files of a plan, and so pins the plan. Each file is fetched and verified once in a run, however many
// plans have it.
import { noteUse } from '../cache/uses.ts';
import { type Machine, wheelMachineOf } from '../check/machine.ts';
import { amend, type Plan, type Planned } from '../plan/model.ts';
import { inputsOf, inputsOfData } from '../plan/package.ts';
import { hasGitSource, type Recipe, type Resource } from '../recipes/model.ts';
import { fetchSources, parseSourceKinds } from '../sources/fetch.ts';
import type { CachedFile, FetchedSource, FetchOptions, SourceRequest } from '../sources/model.ts';
import { expandHome } from '../system/locations.ts';
import { warn } from '../system/progress.ts';
import type { Preparation, Purpose } from './preparing.ts';
import { pinReadyMade } from './ready-made-files.ts';
import type { Wanting } from './tasks.ts';

export function fetchOptionsOf({ sources, srcdir, offline, fresh }: Wanting, cache: string): FetchOptions {
  return { cache, offline, fresh, srcdir: srcdir && expandHome(srcdir), kinds: sources && parseSourceKinds(sources) };
}

/** Whether only fetching can tell what the package is built from: it has a git source, or vendored dependencies. Ready-made packages are checked together, so they count too. */
export function isPinnedByFetching({ recipe }: Planned): boolean {
  return !!recipe.conda || !!recipe.data || hasGitSource(recipe) || Object.keys(recipe.build.vendor).length > 0;
}

/** For a dry run. Only a fetched source tells which versions of cargo, go and Python it needs. */
export function warnOfUnfetched(plans: readonly Plan[]): void {
  const names = plans
    .flatMap(({ packages }) => packages)
    .flatMap(({ recipe }) => (Object.keys(recipe.build.vendor).length > 0 ? recipe.name : []));
  if (names.length > 0)
    warn(
      `a dry run fetches nothing, so it does not check which versions of tools ${[...new Set(names)].join(', ')} may need`,
    );
}

export class PlanFetcher {
  protected readonly options: FetchOptions;
  protected readonly machines: readonly Machine[];
  private readonly project: string | undefined;
  private readonly run: Preparation['run'];
  private readonly fetched = new Map<string, FetchedSource>();
  private readonly files = new Map<string, CachedFile>();

  /** `machines` are the offline machines, for which wheels are chosen. */
  constructor(task: Wanting, cache: string, machines: readonly Machine[] = []) {
    this.options = fetchOptionsOf(task, cache);
    this.machines = machines;
    this.project = task.project;
    this.run = { ...this.options, limits: task.limits, done: new Map(), shown: new Set() };
  }

  /** A file of a plan that was pinned, or one that was given to `add`. */
  readonly fileOf = (sha256: string): CachedFile => this.files.get(sha256) as CachedFile;

  add(file: CachedFile): void {
    this.files.set(file.sha256, file);
  }

  /** The plan, with the inputs of those of its packages that `isWanted` accepts. */
  async pin(plan: Plan, purpose: Purpose, isWanted: (planned: Planned) => boolean = () => true): Promise<Plan> {
    const wanted = plan.packages.filter((each) => each.recipe.kind === 'source' && isWanted(each));
    await this.fetch(
      wanted.flatMap(({ recipe }) => [recipe, ...recipe.resources.map((each) => requestFor(recipe, each))]),
    );
    const readyMade = plan.packages.filter((each) => each.recipe.kind === 'ready-made' && isWanted(each));
    const pins = await pinReadyMade(readyMade, plan, this.options, (file) => this.add(file));
    for (const planned of wanted) {
      const source = await this.prepare(planned, plan, purpose);
      for (const file of [source, ...(source.resources ?? [])]) this.add(file);
      pins.set(planned, { inputs: inputsOf(source, planned.recipe), toolNeeds: source.needs });
    }
    for (const planned of plan.packages.filter(({ recipe }) => recipe.data))
      pins.set(planned, { inputs: inputsOfData(planned.recipe) });
    for (const [planned, { inputs }] of pins) this.noteUse(planned, purpose, inputs);
    return amend(plan, (planned) => pins.get(planned));
  }

  /** Another project's files, and the wheels for another purpose, are not older versions of these files. */
  protected noteUse({ recipe, target, isTool }: Planned, purpose: Purpose, inputs: Planned['inputs'] = []): void {
    const files = inputs.map(({ sha256 }) => this.fileOf(sha256).path);
    const subject = ['sources', this.project, recipe.name, target, isTool, 'python' in recipe.build.vendor && purpose];
    noteUse(this.options.cache, subject, files);
  }

  /** `NAME==VERSION` for each wheel that is to be taken if it fits. */
  protected preferredOf(_recipe: Recipe): string[] {
    return [];
  }

  private async fetch(requests: readonly SourceRequest[]): Promise<void> {
    const fresh = new Map(requests.filter((each) => !this.fetched.has(keyOf(each))).map((each) => [keyOf(each), each]));
    const sources = await fetchSources([...fresh.values()], this.options);
    for (const [index, key] of [...fresh.keys()].entries()) this.fetched.set(key, sources[index] as FetchedSource);
  }

  /** A package's source, with its resources and vendored dependencies. */
  private async prepare({ recipe, isTool, target }: Planned, plan: Plan, purpose: Purpose): Promise<FetchedSource> {
    const fileOf = (request: SourceRequest): FetchedSource => this.fetched.get(keyOf(request)) as FetchedSource;
    const resources = recipe.resources.map((each) => ({
      ...fileOf(requestFor(recipe, each)),
      id: each.path,
      details: { name: each.name },
    }));
    const source = { ...fileOf(recipe), ...(resources.length > 0 && { resources }) };
    // The shipped recipes are checked by Brig's own tests, and some are large.
    const isChecked = purpose === 'carry' && !recipe.file.builtIn;
    if (!isChecked && Object.keys(recipe.build.vendor).length === 0) return source;
    const known = this.machines.filter((machine) => machine.target === target).map(wheelMachineOf);
    return (await import('./preparing.ts')).prepareSource({
      ...{ recipe, source, run: this.run, machines: known.length > 0 ? known : [{ target }] },
      others: plan.packages.flatMap((other) => (other.isTool === isTool ? other.recipe : [])),
      preferred: this.preferredOf(recipe),
      purpose: isTool && purpose === 'prebuild' ? 'install' : purpose,
    });
  }
}

function keyOf({ name, version, sources }: SourceRequest): string {
  return JSON.stringify([name, version, sources]);
}

export function requestFor({ name, version }: Recipe, resource: Resource): SourceRequest {
  return { name: `${name}-${resource.name}`, version, sources: resource.sources };
}
