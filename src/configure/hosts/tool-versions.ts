// Refuses a source that demands a newer cargo, rustc or go than a host has. Only the fetched source can tell that.

import type { Recipe } from '../../recipes/model.ts';
import type { FetchedSource } from '../../sources/model.ts';
import { compareDotted } from '../../system/dotted.ts';
import { BrigError } from '../../system/errors.ts';
import { type Host, listHosts, toolOn } from './read.ts';

/** `builds` has the recipes that each host would build. */
export function refuseOldTools(
  builds: ReadonlyMap<Host, readonly Recipe[]>,
  sources: ReadonlyMap<Recipe, FetchedSource>,
): void {
  const problems = new Map<string, string[]>();
  for (const [host, recipes] of builds) {
    for (const recipe of recipes) {
      for (const { tool, version, reason } of sources.get(recipe)?.needs ?? []) {
        const has = /^[\d.]*\d/.exec(toolOn(host, tool)?.version ?? '')?.[0];
        if (!has || compareDotted(has, version) >= 0) continue;
        const problem = `has ${tool} ${has}, and ${recipe.name} needs ${version} or later, for ${reason}`;
        problems.set(problem, [...(problems.get(problem) ?? []), host.name]);
      }
    }
  }
  const lines = [...problems].map(([problem, names]) => `  - ${listHosts(names)}: ${problem}`);
  if (lines.length === 0) return;
  throw new BrigError(
    'HOST_LACKS',
    ['no bundle was written, because this is missing on the offline machine:', ...lines].join('\n'),
    'Add --prebuilt to build it here. Or use older versions of the program and its dependencies.',
  );
}

/** With no host to compare them with, the user must be told. */
export function describeToolNeeds(sources: ReadonlyMap<Recipe, FetchedSource>): string[] {
  const lines = [...sources].flatMap(([{ name }, { needs = [] }]) => {
    const tools = needs.map(({ tool, version }) => `${tool} ${version}`).join(' and ');
    return tools ? `To build ${name}, the offline machine needs at least ${tools}.` : [];
  });
  return [...new Set(lines)];
}
