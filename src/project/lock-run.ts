// One run with a project's lock: what the run may reuse, and the answers that it has received so far.
import { usesGlibc } from '../check/machine.ts';
import type { solve } from '../conda/channel/solve.ts';
import { parseSpec, withDependencies } from '../conda/specs.ts';
import { isGccName, ZIG } from '../recipes/compilers.ts';
import { isReadyMadeName, READY_MADE } from '../recipes/model.ts';
import type { CondaPackage } from '../sources/conda.ts';
import { BrigError } from '../system/errors.ts';
import { LOCK_FILE, type Lock, type LockedPackage, type LockedRecipe, type LockedSolve } from './lock-file.ts';

export interface LockOptions {
  /** The packages whose versions may change. */
  update?: readonly string[] | 'all' | undefined;
  /** Download no URL of [files] again, unless it is among `update`. */
  keepsFiles?: boolean | undefined;
  /** Fail if the lock lacks any answer. */
  locked?: boolean | undefined;
  /** The run writes no lock, so nothing would tell the user of a version that changed. */
  isUnsaved?: boolean | undefined;
}

export class LockRun {
  readonly old: Lock;
  readonly options: LockOptions;
  readonly requests: Map<string, Lock['requests'][string]> = new Map();
  private readonly packages = new Map<string, LockedPackage>();
  private readonly solves = new Map<string, LockedSolve>();

  constructor(old: Lock, options: LockOptions) {
    this.old = old;
    this.options = options;
  }

  readonly isFree = (name: string): boolean => this.options.update === 'all' || !!this.options.update?.includes(name);

  /** Call this before asking a registry or choosing a version. */
  beforeAsking(reason: string): void {
    if (!this.options.locked) return;
    const cause = this.old.date ? `is out of date: ${reason}` : 'does not exist';
    throw new BrigError(
      'LOCK_OUT_OF_DATE',
      `${LOCK_FILE} ${cause}`,
      'Leave out --locked to bring it up to date, and review the change.',
    );
  }

  /** As in `ProviderContext`. An update may replace Zig by GCC, but never the reverse. */
  lockedAs(name: string, target: string | undefined): 'ready-made' | 'otherwise' | undefined {
    const isFor = (use: string): boolean => target === undefined || use.split(' ')[0] === target;
    const usable = this.old.packages.filter((each) => each.used_in.some(isFor) && (each.tool || isReadyMadeName(name)));
    if (usable.some((each) => each.name === name && each.kind === 'ready-made')) return 'ready-made';
    // Zig counts as a replacement for GCC only if the project already had a target that GCC serves.
    const hasGlibc = this.old.packages.some(
      ({ tool, used_in }) => !tool && used_in.some((use) => usesGlibc(use.replace(/ .*/, ''))),
    );
    const hasZig = usable.some((each) => each.name === ZIG) && !this.isFree(ZIG);
    return isGccName(name) && hasGlibc && hasZig ? 'otherwise' : undefined;
  }

  /** A package that is the same in several plans is listed once. */
  notePackage({ used_in, ...record }: LockedPackage): void {
    const key = JSON.stringify(record);
    const uses = new Set([...(this.packages.get(key)?.used_in ?? []), ...used_in]);
    this.packages.set(key, { ...record, used_in: [...uses].sort() });
  }

  /**
   * Answers from the lock where it can. Otherwise every locked package that is not being updated keeps its version if
   * possible.
   */
  solver(ask: typeof solve): typeof solve {
    return async (given, machine, options) => {
      const specs = [...new Set(given)].sort();
      const names = specs.map((spec) => parseSpec(spec).name);
      const key = [machine.target, machine.glibc ?? machine.macos, machine.level].filter(Boolean).join(' ');
      const isFree = ({ name }: CondaPackage): boolean => this.isFree(READY_MADE + name) || this.isFree(name);
      const overlap = (each: LockedSolve): number =>
        each.specs.filter((spec) => names.includes(parseSpec(spec).name)).length;
      const related = this.old.solves
        .filter((each) => each.machine.split(' ')[0] === machine.target && overlap(each) > 0)
        .sort((a, b) => overlap(b) - overlap(a) || a.specs.length - b.specs.length);
      // A locked solve also serves any subset of its specs, so removing a package changes no other package's version.
      const answer = related.find((each) => each.machine === key && specs.every((spec) => each.specs.includes(spec)));
      let packages = answer && withDependencies([...names].sort(), answer.packages);
      if (!packages || packages.some(isFree)) {
        this.beforeAsking(`${names.map((name) => READY_MADE + name).join(', ')} for ${machine.target} is not locked`);
        const locked = (answer ?? related[0])?.packages ?? [];
        const staying = locked.filter((each) => !isFree(each));
        const moving = new Set(
          withDependencies(
            locked.filter(isFree).map(({ name }) => name),
            locked,
          ),
        );
        const pinsOf = (some: readonly CondaPackage[]): string[] =>
          some.map(({ name, version, build }) => `${name} ${version} ${build}`);
        const wanted = withDependencies([...names].sort(), locked);
        // A package is updated as far as possible while only its own dependencies change with it.
        const fixed = staying.filter((each) => wanted.includes(each));
        const loose = await ask(specs, machine, options, pinsOf(fixed.filter((each) => !moving.has(each))));
        const moved = loose.filter(isFree);
        const isEnough = moving.size === 0 || fixed.every((each) => !moving.has(each));
        const tight = isEnough ? loose : await ask(specs, machine, options, [...pinsOf(fixed), ...pinsOf(moved)]);
        const holds = [...fixed, ...moved].every(({ sha256 }) => tight.some((each) => each.sha256 === sha256));
        packages = withDependencies([...names].sort(), holds ? tight : loose);
      }
      this.solves.set(JSON.stringify([key, specs]), { machine: key, specs, packages });
      return packages;
    };
  }

  /** The lock of all that this run has used, in a stable order. The date is still the old lock's. */
  toLock(recipes: readonly LockedRecipe[]): Lock {
    const sorted = <T>(items: Iterable<T>, keyOf: (item: T) => unknown): T[] => {
      const keyed = new Map([...items].map((item) => [JSON.stringify(keyOf(item)), item]));
      return [...keyed].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, item]) => item);
    };
    return {
      date: this.old.date,
      requests: Object.fromEntries(sorted(this.requests, ([text]) => text)),
      packages: sorted(this.packages.values(), ({ name, tool, used_in }) => [name, tool, used_in]),
      recipes: sorted(recipes, ({ name, version }) => [name, version]),
      solves: sorted(this.solves.values(), ({ machine, specs }) => [machine, specs]),
    };
  }
}
