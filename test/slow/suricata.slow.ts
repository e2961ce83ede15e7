// Prebuilds Suricata sealed, carries it to a minimal Debian 11 that has no compiler, and benchmarks it there.
// It takes a quarter of an hour of CPU time. With BRIG_SLOW_CACHE=FOLDER, the builds and the system are kept.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { lacksNamespaces, lacksRoot, lacksTool } from '../support/index.ts';
import { minimalDebian11 } from '../support/minimal-system.ts';
import { CACHE, INSTALL, offlineMachine, withConda } from '../support/trip.ts';

const RULES = '/home/user/lab/share/suricata/rules';
const TRIALS = `[trial-1]\n${RULES}/dns-events.rules\n[trial-2]\n${RULES}/http-events.rules\n`;

const OFFLINE_STEPS = `
! command -v cc && ! command -v cargo || exit 1
${INSTALL}
. lab/env.sh
brig prefix verify
brig traces make --size 2M -o trace.pcap
brig traces scan trace.pcap --json > trace.json
benchmark --engine suricata -r trace.pcap -c trials.conf --runs 2 --json > results.json
timeout 300 suricata --unix-socket -S /dev/null -l . > suricata.log 2>&1 &
for n in $(seq 120); do [ -S lab/var/run/suricata/suricata-command.socket ] || sleep 1; done
suricatasc -c version > version.json
suricatasc -c shutdown; wait`;

test.skipIf(lacksRoot() || lacksNamespaces() || ['debootstrap', 'micromamba'].some(lacksTool))(
  'a prebuilt Suricata is benchmarked on an older system with no compiler, at a prefix that the bundle does not name',
  async () => {
    const machine = offlineMachine(await minimalDebian11());
    const bundled = await machine.bundle(['suricata', '--prebuilt', '--portable', ...withConda(), ...CACHE]);
    expect(bundled.not_prebuilt).toEqual([]);

    writeFileSync(join(machine.home, 'trials.conf'), TRIALS);
    await machine.run(OFFLINE_STEPS);
    const [installed, trace, results] = ['installed', 'trace', 'results'].map((name) => machine.read(`${name}.json`));
    expect(installed.packages.at(-1)).toMatchObject({ name: 'suricata', action: 'prebuilt' });
    expect(machine.read('version.json')).toMatchObject({ return: 'OK' });
    const counts = results.trials.flatMap(({ runs }) => runs.map(({ packets }) => packets));
    expect(counts.length).toBeGreaterThanOrEqual(4);
    expect(new Set(counts)).toEqual(new Set([trace.packets]));
  },
  7_200_000,
);
