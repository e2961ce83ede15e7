// Signatures in minisign's format. Ed25519 needs no randomness and our comments hold no time, so they are reproducible.
import { createHash, sign, verify } from 'node:crypto';
import { Damage } from '../format/damage.ts';
import { CHECKSUMS, SIGNATURE } from '../format/layout.ts';
import { requireMinisignAlgorithms } from './fips.ts';
import { type PublicKey, type SecretKey, signingKey, verifyingKey } from './keys.ts';

export interface Signature {
  keyId: Buffer;
  /** The signature covers the message's BLAKE2b hash rather than the message, as in minisign since 0.10. */
  prehashed: boolean;
  ofMessage: Buffer;
  trustedComment: Buffer;
  ofComment: Buffer;
}

const UNTRUSTED_COMMENT = 'signature from minisign secret key';
const TRUSTED_COMMENT = `brig bundle\tfile:${CHECKSUMS}\thashed`;
const LINES = /^untrusted comment: ([^\r\n]*)\r?\n(\S{100})\r?\ntrusted comment: ([^\r\n]*)\r?\n(\S{88})\r?\n$/;

function prehash(message: Buffer): Buffer {
  requireMinisignAlgorithms();
  return createHash('blake2b512').update(message).digest();
}

export function signMessage(message: Buffer, key: SecretKey): string {
  const ofMessage = sign(null, prehash(message), signingKey(key));
  const ofComment = sign(null, Buffer.concat([ofMessage, Buffer.from(TRUSTED_COMMENT)]), signingKey(key));
  return [
    `untrusted comment: ${UNTRUSTED_COMMENT}`,
    Buffer.concat([Buffer.from('ED'), key.id, ofMessage]).toString('base64'),
    `trusted comment: ${TRUSTED_COMMENT}`,
    `${ofComment.toString('base64')}\n`,
  ].join('\n');
}

export function parseSignature(file: Buffer): Signature {
  const [, untrusted, first = '', trusted = '', second = ''] = LINES.exec(file.toString('latin1')) ?? [];
  const [bytes, ofComment] = [Buffer.from(first, 'base64'), Buffer.from(second, 'base64')];
  const algorithm = bytes.toString('latin1', 0, 2);
  const wellFormed =
    ['ED', 'Ed'].includes(algorithm) &&
    bytes.toString('base64') === first &&
    ofComment.toString('base64') === second &&
    bytes.length === 74 &&
    ofComment.length === 64;
  // The first line is not signed. Brig always writes the same text there, so a change to it can still be detected.
  if (!wellFormed || (trusted === TRUSTED_COMMENT && untrusted !== UNTRUSTED_COMMENT)) {
    throw new Damage(`${SIGNATURE}: changed (it is not a signature as minisign or Brig writes one)`);
  }
  return {
    keyId: bytes.subarray(2, 10),
    prehashed: algorithm === 'ED',
    ofMessage: bytes.subarray(10),
    trustedComment: Buffer.from(trusted, 'latin1'),
    ofComment,
  };
}

export function isSignedBy(message: Buffer, signature: Signature, key: PublicKey): boolean {
  const { keyId, prehashed, ofMessage, trustedComment, ofComment } = signature;
  return (
    keyId.equals(key.id) &&
    verify(null, prehashed ? prehash(message) : message, verifyingKey(key), ofMessage) &&
    verify(null, Buffer.concat([ofMessage, trustedComment]), verifyingKey(key), ofComment)
  );
}
