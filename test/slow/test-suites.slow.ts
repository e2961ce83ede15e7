// Runs the test suites of shipped recipes in sealed builds, with the machine's GCC and with the portable compiler.
// BRIG_RECIPES=zlib,popt names some, and BRIG_SLOW_CACHE keeps the builds.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'smol-toml';
import { describe, expect, test } from 'vitest';
import { brig, lacksNamespaces, lacksTool, ROOT, scratch } from '../support/index.ts';
import { CACHE, succeed, withConda } from '../support/trip.ts';

/** The command that runs each suite, the lines of its output that give results, and how many of those there are at least. */
const SUITES = {
  bzip2: {
    run: 'for n in 1 2 3; do LD_LIBRARY_PATH=$to/lib; $to/bin/bzip2 -$n <sample$n.ref | cmp - sample$n.bz2; $to/bin/bzip2 -d <sample$n.bz2 | cmp - sample$n.ref; echo "ok $n"; done',
    result: /^ok \d/gm,
    least: 3,
  },
  zlib: { run: 'make check', result: /\*\*\* zlib .*/g, least: 2 },
  popt: { run: 'make check; cat tests/*.sh.log', result: /^(PASS|FAIL):? test\d.*/gm, least: 50 },
  byacc: { run: 'make check', result: /^\.\.\.(ok|diff|not found).*/gm, least: 200 },
  iperf3: { run: 'make check', result: /^(PASS|FAIL|SKIP): .*/gm, least: 4 },
  ninja: {
    // Three of its tests depend on which of two processes ends first.
    run: "cd .. && cp $to/bin/ninja . && sed -E 's/def test_(issue_2621|issue_2681|pr_2540)/def no_\\1/' misc/output_test.py >steady.py && python3 steady.py -v",
    tools: ['python3', 'script'],
    result: /\.\.\. \w+$|^OK.*/gm,
    least: 10,
  },
};
const names = process.env.BRIG_RECIPES?.split(',').filter((name) => name in SUITES) ?? Object.keys(SUITES);
const cache = CACHE.length > 0 ? CACHE : ['--cache', scratch()];

/** Builds the recipe with its suite as a last step, and returns the compiler and the suite's results. */
async function resultsOf(name, flags) {
  const { run, tools = [], result } = SUITES[name];
  const recipe = parse(readFileSync(join(ROOT, 'recipes', `${name}.toml`), 'utf8'));
  const log = '"$to/share/suite.log"';
  const step = `to=$DESTDIR$PREFIX; mkdir -p "$to/share"; export LD_LIBRARY_PATH; (${run}) >${log} 2>&1 || { cat ${log}; exit 1; }`;
  recipe.build.after = [...(recipe.build.after ?? []), step];
  recipe.tools = [...recipe.tools, ...tools];
  const cwd = scratch();
  for (const patch of recipe.patches ?? []) writeFileSync(join(cwd, patch), readFileSync(join(ROOT, 'recipes', patch)));
  writeFileSync(join(cwd, `${name}.toml`), stringify(recipe));
  const write = [name, '--recipes', '.', '--download-only', '--prebuilt', ...flags, ...withConda(), ...cache];
  await succeed(brig(['configure', ...write, '--no-sources'], { cwd }));
  await succeed(brig(['configure', '--from', 'bundle.tar', '--prefix', 'lab'], { cwd }));
  const read = (path) => readFileSync(join(cwd, 'lab', path), 'utf8');
  return {
    compiler: JSON.parse(read(`.brig/receipts/${name}.json`)).compiler,
    results: read('share/suite.log').match(result)?.sort(),
  };
}

describe.skipIf(lacksNamespaces() || ['apt-get', 'micromamba', 'c++', 'python3', 'script'].some(lacksTool))(
  'a test suite',
  () => {
    test.each(names)(
      'of %s gives the same results with both compilers',
      async (name) => {
        const [own, portable] = [await resultsOf(name, []), await resultsOf(name, ['--portable'])];
        expect(portable.compiler).not.toBe(own.compiler);
        expect(own.results.length).toBeGreaterThanOrEqual(SUITES[name].least);
        expect(portable.results).toEqual(own.results);
        console.log(`${name}: ${own.results.length} results agree between ${own.compiler} and ${portable.compiler}`);
      },
      3_600_000,
    );
  },
);
