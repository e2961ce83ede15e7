// A prefix and a cache over several updates, through the compiled executable: pruning, trust and downgrades.
import fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { defaultCache } from '../../src/system/locations.ts';
import { brig, lacksNamespaces, scratch, sh } from '../support/index.ts';
import { newLab, script } from '../support/lab.ts';
import { succeed } from '../support/projects.ts';

const lab = newLab();
const run = (line, cwd = lab.folder) => brig(line.trim().split(' '), { cwd });
const json = async (line) => JSON.parse((await run(`${line} --json`)).stdout);
/** Each version has a source of its own. */
const version = (number, name = 'app') =>
  lab.add(name, {
    version: `${number}`,
    files: { README: `${name} ${number}` },
    steps: [script(name, `echo ${number}`)],
  });
const write = async (flags) =>
  expect(await run(`configure --download-only --recipes recipes --sources file ${flags}`)).toMatchObject({ code: 0 });

describe('a prefix', () => {
  beforeAll(async () => {
    for (const key of ['ours', 'theirs']) await run(`bundle keygen ${key} --no-password`);
    version(1, 'other');
    await write('other -o other.tar --sign theirs.key');
    lab.add('base').write('site', { depends: { base: '*', app: '*' } });
    for (const number of [1, 2, 3, 4]) {
      version(number);
      await write(`site -o ${number}.tar ${number > 1 ? `--since ${number - 1}.tar --sign ours.key` : ''}`);
    }
    version(2, 'other');
    await write('other -o other-2.tar --since other.tar');
  });

  test('is pruned so that one rollback builds nothing, and the next update of each bundle works', async () => {
    const prefix = scratch();
    const install = (name) => run(`configure --from ${name}.tar --prefix ${prefix}`);
    for (const name of ['other', 1, 2, 3]) expect(await install(name)).toMatchObject({ code: 0 });
    const pruning = await json(`prefix prune --prefix ${prefix}`);
    expect(pruning.deleted).toEqual(['app', 'site']);
    expect(sh('grep -la "app [0-9]" * | xargs grep -aho "app [0-9]" | sort -u', join(prefix, '.brig/store'))).toBe(
      'app 2\napp 3\n',
    );
    lab.built();
    expect(await install(2)).toMatchObject({ code: 0, stderr: expect.stringContaining('downgrade: app 3 to 2') });
    expect([lab.built(), sh('bin/app', prefix)]).toEqual([[], '2\n']);
    expect((await install(3)).stderr).not.toContain('warning');
    expect(await install(4)).toMatchObject({ code: 0 });
    const unsigned = /warning: other-2.tar is not signed, but the last bundle here, 4.tar, was signed/;
    expect(await install('other-2')).toMatchObject({ code: 0, stderr: expect.stringMatching(unsigned) });
  });

  test('keeps the build tools of its last installs, and the last of any other', async () => {
    const [old, used] = ['a', 'b'].map((digit) => digit.repeat(12));
    const folders = [`conda+go-${old}`, `conda+go-${used}`, `m4-${old}`];
    const prefix = scratch(Object.fromEntries(folders.map((name) => [`.brig/tools/${name}/file`, ''])));
    const installs = [{ number: 1, entries: [], packages: [], tools: [{ name: 'conda:go', key: used }] }];
    for (const [name, record] of Object.entries({ prefix: { prefix }, history: { installs } }))
      fs.writeFileSync(join(prefix, `.brig/${name}.json`), JSON.stringify({ format: 1, ...record }));
    await run(`prefix prune ${prefix}`);
    expect(fs.readdirSync(join(prefix, '.brig/tools')).sort()).toEqual(folders.slice(1));
  });

  test('that an earlier release made loses no entry of its store', async () => {
    const prefix = scratch();
    for (const name of [1, 2, 3]) await run(`configure --from ${name}.tar --prefix ${prefix}`);
    fs.rmSync(join(prefix, '.brig/history.json'));
    expect(await json(`prefix prune --prefix ${prefix}`)).toMatchObject({ entries: 0 });
  });

  test('that trusts a key refuses what that key has not signed, until the key is removed', async () => {
    const prefix = join(scratch(), 'new');
    const install = (name) => run(`configure --from ${name} --prefix ${prefix}`);
    const { keys } = await json(`prefix trust theirs.pub --prefix ${prefix}`);
    const refusal = (text) => ({
      code: 5,
      stderr: expect.stringMatching(`${text}.* only bundles signed by the key ${keys[0].key_id}`),
    });
    expect(await install('1.tar')).toMatchObject(refusal('not signed'));
    expect(await install('2.tar --key ours.pub')).toMatchObject(refusal('signed by the key'));
    expect(fs.readdirSync(prefix)).toEqual(['.brig']);
    expect(await install('other.tar')).toMatchObject({ code: 0 });
    await run(`prefix move ${prefix}-2 --prefix ${prefix}`);
    expect(await json(`prefix trust --prefix ${prefix}-2`)).toMatchObject({ keys });
    await run(`prefix move ${prefix} --prefix ${prefix}-2`);
    expect(await run(`prefix trust theirs.key --prefix ${prefix}`)).toMatchObject({ code: 2 });
    expect(await json(`prefix trust --remove ${keys[0].key_id.toLowerCase()} --prefix ${prefix}`)).toMatchObject({
      keys: [],
    });
    expect(await install('1.tar')).toMatchObject({ code: 0 });
  });
});

test.skipIf(lacksNamespaces())('the cache is pruned to the two versions of a package that were used last', async () => {
  sh(`mkdir -p cache/traces ${defaultCache()}/packed ${defaultCache()}/runtimes; touch cache/traces/mine`, lab.folder);
  for (const name of ['packed', 'runtimes']) fs.symlinkSync(join(defaultCache(), name), join(lab.cache, name));
  const bundle = (number) => {
    version(number);
    return run('configure app --download-only --prebuilt --recipes recipes --sources file --cache cache');
  };
  for (const number of [1, 2, 3, 1]) await bundle(number);
  for (const name of ['packed', 'runtimes']) fs.rmSync(join(lab.cache, name));
  const { prunable } = await json('cache list --cache cache');
  const { deleted, freed } = await json('cache prune --cache cache');
  expect([deleted, freed]).toEqual([
    [expect.stringMatching(/^sources/), expect.stringMatching(/packages\/app@/)],
    prunable,
  ]);
  expect(sh('cat builds/packages/*/files/bin/app | grep echo | sort', lab.cache)).toBe('echo 1\necho 3\n');
  await run('cache prune --all --cache cache');
  expect([(await json('cache list --cache cache')).size, fs.existsSync(join(lab.cache, 'traces/mine'))]).toEqual([
    0,
    true,
  ]);
});

test.skipIf(lacksNamespaces())("pruning keeps what each project's lock and one rollback need", async () => {
  const [cache, prefix] = [scratch(), join(scratch(), 'lab')];
  fs.symlinkSync(join(defaultCache(), 'packed'), join(cache, 'packed'));
  fs.symlinkSync(join(defaultCache(), 'runtimes'), join(cache, 'runtimes'));
  const [north, south] = ['north', 'south'].map((name) => {
    const site = newLab().add('app', { files: { README: name } });
    const keys = `name = "${name}"\npackages = ["app"]\nrecipes = ["recipes"]\nsources = ["file"]\nprefix = "${prefix}"`;
    fs.writeFileSync(join(site.folder, 'brig.toml'), `${keys}\n[files]\n"share/rules" = "rules"\n`);
    return site.folder;
  });
  const write = (site, week, more = '') => {
    fs.writeFileSync(join(site, 'rules'), `week ${week}\n`);
    return succeed(run(`configure --download-only --cache ${cache} -o ${week}.tar ${more}`, site));
  };
  const install = (week) => succeed(run(`configure --from ${week}.tar --prefix ${prefix}`, north));
  await write(south, 0, `--prefix ${prefix}`);
  expect(JSON.parse(sh('tar xOf 0.tar brig.json', south)).prebuilt.packages).toMatchObject([{ placeholder: null }]);
  for (const week of [1, 2, 3]) {
    await write(north, week, week > 1 ? `--since ${week - 1}.tar` : '');
    await install(week);
  }
  await succeed(run(`cache prune --cache ${cache}`));
  await succeed(run(`prefix prune ${prefix}`));
  const weeksIn = (folder) => sh('grep -rahx "week [0-9]" . | sort -u | cut -c6 | xargs', folder).trim();
  expect([join(cache, 'sources/sha256'), join(prefix, '.brig')].map(weeksIn)).toEqual(['0 2 3', '2 3']);
  expect((await install(2)).stderr).toContain('downgrade: 2.tar is older than 3.tar');
  expect(sh('cat share/rules', prefix)).toBe('week 2\n');
});
