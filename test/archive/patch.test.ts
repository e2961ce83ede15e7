import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { applyPatchFile } from '../../src/archive/patch.ts';
import { lacksTool, scratch, sh } from '../support/index.ts';

const NUMBERS = Array.from({ length: 30 }, (_, line) => `${line}\n`).join('');
const OLD = {
  'src/n.txt': NUMBERS,
  'gone.txt': 'bye\n',
  'latin.txt': Buffer.from('caf\xe9\nend', 'latin1'),
  'dos.txt': 'a\r\nb\r\n',
};
const EDIT = `sed -i.bak 's/^7$/seven/; s/^25$/-- /' src/n.txt; rm src/n.txt.bak gone.txt; mkdir new; echo hi > new/file
printf 'caf\\351s\\nend' > latin.txt; printf 'a\\r\\nc\\r\\n' > dos.txt`;

function apply(text, tree) {
  applyPatchFile({ path: 'fix.patch', content: Buffer.from(text) }, tree, 'example 1');
}

test('the output of diff -ruN gives the tree that it was made from', () => {
  const [tree, folder] = [scratch(OLD), scratch()];
  sh(`cp -R ${tree} a; cp -R a b; (cd b; ${EDIT}); diff -ruN a b > fix.patch || :`, folder);
  apply(readFileSync(join(folder, 'fix.patch')), tree);
  expect(sh(`diff -r b ${tree} || :`, folder)).toBe('');
});

test.skipIf(lacksTool('git'))('so does that of git format-patch, with renames and modes', () => {
  const [tree, repository, folder] = [scratch({ ...OLD, moved: NUMBERS.repeat(2) }), scratch(), scratch()];
  const commit = 'git add -A; git -c user.name=t -c user.email=t@example.org commit -qm change';
  sh(`cp -R ${tree}/. .; git init -q; ${commit}; ${EDIT}; mv moved là; chmod +x src/n.txt; ${commit}`, repository);
  sh(`git format-patch -1 --stdout > ${folder}/fix.patch`, repository);
  apply(readFileSync(join(folder, 'fix.patch')), tree);
  expect(sh(`diff -r -x .git . ${tree} || :; test -x ${tree}/src/n.txt`, repository)).toBe('');
});

const HUNK = '@@ -1,3 +1,3 @@\n 10\n-11\n+eleven\n 12\n';

test.each([
  ['has moved', `--- a/src/n.txt\n+++ b/src/n.txt\n${HUNK}`],
  ['was made from a copy outside the tree', `--- ../orig/src/n.txt\n+++ ./src/n.txt\n${HUNK}`],
  ['has no leading folder', `--- src/n.txt.orig\n+++ src/n.txt\n${HUNK}`],
  [
    'was saved with CRLF and a byte-order mark',
    `\ufeff--- a/src/n.txt\n+++ b/src/n.txt\n${HUNK}`.replaceAll('\n', '\r\n'),
  ],
  ['ends with a line of spaces', `--- a/src/n.txt\n+++ b/src/n.txt\n${HUNK}   \n`],
  ['has a remark after its hunk', `--- a/src/n.txt\n+++ b/src/n.txt\n${HUNK} indented remark\n--\n2.1\n`],
  ['was saved as UTF-16', Buffer.from(`\ufeff--- a/src/n.txt\n+++ b/src/n.txt\n${HUNK}`, 'utf16le')],
])('a patch applies when it %s', (_how, text) => {
  const tree = scratch(OLD);
  apply(text, tree);
  expect(readFileSync(join(tree, 'src/n.txt'), 'utf8')).toBe(NUMBERS.replace('11', 'eleven'));
});

test('a patch applies when an editor has trimmed its context', () => {
  const tree = scratch({ file: '\tone\ntwo\nthree\n\n' });
  apply('--- a/file\n+++ b/file\n@@ -1,4 +1,4 @@\n\tone\n-two\n+2\n three\n', tree);
  expect(readFileSync(join(tree, 'file'), 'utf8')).toBe('\tone\n2\nthree\n\n');
});

test.each([
  [`--- a/src/n.txt\n+++ b/src/n.txt\n${HUNK}+uncounted\n`, 2, 'is damaged'],
  [`--- a/gone.txt\n+++ b/gone.txt\n${HUNK}`, 6, 'fix.patch does not apply to gone.txt'],
  [`--- a/none\n+++ b/none\n${HUNK}`, 6, 'the source has no none'],
  ['<html>', 2, 'not a unified diff'],
  ['--- /dev/null\n+++ b/../out\n@@ -0,0 +1 @@\n+x\n', 5, 'leads out'],
  ['--- /dev/null\n+++ b/link/out\n@@ -0,0 +1 @@\n+x\n', 5, 'leads out'],
])('a bad patch is refused: %j', (text, exitCode, cause) => {
  const tree = scratch(OLD);
  symlinkSync(scratch(), join(tree, 'link'));
  expect(() => apply(text, tree)).toThrow(
    expect.objectContaining({ exitCode, message: expect.stringContaining(cause) }),
  );
});
