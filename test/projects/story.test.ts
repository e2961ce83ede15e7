// A site's life, on a conda channel, a Python index and a Debian mirror of the test's own, with their real clients.
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { addRecipe } from '../support/bundle.ts';
import { condaChannel } from '../support/conda-channel.ts';
import { machineListing, mirrorOf } from '../support/debian-mirror.ts';
import { BIN, brig, exec, lacksNamespaces, lacksTool, scratch, sh } from '../support/index.ts';
import { osvDatabase, runAudit } from '../support/osv.ts';
import { succeed } from '../support/projects.ts';
import { newIndex } from '../support/python-index.ts';
import { serve } from '../support/servers.ts';

const program = (name, text) => ({ [`bin/${name}`]: `#!/bin/sh\necho ${text}\n` });
const greeter = (revision) => ({
  greet: {
    revision,
    files: {
      greet: '#!/bin/sh\necho greet\n',
      Makefile: 'all:\ninstall:\n\tinstall -D greet $(DESTDIR)$(PREFIX)/bin/greet\n',
    },
    debian: { changelog: `revision ${revision}` },
    binaries: { greet: { files: { 'usr/bin/greet': '#!/bin/sh\necho greet\n' } } },
  },
});

describe.skipIf(lacksNamespaces() || ['micromamba', 'apt-get', 'python3'].some(lacksTool))('a project', () => {
  const [cwd, cache, index, channel] = [
    scratch({ 'rules/local.rules': 'week 1\n', 'recipes/README': '' }),
    scratch(),
    newIndex(),
    condaChannel(),
  ];
  const [debian, feed] = [mirrorOf(greeter(1)), { text: 'feed 1' }];
  let env = {};
  const run = (line, more = {}) =>
    brig([...line.split(' '), '--cache', more.cache ?? cache], { cwd, env: more.env ?? env });
  const json = async (line, more) => JSON.parse((await succeed(run(`${line} --json`, more))).stdout);
  const install = async (bundle, ...names) => {
    const line = ['-rn', join(BIN, 'brig'), 'configure', ...names, '--from', bundle, '--prefix', 'lab', '--json'];
    return JSON.parse((await succeed(exec('unshare', line, { cwd, env: { PATH: '/usr/bin:/bin' } }))).stdout);
  };
  const lock = () => readFileSync(join(cwd, 'brig.lock'), 'utf8');
  const changesOf = ({ changes }) => changes.map((each) => `${each.name} ${each.old} ${each.new}`);
  const outputs = (script) => sh(`PATH=lab/bin:$PATH; ${script}`, cwd).trim().split('\n');

  beforeAll(async () => {
    addRecipe(join(cwd, 'recipes'), 'app');
    channel.add({ name: 'libx' });
    channel.add({ name: 'tool', depends: ['libx'], files: program('tool', 'tool 1.0') });
    channel.add({ name: 'other', files: program('other', 'other 1.0') });
    index.wheel('shared', '1.0');
    index.wheel('snake', '1.0', { requires: ['shared'], main: 'import shared; print(WHICH, shared.WHICH)' });
    const { url } = await serve((_request, response) =>
      feed.text ? response.end(feed.text) : response.writeHead(404).end(),
    );
    env = {
      ...channel.env,
      ...index.env,
      ...(await machineListing(['stable', debian])),
      PATH: '/usr/bin:/bin:/usr/local/bin',
    };
    sh('mkdir hosts', cwd);
    await succeed(brig(['gather', '-o', 'hosts/north.json'], { cwd, env }));
    await succeed(run('init --for hosts/ --name lab'));
    const files = `[files]\n"share/rules/" = "rules"\n"share/feed" = "${url.replace('//', '//me:secret@')}/feed"\n`;
    writeFileSync(join(cwd, 'brig.toml'), readFileSync(join(cwd, 'brig.toml'), 'utf8') + files);
  });

  test('gives a fitted, prebuilt and rehearsed bundle, and a lock with no path, password or address', async () => {
    await succeed(run('add app conda:tool conda:other pypi:snake debian:greet/stable'));
    const locked = lock();
    expect(await json('configure --download-only --locked')).toMatchObject({
      project: { name: 'lab' },
      hosts: [{ name: 'hosts/north.json', problems: [] }],
      rehearsal: { sealed: true },
    });
    expect([lock(), locked]).toEqual([locked, expect.not.stringMatching(/\/tmp\/|secret|127\.0\.0\.1|file:\/\//)]);
    const { packages } = await install('bundle.tar');
    expect(packages.filter(({ action }) => action === 'build')).toEqual([]);
    expect(outputs('app; tool; snake; greet; cat lab/share/rules/local.rules lab/share/feed')).toEqual([
      'app 1.0',
      'tool 1.0',
      'snake 1.0 shared 1.0',
      'greet',
      'week 1',
      'feed 1',
    ]);
  });

  test('notices changed data, and keeps every version though the registries have newer ones', async () => {
    channel.add({ name: 'libx', version: '2.0' });
    channel.add({ name: 'tool', version: '2.0', depends: ['libx'], files: program('tool', 'tool 2.0') });
    channel.add({ name: 'other', build: 'h0_1', build_number: 1, files: program('other', 'other 1.0') });
    index.wheel('shared', '2.0');
    index.wheel('snake', '2.0', { requires: ['shared'], main: 'import shared; print(WHICH, shared.WHICH)' });
    Object.assign(debian, mirrorOf(greeter(2)));
    addRecipe(join(cwd, 'recipes'), 'app', { version: '1.1' });
    writeFileSync(join(cwd, 'rules/local.rules'), 'week 2\n');
    feed.text = 'feed 2';
    expect(await run('configure --download-only --locked -o no.tar')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/out of date.*file:share-rules/s),
    });
    await succeed(run('configure --download-only --since bundle.tar -o rules.tar'));
    expect(statSync(join(cwd, 'rules.tar')).size).toBeLessThan(1e6);
    const { packages } = await install('rules.tar');
    expect(packages.flatMap(({ name, action }) => (action === 'keep' ? [] : name))).toEqual([
      'file:share-feed',
      'file:share-rules',
    ]);
    expect(outputs('cat lab/share/rules/local.rules lab/share/feed')).toEqual(['week 2', 'feed 2']);
  });

  test('is audited, with the hosts that have a vulnerable package', async () => {
    await succeed(
      brig(['gather', '--full', '--only', 'system,toolchain,built', '--prefix', 'lab', '-o', 'hosts/north.json'], {
        cwd,
        env,
      }),
    );
    const db = osvDatabase([['TEST-1', 'PyPI', 'shared', '1.5']]);
    const expected = { name: 'shared', version: '1.0', part_of: ['snake'] };
    expect(await runAudit(['--db', db], { cwd })).toMatchObject({
      code: 1,
      vulnerable: [{ ...expected, hosts: ['hosts/north.json'] }],
    });
    for (const subject of ['lab', 'bundle.tar']) {
      const { vulnerable, unchecked } = await runAudit([subject, '--db', db], { cwd });
      expect([vulnerable, unchecked.map(({ name }) => name)]).toMatchObject([
        [expected],
        expect.arrayContaining(['app', 'conda:tool', 'greet']),
      ]);
    }
  });

  test('gives the same bundle when the mirrors and the cache are gone, and on a new clone while they are not', async () => {
    await succeed(run('configure --download-only -o whole.tar'));
    const [before, gone] = [
      lock(),
      { ...env, ...condaChannel().env, ...newIndex().env, ...(await machineListing(['stable', mirrorOf({})])) },
    ];
    feed.text = '';
    const fresh = scratch();
    sh(`cp -R ${cache}/packed ${fresh}; mkdir bundles; mv rules.tar bundles; mv whole.tar whole.expected`, cwd);
    await succeed(run('configure --download-only', { env: gone, cache: fresh }));
    sh('cmp bundle.tar whole.expected', cwd);
    expect(lock()).toBe(before);
    expect(changesOf(await json('update app --dry-run', { env: gone, cache: fresh }))).toEqual(['app 1.0 1.1']);

    feed.text = 'feed 2';
    const clone = scratch();
    sh(`cp -R brig.toml brig.lock recipes rules hosts ${clone}`, cwd);
    const cloned = await succeed(brig(['remove', 'greet', '--json', '--cache', 'cache'], { cwd: clone, env }));
    expect(changesOf(JSON.parse(cloned.stdout))).toEqual(['greet 1.0-1 null']);
  });

  test('lists what is outdated, and moves only what is named', async () => {
    const { code, stdout } = await run('outdated --json');
    expect([code, JSON.parse(stdout).outdated.map(({ name, latest }) => `${name} ${latest}`)]).toEqual([
      1,
      ['app 1.1', 'conda:other 1.0, build 1', 'conda:tool 2.0', 'greet 1.0-2', 'snake 2.0', 'conda:libx 2.0'],
    ]);
    expect(changesOf(await json('update conda:tool'))).toEqual(['conda:tool 1.0 h0_0 2.0 h0_0']);
    expect(changesOf(await json('update pypi:snake debian:greet'))).toEqual(['greet 1.0-1 1.0-2', 'snake 1.0 2.0']);
    expect(changesOf(await json('update shared'))).toEqual(['shared 1.0 2.0']);
  });

  test("removes what it has dropped, leaves the user's own, and is rolled back by the earlier bundle", async () => {
    await succeed(run('configure app@1.0 --recipes recipes --prefix lab'));
    expect(changesOf(await json('remove app conda:other'))).toEqual(['app 1.0 null', 'conda:other 1.0 h0_0 null']);
    await succeed(run('configure --download-only --since bundle.tar -o next.tar'));
    expect((await run('bundle diff bundle.tar next.tar')).stdout).toMatch(
      /conda:tool +1.0 -> 2.0.*greet +1.0-1 -> 1.0-2/s,
    );
    expect((await install('next.tar')).removed).toEqual([{ name: 'conda:other', version: '1.0' }]);
    expect([outputs('app; tool; snake'), existsSync(join(cwd, 'lab/bin/other'))]).toEqual([
      ['app 1.0', 'tool 2.0', 'snake 2.0 shared 2.0'],
      false,
    ]);
    await install('bundle.tar');
    expect(outputs('other; tool; snake; brig prefix verify >&2')).toEqual([
      'other 1.0',
      'tool 1.0',
      'snake 1.0 shared 1.0',
    ]);
  });
});
