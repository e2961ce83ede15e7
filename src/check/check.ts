// The one place that judges needs against a machine. --for, `bundle check`, --dry-run and the install all come here.

import { isTarget, OLDEST, targetRequirement } from '../executable/targets.ts';
import { satisfies } from '../recipes/versions.ts';
import { compareDotted } from '../system/dotted.ts';
import { describeExtensions } from '../system/processor.ts';
import { formatBytes } from '../system/units.ts';
import {
  type Copy,
  type Folder,
  factOf,
  glibcOf,
  libraryOn,
  type Machine,
  programOn,
  THIS_MACHINE,
  usesGlibc,
} from './machine.ts';
import { describeVersions, type Need, namesOf } from './needs.ts';
import { UTILITIES } from './utilities.ts';

export interface Verdict {
  need: Need;
  state: 'met' | 'missing' | 'unknown';
  /** For `missing`, a line that says what is wrong. For `unknown`, the thing that the machine must have. */
  text: string;
  /** For a package need that is met, the machine's copy. */
  copy?: Copy | undefined;
}

type Judgement = Omit<Verdict, 'need'>;
type NeedOf<Kind extends Need['kind']> = Extract<Need, { kind: Kind }>;

const EXPLANATIONS: Record<string, string> = {
  cc: 'a C compiler such as gcc, or on a Mac the Command Line Tools; a bundle written with --portable or --prebuilt needs none',
  'c++': 'a C++ compiler, such as g++ or clang++',
  cargo: "Rust's build tool",
  rustc: 'the Rust compiler',
  instmodsh: 'part of ExtUtils::MakeMaker, in the package perl or perl-ExtUtils-MakeMaker; or add perl to [depends]',
  'libutil.so.9': "FreeBSD 14's, which later releases have only in the package compat14x",
  'C library headers': 'libc6-dev, glibc-devel or musl-dev; a bundle written with --portable needs none',
  'C++ library headers': 'libstdc++-dev or libstdc++-devel',
  'Linux kernel headers': 'linux-libc-dev, kernel-headers or linux-headers',
};

/** The libraries that every machine of a target has: its C library, and on macOS those of the system. */
const C_LIBRARY =
  /^(ld-.*|libc\.musl.*|lib(c|m|mvec|dl|rt|pthread|thr|resolv|anl)\.so[.\d]*|libutil\.so\.1)$|^\/(usr\/lib\/.*\.dylib$|System\/Library\/)/;

const MET: Judgement = { state: 'met', text: '' };
const missing = (text: string): Judgement => ({ state: 'missing', text });
const unknown = (text: string): Judgement => ({ state: 'unknown', text });

/** One verdict for each need, in order. */
export function check(needs: readonly Need[], machine: Machine): Verdict[] {
  return needs.map((need) => ({ need, ...judge(need, machine) }));
}

/** The distinct texts of the verdicts in this state. A thing that several packages lack is one line. */
export function linesOf(verdicts: readonly Verdict[], state: 'missing' | 'unknown'): string[] {
  const users = new Map<string, Set<string>>();
  for (const { need, text } of verdicts.filter((verdict) => verdict.state === state)) {
    for (const line of text.split('\n')) {
      const names = users.get(line) ?? new Set();
      users.set(line, 'user' in need ? names.add(need.user) : names);
    }
  }
  return [...users].map(([line, names]) =>
    state === 'missing' && line.endsWith(NEEDED_BY) ? `${line}${[...names].join(', ')}` : line,
  );
}

const NEEDED_BY = ', and needed by ';

function judge(need: Need, machine: Machine): Judgement {
  switch (need.kind) {
    case 'target':
      return judgeTarget(need, machine);
    case 'glibc':
      return judgeGlibc(need, machine);
    case 'processor':
      return judgeProcessor(need, machine);
    case 'system':
      return judgeSystem(need, machine);
    case 'program':
      return judgePresence(
        need.name,
        programOn(machine, need.name)?.present ?? (UTILITIES.includes(need.name) || undefined),
      );
    case 'version':
      return judgeVersion(need, machine);
    case 'headers': {
      const fact = machine.headers[need.name];
      return typeof fact === 'string' ? missing(fact) : judgePresence(need.name, fact);
    }
    case 'library':
      return judgePresence(need.name, C_LIBRARY.test(need.name) || libraryOn(machine, need.name));
    case 'package':
      return judgePackage(need, machine);
    case 'source':
      return missing(`the source of ${need.recipe.name} ${need.recipe.version}: the bundle was written without it`);
    case 'prefix':
      return judgePrefix(need, machine);
    case 'approval':
      return judgeApproval(machine);
    case 'start':
      return judgeStart(need, machine);
  }
}

/** Identical lines from several hosts are merged, so a line does not name its host. */
function subjectOf({ name }: Machine): string {
  return name === THIS_MACHINE ? name : 'it';
}

function judgePresence(thing: string, isThere: boolean | undefined): Judgement {
  if (isThere !== false) return isThere ? MET : unknown(thing);
  const explanation = factOf(EXPLANATIONS, thing);
  return missing(`${thing}${explanation ? ` (${explanation})` : ''}: not found${NEEDED_BY}`);
}

function judgeTarget({ targets }: NeedOf<'target'>, machine: Machine): Judgement {
  const { target } = machine;
  if (!isTarget(target)) return missing(`the target ${target}: Brig has no executable for it`);
  if (!targets.includes(target))
    return missing(
      `the target ${target}: the bundle has only ${targets.join(', ')}; write it again with --target ${target}`,
    );
  const system = usesGlibc(target) ? 'glibc' : target.replace(/-.*/, '');
  const oldest = { glibc: OLDEST.glibc, darwin: OLDEST.macos, freebsd: OLDEST.freebsd }[system];
  const version = /^[\d.]+/.exec(machine.libc ?? '')?.[0];
  const isOld = oldest && version && compareDotted(version, oldest) < 0;
  return isOld ? missing(`${targetRequirement(target)}: ${subjectOf(machine)} has ${system} ${version}`) : MET;
}

function judgeGlibc({ version }: NeedOf<'glibc'>, machine: Machine): Judgement {
  const has = glibcOf(machine);
  if (!usesGlibc(machine.target) || compareDotted(has ?? OLDEST.glibc, version) >= 0) return MET;
  const wanted = `glibc ${version} or later`;
  return has ? missing(`${wanted}: ${subjectOf(machine)} has ${has}${NEEDED_BY}`) : unknown(wanted);
}

function judgeProcessor({ extensions }: NeedOf<'processor'>, machine: Machine): Judgement {
  const wanted = `a processor with ${describeExtensions(extensions)}`;
  const lacking = extensions.filter((name) => !machine.processor?.includes(name));
  if (!machine.processor) return unknown(wanted);
  return lacking.length > 0 ? missing(`${wanted}: ${subjectOf(machine)} lacks ${lacking.join(', ')}${NEEDED_BY}`) : MET;
}

function judgeSystem({ name, version }: NeedOf<'system'>, machine: Machine): Judgement {
  const [has, oldest] = name === 'Linux' ? [machine.kernel, OLDEST.linux] : [machine.libc, OLDEST.macos];
  if (compareDotted(has ?? oldest, version) >= 0) return MET;
  const wanted = `${name} ${version} or later`;
  return has ? missing(`${wanted}: ${subjectOf(machine)} has ${has}${NEEDED_BY}`) : unknown(wanted);
}

function judgeVersion(need: NeedOf<'version'>, machine: Machine): Judgement {
  const { tool, version, range, reason, user } = need;
  const [usual, ...others] = namesOf(need).map((name) => programOn(machine, name));
  // A missing tool is already reported by its `program` need.
  if (usual?.present === false || others.some((other) => other?.present)) return MET;
  const wanted = describeVersions(need);
  const has = /^[\d.]*\d/.exec(usual?.version ?? '')?.[0];
  if (!has) return unknown(`${tool} ${wanted}`);
  if (range ? satisfies(has, range) : compareDotted(has, version) >= 0) return MET;
  return missing(`${subjectOf(machine)} has ${tool} ${has}, and ${user} needs ${wanted}, for ${reason}`);
}

function judgePackage({ recipe: { name, kind, host }, ranges }: NeedOf<'package'>, machine: Machine): Judgement {
  const probed = factOf(machine.packages, name);
  const copies = probed ? [probed] : copiesInProbe(host?.run ?? '', machine);
  const bounds = [...new Set([host?.version ?? '*', ...ranges])].filter((range) => !['', '*'].includes(range.trim()));
  const fits = (copy: Copy | undefined): boolean =>
    !!copy?.present && bounds.every((range) => copy.version && satisfies(copy.version, range));
  if (copies.some(fits)) return { ...MET, copy: copies.find(fits) };
  if (copies.includes(undefined)) return unknown(name);
  const copy = copies.find((each) => each?.present);
  const found = `${subjectOf(machine)} has ${copy ? (copy.version ?? 'a copy of unknown version') : 'none'}`;
  const cause = kind === 'host' ? 'its recipe has no source' : 'the bundle was written without its source';
  return missing(
    `${[name, ...bounds].join(' ')}: ${found}, and ${cause}. ${host?.hint ?? ''}`.replace(/\s+/g, ' ').trim(),
  );
}

/** An inventory can answer a probe that only asks tools for their versions, such as `bison --version || byacc -V`. */
function copiesInProbe(probe: string, machine: Machine): (Copy | undefined)[] {
  return probe.split('||').map((command) => {
    const name = /^\s*([\w+.-]+) +(?:--version|-V|version)\s*(?:\| *grep [^|;&]*)?$/.exec(command)?.[1];
    return name ? programOn(machine, name) : undefined;
  });
}

function judgePrefix({ bytes }: NeedOf<'prefix'>, { prefix }: Machine): Judgement {
  const { path, freeBytes, noexec, faults = [] } = prefix;
  const where = path ?? 'the prefix';
  const remedy = path ? '; choose another with --prefix' : '; for another prefix, run `gather --prefix DIR` there';
  const lines = [
    ...faults,
    ...(noexec ? [`a place for programs: none can run from ${where}, whose disk is mounted noexec${remedy}`] : []),
    ...(freeBytes !== undefined && freeBytes < bytes
      ? [`disk space: ${where} needs about ${formatBytes(bytes)}, and has ${formatBytes(freeBytes)} free${remedy}`]
      : []),
  ];
  if (lines.length > 0) return missing(lines.join('\n'));
  if (freeBytes === undefined) return unknown(`about ${formatBytes(bytes)} free for the prefix`);
  return noexec === undefined ? unknown('a prefix from which programs may run') : MET;
}

function judgeApproval({ restrictions: { fapolicyd }, prefix: { path = 'the prefix' } }: Machine): Judgement {
  const wanted = `a rule of fapolicyd that allows the programs in ${path} (see \`brig manual hardened\`)`;
  if (fapolicyd === 'refuses') return missing(`${wanted}: it refuses them now`);
  return fapolicyd ? unknown(wanted) : MET;
}

function judgeStart({ bytes }: NeedOf<'start'>, { temp, prefix }: Machine): Judgement {
  const wanted = `a folder with ${formatBytes(bytes)} free from which programs may run`;
  const usable = [temp, prefix].filter(({ freeBytes = bytes, noexec }) => freeBytes >= bytes && !noexec);
  const isKnown = ({ freeBytes, noexec }: Folder): boolean => freeBytes !== undefined && noexec !== undefined;
  if (usable.length > 0) return usable.some(isKnown) ? MET : unknown(wanted);
  return missing(`${wanted}, to start Brig: the temporary folder and the prefix are too small or mounted noexec`);
}
