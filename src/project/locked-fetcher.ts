// Fetches a project's plans. A package that the lock has gets exactly the files that the lock names.
import { hashOf } from '../building/fingerprint.ts';
import type { Machine } from '../check/machine.ts';
import { PlanFetcher, requestFor } from '../configure/fetching.ts';
import type { Purpose } from '../configure/preparing.ts';
import type { Wanting } from '../configure/tasks.ts';
import { amend, type Plan, type Planned } from '../plan/model.ts';
import { type Input, portableOrigin, recordOf, SOURCE } from '../plan/package.ts';
import { purlOf } from '../plan/purl.ts';
import type { Recipe } from '../recipes/model.ts';
import { findCached } from '../sources/cache.ts';
import { fetcherFor } from '../sources/fetch.ts';
import type { Source, SourceRequest } from '../sources/model.ts';
import { checkLocalFiles } from '../sources/url.ts';
import { mapConcurrently } from '../system/concurrency.ts';
import { BrigError } from '../system/errors.ts';
import { digestOfOrigins } from './data.ts';
import type { LockedPackage } from './lock-file.ts';
import type { LockRun } from './lock-run.ts';
import { digestOfMachines } from './locked-recipes.ts';

type LockedInput = LockedPackage['inputs'][number];

const REMEDY = 'Name a bundle that has them with --since, or under bundles in brig.toml. Or take newer ones with';

export class LockedFetcher extends PlanFetcher {
  private readonly lock: LockRun;
  private readonly recover: (hashes: readonly string[]) => Promise<void>;

  /** `recover` copies files from earlier bundles into the cache, where those bundles have them. */
  constructor(
    task: Wanting,
    cache: string,
    machines: readonly Machine[],
    lock: LockRun,
    recover: LockedFetcher['recover'],
  ) {
    super(task, cache, machines);
    this.lock = lock;
    this.recover = recover;
  }

  override async pin(
    plan: Plan,
    purpose: Purpose,
    isWanted: (planned: Planned) => boolean = () => true,
  ): Promise<Plan> {
    const chosen = plan.packages.filter(isWanted);
    const locked = new Map(chosen.map((planned) => [planned, this.find(planned, purpose)]));
    await this.recover(
      chosen.flatMap((planned) =>
        (locked.get(planned)?.inputs ?? expectedOf(planned.recipe)).map(({ sha256 }) => sha256),
      ),
    );
    const restored = new Map<Planned, Partial<Planned>>();
    for (const planned of chosen.filter(({ recipe }) => recipe.kind === 'source')) {
      const pins = await this.restore(planned, locked.get(planned));
      if (!pins) continue;
      restored.set(planned, pins);
      this.noteUse(planned, purpose, pins.inputs);
    }
    const narrowed = amend(plan, (planned) => ({
      recipe: narrow(planned.recipe, locked.get(planned) ?? this.findRelated(planned)),
    }));
    const pending = new Set(
      narrowed.packages.filter(
        (_, index) => locked.has(plan.packages[index] as Planned) && !restored.has(plan.packages[index] as Planned),
      ),
    );
    const { packages: fetched } = await super.pin(narrowed, purpose, (planned) => pending.has(planned));
    return amend(plan, (planned) => {
      if (!locked.has(planned)) return undefined;
      const { recipe, ...pins } = fetched[plan.packages.indexOf(planned)] as Planned;
      const entry = locked.get(planned);
      if (entry && !restored.has(planned)) checkSame(entry, pins.inputs ?? []);
      // The bundle stores the recipe, which must be the same in the run that locks it and in every later one.
      const purl = entry?.purl ?? purlOf(planned.recipe) ?? undefined;
      const known = recipe.kind === 'source' ? { ...planned.recipe, purl } : recipe;
      const pinned = { ...pins, ...restored.get(planned), recipe: known };
      this.note(pinned, purpose);
      return pinned;
    });
  }

  /** Wheels keep their locked versions when they have to be chosen again, as for a new machine. */
  protected override preferredOf(recipe: Recipe): string[] {
    const inputs = this.lock.old.packages.filter(({ name }) => name === recipe.name).flatMap((each) => each.inputs);
    const wheels = inputs.flatMap(({ kind, details }) => (kind === 'python' && details?.version ? details : []));
    const isSole = ({ name, version }: (typeof wheels)[number]): boolean =>
      wheels.every((other) => other.name !== name || other.version === version);
    const kept = wheels.filter((wheel) => isSole(wheel) && !this.lock.isFree(wheel.name) && wheel.name !== recipe.name);
    return [...new Set(kept.map(({ name, version }) => `${name}==${version}`))].sort();
  }

  /** An identifier that changes whenever anything that selects a package's files changes. */
  private useOf({ recipe, target }: Planned, purpose: Purpose): string {
    if (recipe.data) return `${target} ${digestOfOrigins(recipe.data)}`;
    if (recipe.kind !== 'source') return target;
    const { vendor, python } = recipe.build;
    const pins = [recipe, ...recipe.resources].map(({ sources }) =>
      sources.map((each) => ('git' in each ? [each.ref, each.commit] : each.sha256)),
    );
    const hasVendored = Object.keys(vendor).length > 0;
    const forVendor = hasVendored && [
      vendor,
      python,
      recipe.sourcePatches,
      recipe.patches.map(({ content }) => Buffer.from(content).toString('hex')),
    ];
    const machines =
      vendor.python !== undefined && digestOfMachines(this.machines.filter((each) => each.target === target));
    const digest = hashOf([pins, recipe.resources.map(({ path }) => path), forVendor, machines]).slice(0, 12);
    return [target, ...(machines ? [purpose] : []), digest].join(' ');
  }

  private find(planned: Planned, purpose: Purpose): LockedPackage | undefined {
    const { name, version, kind } = planned.recipe;
    const use = this.useOf(planned, purpose);
    const entry = this.lock.old.packages.find(
      (each) => each.name === name && each.version === version && each.used_in.includes(use),
    );
    const isFree =
      this.lock.isFree(name) || entry?.inputs.some(({ details }) => details && this.lock.isFree(details.name));
    return kind === 'source' && !isFree ? entry : undefined;
  }

  /** The same package in another plan, so that a new target gets the same commit of a branch. */
  private findRelated(planned: Planned): LockedPackage | undefined {
    const { name, version } = planned.recipe;
    const digest = this.useOf(planned, 'carry').split(' ').at(-1);
    const isRelated = (each: LockedPackage): boolean =>
      each.name === name && each.version === version && each.used_in.some((use) => use.endsWith(` ${digest}`));
    return this.lock.isFree(name) ? undefined : this.lock.old.packages.find(isRelated);
  }

  /** Undefined unless the cache has every file. */
  private async restore({ recipe }: Planned, entry: LockedPackage | undefined): Promise<Partial<Planned> | undefined> {
    if (!entry) return undefined;
    for (const { sources } of [recipe, ...recipe.resources]) await checkLocalFiles(sources);
    const files = await mapConcurrently(entry.inputs, 4, ({ sha256 }) => findCached(this.options.cache, sha256));
    if (files.includes(undefined)) return undefined;
    for (const file of files) if (file) this.add(file);
    const inputs = entry.inputs.map(({ id, name, sha256, size, kind, origin, commit, details }): Input => {
      const request = requestOf(recipe, id);
      const source =
        request?.sources.find((each) => isSourceOf(each, request, { kind, sha256 })) ?? request?.sources[0];
      const named = request && source && portableOrigin(fetcherFor(source, request).origin, recipe);
      return { id, name, sha256, size, kind, origin: origin ?? named ?? '', commit, ...(details && { details }) };
    });
    return { inputs, toolNeeds: entry.tool_needs };
  }

  private note(planned: Planned, purpose: Purpose): void {
    // Which build tools a package has differs from plan to plan, and the tools are listed by themselves.
    const { inputs, build_depends: _, ...record } = recordOf(planned);
    const { recipe, isTool: tool, toolNeeds = [] } = planned;
    const locked = inputs.map(({ origin, ...input }) =>
      recipe.kind === 'data' || requestOf(recipe, input.id) ? input : { ...input, origin },
    );
    this.lock.notePackage({
      ...record,
      tool,
      used_in: [this.useOf(planned, purpose)],
      inputs: locked,
      tool_needs: toolNeeds,
    });
  }
}

/** The files that a package is known to have before it is fetched. */
function expectedOf(recipe: Recipe): { sha256: string }[] {
  const sources = [recipe, ...recipe.resources].flatMap((each) => each.sources);
  return [
    ...(recipe.conda?.packages ?? []),
    ...sources.flatMap((source) => ('git' in source ? [] : { sha256: source.sha256.toLowerCase() })),
  ];
}

/** What the recipe says of an input. Undefined for a vendored file. */
function requestOf(recipe: Recipe, id: string): SourceRequest | undefined {
  if (recipe.kind !== 'source') return undefined;
  const resource = recipe.resources.find(({ path }) => path === id);
  return id === SOURCE ? recipe : resource && requestFor(recipe, resource);
}

function isSourceOf(source: Source, request: SourceRequest, input: Pick<LockedInput, 'kind' | 'sha256'>): boolean {
  return (
    fetcherFor(source, request).kind === input.kind && ('git' in source || source.sha256.toLowerCase() === input.sha256)
  );
}

/** The recipe with only the alternatives that give the locked files, and each git source at its locked commit. */
function narrow(recipe: Recipe, entry: LockedPackage | undefined): Recipe {
  if (!entry) return recipe;
  const sourcesFor = (id: string, sources: readonly Source[]): Source[] => {
    const { sha256, commit } = entry.inputs.find((input) => input.id === id) ?? {};
    return sources.flatMap((source): Source[] => {
      if (!('git' in source)) return source.sha256.toLowerCase() === sha256 ? [source] : [];
      return commit ? [source.commit ? source : { git: source.git, commit }] : [];
    });
  };
  const resources = recipe.resources.map((each) => ({ ...each, sources: sourcesFor(each.path, each.sources) }));
  return { ...recipe, sources: sourcesFor(SOURCE, recipe.sources), resources };
}

function checkSame({ name, version, inputs }: LockedPackage, fetched: readonly Input[]): void {
  const isSame = (a: LockedInput, b: Input): boolean =>
    a.id === b.id && (a.commit ? a.commit === b.commit : a.sha256 === b.sha256);
  const lost = inputs.filter((input) => !fetched.some((each) => isSame(input, each)));
  if (lost.length === 0) return;
  const message = `${name} ${version}: the registry no longer gives these locked files: ${lost.map((each) => each.name).join(', ')}`;
  throw new BrigError('MIRROR', message, `${REMEDY} \`brig update ${name}\`.`);
}
