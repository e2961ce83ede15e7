// `pypi:NAME`, `cargo:NAME` and `go:PATH`, each with an optional `@RANGE`: one generated recipe for each name.
import { type Machine, programOn } from '../check/machine.ts';
import { parseRecipe } from '../recipes/parse.ts';
import { generateRecipe, type RegistryName } from '../recipes/registries/table.ts';
import { formatScaffold } from '../recipes/scaffold/toml.ts';
import type { Machine as WheelMachine } from '../sources/ecosystems/model.ts';
import { distinctMachines, localPython, minorOf, wheelMachineOf } from '../sources/ecosystems/python/machines.ts';
import { compareDotted } from '../system/dotted.ts';
import { BrigError } from '../system/errors.ts';
import { warn } from '../system/progress.ts';
import type { Provider } from './model.ts';

const OLDEST_PYTHON = '3.6';

export function providerFor(registry: RegistryName): Provider {
  return {
    async provide(asked, { kinds, cache, offline, limits, machines }) {
      if (registry === 'pypi' && kinds && !kinds.includes('pypi'))
        throw new BrigError('USAGE', `${asked[0]?.text}: --sources does not allow pypi`, 'Add pypi to --sources.');
      const targets = [...new Set(machines.map(({ target }) => target))].map((target) => ({ target }));
      const options = { cache, offline, limits, machines: registry === 'pypi' ? await pythonsOf(machines) : targets };
      const definitions = [];
      for (const { text, spec } of asked) {
        const scaffold = await generateRecipe(registry, spec, options);
        for (const warning of scaffold.warnings) warn(`${scaffold.name}: ${warning}`);
        // Messages tell the user to edit the recipe at this path, so it says how to get the file.
        const path = `${scaffold.name}.toml (write it with \`brig recipe new ${text} -o recipes/\`)`;
        const readPatch = (): Uint8Array => new Uint8Array();
        definitions.push(parseRecipe({ path, text: formatScaffold(scaffold), provider: registry, readPatch }));
      }
      return { requests: definitions.map(({ name }) => name), definitions };
    },
  };
}

/** One for each target and Python. A machine of which nothing is known is taken to have this one's Python. */
async function pythonsOf(machines: readonly Machine[]): Promise<WheelMachine[]> {
  const local = await localPython();
  const all = machines.map((machine) => {
    const copy = programOn(machine, 'python3');
    const python = copy?.present === false ? undefined : (copy?.version ?? local);
    return {
      ...wheelMachineOf(machine),
      python: compareDotted(minorOf(python) ?? '0', OLDEST_PYTHON) >= 0 ? python : undefined,
    };
  });
  const targets = [...new Set(all.map(({ target }) => target))];
  return targets.flatMap((target) =>
    distinctMachines(
      all.filter((each) => each.target === target),
      undefined,
    ),
  );
}
