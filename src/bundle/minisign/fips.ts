import { createHash, generateKeyPairSync } from 'node:crypto';
import { BrigError, errorMessage } from '../../system/errors.ts';

/** OpenSSL in FIPS mode lacks minisign's algorithms. Without this check, a good key or signature would look damaged. */
export function requireMinisignAlgorithms(): void {
  try {
    createHash('blake2b512');
    generateKeyPairSync('ed25519');
  } catch (error) {
    throw new BrigError(
      'MISSING',
      `signatures take BLAKE2b and Ed25519, which this Node's OpenSSL refuses, as in FIPS mode (${errorMessage(error)})`,
      'Use an executable from `configure --emit DIR`. It has its own library, which is not FIPS-validated.',
    );
  }
}
