// Checks that the kinds of error, the codes that commands print and the troubleshooting page agree.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { allErrorCodes } from '../../src/system/error-codes.ts';
import { EXIT_CODES } from '../../src/system/errors.ts';
import { addRecipe } from '../support/bundle.ts';
import { BIN, brig, exec, ROOT, scratch } from '../support/index.ts';

const page = readFileSync(join(ROOT, 'docs/guides/troubleshooting.md'), 'utf8');
const entries = [...page.matchAll(/^### (\w+) \(exit (\d)\)$/gm)].map(([, code, exit]) => ({
  code,
  exit: Number(exit),
}));

test('the page explains each code once', () => {
  expect(entries.map(({ code }) => code).sort()).toEqual(allErrorCodes().sort());
});

test('the page gives the exit code of each kind', () => {
  const exits = Object.fromEntries(entries.map(({ code, exit }) => [code.replace('ERR_BRIG_', ''), exit]));
  expect(exits).toEqual({ ...EXIT_CODES, INTERNAL: 6 });
});

test('each kind is raised somewhere', () => {
  const source = readdirSync(join(ROOT, 'src'), { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => readFileSync(join(ROOT, 'src', file), 'utf8').replace(/^const KINDS = .*?^}/ms, ''))
    .join('');
  expect(Object.keys(EXIT_CODES).filter((kind) => !source.includes(`'${kind}'`))).toEqual([]);
});

const cwd = scratch({ 'cut.json': '{', 'other.json': '{}', 'new.json': '{"uuid":"a","format":99}' });
addRecipe(cwd, 'fails', { steps: ['false'] });
addRecipe(cwd, 'full', { steps: ['echo No space left on device; false'] });
addRecipe(cwd, 'quotes', { steps: ['echo fix.patch does not apply to x; false'] });
addRecipe(cwd, 'needy', { depends: { fails: '>9' } });

test.each([
  ['NO_FILE', 'brig diff absent.json cut.json'],
  ['SYNTAX', 'brig report cut.json'],
  ['NOT_AN_INVENTORY', 'brig export other.json'],
  ['NEWER_FORMAT', 'brig export new.json'],
  ['OUTPUT_IS_INPUT', 'brig export new.json -o new.json'],
  ['NOT_A_BUNDLE', 'brig bundle verify cut.json'],
  ['BAD_TRACE', 'brig traces scan new.json'],
  ['NO_RECIPE', 'configure absent --dry-run'],
  ['RECIPE', 'mkdir -p .bad; echo \'name = "x"\' > .bad/x.toml; configure x --recipes .bad --dry-run'],
  ['VERSION_CONFLICT', 'configure needy --recipes . --dry-run'],
  ['PREFIX_PATH', 'configure fails --recipes . --prefix "a b"'],
  ['BUILD', 'configure fails --recipes . --prefix .lab'],
  ['DISK_FULL', 'configure full --recipes . --prefix .lab'],
  ['DISK_FULL', 'brig manual > /dev/full'],
  ['NO_ENGINE', 'brig traces make t.pcap --size 9K; benchmark --engine zeek -r t.pcap --prefix .lab'],
  ['TRIAL', 'brig traces make t.pcap --size 9K; benchmark --command "false {trace}" -r t.pcap'],
  ['USAGE', 'gather --keep 1'],
  // The words of a file's name, of an argument and of a build's output don't decide the code.
  ['NO_FILE', 'brig traces scan "rule already exists.pcap"'],
  ['NO_FILE', 'benchmark --command "true {trace}" -r "rule already exists.pcap"'],
  ['NOT_A_BUNDLE', 'echo x > "not valid JSON"; brig bundle verify "not valid JSON"'],
  ['NO_RECIPE', 'configure "is in the way" --dry-run'],
  ['NO_PROGRAM', 'brig traces make t.pcap --size 9K; benchmark --command "namespaces {trace}" -r t.pcap'],
  ['USAGE', 'gather --only x.toml:'],
  ['BUILD', 'configure quotes --recipes . --prefix .lab'],
])('a real error ends with ERR_BRIG_%s: %s', async (name, line) => {
  const env = { PATH: `${BIN}:/usr/bin:/bin`, XDG_CACHE_HOME: join(cwd, '.cache') };
  const { code, stderr } = await exec('sh', ['-ec', line], { cwd, env });
  expect(/\(More help: brig manual (\w+)\)\n$/.exec(stderr)?.[1], stderr).toBe(`ERR_BRIG_${name}`);
  expect(code).toBe(entries.find((entry) => entry.code === `ERR_BRIG_${name}`).exit);
});

test('the manual explains one code, however it is typed, and suggests a near one', async () => {
  const { stdout } = await brig(['manual', 'ERR_BRIG_SIGNATURE']);
  expect(stdout).toMatch(/^ERR_BRIG_SIGNATURE \(exit 5\)\n\n {4}error: [^#]*`brig manual trust`\)\.\n$/);
  expect((await brig(['manual', 'signature'])).stdout).toBe(stdout);
  expect((await brig(['manual', 'ERR_BRIG_SIGNATUR'])).stderr).toContain('Did you mean "ERR_BRIG_SIGNATURE"?');
});
