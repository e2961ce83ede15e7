// Chooses the packages for some specs, with micromamba's solver.
import { cachePath } from '../../sources/cache.ts';
import { notCached } from '../../sources/failures.ts';
import type { CacheOptions } from '../../sources/model.ts';
import { BrigError } from '../../system/errors.ts';
import { statOf, writeFileAtomic } from '../../system/files.ts';
import { warn, withProgress } from '../../system/progress.ts';
import { readJson } from '../../system/text.ts';
import { CHANNEL, type CondaMachine, type CondaPackage, subdirOf } from '../model.ts';
import { parseSpec, withDependencies } from '../specs.ts';
import { virtualPackages } from '../system.ts';
import { matchesVersion } from '../versions.ts';
import { type IndexRecord, type Session, Unsolvable, withMicromamba } from './micromamba.ts';
import { releasesOf, searchIndex } from './releases.ts';

/** A version is far behind if it came out this much earlier than the newest one that its spec allows. */
const FAR_BEHIND_SECONDS = 2 * 365 * 86400;
const SOLVE_FORMAT = 1;

/** A package that was asked for, and came at a version far behind. */
interface Lag {
  name: string;
  version: string;
  newest: string;
  /** The oldest version that is not far behind. */
  recent: string;
}

/**
 * The packages that `specs` need on `machine`, dependencies first. An offline run gets the last answer to the same
 * question. `preferred` are further specs, which are dropped if they don't fit.
 */
export async function solve(
  given: readonly string[],
  machine: CondaMachine,
  options: CacheOptions,
  preferred: readonly string[] = [],
): Promise<CondaPackage[]> {
  const specs = [...new Set(given)].sort();
  const subject = subjectOf(specs);
  const question = JSON.stringify([specs, subdirOf(machine.target, subject), virtualPackages(machine)]);
  const kept = cachePath(options.cache, 'solves', question);
  if (options.offline) {
    const last = statOf(kept) && (readJson(kept) as { format: number; packages: CondaPackage[] });
    if (last?.format !== SOLVE_FORMAT) throw notCached(subject);
    return last.packages;
  }
  const records = await withProgress(`Solving ${subject} for ${machine.target}`, () =>
    withMicromamba(machine, options, (session) => solveRecent(session, specs, preferred, machine)),
  );
  const names = records.map(({ name }) => name).sort();
  const packages = withDependencies(names, records.map(packageOf));
  await writeFileAtomic(kept, JSON.stringify({ format: SOLVE_FORMAT, packages }));
  return packages;
}

function subjectOf(specs: readonly string[]): string {
  return [...new Set(specs.map((spec) => `conda:${parseSpec(spec).name}`))].join(' ');
}

/**
 * To keep one library at its newest, the solver will take a years-old version of a program that was asked for. So
 * the solver is asked again for a recent version, with a warning if none fits.
 */
async function solveRecent(
  session: Session,
  specs: readonly string[],
  preferred: readonly string[],
  machine: CondaMachine,
): Promise<IndexRecord[]> {
  const attempt = async (all: readonly string[]): Promise<IndexRecord[] | Unsolvable> => {
    try {
      return (await session.call('install', ['--dry-run', ...all], subjectOf(specs))).actions?.LINK ?? [];
    } catch (error) {
      if (error instanceof Unsolvable) return error;
      throw error;
    }
  };
  const beside = preferred.length > 0 ? await attempt([...specs, ...preferred]) : undefined;
  const first = Array.isArray(beside) ? beside : await attempt(specs);
  const names = specs.map((spec) => parseSpec(spec).name);
  const index = await searchIndex(session, first instanceof Unsolvable ? names.flatMap(spellingsOf) : names);
  if (first instanceof Unsolvable) throw explain(first, specs, index, machine);
  let [best, bounds] = [first, first === beside ? [...preferred] : []];
  for (const { name, recent } of lagsOf(first, specs, index)) {
    const next = await attempt([...specs, ...bounds, `${name} >=${recent}`]);
    if (next instanceof Unsolvable || lagsOf(next, specs, index).length >= lagsOf(best, specs, index).length) continue;
    [best, bounds] = [next, [...bounds, `${name} >=${recent}`]];
  }
  for (const { name, version, newest } of lagsOf(best, specs, index)) {
    warn(
      `conda:${name} is ${version}, far behind the newest, ${newest}. No recent version fits ` +
        `${describeMachine(machine)} and the other packages; 'conda:${name}@${newest}' shows why.`,
    );
  }
  return best;
}

function lagsOf(records: readonly IndexRecord[], specs: readonly string[], index: readonly IndexRecord[]): Lag[] {
  const parsed = specs.map(parseSpec);
  return records.flatMap(({ name, version }) => {
    const own = parsed.filter((spec) => spec.name === name);
    const allowed = releasesOf(own.length > 0 ? index : [], name).filter((release) =>
      own.every((spec) => matchesVersion(release.version, spec.version)),
    );
    const [newest] = allowed;
    if (!newest) return [];
    const firstOld = allowed.findIndex(({ time }) => time < newest.time - FAR_BEHIND_SECONDS);
    const recent = allowed.slice(0, firstOld < 0 ? undefined : firstOld).map((release) => release.version);
    return recent.includes(version) ? [] : { name, version, newest: newest.version, recent: recent.at(-1) ?? version };
  });
}

/** Debian's package names, and command names, often differ from conda's names: python3, sqlite3, libpcap-dev. */
function spellingsOf(name: string): string[] {
  const bare = name.replace(/^python3-|-dev$|(?<=[a-z])[\d.]+$/g, '');
  return [...new Set([name, bare, bare.replaceAll('_', '-'), bare.replace(/^lib(?=.)/, '')])];
}

function describeMachine(machine: CondaMachine): string {
  const { CONDA_OVERRIDE_GLIBC: glibc, CONDA_OVERRIDE_OSX: macos } = virtualPackages(machine);
  return `${machine.target} with ${glibc ? `glibc ${glibc}` : `macOS ${macos}`}`;
}

function explain(
  { explanation }: Unsolvable,
  specs: readonly string[],
  index: readonly IndexRecord[],
  machine: CondaMachine,
): BrigError {
  const exists = (name: string): boolean => index.some((record) => record.name === name);
  const absent = specs.map((spec) => parseSpec(spec).name).filter((name) => !exists(name));
  if (absent.length > 0) {
    const near = absent.flatMap((name) => spellingsOf(name).find(exists) ?? []);
    return new BrigError(
      'NO_RECIPE',
      `${subjectOf(absent)}: ${CHANNEL}, or your mirror of it, has no such package for ${machine.target}`,
      near.length > 0 ? `Did you mean ${subjectOf(near)}?` : `Check the name, or try debian:${absent[0]}.`,
    );
  }
  const isAssumed = /__(glibc|osx|linux|archspec)/.test(explanation) && !machine.glibc && !machine.macos;
  return new BrigError(
    'VERSION_CONFLICT',
    `${subjectOf(specs)}: no set of packages fits ${describeMachine(machine)}\n  ${explanation}`,
    isAssumed
      ? 'Brig assumed the oldest system. Give the inventory of the real one with --for.'
      : 'Widen a range, or put the packages that disagree in different prefixes.',
  );
}

function packageOf(record: IndexRecord): CondaPackage {
  const { name, version, build, build_number, subdir, fn, sha256, size, license, noarch } = record;
  if (!sha256) {
    const hint = 'Index the mirror again with a current tool, or ask for another version.';
    throw new BrigError('MIRROR', `conda:${name}: the channel's index gives no SHA-256 for ${fn}`, hint);
  }
  return {
    ...{ name, version, build, build_number, subdir, fn, sha256, size },
    license: license && license !== 'None' ? license : null,
    // micromamba's order changes from one run to the next.
    depends: [...new Set(record.depends)].sort(),
    constrains: [...new Set(record.constrains)].sort(),
    ...((noarch === 'python' || noarch === 'generic') && { noarch }),
  };
}
