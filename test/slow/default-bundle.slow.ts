// The default recipes, built for real on a system that has only a compiler and make.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { brig, lacksNamespaces, lacksRoot, lacksTool, scratch } from '../support/index.ts';
import { makeMinimalSystem, runInMinimalSystem } from '../support/minimal-system.ts';

const OFFLINE_STEPS = `
! command -v node && ! command -v flex && ! command -v yacc && ! command -v tcpdump || exit 1
tar xf bundle.tar configure && ./configure --from bundle.tar --prefix lab --json > installed.json
lab/bin/brig prefix verify
lab/bin/gather --full -o host.json
lab/bin/brig traces make --size 2M -o trace.pcap
lab/bin/benchmark -r trace.pcap --runs 2
lab/bin/package -o results.json`;

test.skipIf(lacksRoot() || lacksNamespaces() || lacksTool('debootstrap'))(
  'the default bundle builds and runs with no Node, no root and no network',
  async () => {
    const [root, home] = [join(process.env.BRIG_SLOW_CACHE ?? scratch(), 'system-with-compiler'), scratch()];
    const [bundled] = await Promise.all([
      brig(['configure', '--download-only', '--sources', 'debian,file'], { cwd: home }),
      makeMinimalSystem(root, ['gcc', 'libc6-dev', 'make']),
    ]);
    expect(bundled.code, bundled.stderr).toBe(0);

    const offline = await runInMinimalSystem(root, home, OFFLINE_STEPS);
    expect(offline.code, offline.stdout + offline.stderr).toBe(0);
    const [installed, host, results] = ['installed', 'host', 'results'].map((name) =>
      JSON.parse(readFileSync(join(home, `${name}.json`), 'utf8')),
    );
    const built = installed.packages.filter(({ action }) => action === 'build').map(({ name }) => name);
    expect(built).toEqual(
      expect.arrayContaining(['m4', 'flex', 'byacc', 'libpcap', 'tcpdump', 'hwloc', 'libstatgrab']),
    );
    expect(host.status).toMatchObject({ statgrab: { state: 'ok' }, lstopo: { state: 'ok' } });
    expect(results.provenance).toMatchObject({
      engine: { version: '4.99.6' },
      bundle: { sha256: installed.bundle.id },
    });
    expect(new Set(results.trials.map(({ state }) => state))).toEqual(new Set(['ok']));
  },
  1_800_000,
);
