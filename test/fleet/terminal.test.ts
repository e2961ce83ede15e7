// Text from another host must not control the terminal, or add a line or a column to what a script reads.
import { beforeAll, expect, test } from 'vitest';
import { inventoryOf } from '../support/fleet.ts';
import { BIN, brig, exec, lacksTool, scratch } from '../support/index.ts';

const HOSTILE = 'a\u001b]0;title\u0007\u009b31m\u202e\rb\nFORGED\tc';
const hostile = (uuid, day, version) =>
  inventoryOf(HOSTILE + uuid, {
    uuid,
    day,
    system: { os_id: HOSTILE },
    packages: [{ name: HOSTILE, version }],
    sysctl: { [HOSTILE]: version },
  });
const cwd = scratch({
  'a.json': JSON.stringify(hostile('u', 0, '1')),
  'b.json': JSON.stringify(hostile('u', 1, HOSTILE)),
  'c.json': JSON.stringify(hostile('v', 1, '3')),
});
const env = { BRIG_STORE: `${cwd}/store` };

beforeAll(() => brig(['fleet', 'add', 'a.json', 'b.json', 'c.json'], { cwd, env }));

const BY_LINE = [
  'query //packages/name',
  'query //sysctl/\\* --paths',
  'diff u',
  'fleet drift',
  'fleet list',
  'fleet history u',
  'fleet add b.json',
  'fleet mail --dry-run',
];
const DOCUMENTS = [
  ...['csv', 'sql', 'xml', 'json'].map((format) => `export --format ${format}`),
  ...['csv', 'markdown', 'json'].map((format) => `report b.json --format ${format}`),
  ...['export --format csv -o /dev/tty', 'report b.json -o -', 'fleet show u', 'diff u --json', 'upload b.json -d'],
  ...['report b.json -o /dev/tty', 'fleet show u -o /dev/stdout'],
];

test.skipIf(lacksTool('script')).each([...BY_LINE, ...DOCUMENTS])(
  '%s sends no control character to a terminal',
  async (line) => {
    const { stdout } = await exec('script', ['-qec', `${BIN}/brig ${line}`, '/dev/null'], { cwd, env });
    expect(stdout).toContain('title');
    expect(stdout.replace(/\r*\n|\t/g, '')).not.toMatch(/[\p{Cc}\u202e]/u);
    if (BY_LINE.includes(line)) expect(stdout).not.toMatch(/^FORGED/m);
  },
);

test.skipIf(lacksTool('script'))('a terminal with no width gets progress as plain lines', async () => {
  const line = `stty cols 0 rows 0; timeout -s KILL 20 ${BIN}/brig traces make --size 1M`;
  const { code, stdout } = await exec('script', ['-qec', line, '/dev/null'], { cwd, env: { TERM: 'xterm' } });
  expect([code, stdout.slice(0, 200)]).toEqual([0, expect.stringMatching(/^Generating 1 MiB of traffic\r\n/)]);
});

test('a row of query has its own columns only, and a pipe gets the exact CSV', async () => {
  const { stdout } = await brig(['query', '//packages/name'], { cwd, env });
  expect(
    stdout
      .trimEnd()
      .split('\n')
      .map((row) => row.split('\t').length),
  ).toEqual([2, 2]);
  expect((await brig(['export', '--format', 'csv'], { cwd, env })).stdout).toContain(HOSTILE);
});
