// `conda:NAME[@RANGE]`. The names are only checked here. Each target's are solved together, when its plan is made.
import { subdirOf } from '../conda/model.ts';
import { specFor } from '../conda/specs.ts';
import { READY_MADE } from '../recipes/model.ts';
import type { Provider } from './model.ts';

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
};
