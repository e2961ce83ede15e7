import { writeFileSync } from 'node:fs';
import { BlockList } from 'node:net';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseAddressGroup } from '../../src/traces/flows/addresses.ts';
import { Mark, surveyTrace } from '../../src/traces/flows/survey.ts';
import { makeTrace } from '../../src/traces/make.ts';
import { trimTrace } from '../../src/traces/trim.ts';
import { fixture, lacksFixture, lacksTool, scratch, sh } from '../support/index.ts';
import { DAMAGE, pcapOf, readPackets } from './damage.ts';

const folder = scratch();
const timeouts = { tcp: { unanswered: 30, open: 600, closed: 60 }, udp: { unanswered: 30, open: 300 } };
const bytesOf = ({ groups }, mark = -1) =>
  groups.reduce((sum, { marks, bytes }) => sum + (mark === -1 || marks & mark ? bytes : 0), 0);
function surveyOf(packets, options = {}) {
  writeFileSync(join(folder, 'changed.pcap'), pcapOf(packets));
  return surveyTrace(join(folder, 'changed.pcap'), { timeouts, ...options });
}

const made = await makeTrace(join(folder, 'made.pcap'), { size: 200_000 });
const packets = readPackets(made.path);

describe('a survey', () => {
  test.each(['whole', 'vxlan', 'gre', 'gtp', 'ciscoTag', 'twoVlans'])(
    'finds every flow, whole, in %s',
    async (name) => {
      const survey = await surveyOf(DAMAGE[name](packets));
      expect(survey.held.tcp.flows + survey.held.udp.flows).toBe(made.connections);
      expect(bytesOf(survey, ~(Mark.tcp | Mark.encapsulated))).toBe(0);
    },
  );

  test('takes neither repeated nor reordered packets for gaps, nor reused ports for one connection', async () => {
    const swapped = packets.map((packet, index) => packets[index ^ 1] ?? packet);
    expect(bytesOf(await surveyOf(packets.flatMap((packet) => [packet, packet])), Mark.gaps)).toBe(0);
    expect(bytesOf(await surveyOf(swapped), Mark.gaps)).toBe(0);
    const other = readPackets((await makeTrace(join(folder, 'other.pcap'), { size: 200_000, seed: 2 })).path);
    const onePair = ({ frame, ...rest }) => {
      const copy = Buffer.from(frame);
      for (const at of [26, 30]) if (copy[at] === 198) copy.writeUInt32BE(0xc6120001, at);
      return { ...rest, frame: copy };
    };
    expect(bytesOf(await surveyOf([...packets, ...other].map(onePair)), Mark.gaps | Mark.noHandshake)).toBe(0);
  });

  test('holds as many flows for each byte, however long the trace is', async () => {
    const perByte = async (size) => {
      const { held } = await surveyTrace((await makeTrace(join(folder, 'long.pcap'), { size })).path, { timeouts });
      return held.tcp.held_seconds / size;
    };
    expect((await perByte(8e6)) / (await perByte(24e6))).toBeCloseTo(1, 0.5);
  });

  test('counts every byte once, whatever the packets hold', async () => {
    const damages = fc.constantFrom(...Object.values(DAMAGE));
    const edits = fc.array(fc.tuple(fc.nat(39), fc.nat(130), fc.nat(255), fc.boolean()), { maxLength: 60 });
    await fc.assert(
      fc.asyncProperty(damages, edits, async (damage, changes) => {
        const changed = damage(packets.slice(0, 80)).map(({ frame, ...rest }) => ({
          wire: frame.length,
          ...rest,
          frame: Buffer.from(frame),
        }));
        for (const [index, at, value, cuts] of changes) {
          const packet = changed[index % changed.length];
          if (cuts) packet.frame = packet.frame.subarray(0, at);
          else packet.frame[at] = value;
        }
        const inside = parseAddressGroup('10.0.0.0/8', () => undefined);
        const survey = await surveyOf(changed, { depth: 500, home: inside });
        expect(bytesOf(survey)).toBe(changed.reduce((sum, { wire }) => sum + wire, 0));
      }),
      { numRuns: 150 },
    );
  });

  test.skipIf(lacksFixture('traces') || lacksTool('tshark')).each(['wikipedia.trace', 'bro.org.pcap'])(
    'finds the TCP connections that tshark does in %s',
    async (name) => {
      const path = fixture(`traces/${name}`);
      const streams = new Set(sh(`tshark -n -r ${path} -T fields -e tcp.stream`).match(/\d+/g));
      expect((await surveyTrace(path, { timeouts })).held.tcp.flows).toBe(streams.size);
    },
  );
});

test('trimming leaves a whole trace as it is, and refuses to write over the trace that it reads', async () => {
  const kept = await trimTrace(made.path, join(folder, 'trimmed.pcap'));
  expect(kept).toMatchObject({ packets: made.packets, connections_removed: 0, bytes_removed: 0 });
  expect(readPackets(kept.path).map(({ frame }) => frame.toString('hex'))).toEqual(
    packets.map(({ frame }) => frame.toString('hex')),
  );
  await expect(trimTrace(made.path, made.path)).rejects.toThrow('is the trace that is read');
});

describe('an address group', () => {
  const VARIABLES = { HOME: '[10.0.0.0/8, !10.9.0.0/255.255.0.0, 2001:db8::/32]', LOOP: '$LOOP' };
  const holds = (text, bytes) =>
    parseAddressGroup(text, (name) => VARIABLES[name])?.(new DataView(Uint8Array.from(bytes).buffer), 0, bytes.length);
  const SIX = [0x20, 1, 0x0d, 0xb8, ...Array(11).fill(0), 1];

  test.each([
    ['$HOME', [true, false, false, true]],
    ['!$HOME', [false, true, true, false]],
    ['any', [true, true, true, true]],
    ['[!10.1.2.3, [!8.8.8.8]]', [false, true, false, true]],
    ['8.8.8.0-10.1.2.3, 2001:DB8::0.0.0.1', [true, false, true, true]],
    ...['$LOOP', '$NONE', '[10.0.0.0/8', '10.0.0.0/33', 'host'].map((text) => [text, Array(4).fill(undefined)]),
  ])('%s', (text, expected) => {
    expect([[10, 1, 2, 3], [10, 9, 0, 1], [8, 8, 8, 8], SIX].map((bytes) => holds(text, bytes))).toEqual(expected);
  });

  test("agrees with Node's own networks, and takes any text", () => {
    const address = fc.array(fc.constantFrom(0, 10, 129, 255), { minLength: 4, maxLength: 4 });
    fc.assert(
      fc.property(
        address,
        fc.nat(32),
        address,
        fc.string({ unit: fc.constantFrom(...'[],!$/-:.1fany%') }),
        (network, bits, tested, text) => {
          const list = new BlockList();
          list.addSubnet(network.join('.'), bits);
          expect(holds(`${network.join('.')}/${bits}`, tested)).toBe(list.check(tested.join('.')));
          expect([true, false, undefined]).toContain(holds(text, tested));
        },
      ),
    );
  });
});
