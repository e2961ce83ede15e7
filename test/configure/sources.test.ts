// What a bundle stores of its plan and sources, and what is taken back out of it.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { brig, scratch, sh } from '../support/index.ts';
import { archiveOf, newProjects, pinned, succeed } from '../support/projects.ts';

const copying = (file) => ({ steps: [`install -D ${file} "$DESTDIR$PREFIX/share/data"`] });

test('a local file that was saved over is refused, though the cache has the old one', async () => {
  const file = join(scratch({ 'site.rules': 'week 51' }), 'site.rules');
  const projects = newProjects().add('rules', pinned(file), { build: copying('site.rules') });
  await succeed(projects.install('rules'));
  writeFileSync(file, 'week 52');
  for (const run of [projects.bundle, projects.install])
    expect(await run('rules')).toMatchObject({
      code: 5,
      stderr: expect.stringContaining('site.rules: has the wrong checksum'),
    });
});

test("a bundle's sources, copied to a folder, give that bundle again with no origin", async () => {
  const extra = archiveOf({ data: 'extra' });
  const repository = scratch({ README: '' });
  sh('git init -q && git add . && git -c user.name=t -c user.email=t@example.org commit -qm first', repository);
  const table = { resource: [{ path: 'extra', ...extra }], build: copying('extra/data') };
  const projects = newProjects().add('app', { git: repository }, table);
  await succeed(projects.bundle('app'));
  await succeed(brig(['configure', '-S', 'bundle.tar', '-B', '-s', 'src'], { cwd: projects.folder }));
  for (const path of [repository, extra.url]) rmSync(path, { recursive: true });
  const again = 'configure app --recipes recipes --sources file,git -s src -P again.tar --cache other'.split(' ');
  await succeed(brig([...again, '--offline'], { cwd: projects.folder }));
  projects.run('cmp bundle.tar again.tar');
});

test('the manifest and the receipt have the same record, and no credentials or folder of the recipe', async () => {
  const projects = newProjects();
  writeFileSync(join(projects.folder, 'data'), 'data');
  const source = { ...pinned(join(projects.folder, 'data')), url: '../data' };
  const mirror = { ...source, url: 'https://me:secret@example.org/data?token=secret' };
  await succeed(projects.add('app', source, { source: [source, mirror], build: copying('data') }).bundle('app'));
  const text = projects.run('tar xOf bundle.tar brig.json');
  expect(text).not.toMatch(new RegExp(`secret|${projects.folder}`));
  await succeed(brig(['configure', '--from', 'bundle.tar', '--prefix', 'lab'], { cwd: projects.folder }));
  const { kind, provider, purl, inputs } = JSON.parse(text).packages[0];
  expect({ kind, purl, inputs }).toMatchObject({
    kind: 'source',
    purl: 'pkg:generic/app@1.0',
    inputs: [{ sha256: source.sha256, origin: 'file:data' }],
  });
  const receipt = JSON.parse(readFileSync(join(projects.folder, 'lab/.brig/receipts/app.json'), 'utf8'));
  expect(receipt).toMatchObject({ kind, provider, purl, inputs });
  expect(JSON.parse((await succeed(projects.install('app', '--json'))).stdout).packages[0].action).toBe('keep');
});

test('a git branch that has moved is built again', async () => {
  const repository = scratch();
  const commit = (text) =>
    sh(
      `git init -q; echo ${text} > data; git add .; git -c user.name=t -c user.email=t@example.org commit -qm ${text}`,
      repository,
    );
  const projects = newProjects().add('app', { git: repository }, { build: copying('data') });
  const action = async () => JSON.parse((await succeed(projects.install('app', '--json'))).stdout).packages[0].action;
  commit('one');
  expect([await action(), await action()]).toEqual(['build', 'keep']);
  commit('two');
  expect([await action(), projects.run('cat lab/share/data')]).toEqual(['build', 'two']);
});
