// Small files of the shapes that exhaust a parser: very deep, very wide, or wrong in every item.
import { gzipSync } from 'node:zlib';
import { parseXml } from '@rgrove/parse-xml';
import fc from 'fast-check';
import { TomlError } from 'smol-toml';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { decompressFile } from '../../src/archive/codecs.ts';
import { parseHostsFile } from '../../src/fleet/collect/hosts-file.ts';
import { BrigError } from '../../src/system/errors.ts';
import { parseIni } from '../../src/system/ini.ts';
import { lineOfJsonPath } from '../../src/system/json-position.ts';
import { parsePlist } from '../../src/system/plist.ts';
import { decodeText, limitLines, parseJson } from '../../src/system/text.ts';
import { parseToml } from '../../src/system/toml.ts';
import { readUnpackedJson } from '../../src/system/unpacked-json.ts';
import { safeParse } from '../../src/system/validate.ts';
import { scratch } from '../support/index.ts';

/** Each case is megabytes long, so `npm test` runs only a few. */
const FEW = process.env.FUZZ_SECONDS ? {} : { numRuns: 5 };

const PAST_A_LIMIT = /^f: (holds more than the limit|nested over|not a valid property list: it is nested)/;
const repeated = (pieces, least) =>
  fc.tuple(fc.constantFrom(...pieces), fc.integer({ min: least, max: least * 2 })).map(([text, n]) => text.repeat(n));

describe('text past a limit is refused', () => {
  test.each([
    ['wide JSON', parseJson, repeated(['{},', '[],', '"",', '{"a":[1]},', '1,1,1,1,'], 1_000_002), '[_0]'],
    ['deep JSON', parseJson, repeated(['[', '{"a":', '[1,', '["]",'], 129), '_'],
    ['a wide plist', parsePlist, repeated(['<true/>', '<dict/>', '<!---->'], 1_000_000), '<plist><array>_'],
    ['references', parsePlist, repeated(['&amp;', '&#65;'], 1_000_000), '<plist><string>_</string></plist>'],
    ['a deep plist', parsePlist, repeated(['<array>', '<dict><key/>'], 100), '<plist>_'],
    ['wide TOML', parseToml, repeated(['1,', '{},', '[],'], 200_000), 'a=[_]'],
    ['deep TOML', parseToml, repeated(['a.', '"b".'], 129), '_a=1'],
    ['a long INI file', parseIni, repeated(['a\n', '[a]\n', '\n'], 100_000), '[a]\n_'],
    ['a long hosts file', parseHostsFile, repeated(['a\n', '#\n'], 500_000), '_'],
  ])('%s', (_name, parse, shapes, frame) => {
    fc.assert(
      fc.property(shapes, (text) => {
        expect(() => parse(frame.split('_').join(text), 'f')).toThrow(PAST_A_LIMIT);
      }),
      FEW,
    );
  });

  test('JSON with too many different keys', () => {
    const keys = Array.from({ length: 340_000 }, (_, index) => `"${index}":0`);
    expect(() => parseJson(`{${keys}}`, 'f')).toThrow(PAST_A_LIMIT);
  });

  test('TOML whose lists are deeper than its parser goes', () => {
    expect(() => parseToml(`a=${'['.repeat(100_000)}`, 'f')).toThrow(TomlError);
  });

  test('too many lines', () => {
    expect(() => limitLines('a\nb\nc', 2, 'f')).toThrow('f: holds more than the limit of 2 lines');
    limitLines('a\nb\nc', 3, 'f');
  });

  test('a compressed file, before all of it is unpacked', async () => {
    const member = gzipSync(Buffer.alloc(2 ** 24, ' '));
    const path = `${scratch({ 'f.gz': Buffer.concat(Array(20).fill(member)) })}/f.gz`;
    await expect(readUnpackedJson(decompressFile(path), path, 2 ** 27)).rejects.toThrow('unpacks to more than 64 MiB');
  });
});

test('a host with 200,000 packages is within the limits, and so is any text inside a string', () => {
  const packages = Array.from({ length: 200_000 }, (_, n) => ({ name: `p${n}`, version: '1', manager: 'dpkg' }));
  expect(parseJson(JSON.stringify({ packages }), 'f').packages).toHaveLength(200_000);
  const text = '\\"[{,'.repeat(1_100_000);
  expect(parseJson(JSON.stringify([text]), 'f')[0] === text).toBe(true);
});

describe('a JSON error', () => {
  test.each([
    ['{\n  "a": 1,\n}', 'f: not valid JSON (line 3, column 1: expected a key in double quotes)'],
    ['[1 2]', 'f: not valid JSON (line 1, column 4: expected "," or "]")'],
    ['{"a": "C:\\dir"}', 'f: not valid JSON (line 1, column 10: expected a valid escape)'],
    ['{"a":\n["b', 'f: not valid JSON (line 2, column 4: it is cut short)'],
    ['{}\n{}', 'f: not valid JSON (line 2, column 1: expected the end of the file)'],
  ])('in %j has its place', (text, message) => expect(() => parseJson(text, 'f')).toThrow(message));

  test('is found in any damaged text, at or after the damage', () => {
    const damage = fc.constantFrom('', ...'"\\,:[]{}x0\n');
    fc.assert(
      fc.property(fc.json(), fc.nat(), damage, (json, place, character) => {
        const at = place % json.length;
        const text = json.slice(0, at) + character + json.slice(at + 1);
        try {
          expect(parseJson(text, 'f')).toEqual(JSON.parse(text));
        } catch (error) {
          expect(error).toBeInstanceOf(BrigError);
          expect(error.message).toMatch(/is empty|expected|cut short/);
        }
      }),
    );
  });

  test('can name the line of a value, or of the object that lacks it', () => {
    const text = JSON.stringify({ x: { a: [0] }, a: [{ b: 1 }, { b: 2 }] }, null, 1);
    expect([lineOfJsonPath(text, ['a', 1, 'b']), lineOfJsonPath(text, ['a', 1, 'c'])]).toEqual([12, 11]);
  });
});

describe('validation stops at the first fault', () => {
  const item = z.strictObject({ name: z.string().min(1) });
  const schema = z.object({
    list: z.array(item).optional(),
    byName: z.record(z.string(), z.array(item)).nullish(),
    either: z.union([z.string(), z.array(item)]).optional(),
    lenient: z.array(item).catch([]),
  });
  const places = {
    list: (items) => ({ list: items }),
    either: (items) => ({ either: items }),
    'byName.a': (items) => ({ byName: { a: items, b: items } }),
  };
  const good = { name: 'a' };

  test('in a list of any length, wherever it is', () => {
    const bad = fc.constantFrom({}, 1, { name: '' }, { name: 'a', other: 1 });
    fc.assert(
      fc.property(fc.constantFrom(...Object.keys(places)), bad, fc.nat(30_000), (place, wrong, first) => {
        const { error } = safeParse(schema, places[place]([...Array(first).fill(good), ...Array(1e6).fill(wrong)]));
        expect(error.issues).toHaveLength(1);
        expect(error.issues[0].path.join('.')).toMatch(new RegExp(`^${place}.${first}(.name)?$`));
      }),
      FEW,
    );
  });

  test('and accepts what Zod accepts', () => {
    const value = { list: Array(30_000).fill(good), lenient: Array(30_000).fill(1) };
    expect(safeParse(schema, value)).toEqual(schema.safeParse(value));
  });
});

test('a plist string is read as an XML parser reads it', () => {
  const piece = fc.constantFrom(...'a é\n>"😀', '\r\n', '&lt;', '&#x1F600;', '&#10;', '<![CDATA[<&]]>', '<!-- < -->');
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      const xml = `<?xml version="1.0"?><!DOCTYPE plist><plist a="b"><string>${pieces.join('')}</string></plist>`;
      expect(parsePlist(xml, 'f')).toBe(parseXml(xml).root.text);
    }),
  );
});

test('a plist that is cut anywhere is refused', () => {
  const xml = '<plist version="1.0"><dict><key>a</key><array><true/><string>&amp;</string></array></dict></plist>';
  expect(parsePlist(xml, 'f')).toEqual({ a: [true, '&'] });
  for (let end = 0; end < xml.length; end++) expect(() => parsePlist(xml.slice(0, end), 'f')).toThrow(BrigError);
});

test('line ends are the same wherever a long text is divided', () => {
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...'\r\na'), { maxLength: 12 }), fc.nat(12), (characters, before) => {
      const [start, end] = ['a'.repeat(2 ** 18 - before), characters.join('')];
      expect(decodeText(Buffer.from(start + end)).slice(start.length)).toBe(end.replace(/\r+\n|\r/g, '\n'));
    }),
  );
});
