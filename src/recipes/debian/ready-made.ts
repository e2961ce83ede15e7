// What comes ready-made, where Brig may use conda, in place of a long build of Debian's source package.
import { TOOLS } from '../../conda/tools.ts';
import { upstreamVersion } from '../../sources/debian/fetch.ts';
import { READY_MADE } from '../model.ts';
import { satisfies } from '../versions.ts';
import type { Need } from './needs.ts';

/**
 * For each source package, the conda packages, of which the first is the library. `before` is a version that old code
 * does not build with. The library stays below it if Debian's does.
 */
const LIBRARIES: [source: RegExp, packages: string[], before?: string][] = [
  // GLib's pkg-config files require zlib's.
  [/^glib2\.0$/, ['glib', 'zlib']],
  [/^boost(-defaults|[\d.]+)$/, ['libboost-devel'], '1.87'],
  [/^gmp$/, ['gmp']],
  [/^protobuf$/, ['libprotobuf', 'zlib'], '4'],
];

/** The range of each `conda:` name that stands for a need. Empty if Debian's source is to be built. */
export function readyMadeFor({ source, kind, binaries }: Need): Record<string, string> {
  const [, [main, ...others] = [], before] = LIBRARIES.find(([pattern]) => pattern.test(source)) ?? [];
  if (!main || kind === 'program') {
    const isTool = kind === 'tool' && Object.hasOwn(TOOLS, source) && !['go', 'rust', 'python'].includes(source);
    return isTool ? { [READY_MADE + source]: '*' } : {};
  }
  const isOld = before && satisfies(upstreamVersion(binaries[0]?.version ?? '0'), `<${before}`);
  return Object.fromEntries([
    [READY_MADE + main, isOld ? `<${before}` : '*'],
    ...others.map((name) => [READY_MADE + name, '*']),
  ]);
}
