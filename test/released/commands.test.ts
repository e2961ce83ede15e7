// Every command, flag and argument of a release is still there. Hidden flags count too.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BIN, exec, ROOT } from '../support/index.ts';
import { lostKeys } from './compare.ts';
import { describeReleases } from './releases.ts';

/** Commander's definition of every command, from the bundled program in a `dist` folder. */
async function definitionsIn(dist) {
  const folder = join(dist, 'program');
  const exportsIt = (name) => /export\{[^}]*\bwholeProgram\b/.test(readFileSync(join(folder, name), 'utf8'));
  const { wholeProgram } = await import(join(folder, readdirSync(folder).find(exportsIt)));
  const flatten = (command, path) => [
    [path, command],
    ...command.commands.flatMap((child) =>
      [child.name(), ...child.aliases()].flatMap((name) => flatten(child, `${path} ${name}`)),
    ),
  ];
  return new Map(flatten(await wholeProgram(), 'brig'));
}

/** What a script may rely on, as one sentence for each fact. */
function offers({ options, registeredArguments }) {
  const choices = (subject, { argChoices }) => (argChoices ?? []).map((choice) => `${subject} takes ${choice}`);
  const flags = options.flatMap((option) =>
    [option.short, option.long]
      .filter(Boolean)
      .flatMap((flag) => [
        `${flag} is ${option.long}`,
        ...(option.required || option.optional ? [`${flag} takes a value`] : []),
        ...(option.required ? [] : [`${flag} needs no value`]),
        ...(option.defaultValue === undefined ? [] : [`${flag} is ${option.defaultValue} by default`]),
        ...choices(flag, option),
      ]),
  );
  const operands = registeredArguments.flatMap((argument, index) => [
    `argument ${index + 1} is taken`,
    ...(argument.variadic ? [`argument ${index + 1} may be repeated`] : []),
    ...choices(`argument ${index + 1}`, argument),
  ]);
  return [...flags, ...operands];
}

/** What a script must do. */
function demands({ options, registeredArguments }) {
  return [
    ...options.filter(({ mandatory }) => mandatory).map(({ long }) => `${long} is required`),
    ...registeredArguments.flatMap(({ required }, index) => (required ? [`argument ${index + 1} is required`] : [])),
  ];
}

/** Without --runs a benchmark still makes 6 runs, but then more until each cost is known. */
const CHANGED = ['--runs is 6 by default'];

const without = (list, others) => list.filter((item) => !others.includes(item));

describeReleases(async (dist) => {
  const [released, current] = [await definitionsIn(dist), await definitionsIn(join(ROOT, 'dist'))];

  test.each([...released.keys()])('%s takes all that it took, and demands nothing new', (path) => {
    expect([...current.keys()]).toContain(path);
    expect(without(offers(released.get(path)), [...offers(current.get(path)), ...CHANGED])).toEqual([]);
    expect(without(demands(current.get(path)), demands(released.get(path)))).toEqual([]);
  });

  test('every executable is still there', () => {
    expect(without(readdirSync(join(dist, 'bin')), readdirSync(BIN))).toEqual([]);
  });

  test("the inventory's schema has every key, also those that this machine never shows", async () => {
    const schemaOf = async (bin) => JSON.parse((await exec(join(bin, 'gather'), ['--schema'])).stdout);
    expect(lostKeys(await schemaOf(join(dist, 'bin')), await schemaOf(BIN))).toEqual([]);
  });
});
