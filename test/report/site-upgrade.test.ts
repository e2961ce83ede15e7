// A site that a release wrote is brought up to date in place, even if that run was interrupted.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { describeReleases } from '../released/releases.ts';
import { inventoryOf } from '../support/fleet.ts';
import { brig, scratch, sh } from '../support/index.ts';

describeReleases((dist) => {
  test.each([
    ['finished', () => {}],
    ['was interrupted', (manifest) => writeFileSync(manifest, '{"format":1,"files":{}}')],
    ['lost its manifest', (manifest) => rmSync(manifest)],
  ])('a site that %s loses a removed host, and nothing of its owner', async (_, damage) => {
    const cwd = scratch({
      ...Object.fromEntries(['kept', 'gone'].map((name) => [`${name}.json`, JSON.stringify(inventoryOf(name))])),
      ...{ 'notes/gone.txt': 'Rack 4', 'notes/kept.txt': 'Rack 5', 'site/about.html': 'mine' },
    });
    const flags = ['--store', 'store', '--notes', 'notes'];
    sh(`${dist}/bin/brig fleet add *.json --store store; ${dist}/bin/brig fleet site ${flags.join(' ')}`, cwd);
    damage(join(cwd, 'site/.brig-site.json'));
    await brig(['fleet', 'remove', 'gone', '--store', 'store'], { cwd });
    expect(await brig(['fleet', 'site', ...flags], { cwd })).toMatchObject({ code: 0 });
    expect(sh('ls site/hosts', cwd)).toMatch(/^kept-\w+\n$/);
    expect(sh('grep -rL "do not edit" site | LC_ALL=C sort', cwd)).toMatch(
      /^site\/.brig-site.json\nsite\/about.html\n\S+kept.txt\n$/,
    );
    expect(readFileSync(join(cwd, 'site/about.html'), 'utf8')).toBe('mine');
  });
});
