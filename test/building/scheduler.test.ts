import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { schedule } from '../../src/building/jobs/scheduler.ts';
import { lacksTool } from '../support/index.ts';
import { newLab } from '../support/lab.ts';

const NO_TOKENS = { acquire: () => new Promise(() => {}), release() {} };

function tasks(started, table) {
  return table.map(([name, seconds, ...after]) => ({
    ...{ name, seconds, after },
    async run() {
      started.push(name);
      if (name === 'bad') throw new Error('bad');
    },
  }));
}

test('the longest chain starts first', async () => {
  const started = [];
  await schedule(
    tasks(started, [
      ['small', 1],
      ['big', 50],
      ['tool', 5],
      ['lib', 5, 'tool'],
      ['app', 60, 'lib'],
    ]),
    1,
    NO_TOKENS,
  );
  expect(started).toEqual(['tool', 'lib', 'app', 'big', 'small']);
});

test('after a failure nothing more starts', async () => {
  const started = [];
  await expect(
    schedule(
      tasks(started, [
        ['bad', 9],
        ['other', 1],
      ]),
      1,
      NO_TOKENS,
    ),
  ).rejects.toThrow('bad');
  expect(started).toEqual(['bad']);
});

/** A shell command that ends only once `count` of its kind have begun, and fails if they never do. */
function meeting(folder, name, count) {
  return `touch ${folder}/at-${name}; for i in $(seq 600); do [ $(ls ${folder} | grep -c ^at-) -lt ${count} ] || exit 0; sleep 0.1; done; exit 1`;
}

test('independent recipes build at once, on tokens that they take back from the pipe', async () => {
  const lab = newLab().add('base');
  for (const name of ['a', 'b', 'c']) lab.add(name, { depends: { base: '*' }, before: [meeting(lab.folder, name, 3)] });
  await lab.install(['a', 'b', 'c'], { jobs: 3 });
  expect(lab.run('c')).toBe('c 1');
});

describe.skipIf(lacksTool('make'))('make', () => {
  test('gets the whole budget when it is alone', async () => {
    const lab = newLab();
    const Makefile = `all: x y z\nx y z:\n\t${meeting(lab.folder, '@', 3).replaceAll('$', '$$$$').replace('@', '$@')}\n`;
    await lab.add('a', { files: { Makefile }, before: ['make -j "$JOBS"'] }).install('a', { jobs: 3 });
    expect(lab.run('a')).toBe('a 1');
  });

  test.each([1, 3])('shares a budget of %i with other builds, even when given -j"$JOBS"', async (jobs) => {
    const lab = newLab();
    const events = join(lab.folder, 'events');
    const Makefile = `all: t u v w\nt u v w:\n\techo 1 >> ${events}; sleep 0.05; echo -1 >> ${events}\n`;
    for (const name of ['a', 'b']) lab.add(name, { files: { Makefile }, before: ['make -j"$JOBS"'] });
    await lab.install(['a', 'b'], { jobs });
    let running = 0;
    const levels = readFileSync(events, 'utf8')
      .trim()
      .split('\n')
      .map((step) => (running += Number(step)));
    expect(levels).toHaveLength(16);
    expect(Math.max(...levels)).toBeLessThanOrEqual(jobs);
  });
});
