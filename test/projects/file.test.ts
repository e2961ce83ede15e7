// brig.toml, as people write and save it.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { editPackages } from '../../src/project/edit.ts';
import { findProjectFile, readProject } from '../../src/project/project.ts';
import { parseToml } from '../../src/system/toml.ts';
import { addRecipe } from '../support/bundle.ts';
import { brig, scratch } from '../support/index.ts';

const CLEAN =
  'name = "lab"\npackages = ["app"]\nrecipes = ["recipes/"]\n\n[files]\n"share/a.rules" = "rules/a.rules"\n';

function read(content, name = 'brig.toml') {
  const folder = scratch({ [name]: content, 'recipes/README': '', 'rules/a.rules': '' });
  const { name: title, packages, recipes, files } = readProject(findProjectFile(join(folder, 'rules')));
  return JSON.stringify([title, packages, recipes, files.map(({ path, from }) => [path, from])]).replaceAll(folder, '');
}

test.each([
  ['with a BOM and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
  ['in UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
  ['with capitals', CLEAN.replace('packages', 'Packages').replace('files', 'FILES'), 'Brig.toml'],
  [
    'with no brackets, stray spaces and backslashes',
    CLEAN.replace('["app"]', '" app "').replace('"rules/a.rules"', "'rules\\a.rules'"),
  ],
])('it reads the same %s', (_how, content, name) => {
  expect(read(content, name)).toBe(read(CLEAN));
});

test('a name is the same however its accents are encoded', () => {
  expect(read(CLEAN.replace('lab', 'cafe\u0301'))).toBe(read(CLEAN.replace('lab', 'caf\u00e9')));
});

test.each([
  [CLEAN.replace('packages', 'pakages'), /brig.toml:2: pakages is not a key/],
  [CLEAN.replace('"app"', 'app'), /brig.toml:2: not valid TOML/],
  [CLEAN.replace('"lab"', '“lab”'), /brig.toml:1: not valid TOML/],
  [CLEAN.replace('recipes/', 'recipies/'), /brig.toml:3: recipes names recipies\//],
  [CLEAN.replace('"share/a.rules"', '"../a.rules"'), /brig.toml:6: ..\/a.rules is not a path inside the prefix/],
  [CLEAN.replace('"share/a.rules"', 'a.rules'), /brig.toml:6: files.a must be a file, folder or URL/],
  [`${CLEAN}targets = ["linux-x64"]\n`, /brig.toml:7: files.targets must be/],
  [`${CLEAN}recipes = "recipes/"\n`, /brig.toml:7: recipes is below \[files\]/],
  [`PACKAGES = []\n${CLEAN}`, /brig.toml:\d: packages is given again/],
  [CLEAN.replace('"rules/a.rules"', '""'), /brig.toml:6: "" is a folder that holds the project itself/],
  [CLEAN.replace('"rules/a.rules"', '"ftp://me:secret@host/a"'), /brig.toml:6: Brig doesn't support ftp URLs$/],
  [CLEAN.replace('"share/a', '"~/a'), /brig.toml:6: ~\/a.rules is not a path inside the prefix/],
  [`prefix = "lab"\n${CLEAN}`, /brig.toml:1: prefix must be an absolute path/],
  [`format = 2\n${CLEAN}`, /brig.toml:1: format is not one that this Brig reads/],
])('a mistake is named by its line: %#', (content, message) => {
  expect(() => read(content)).toThrow(message);
});

describe('editing the packages', () => {
  const edit = (text, removed, added = []) =>
    editPackages(text, (item) => (item === removed ? undefined : item), added);

  test.each([
    ['packages = []\n', '', 'packages = ["new"]\n'],
    ['packages = ["a", "b"] # why\n', 'b', 'packages = ["a", "new"] # why\n'],
    ['packages = ["a", "b"]\n', 'a', 'packages = ["b", "new"]\n'],
    ['packages = "a"', '', 'packages = ["a", "new"]'],
    ["packages = [\n\t'a',\n\t'b' # last]\n]\n", 'a', 'packages = [\n\t\'b\', # last]\n\t"new",\n]\n'],
    [
      'name = "x"\n\n# Data\n[files]\npackages = "p"\n',
      '',
      'name = "x"\npackages = ["new"]\n\n# Data\n[files]\npackages = "p"\n',
    ],
  ])('%j', (before, removed, after) => expect(edit(before, removed, ['new'])).toBe(after));

  test('gives the right list, and keeps every comment, in any layout', () => {
    const gap = fc.constantFrom('', ' ', '\n', '\n  ', ' # a "note", ]\n', "\n# packages = ['x']\n");
    const item = fc.tuple(gap, fc.constantFrom('"a"', "'b'", '"c#]"', '"d\\"e"'), gap);
    fc.assert(
      fc.property(
        fc.array(item, { maxLength: 5 }),
        fc.boolean(),
        gap,
        fc.constantFrom('a', 'b', 'c#]'),
        fc.subarray(['x', 'y"']),
        (items, comma, end, removed, added) => {
          const text = `for = [\n"packages"]\npackages = [${items.map((each) => each.join('')).join(',')}${comma && items.length ? ',' : ''}${end}]\n[files]\n`;
          const edited = edit(text, removed, added);
          const { packages, ...rest } = parseToml(text, '');
          expect(parseToml(edited, '')).toEqual({
            ...rest,
            packages: [...packages.filter((each) => each !== removed), ...added],
          });
          expect(edited.match(/# .*/g)).toEqual(text.match(/# .*/g));
        },
      ),
      { numRuns: 300 },
    );
  });

  test('keeps the line ends, and changes nothing if the package is unknown', async () => {
    const cwd = addRecipe(scratch(), 'app');
    const file = join(cwd, 'brig.toml');
    writeFileSync(file, '\ufeff# Ours\r\nrecipes = ["app-1.0.toml"]\r\n');
    expect(await brig(['add', 'app'], { cwd })).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/added +app +1.0/),
    });
    const stored = () => [readFileSync(file, 'utf8'), readFileSync(join(cwd, 'brig.lock'), 'utf8')];
    const before = stored();
    expect(before[0]).toBe('\ufeff# Ours\r\nrecipes = ["app-1.0.toml"]\r\npackages = ["app"]\r\n');
    for (const line of ['add ap', 'remove ap', 'update ap', 'init'])
      expect((await brig(line.split(' '), { cwd })).code).toBe(2);
    expect(stored()).toEqual(before);
  });
});
