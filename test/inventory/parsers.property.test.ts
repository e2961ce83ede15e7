import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { applyPrivacy } from '../../src/inventory/privacy/apply.ts';
import { createRedactor } from '../../src/inventory/privacy/redact.ts';
import { parsePrivacyRules } from '../../src/inventory/privacy/rules.ts';
import { checkInventory, parseInventory } from '../../src/inventory/read.ts';
import { BrigError } from '../../src/system/errors.ts';
import { fixture, lacksFixture } from '../support/index.ts';
import { replay, SERVER, SERVER_INDEX } from './support.ts';

const modules = Object.values(import.meta.glob('../../src/inventory/parsers/*.ts', { eager: true }));
const parsers = modules.flatMap(Object.entries).filter(([name]) => /^parse(?!Utmp)[A-Z]/.test(name));
const recorded = lacksFixture('hosts')
  ? []
  : readdirSync(fixture('hosts'), { recursive: true })
      .filter((path) => path.endsWith('.txt'))
      .map((path) => readFileSync(fixture(`hosts/${path}`), 'utf8').slice(0, 2500));

const insertion = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 4 }),
  fc.constantFrom('\n', ' ', ':', '(', '-', '__proto__', '1e999', '9'.repeat(400), '\t'),
);
const mutated = (samples) =>
  fc
    .tuple(fc.constantFrom(...samples), fc.array(fc.tuple(fc.nat(), fc.nat(30), insertion), { maxLength: 5 }))
    .map(([sample, edits]) =>
      edits.reduce(
        (text, [at, cut, added]) =>
          text.slice(0, at % (text.length + 1)) + added + text.slice((at % (text.length + 1)) + cut),
        sample,
      ),
    );
const orRefusal = (read) => {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof BrigError)) throw error;
  }
};
const full = await replay('Linux', SERVER, SERVER_INDEX);

test('no parser of command output throws, whatever it is given', () => {
  expect(parsers.length).toBeGreaterThan(50);
  const redact = createRedactor();
  fc.assert(
    fc.property(fc.oneof(fc.string({ unit: 'binary' }), mutated([...recorded, ...Object.values(SERVER)])), (text) => {
      for (const [, parse] of parsers) parse(text);
      redact(text);
    }),
  );
});

test('a damaged file leaves a valid inventory, with no section failed', async () => {
  const damage = fc
    .constantFrom(...Object.keys(SERVER))
    .chain((path) => mutated([SERVER[path]]).map((text) => [path, text]));
  await fc.assert(
    fc.asyncProperty(fc.array(damage, { minLength: 20, maxLength: 20 }), async (damaged) => {
      const { status } = await replay(
        'Linux',
        Object.fromEntries([...Object.entries(SERVER).filter(([path]) => path.startsWith('/proc/net')), ...damaged]),
        SERVER_INDEX,
      );
      expect(Object.keys(status).filter((section) => status[section].state === 'failed')).toEqual([]);
    }),
  );
});

test('privacy rules are applied or refused', () => {
  const sample =
    '[output.enabled]\nusers:true\n[sysctl.include]\n(?P<a>vm|net)\\..*:[^]x]{,3}$\n[users.exclude]\nuid:\\d+\n';
  fc.assert(
    fc.property(fc.oneof(fc.string(), mutated([sample])), (text) => {
      const rules = orRefusal(() => parsePrivacyRules(text, 'rules', 'Linux'));
      if (rules) checkInventory(applyPrivacy(full, rules), 'the filtered inventory');
    }),
  );
});

test('an inventory is read or refused', () => {
  fc.assert(
    fc.property(
      fc.oneof(fc.json(), mutated([JSON.stringify(full)])),
      (text) => void orRefusal(() => parseInventory(text, 'host')),
    ),
  );
});
