// TLS 1.3 as a monitor sees it: the two hellos in the clear, and random bytes for all that is encrypted.
import { type Connection, tcpFrames } from './connection.ts';
import { type Field, join, sized, uint16 } from './fields.ts';
import type { Frame } from './frames.ts';
import type { Random } from './random.ts';

const Content = { changeCipher: 20, handshake: 22, data: 23 } as const;
const Hello = { client: 1, server: 2 } as const;
const Extension = { serverName: 0, groups: 10, signatures: 13, protocols: 16, versions: 43, keyShare: 51 } as const;
const [TLS_1_2, TLS_1_3] = [0x0303, 0x0304];
const CIPHER_SUITES = [0x1301, 0x1302, 0x1303] as const;
const SIGNATURE_SCHEMES = [0x0403, 0x0804, 0x0401];
const X25519 = 0x001d;
const MAX_RECORD_BYTES = 16_384;
const FINISHED_BYTES = 53;

export function tlsFrames(connection: Connection): Frame[] {
  const { random, serverName } = connection;
  const session = random.bytes(32);
  const changeCipher = record(Content.changeCipher, [1]);
  return tcpFrames(connection, 443, [
    clientHello(random, session, serverName),
    join(serverHello(random, session), changeCipher, encrypted(random, random.between(2000, 4000))),
    join(changeCipher, encrypted(random, FINISHED_BYTES), encrypted(random, random.size(128, 3))),
    encrypted(random, random.size(256, 9)),
  ]);
}

function clientHello(random: Random, session: Buffer, serverName: string): Buffer {
  const extensions = sized(
    2,
    extension(Extension.serverName, sized(2, [0], sized(2, serverName))),
    extension(Extension.groups, sized(2, uint16(X25519))),
    extension(Extension.signatures, sized(2, uint16(...SIGNATURE_SCHEMES))),
    extension(Extension.protocols, sized(2, sized(1, 'h2'), sized(1, 'http/1.1'))),
    extension(Extension.versions, sized(1, uint16(TLS_1_3))),
    extension(Extension.keyShare, sized(2, keyShare(random))),
  );
  return hello(Hello.client, random, session, sized(2, uint16(...CIPHER_SUITES)), sized(1, [0]), extensions);
}

function serverHello(random: Random, session: Buffer): Buffer {
  const extensions = sized(
    2,
    extension(Extension.versions, uint16(TLS_1_3)),
    extension(Extension.keyShare, keyShare(random)),
  );
  return hello(Hello.server, random, session, uint16(random.pick(CIPHER_SUITES)), [0], extensions);
}

function hello(kind: number, random: Random, session: Buffer, ...rest: Field[]): Buffer {
  return record(Content.handshake, [kind], sized(3, uint16(TLS_1_2), random.bytes(32), sized(1, session), ...rest));
}

function keyShare(random: Random): Buffer {
  return join(uint16(X25519), sized(2, random.bytes(32)));
}

function extension(type: number, content: Field): Buffer {
  return join(uint16(type), sized(2, content));
}

function record(content: number, ...fields: Field[]): Buffer {
  return join([content], uint16(TLS_1_2), sized(2, ...fields));
}

/** About `length` bytes, in records of equal size, so that none is too short to hold its authentication tag. */
function encrypted(random: Random, length: number): Buffer {
  const count = Math.ceil(length / MAX_RECORD_BYTES);
  return join(...Array.from({ length: count }, () => record(Content.data, random.bytes(Math.floor(length / count)))));
}
