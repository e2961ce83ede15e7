// Twenty random programs from Debian, each from its name to a minimal system. DEBIAN_SEED chooses another twenty.
import { expect, test } from 'vitest';
import { drawPrograms } from '../support/debian-picks.ts';
import { brig, lacksNamespaces, lacksRoot, lacksTool, scratch, sh } from '../support/index.ts';
import { minimalDebian11, runInMinimalSystem, systemFolder } from '../support/minimal-system.ts';
import { offlineMachine, withConda } from '../support/trip.ts';

const SEED = process.env.DEBIAN_SEED ?? 'ready-made';

/** Setting up the compiler and make takes far longer than a small program's build, so only the build tools are kept. */
const EMPTY_PREFIX = `rm -f bundle.tar; mkdir -p lab/.brig/tools; mv lab/.brig/tools .
rm -rf lab; mkdir -p lab/.brig; mv tools lab/.brig`;

/**
 * The program must load, and must not crash when asked for help. It runs as nobody with no network, so one that
 * ignores the flag does no harm, and is stopped after a few seconds.
 */
const offlineSteps = (program) => `
! command -v cc && ! command -v make || exit 1
tar xf bundle.tar configure && sh configure --from bundle.tar --prefix lab
. lab/env.sh
path=$(command -v '${program}')
case $path in /home/user/lab/*) ;; *) exit 1 ;; esac
if ldd "$path" | grep 'not found'; then exit 1; fi
status=0
timeout 3 "$path" --help </dev/null >output 2>&1 || status=$?
head -c 300 output
test $status -lt 126 -o $status -gt 159`;

test.skipIf(lacksRoot() || lacksNamespaces() || ['debootstrap', 'micromamba'].some(lacksTool))(
  'at least 17 of 20 work with no edits, and the rest fail on the networked machine with advice',
  async () => {
    const [root, cache] = [await minimalDebian11(), systemFolder('cache')];
    const flags = ['--download-only', '--for', await offlineMachine(root).gather(), '--rehearse', ...withConda()];
    const picks = await drawPrograms(SEED, 20, cache);
    expect(picks).toHaveLength(20);
    console.log(`Drawn: ${picks.map(({ name }) => name).join(' ')}`);
    const working = [];
    const home = scratch();
    for (const { name, programs } of picks) {
      const bundled = await brig(['configure', `debian:${name}`, ...flags, '--cache', cache], { cwd: home });
      if (bundled.code === 0) {
        const offline = await runInMinimalSystem(
          root,
          home,
          offlineSteps(programs.includes(name) ? name : programs[0]),
        );
        expect.soft(offline.code, `${name}: ${offline.stdout}${offline.stderr}`).toBe(0);
        if (offline.code === 0) working.push(name);
      } else {
        expect.soft(bundled.stderr, name).toMatch(/^error: .*brig recipe new/ms);
      }
      console.log(`${name}: ${working.includes(name) ? 'works' : `fails\n${bundled.stderr}`}`);
      sh(EMPTY_PREFIX, home);
    }
    console.log(`${working.length} of ${picks.length} work, with the seed "${SEED}"`);
    expect(working.length).toBeGreaterThanOrEqual(17);
  },
  7_200_000,
);
