// `debian:NAME`, or `debian:NAME/SUITE` as apt writes it: recipes that are generated from Debian's source packages.
import { generateRecipes } from '../recipes/debian/generate.ts';
import { parseRecipe } from '../recipes/parse.ts';
import { formatScaffold } from '../recipes/scaffold/toml.ts';
import { BrigError } from '../system/errors.ts';
import { warn } from '../system/progress.ts';
import type { Provider } from './model.ts';

export const provider: Provider = {
  async provide(asked, { catalogue, kinds, cache, offline, limits }) {
    const parts = asked.map(({ spec }) => /^([^/]*)(?:\/(.*))?$/s.exec(spec) ?? []);
    const [suite, ...others] = new Set(parts.map(([, , each]) => each));
    if (others.length > 0)
      throw new BrigError('USAGE', 'the debian: packages are from different suites', 'Name the same suite for each.');
    if (kinds && !kinds.includes('debian'))
      throw new BrigError('USAGE', `${asked[0]?.text}: --sources does not allow debian`, 'Add debian to --sources.');
    const names = parts.map(([, name = '']) => name);
    const { requests, scaffolds } = await generateRecipes(names, { catalogue, cache, offline, limits, suite });
    for (const { name, warnings } of scaffolds) for (const warning of warnings) warn(`${name}: ${warning}`);
    const definitions = scaffolds.map((scaffold) =>
      parseRecipe({
        // Messages tell the user to edit the recipe at this path, so it says how to get the file.
        path: `${scaffold.name}.toml (write it with \`brig recipe new debian:${requests[0]} -o recipes/\`)`,
        text: formatScaffold(scaffold),
        provider: 'debian',
        readPatch: () => new Uint8Array(),
      }),
    );
    return { requests, definitions };
  },
};
