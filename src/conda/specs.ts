// Specs, such as `libzlib >=1.3.2,<2.0a0`: how conda names the packages that will do (CEP 29).
import { BrigError } from '../system/errors.ts';
import type { CondaPackage } from './model.ts';
import { matchesGlob, matchesVersion } from './versions.ts';

export interface Spec {
  name: string;
  version: string;
  build: string;
}

const NAME = /^[a-z0-9_][a-z0-9_.-]{0,127}$/;

/** Reads the forms that an index has in `depends`, and `NAME=VERSION`. */
export function parseSpec(text: string): Spec {
  const [, name = '', rest = '', brackets = ''] = /^([^\s<>=!~[]*)\s*([^[]*)(.*)$/s.exec(text.trim()) ?? [];
  const words = rest.replace(/([<>=,|(])\s+|\s+([,|)])/g, '$1$2').split(/\s+|(?<=[\w*])=(?!=)/);
  const keyed = (key: string): string | undefined => {
    const [, quoted, bare] = new RegExp(`\\b${key}=(?:["'](.*?)["']|([^,\\]]*))`).exec(brackets) ?? [];
    return (quoted ?? bare)?.replaceAll(' ', '');
  };
  return { name, version: keyed('version') ?? (words[0] || '*'), build: keyed('build') ?? (words[1] || '*') };
}

export function satisfies({ version, build }: Pick<CondaPackage, 'version' | 'build'>, spec: Spec): boolean {
  return matchesVersion(version, spec.version) && matchesGlob(build, spec.build);
}

/** Such names as `__glibc` stand for a fact about the machine. */
export function isVirtual(name: string): boolean {
  return name.startsWith('__');
}

/** The names of the packages that a package needs. */
export function dependencyNames({ depends }: Pick<CondaPackage, 'depends'>): string[] {
  return [...new Set(depends.map((spec) => parseSpec(spec).name))].filter((name) => !isVirtual(name));
}

/** The named packages and all that they need, dependencies first. In a cycle, the first one reached comes last. */
export function withDependencies<T extends Pick<CondaPackage, 'name' | 'depends'>>(
  names: readonly string[],
  packages: readonly T[],
): T[] {
  const unvisited = new Map(packages.map((each) => [each.name, each]));
  const visit = (name: string): T[] => {
    const found = unvisited.get(name);
    unvisited.delete(name);
    return found ? [...dependencyNames(found).sort().flatMap(visit), found] : [];
  };
  return names.flatMap(visit);
}

/** The spec for `conda:NAME@RANGE`. A range reads as in a recipe, so `3.12` is that whole series. conda's own form works too. */
export function specFor(given: string, range: string = '*'): string {
  const name = given.toLowerCase();
  if (!NAME.test(name)) {
    const { name: bare, version } = parseSpec(name);
    const hint = NAME.test(bare)
      ? `Write a version after @, as in 'conda:${bare}@${version.replace(/^=(?!=)/, '')}'.`
      : 'Write it as in conda:git or conda:python@3.12. The channel is always conda-forge.';
    throw new BrigError('USAGE', `conda:${given}: is not the name of a package`, hint);
  }
  const alternatives = range.split(/\|\|?/).map((alternative) =>
    alternative
      .trim()
      .replace(/^(\S+)\s+-\s+(\S+)$/, '>=$1 <=$2')
      .replace(/([<>=^~])\s+/g, '$1')
      .split(/[\s,]+/)
      .map((word) => clauseFor(word) ?? refuseRange(name, range)),
  );
  const version = alternatives.map((clauses) => clauses.join(',')).join('|');
  return version === '*' ? name : `${name} ${version}`;
}

function clauseFor(word: string): string | undefined {
  if (/^([x*]|latest|)$/i.test(word)) return '*';
  const [, operator = '', version] = /^([<>=!~]=|~>|[<>=^~])?v?(\d[\w.!+]*?)(?:\.?\*|\.x)*$/i.exec(word) ?? [];
  if (!version) return undefined;
  const parts = version.split('.');
  const series = (length: number): string => `${parts.slice(0, length).join('.')}.*`;
  if (operator === '' || operator === '=') return series(parts.length);
  if (operator === '!=') return `!=${series(parts.length)}`;
  if (operator === '^') return `>=${version},${series(parts.findIndex((part) => part !== '0') + 1 || parts.length)}`;
  if (operator === '~' || operator === '~>') return `>=${version},${series(2)}`;
  // As in a recipe, `<=3.12` takes in 3.12.4, and `>3.12` leaves it out.
  const isSeries = /^\d+(\.\d+)?$/.test(version);
  const next = [...parts.slice(0, -1), Number(parts.at(-1)) + 1].join('.');
  if (isSeries && operator === '<=') return `<${next}.0a0`;
  if (isSeries && operator === '>') return `>=${next}`;
  return operator === '==' && /[*x]$/i.test(word) ? series(parts.length) : operator + version;
}

function refuseRange(name: string, range: string): never {
  const hint = `Write it as in conda:${name}@1.4 or 'conda:${name}@>=1.10'.`;
  throw new BrigError('USAGE', `conda:${name}@${range}: "${range}" is not a range of versions`, hint);
}

/** The series that decides a Python's modules and their folder: `3.12`, or `3.13t` for a free-threaded Python. */
export function pythonKindOf({ version, build }: CondaPackage): string {
  return `${version.split('.', 2).join('.')}${/cp\d+t/.test(build) ? 't' : ''}`;
}

/** One line for each dependency or constraint that the version in `packages` does not meet. */
export function unmetSpecs(packages: readonly CondaPackage[]): string[] {
  const byName = new Map(packages.map((each) => [each.name, each]));
  return packages.flatMap(({ name, version, depends, constrains }) =>
    [...depends, ...constrains].flatMap((text) => {
      const spec = parseSpec(text);
      const other = byName.get(spec.name);
      return other && !satisfies(other, spec) ? `${name} ${version} needs ${text}, not ${other.version}` : [];
    }),
  );
}
