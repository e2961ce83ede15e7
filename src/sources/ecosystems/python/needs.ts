// The Python and the glibc that a package's wheels demand.
import { compareDotted } from '../../../system/dotted.ts';
import type { ToolNeed } from '../../model.ts';
import type { Vendored } from '../model.ts';
import { glibcNeededBy } from './platform.ts';

const reason = 'its wheels';

/** Each set of wheels is for one Python, and a machine needs only one set to fit. */
export function needsOfWheels(sets: readonly Vendored[]): ToolNeed[] {
  const wheels = sets.map(({ resources, projectWheel = [] }) =>
    [resources.map(({ fileName }) => fileName), projectWheel].flat().filter((name) => name.endsWith('.whl')),
  );
  const ranges = sets.map(({ needs }, index) => {
    const [ofTags, stated] = [rangeOfTags(wheels[index] ?? []), needs?.find(({ tool }) => tool === 'python3')?.range];
    return ofTags?.startsWith('3') ? ofTags : [ofTags, stated].filter(Boolean).join(' ');
  });
  const [version = '3'] = ranges.flatMap((range) => range?.match(/3\.\d+/) ?? []).sort(compareDotted);
  const glibc = Math.min(...wheels.map((names) => Math.max(0, ...names.map(glibcNeededBy))));
  return [
    ...(ranges.every(Boolean) ? [{ tool: 'python3', version, range: [...new Set(ranges)].join(' || '), reason }] : []),
    ...(glibc > 17 ? [{ tool: 'glibc', version: `2.${glibc}`, reason }] : []),
  ];
}

/** The bounds that all of these `Requires-Python` fields leave. Brig itself installs with Python 3.6 and later. */
export function neededPython(specifiers: readonly string[]): ToolNeed {
  const bounds = (operator: string): string[] =>
    [...specifiers.join().matchAll(RegExp(`(?:${operator})\\s*(3(?:\\.\\d+)+)`, 'g'))].map(([, bound = '']) => bound);
  const version = ['3.6', ...bounds('>=|~=')].sort(compareDotted).at(-1) as string;
  const [limit] = bounds('<').sort(compareDotted);
  return { tool: 'python3', version, range: `>=${version}${limit ? ` <${limit}` : ''}`, reason };
}

/** A compiled wheel is for one version of Python, or with `abi3` for that and all later ones. */
function rangeOfTags(wheels: readonly string[]): string | undefined {
  const tags = wheels.flatMap((name) => {
    const [, minor, abi] = /-cp3(\d+)-([^-]+)-[^-]+$/.exec(name) ?? [];
    return minor ? { minor: Number(minor), isStable: abi === 'abi3' } : [];
  });
  const exact = tags.find(({ isStable }) => !isStable);
  if (exact) return `3.${exact.minor}`;
  return tags.length > 0 ? `>=3.${Math.max(...tags.map(({ minor }) => minor))}` : undefined;
}
