// What the npm package says under a Node that can't run it. A script that is loaded first makes this Node look so.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { exec, ROOT, scratch, sh } from '../support/index.ts';

function runAfter(script, command, ...args) {
  const cwd = scratch({ 'first.cjs': script });
  return exec(process.execPath, ['--require', './first.cjs', join(ROOT, 'bin', command), ...args], { cwd });
}

const TOO_OLD = {
  code: 3,
  stdout: '',
  stderr: expect.stringMatching(/^error: Brig needs Node 20 or later.*18\.20\.4\n/),
};

test.each(['brig.js', 'configure.js'])('%s says first that Node 18 is too old', async (command) => {
  const script = "Object.defineProperty(process.versions, 'node', { value: '18.20.4' })";
  expect(await runAfter(script, command, '--help')).toMatchObject(TOO_OLD);
});

test('so do the npm scripts', async () => {
  const folder = scratch({ node: '#!/bin/sh\necho v18.20.4\n' });
  sh('chmod +x node', folder);
  const env = { PATH: `${folder}:${process.env.PATH}` };
  expect(await exec('sh', [join(ROOT, 'scripts/setup.sh'), 'start'], { env })).toMatchObject(TOO_OLD);
});

test('without BLAKE2b, as in FIPS mode, signing is refused with the cause', async () => {
  const script = `const crypto = require('node:crypto');
    const { createHash } = crypto;
    crypto.createHash = (name) => createHash(name.replace('blake2b', 'absent'));
    require('node:module').syncBuiltinESMExports();`;
  const outcome = await runAfter(script, 'brig.js', 'bundle', 'keygen', '--no-password');
  expect(outcome).toMatchObject({ code: 3, stderr: expect.stringContaining('FIPS mode') });
});
