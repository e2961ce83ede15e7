// The small version of test/slow/kit.slow.ts.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectSameAsMicromamba } from '../support/conda.ts';
import { WITH_CONDA } from '../support/conda-channel.ts';
import { brig, lacksNamespaces, lacksRoot, lacksTool } from '../support/index.ts';
import { minimalDebian11 } from '../support/minimal-system.ts';
import { INSTALL, offlineMachine, succeed } from '../support/trip.ts';

// nano finds the description of its terminal by a path that is compiled into ncurses.
const WORK = `
echo '{"a": [1, 2]}' > data.json
lab/bin/jq -c '.a | map(. * 2)' data.json
lab/bin/rg -c 'a.: \\[1' data.json
printf 'typed\\030y\\r' | TERM=alacritty script -qec 'lab/bin/nano note' /dev/null > /dev/null
cat note
lab/bin/brig prefix verify > /dev/null`;

test.skipIf(lacksRoot() || lacksNamespaces() || ['debootstrap', 'micromamba'].some(lacksTool))(
  "conda-forge's programs go from their names to a minimal Debian 11, in the tree that micromamba would make",
  async () => {
    const machine = offlineMachine(await minimalDebian11());
    const bundle = join(machine.home, 'bundle.tar');
    const names = ['conda:jq', 'conda:ripgrep', 'conda:nano'];
    await succeed(brig(['configure', ...names, '--download-only', '-o', bundle], { env: WITH_CONDA }));
    expect(await machine.run(`${INSTALL}${WORK}`)).toBe('[2,4]\n1\ntyped\n');
    await expectSameAsMicromamba(bundle);
  },
  600_000,
);
