// Releases up to 0.2.0 recorded no fingerprint. The builds of those releases are recognised by the key that those
// releases computed.

import { sha256 } from '../system/hash.ts';
import { linksOf, type Plan, type Planned } from './model.ts';
import { revisionOf } from './package.ts';

export function formerKeysOf({ packages }: Plan): Map<Planned['recipe'], string> {
  const keys = new Map<Planned['recipe'], string>();
  for (const planned of packages) {
    const { recipe, isTool, target, revision, inputs = [] } = planned;
    const { depends, tools } = linksOf(planned, packages);
    const keysOf = (links: Planned[]): unknown[] => links.map((link) => keys.get(link.recipe));
    const parts = [
      isTool ? `tool for ${target}` : target,
      recipe.file.text,
      recipe.patches.map(({ content }) => sha256(content)),
      revision ?? revisionOf(inputs),
      keysOf(depends),
      ...(tools.length > 0 ? [keysOf(tools)] : []),
    ];
    keys.set(recipe, sha256(JSON.stringify(parts)));
  }
  return keys;
}
