// Builds Suricata with no network, carries it to a minimal system that has no compiler, and benchmarks it there.
// It takes over ten minutes of CPU time. With BRIG_SLOW_CACHE=FOLDER, the builds and the system are kept for next time.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { brig, lacksNamespaces, lacksRoot, lacksTool, scratch } from '../support/index.ts';
import { makeMinimalSystem, runInMinimalSystem } from '../support/minimal-system.ts';

const PREFIX = '/opt/brig-lab';
const TRIALS = `[trial-1]\n${PREFIX}/share/suricata/rules/dns-events.rules\n[trial-2]\n${PREFIX}/share/suricata/rules/http-events.rules\n`;

const OFFLINE_STEPS = `
! command -v cc && ! command -v cargo && ! /sbin/ldconfig -p | grep libhtp || exit 1
tar xf bundle.tar configure && ./configure --from bundle.tar --prefix ${PREFIX} --json > installed.json
. ${PREFIX}/env.sh
brig prefix verify
brig traces make --size 2M -o trace.pcap
brig traces scan trace.pcap --json > trace.json
benchmark --engine suricata -r trace.pcap -c trials.conf --runs 2 --json > results.json`;

test.skipIf(lacksRoot() || lacksNamespaces() || ['debootstrap', 'cargo', 'cmake'].some(lacksTool))(
  'a prebuilt Suricata is benchmarked on a system with neither cargo nor libhtp',
  async () => {
    const cache = process.env.BRIG_SLOW_CACHE ?? scratch();
    const [root, home] = [join(cache, 'minimal-system'), scratch({ 'trials.conf': TRIALS })];
    const flags = ['--prefix', PREFIX, '--sources', 'debian,file', '--cache', cache, '-o', join(home, 'bundle.tar')];
    const [bundled] = await Promise.all([
      brig(['configure', 'suricata', '--download-only', '--prebuilt', ...flags]),
      makeMinimalSystem(root),
    ]);
    expect(bundled.code, bundled.stderr).toBe(0);

    const offline = await runInMinimalSystem(root, home, OFFLINE_STEPS, { writable: [PREFIX] });
    expect(offline.code, offline.stdout + offline.stderr).toBe(0);
    const [installed, trace, results] = ['installed', 'trace', 'results'].map((name) =>
      JSON.parse(readFileSync(join(home, `${name}.json`), 'utf8')),
    );
    expect(installed.packages.at(-1)).toMatchObject({ name: 'suricata', action: 'prebuilt' });
    const counts = results.trials.flatMap(({ runs }) => runs.map(({ packets }) => packets));
    expect(counts.length).toBeGreaterThanOrEqual(4);
    expect(new Set(counts)).toEqual(new Set([trace.packets]));
  },
  3_600_000,
);
