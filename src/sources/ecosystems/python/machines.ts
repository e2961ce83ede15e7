// Chooses the machines and Pythons for which wheels are fetched.
import { compareDotted } from '../../../system/dotted.ts';
import { run } from '../../../system/process.ts';
import { which } from '../../../system/which.ts';
import { lacksTool } from '../files.ts';
import type { WheelMachine } from '../model.ts';

/** The version of this machine's python3, such as `3.11.2`. */
export async function localPython(): Promise<string | undefined> {
  const program = which('python3');
  return program && /^Python (3\.\d+\.\d+)/.exec((await run(program, ['-V'], { cwd: '/' })).stdout)?.[1];
}

/** This machine's Python that has pip. */
export async function findPython(request: {
  subject: string;
  cache: string;
}): Promise<{ program: string; version: string }> {
  const script = 'import pip, sys; print("%d.%d.%d" % sys.version_info[:3], sys.executable)';
  for (const name of [which('python3'), which('python')]) {
    const { stdout = '' } = name ? await run(name, ['-c', script], { cwd: '/' }) : {};
    const [, version, program] = /^(3\S+) (.+)/.exec(stdout) ?? [];
    if (version && program) return { program, version };
  }
  throw lacksTool('python3 and pip', request);
}

/** Such as `3.11`. Wheels are compiled for one of these. */
export function minorOf(version: string | undefined): string | undefined {
  return version && /^\d+\.\d+/.exec(version)?.[0];
}

export function oldest(versions: readonly (string | undefined)[]): string | undefined {
  return versions.filter((version) => version !== undefined).sort(compareDotted)[0];
}

/** One machine for each minor version of Python, with the oldest versions in its group. The commonest is first. */
export function distinctMachines(machines: readonly WheelMachine[], stated: string | undefined): WheelMachine[] {
  const groups = new Map<string | undefined, WheelMachine[]>();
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
      macos: oldest(group.map(({ macos }) => macos)),
      kernel: oldest(group.map(({ kernel }) => kernel)),
    }));
}
