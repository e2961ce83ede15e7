// For random needs and machines, --for, `bundle check`, --dry-run and the install give the same answer.
// The machine is a folder of programs on PATH, and its inventory is what `gather` would say of that.
import { rmSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { withBundle } from '../../src/bundle/read/read.ts';
import { makeBundle } from '../../src/configure/bundling/make-bundle.ts';
import { checkBundle } from '../../src/configure/hosts/check.ts';
import { machinesOf } from '../../src/configure/hosts/read.ts';
import { install } from '../../src/configure/install.ts';
import { hostTarget } from '../../src/executable/targets.ts';
import { scratch } from '../support/index.ts';
import { newLab } from '../support/lab.ts';

vi.mock('../../src/system/progress.ts', () => ({
  notice() {},
  warn() {},
  withProgress: (_title, work) => work({ update() {} }),
}));
// A small script stands for the executable, which would take most of each run's time.
vi.mock('../../src/executable/compile.ts', async () => {
  const { scratch } = await import('../support/index.ts');
  const folder = scratch({ brig: '#!/bin/sh\n' });
  return { executableFor: async () => `${folder}/brig` };
});
vi.mock('../../src/executable/program.ts', () => ({ unpackProgram: () => ({ libraries: [] }) }));

afterEach(() => vi.unstubAllEnvs());

const TOOLS = ['alpha', 'beta', 'gamma'];
const SDKS = ['north', 'south'];
const UTILITIES = 'sh awk sed grep find xargs cmp diff tar gzip'.split(' ');

const needs = fc.record({
  tools: fc.subarray(TOOLS),
  sdks: fc.dictionary(fc.constantFrom(...SDKS), fc.constantFrom('*', '>=2', '<3', '2.1')),
  space: fc.constantFrom('1M', '1M', '1M', '900T'),
  /** A build tool that the bundle can carry, and the tool that this needs in turn. */
  generator: fc.option(fc.constantFrom(...TOOLS)),
});
const version = fc.option(fc.constantFrom('1.5', '2.1', '3.0'), { freq: 8 });
const machines = fc.record(Object.fromEntries([...TOOLS, ...SDKS, 'gen'].map((name) => [name, version])));

function labFor({ tools, sdks, space, generator }) {
  const lab = newLab();
  for (const name of SDKS) lab.write(name, { version: '2.1', host: { run: `${name} --version` } });
  lab.add('gen', { version: '9', tools: generator ? [generator] : [], host: { run: 'gen --version', version: '>=2' } });
  return lab.add('app', {
    tools,
    depends: { ...sdks },
    build: { space },
    ...(generator && { build_depends: { gen: '*' } }),
  });
}

/** Makes this machine have those programs, and returns its record. */
function become(programs, folder) {
  const present = Object.entries(programs).filter(([, has]) => has);
  for (const [name, has] of present) writeFileSync(join(folder, name), `#!/bin/sh\necho ${has}\n`, { mode: 0o755 });
  const { bavail, bsize } = statfsSync(folder);
  const disk = { free_bytes: bavail * bsize, noexec: false };
  const tools = [
    ...Object.entries(programs).map(([name, has]) => ({ name, present: !!has, version: has })),
    ...UTILITIES.map((name) => ({ name, present: true })),
  ];
  const toolchain = { target: hostTarget(), tools, prefix: disk, temp: disk };
  return machinesOf([{ name: 'host', read: () => ({ toolchain }) }]);
}

/** The thing that each line is about. */
const subjectsOf = (lines) => lines.map((line) => /^[^:]*/.exec(line.replace(/^ *- (host: )?/, ''))[0]).sort();
const refusalOf = (running) =>
  running.then(
    () => [],
    (error) => (error.exitCode === 3 ? subjectsOf(error.message.split('\n').slice(1)) : Promise.reject(error)),
  );

test('the four checks name the same missing things', async () => {
  const [path, cache, answers] = [process.env.PATH, scratch(), new Set()];
  await fc.assert(
    fc.asyncProperty(needs, machines, async (wanted, programs) => {
      const [lab, bin] = [labFor(wanted), scratch()];
      vi.stubEnv('PATH', `${bin}:${path}`);
      const hosts = become(programs, bin);
      const [output, fitted] = ['bundle.tar', 'fitted.tar'].map((name) => join(lab.folder, name));
      const task = { names: ['app'], recipeFolders: [lab.recipes], sources: ['file'], cache, targets: [] };
      await makeBundle({ ...task, output, machines: [] });
      const withFor = await refusalOf(makeBundle({ ...task, output: fitted, machines: hosts }));
      const from = withFor.length > 0 ? output : fitted;
      const checked = await withBundle(from, {}, (bundle) => checkBundle(bundle, hosts));
      const dryRun = await install({ from, prefix: lab.prefix, dryRun: true });
      const installed = await refusalOf(install({ from, prefix: lab.prefix }));
      const others = [subjectsOf(checked.hosts[0].problems), subjectsOf(dryRun.problems), installed];
      expect(others).toEqual([withFor, withFor, withFor]);
      expect([checked.hosts[0].unchecked, lab.has('bin/app')]).toEqual([[], withFor.length === 0]);
      answers.add(withFor.length === 0);
      rmSync(lab.folder, { recursive: true });
    }),
    { numRuns: 30 },
  );
  expect(answers.size).toBe(2);
});
