// What comes ready-made, where Brig may use conda, in place of a long build of Debian's source package.
import { upstreamVersion } from '../../sources/debian/fetch.ts';
import { READY_MADE } from '../model.ts';
import { satisfies } from '../versions.ts';
import type { Need } from './needs.ts';

/**
 * For each source package, the conda packages, of which the first is the library. `before` is a version that old code
 * does not build with. The library stays below `before` if Debian's version does.
 */
const LIBRARIES: [source: RegExp, packages: string[], before?: string][] = [
  // GLib's pkg-config files require zlib's.
  [/^glib2\.0$/, ['glib', 'zlib']],
  [/^boost(-defaults|[\d.]+)$/, ['libboost-devel'], '1.87'],
  [/^gmp$/, ['gmp']],
  [/^protobuf$/, ['libprotobuf', 'zlib'], '4'],
];

/** Debian's packages of these names, if it has any, are other programs. */
const NAMESAKES = ['go', 'rust', 'python'];

/** The `conda:` name that stands for a need, if any. `tools` are the build tools that can come ready-made. */
export function readyMadeNameOf(need: Need, tools: readonly string[]): string | undefined {
  const { source, kind } = need;
  const isLibrary = kind !== 'program' && LIBRARIES.some(([pattern]) => pattern.test(source));
  const isTool = kind === 'tool' && tools.includes(source) && !NAMESAKES.includes(source);
  return isLibrary || isTool ? Object.keys(readyMadeFor(need))[0] : undefined;
}

/** The range of each `conda:` name that comes for such a need. */
export function readyMadeFor({ source, binaries }: Need): Record<string, string> {
  const [, [main = source, ...others] = [], before] = LIBRARIES.find(([pattern]) => pattern.test(source)) ?? [];
  const isOld = before && satisfies(upstreamVersion(binaries[0]?.version ?? '0'), `<${before}`);
  return Object.fromEntries([
    [READY_MADE + main, isOld ? `<${before}` : '*'],
    ...others.map((name) => [READY_MADE + name, '*']),
  ]);
}
