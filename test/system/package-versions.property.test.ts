import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compareDebianVersions, compareRpmVersions } from '../../src/system/package-versions.ts';
import { lacksTool } from '../support/index.ts';

function versionsOf(characters) {
  const middle = fc.array(fc.constantFrom(...characters), { maxLength: 3 }).map((all) => all.join(''));
  return fc
    .tuple(fc.constantFrom('', '', '1:'), middle, fc.constantFrom('', '-1', '-1~b', '-10'))
    .map(([epoch, upstream, revision]) => `${epoch}1${upstream}${revision}`);
}

test.skipIf(lacksTool('dpkg'))('versions are ordered as dpkg orders them', () => {
  const version = versionsOf('019.~+ab');
  fc.assert(
    fc.property(version, version, (a, b) => {
      const relation = ['lt', 'eq', 'gt'][Math.sign(compareDebianVersions(a, b)) + 1];
      expect(spawnSync('dpkg', ['--compare-versions', a, relation, b]).status).toBe(0);
    }),
  );
});

test.skipIf(lacksTool('rpm'))('versions are ordered as rpm orders them', () => {
  const version = versionsOf('019._~^+abZ');
  const pairs = fc.array(fc.tuple(version, version), { minLength: 200, maxLength: 200 });
  fc.assert(
    fc.property(pairs, (all) => {
      const calls = all.map(([a, b]) => `%{lua: print(rpm.vercmp('${a}', '${b}'))}`);
      const answers = spawnSync('rpm', ['--eval', calls.join(' ')], { encoding: 'utf8' })
        .stdout.trim()
        .split(' ');
      const ours = all.map(([a, b]) => [a, b, String(Math.sign(compareRpmVersions(a, b)))]);
      expect(ours).toEqual(all.map((pair, index) => [...pair, answers[index]]));
    }),
    process.env.FUZZ_SECONDS ? {} : { numRuns: 15 },
  );
});
