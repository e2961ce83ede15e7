// The time and memory that it takes to refuse a bad file. Most shapes are just inside a limit, where they cost most.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { BIN, type Context, type Row, sh, usageOf } from './harness.ts';

const each = (count: number, item: (index: number) => string): string =>
  Array.from({ length: count }, (_, index) => item(index)).join('');
const inventory = (packages: string): string => `{"uuid":"a","packages":[${packages}1]}`;
const plist = (body: string): string => `<plist version="1.0">${body}</plist>`;
const goodPackage = (index: number): string => `{"name":"p${index}","version":"1.${index}","manager":"dpkg"},`;
const nestedPart = (index: number): string => `Content-Type: multipart/mixed; boundary=b${index}\n\n--b${index}\n`;

function mail(json: string): string {
  const headers = 'From: a@example.org\nContent-Type: application/json\nContent-Transfer-Encoding: base64';
  return `${headers}\n\n${Buffer.from(json).toString('base64').replace(/.{76}/g, '$&\n')}\n`;
}

const ADD = 'fleet add bad --store store';
const IMPORT = 'import bad --name mac';

const SHAPES: [subject: string, command: string, content: () => string | Buffer][] = [
  ['an inventory of empty objects', ADD, () => inventory('{},'.repeat(990_000))],
  ['an inventory of numbers', ADD, () => inventory('1,'.repeat(3_990_000))],
  ['an inventory of different keys', ADD, () => inventory(each(245_000, (index) => `{"k${index}":1},`))],
  ['an inventory with one late fault', ADD, () => inventory(each(245_000, goodPackage))],
  ['an inventory of 60 MB', ADD, () => inventory('{},'.repeat(20_000_000))],
  ['deep JSON', ADD, () => `{"uuid":${'['.repeat(5_000_000)}`],
  ['a bad inventory in mail', ADD, () => mail(inventory(each(100_000, goodPackage)))],
  ['a mailbox of empty messages', ADD, () => 'From a\nA: b\n\n'.repeat(400_000)],
  ['mail of nested parts', ADD, () => `From: a@example.org\n${each(50_000, nestedPart)}`],
  ['a hosts file with one late fault', 'fleet collect --hosts bad --store store', () => `${'a\n'.repeat(499_000)}-`],
  ['a map of short lines', 'export bad --map bad', () => 'a\n'.repeat(8_000_000)],
  ['a manifest of empty objects', 'bundle diff bad bad', () => `{"format":1,"packages":[${'{},'.repeat(990_000)}1]}`],
  ['a compressed trace of zeros', 'traces scan bad', () => gzipSync(Buffer.alloc(300 * 2 ** 20), { level: 1 })],
  ['a package of spaces', 'report bad', () => gzipSync(Buffer.alloc(300 * 2 ** 20, ' '), { level: 1 })],
  ['a package of one string', 'report bad', () => gzipSync(`{"a":"${'a'.repeat(63 * 2 ** 20)}"}`)],
  [
    'a package of empty objects',
    'report bad',
    () => gzipSync(`{"kind":"benchmark","format":1,"traces":[${'{},'.repeat(990_000)}1]}`),
  ],
  ['a plist of empty elements', IMPORT, () => plist(`<array>${'<dict/>'.repeat(990_000)}</array>`)],
  [
    'a plist of different keys',
    IMPORT,
    () => plist(`<dict>${each(330_000, (index) => `<key>${index}</key><dict/>`)}</dict>`),
  ],
  ['a report of short lines', IMPORT, () => `Hardware:\n\n${'  a: b\n'.repeat(3_000_000)}`],
  ['a recipe of empty tables', 'recipe check ./bad', () => `name="a"\nversion="1"\nsource=[${'{},'.repeat(99_000)}]`],
  ['a catalogue of empty tables', 'traces list --catalogue bad', () => `trace=[${'{},'.repeat(5_000_000)}]`],
];

function refusal(subject: string, command: string, exitCode: number, folder: string): Row[] {
  const { seconds, peakMB } = usageOf(`${BIN}/brig ${command} && exit 1 || test $? = ${exitCode}`, folder);
  return [
    { subject: `refuse ${subject}`, unit: 's', ours: seconds, target: { atMost: 2 } },
    { subject: `refuse ${subject}: memory`, unit: 'MB', ours: peakMB, target: { atMost: 300 } },
  ];
}

export async function measure({ folder }: Context): Promise<Row[]> {
  const rows = SHAPES.flatMap(([subject, command, content]) => {
    writeFileSync(join(folder, 'bad'), content());
    return refusal(subject, command, 2, folder);
  });
  sh('mkdir bundle && truncate -s 5G bundle/brig.json && printf "%064d  brig.json\\n" 0 > bundle/SHA256SUMS', folder);
  return [...rows, ...refusal('a 5 GB manifest', 'bundle verify bundle', 5, folder)];
}
