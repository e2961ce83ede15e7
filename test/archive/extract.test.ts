import { createHash } from 'node:crypto';
import { existsSync, lstatSync, readdirSync, readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from 'vitest';
import { extractArchive } from '../../src/archive/extract.ts';
import { archiveEnding } from '../../src/archive/formats.ts';
import { formatHeader, paddingAfter } from '../../src/archive/tar-header.ts';
import { entry, tarOf, zipOf } from '../support/archives.ts';
import { brig, lacksTool, scratch, sh } from '../support/index.ts';

/** Everything about a tree that an archive records. */
function listing(root, { folderTimes = true, linkTimes = true } = {}) {
  const rows = {};
  const visit = (path) => {
    const at = Buffer.from(root + path, 'latin1');
    const status = lstatSync(at);
    const timed = status.isFile() || (status.isDirectory() ? folderTimes : linkTimes);
    const row = { mode: status.mode.toString(8), time: timed && Math.round(status.mtimeMs) };
    if (status.isFile()) row.content = `${status.nlink} ${createHash('md5').update(readFileSync(at)).digest('hex')}`;
    if (status.isSymbolicLink()) row.target = readlinkSync(at, 'latin1');
    if (path) rows[path] = row;
    if (status.isDirectory()) for (const name of readdirSync(at, 'latin1')) visit(`${path}/${name}`);
  };
  visit('');
  return rows;
}

async function unpack(bytes, options) {
  const folder = scratch({ archive: bytes });
  await extractArchive(join(folder, 'archive'), join(folder, 'out'), { subject: 'x', ...options });
  return join(folder, 'out');
}

const failure = (exitCode, pattern) => ({ exitCode, message: expect.stringMatching(pattern) });
const work = scratch();

beforeAll(() => {
  sh(
    `mkdir -p top/plain/empty top/plain/locked; cd top/plain
     echo a > configure.ac; echo b > configure; chmod 775 configure; : > nothing; echo c > locked/f; chmod 400 locked/f
     seq 90000 > large; ln large hard; ln -s large link; ln -s /etc/hostname absolute; ln -s ../../../up up
     echo d > 'with space'; echo e > 'back\\slash'; echo f > café; chmod 555 locked; cd ..
     long=$(printf %090d 0); mkdir -p ustar/$long; echo 1 > ustar/$long/$long.1; echo 2 > ustar/$long/$long.2
     mkdir -p long/$long/$long/$long; echo 3 > long/$long/$long/$long/$long; ln long/$long/$long/$long/$long long/z
     ln -s $long/$long long/link; mkdir odd; echo g > odd/$(printf 'caf\\351'); echo h > 'odd/new
line'
     mkdir sparse; truncate -s 300K sparse/hole; truncate -s 3M sparse/many
     for n in $(seq 1 40); do echo $n | dd of=sparse/many bs=64K seek=$n conv=notrunc status=none; done
     cd ..; find top -exec touch -h -d @1500000000 {} +; touch -d @1400000000 top/plain/configure.ac
     mkdir top/times; touch -d @-99999 top/times/old; touch -d @1600000000.25 top/times/fine`,
    work,
  );
});

async function expectSameTree(make, open, options) {
  const folder = scratch();
  sh(`umask 022; A=${folder}/archive.any; ${make}; mkdir ${folder}/theirs; cd ${folder}/theirs; ${open}`, work);
  await extractArchive(join(folder, 'archive.any'), join(folder, 'ours'));
  const theirs = listing(join(folder, 'theirs'), options);
  expect(Object.keys(theirs).length).toBeGreaterThan(0);
  expect(listing(join(folder, 'ours'), options)).toEqual(theirs);
  sh('chmod -R u+w .', folder);
}

describe('the same tree as tar gives', () => {
  for (const make of [
    'tar -cf $A --format=v7 -C top plain',
    'tar -cf $A --format=ustar -C top plain ustar odd',
    'tar -czf $A --format=gnu top',
    'tar -cjf $A --format=oldgnu --sparse top',
    'tar -cJf $A --format=pax --pax-option=comment=global -C top .',
    'tar -cf $A --format=pax --sparse --sparse-version=0.0 -C top sparse',
    'tar -cf $A --format=pax --sparse --sparse-version=0.1 -C top sparse',
    'tar -cf $A --format=pax --sparse --sparse-version=1.0 --xattrs --acls top',
    'tar -cf $A --label=volume --blocking-factor=1 --owner=:9999999 top',
    'tar -cf $A --listed-incremental=$A.snapshot -C top ustar',
    'tar -cf $A -C top plain plain/large; tar -rf $A -C top/plain --transform=s,configure.ac,plain/link, configure.ac',
    'tar -cf - top > $A; tar -cf - -C top plain >> $A',
    'tar -cf - top > $A.1; head -c 70000 $A.1 | gzip > $A; tail -c +70001 $A.1 | gzip >> $A',
    'tar -cf - top | pbzip2 -b1 > $A',
    'tar -cf - top | zstd > $A',
    'tar -cf - top | lzip -0 > $A',
    'tar -cf - top | compress > $A',
    'bsdtar -cf $A --lzip top 2> /dev/null',
    'bsdtar -czf $A --format=pax top 2> /dev/null',
    'bsdtar -cf $A --format=gnutar --xz top 2> /dev/null',
    'bsdtar -cf $A --format=v7 -C top plain',
  ]) {
    const tool = /bsdtar|pbzip2|zstd|lzip|compress/.exec(make)?.[0] ?? 'tar';
    test.skipIf(lacksTool(tool))(make, () => expectSameTree(make, 'tar -xpf $A --delay-directory-restore'));
  }

  test.skipIf(lacksTool('bsdtar'))('as bsdtar, of an archive that was compressed twice', () =>
    expectSameTree('tar -cJf - -C top plain | gzip > $A', 'bsdtar -xpf $A'),
  );
});

describe.skipIf(lacksTool('zip') || lacksTool('unzip'))('the same tree as unzip gives', () => {
  for (const make of [
    'zip -qry $A top/plain top/long top/sparse',
    'zip -qry0 -X $A top/plain',
    'zip -qry -fz $A top/plain',
    'zip -qry -Z bzip2 $A top/plain',
    'zip -qr - top/plain/large top/plain/locked top/ustar | cat > $A',
    'zip -qrD $A top/ustar; echo comment | zip -qz $A',
    'zip -qrk $A top/plain/locked top/plain/large',
    'head -c 5000000 /dev/zero | zip -q $A -',
    'zip -qry $A.zip top/plain; (echo self-extractor; cat $A.zip; echo trailer) > $A',
    'bsdtar -cf $A --format=zip top/plain top/long',
    'bsdtar -cf $A --format=zip --options=zip64 top/plain',
  ]) {
    const open = 'LC_ALL=C.UTF-8 unzip -q $A || [ $? = 1 ]';
    test.skipIf(make.startsWith('bsdtar') && lacksTool('bsdtar'))(make, () =>
      expectSameTree(make, open, { folderTimes: false, linkTimes: false }),
    );
  }

  test("with the backslashes and code page of Windows' own zips", async () => {
    const bytes = await zipOf({ 'top/cafX': 'text' });
    const record = bytes.indexOf('PK\x01\x02');
    bytes.write('top\\caf\x82', record + 46, 'latin1');
    bytes
      .fill(0, record + 5, record + 6)
      .fill(0, record + 8, record + 10)
      .fill(0, record + 38, record + 42);
    expect(readFileSync(join(await unpack(bytes), 'top/café'), 'utf8')).toBe('text');
  });

  test.skipIf(lacksTool('python3'))("with the LZMA of Python's zipfile", async () => {
    const folder = scratch({ file: 'text'.repeat(999) });
    sh(`python3 -c "from zipfile import *; z = ZipFile('a', 'w', ZIP_LZMA); z.write('file'); z.close()"`, folder);
    expect(readFileSync(join(await unpack(readFileSync(join(folder, 'a'))), 'file'), 'utf8')).toBe('text'.repeat(999));
  });

  test.skipIf(lacksTool('python3'))('of a wheel, whose modes may have no file type', async () => {
    const script = `from zipfile import *
with ZipFile('$A', 'w', ZIP_DEFLATED) as wheel:
  for name, mode in [('zig/zig', 0o100755), ('zig/tool', 0o755), ('zig/lib/a.h', 0o644), ('zig-1.dist-info/RECORD', 0o664)]:
    info = ZipInfo(name, (2020, 2, 2, 0, 0, 0)); info.external_attr = mode << 16; wheel.writestr(info, name, ZIP_DEFLATED)`;
    await expectSameTree(`python3 -c "${script}"`, 'unzip -q $A', { folderTimes: false });
  });

  test('whose count of entries has overflowed', async () => {
    const zip = await zipOf({ a: '' });
    const [start, end] = [zip.indexOf('PK\x01\x02'), zip.indexOf('PK\x05\x06')];
    const records = Buffer.concat(Array(65_537).fill(zip.subarray(start, end)));
    zip.writeUInt32LE(records.length, end + 12);
    const bytes = Buffer.concat([zip.subarray(0, start), records, zip.subarray(end)]);
    await expect(unpack(bytes, { limits: { entries: 65_536 } })).rejects.toMatchObject(failure(5, /65,536 entries/));
  });

  test("with 7-Zip's Deflate64, which looks further back than deflate", async () => {
    const zip = `UEsDBBUAAAAJAFpNlV1WdlOBBQEAAC7EAAABAAAAZuXfyw3DQAxDwZxZjSWtP9t/Y3EVQYCZO9nDq3QmK2eu3HmyU0eqUp2a1Eqd
      qSt1p57UTh/pd9PpSa/0mb7Sd/pJ78yRqcx7OZmVOTNX5s48mZ115MPj8Xg8Ho/H4/F4PB6Px+PxeDwej8fj8Xg8Ho/H4/F4PB6P
      x+PxeDwej8fj8Xg8Ho/H4/F4PB6Px+PxeDwej8fj8Xg8Ho/H4/F4PB6Px+PxeDwej8fj8Xg8Ho/H4/F4PB6Px+PxeDwej8fj8Xg8
      Ho/H4/F4PB6Px+PxeDwej8fj8Xg8Ho/H4/F4PB6Px+PxeDwej8fj8Xg8Ho/H4/F4PB6Px+PxeDwej8fj/ZUf5zt8AVBLAQI/AxUA
      AAAJAFpNlV1WdlOBBQEAAC7EAAABACQAAAAAAAAAIICkgQAAAABmCgAgAAAAAAABABgAsIyCpC+R3QEAAAAAAAAAAAAAAAAAAAAA
      UEsFBgAAAAABAAEAUwAAACQBAAAAAA==`;
    const text = sh('seq 40; head -c 50000 /dev/zero; seq 40');
    expect(readFileSync(join(await unpack(Buffer.from(zip, 'base64')), 'f'), 'utf8')).toBe(text);
  });

  test('an encrypted zip is refused as such', async () => {
    const folder = scratch({ file: 'text' });
    sh('zip -q -P secret a.zip file', folder);
    await expect(unpack(readFileSync(join(folder, 'a.zip')))).rejects.toMatchObject(failure(2, /file: is encrypted/));
  });
});

// Bun's file system calls and zlib are not Node's.
test("the executable builds in the same tree, where the system's decompressors fail", async () => {
  const cwd = scratch(
    Object.fromEntries(['xz', 'bzip2', 'zstd'].map((tool) => [`bin/${tool}`, '#!/bin/sh\nexit 1\n'])),
  );
  const codecs = ['gzip', 'bzip2', 'xz', 'zstd', 'lz4'].filter((tool) => !lacksTool(tool));
  sh(`chmod +x bin/*; mkdir theirs; tar -Scf plain --format=pax -C ${work} top; tar -xpf plain -C theirs`, cwd);
  for (const codec of codecs) {
    const [sha256] = sh(`${codec} < plain | tee ${codec}.any | sha256sum`, cwd).split(' ');
    const steps = `['tar -Scf "$DESTDIR$PREFIX/${codec}.tar" --format=pax *']`;
    const source = `[[source]]\nurl = "${codec}.any"\nsha256 = "${sha256}"`;
    writeFileSync(
      join(cwd, `${codec}.toml`),
      `name = "${codec}"\nversion = "1"\n${source}\n[build]\nsteps = ${steps}\n`,
    );
  }
  const env = { PATH: `${cwd}/bin:${process.env.PATH}` };
  const outcome = await brig(['configure', ...codecs, '--recipes', '.', '-p', 'prefix', '--cache', 'cache'], {
    cwd,
    env,
  });
  expect(outcome.code, outcome.stderr).toBe(0);
  for (const codec of codecs) {
    sh(`mkdir ${codec}; tar -xpf prefix/${codec}.tar -C ${codec}`, cwd);
    expect(listing(join(cwd, codec))).toEqual(listing(join(cwd, 'theirs/top')));
  }
  sh('chmod -R u+w .', cwd);
});

describe('the single top folder', () => {
  const names = async (entries) => readdirSync(await unpack(await tarOf(entries), { stripTop: true })).sort();

  test('goes, and leaves the same tree as --strip-components', async () => {
    const folder = scratch();
    sh(`tar -cf ${folder}/a ./top; cd ${folder}; mkdir theirs; tar -xpf a -C theirs --strip-components=2`, work);
    await extractArchive(join(folder, 'a'), join(folder, 'ours'), { stripTop: true });
    expect(listing(join(folder, 'ours'))).toEqual(listing(join(folder, 'theirs')));
    sh(`chmod -R u+w . ${work}`, folder);
  });

  test('still counts beside what macOS adds', async () => {
    const entries = ['._top', 'top/file', '__MACOSX/top/._file', '.DS_Store'].map((path) => entry(path));
    expect(await names(entries)).toEqual(['file']);
  });

  test('may hold its own name', async () => expect(await names([entry('top/top/file')])).toEqual(['top']));
  test('stays beside a second name', async () => expect(await names([entry('a/f'), entry('b')])).toEqual(['a', 'b']));
  test('is not a lone file', async () => expect(await names([entry('main.c')])).toEqual(['main.c']));
  test('is not a link', async () => {
    expect(await names([entry('top', { type: 'symlink', target: scratch({ outside: '' }) })])).toEqual(['top']);
  });
});

describe('an unsafe archive', () => {
  const link = (path, target) => entry(path, { type: 'symlink', target });
  const hard = (path, target) => entry(path, { type: 'hardlink', target });

  function arena() {
    const folder = scratch({ 'outside/kept': 'kept' });
    const before = listing(join(folder, 'outside'));
    return {
      outside: join(folder, 'outside'),
      extract(bytes) {
        writeFileSync(join(folder, 'archive'), bytes);
        return extractArchive(join(folder, 'archive'), join(folder, 'out'), { stripTop: true });
      },
      expectUntouched() {
        expect(listing(join(folder, 'outside'))).toEqual(before);
        expect(readdirSync(folder).sort()).toEqual(['archive', 'out', 'outside']);
      },
    };
  }

  test.each([
    ['a path that climbs', () => [entry('../outside/new')]],
    ['a path that climbs later', () => [entry('top/../../new')]],
    ['a long path that climbs', () => [entry(`${'./'.repeat(99)}../new`)]],
    ['an absolute path', (outside) => [entry(`${outside}/new`)]],
    ['a file behind an absolute link', (outside) => [link('l', outside), entry('l/new')]],
    ['a folder behind a relative link', () => [link('top/l', '../../outside'), entry('top/l/d', { type: 'folder' })]],
    ['a chain of links', () => [link('a', '.'), link('b', 'a/a/..'), entry('b/new')]],
    ['a link in place of a folder', (outside) => [entry('d', { type: 'folder' }), link('d', outside), entry('d/new')]],
    ['a loop of links', () => [link('a', 'b'), link('b', 'a'), entry('a/new')]],
    ['a hard link that climbs', () => [hard('h', '../outside/kept')]],
    ['an absolute hard link', (outside) => [hard('h', `${outside}/kept`)]],
    ['a hard link behind a link', (outside) => [link('l', outside), hard('h', 'l/kept')]],
    ['a device', () => [entry('null', { type: 'special' })]],
  ])('with %s is refused, and writes nothing outside', async (_, entries) => {
    const { outside, extract, expectUntouched } = arena();
    await expect(extract(await tarOf(entries(outside)))).rejects.toMatchObject(failure(5, /unsafe archive/));
    expectUntouched();
  });

  test.each([
    ['a file', (outside) => [link('l', `${outside}/kept`), entry('l')]],
    ['a folder', (outside) => [link('l', outside), entry('l', { type: 'folder', mode: 0o777 }), entry('l/new')]],
    ['nothing, after a folder', (outside) => [entry('l', { type: 'folder', mode: 0 }), link('l', `${outside}/kept`)]],
    ['a file, after a hard link', (outside) => [link('l', `${outside}/kept`), hard('h', 'l'), entry('h')]],
  ])('is not one whose link to elsewhere is replaced by %s', async (_, entries) => {
    const { outside, extract, expectUntouched } = arena();
    await extract(await tarOf(entries(outside)));
    expectUntouched();
  });

  test('is not one with a file behind a link that stays inside', async () => {
    const out = await unpack(await tarOf([entry('lib64/a'), link('x/lib', '../lib64'), entry('x/lib/b')]));
    expect(readdirSync(join(out, 'lib64')).sort()).toEqual(['a', 'b']);
  });

  test('may be a zip', async () => {
    const { outside, extract, expectUntouched } = arena();
    const climbing = Buffer.from((await zipOf({ 'XX/new': '' })).toString('latin1').replaceAll('XX/', '../'), 'latin1');
    const linked = await zipOf({ l: outside, 'l/new': '' }, { l: 0o120777 });
    for (const bytes of [climbing, linked, await zipOf({ disk: '' }, { disk: 0o060600 })]) {
      await expect(extract(bytes)).rejects.toMatchObject(failure(5, /unsafe archive/));
    }
    expectUntouched();
  });

  test('keeps no set-user-ID or set-group-ID bit, and the sticky bit only on folders', async () => {
    const out = await unpack(await tarOf([entry('f', { mode: 0o7755 }), entry('d', { type: 'folder', mode: 0o7775 })]));
    expect(['f', 'd'].map((name) => lstatSync(join(out, name)).mode.toString(8))).toEqual(['100755', '41775']);
  });
});

describe('the limits', () => {
  test('refuse 1,000,001 entries before many are written', { timeout: 120_000 }, async () => {
    const some = (await tarOf(Array.from({ length: 10_000 }, (_, n) => entry(`${n}`, { text: '' })))).subarray(
      0,
      -1024,
    );
    const folder = scratch({
      a: Buffer.concat([...Array(100).fill(gzipSync(some)), gzipSync(await tarOf([entry('z')]))]),
    });
    const extracting = extractArchive(join(folder, 'a'), join(folder, 'out'));
    await expect(extracting).rejects.toMatchObject({
      ...failure(5, /1,000,000 entries/),
      hint: expect.stringContaining('--max-entries'),
    });
    expect(readdirSync(join(folder, 'out')).length).toBeLessThanOrEqual(5000);
  });

  test('refuse a sparse file of 65 GB, unless they are raised', async () => {
    const folder = scratch();
    sh('truncate -s 65GB big; tar -Scf a big; rm big', folder);
    const extract = (limits) => extractArchive(join(folder, 'a'), join(folder, 'out'), { limits });
    await expect(extract()).rejects.toMatchObject(failure(5, /limit of 64 GB/));
    expect(existsSync(join(folder, 'out/big'))).toBe(false);
    await extract({ bytes: 66e9 });
    expect(lstatSync(join(folder, 'out/big')).size).toBe(65e9);
  });

  test('allow exactly as much as they say, in a zip too', async () => {
    for (const bytes of [
      await zipOf({ a: '12', b: '34' }),
      await tarOf(['a', 'b'].map((n) => entry(n, { text: '12' }))),
    ]) {
      await unpack(bytes, { limits: { entries: 2, bytes: 4 } });
      await expect(unpack(bytes, { limits: { entries: 1 } })).rejects.toMatchObject({ exitCode: 5 });
      await expect(unpack(bytes, { limits: { bytes: 3 } })).rejects.toMatchObject({ exitCode: 5 });
    }
  });

  test.each([
    ['many records', ['5 a=\n'.repeat(600_000)], /pax header is malformed/],
    ['many large headers', Array(3).fill(`6000000 a=${'x'.repeat(5_999_989)}\n`), /extended header is too long/],
    ['a long sparse map', [`5000000 GNU.sparse.map=${'0,'.repeat(2_499_988)}\n`], /sparse map is too long/],
  ])('refuse a pax entry that has %s', async (_, texts, cause) => {
    const extensions = texts.flatMap((text) => [
      formatHeader({ ...entry('pax', { text }), flag: 'x' }),
      Buffer.from(text),
      Buffer.alloc(paddingAfter(text.length)),
    ]);
    const bytes = Buffer.concat([...extensions, await tarOf([entry('a')])]);
    await expect(unpack(bytes)).rejects.toMatchObject(failure(5, cause));
  });

  test('are not bypassed by a zip that understates a size', async () => {
    const bytes = await zipOf({ a: 'x'.repeat(99_999) });
    bytes.writeUInt32LE(9, bytes.indexOf('PK\x01\x02') + 24);
    await expect(unpack(bytes)).rejects.toMatchObject(failure(5, /a: is damaged/));
  });
});

describe('a file that is not whole', () => {
  test('is refused, wherever it is cut', async () => {
    const tar = await tarOf([entry('a', { text: 'x'.repeat(2000) }), entry('b'.repeat(200))]);
    const cuts = [300, 1000, 2700, 3584].map((size) => tar.subarray(0, size));
    for (const bytes of [...cuts, gzipSync(tar).subarray(0, -4), (await zipOf({ a: 'text' })).subarray(0, -30)]) {
      await expect(unpack(bytes)).rejects.toMatchObject(failure(5, /^x: is damaged/));
    }
  });

  test('or no archive at all, is named for what it is', async () => {
    await expect(unpack('\n<!DOCTYPE html><html>')).rejects.toMatchObject(failure(2, /is a web page, not a tar/));
    await expect(unpack('')).rejects.toMatchObject(failure(2, /not a tar or zip/));
    await expect(unpack(gzipSync('text'))).rejects.toMatchObject(failure(2, /not a tar or zip/));
  });
});

test('a tar that ends with a zip is a tar', async () => {
  const folder = scratch({ a: await tarOf([entry('inner.zip', { text: await zipOf({ a: '' }) })]) });
  expect(archiveEnding(join(folder, 'a'))).toBe('.tar');
});
