// Biome finds cycles between files. This checks the layers: cli, then the features, then system.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/index.ts';

const files = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((file) => /\/.*\.ts$/.test(file));
const imports = files.flatMap((file) =>
  [...readFileSync(join(ROOT, 'src', file), 'utf8').matchAll(/(?:from |import\()'([^']+)'/g)].map(([, specifier]) => ({
    file,
    from: file.split('/')[0],
    to: specifier.startsWith('.') ? join(dirname(file), specifier).split('/')[0] : specifier,
  })),
);
const folders = new Set(files.map((file) => file.split('/')[0]));
const between = imports.filter(({ from, to }) => from !== to && folders.has(to));

test('no feature imports cli, and system imports no feature', () => {
  expect(between.length).toBeGreaterThan(100);
  expect(between.filter(({ from, to }) => to === 'cli' || from === 'system')).toEqual([]);
});

test('no folders import each other in a circle', () => {
  const cycleFrom = (path) => {
    const next = new Set(between.filter(({ from }) => from === path.at(-1)).map(({ to }) => to));
    if (next.has(path[0])) return [[...path, path[0]].join(' -> ')];
    return [...next].filter((to) => to > path[0] && !path.includes(to)).flatMap((to) => cycleFrom([...path, to]));
  };
  expect([...folders].flatMap((folder) => cycleFrom([folder]))).toEqual([]);
});

test('installing imports nothing of measuring, which reads only bundles and receipts', () => {
  const measuring = ['traces', 'benchmark', 'results', 'run', 'report', 'upload', 'fleet'];
  const common = ['cli', 'system', 'inventory', 'archive', 'sources', 'executable'];
  const crossing = between
    .filter(({ from, to }) => from !== 'cli' && !common.includes(to))
    .filter(
      ({ from, to }) =>
        measuring.includes(from) !== measuring.includes(to) && !(common.includes(from) && !measuring.includes(to)),
    );
  expect(new Set(crossing.map(({ from, to }) => `${from} -> ${to}`))).toEqual(
    new Set(['fleet -> bundle', 'benchmark -> prefix']),
  );
});

test('fleet and upload meet only in cli', () => {
  const pair = ['fleet', 'upload'];
  expect(between.filter(({ from, to }) => pair.includes(from) && pair.includes(to))).toEqual([]);
});

test('child processes start in one place, and so do spinners', () => {
  const users = (library) => imports.filter(({ to }) => to === library).map(({ file }) => file);
  expect(new Set(users('node:child_process'))).toEqual(new Set(['system/process.ts']));
  expect(new Set(users('ora'))).toEqual(new Set(['system/progress.ts']));
});
