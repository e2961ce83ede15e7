// Keys in minisign's format: Ed25519, with the secret half optionally under a password.
import { createPrivateKey, createPublicKey, type KeyObject, randomBytes, scrypt } from 'node:crypto';
// Node's crypto has BLAKE2b only at 512 bits, and a secret key's checksum has 256.
import { blake2b } from '@noble/hashes/blake2';
import { BrigError, errorMessage } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { readText } from '../../system/text.ts';
import { requireMinisignAlgorithms } from './fips.ts';

export interface PublicKey {
  /** Eight random bytes, by which a signature says which key made it. */
  id: Buffer;
  point: Buffer;
}

export interface SecretKey extends PublicKey {
  seed: Buffer;
}

const ALGORITHM = Buffer.from('Ed');
const PUBLIC_SIZE = 42;
/** Where each field of a secret key starts. The last three are what a password encrypts. */
const SECRET = { kdf: 2, checksumKind: 4, salt: 6, operations: 38, memory: 46, id: 54, pair: 62, checksum: 126 };
const SECRET_SIZE = 158;
/** The scrypt limits that minisign uses. A key file that asks for more is refused. */
const COST = { operations: 2 ** 25, memory: 2 ** 30 };
const KEY_FILE_LIMIT = 64 * 1024;
/** The DER that comes before a raw Ed25519 key (RFC 8410). */
const DER = { public: '302a300506032b6570032100', private: '302e020100300506032b657004220420' };

export function verifyingKey({ point }: PublicKey): KeyObject {
  requireMinisignAlgorithms();
  return createPublicKey({ key: Buffer.concat([Buffer.from(DER.public, 'hex'), point]), format: 'der', type: 'spki' });
}

export function signingKey({ seed }: Pick<SecretKey, 'seed'>): KeyObject {
  requireMinisignAlgorithms();
  return createPrivateKey({
    key: Buffer.concat([Buffer.from(DER.private, 'hex'), seed]),
    format: 'der',
    type: 'pkcs8',
  });
}

function keyFromSeed(id: Buffer, seed: Buffer): SecretKey {
  const point = createPublicKey(signingKey({ seed })).export({ format: 'der', type: 'spki' }).subarray(-32);
  return { id, seed, point };
}

export function generateKey(): SecretKey {
  return keyFromSeed(randomBytes(8), randomBytes(32));
}

/** The id as minisign prints it. */
export function formatKeyId(id: Buffer): string {
  return Buffer.from(id).reverse().toString('hex').toUpperCase();
}

/** The one line that `minisign -P` takes. */
export function encodePublicKey({ id, point }: PublicKey): string {
  return Buffer.concat([ALGORITHM, id, point]).toString('base64');
}

export function formatPublicKey(key: PublicKey): string {
  return `untrusted comment: minisign public key ${formatKeyId(key.id)}\n${encodePublicKey(key)}\n`;
}

/** The bytes of a key file's base64 line, if they are an Ed25519 key's. */
function keyBytes(text: string): Buffer | undefined {
  const line = text.split('\n').find((candidate) => /^\s*[A-Za-z0-9+/]{56,}=*\s*$/.test(candidate));
  const bytes = Buffer.from(line?.trim() ?? '', 'base64');
  return bytes.subarray(0, 2).equals(ALGORITHM) ? bytes : undefined;
}

export function parsePublicKey(text: string, subject: string): PublicKey {
  const bytes = keyBytes(text);
  if (bytes?.length === PUBLIC_SIZE) return { id: bytes.subarray(2, 10), point: bytes.subarray(10) };
  if (bytes?.length === SECRET_SIZE) {
    throw new BrigError('KEY', `${subject}: is a secret key`, 'Give the public key, which usually ends in .pub.');
  }
  throw new BrigError('KEY', `${subject}: not a minisign public key`, 'Make a pair with `brig bundle keygen`.');
}

/** A public key from its file, or from its base64 line. */
export function readPublicKey(fileOrKey: string): PublicKey {
  const isKey = !statOf(fileOrKey) && keyBytes(fileOrKey)?.length === PUBLIC_SIZE;
  return parsePublicKey(isKey ? fileOrKey : readText(fileOrKey, KEY_FILE_LIMIT), fileOrKey);
}

function checksumOf({ id, seed, point }: SecretKey): Buffer {
  return Buffer.from(blake2b(Buffer.concat([ALGORITHM, id, seed, point]), { dkLen: 32 }));
}

export async function formatSecretKey(key: SecretKey, password: string | undefined): Promise<string> {
  const bytes = Buffer.alloc(SECRET_SIZE);
  ALGORITHM.copy(bytes);
  bytes.write('B2', SECRET.checksumKind);
  Buffer.concat([key.id, key.seed, key.point, checksumOf(key)]).copy(bytes, SECRET.id);
  if (password !== undefined) {
    bytes.write('Sc', SECRET.kdf);
    randomBytes(32).copy(bytes, SECRET.salt);
    bytes.writeBigUInt64LE(BigInt(COST.operations), SECRET.operations);
    bytes.writeBigUInt64LE(BigInt(COST.memory), SECRET.memory);
    await applyPassword(bytes, password);
  }
  const comment = password === undefined ? 'minisign secret key' : 'minisign encrypted secret key';
  return `untrusted comment: ${comment}\n${bytes.toString('base64')}\n`;
}

/** `getPassword` is called only for a key that has a password. */
export async function readSecretKey(file: string, getPassword: () => Promise<string>): Promise<SecretKey> {
  const bytes = keyBytes(readText(file, KEY_FILE_LIMIT));
  if (bytes?.length === PUBLIC_SIZE) {
    throw new BrigError('KEY', `${file}: is a public key`, 'Sign with the secret key, which usually ends in .key.');
  }
  const kdf = bytes?.toString('latin1', SECRET.kdf, SECRET.checksumKind);
  const unusable = new BrigError(
    'KEY',
    `${file}: not a minisign secret key, or a damaged one`,
    'Make a pair with `brig bundle keygen`.',
  );
  if (bytes?.length !== SECRET_SIZE || (kdf !== 'Sc' && kdf !== '\0\0')) throw unusable;
  if (kdf === 'Sc') {
    const { operations, memory } = costOf(bytes);
    if (operations > COST.operations || memory > COST.memory) throw unusable;
    await applyPassword(bytes, await getPassword());
  }
  const key = keyFromSeed(bytes.subarray(SECRET.id, SECRET.pair), bytes.subarray(SECRET.pair, SECRET.pair + 32));
  // Minisign leaves the checksum of a key with no password empty, so compare the public key instead.
  if (kdf === 'Sc' && !checksumOf(key).equals(bytes.subarray(SECRET.checksum))) {
    throw new BrigError('KEY', `${file}: wrong password for this key`, 'Try again, with the right one.');
  }
  if (!key.point.equals(bytes.subarray(SECRET.pair + 32, SECRET.checksum))) throw unusable;
  return key;
}

function costOf(bytes: Buffer): typeof COST {
  return {
    operations: Number(bytes.readBigUInt64LE(SECRET.operations)),
    memory: Number(bytes.readBigUInt64LE(SECRET.memory)),
  };
}

/** Encrypts or decrypts a secret key in place. */
async function applyPassword(bytes: Buffer, password: string): Promise<void> {
  requireMinisignAlgorithms();
  const secret = bytes.subarray(SECRET.id);
  const salt = bytes.subarray(SECRET.salt, SECRET.operations);
  const options = { ...scryptParameters(costOf(bytes)), maxmem: 2 * COST.memory };
  const stream = await new Promise<Buffer>((resolve, reject) => {
    scrypt(password, salt, secret.length, options, (error, derived) => (error ? reject(error) : resolve(derived)));
  }).catch((error) => {
    const message = `the key's password could not be applied (${errorMessage(error)})`;
    throw new BrigError('MISSING', message, "Minisign's keys need 1 GiB of free memory for that.");
  });
  for (const [index, byte] of stream.entries()) secret[index] = secret.readUInt8(index) ^ byte;
}

/** Turns limits of work and memory into scrypt's parameters, as libsodium does. */
function scryptParameters({ operations, memory }: typeof COST): { N: number; r: number; p: number } {
  const [r, work] = [8, Math.max(operations, 32768)];
  const boundByWork = work < memory / 32;
  const N = 2 ** Math.max(Math.floor(Math.log2(boundByWork ? work / (4 * r) : memory / (128 * r))), 1);
  return { N, r, p: boundByWork ? 1 : Math.max(Math.floor(work / (4 * N * r)), 1) };
}
