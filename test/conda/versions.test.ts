import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { cpeOf, purlOf } from '../../src/conda/identifiers.ts';
import { parseSpec, satisfies, specFor, unmetSpecs } from '../../src/conda/specs.ts';
import { systemNeeds } from '../../src/conda/system.ts';
import { compareVersions } from '../../src/conda/versions.ts';
import { satisfies as satisfiesRange } from '../../src/recipes/versions.ts';
import { condaChannel } from '../support/conda-channel.ts';
import { exec, lacksTool } from '../support/index.ts';

/** In CEP 33's order. The versions of one group are equal. */
const ORDER = `0.4=0.4.0 0.4.1.rc=0.4.1.RC 0.4.1+local 0.4.1=0.4.1+0 0.4.1+1.local 0.5a1 0.5b3 0.5C1 0.5 0.9.6 0.960923 1.0
  1.0.1dev 1.0.1_ 1.0.1a 1.0.1 1.1dev1 1.1a1 1.1.0dev1=1.1.dev1 1.1.a1 1.1.0rc1 1.1.0.0=1.1.0=1.1=1_1 1.1.post1=1.1.0post1 1.1post1
  1.2 1.10 1996.07.12 2026c 1!0.4.1 1!3.1.1.6 2!0.4.1`;
const RANKED = ORDER.split(/\s+/).flatMap((group, rank) => group.split('=').map((version) => ({ version, rank })));

test("versions sort in conda's order", () => {
  for (const a of RANKED) {
    for (const b of RANKED)
      expect(compareVersions(a.version, b.version), `${a.version} ${b.version}`).toBe(Math.sign(a.rank - b.rank));
  }
});

describe.skipIf(lacksTool('micromamba'))('a spec takes the versions that micromamba takes', () => {
  const versions = '0.9 1 1.1rc1 1.1 1.1.0.1 1.1.5 1.1post1 1.10 1.2 2.0a0 2.0 2.1 1!0.1'.split(' ');
  const channel = condaChannel(versions.map((version, index) => ({ name: 'a', version, build: `h${index % 2}_0` })));

  test.each([
    'a 1.1',
    'a 1.1.*',
    'a=1.1',
    'a ==1.1',
    'a >=1.1,<2.0a0',
    'a !=1.1.*',
    'a <1|>2',
    'a ~=1.1.0',
    'a (>2|<1.2),>=1',
    'a * h1_*',
    'a 1.1 h1_0',
    'a >= 1.2, <= 2',
    "a[version='>=1.2',build=h0_0]",
  ])('%s', async (spec) => {
    const { stdout } = await exec(
      'micromamba',
      ['search', '--json', '--override-channels', '-c', 'conda-forge', spec],
      channel,
    );
    const theirs = JSON.parse(stdout).result.pkgs.map(({ version }) => version);
    const ours = channel.packages.filter(({ record }) => satisfies(record, parseSpec(spec)));
    expect(ours.map(({ record }) => record.version).sort()).toEqual(theirs.sort());
    expect(theirs.length).toBeGreaterThan(0);
  });
});

test('a range means for a conda package what it means for a recipe', () => {
  const version = (minLength) => fc.array(fc.nat(3), { minLength, maxLength: 3 }).map((parts) => parts.join('.'));
  const comparator = fc
    .tuple(fc.constantFrom('', '=', '>=', '<=', '<', '>', '!=', '^', '~'), version(1))
    .map((pair) => pair.join(''));
  const range = fc.array(fc.array(comparator, { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 2 });
  fc.assert(
    fc.property(version(3), range, (given, alternatives) => {
      const text = alternatives.map((all) => all.join(' ')).join(' || ');
      expect(satisfies({ version: given, build: '0' }, parseSpec(specFor('a', text)))).toBe(
        satisfiesRange(given, text),
      );
    }),
    { numRuns: 2000 },
  );
});

test('a name that micromamba would read as more than a name is refused', () => {
  for (const name of ['--help', 'bioconda::samtools', 'https://example.org/a.conda', 'a b', 'py*', ''])
    expect(() => specFor(name)).toThrow('is not the name of a package');
  expect(() => specFor('python=3.12')).toThrow(
    expect.objectContaining({ hint: expect.stringContaining('conda:python@3.12') }),
  );
  expect(() => specFor('python', 'new')).toThrow('"new" is not a range');
  expect(specFor('Python', '3.12')).toBe('python 3.12.*');
});

test('the needs of packages are read from their specs', () => {
  const packages = [
    { name: 'a', version: '1', build: '0', depends: ['__glibc >=2.17,<3.0.a0', 'b >=2'], constrains: ['c <1'] },
    {
      name: 'b',
      version: '1',
      build: '0',
      depends: ['__glibc >=2.28', '__archspec 1.* x86_64_v3', '__unix'],
      constrains: [],
    },
  ];
  expect(systemNeeds(packages)).toEqual({ glibc: '2.28', level: 3 });
  expect(unmetSpecs(packages)).toEqual(['a 1 needs b >=2, not 1']);
});

test('scanners get a package URL, and the CPE of the project that a package is built from', () => {
  const x264 = { name: 'x264', version: '1!164.3', build: 'h1_2', subdir: 'linux-64', fn: 'x264.tar.bz2' };
  expect(purlOf(x264)).toBe('pkg:conda/x264@1%21164.3?build=h1_2&channel=conda-forge&subdir=linux-64&type=tar.bz2');
  expect(['libcurl', 'ld_impl_linux-64', 'x264'].map((name) => cpeOf({ name }))).toEqual([
    'cpe:2.3:a:haxx:curl',
    'cpe:2.3:a:gnu:binutils',
    undefined,
  ]);
});
