// Which Pythons the offline machines have, and which a bundle may carry for machines without a suitable one.
import { type Machine, programOn, wheelMachineOf } from '../check/machine.ts';
import { type Definition, READY_MADE_PYTHON } from '../recipes/model.ts';
import { satisfies } from '../recipes/versions.ts';
import type { WheelMachine } from '../sources/ecosystems/model.ts';
import { distinctMachines, localPython, minorOf } from '../sources/ecosystems/python/machines.ts';
import { compareDotted } from '../system/dotted.ts';
import { amendDefinition } from './definitions.ts';
import type { ProviderContext } from './model.ts';
import { mayUseConda } from './ready-made.ts';

const OLDEST = '3.6';
/** The very newest Python comes late, since many packages have no wheels for it yet. */
const READY_MADE = ['3.13', '3.14', '3.12', '3.11', '3.10', '3.9', '3.15', '3.8'];

function lacksPython(machine: Machine): boolean {
  const copy = programOn(machine, 'python3');
  return copy?.present === false || compareDotted(minorOf(copy?.version) ?? OLDEST, OLDEST) < 0;
}

/** One machine for each target and Python. An unknown Python is taken to be the same as this machine's. */
export async function pythonsOf(machines: readonly Machine[]): Promise<WheelMachine[]> {
  const local = await localPython();
  const all = machines.map((machine) => {
    const known = wheelMachineOf(machine);
    return { ...known, python: lacksPython(machine) ? undefined : (known.python ?? local) };
  });
  const on = (target: string): WheelMachine[] => all.filter((each) => each.target === target);
  return [...new Set(all.map(({ target }) => target))].flatMap((target) => distinctMachines(on(target), undefined));
}

/** The series to try, in order. A prefix has one ready-made Python, so the user's range for conda:python applies. */
export function readyMadePythons(context: ProviderContext): string[] {
  if (!mayUseConda(context) && context.lockedAs?.(READY_MADE_PYTHON) !== 'ready-made') return [];
  const range = context.names.find((name) => name.startsWith(`${READY_MADE_PYTHON}@`))?.replace(/^.*?@/, '');
  const series = /^=*(\d+\.\d+)\b[\w.*]*$/.exec(range ?? '')?.[1];
  return series ? [series] : READY_MADE.filter((each) => satisfies(`${each}.99`, range ?? '*'));
}

/** A Python package needs its Python in order to run, so a machine with none gets Python as a dependency. */
export function withOwnPython(definition: Definition, context: ProviderContext): Definition {
  const isPython = definition.on.linux.build.system === 'python' && context.machines.some(lacksPython);
  const [preferred] = isPython ? readyMadePythons(context) : [];
  if (!preferred) return definition;
  return amendDefinition(definition, (recipe, { cross }) => {
    const { build, depends, tools } = recipe;
    if (build.system !== 'python' || READY_MADE_PYTHON in depends) return recipe;
    return {
      ...recipe,
      depends: { ...depends, [READY_MADE_PYTHON]: minorOf(build.python.version) ?? preferred },
      tools: tools.filter((tool) => tool !== 'python3-config' && (cross || tool !== 'python3')),
    };
  });
}
