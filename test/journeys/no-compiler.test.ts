// The round trip to a minimal Debian 11 that has no compiler, make or headers, with a small recipe and with ready-made programs.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { C_CASES, expectedOf, printedBy, recipeOfCases } from '../support/compiler-cases.ts';
import { expectSameAsMicromamba } from '../support/conda.ts';
import { WITH_CONDA } from '../support/conda-channel.ts';
import { brig, lacksNamespaces, lacksRoot, lacksTool } from '../support/index.ts';
import { newLab } from '../support/lab.ts';
import { lacksDebian, minimalDebian11 } from '../support/minimal-system.ts';
import { INSTALL, offlineMachine, succeed } from '../support/trip.ts';

let made: Promise<string> | undefined;
const debian = () => (made ??= minimalDebian11());

/** It uses a kernel header, and an object and a target under unusual names. */
const files = {
  'answer.c': 'int answer(int bits) { return (1 << bits) < 0 ? 42 : 0; }',
  'main.c': `#include <assert.h>
    #include <linux/if_ether.h>
    #include <stdio.h>
    int answer(int);
    int main(void) { int ran = 0; assert(++ran); printf("%d %d %d\\n", answer(31), ETH_ALEN, ran); }`,
  Makefile: `app: libanswer.so ; cc -O2 -c main.c && ar rc main.a main.o && \\
  cc -o app -Wl,--whole-archive,main.a,--no-whole-archive -L. -Wl,-stats,-lanswer,--warn-common
libanswer.so: ; cc -c -fPIC answer.c && nm answer.o | grep 'T answer' && mv answer.o answer.so && \\
  cc --target=x86_64-unknown-linux-gnu -shared -o $@ answer.so
install: ; cd $(DESTDIR)$(PREFIX) && mkdir -p bin lib && cp $(CURDIR)/app bin && cp $(CURDIR)/libanswer.so lib
`,
};

test.skipIf(lacksRoot() || lacksNamespaces() || lacksDebian() || ['debootstrap', 'pip3'].some(lacksTool))(
  'a bundle written for its inventory builds there, and an update leaves the compiler out',
  async () => {
    const lab = newLab().add('app', { files, tools: ['cc'], build: { system: 'make' }, test: 'app' });
    lab.add('cases', { ...recipeOfCases(C_CASES), tools: ['cc'] });
    const machine = offlineMachine(await debian());
    const host = await machine.gather();
    const flags = ['app', 'cases', '--recipes', lab.recipes, '--for', host];
    const bundled = await machine.bundle([...flags, '--rehearse']);
    expect(bundled.hosts[0].lacks).toEqual(expect.arrayContaining(['cc', 'make']));
    expect(bundled.carried_tools.map(({ name }) => name)).toEqual(['zig', 'make']);
    expect(bundled).toMatchObject({ requires: { tools: [], headers: [] }, rehearsal: { sealed: true, tools: [] } });

    const output = await machine.run(`! command -v cc && ! command -v make || exit 1
      ${INSTALL}; lab/bin/app; ls lab/bin; tar xf bundle.tar sbom.cdx.json`);
    expect(output).toBe('42 6 1\napp\nbenchmark\nbrig\nconfigure\ngather\npackage\n');
    expect(printedBy(C_CASES, join(machine.home, 'lab'))).toEqual(expectedOf(C_CASES));
    expect(machine.read('lab/.brig/receipts/app.json').compiler).toMatch(/^zig /);
    expect(machine.read('sbom.cdx.json').components).toContainEqual(expect.objectContaining({ name: 'zig' }));

    lab.add('app', { version: '2', files, tools: ['cc'], build: { system: 'make' } });
    const since = ['--since', join(machine.home, 'bundle.tar'), '-o', join(machine.home, 'update.tar')];
    expect((await machine.bundle([...flags, ...since])).size).toBeLessThan(2 ** 20);
    await succeed(brig(['bundle', 'check', join(machine.home, 'update.tar'), '--for', host]));
    expect(await machine.run('lab/bin/configure --from update.tar')).toMatch(/zig .* up to date.*app +2 +built/s);
  },
  600_000,
);

// nano finds the description of its terminal by a path that is compiled into ncurses.
const WORK = `
echo '{"a": [1, 2]}' > data.json
lab/bin/jq -c '.a | map(. * 2)' data.json
lab/bin/rg -c 'a.: \\[1' data.json
# Keys that are typed before nano has drawn its screen are lost.
(for _ in $(seq 60); do grep -qs Exit screen && break; sleep 1; done; printf 'typed\\030y\\r') |
  TERM=alacritty timeout 60 script -qfec 'lab/bin/nano note' screen > /dev/null
cat note
lab/bin/brig prefix verify > /dev/null`;

// The small version of test/slow/kit.slow.ts.
test.skipIf(lacksRoot() || lacksNamespaces() || lacksDebian() || ['debootstrap', 'micromamba'].some(lacksTool))(
  "conda-forge's programs go from their names to a minimal Debian 11, in the tree that micromamba would make",
  async () => {
    const machine = offlineMachine(await debian());
    const bundle = join(machine.home, 'bundle.tar');
    const names = ['conda:jq', 'conda:ripgrep', 'conda:nano'];
    await succeed(brig(['configure', ...names, '--download-only', '-o', bundle], { env: WITH_CONDA }));
    expect(await machine.run(`${INSTALL}${WORK}`)).toBe('[2,4]\n1\ntyped\n');
    await expectSameAsMicromamba(bundle);
  },
  600_000,
);
