import fc from 'fast-check';
import { expect, test } from 'vitest';
import { emptyConfig, formatConfig, parseConfig } from '../../src/benchmark/config.ts';
import { confine, find, parseDump, put } from '../../src/benchmark/engines/suricata-config.ts';
import { splitWords } from '../../src/benchmark/engines/words.ts';
import { functionProfileSchema, profileLogSchema } from '../../src/benchmark/model.ts';
import { parseFunctionProfile } from '../../src/benchmark/profiles/functions.ts';
import { parseProfileLog } from '../../src/benchmark/profiles/prof-log.ts';
import { parseCommand } from '../../src/benchmark/recorder/protocol.ts';
import { maskArguments, maskCommand } from '../../src/results/mask.ts';
import { parseLineRate } from '../../src/results/rates.ts';
import { BrigError } from '../../src/system/errors.ts';
import { shellQuote } from '../../src/system/process.ts';
import { recorded } from '../support/benchmark.ts';

const anyText = fc.string({ unit: 'binary' });
const awkward = fc.constantFrom(
  '\n',
  '\t',
  '|',
  ';',
  '=',
  '/',
  ' ',
  '-',
  '.',
  '1e999',
  '9'.repeat(400),
  '__proto__',
  '[',
  '"',
);

/** Any text, or `valid` with some stretches replaced. */
function near(valid) {
  const edit = fc.tuple(fc.nat(valid.length), fc.nat(40), fc.oneof(anyText, awkward));
  const apply = (text, [at, length, insert]) => text.slice(0, at) + insert + text.slice(at + length);
  return fc.oneof(
    anyText,
    fc.array(edit, { maxLength: 12 }).map((edits) => edits.reduce(apply, valid)),
  );
}

function valueOrRefusal(parse) {
  try {
    return parse();
  } catch (error) {
    if (error instanceof BrigError) return undefined;
    throw error;
  }
}

test('any prof.log gives a record that can be stored', () => {
  fc.assert(
    fc.property(near(recorded('cut-trace/prof.log')), (text) => {
      profileLogSchema.parse(JSON.parse(JSON.stringify(parseProfileLog(text))));
    }),
  );
});

test('any function profile gives a record that can be stored, or a refusal', () => {
  fc.assert(
    fc.property(near(recorded('functions/scripts.prof').slice(0, 3000)), (text) => {
      const profile = valueOrRefusal(() => parseFunctionProfile(text));
      if (profile) functionProfileSchema.parse(JSON.parse(JSON.stringify(profile)));
    }),
  );
});

test('any benchmark.conf is refused, or reads the same once written out', () => {
  const config = {
    ...emptyConfig(),
    engine: 'zeek',
    base: ['a/b'],
    captures: ['~/x'],
    trials: [{ name: 'trial-1', lines: ['c'] }],
  };
  fc.assert(
    fc.property(near(formatConfig(config, 'a script')), (text) => {
      const parsed = valueOrRefusal(() => parseConfig(text, 'f'));
      if (parsed?.engine === 'zeek') expect(parseConfig(formatConfig(parsed, 'a script'), 'f')).toEqual(parsed);
    }),
  );
});

test('any line of the FIFO is nonsense, or a command with finite numbers', () => {
  fc.assert(
    fc.property(near('record 25150 1389719041.819644 1797834700.944823'), (line) => {
      const { networkTime = 0, realTime = 0, pid = 1 } = parseCommand(line) ?? {};
      expect([networkTime, realTime].every(Number.isFinite) && pid > 0).toBe(true);
    }),
  );
});

test('quoted words split back into themselves', () => {
  fc.assert(
    fc.property(fc.array(fc.oneof(anyText, awkward)), (words) => {
      expect(splitWords(words.map(shellQuote).join(' '))).toEqual(words);
    }),
  );
});

test('a path is masked among any arguments', () => {
  fc.assert(
    fc.property(near("-v 'tcp port 80' --mode=fast"), (text) => {
      for (const mask of [maskArguments, maskCommand])
        expect(mask(`x ${text} /srv/payroll/x`)).not.toContain('payroll');
    }),
  );
});

test("whatever Suricata's configuration holds, no output keeps a folder or a socket", () => {
  const name = fc.constantFrom('eve-log', 'fast', 'pcap-log', 'file-store');
  const key = fc.constantFrom('filename', 'filetype', 'dir', 'redis', 'certs-log-dir');
  const value = fc.oneof(fc.constantFrom('/var/log/a', '../a', 'redis', 'unix_stream', 'a/'), fc.string());
  fc.assert(
    fc.property(anyText, name, fc.array(fc.tuple(key, value)), (noise, output, settings) => {
      const config = parseDump(noise);
      put(config, `outputs.0.${output}.enabled`, 'yes');
      for (const [setting, text] of settings) put(config, `outputs.0.${output}.${setting}`, text);
      confine(config, () => undefined);
      const kept = find(config, `outputs.0.${output}`).children;
      expect([...kept.keys()].filter((each) => !['enabled', 'filename'].includes(each))).toEqual([]);
      expect(kept.get('filename')?.value ?? '').not.toContain('/');
    }),
  );
});

test('any text is a line rate in range, or is refused', () => {
  fc.assert(
    fc.property(fc.oneof(anyText, fc.stringMatching(/^[\d.e]{1,6} ?[kMGT]?(bit|B)?(\/s)?$/)), (text) => {
      const rate = parseLineRate(text);
      expect(rate === undefined || (Number.isSafeInteger(rate) && rate >= 1000)).toBe(true);
    }),
  );
});
