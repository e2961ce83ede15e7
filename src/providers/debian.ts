// `debian:NAME`, or `debian:NAME/SUITE` as apt writes it: recipes that are generated from Debian's source packages.
import { generateRecipes } from '../recipes/debian/generate.ts';
import { BrigError } from '../system/errors.ts';
import { definitionOf } from './definitions.ts';
import type { Provider } from './model.ts';
import { mayUseConda } from './ready-made.ts';

export const provider: Provider = {
  async provide(asked, context) {
    const { catalogue, kinds, cache, offline, limits } = context;
    const parts = asked.map(({ spec }) => /^([^/@]*)(?:\/([^@]*))?(@.*)?$/s.exec(spec) ?? []);
    const [suite, ...others] = new Set(parts.map(([, , each]) => each));
    if (others.length > 0)
      throw new BrigError('USAGE', 'the debian: packages are from different suites', 'Name the same suite for each.');
    if (kinds && !kinds.includes('debian'))
      throw new BrigError('USAGE', `${asked[0]?.text}: --sources does not allow debian`, 'Add debian to --sources.');
    const names = parts.map(([, name = '']) => name);
    const options = { catalogue, cache, offline, limits, suite, readyMade: mayUseConda(context) };
    const { requests, scaffolds } = await generateRecipes(names, options);
    return {
      requests: requests.map((name, index) => name + (parts[index]?.[3] ?? '')),
      definitions: scaffolds.map((scaffold) => definitionOf(scaffold, 'debian', `debian:${requests[0]}`)),
    };
  },
};
