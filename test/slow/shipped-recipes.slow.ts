// Rehearses each shipped recipe, sealed, with the machine's compiler and with each portable one.
// All of them take over an hour of CPU time. BRIG_RECIPES=jq,tmux names some, and BRIG_SLOW_CACHE keeps the builds.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadCatalogue } from '../../src/recipes/catalogue.ts';
import { brig, lacksNamespaces, lacksTool, scratch } from '../support/index.ts';
import { CACHE, SOURCES, withConda } from '../support/trip.ts';

/** `--portable` proves Zig, Suricata, nmap and tshark are in the journey `kit`, and not every mirror has tcpreplay's source. */
const ONLY_BY_NAME = ['zig', 'suricata', 'nmap', 'tshark', 'tcpreplay'];
const NEED_CONDA = ['nmap', 'tshark'];
const shipped = loadCatalogue().definitions.map(({ name }) => name);
const names = process.env.BRIG_RECIPES?.match(/[^\s,]+/g) ?? shipped.filter((name) => !ONLY_BY_NAME.includes(name));
const cache = CACHE.length > 0 ? CACHE : ['--cache', scratch()];
const bundle = join(scratch(), 'bundle.tar');

describe.skipIf(lacksNamespaces() || ['apt-get', 'pip3', 'micromamba', 'cc', 'c++'].some(lacksTool)).each([
  ["the machine's compiler", []],
  ['the portable GCC', ['--portable', ...withConda()]],
  ['Zig', ['--portable']],
])('with %s', (_, flags) => {
  test.each(names)(
    '%s builds sealed and passes its smoke test',
    async (name) => {
      rmSync(bundle, { force: true });
      const where = [...(NEED_CONDA.includes(name) ? withConda() : SOURCES), ...cache, '-o', bundle];
      const rehearsed = await brig(['configure', name, '--download-only', '--rehearse', '--json', ...where, ...flags]);
      expect(rehearsed.code, rehearsed.stderr).toBe(0);
      const { rehearsal } = JSON.parse(rehearsed.stdout);
      expect(rehearsal).toMatchObject({ sealed: true, host_packages: [] });
      if (flags.length > 0) expect(rehearsal.tools).not.toContain('cc');
    },
    3_600_000,
  );
});
