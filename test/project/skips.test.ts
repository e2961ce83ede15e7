import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { exec, ROOT, scratch } from '../support/index.ts';

/** Runs a test file whose only test is skipped by `condition`. */
function runSkipped(condition, CI) {
  const cwd = scratch({
    'one.test.ts': `import { test } from 'vitest';
      import * as support from '${join(ROOT, 'test/support/index.ts')}';
      test.skipIf(support.${condition})('skipped', () => {});`,
  });
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
  return exec(join(ROOT, 'node_modules/.bin/vitest'), ['run', '--no-cache'], { cwd, env: { CI } });
}

test.each([
  ["lacksTool('no-such-program')", 'true', 1],
  ["lacksTool('no-such-program')", '', 0],
  ["lacksFixture('no-such-folder')", 'true', 0],
])('a test skipped by %s with CI=%s says so, and the run exits with %i', async (condition, CI, code) => {
  const outcome = await runSkipped(condition, CI);
  expect(outcome.stderr).toMatch(/Skipping the tests that need .*no-such-/);
  expect(outcome.code).toBe(code);
});
