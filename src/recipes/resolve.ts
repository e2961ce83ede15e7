// Chooses one version of each package, by a search that backs up to the choice that caused a conflict.

import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { didYouMean } from '../system/suggest.ts';
import type { Catalogue } from './catalogue.ts';
import { lineOf } from './lines.ts';
import { type Definition, isReadyMadeName, type Recipe } from './model.ts';
import { suggestProviders } from './provider-names.ts';
import { withSubstitutes } from './substitutes.ts';
import { compareVersions, isPreRelease, isRange, satisfies } from './versions.ts';

const MOST_TRIES = 200_000;

interface Need {
  name: string;
  range: string;
  /** The recipes that lead to the need, from a request down. */
  chain: Recipe[];
}

interface Conflict {
  explain(): BrigError;
  /** The packages whose chosen versions contributed to the conflict. Changing any other package can't help. */
  culprits: Set<string>;
}

interface Search {
  catalogue: Catalogue;
  recipeOf(definition: Definition): Recipe;
  /** The dependencies that the search follows. */
  needsOf(recipe: Recipe): Record<string, string>;
  /** Each of these recipes replaces the catalogue's recipes of the same name. */
  given?: readonly Recipe[];
  chosen: Map<string, Recipe>;
  tries: number;
}

export interface Resolution {
  requests: string[];
  /** The names among `requests`. */
  roots: string[];
  /** One version of each package, dependencies first. */
  recipes: Recipe[];
  /** The packages that only builds run, with all that they need, in the same order. */
  tools: Recipe[];
  /** The substitutes that a build uses. */
  substitutes: string[];
}

export interface ResolveOptions {
  /** The recipes that take the place of the building machine's own tools. */
  substitutes?: readonly string[] | undefined;
  /** The substitutes that are ready-made. */
  readyMade?: readonly Recipe[] | undefined;
  /** The target of the building machine, in a cross build. */
  builtOn?: string | undefined;
}

/**
 * Resolves requests, each `NAME` or `NAME@RANGE`. The highest versions that fit are taken.
 * The packages are chosen first, and then the tools that their builds run, which may be other versions.
 * `conda:` names are left to conda's solver, and a dependency on another provider's name is not followed.
 */
export function resolveRecipes(
  catalogue: Catalogue,
  requests: readonly string[],
  target: string,
  { substitutes = [], readyMade = [], builtOn = target }: ResolveOptions = {},
): Resolution {
  const asked = [...requests];
  const needs = asked.map(parseRequest);
  const roots = [...new Set(needs.map(({ name }) => name))];
  const substitute = withSubstitutes(catalogue, substitutes, builtOn, readyMade);
  const recipes = choose(needs, {
    catalogue,
    recipeOf: (definition) => substitute(definition.as({ target, cross: builtOn !== target })),
    needsOf: ({ depends }) => depends,
  });
  const toolNeeds = recipes.flatMap((recipe) =>
    Object.entries(recipe.buildDepends).map(([name, range]) => ({ name, range, chain: [recipe] })),
  );
  const tools = choose(toolNeeds, {
    catalogue,
    given: readyMade,
    recipeOf: (definition) => substitute(definition.as({ target: builtOn, asTool: true }), true),
    needsOf: ({ depends, buildDepends }) => ({ ...buildDepends, ...depends }),
  });
  const used = substitutes.filter((name) => tools.some((tool) => tool.name === name));
  return { requests: asked, roots, recipes, tools, substitutes: used };
}

function choose(all: readonly Need[], how: Omit<Search, 'chosen' | 'tries'>): Recipe[] {
  const needs = all.filter(({ name }) => !isReadyMadeName(name));
  const needsOf = (recipe: Recipe): Record<string, string> =>
    Object.fromEntries(Object.entries(how.needsOf(recipe)).filter(([name]) => !name.includes(':')));
  const search: Search = { ...how, needsOf, chosen: new Map(), tries: 0 };
  const conflict = solve(search, needs);
  if (conflict) throw conflict.explain();
  return dependenciesFirst(needs, search);
}

export function parseRequest(request: string): Need {
  const [, name = '', range] = /^([^@]*)(?:@(.*))?$/s.exec(request.trim()) ?? [];
  if (range && range !== 'latest' && !isRange(range)) {
    const hint = `Write it as in ${name}@1.4 or '${name}@>=1.10'.`;
    throw new BrigError('USAGE', `${request}: "${range}" is not a range of versions`, hint);
  }
  return { name, range: range && range !== 'latest' ? range : '*', chain: [] };
}

/** Leaves a solution in `search.chosen`, or returns why there is none. */
function solve(search: Search, needs: readonly Need[]): Conflict | undefined {
  const next = needs.find(({ name }) => !search.chosen.has(name));
  if (!next) return undefined;
  const wanted = needs.filter(({ name }) => name === next.name);
  const culprits = culpritsOf(wanted);
  let first: Conflict | undefined;
  for (const recipe of versionsOf(search, next.name)) {
    if (!wanted.every(({ range }) => satisfies(recipe.version, range))) continue;
    const conflict = attempt(search, needs, [...next.chain, recipe], recipe);
    if (!conflict?.culprits.has(next.name)) return conflict;
    for (const name of conflict.culprits) culprits.add(name);
    first ??= conflict;
  }
  return { explain: first?.explain ?? (() => unsatisfied(search, next, wanted)), culprits };
}

function attempt(search: Search, needs: readonly Need[], chain: Recipe[], recipe: Recipe): Conflict | undefined {
  if (++search.tries > MOST_TRIES) {
    const hint = 'Name the versions that you want, as NAME@VERSION.';
    throw new BrigError('VERSION_CONFLICT', `${recipe.name}: too many combinations of versions to try`, hint);
  }
  const added = Object.entries(search.needsOf(recipe)).map(([name, range]) => ({ name, range, chain }));
  const all = [...needs, ...added];
  search.chosen.set(recipe.name, recipe);
  const conflict = findCycle(search, recipe) ?? findClash(search, added, all) ?? solve(search, all);
  if (conflict) search.chosen.delete(recipe.name);
  return conflict;
}

/** The user's recipes before the built-in ones, locked versions before others, releases before pre-releases, and then the highest first. */
function versionsOf({ catalogue, recipeOf, given = [] }: Search, name: string): Recipe[] {
  if (given.some((recipe) => recipe.name === name)) return given.filter((recipe) => recipe.name === name);
  const broken = catalogue.broken.find((file) => file.name === name);
  if (broken) throw broken.error;
  const named = catalogue.definitions.filter((definition) => definition.name === name);
  const rank = ({ file, version }: Recipe): number =>
    Number(file.builtIn) * 4 +
    Number(!catalogue.preferred?.has(`${name} ${version}`)) * 2 +
    Number(isPreRelease(version));
  return named
    .filter(({ version }, index) => named.findIndex((other) => other.version === version) === index)
    .map(recipeOf)
    .sort((a, b) => rank(a) - rank(b) || compareVersions(b.version, a.version));
}

function culpritsOf(needs: readonly Need[]): Set<string> {
  return new Set(needs.flatMap(({ chain }) => chain.map(({ name }) => name)));
}

/** A new need that a version already chosen does not meet. */
function findClash(search: Search, added: readonly Need[], all: readonly Need[]): Conflict | undefined {
  const clash = added.find(({ name, range }) => {
    const chosen = search.chosen.get(name);
    return chosen && !satisfies(chosen.version, range);
  });
  if (!clash) return undefined;
  const wanted = all.filter(({ name }) => name === clash.name);
  return { explain: () => unsatisfied(search, clash, wanted), culprits: culpritsOf([clash]).add(clash.name) };
}

function findCycle({ chosen, needsOf }: Search, start: Recipe): Conflict | undefined {
  const seen = new Set<Recipe>();
  const pathBack = (from: Recipe): Recipe[] | undefined => {
    seen.add(from);
    for (const name of Object.keys(needsOf(from))) {
      const to = chosen.get(name);
      const rest = to === start ? [start] : to && !seen.has(to) ? pathBack(to) : undefined;
      if (rest) return [from, ...rest];
    }
    return undefined;
  };
  const cycle = pathBack(start);
  if (!cycle) return undefined;
  const chain = [...cycle.slice(1), ...cycle.slice(1, 2)].map(({ name }) => name).join(' -> ');
  const hint = `Remove one of these dependencies, such as that at ${placeOf(start, cycle[1]?.name ?? '')}.`;
  const explain = (): BrigError =>
    new BrigError('VERSION_CONFLICT', `recipes depend on each other in a cycle: ${chain}`, hint);
  return { explain, culprits: new Set(cycle.map(({ name }) => name)) };
}

function placeOf({ file, depends }: Recipe, dependency: string): string {
  const heading = Object.hasOwn(depends, dependency) ? 'depends' : 'build_depends';
  return `${file.path}:${lineOf(file.text, [heading, dependency])}`;
}

function describeNeed({ name, range, chain }: Need): string {
  const links = chain.map((recipe) => `${recipe.name} ${recipe.version}`);
  return `  ${links.length > 0 ? links.join(' -> ') : 'you asked for'}${links.length > 0 ? ' ->' : ''} ${name} ${range}`;
}

function unsatisfied(search: Search, need: Need, wanted: readonly Need[]): BrigError {
  const versions = versionsOf(search, need.name).map(({ version }) => version);
  if (versions.length === 0) return unknownName(search.catalogue, need);
  const subject =
    wanted.length > 1 ? `conflict: no version of ${need.name} fits all of` : `no version of ${need.name} fits`;
  return new BrigError(
    'VERSION_CONFLICT',
    [`${subject}:`, ...wanted.map(describeNeed)].join('\n'),
    `There are recipes for ${need.name} ${versions.join(', ')}. Widen a range, or add a version with --recipes DIR.`,
  );
}

function unknownName({ definitions, broken }: Catalogue, { name, chain }: Need): BrigError {
  const parent = chain.at(-1);
  const path = chain.map((recipe) => `${recipe.name} -> `).join('');
  const subject = parent
    ? `${placeOf(parent, name)}: no recipe named "${name}" (${path}${name})`
    : `no recipe named "${name}"`;
  const unread = broken.map(({ error }) => `It may be in a file that can't be read: ${error.message}\n${error.hint}`);
  const names = definitions.map((definition) => definition.name);
  const hint = [
    didYouMean(name, names) ?? hintForFile(name),
    '`brig recipe list` shows all; add your own with --recipes DIR.',
    !statOf(name) && `\n${suggestProviders(name)}`,
  ];
  return new BrigError(
    'NO_RECIPE',
    [subject, ...unread].join('\n'),
    hint.filter(Boolean).join(' ').replace(' \n', '\n'),
  );
}

function hintForFile(name: string): string | undefined {
  if (!statOf(name)) return undefined;
  return /\.toml$/i.test(name)
    ? `Give the name in that file, with --recipes ${name}.`
    : `To install a bundle, write --from ${name}.`;
}

function dependenciesFirst(needs: readonly Need[], { chosen, needsOf }: Search): Recipe[] {
  const ordered = new Set<Recipe>();
  const visit = (name: string): void => {
    const recipe = chosen.get(name);
    if (!recipe || ordered.has(recipe)) return;
    for (const dependency of Object.keys(needsOf(recipe)).sort()) visit(dependency);
    ordered.add(recipe);
  };
  for (const root of needs.map(({ name }) => name).sort()) visit(root);
  return [...ordered];
}
