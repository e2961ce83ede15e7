// Conventions that every command follows.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { commands, unknownWords } from '../support/commands.ts';
import { BIN, brig, exec, ROOT } from '../support/index.ts';

describe.each(commands.map((command) => [command.path, command]))('%s', (path, command) => {
  const words = path.split(' ').slice(1);

  test('has help with examples, even in a bare environment', async () => {
    const { code, stdout, stderr } = await exec('env', ['-i', join(BIN, 'brig'), ...words, '--help'], { cwd: '/' });
    expect([code, stderr]).toEqual([0, '']);
    expect(stdout).toMatch(new RegExp(`^Usage: ${path}[^]*\nExamples:\n`));
    expect(command.examples.flatMap(([line]) => unknownWords(line))).toEqual([]);
    expect([...command.flags, ...command.operands].filter(({ description }) => !description)).toEqual([]);
  });

  test('refuses an unknown flag with exit 2, on standard error', async () => {
    const { code, stdout, stderr } = await brig([...words, '--no-such-flag']);
    expect([code, stdout]).toEqual([2, '']);
    expect(stderr).toMatch(/^error: /);
  });
});

test('a misspelt command gets a suggestion', async () => {
  expect(await brig(['gahter'])).toMatchObject({ code: 2, stderr: expect.stringContaining('Did you mean gather?') });
});

test('a missing or stray word is answered with what the command takes', async () => {
  expect((await brig(['bundle', 'bundle.tar'])).stderr).toMatch(/The commands are: .*verify, inspect/);
  expect((await brig(['traces', 'scan'])).stderr).toContain('Usage: brig traces scan [options] <');
});

test('a closed pipe ends a command quietly', async () => {
  const { stdout, stderr } = await exec('sh', [
    '-c',
    '{ "$0" manual licenses; echo "exit $?" >&2; } | head -c 1',
    join(BIN, 'brig'),
  ]);
  expect([stdout, stderr]).toEqual(['#', 'exit 0\n']);
});

test('a full disk under standard output is exit 3', async () => {
  const { code, stderr } = await exec('sh', ['-c', '"$0" manual > /dev/full', join(BIN, 'brig')]);
  expect([code, stderr.split('\n')[0]]).toEqual([3, 'error: standard output: no space left on the disk']);
});

test('Node and the executable are the same program', async () => {
  const underNode = await exec(process.execPath, [join(ROOT, 'bin/brig.js'), 'manual']);
  expect(underNode.stdout).toBe((await brig(['manual'])).stdout);
});
