// npm start, with a tiny recipe in place of the default ones, so the machine's own tcpdump is the engine.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { addRecipe } from '../support/bundle.ts';
import { exec, lacksTool, ROOT, scratch, sh } from '../support/index.ts';

test.skipIf(lacksTool('tcpdump'))('npm start goes from recipes to a package, and says what it made', async () => {
  const [recipes, out] = [addRecipe(scratch(), 'app'), scratch()];
  const args = ['scripts/start.ts', 'app', '--recipes', recipes];
  const { code, stdout, stderr } = await exec(join(ROOT, 'node_modules/.bin/tsx'), args, {
    cwd: ROOT,
    env: { BRIG_OUT: out },
  });
  expect(code, stderr).toBe(0);
  expect(stdout).toMatch(/Made:.*bundle\.tar.*benchmark-output\.bz2.*Try next:/s);
  expect(sh('prefix/bin/app', out)).toBe('app 1.0\n');
  const { traces, trials } = JSON.parse(sh('bzip2 -dc benchmark-output.bz2', out));
  expect(trials.map(({ steady }) => steady?.bits_per_second > 0)).toEqual(trials.map(() => true));
  const counts = trials.flatMap(({ runs }) => runs.map(({ packets }) => packets));
  expect(new Set(counts)).toEqual(new Set([traces[0].packets]));
});
