// What packages need of a machine, which conda calls virtual packages (CEP 30).
import { OLDEST } from '../executable/targets.ts';
import type { CondaMachine, CondaPackage } from './model.ts';
import { parseSpec } from './specs.ts';
import { compareVersions } from './versions.ts';

/** The variables that make micromamba solve for `machine`. An unset variable would describe the networked machine. */
export function virtualPackages({ target, glibc, kernel, macos, level = 1 }: CondaMachine): Record<string, string> {
  const numbers = (version: string | undefined): string | undefined => /^\d+(\.\d+){0,2}/.exec(version ?? '')?.[0];
  const isLinux = target.startsWith('linux');
  const x64 = level > 1 ? `x86_64_v${level}` : 'x86_64';
  return {
    CONDA_OVERRIDE_GLIBC: isLinux ? (numbers(glibc) ?? OLDEST.glibc) : '',
    CONDA_OVERRIDE_LINUX: isLinux ? (numbers(kernel) ?? OLDEST.linux) : '',
    CONDA_OVERRIDE_OSX: isLinux ? '' : (numbers(macos) ?? OLDEST.macos),
    CONDA_OVERRIDE_ARCHSPEC: target.endsWith('x64') ? x64 : isLinux ? 'aarch64' : 'arm64',
    CONDA_OVERRIDE_CUDA: '',
  };
}

/** The least that a machine must have to run the packages. A fact that no package needs is left out. */
export function systemNeeds(packages: readonly CondaPackage[]): Omit<CondaMachine, 'target'> {
  const specs = packages.flatMap(({ depends, constrains }) => [...depends, ...constrains]).map(parseSpec);
  const least = (name: string): string | undefined =>
    specs
      .flatMap((spec) => (spec.name === name && /(?:^|,)(?:>=|==?|>)?(\d+(?:\.\d+)*)/.exec(spec.version)?.[1]) || [])
      .sort(compareVersions)
      .at(-1);
  const levels = specs.map(({ name, build }) => Number((name === '__archspec' && /_v(\d)/.exec(build)?.[1]) || 1));
  const level = Math.max(1, ...levels);
  const [glibc, kernel, macos] = [least('__glibc'), least('__linux'), least('__osx')];
  return { ...(glibc && { glibc }), ...(kernel && { kernel }), ...(macos && { macos }), ...(level > 1 && { level }) };
}
