// The default recipes, built from source on three minimal systems, each from a bundle written for its inventory.
import { describe, expect, test } from 'vitest';
import { lacksNamespaces, lacksRoot, lacksTool } from '../support/index.ts';
import { debian13WithCompiler, minimalDebian11, muslSystem } from '../support/minimal-system.ts';
import { CACHE, INSTALL, offlineMachine } from '../support/trip.ts';

const OFFLINE_STEPS = `
! command -v node && ! command -v flex && ! command -v yacc && ! command -v tcpdump || exit 1
${INSTALL}
lab/bin/brig prefix verify
test ! -e lab/bin/m4 && test ! -e lab/bin/make && test ! -e lab/bin/zig || exit 1
lab/bin/gather --full -o after.json
lab/bin/brig traces make --size 2M -o trace.pcap
lab/bin/brig traces scan trace.pcap --json > trace.json
lab/bin/tcpdump --count -r trace.pcap | cut -d ' ' -f 1 > count.json
lab/bin/benchmark -r trace.pcap --runs 2
lab/bin/package -o results.json`;

describe.skipIf(lacksRoot() || lacksNamespaces() || ['debootstrap', 'pip3'].some(lacksTool))(
  'with no Node, root or network, the default bundle builds on',
  () => {
    test.each([
      ['Debian 11 with no compiler', minimalDebian11, 'linux-x64', ['zig', 'make'], /^zig /],
      ['Debian 13 with its own GCC and make', debian13WithCompiler, 'linux-x64', [], /^gcc 14\./],
      ['musl and BusyBox', muslSystem, 'linux-x64-musl', ['zig', 'make'], /^zig /],
    ])(
      '%s',
      async (_, system, target, carried, compiler) => {
        const machine = offlineMachine(await system());
        const bundled = await machine.bundle(['--for', await machine.gather(target), '--rehearse', ...CACHE]);
        expect(bundled).toMatchObject({ targets: [target], rehearsal: { sealed: true } });
        expect(bundled.carried_tools.map(({ name }) => name)).toEqual([...carried, 'byacc', 'm4', 'flex']);

        await machine.run(OFFLINE_STEPS);
        const [installed, host, results] = ['installed', 'after', 'results'].map((name) =>
          machine.read(`${name}.json`),
        );
        const built = installed.packages.filter(({ action }) => action === 'build').map(({ name }) => name);
        expect(built).toEqual(
          expect.arrayContaining(['m4', 'flex', 'byacc', 'libpcap', 'tcpdump', 'hwloc', 'libstatgrab']),
        );
        expect(machine.read('count.json')).toBe(machine.read('trace.json').packets);
        expect(host.status).toMatchObject({ statgrab: { state: 'ok' }, lstopo: { state: 'ok' } });
        expect(results.provenance).toMatchObject({
          engine: {
            version: installed.packages.find(({ name }) => name === 'tcpdump').version,
            compiler: expect.stringMatching(compiler),
          },
          bundle: { sha256: installed.bundle.id },
        });
        expect(new Set(results.trials.map(({ state }) => state))).toEqual(new Set(['ok']));
      },
      3_600_000,
    );
  },
);
