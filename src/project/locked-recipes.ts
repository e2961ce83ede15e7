// Gives a project's names the recipes that its lock has, and asks providers only about the rest.

import { hashOf } from '../building/fingerprint.ts';
import { glibcOf, type Machine, programOn } from '../check/machine.ts';
import { type Answers, type Asking, askProviders, bare, isGenerating, splitName } from '../providers/table.ts';
import type { Catalogue } from '../recipes/catalogue.ts';
import type { Definition, Recipe } from '../recipes/model.ts';
import { parseRecipe } from '../recipes/parse.ts';
import { satisfies } from '../recipes/versions.ts';
import { BrigError } from '../system/errors.ts';
import { sha256 } from '../system/hash.ts';
import type { Lock, LockedRecipe } from './lock-file.ts';
import type { LockRun } from './lock-run.ts';

const [PROJECT, BUILT_IN] = ['project', 'built-in'];

export function lockRecipe({ name, version, file }: Pick<Recipe, 'name' | 'version' | 'file'>): LockedRecipe {
  const from = file.provider ?? (file.builtIn ? BUILT_IN : PROJECT);
  const patches = file.patches.map(({ path, content }) => [path, Buffer.from(content).toString('latin1').split('\n')]);
  if (from === PROJECT) return { name, version, from, sha256: sha256(JSON.stringify([file.text, patches])) };
  return {
    name,
    version,
    from,
    lines: file.text.trimEnd().split('\n'),
    ...(patches.length > 0 && { patches: Object.fromEntries(patches) }),
  };
}

/** Undefined for a project's own recipe. */
export function definitionOf({ name, from, lines, patches = {} }: LockedRecipe): Definition | undefined {
  const readPatch = (path: string): Uint8Array => Buffer.from((patches[path] as string[]).join('\n'), 'latin1');
  const origin = from === BUILT_IN ? { builtIn: true } : { provider: from };
  return lines && parseRecipe({ path: `(locked) ${name}.toml`, text: lines.join('\n'), readPatch, ...origin });
}

type Answer = Lock['requests'][string];

/** A request whose range was edited keeps its answer if the locked version is within the new range. */
function lockedAnswer({ requests, recipes }: Lock, text: string): Answer | undefined {
  if (Object.hasOwn(requests, text)) return requests[text];
  const [, earlier] = Object.entries(requests).find(([other]) => bare(other) === bare(text)) ?? [];
  const recipe = earlier && recipes.find(({ name }) => name === bare(earlier.name));
  return recipe && satisfies(recipe.version, text.slice(bare(text).length + 1) || '*') ? earlier : undefined;
}

/** Takes the place of `askProviders`. `own` has the project's recipes and the built-in recipes. */
export async function askLocked(
  run: LockRun,
  names: readonly string[],
  own: Catalogue,
  context: Asking,
): Promise<Answers> {
  const { old, isFree } = run;
  const generating = names.filter(isGenerating);
  const answerTo = (text: string): Answer | undefined => lockedAnswer(old, text);
  const recipeFor = (text: string): string | undefined => {
    const answer = answerTo(text);
    return answer && bare(answer.name);
  };
  const reachedBy = (text: string): Set<string> => namesUnder(recipeFor(text), run);
  // A generated recipe that no request needs any more must not replace a recipe of its name.
  const reached = new Set(generating.flatMap((text) => [...reachedBy(text)]));
  const kept = old.recipes.filter(
    ({ name, from }) => !isFree(name) && ([PROJECT, BUILT_IN].includes(from) || reached.has(name)),
  );
  const definitions = kept.flatMap((recipe) => definitionOf(recipe) ?? []);
  const [generated, builtIn] = [
    definitions.filter(({ file }) => !file.builtIn),
    definitions.filter(({ file }) => file.builtIn),
  ];
  const catalogueWith = (first: readonly Definition[]): Catalogue => ({
    broken: own.broken,
    definitions: [
      ...first,
      ...own.definitions.filter(({ file }) => !file.builtIn),
      ...builtIn,
      ...own.definitions.filter(({ file }) => file.builtIn),
    ],
    preferred: new Set(kept.map(({ name, version }) => `${name} ${version}`)),
  });
  const factsFor = (text: string): string =>
    splitName(text).provider === 'pypi' ? digestOfMachines(context.machines) : '';
  const isGenerated = (name: string): boolean =>
    old.recipes.some((each) => each.name === name && ![PROJECT, BUILT_IN].includes(each.from));
  const isAnswered = (text: string): boolean =>
    answerTo(text)?.machines === factsFor(text) &&
    [...reachedBy(text)].every((name) => !(isFree(name) && isGenerated(name)));
  const unanswered = generating.filter((text) => !isAnswered(text));
  for (const text of unanswered) run.beforeAsking(`${text} is not locked for these machines`);

  const fresh: Definition[] = [];
  // A provider may answer several names together, as Debian's does. A release of PyPI is kept if it still fits.
  const isRefitted = (text: string): boolean => !!factsFor(text) && kept.some(({ name }) => name === recipeFor(text));
  const ask = async (texts: readonly string[], asked: readonly string[] = texts): Promise<void> => {
    const before = catalogueWith([...fresh, ...generated]);
    const { catalogue, requests } = await askProviders(asked, before, context);
    const roots = requests
      .map(bare)
      .filter((_, index) => !answerTo(texts[index] ?? '') || isRefitted(texts[index] ?? ''));
    const isNew = (definition: Definition): boolean =>
      !before.definitions.includes(definition) &&
      (roots.includes(definition.name) || !generated.some(({ name }) => name === definition.name));
    fresh.push(...catalogue.definitions.filter(isNew));
    for (const [index, text] of texts.entries())
      run.requests.set(text, { name: requests[index] as string, machines: factsFor(text) });
  };
  for (const text of generating.filter(isAnswered)) run.requests.set(text, answerTo(text) as Answer);
  for (const text of unanswered.filter(isRefitted)) {
    const { version } = kept.find(({ name }) => name === recipeFor(text)) as LockedRecipe;
    await ask([text], [`${text.replace(/[@<>=!~].*/s, '')}@==${version}`]).catch((error) =>
      error instanceof BrigError && !run.options.isUnsaved ? ask([text]) : Promise.reject(error),
    );
  }
  await ask(unanswered.filter((text) => !isRefitted(text)));

  // A package that is asked for from a provider takes the place of any other recipe of its name.
  const all = [...fresh, ...generated.filter(({ name }) => !fresh.some((each) => each.name === name))];
  const roots = [...run.requests.values()].map(({ name }) => bare(name));
  const { definitions: ordered, ...rest } = catalogueWith(all);
  const catalogue = {
    ...rest,
    definitions: ordered.filter((each) => all.includes(each) || !roots.includes(each.name)),
  };
  return askProviders(
    names.map((text) => run.requests.get(text)?.name ?? text),
    catalogue,
    context,
  );
}

/** A locked package, and all that it was locked with. */
function namesUnder(root: string | undefined, { old }: LockRun): Set<string> {
  const names = new Set(root === undefined ? [] : [root]);
  for (const name of names) {
    const recipe = old.recipes.find((each) => each.name === name);
    const { depends = {}, buildDepends = {} } = (recipe && definitionOf(recipe)?.on.linux) || {};
    for (const other of Object.keys({ ...depends, ...buildDepends })) names.add(other);
  }
  return names;
}

/** A digest of the machine facts that select wheels, except facts that change with every system update. */
export function digestOfMachines(machines: readonly Machine[]): string {
  const facts = machines.map((machine) => {
    const python = programOn(machine, 'python3');
    return [machine.target, glibcOf(machine), python?.present, python?.version?.split('.', 2).join('.')].join();
  });
  return hashOf([...new Set(facts)].sort()).slice(0, 12);
}
