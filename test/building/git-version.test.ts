// A build of a git source has no history. What it is told of its version is compared with what git says in a clone.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { lacksTool, scratch } from '../support/index.ts';
import { newProjects, succeed } from '../support/projects.ts';
import { withGit } from '../support/sources.ts';

const QUESTIONS = [
  'describe',
  'describe --tags',
  'describe --tags --long --dirty',
  'describe --tags --abbrev=0',
  'describe --tags --abbrev=10 HEAD',
  "describe --tags --match 'v*'",
  "describe --tags --exclude='night*'",
  'describe --tags --exact-match',
  'describe --always --match=none',
  'describe --match=none',
  'rev-parse HEAD',
  'rev-parse --verify --short HEAD',
  'rev-parse --short=12 HEAD',
  'rev-parse --is-inside-work-tree',
  '-C sub rev-parse --show-prefix',
  '--git-dir=.git describe --tags',
  'rev-list --count HEAD',
  'rev-list -1 HEAD',
  'log -1 --format=%ct',
  "--no-pager log -n 1 --date=short '--pretty=format:%h on %cd, 100%%: %s'",
  'show -s --format=%cI',
  'tag --points-at HEAD',
  'status --porcelain',
  'diff-index --quiet HEAD --',
];
const ASK = `${QUESTIONS.map((question) => `git ${question} 2>/dev/null; echo " $?"`).join('\n')}\n`;

describe.skipIf(lacksTool('git'))('a build that asks git for its version', () => {
  test.each(['v1.0', 'nightly', 'main'])('gets the answers of a clone at %s', async (ref) => {
    const root = scratch({ 'app/ask.sh': ASK, 'app/sub/VERSION': '$Format:%(describe:tags) %H$ $Other$\n' });
    withGit(
      `new app; echo 'VERSION export-subst' > .gitattributes; commit; git tag -am one v1.0
      echo > two; commit; git tag nightly; echo > three; commit; git checkout -q ${ref}`,
      root,
    );
    const clone = join(root, 'app');
    const steps = ['mkdir "$DESTDIR$PREFIX/share"; { sh ask.sh; cat sub/VERSION; } > "$DESTDIR$PREFIX/share/told"'];
    const projects = newProjects().add('app', { git: clone, ref }, { build: { steps } });
    await succeed(projects.install('app'));
    expect(projects.run('cat lab/share/told')).toBe(
      withGit('sh ask.sh; git archive HEAD | tar xOf - sub/VERSION', clone),
    );
  });
});
