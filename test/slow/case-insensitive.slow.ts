// A disk that ignores letter case, as a Mac's does by default: an ext4 folder with casefold, in QEMU.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { lacksGuest, runInGuest } from '../support/guest.ts';
import { brig, scratch } from '../support/index.ts';
import { newLab, script } from '../support/lab.ts';
import { succeed } from '../support/trip.ts';

const SCRIPT = `mkdir /folded; chattr +F /folded; chown user /folded
step folded 'cd /folded; echo same > Probe; cat PROBE'
step first 'cd /folded; mkdir in; tar xf /media/first.tar -C in; sh in/configure app -p lab; lab/bin/Tool'
step renamed 'cd /folded; lab/bin/configure --from /media/second.tar app; ls lab/bin lab/share; lab/bin/tool; lab/bin/brig prefix verify'
step retyped 'cd /folded; lab/bin/configure --from /media/second.tar app -p LAB; LAB/bin/brig prefix verify -p Lab'
for name in twins rival terminals; do
  step $name "cd /folded; lab/bin/configure --from /media/$name.tar $name || echo exit \\$?; lab/bin/tool; lab/bin/brig prefix verify"
done`;

test.skipIf(lacksGuest())(
  'no file is lost where two names differ only in letter case',
  async () => {
    const [cwd, lab] = [scratch(), newLab()];
    const bundle = (name, ...flags) =>
      succeed(brig(['configure', '--recipes', lab.recipes, '-P', join(cwd, 'root/media', name), ...flags]));
    const data = (path, text) => `cd $DESTDIR$PREFIX; mkdir -p $(dirname ${path}); echo ${text} > ${path}`;
    lab.add('app', { steps: [script('Tool', 'echo one'), data('share/Data/x', 'one')] });
    await bundle('first.tar', 'app');
    lab.add('app', { version: '2', steps: [script('tool', 'echo two'), data('share/data/x', 'two')] });
    lab.add('twins', { files: { README: 'upper', readme: 'lower' } });
    lab.add('rival', { steps: [script('TOOL', 'echo rival')] });
    lab.add('terminals', { steps: [data('share/terminfo/E/Eterm', 'upper'), data('share/terminfo/e/eterm', 'lower')] });
    for (const name of ['twins', 'rival'])
      await bundle(`${name}.tar`, name, '--since', join(cwd, 'root/media/first.tar'));
    await bundle('second.tar', 'app', '--since', join(cwd, 'root/media/first.tar'));
    await bundle('terminals.tar', 'terminals', '--prebuilt', '--since', join(cwd, 'root/media/first.tar'));

    const steps = await runInGuest(cwd, SCRIPT);
    const intact = (before) => expect.stringMatching(RegExp(`${before}.*\\ntwo\\n.*none has changed`, 's'));
    expect(steps, steps.output).toMatchObject({
      folded: 'same\n',
      first: expect.stringMatching(/\none\n$/),
      renamed: intact('Installed'),
      retyped: expect.stringMatching(/up to date.*none has changed/s),
      twins: intact('letter case'),
      rival: intact('both install.*exit 6'),
      terminals: intact('letter case'),
    });
  },
  3_600_000,
);
