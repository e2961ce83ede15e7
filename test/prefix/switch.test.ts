import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { finishSwitch, switchFiles } from '../../src/prefix/switch.ts';
import { scratch } from '../support/index.ts';

// After `calls` more changes to the disk, a kill fails every further one, and a full disk those that need space.
const fault = vi.hoisted(() => ({ calls: Infinity, kind: 'kill' }));
vi.mock('node:fs', async (original) => {
  const real = await original();
  const creating = ['mkdirSync', 'linkSync', 'symlinkSync', 'copyFileSync', 'writeFileSync'];
  const wrap = (name) => [
    name,
    (...args) => {
      const needsSpace = creating.includes(name) && !real.existsSync(args[name === 'mkdirSync' ? 0 : 1]);
      if (fault.calls-- <= 0 && (fault.kind === 'kill' || needsSpace)) throw new Error(fault.kind);
      return real[name](...args);
    },
  ];
  return { ...real, ...Object.fromEntries([...creating, 'renameSync', 'unlinkSync', 'rmSync', 'rmdirSync'].map(wrap)) };
});

const PATHS = ['bin/app', 'lib/lib.so', 'lib/lib.so.1', 'lib/lib.so.2', 'share/new/file', 'old/file', 'mine'];
const OLD = ['app 1', 'lib 1', 'lib 1', null, null, 'old', 'mine'];
const NEW = ['app 2', 'lib 2', null, 'lib 2', 'new', null, 'mine'];
const writing = (text) => (to) => fs.writeFileSync(to, text);
const CHANGES = new Map([
  ['bin/app', writing('app 2')],
  ['lib/lib.so', (to) => fs.symlinkSync('lib.so.2', to)],
  ['lib/lib.so.1', null],
  ['lib/lib.so.2', writing('lib 2')],
  ['share/new/file', writing('new')],
  ['old/file', null],
]);

function seen(root) {
  return PATHS.map((path) => (fs.existsSync(join(root, path)) ? fs.readFileSync(join(root, path), 'utf8') : null));
}

test.each(['kill', 'full disk'])(
  'after a %s at any step the prefix is all old or all new, and the next run tidies it',
  (kind) => {
    const outcomes = new Set();
    for (let calls = 0, finished = false; !finished; calls++) {
      const root = scratch({ 'bin/app': 'app 1', 'lib/lib.so.1': 'lib 1', 'old/file': 'old', mine: 'mine' });
      fs.symlinkSync('lib.so.1', join(root, 'lib/lib.so'));
      Object.assign(fault, { calls, kind });
      try {
        switchFiles(root, CHANGES);
        finished = fault.calls > 0;
      } catch (error) {
        expect(error.message).toBe(kind);
      }
      fault.calls = Infinity;
      const state = seen(root);
      expect([OLD, NEW]).toContainEqual(state);
      outcomes.add(state[0]);
      finishSwitch(root);
      expect(seen(root)).toEqual(state);
      const links = fs
        .readdirSync(root, { recursive: true })
        .filter((path) => fs.lstatSync(join(root, path)).isSymbolicLink());
      expect(links).toEqual(['lib/lib.so']);
      expect(fs.readlinkSync(join(root, 'lib/lib.so'))).toMatch(/^lib\.so\.\d$/);
    }
    expect([...outcomes]).toEqual(['app 1', 'app 2']);
  },
);

test('after a kill at any step, new folders are there only if the next run completes the switch', () => {
  const folder = (to) => fs.cpSync(scratch({ file: 'new' }), to, { recursive: true });
  const outcomes = new Set();
  for (let calls = 0, finished = false; !finished; calls++) {
    const root = scratch({ 'bin/app': 'app 1' });
    Object.assign(fault, { calls, kind: 'kill' });
    try {
      switchFiles(root, new Map(Object.entries({ 'bin/app': writing('app 2'), one: folder, 'lib/two': folder })));
      finished = fault.calls > 0;
    } catch (error) {
      expect(error.message).toBe('kill');
    }
    fault.calls = Infinity;
    const state = () =>
      [
        fs.readFileSync(join(root, 'bin/app')),
        ...['one', 'lib/two'].map((path) => fs.existsSync(`${root}/${path}/file`)),
      ].join();
    expect(state()).toMatch(/^app 1|^app 2,true,true/);
    finishSwitch(root);
    outcomes.add(state());
  }
  expect([...outcomes]).toEqual(['app 1,false,false', 'app 2,true,true']);
});

test("a file and a folder can take each other's place, but a user's folder is not removed", () => {
  const root = scratch({ a: 'file', 'b/inner': 'file', 'c/mine': 'mine' });
  switchFiles(
    root,
    new Map([
      ['a', null],
      ['a/inner', writing('1')],
      ['b', writing('2')],
      ['b/inner', null],
    ]),
  );
  expect(['a/inner', 'b'].map((path) => fs.readFileSync(join(root, path), 'utf8'))).toEqual(['1', '2']);
  expect(() => switchFiles(root, new Map([['c', writing('3')]]))).toThrow('a folder is in the way');
});
