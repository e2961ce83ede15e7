// Random steps on random prefixes: whatever a step does to $PREFIX, the prefix gets only what the package staged.
import { join } from 'node:path';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { lacksNamespaces, sh } from '../support/index.ts';
import { newLab } from '../support/lab.ts';
import { pathWithoutNamespaces, stateOf } from '../support/prefix.ts';

vi.mock('../../src/system/progress.ts', () => ({
  notice() {},
  warn() {},
  withProgress: (_title, work) => work({ update() {} }),
}));
afterEach(() => vi.unstubAllEnvs());

const FOLDERS = ['bin', 'etc', 'etc/app', 'lib', 'share', 'share/base', 'notes'];
const FILES = ['bin/base', 'bin/tool', 'etc/base.conf', 'etc/app/mine', 'lib/x', 'share/base/index', 'notes/a', '.top'];
const [folder, file] = [fc.constantFrom(...FOLDERS), fc.constantFrom(...FILES)];
const path = fc.oneof(file, file, folder);

/** What the user has done to the prefix. `$OUT` is a folder of theirs elsewhere. */
const habit = fc.oneof(
  file.map((name) => `mkdir -p $(dirname ${name}); echo mine > ${name}`),
  file.map((name) => `chmod 444 ${name}`),
  folder.map((name) => `mkdir -p ${name}; chmod 750 ${name}`),
  fc.tuple(file, file).map(([from, to]) => `ln ${from} ${to}`),
  fc.tuple(file, file).map(([from, to]) => `ln -s $PWD/${from} ${to}`),
  file.map((name) => `to=$(mktemp $OUT/XXXX); echo linked > $to; chmod +x $to; ln -sf $to ${name}`),
  folder.map(
    (name) =>
      `mkdir -p ${name}; to=$(mktemp -d $OUT/XXXX); [ ! -L ${name} ] && mv ${name} $to/it && ln -s $to/it ${name}`,
  ),
  fc.constant('mkdir -p lib; [ ! -L lib ] && mv lib lib64 && ln -s lib64 lib'),
);

const damage = fc.oneof(
  file.map((name) => `mkdir -p $(dirname ${name}); echo written > ${name}`),
  file.map((name) => `echo appended >> ${name}`),
  file.map((name) => `touch -r ${name} $TMPDIR/t; printf X | dd of=${name} conv=notrunc; touch -r $TMPDIR/t ${name}`),
  file.map((name) => `sed -i s/./Y/ ${name}`),
  file.map((name) => `touch -t 200101010000 ${name}`),
  path.map((name) => `chmod 700 ${name}`),
  path.map((name) => `rm -rf ${name}`),
  path.map((name) => `rm -rf ${name}; mkdir -p ${name}/inner; touch ${name}/inner/file`),
  path.map((name) => `rm -rf ${name}; mkfifo ${name}.pipe; echo file > ${name}`),
  fc.tuple(path, path).map(([from, to]) => `mv ${from} ${to}`),
  fc.tuple(path, path).map(([from, to]) => `rm -rf ${to}; ln -s $PREFIX/${from} ${to}`),
  fc.constant('rm -rf *'),
);

const lenient = (commands) => commands.map((command) => `(${command}) 2>/dev/null || :`).join('\n');
const inPrefix = (commands) => `(cd "$PREFIX"\n:\n${lenient(commands)})`;
const staging = (version) =>
  `cd "$DESTDIR$PREFIX"; mkdir -p bin etc share/base; for f in bin/base etc/base.conf share/base/index; do echo ${version} > $f; done`;

describe.each(['in a shadow prefix', 'in place'])('building %s', (where) => {
  test.skipIf(where !== 'in place' && lacksNamespaces())('changes nothing but the files of its packages', async () => {
    if (where === 'in place') vi.stubEnv('PATH', pathWithoutNamespaces());
    const steps = fc.array(damage, { minLength: 1, maxLength: 5 });
    const ending = fc.constantFrom('success', 'failed build', 'failed test');
    const property = fc.asyncProperty(
      fc.array(habit, { minLength: 2 }),
      steps,
      steps,
      ending,
      async (habits, inBuild, inTest, end) => {
        const lab = newLab('site/prefix').add('base', { steps: [staging(1)] });
        const site = join(lab.folder, 'site');
        await lab.install('base');
        sh(`OUT=${site}/elsewhere; mkdir $OUT\n${lenient(habits)}`, lab.prefix);
        const before = stateOf(site);
        const failing = (when) => (end === when ? '; false' : '');
        if (end === 'success')
          lab.add('app', { steps: [inPrefix(inBuild), 'touch "$DESTDIR$PREFIX/app"'], test: inPrefix(inTest) });
        else
          lab.add('base', {
            version: '2',
            steps: [inPrefix(inBuild) + failing('failed build'), `${staging(2)}; echo 2 > bin/tool`],
            test: inPrefix(inTest) + failing('failed test'),
          });
        const failure = await lab.install(end === 'success' ? 'app' : 'base').then(
          () => undefined,
          (error) => error,
        );
        expect(failure?.exitCode, failure?.stack).toBe(end === 'success' ? undefined : 6);
        expect(stateOf(site)).toEqual({ ...before, ...(!failure && { 'prefix/app': expect.any(String) }) });
      },
    );
    await fc.assert(property, process.env.FUZZ_SECONDS ? {} : { numRuns: 20, endOnFailure: true });
  });
});
