// `configure debian:NAME`: adds recipes that are generated from Debian's packages to the catalogue.
import type { Catalogue } from '../recipes/catalogue.ts';
import { generateRecipes } from '../recipes/debian/generate.ts';
import { parseRecipe } from '../recipes/parse.ts';
import { formatScaffold } from '../recipes/scaffold/toml.ts';
import { parseSourceKinds } from '../sources/fetch.ts';
import { BrigError } from '../system/errors.ts';
import { defaultCache } from '../system/locations.ts';
import { warn } from '../system/progress.ts';
import type { ConfigureOptions } from './options.ts';

/** `debian:NAME`, or `debian:NAME/SUITE` as apt writes it. */
const REQUEST = /^debian:([^/]*)(?:\/(.*))?$/s;

/** Returns the requests with each `debian:NAME` replaced by the name of its recipe, so that a bundle needs no apt. */
export async function addDebianRecipes(
  catalogue: Catalogue,
  options: ConfigureOptions,
): Promise<{ catalogue: Catalogue; requests: string[] }> {
  const { recipes = [], sources, cache = defaultCache(), offline, limits } = options;
  const asked = recipes.map((request) => REQUEST.exec(request)).filter((match) => match !== null);
  const suites = [...new Set(asked.map(([, , suite]) => suite))];
  if (suites.length > 1) {
    throw new BrigError('USAGE', 'the debian: packages are from different suites', 'Name the same suite for each.');
  }
  if (sources && !parseSourceKinds(sources).includes('debian')) {
    throw new BrigError('USAGE', `${asked[0]?.[0]}: --sources does not allow debian`, 'Add debian to --sources.');
  }
  const names = asked.map(([, name = '']) => name);
  const { requests, scaffolds } = await generateRecipes(names, { catalogue, cache, offline, limits, suite: suites[0] });
  for (const { name, warnings } of scaffolds) for (const warning of warnings) warn(`${name}: ${warning}`);
  const generated = scaffolds.map((scaffold) =>
    parseRecipe({
      // Messages tell the user to edit the recipe at this path, so it says how to get the file.
      path: `${scaffold.name}.toml (write it with \`brig recipe new debian:${requests[0]} -o recipes/\`)`,
      text: formatScaffold(scaffold),
      readPatch: () => new Uint8Array(),
    }),
  );
  // A package that is asked for from Debian takes the place of any other recipe of its name.
  const others = catalogue.definitions.filter(({ name }) => !requests.includes(name));
  return {
    catalogue: { ...catalogue, definitions: [...generated, ...others] },
    requests: recipes.map((request) => requests[asked.findIndex(([whole]) => whole === request)] ?? request),
  };
}
