import { resolve } from 'node:path';
import { BrigError } from '../../system/errors.ts';
import { statOf, writeFileAtomic } from '../../system/files.ts';
import { withProgress } from '../../system/progress.ts';
import { encodePublicKey, formatKeyId, formatPublicKey, formatSecretKey, generateKey } from './keys.ts';
import { askPassword } from './password.ts';

export interface KeygenOptions {
  /** `NAME` or `NAME.key`, for the files `NAME.key` and `NAME.pub`. */
  name?: string;
  secretKey?: string;
  publicKey?: string;
  password: boolean;
  force?: boolean;
}

export interface KeyPair {
  key_id: string;
  public_key: string;
  public_key_file: string;
  secret_key_file: string;
  encrypted: boolean;
}

export async function writeKeyPair(options: KeygenOptions): Promise<KeyPair> {
  const stem = (options.name ?? options.secretKey ?? options.publicKey ?? 'brig').replace(/\.(key|pub|sec)$/, '');
  const { secretKey = `${stem}.key`, publicKey = `${stem}.pub` } = options;
  if (resolve(secretKey) === resolve(publicKey)) {
    throw new BrigError('USAGE', `${secretKey}: can't hold both keys`, 'Name two files.');
  }
  const existing = [secretKey, publicKey].find((file) => statOf(file));
  if (existing && !options.force) {
    throw new BrigError(
      'FILE_IN_THE_WAY',
      `${existing}: already exists`,
      'Choose another name, or add --force to replace it.',
    );
  }
  const key = generateKey();
  const password = options.password ? await askPassword(secretKey, { isNew: true }) : undefined;
  const text = await withProgress('Making a key pair', () => formatSecretKey(key, password));
  await writeFileAtomic(secretKey, text, { mode: 0o600, durable: true });
  await writeFileAtomic(publicKey, formatPublicKey(key), { durable: true });
  return {
    key_id: formatKeyId(key.id),
    public_key: encodePublicKey(key),
    public_key_file: publicKey,
    secret_key_file: secretKey,
    encrypted: password !== undefined,
  };
}
