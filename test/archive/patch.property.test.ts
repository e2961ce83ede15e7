import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createTwoFilesPatch } from 'diff';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { applyPatchFile } from '../../src/archive/patch.ts';
import { BrigError } from '../../src/system/errors.ts';
import { scratch } from '../support/index.ts';

const folder = scratch();
const tree = join(folder, 'tree');
const text = fc
  .array(fc.constantFrom('a\n', 'é\n', '\n', '- \n', '-- x\n', '@@\n', 'end'))
  .map((lines) => lines.join(''));

function apply(patch, original) {
  rmSync(tree, { recursive: true, force: true });
  mkdirSync(tree);
  writeFileSync(join(tree, 'file'), original);
  applyPatchFile({ path: 'p', content: Buffer.from(patch) }, tree, 'example');
}

test('a diff of two texts turns the one into the other', () => {
  fc.assert(
    fc.property(text, text, (before, after) => {
      apply(createTwoFilesPatch('a/file', 'b/file', before, after), before);
      expect(readFileSync(join(tree, 'file'), 'utf8')).toBe(after);
    }),
  );
});

test('a damaged patch applies or is explained, and stays in the tree', () => {
  const valid = `diff --git a/file b/file\nnew mode 100755\n${createTwoFilesPatch('a/file', 'b/file', 'a\nb\nc\n', 'a\nB\nc\n')}`;
  const fragment = fc.oneof(
    fc.string(),
    fc.constantFrom('../', '/', '\n', '9999999999999', '\0', '\nrename to ../x\n'),
  );
  fc.assert(
    fc.property(fc.nat(valid.length), fc.nat(12), fragment, (at, cut, insert) => {
      try {
        apply(valid.slice(0, at) + insert + valid.slice(at + cut), 'a\nb\nc\n');
      } catch (error) {
        expect(error).toBeInstanceOf(BrigError);
      }
      expect(readdirSync(folder)).toEqual(['tree']);
    }),
  );
});
