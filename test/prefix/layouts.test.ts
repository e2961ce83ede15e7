// Prefixes as administrators really keep them, through the compiled executable.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { BIN, brig, exec, lacksNamespaces, lacksRoot, lacksTool, sh } from '../support/index.ts';
import { newLab, script } from '../support/lab.ts';
import { pathWithoutNamespaces } from '../support/prefix.ts';

const configureLine = (lab) => `${BIN}/brig configure ${lab.flags.join(' ')}`;

test('a prefix that is reached by two paths keeps the first', async () => {
  const lab = newLab('site/lab');
  for (const name of ['one', 'two']) lab.add(name, { steps: [`echo $PREFIX > $DESTDIR$PREFIX/${name}`] });
  sh(`mkdir disk; ln -s disk site; ${configureLine(lab)} one`, lab.folder);
  sh(`site/lab/bin/configure two --recipes recipes --sources file`, lab.folder);
  expect(sh('cat one two', lab.prefix)).toBe(`${lab.prefix}\n${lab.prefix}\n`);
});

test("the prefix's own commands find it when bin is a link to another folder", () => {
  const lab = newLab().add('one');
  sh(`mkdir -p prefix dot/bin; ln -s ../dot/bin prefix/bin; ${configureLine(lab)} one`, lab.folder);
  for (const command of ['prefix/bin/brig', '. prefix/env.sh; brig'])
    expect(JSON.parse(sh(`${command} prefix list --json`, lab.folder)).prefix).toBe(lab.prefix);
});

test.each([
  ['ln -s nowhere lib', 'lib: it is a symbolic link to nowhere'],
  ['touch bin', 'bin: a file is in its place'],
])('after `%s`, nothing is built, and the cause is named', async (setUp, cause) => {
  const lab = newLab().add('a');
  sh(`mkdir ${lab.prefix}; cd ${lab.prefix}; ${setUp}`);
  const outcome = await brig(['configure', 'a', ...lab.flags]);
  expect([outcome.code, outcome.stderr, lab.built()]).toEqual([3, expect.stringContaining(cause), []]);
});

test.skipIf(lacksNamespaces())('folders on other file systems are installed into, upgraded and emptied', async () => {
  const lab = newLab();
  const steps = (version) => [
    script('a', `echo ${version}`),
    `cd $DESTDIR$PREFIX; mkdir lib; touch lib/${version}; ln -s ${version} lib/a`,
  ];
  lab.add('a', { version: '2', steps: steps(2) });
  fs.cpSync(lab.recipes, join(lab.folder, 'newer'), { recursive: true });
  lab.add('a', { steps: steps(1) });
  const lines = `mkdir -p prefix/bin prefix/lib; mount -t tmpfs none prefix/bin; mount -t tmpfs none prefix/lib
    ${configureLine(lab)} a >&2; PATH=${pathWithoutNamespaces()} ${BIN}/brig configure a --recipes newer --sources file -p prefix >&2
    prefix/bin/a; stat -c %h prefix/bin/brig; ls -A prefix/lib; prefix/bin/brig prefix verify >&2; prefix/bin/brig prefix remove a >&2; ls -A prefix/lib`;
  const { code, stdout, stderr } = await exec('unshare', ['-rm', 'sh', '-ec', lines], { cwd: lab.folder });
  expect([code, stdout], stderr).toEqual([0, '2\n5\n2\na\n']);
});

test.skipIf(lacksNamespaces()).each([
  ['bin', 'noexec', 'none can run from', []],
  ['bin', 'size=1m', 'bin needs', []],
  ['lib', 'ro', 'write access to', []],
  ['lib', 'size=1m', 'lib needs 2', ['a']],
])('%s on a disk with %s is refused, and gets no file', async (folder, options, cause, built) => {
  const lab = newLab().add('a', { steps: ['cd $DESTDIR$PREFIX; mkdir lib; head -c 2200000 /dev/zero > lib/a'] });
  const lines = `mkdir -p prefix/${folder}; mount -t tmpfs -o ${options} none prefix/${folder}
    ${configureLine(lab)} a || echo $?; ls -A prefix/${folder}`;
  const { stdout, stderr } = await exec('unshare', ['-rm', 'sh', '-ec', lines], { cwd: lab.folder });
  expect([stdout, stderr, lab.built()]).toEqual(['3\n', expect.stringContaining(cause), built]);
});

describe.skipIf(lacksRoot() || lacksTool('setpriv'))('with several users', () => {
  const as = (user, umask, command) =>
    `(umask ${umask}; setpriv --reuid=${user} --regid=${user} --groups=61000 env HOME=$PWD/home${user} ${command})`;

  function openLab() {
    const lab = newLab()
      .add('one')
      .add('two')
      .add('bad', { before: ['mkdir deep; touch deep/file; false'] });
    sh(
      `ln ${BIN}/brig . || cp ${BIN}/brig .; chmod -R a+rX .; chmod 666 built; mkdir -m 777 home61001 home61002`,
      lab.folder,
    );
    return { ...lab, configure: `./brig configure ${lab.flags.join(' ')}` };
  }

  test('everyone can use what an administrator installs under umask 077', () => {
    const lab = openLab();
    sh(`umask 077; ${lab.configure} one --cache cache`, lab.folder);
    const use = as(61001, '022', `sh -ec '. prefix/env.sh; one; brig prefix verify >&2; brig prefix list >&2'`);
    expect(sh(use, lab.folder)).toBe('one 1\n');
  });

  test.each(['2775', '775'])('the members of a group take turns in a prefix of mode %s', (mode) => {
    const lab = openLab();
    const lines = [
      `mkdir prefix; chgrp 61000 prefix; chmod ${mode} prefix`,
      as(61001, '077', `${lab.configure} one`),
      `${as(61001, '077', `${lab.configure} bad`)} || test $? = 6`,
      `${as(61002, '022', `${lab.configure} bad`)} || test $? = 6`,
      as(61002, '022', `${lab.configure} two`),
      as(61002, '022', './brig prefix remove one -p prefix'),
      as(61001, '022', './brig prefix clean -p prefix'),
    ];
    sh(lines.join('\n'), lab.folder);
    expect([lab.run('two'), lab.has('bin/one'), lab.has('.brig/logs')]).toEqual(['two 1', false, false]);
  });

  test("a folder that is another user's is named before anything is built", async () => {
    const lab = openLab();
    const lines = `mkdir -p prefix/lib; chown 61001 prefix; ${as(61001, '022', `${lab.configure} one`)}`;
    const { code, stderr } = await exec('sh', ['-c', lines], { cwd: lab.folder });
    expect([code, stderr, lab.built()]).toEqual([3, expect.stringContaining(`write access to ${lab.prefix}/lib`), []]);
  });
});
