import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { wholeProgram } from '../../src/cli/program.ts';
import { commands } from '../support/commands.ts';
import { brig, scratch } from '../support/index.ts';

/** The flags and arguments that the action of the command at `path` receives. */
async function received(path, wordsFor) {
  const program = await wholeProgram();
  const names = path.split(' ').slice(1);
  const command = names.reduce((parent, name) => parent.commands.find((child) => child.name() === name), program);
  for (const option of command.options) Object.assign(option, { conflictsWith: [], mandatory: false });
  for (const argument of command.registeredArguments) argument.parseArg = undefined;
  command.action(() => {});
  await program.parseAsync([...names, ...wordsFor(command)], { from: 'user' });
  return command;
}

function accepts(option, text) {
  try {
    return (option.required || option.optional) && [option.parseArg?.(text) ?? text].flat().includes(text);
  } catch {
    return false;
  }
}

/** Paths on other hosts, and text in another language. */
const AS_TYPED = {
  'brig benchmark': ['command'],
  'brig run': ['command'],
  'brig query': ['xpath'],
  'brig fleet collect': ['remoteDir'],
  'brig fleet install': ['remoteDir'],
  'brig fleet stage': ['remoteDir'],
  'brig fleet dirs': ['remoteDir', 'path'],
};

test("~ in a prefix on other hosts is each host's home, and not this machine's", async () => {
  const command = await received('brig fleet install', () => ['bundle.tar', '--prefix', '~/lab']);
  expect(command.opts().prefix).toBe('lab');
});

describe('a leading ~ is expanded in every flag and argument', () => {
  test.each(commands.filter(({ children }) => children.length === 0).map(({ path }) => path))('%s', async (path) => {
    const flagsOf = ({ options }) => options.filter((option) => accepts(option, '~/x'));
    const command = await received(path, (defined) => [
      ...flagsOf(defined).map(({ long }) => `${long}=~/x`),
      ...defined.registeredArguments.map(() => '~/x'),
    ]);
    const values = [
      ...flagsOf(command).map((option) => [option.attributeName(), command.getOptionValue(option.attributeName())]),
      ...command.registeredArguments.map((argument, index) => [argument.name(), command.processedArgs[index]]),
    ];
    const unexpanded = values.filter(([, value]) => [value].flat().at(-1) !== join(homedir(), 'x'));
    expect(unexpanded.map(([name]) => name)).toEqual(AS_TYPED[path] ?? []);
  });
});

test('the executable writes to the home folder, and makes no folder named ~', async () => {
  const [HOME, cwd] = [scratch(), scratch()];
  const run = async (...args) => expect(await brig(args, { cwd, env: { HOME } })).toMatchObject({ code: 0 });
  await run('traces', 'make', '~/t.pcap', '--size', '10K');
  await run('benchmark', '--command=cat {trace}', '--read=~/t.pcap', '--results=~/r', '--runs=1', '--warmup=0');
  await run('package', '~/r', '--output=~/p.bz2');
  await run('gather', '--only=memory', '--output=~/host.json');
  await run('query', 'memory', '~/host.json');
  expect([existsSync(join(HOME, 'p.bz2')), existsSync(join(cwd, '~'))]).toEqual([true, false]);
});
