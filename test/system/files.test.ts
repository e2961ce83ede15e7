import { lstatSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import {
  realFilePath,
  removeLeftovers,
  replaceFile,
  withScratchFolder,
  writeFileAtomic,
} from '../../src/system/files.ts';
import { scratch, sh } from '../support/index.ts';

test("a file's real path keeps its own name, and follows each link as the kernel does", () => {
  const folder = sh('pwd -P', scratch({ 'a/b/other': '', 'a/file': '' })).trim();
  sh('ln a/file a/twin; ln -s a/b in; ln -s in/../twin near; ln -s "$PWD/near" far', folder);
  const real = ['far', 'in/other', 'in'].map((path) => realFilePath(join(folder, path)));
  expect(real).toEqual(['a/twin', 'a/b/other', 'a/b'].map((path) => join(folder, path)));
});

test('a write that fails leaves the old file and nothing else', async () => {
  const folder = scratch({ out: 'old' });
  const failing = replaceFile(join(folder, 'out'), (temporary) => {
    writeFileSync(temporary, 'half');
    throw Object.assign(new Error('full'), { code: 'ENOSPC' });
  });
  await expect(failing).rejects.toMatchObject({ exitCode: 3, message: `${folder}/out: no space left on the disk` });
  expect(readdirSync(folder)).toEqual(['out']);
  expect(readFileSync(join(folder, 'out'), 'utf8')).toBe('old');
});

test('a write makes its folder, takes its mode, and goes through a link', async () => {
  const folder = scratch();
  symlinkSync('a/b', join(folder, 'link'));
  await writeFileAtomic(join(folder, 'a/b'), 'first');
  await writeFileAtomic(join(folder, 'link'), 'second', { mode: 0o600 });
  expect(lstatSync(join(folder, 'link')).isSymbolicLink()).toBe(true);
  expect(readFileSync(join(folder, 'a/b'), 'utf8')).toBe('second');
  expect(statSync(join(folder, 'a/b')).mode & 0o777).toBe(0o600);
});

test("the files that a killed run left are removed, but not a live run's and the user's files", async () => {
  const dead = sh('echo $$').trim();
  const folder = scratch({ [`.brig-${dead}-abcdef/x`]: '', [`.out.${dead}-abc123.tmp`]: '', 'notes.tmp': '' });
  await withScratchFolder(folder, async (live) => {
    removeLeftovers(folder);
    expect(readdirSync(folder).map((name) => join(folder, name))).toEqual([live, join(folder, 'notes.tmp')]);
  });
  expect(readdirSync(folder)).toEqual(['notes.tmp']);
});
