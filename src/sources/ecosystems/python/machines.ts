// Chooses the machines and Pythons for which wheels are fetched.
import { compareDotted } from '../../../system/dotted.ts';
import { run } from '../../../system/process.ts';
import { which } from '../../../system/which.ts';
import type { Machine } from '../model.ts';

/** The version of this machine's python3, such as `3.11.2`. */
export async function localPython(): Promise<string | undefined> {
  const program = which('python3');
  return program && /^Python (3\.\d+\.\d+)/.exec((await run(program, ['-V'], { cwd: '/' })).stdout)?.[1];
}

/** Such as `3.11`. Wheels are compiled for one of these. */
export function minorOf(version: string | undefined): string | undefined {
  return version && /^\d+\.\d+/.exec(version)?.[0];
}

export function oldest(versions: readonly (string | undefined)[]): string | undefined {
  return versions.filter((version) => version !== undefined).sort(compareDotted)[0];
}

/** One machine for each minor version of Python, with the oldest versions among those it stands for. The commonest is first. */
export function distinctMachines(machines: readonly Machine[], stated: string | undefined): Machine[] {
  const groups = new Map<string | undefined, Machine[]>();
  for (const machine of machines) {
    const python = /^\d+\.\d+(\.\d+)?/.exec(stated ?? machine.python ?? '')?.[0];
    groups.set(minorOf(python), [...(groups.get(minorOf(python)) ?? []), { ...machine, python }]);
  }
  return [...groups]
    .sort(([a = '', some], [b = '', others]) => others.length - some.length || compareDotted(a, b))
    .map(([, group]) => ({
      target: group[0]?.target ?? '',
      python: oldest(group.map(({ python }) => python)),
      glibc: oldest(group.map(({ glibc }) => glibc)),
    }));
}
