// `conda:NAME[@RANGE]`. The names are only checked here. A target's names are solved together, when its plan is made.
import { newerReleases } from '../conda/channel/releases.ts';
import { subdirOf } from '../conda/model.ts';
import { specFor } from '../conda/specs.ts';
import type { Planned } from '../plan/model.ts';
import { READY_MADE } from '../recipes/model.ts';
import type { Provider } from './model.ts';
import { oldestOf } from './ready-made.ts';

export const provider: Provider = {
  async provide(asked, { machines }) {
    const requests = asked.map(({ text, spec }) => {
      const [, name = '', range] = /^([^@]*)(?:@(.*))?$/s.exec(spec.trim()) ?? [];
      specFor(name, range);
      for (const { target } of machines) subdirOf(target, text);
      return `${READY_MADE}${name.toLowerCase()}${range ? `@${range.replace(/\|+/g, '||')}` : ''}`;
    });
    return { requests, definitions: [] };
  },
  async newer(packages, context) {
    const answers = new Map<Planned, string | undefined>();
    for (const target of new Set(packages.map((each) => each.target))) {
      const ours = packages.filter((each) => each.target === target);
      const records = ours.flatMap(({ recipe }) => recipe.conda?.packages[0] ?? []);
      const releases = await newerReleases(records, oldestOf(context.machines, target), context);
      for (const [index, { version }] of records.entries()) {
        const [newest] = releases[index] ?? [];
        answers.set(
          ours[index] as Planned,
          newest?.version === version ? `${version}, build ${newest.build_number}` : newest?.version,
        );
      }
    }
    return packages.map((planned) => answers.get(planned));
  },
};
